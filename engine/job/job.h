/*
 * One run, as a user asks for it. Its description is a JSON object (docs/daemon.md) that names no
 * file, so the same one serves the command line, the broadcast to ranks, and the daemon's socket.
 */
#pragma once

#include "engine/job/catalog.h"
#include "engine/results/format.h"

#define MAX_TIME_LIMIT 1e9

typedef struct {
    const GeAlgorithm *algorithm;
    Argument *arguments;  /* One per option. Vertices are still missing; they are found from: */
    IdList *argument_ids; /* One per option. */

    uint64_t top;    /* 0 for all rows. */
    IdList vertices; /* `ids` is NULL for all vertices. */
    RowFormat format;
    bool format_given;
    bool header;
    bool count; /* Each value once, with its number of vertices. */

    double time_limit; /* Seconds; 0 for none. */
    uint64_t threads;  /* 0 for all. */
    bool ignore_direction;
    bool statistics;
    bool trace;
    Arena arena;
} Job;

/* Checks all that can be checked without the graph. Free the job even on failure. */
bool job_read(Job *job, json_t *description, const Catalog *catalog, Error *error) MUST_CHECK;
void job_free(Job *job);

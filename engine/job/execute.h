/* A job from start to end: find its vertices, run it, write its rows, and account for it. */
#pragma once

#include "engine/job/job.h"
#include "engine/results/stream.h"
#include "engine/results/table.h"

/* Whoever the job is for. */
typedef struct {
    RowSink sink;
    Table *table; /* Optional: filled in the sink's place, unless rows must be merged or counted. */
    /* Optional; asked on the first rank before each superstep, with the sink's context. */
    bool (*may_continue)(void *context, Error *error);
    bool show_supersteps; /* As progress on a terminal. */
    bool show_writing;
} JobOwner;

/* Complete on the first rank. The last two are NULL unless the job asked for them. */
typedef struct {
    uint64_t supersteps;
    double load_seconds;
    double compute_seconds;
    double write_seconds;
    json_t *columns; /* As table_describe gives them. */
    json_t *summary; /* The algorithm's figures for the whole graph, by name. */
    json_t *statistics;
    json_t *trace;
} JobReport;

/*
 * Collective. Every rank returns the same result, and can go on to another job. Free the report
 * even on failure.
 */
bool job_execute(Engine *engine, VertexIndex *index, Job *job, const JobOwner *owner,
                 JobReport *report, Error *error) MUST_CHECK;

/* Adds all but `load_seconds` to an object, as document_set does. */
void job_report_describe(const JobReport *report, json_t **object);

void job_report_free(JobReport *report);

/*
 * All of a bundle in one process, for the commands that inspect it. What is stored per replica
 * stays in memory; edges are seen a part at a time, by a visitor.
 */
#pragma once

#include "formats/bundle/manifest.h"

/* Numbers the whole graph's vertices from 0: part by part, each part's masters in local order. */
typedef uint64_t MasterIndex;

typedef struct {
    const char *directory;
    Manifest manifest;
    MasterIndex *first_master; /* Per part, and one more. */

    /* bundle_load sets these, per part. */
    Part *parts;              /* Without edges or weights. */
    MasterIndex **masters_of; /* Per mirror. */

    Arena arena;
} Bundle;

/* Called for every part, from several threads at once. The edges last until it returns. */
typedef bool PartVisitor(void *context, const Part *part, Error *error);

/* Reads the manifest. Call bundle_free whatever the result. */
bool bundle_open(Bundle *bundle, const char *directory, Error *error) MUST_CHECK;
void bundle_free(Bundle *bundle);

/*
 * Reads every part's routes and chosen PartContents, shows it to `visit` unless that is NULL, and
 * joins each mirror to its master. Refuses routes whose two sides differ.
 */
bool bundle_load(Bundle *bundle, uint32_t contents, PartVisitor *visit, void *context,
                 Error *error) MUST_CHECK;

/* Another pass over the parts, which keeps nothing. */
bool bundle_visit(const Bundle *bundle, uint32_t contents, PartVisitor *visit, void *context,
                  Error *error) MUST_CHECK;

/* The vertex that a replica stands for. */
static inline MasterIndex bundle_vertex(const Bundle *bundle, const Part *part, LocalVertex v)
{
    return v < part->master_count ? bundle->first_master[part->number] + v
                                  : bundle->masters_of[part->number][v - part->master_count];
}

/* The part that holds a vertex's master, and the master's number there. */
const Part *bundle_find(const Bundle *bundle, MasterIndex vertex, LocalVertex *master);

/* The vertices by ascending id, in the bundle's arena. Needs PART_KEYS. Refuses a repeated id. */
const MasterIndex *bundle_sort(Bundle *bundle, Error *error) MUST_CHECK;

/* Sets the error for parts that are each sound but contradict one another. Returns false. */
bool bundle_fail(const Bundle *bundle, Error *error, const char *format, ...) PRINTF_LIKE(3, 4);

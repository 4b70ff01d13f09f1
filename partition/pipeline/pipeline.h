/*
 * From users' files to laid-out parts: load a graph once, then run one or more methods on it.
 *
 *     read -> number -> sort and merge  |  assign -> replicas -> masters -> build parts
 *
 * There is one pipeline. Edges pass between its steps in stores, which spill to disk when the
 * budget demands and shuffle between ranks when there are several, and its result is the same
 * whatever the budget, threads and ranks. Every call that takes an Error is collective.
 */
#pragma once

#include "formats/input/input.h"
#include "partition/layout/sink.h"
#include "partition/method.h"

typedef struct {
    InputOptions input;
    const char *tmp_dir;         /* The user's choice, which is checked at once; or NULL. */
    const char *default_tmp_dir; /* Else this; if NULL too, $TMPDIR or /tmp. */
    const char *vertex_weights;  /* A file of them, or NULL. */
    bool keep_rows;              /* For pipeline_row_parts. */
    bool every_id;               /* Each integer from 0 to the largest id is a vertex. */
    bool keep_order;             /* For ORDER_INPUT. */
} LoadOptions;

typedef struct {
    bool directed;
    bool weighted;
    bool named;
    bool labelled;
    uint64_t vertices;
    EdgeId edges;
    EdgeId duplicates;
    char reading[1024]; /* How the input was read. */
} GraphFacts;

typedef struct LoadedGraph LoadedGraph;

LoadedGraph *pipeline_load(const LoadOptions *options, Error *error) MUST_CHECK;
const GraphFacts *pipeline_facts(const LoadedGraph *graph);

/* What this process has written to its spill file so far. */
uint64_t pipeline_spilled_bytes(const LoadedGraph *graph);

/* Accepts NULL. */
void pipeline_free(LoadedGraph *graph);

/* By the graph's size alone; a multiple of `machines`. */
PartId pipeline_default_parts(const GraphFacts *facts, PartId machines);

/* Refuses what cannot work on any graph. `method` may be NULL, and settings->parts 0. */
bool pipeline_check(const Method *method, const Settings *settings, Error *error) MUST_CHECK;

/*
 * `wanted`, unless it does not fit the budget: then the error says what it needs and what would
 * fit. If `wanted` is NULL: the default method, or with a note the first that fits.
 */
const Method *pipeline_choose_method(const LoadedGraph *graph, const Method *wanted,
                                     const Settings *settings, Error *error) MUST_CHECK;

typedef struct {
    Manifest manifest; /* What a writer's caller sets; `parts` is zeroed, for the sink to fill. */
    EdgeId cut_edges;  /* With an end that is a mirror: the edge cut, if manifest.edge_cut. */
    double assign_seconds; /* Until every edge has its part. */
    double layout_seconds; /* The rest, the sink's time included. */
} Outcome;

/*
 * Assigns the edges and lays out every part. The `last` run uses up the graph's edges as it goes,
 * which saves their memory; under several ranks there is only that one. With Settings.assignment,
 * `parts` may be 0 for as many as the file uses. Free the outcome's manifest whether or not this
 * succeeds.
 */
bool pipeline_run(LoadedGraph *graph, const Method *method, const Settings *settings, bool last,
                  const PartSink *sink, Outcome *outcome, Error *error) MUST_CHECK;

/*
 * In place of pipeline_run, in one process: the part of each edge of the input, in the order read.
 * Uses up the graph's edges. Free `*parts` whether or not this succeeds.
 */
bool pipeline_row_parts(LoadedGraph *graph, const Method *method, const Settings *settings,
                        int32_t **parts, size_t *count, Error *error) MUST_CHECK;

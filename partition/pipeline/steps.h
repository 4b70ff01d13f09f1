/* What the pipeline's steps share, and the steps themselves in order. */
#pragma once

#include "partition/driver/driver.h"
#include "partition/pipeline/pipeline.h"

/* The vertex weights that the input itself has, until the vertices are numbered. */
typedef struct {
    uint32_t count; /* For each id. */
    Buffer ids;     /* As text, each with a NUL. */
    Buffer weights;
} InputWeights;

struct LoadedGraph {
    Pool pool;
    GraphFacts facts;
    KeyBounds bounds;
    uint64_t records; /* Edges that this rank has read. */
    DuplicateRule duplicates;
    bool unequal_copies; /* This rank has merged copies whose weights differ. */

    Store *edges;  /* Pairs of held vertices, ascending, in one bin. */
    Vertices held; /* Those that this rank's edges name, and the declared ones whose home it is. */
    Directory directory;
    InputWeights input_weights;
    bool keep_order; /* These two are LoadOptions'. */
    bool keep_rows;
    uint64_t *rows;     /* Under `keep_rows`: each edge that was read, as `edges` has it. */
    StoredGraph stored; /* All that, as methods see it. */

    Texts names;              /* By key, in a single process... */
    SharedNames shared_names; /* ...and under several ranks. */
    Texts label_names;
    Arena arena;
};

/* Over all ranks, every vertex once. */
static inline const Vertices *home_vertices(const LoadedGraph *graph)
{
    return ranks_count() > 1 ? &graph->directory.home : &graph->held;
}

/* The rank that merges an edge's copies. By both ends, to spread a hub's edges; in either order. */
static inline uint16_t merging_rank(VertexKey source, VertexKey target, Rank ranks)
{
    const uint64_t hash = hash_mix(MIN(source, target) * GOLDEN_GAMMA + (source ^ target));
    return (uint16_t)hash_below(hash, ranks);
}

typedef enum {
    RAW_NARROW,
    RAW_WIDE,
    RAW_VERTICES,
    RAW_INTEGER_KINDS, /* The stores before this hold integer ids, and the rest numbers of names. */
    RAW_NAMED = RAW_INTEGER_KINDS,
    RAW_NAMED_VERTICES,
    RAW_KINDS,
} RawKind;

/* The input as read. Under several ranks, edges are binned by the merging_rank of their ids. */
typedef struct {
    InputSummary summary;
    Keyed stores[RAW_KINDS];
    KeyBounds bounds;    /* Of the integer ids. */
    uint32_t edge_width; /* Not counting a wide edge's extra column. */

    /* Under several ranks, the named records move here as they get provisional ids. */
    Keyed provisional[RAW_KINDS - RAW_INTEGER_KINDS];
    uint64_t records_shared;
} RawInput;

/* With the context's budget. Close the pool whether or not this succeeds. */
bool pipeline_open_pool(Pool *pool, const LoadOptions *options, Error *error) MUST_CHECK;

/* As input_read, but a path may also be a bundle. The sink's `finish` may be called twice. */
bool read_files_and_bundles(Pool *pool, const InputOptions *options, const InputSink *sink,
                            InputSummary *summary, Error *error) MUST_CHECK;

/* Free raw->summary whether or not this succeeds. */
bool read_input(LoadedGraph *graph, const LoadOptions *options, RawInput *raw,
                Error *error) MUST_CHECK;

/* For the reader's sink: after each call for edges, and at the end.
 */
bool share_strings_if_due(LoadedGraph *graph, RawInput *raw, Error *error) MUST_CHECK;
bool share_last_strings(LoadedGraph *graph, RawInput *raw, Error *error) MUST_CHECK;

/* After reading: from here on the named stores hold provisional ids. */
void use_provisional_ids(RawInput *raw);

/* Turns ids into keys, and brings copies of an edge to one rank and each vertex to its home. */
bool key_input(LoadedGraph *graph, RawInput *raw, Keyed *edges, Keyed *vertices,
               Error *error) MUST_CHECK;

/* Sets graph->edges and counts the held vertices' degrees. Closes `edges`, frees `numbering`. */
bool merge_edges(LoadedGraph *graph, const Keyed *edges, Numbering *numbering,
                 Error *error) MUST_CHECK;

bool keep_input_weights(InputWeights *kept, const VertexBatch *batch, Error *error) MUST_CHECK;

/* In a single process. Takes the weights in the file `path`, or without one any that were kept. */
bool attach_vertex_weights(LoadedGraph *graph, const char *path, Error *error) MUST_CHECK;

/* Runs a method. Sets only the manifest's shares. Free both whether or not this succeeds. */
bool assign_edges(LoadedGraph *graph, const Method *method, const Settings *settings, bool last,
                  Manifest *manifest, Placement *placement, Error *error) MUST_CHECK;

/* Reads a graph from users' files, in any format, as a stream of batches in input order. */
#pragma once

#include "common/options.h"
#include "formats/input/names.h"

/* What the weight of a repeated edge is. The reader's caller merges the copies. */
typedef enum {
    DUPLICATES_MIN,
    DUPLICATES_MAX,
    DUPLICATES_SUM,
    DUPLICATES_COUNT, /* The reader gives every copy the weight 1, to be summed. */
} DuplicateRule;

/* All zero means: detect everything. */
typedef struct {
    char *const *paths; /* Files, folders, or "-". */
    uint32_t path_count;
    const char *vertices; /* The vertex file. */
    const char *format;
    const char *encoding;
    const char *source_column;
    const char *target_column;
    const char *weight_column;
    const char *delimiter;
    const char *decimal;
    const char *comments;
    const char *duplicates; /* The name of a DuplicateRule. */
    uint64_t skip_rows;
    bool strict;    /* Doubts are errors. */
    bool bipartite; /* Ids become the strings source:ID and target:ID. */
    bool no_bipartite;
    bool string_ids; /* Ids that look like numbers are strings too. */
    bool no_weights;
    bool header;
    bool no_header;
    bool directed;
    bool undirected;
    const struct InputArrays *arrays; /* In place of the paths; see arrays.h. */
    bool keep_vertex_weights;         /* Deliver those of a METIS file. */

    /* Read only this share (all, if `shares` is 0 or 1). Each record is in exactly one share. */
    uint32_t share;
    uint32_t shares;
    size_t memory; /* A bound on the reader's buffers; 0 for the default. */

    /* A stream that is read at offsets is held in memory, or if it is longer, spilled to a file. */
    uint64_t most_held_bytes;
    const char *spill_folder; /* NULL to hold any length. */
} InputOptions;

enum { INPUT_OPTION_ROOM = 28 };

/* Fills in the table of command-line options that set `options`. */
void input_option_table(InputOptions *options, Option table[INPUT_OPTION_ROOM]);

/*
 * In a batch, ids are integers, or if `named` numbers in the summary's `names`. One string id makes
 * every id a string, so the integers of batches that are not `named` then stand for their digits.
 */
typedef struct {
    size_t count;
    bool named;
    const uint64_t *ends;  /* Source, target, source, target, ... */
    const double *weights; /* NULL if the graph has none. */
} EdgeBatch;

/* Vertices that exist whether or not an edge names them. One may be declared more than once. */
typedef struct {
    size_t count;
    bool named;
    const uint64_t *ids;
    const uint32_t *labels; /* Numbers in the summary's `labels`, UINT32_MAX for none; or NULL. */
    const double *weights;  /* `weight_count` for each vertex in turn, finite; or NULL. */
    uint32_t weight_count;
    const char *const *texts; /* Optional, with weights: the ids that are `named`. */
} VertexBatch;

/* Called from the reading thread, outside any parallel loop. Batches last only for the call. */
typedef struct {
    void *context;
    bool (*edges)(void *context, const EdgeBatch *batches, size_t count, Error *error);
    bool (*vertices)(void *context, const VertexBatch *batch, Error *error);
    /*
     * Optional: called after this share's last string id. Until it returns, the sink may make
     * collective calls, and `edges` may empty the summary's `names`.
     */
    bool (*finish)(void *context, Error *error);

    /* Optional: asks for room to use `bytes` more than now, until the next call. Not collective. */
    bool (*reserve)(void *context, uint64_t bytes, Error *error);
} InputSink;

typedef struct {
    bool directed; /* These two are set before the first edge is delivered. */
    bool weighted;
    uint32_t vertex_weight_count; /* So is this: the weights per vertex, if they are kept. */
    DuplicateRule duplicates;
    NameTable *names;         /* NULL while every id is an integer. */
    NameTable *labels;        /* NULL if there are none. */
    uint64_t records;         /* Edges delivered. */
    uint64_t stated_vertices; /* A count in a comment, for the caller to check; or 0. */
    char reading[1024];       /* For the user: the format, the columns, and what was skipped. */
} InputSummary;

/*
 * Free the summary whether or not this succeeds. If `shares` is over 1 this is collective. Each
 * rank then numbers its own names and labels, but has a table, perhaps
 * empty, if any rank has.
 */
bool input_read(const InputOptions *options, const InputSink *sink, InputSummary *summary,
                Error *error) MUST_CHECK;
void input_summary_free(InputSummary *summary);

/* Reports a doubt about how the input was read: a warning, or under `strict` a failure. */
bool input_doubt(const InputOptions *options, Error *error, const char *format, ...)
    PRINTF_LIKE(3, 4) MUST_CHECK;

/* Reads an integer id as files may write it: 12, 12.0 or 1e+05, but not 007. */
bool input_parse_id(const char *text, size_t length, uint64_t *id);

/* The rows of a small table, such as a pattern, as text: item 2i and item 2i + 1 are row i. */
typedef enum { PAIRS_EDGES, PAIRS_LABELS } PairsKind;
bool input_read_pairs(const char *path, PairsKind kind, const char *encoding, Arena *arena,
                      Texts *pairs, Error *error) MUST_CHECK;

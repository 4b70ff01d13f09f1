/*
 * A graph laid out for sweeps, block by block, in stores that may spill. Each rank has its own
 * blocks only. A block has its vertices' rows of neighbours, and the edges that they keep: a hash
 * of an edge's ends decides which of them keeps it, so that blocks and ranks get equal shares. Rows
 * and edges are sorted, so they do not depend on how the edges arrived.
 */
#pragma once

#include "partition/graph.h"
#include "partition/methods/bne/blocks.h"
#include "partition/store/access.h"

enum {
    LONGEST_ROW = 1 << 16, /* A longer one is replaced by an even sample. */
    ROW_LOOK_AHEAD = 32,   /* So many entries after a block's last may be read, for prefetching. */
};

/* Where a block lies in its slice's bins. */
typedef struct {
    uint64_t first_word;
    uint64_t words;
    EdgeId first_edge;
    EdgeId edges;
} BlockExtent;

/* Ready to be freed when zeroed. */
typedef struct {
    Pool *pool;
    Blocks blocks;
    bool directed;
    EdgeId edge_count; /* Over all ranks. */
    Store *words;
    Store *edges; /* An EdgeRecord, and the further column that the source had. */
    BlockExtent *extents;

    /* The most in any of this rank's blocks. */
    uint64_t most_words;
    EdgeId most_edges;
    VertexId most_vertices;
    uint32_t longest_row;
} Rows;

typedef struct {
    Store *edges; /* Pairs, in any order and on any rank. */
    uint32_t width;
    bool consume;
    bool directed;
    const VertexId *numbers; /* Translates the pairs' vertices; NULL for no change. */
    VertexId vertex_count;
    const uint32_t *degrees;
} RowSource;

/* Collective. Free the rows whether or not this succeeds. */
bool rows_build(Rows *rows, const RowSource *source, Error *error) MUST_CHECK;

/* About the least that rows_build needs, if the highest degree is `highest`. */
uint64_t rows_build_bytes(const Pool *pool, EdgeId edges, uint32_t highest, uint32_t width);

/* Frees the rows of neighbours and keeps the edges; or frees all. */
void rows_drop_neighbours(Rows *rows);
void rows_free(Rows *rows);

/* Self-loops are left out. A neighbour that is joined both ways is listed once, before the rest. */
typedef struct {
    VertexId first;
    VertexId count;
    const uint32_t *degrees;
    const uint32_t *mutual; /* How many are joined both ways; NULL in an undirected graph. */
    const VertexId *neighbours;
} RowBlock;

/* `room` has rows_room words. The block is empty if the pool has failed. */
RowBlock rows_read(const Rows *rows, uint32_t block, uint64_t *room);

static inline size_t rows_room(const Rows *rows)
{
    return rows->most_words + ROW_LOOK_AHEAD;
}

/* The keeping end's offset in its slice, the other end, and whether the source is the higher. */
typedef uint64_t EdgeRecord;

typedef struct {
    VertexId slice_start;
    EdgeId count;
    const EdgeRecord *records;
} EdgeBlock;

/* `room` has most_edges words. The block is empty if the pool has failed. */
EdgeBlock rows_read_edges(const Rows *rows, uint32_t block, uint64_t *room);

static inline RecordRange rows_edge_range(const Rows *rows, uint32_t block)
{
    const BlockExtent *extent = &rows->extents[block];
    return (RecordRange){block / rows->blocks.per_slice, extent->first_edge, extent->edges};
}

static inline EdgeRecord record_of(VertexId offset, VertexId other, bool reversed)
{
    return (uint64_t)offset << 33 | (uint64_t)other << 1 | reversed;
}

static inline VertexId record_offset(EdgeRecord record)
{
    return (VertexId)(record >> 33);
}

static inline VertexId record_other(EdgeRecord record)
{
    return (VertexId)(record >> 1);
}

/* Whether two records that follow one another are u v and v u. */
static inline bool records_are_mutual(EdgeRecord first, EdgeRecord second)
{
    return (first ^ second) == 1;
}

/* With the keeping end as its source, whichever way it points. */
static inline Edge edge_block_ends(const EdgeBlock *block, EdgeId i)
{
    const EdgeRecord record = block->records[i];
    return (Edge){block->slice_start + record_offset(record), record_other(record)};
}

static inline Edge edge_block_get(const EdgeBlock *block, EdgeId i)
{
    const Edge ends = edge_block_ends(block, i);
    const VertexId low = MIN(ends.source, ends.target), high = MAX(ends.source, ends.target);
    return block->records[i] & 1 ? (Edge){high, low} : (Edge){low, high};
}

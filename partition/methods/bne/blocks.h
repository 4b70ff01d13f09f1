/*
 * How the vertices are divided for a sweep. A block is a run of consecutive vertices with about a
 * fixed number of arcs, and the unit of work. Batch b is every block whose number is b modulo the
 * number of batches, so each batch is a fair sample of the graph. Both follow from the degrees
 * alone, which makes results independent of threads and ranks.
 *
 * A slice is a run of blocks that share a bin of a store. Ranks own runs of slices.
 */
#pragma once

#include "common/error.h"

enum { MOST_BATCHES = 128 };

/* Ready to be freed when zeroed. */
typedef struct {
    VertexId vertex_count;
    uint32_t count;
    uint32_t batches;
    VertexId *starts; /* count + 1 of them. */
    bool *large;      /* Per block: a hub makes it much larger than the rest. */

    uint32_t per_slice;
    uint32_t slice_count;
    uint32_t first_slice; /* This rank's. */
    uint32_t end_slice;
    uint32_t hint_shift;
    uint16_t *hints; /* The slice of vertex i << hint_shift. */
} Blocks;

bool blocks_create(Blocks *blocks, const uint32_t *degrees, VertexId vertex_count,
                   Error *error) MUST_CHECK;
void blocks_free(Blocks *blocks);

/* About how many arcs a slice has, unless it holds a hub. */
uint64_t blocks_slice_arcs(uint64_t arcs);

/* For slice_count too, where it gives the end. */
static inline uint32_t blocks_first_of(const Blocks *blocks, uint32_t slice)
{
    return MIN(slice * blocks->per_slice, blocks->count);
}

static inline VertexId blocks_slice_start(const Blocks *blocks, uint32_t slice)
{
    return blocks->starts[blocks_first_of(blocks, slice)];
}

static inline uint32_t blocks_slice_of(const Blocks *blocks, VertexId vertex)
{
    uint32_t slice = blocks->hints[vertex >> blocks->hint_shift];
    while (vertex >= blocks_slice_start(blocks, slice + 1))
        slice++;
    return slice;
}

/* Over all ranks, and at most. */
static inline uint32_t blocks_per_batch(const Blocks *blocks)
{
    return (blocks->count + blocks->batches - 1) / blocks->batches;
}

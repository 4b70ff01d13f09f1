#include "partition/methods/bne/blocks.h"

#include "common/bits.h"
#include "common/buffer.h"
#include "common/memory.h"
#include "common/parallel.h"
#include "common/ranks.h"

enum {
    ARCS_PER_VERTEX = 8, /* What visiting a vertex costs, besides its arcs. */
    FEWEST_BATCHES = 8,
    BLOCKS_PER_BATCH = 128, /* Enough to share among many cores, if they can be that many. */
    SMALLEST_BATCH = 512,   /* In arcs, like the sizes below. */
    SMALL_BLOCK = 1024,     /* Worth handing to a thread. */
    LARGE_BLOCK = 4096,     /* Worth reading from a disk. */
    MOST_BLOCKS = 1 << 19,
    SLICE_ARCS = 1 << 17, /* Sorted inside the cache. */
    MOST_SLICES = 2048,   /* Unless there are ranks and threads for more. */
    SLICES_PER_THREAD = 4,
    HINT_BITS = 16,
};

uint64_t blocks_slice_arcs(uint64_t arcs)
{
    return MAX(arcs / MOST_SLICES, MIN(arcs, SLICE_ARCS));
}

static bool cut_blocks(Blocks *blocks, const uint32_t *degrees, uint64_t size)
{
    Buffer starts = {0}, large = {0};
    VertexId vertex = 0;
    for (; vertex < blocks->vertex_count; blocks->count++) {
        buffer_append(&starts, &vertex, sizeof vertex);
        uint64_t filled = 0;
        for (; vertex < blocks->vertex_count && filled < size; vertex++)
            filled += ARCS_PER_VERTEX + (uint64_t)degrees[vertex];
        buffer_append(&large, &(bool){filled > 2 * size}, sizeof(bool));
    }
    buffer_append(&starts, &vertex, sizeof vertex);
    blocks->starts = BUFFER_ITEMS(&starts, VertexId);
    blocks->large = BUFFER_ITEMS(&large, bool);
    return !starts.failed && !large.failed;
}

static void cut_slices(Blocks *blocks, uint64_t blocks_per_slice)
{
    const uint64_t workers = (uint64_t)parallel_threads() * ranks_count();
    const uint64_t most = MIN(blocks_per_slice, blocks->count / (SLICES_PER_THREAD * workers));
    blocks->per_slice = (uint32_t)MAX(most, blocks->count / MAX_PARTS + 1);
}

bool blocks_create(Blocks *blocks, const uint32_t *degrees, VertexId vertex_count, Error *error)
{
    uint64_t work = (uint64_t)ARCS_PER_VERTEX * vertex_count;
    for (VertexId vertex = 0; vertex < vertex_count; vertex++)
        work += degrees[vertex];
    const uint64_t batches = MIN(MAX(work / SMALLEST_BATCH, FEWEST_BATCHES), MOST_BATCHES);
    const uint64_t shared = MIN(work / batches / BLOCKS_PER_BATCH, LARGE_BLOCK);
    const uint64_t size =
        MAX(MAX(shared, MIN(work / batches, SMALL_BLOCK)), work / MOST_BLOCKS + 1);

    *blocks = (Blocks){.vertex_count = vertex_count};
    const bool cut = cut_blocks(blocks, degrees, size);
    blocks->batches = (uint32_t)MIN(batches, blocks->count);
    blocks->hint_shift = MAX(bits_width(vertex_count), HINT_BITS) - HINT_BITS;
    blocks->hints = NEW(uint16_t, (vertex_count >> blocks->hint_shift) + 1);
    if (!cut || !blocks->hints)
        return FAIL_MEMORY(error);

    /* Ranks may differ in threads, but must agree on the slices. */
    cut_slices(blocks, blocks_slice_arcs(work) / size);
    uint64_t per_slice = blocks->per_slice;
    if (!ranks_max(&per_slice, 1, error))
        return false;
    blocks->per_slice = (uint32_t)per_slice;
    blocks->slice_count = (blocks->count + blocks->per_slice - 1) / blocks->per_slice;
    blocks->first_slice = ranks_first_part(ranks_self(), ranks_count(), blocks->slice_count);
    blocks->end_slice = ranks_first_part(ranks_self() + 1, ranks_count(), blocks->slice_count);
    for (uint64_t hint = 0, slice = 0; hint << blocks->hint_shift < vertex_count; hint++) {
        while (hint << blocks->hint_shift >= blocks_slice_start(blocks, (uint32_t)slice + 1))
            slice++;
        blocks->hints[hint] = (uint16_t)slice;
    }
    return true;
}

void blocks_free(Blocks *blocks)
{
    memory_free(blocks->starts);
    memory_free(blocks->large);
    memory_free(blocks->hints);
    *blocks = (Blocks){0};
}

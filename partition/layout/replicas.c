/*
 * Lists each part's replicas in vertex order, with what decides their local numbers: which kinds of
 * edge they have there, and how many. One thread takes one part, and streams over its edges twice;
 * the second time it rewrites their ends as positions in that list.
 */
#include "common/bits.h"
#include "common/log.h"
#include "common/system.h"
#include "partition/layout/steps.h"

#include <limits.h>
#include <stdckdint.h>

/* Arcs are counted in bytes, which the cache holds, and only their carries in full. */
typedef struct {
    const Layout *layout;
    IdSet present;
    uint64_t *replicas;
    uint8_t *arcs; /* Per replica; in a directed graph two, out and in. */
    uint32_t *carries;
} ArcCounts;

/*
 * The rule for local order: within a range, replicas go by ascending degree_class (0 to 255) and
 * then by key. Hubs come first, so that their values share cache lines. Small degrees are kept
 * apart, so that neighbouring rows are equally long and the engine's inner loops predict well.
 */
static uint32_t degree_class(uint32_t arcs)
{
    enum { EXACT_BITS = 6, STEP_BITS = 2 }; /* Beyond 64 arcs: four steps to a doubling. */
    if (arcs < 1U << EXACT_BITS)
        return UINT8_MAX - arcs;
    const uint32_t top = bits_width(arcs) - 1;
    const uint32_t step = arcs >> (top - STEP_BITS) & ((1U << STEP_BITS) - 1);
    return UINT8_MAX - (1U << EXACT_BITS) - ((top - EXACT_BITS) << STEP_BITS | step);
}

static size_t find_replicas(const Placement *placement, PartId part, const ArcCounts *counts)
{
    const IdSet present = counts->present;
    Chunk chunk = chunk_of_thread(placement->edges->pool);
    const uint64_t *words = chunk.columns[0];
    for (BlockRange range = {.bin = part}; store_next(placement->edges, &range, false, &chunk);) {
        for (size_t i = 0, count = chunk.count; i < count; i++) {
            id_set_add(&present, pair_first(words[i]));
            id_set_add(&present, pair_second(words[i]));
        }
    }
    Store *owned = placement->owned;
    for (BlockRange range = {.bin = part}; owned && store_next(owned, &range, true, &chunk);) {
        for (size_t i = 0; i < chunk.count; i++)
            id_set_add(&present, words[i]);
    }
    const size_t count = id_set_seal(&present);
    id_set_list(&present, 0, counts->replicas);
    return count;
}

static inline void count_arc(ArcCounts counts, size_t counter, uint8_t step)
{
    if (ckd_add(&counts.arcs[counter], counts.arcs[counter], step))
        counts.carries[counter]++;
}

static uint32_t arcs_counted(const ArcCounts *counts, size_t counter)
{
    return counts->carries[counter] << CHAR_BIT | counts->arcs[counter];
}

static void count_arcs(const Layout *layout, PartId part, ArcCounts counts)
{
    const size_t directed = layout->manifest->directed;
    Chunk chunk = chunk_of_thread(layout->pool);
    uint64_t *pairs = chunk.columns[0];
    for (BlockRange range = {.bin = part};
         store_next(layout->placement->edges, &range, true, &chunk);) {
        id_set_find_pairs(&counts.present, 0, pairs, chunk.count);
        for (size_t i = 0, count = chunk.count; i < count; i++) {
            const size_t source = pair_first(pairs[i]);
            const size_t target = pair_second(pairs[i]);
            count_arc(counts, source << directed, 1);
            count_arc(counts, target << directed | directed, directed || source != target);
        }
        store_append(layout->edges, part, &chunk);
    }
}

static void count_part(void *state, PartId part)
{
    const ArcCounts *counts = state;
    const Layout *layout = counts->layout;
    const bool directed = layout->manifest->directed;
    const size_t count = find_replicas(layout->placement, part, counts);
    memset(counts->arcs, 0, count << directed);
    memset(counts->carries, 0, (count << directed) * sizeof *counts->carries);
    count_arcs(layout, part, *counts);
    for (size_t i = 0; i < count; i++) {
        const uint32_t out = arcs_counted(counts, i << directed);
        const uint32_t in = directed ? arcs_counted(counts, 2 * i + 1) : 0;
        const int one_way = directed ? (out == 0) - (in == 0) : 0;
        counts->replicas[i] |= (uint64_t)(WAYS_BOTH + one_way) << WAYS_SHIFT |
                               (uint64_t)degree_class(out + in) << CLASS_SHIFT;
    }
    store_append(layout->replicas, part, &(Chunk){.count = count, .columns = {counts->replicas}});
    id_set_clear(&counts->present);
    progress_advance(layout->placement->edges->bins[part].count);
}

/* A bound on any part's replicas. */
static size_t most_replicas(const Placement *placement)
{
    const uint64_t owned = placement->owned ? store_largest_bin(placement->owned) : 0;
    const uint64_t ends = 2 * store_largest_bin(placement->edges) + owned;
    return MIN(ends, placement->held->count);
}

typedef struct {
    const Layout *layout;
    size_t most_replicas;
} Counting;

static void *start_counting(void *context, Arena *arena)
{
    const Layout *layout = ((const Counting *)context)->layout;
    const size_t most = ((const Counting *)context)->most_replicas;
    const size_t counters = most << layout->manifest->directed;
    ArcCounts *counts = ARENA_NEW(arena, ArcCounts, 1);
    if (counts)
        *counts = (ArcCounts){layout, id_set_create(arena, layout->placement->held->count),
                              ARENA_NEW(arena, uint64_t, most), ARENA_NEW(arena, uint8_t, counters),
                              ARENA_NEW(arena, uint32_t, counters)};
    return counts;
}

bool list_replicas(Layout *layout, Error *error)
{
    const size_t most = most_replicas(layout->placement);
    const size_t counters = most << layout->manifest->directed;
    const uint64_t bytes = id_set_bytes(layout->placement->held->count) + most * sizeof(uint64_t) +
                           counters * (1 + sizeof(uint32_t));
    BinLoop loop = loop_over_parts(layout, "finding replicas", bytes);
    loop.context = &(Counting){layout, most};
    loop.start = start_counting;
    loop.work = count_part;
    return for_each_bin(layout->pool, &loop, error);
}

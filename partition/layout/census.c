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

/* Arcs are counted in bytes, which the cache holds, and only their carries in full. */
typedef struct {
    IdSet present;
    uint64_t *replicas;
    uint8_t *arcs; /* Per replica; in a directed graph two, out and in. */
    uint32_t *carries;
} Tally;

/*
 * The rule for local order: within a range, replicas go by ascending standing (0 to 255) and then
 * by key. Hubs come first, so that their values share cache lines. Small degrees are kept apart, so
 * that neighbouring rows are equally long and the engine's inner loops predict well.
 */
static uint32_t standing(uint32_t arcs)
{
    enum { EXACT_BITS = 6, STEP_BITS = 2 }; /* Beyond 64 arcs: four steps to a doubling. */
    if (arcs < 1U << EXACT_BITS)
        return UINT8_MAX - arcs;
    const uint32_t top = bits_width(arcs) - 1;
    const uint32_t step = arcs >> (top - STEP_BITS) & ((1U << STEP_BITS) - 1);
    return UINT8_MAX - (1U << EXACT_BITS) - ((top - EXACT_BITS) << STEP_BITS | step);
}

static size_t find_replicas(const Placement *placement, PartId part, const Tally *tally)
{
    const IdSet present = tally->present;
    Chunk chunk = chunk_of_thread(placement->edges->pool);
    const uint64_t *words = chunk.columns[0];
    for (Span span = {.bin = part}; store_next(placement->edges, &span, false, &chunk);) {
        for (size_t i = 0, count = chunk.count; i < count; i++) {
            id_set_add(&present, pair_first(words[i]));
            id_set_add(&present, pair_second(words[i]));
        }
    }
    Store *guests = placement->guests;
    for (Span span = {.bin = part}; guests && store_next(guests, &span, true, &chunk);) {
        for (size_t i = 0; i < chunk.count; i++)
            id_set_add(&present, words[i]);
    }
    const size_t count = id_set_seal(&present);
    id_set_list(&present, 0, tally->replicas);
    return count;
}

static inline void count_arc(Tally tally, size_t counter, uint8_t step)
{
    if (__builtin_add_overflow(tally.arcs[counter], step, &tally.arcs[counter]))
        tally.carries[counter]++;
}

static uint32_t arcs_counted(const Tally *tally, size_t counter)
{
    return tally->carries[counter] << CHAR_BIT | tally->arcs[counter];
}

static void count_arcs(const Layout *layout, PartId part, Tally tally)
{
    const size_t directed = layout->manifest->directed;
    Chunk chunk = chunk_of_thread(layout->pool);
    uint64_t *pairs = chunk.columns[0];
    for (Span span = {.bin = part}; store_next(layout->placement->edges, &span, true, &chunk);) {
        id_set_find_pairs(&tally.present, 0, pairs, chunk.count);
        for (size_t i = 0, count = chunk.count; i < count; i++) {
            const size_t source = pair_first(pairs[i]);
            const size_t target = pair_second(pairs[i]);
            count_arc(tally, source << directed, 1);
            count_arc(tally, target << directed | directed, directed || source != target);
        }
        store_append(layout->edges, part, &chunk);
    }
}

static void count_part(const Layout *layout, PartId part, const Tally *tally)
{
    const bool directed = layout->manifest->directed;
    const size_t count = find_replicas(layout->placement, part, tally);
    memset(tally->arcs, 0, count << directed);
    memset(tally->carries, 0, (count << directed) * sizeof *tally->carries);
    count_arcs(layout, part, *tally);
    for (size_t i = 0; i < count; i++) {
        const uint32_t out = arcs_counted(tally, i << directed);
        const uint32_t in = directed ? arcs_counted(tally, 2 * i + 1) : 0;
        const int lean = directed ? (out == 0) - (in == 0) : 0;
        tally->replicas[i] |= (uint64_t)(REACH_BOTH + lean) << REACH_SHIFT |
                              (uint64_t)standing(out + in) << STANDING_SHIFT;
    }
    store_append(layout->replicas, part, &(Chunk){.count = count, .columns = {tally->replicas}});
    id_set_clear(&tally->present);
    progress_advance(layout->placement->edges->bins[part].count);
}

bool take_census(Layout *layout, Error *error)
{
    const Placement *placement = layout->placement;
    const VertexId vertices = placement->held->count;
    const uint64_t guests = placement->guests ? store_largest_bin(placement->guests) : 0;
    const uint64_t ends = 2 * store_largest_bin(placement->edges) + guests;
    const size_t most = MIN(ends, vertices);
    const size_t counters = most << layout->manifest->directed;
    const uint64_t bytes =
        id_set_bytes(vertices) + most * sizeof(uint64_t) + counters * (1 + sizeof(uint32_t));
    const uint32_t threads = hire_threads(layout, bytes, error);
    if (!threads)
        return false;
    progress_start("finding replicas", store_count(placement->edges));
#pragma omp parallel num_threads(threads)
    {
        Arena arena = {0};
        const Tally tally = {id_set_create(&arena, vertices), ARENA_NEW(&arena, uint64_t, most),
                             ARENA_NEW(&arena, uint8_t, counters),
                             ARENA_NEW(&arena, uint32_t, counters)};
        if (arena.failed)
            pool_fail_memory(layout->pool);
#pragma omp for schedule(dynamic)
        for (PartId part = layout->first_part; part < layout->end_part; part++) {
            if (!arena.failed)
                count_part(layout, part, &tally);
        }
        arena_free(&arena);
    }
    progress_end();
    return pool_ok(layout->pool, error);
}

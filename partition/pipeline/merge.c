/*
 * Sorts the edges by source and target, merges duplicates, and counts degrees. Of an edge's copies
 * the least of each column survives: the smallest weight, and the first position in the input. For
 * the largest weight, the weights' words are inverted meanwhile; for the sum, each copy is given
 * it.
 *
 * Threads sort and merge chunks at the same time, and take turns only to count and append. Copies
 * of one edge can span chunks, so each chunk's last edge is held back until the next is seen.
 */
#include "common/bits.h"
#include "common/parallel.h"
#include "partition/pipeline/exact_sum.h"
#include "partition/pipeline/steps.h"
#include "partition/store/sorter.h"

#include <math.h>

enum { LOOK_AHEAD = 32 };

typedef struct {
    LoadedGraph *graph;
    const Keyed *input;
    const Numbering *numbering;
    Sorter sorter;
    uint32_t width;
    bool holding;
    uint64_t held_back[MAX_COLUMNS];
    DuplicateRule rule; /* DUPLICATES_MIN if there are no weights. */
    ExactSum sum;       /* Of the held-back edge's copies. */
    bool overflowed;
} Merger;

/* Without the unused bits between the two ends, which the sort would have to pass over. */
static void edge_keys(const void *context, const Chunk *chunk, uint64_t *keys)
{
    const uint32_t vertex_bits = bits_width(((const Vertices *)context)->count);
    const uint64_t *pairs = chunk->columns[0];
    for (size_t i = 0, count = chunk->count; i < count; i++)
        keys[i] = (uint64_t)pair_first(pairs[i]) << vertex_bits | pair_second(pairs[i]);
}

static void invert_weights(const Merger *merger, const Chunk *chunk)
{
    for (size_t i = 0; merger->rule == DUPLICATES_MAX && i < chunk->count; i++)
        chunk->columns[1][i] = ~chunk->columns[1][i];
}

static void number_chunk(void *context, Chunk *chunk)
{
    Merger *merger = context;
    numbering_apply(merger->numbering, merger->input, chunk);
    uint64_t *pairs = chunk->columns[0];
    if (!merger->graph->facts.directed) {
        for (size_t i = 0, count = chunk->count; i < count; i++) {
            const uint64_t reversed = pair_of(pair_second(pairs[i]), pair_first(pairs[i]));
            pairs[i] = MIN(pairs[i], reversed);
        }
    }
    uint64_t *rows = merger->graph->rows;
    const uint64_t *positions = chunk->columns[1 + merger->graph->facts.weighted];
    for (size_t i = 0, count = rows ? chunk->count : 0; i < count; i++)
        rows[positions[i]] = pairs[i];
    invert_weights(merger, chunk);
    sorter_add(&merger->sorter, chunk);
}

/* Without branches, since a file that lists both directions would mispredict them. */
static void merge_copies(Chunk *chunk, uint32_t width)
{
    uint64_t *pairs = chunk->columns[0];
    const size_t count = chunk->count;
    for (uint32_t c = 1; c < width; c++) {
        uint64_t *column = chunk->columns[c];
        uint64_t least = column[0];
        for (size_t i = 1, last = 0; i < count; i++) {
            const bool fresh = pairs[i] != pairs[i - 1];
            least |= -(uint64_t)fresh;
            column[last += fresh] = least = MIN(least, column[i]);
        }
    }
    size_t last = 0;
    uint64_t previous = pairs[0];
    for (size_t i = 1; i < count; i++) {
        last += pairs[i] != previous;
        pairs[last] = previous = pairs[i];
    }
    chunk->count = last + 1;
}

static bool has_unequal_copies(const Chunk *chunk)
{
    const uint64_t *pairs = chunk->columns[0], *weights = chunk->columns[1];
    uint64_t differences = 0;
    for (size_t i = 1, count = chunk->count; i < count; i++)
        differences |= (weights[i] ^ weights[i - 1]) & -(uint64_t)(pairs[i] == pairs[i - 1]);
    return differences;
}

/* Gives every copy the sum of its edge's weights so far. Chunks must come in order. */
static void sum_copies(Merger *merger, Chunk *chunk, bool continues)
{
    const uint64_t *pairs = chunk->columns[0];
    uint64_t *weights = chunk->columns[1];
    for (size_t first = 0, end = 0; first < chunk->count; first = end) {
        if (first || !continues)
            merger->sum.count = 0;
        for (; end < chunk->count && pairs[end] == pairs[first]; end++)
            exact_sum_add(&merger->sum, weight_of_word(weights[end]));
        const double sum = exact_sum_value(&merger->sum);
        merger->overflowed |= !isfinite(sum);
        for (size_t i = first; i < end; i++)
            weights[i] = word_of_weight(sum);
    }
    if (continues)
        merger->held_back[1] = weights[0];
}

/* A self-loop is counted at both ends, so one is taken off its degree, which may wrap for now. */
static void count_degrees(const Vertices *vertices, const uint64_t *pairs, size_t count)
{
    uint32_t *degrees = vertices->facts[FACT_DEGREE];
    const bool directed = vertices->facts[FACT_OUT_DEGREE] != NULL;
    uint32_t *of_sources = directed ? vertices->facts[FACT_OUT_DEGREE] : degrees;
    uint32_t *of_targets = directed ? vertices->facts[FACT_IN_DEGREE] : degrees;
    for (size_t i = 0; i < count; i++) {
        if (i + LOOK_AHEAD < count)
            __builtin_prefetch(&of_targets[pair_second(pairs[i + LOOK_AHEAD])], 1);
        const VertexId source = pair_first(pairs[i]);
        const VertexId target = pair_second(pairs[i]);
        of_sources[source]++;
        of_targets[target]++;
        if (source == target)
            degrees[source]--;
    }
}

static void keep(const Merger *merger, const Chunk *chunk)
{
    LoadedGraph *graph = merger->graph;
    invert_weights(merger, chunk);
    count_degrees(&graph->held, chunk->columns[0], chunk->count);
    store_append(graph->edges, 0, chunk);
}

static void keep_held_back(Merger *merger)
{
    uint64_t *words = merger->held_back;
    if (merger->holding)
        keep(merger, &(Chunk){.count = 1, .columns = {words, words + 1, words + 2}});
}

static void merge_chunk(void *context, Chunk *chunk)
{
    Merger *merger = context;
    const bool weighted = merger->graph->facts.weighted, sums = merger->rule >= DUPLICATES_SUM;
    const bool unequal = weighted && has_unequal_copies(chunk);
    const uint64_t first_weight = weighted ? chunk->columns[1][0] : 0;
    if (!sums)
        merge_copies(chunk, merger->width);
    parallel_ordered_begin();
    const bool continues = merger->holding && merger->held_back[0] == chunk->columns[0][0];
    merger->graph->unequal_copies |=
        unequal || (weighted && continues && first_weight != merger->held_back[1]);
    if (sums) {
        sum_copies(merger, chunk, continues);
        merge_copies(chunk, merger->width);
    }
    if (!continues)
        keep_held_back(merger);
    chunk->count--;
    for (uint32_t c = 0; c < merger->width; c++) {
        if (continues)
            chunk->columns[c][0] = MIN(chunk->columns[c][0], merger->held_back[c]);
        merger->held_back[c] = chunk->columns[c][chunk->count];
    }
    merger->holding = true;
    keep(merger, chunk);
    parallel_ordered_end();
}

static void add_directions(void *context, size_t first, size_t end)
{
    uint32_t *const *facts = ((const Vertices *)context)->facts;
    for (size_t v = first; v < end; v++)
        facts[FACT_DEGREE][v] += facts[FACT_OUT_DEGREE][v] + facts[FACT_IN_DEGREE][v];
}

static void touch_rows(void *rows, size_t first, size_t end)
{
    for (size_t i = first; i < end; i += SMALL_PAGE / sizeof(uint64_t))
        ((uint64_t *)rows)[i] = 0;
}

static bool make_rows(LoadedGraph *graph, Error *error)
{
    if (!pool_make_room(&graph->pool, graph->records * sizeof *graph->rows, 0,
                        "remember the input's rows", error))
        return false;
    graph->rows = ARENA_NEW(&graph->arena, uint64_t, graph->records);
    if (!graph->rows)
        return FAIL_MEMORY(error);
    /* The pool goes by resident size, so the pages are touched before it is next asked for room. */
    parallel_for(graph->records, HUGE_PAGE / sizeof *graph->rows, touch_rows, graph->rows);
    return true;
}

bool merge_edges(LoadedGraph *graph, const Keyed *edges, Numbering *numbering, Error *error)
{
    Pool *pool = &graph->pool;
    const Vertices *held = &graph->held;
    Merger merger = {graph, edges, numbering,
                     .width = 1U + graph->facts.weighted + graph->keep_order,
                     .rule = graph->facts.weighted ? graph->duplicates : DUPLICATES_MIN};
    const uint64_t last = MAX(held->count, 1) - 1;
    const SortKey key = {edge_keys, held, .max_key = last << bits_width(held->count) | last};
    const Scan scan = {number_chunk, &merger, "sorting edges", .consume = true};
    if ((graph->keep_rows && !make_rows(graph, error)) ||
        !sorter_open(&merger.sorter, pool, key, merger.width, store_count(edges->store), error) ||
        !store_scan(edges->store, scan, error))
        return false;
    store_close(edges->store);
    numbering_free(numbering);

    graph->edges = store_open(pool, merger.width, 1, error);
    if (!graph->edges ||
        !pool_make_room(pool, sorter_bytes(&merger.sorter), 1, "sort the edges", error) ||
        !sorter_drain(&merger.sorter, "merging duplicates", merge_chunk, &merger, error))
        return false;
    if (merger.overflowed)
        return FAIL(error, "the weights of an edge's copies add up to more than a double holds; "
                           "scale them down, or pass --duplicates max");
    keep_held_back(&merger);
    if (graph->facts.directed)
        parallel_for(held->count, CHUNK, add_directions, &graph->held);
    return pool_ok(pool, error);
}

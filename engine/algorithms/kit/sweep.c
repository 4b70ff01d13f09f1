/*
 * A push only sets a bit for each arc's end, in a bitmap of the thread's own that stays in the
 * cache. Both directions then go through the replicas in order, 64 at a time, so that each depth is
 * written by one thread and nothing is fetched at random but rows.
 */
#include "engine/algorithms/kit/sweep.h"

#include "engine/algorithms/kit/atomic.h"
#include "engine/algorithms/kit/prefetch.h"
#include "engine/algorithms/kit/word.h"

#include <string.h>

enum { REPLICA_GRAIN = 2 * GE_SET_GRAIN, ARC_GRAIN = 1 << 17, BATCH = 256, ROWS_AHEAD = 8 };

typedef struct {
    const LevelGraph *graph;
    const uint64_t *frontier;
    uint32_t depth;
    const GeSet *next;
    uint64_t **bitmaps; /* Per thread; NULL until it has pushed, and empty between levels. */
    Expansion found;
} Sweep;

static inline uint64_t bit_of(const uint64_t *bits, GeVertex v)
{
    return bits[v / 64] >> (v % 64);
}

/*
 * From the end of the row, since shared vertices are the likeliest to be hubs. Short rows are read
 * whole: their lengths are predictable, and where a parent turns up is not.
 */
GE_INLINE uint64_t has_parent(const GeEdges *in, size_t v, const uint64_t *bits)
{
    const GeVertex *row = in->vertices + in->offsets[v];
    size_t left = in->offsets[v + 1] - in->offsets[v];
    for (; left > 8; left -= 4) {
        if ((bit_of(bits, row[left - 1]) | bit_of(bits, row[left - 2]) |
             bit_of(bits, row[left - 3]) | bit_of(bits, row[left - 4])) &
            1)
            return 1;
    }
    uint64_t any = 0;
#pragma GCC unroll 8
    for (size_t i = 0; i < 8 && i < left; i++)
        any |= bit_of(bits, row[i]);
    return any & 1;
}

/* A bit for each of up to 64 depths that is over `depth`. */
GE_INLINE uint64_t deeper_than(const uint32_t *depths, size_t count, uint32_t depth)
{
    uint8_t flags[64] = {0};
    for (size_t i = 0; i < count; i++)
        flags[i] = depths[i] > depth;
    uint64_t bits = 0;
    for (size_t i = 0; i < 8; i++) {
        uint64_t eight;
        memcpy(&eight, flags + 8 * i, sizeof eight);
        /* The product has byte k's flag at bit 56 + k, and no two terms carry into each other. */
        bits |= eight * UINT64_C(0x0102040810204080) >> 56 << 8 * i;
    }
    return bits;
}

/* Which of the 64 replicas from `first` are deeper than `depth`. */
GE_INLINE uint64_t open_replicas(const LevelGraph *graph, size_t first, uint32_t depth)
{
    const size_t left = graph->subgraph->vertex_count - first;
    return left < 64 ? deeper_than(graph->depths + first, left, depth)
                     : deeper_than(graph->depths + first, 64, depth);
}

/* The same, and starts loading their rows. */
GE_INLINE uint64_t open_rows(const LevelGraph *graph, size_t first, uint32_t depth)
{
    const uint64_t open = open_replicas(graph, first, depth);
    const GeEdge *ends = graph->parents.offsets + first + 1;
    for (uint64_t rest = open; rest; rest &= rest - 1)
        __builtin_prefetch(graph->parents.vertices + ends[__builtin_ctzll(rest)] - 1);
    return open;
}

/* Gives the depth to those of the 64 replicas from `first` that are `found`. */
GE_INLINE void reach(const LevelGraph *graph, size_t first, uint64_t found, uint32_t depth,
                     Expansion *expansion)
{
    uint32_t *depths = graph->depths + first;
    const GeEdge *offsets = graph->children.offsets + first;
    expansion->reached += (uint32_t)__builtin_popcountll(found);
    if (!word_is_dense(graph->subgraph, first, found)) {
        for (; found; found &= found - 1) {
            const size_t i = (size_t)__builtin_ctzll(found);
            expansion->repeated += depths[i] != GE_NONE;
            depths[i] = depth;
            expansion->arcs += offsets[i + 1] - offsets[i];
        }
        return;
    }
    WordLanes repeated = {0};
    WordLanes arcs = {0};
    for (size_t i = 0; i < 64; i += WORD_LANES) {
        const WordLanes mask = LANES_MASK(found, i);
        const WordLanes old = LANES_LOAD(depths + i);
        const WordLanes now = LANES_SELECT(mask, depth, old);
        memcpy(depths + i, &now, sizeof now);
        repeated -= mask & (WordLanes)(old != GE_NONE);
        arcs += mask & (LANES_LOAD(offsets + i + 1) - LANES_LOAD(offsets + i));
    }
    expansion->repeated += lanes_sum(&repeated);
    expansion->arcs += lanes_sum(&arcs);
}

/* The sets are written in one go, since their summaries share cache lines with other ranges'. */
static void record(Sweep *sweep, const GeRange *range, const uint64_t *found, Expansion expansion)
{
    const LevelGraph *graph = sweep->graph;
    for (size_t first = range->first; first < range->end; first += 64, found++) {
        if (!*found)
            continue;
        ge_set_add_word(sweep->next, first, *found);
        if (first + 64 > graph->subgraph->inner_count)
            ge_set_add_word(&graph->marks, first, *found);
        if (graph->touched)
            ge_set_add_word(graph->touched, first, *found);
    }
    ADD_SHARED(&sweep->found.reached, expansion.reached);
    ADD_SHARED(&sweep->found.repeated, expansion.repeated);
    ADD_SHARED(&sweep->found.arcs, expansion.arcs);
}

/* Takes 64 possible children at a time, and loads the next 64's rows meanwhile. */
GE_CLONED static void pull(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    (void)subgraph;
    Sweep *sweep = context;
    const LevelGraph graph = *sweep->graph;
    const uint64_t *frontier = sweep->frontier;
    const uint32_t depth = sweep->depth;
    uint64_t words[REPLICA_GRAIN / 64];
    Expansion expansion = {0};
    uint64_t ahead = open_rows(&graph, range->first, depth);
    for (size_t first = range->first; first < range->end; first += 64) {
        uint64_t open = ahead;
        ahead = first + 64 < range->end ? open_rows(&graph, first + 64, depth) : 0;
        uint64_t found = 0;
        for (; open; open &= open - 1) {
            const size_t bit = (size_t)__builtin_ctzll(open);
            found |= has_parent(&graph.parents, first + bit, frontier) << bit;
        }
        words[(first - range->first) / 64] = found;
        reach(&graph, first, found, depth, &expansion);
    }
    record(sweep, range, words, expansion);
}

Expansion sweep_pull(const LevelGraph *graph, const GeSet *frontier, uint32_t depth,
                     const GeSet *next)
{
    Sweep sweep = {graph, frontier->bits, depth, .next = next};
    const GeLoop all = {.end = graph->subgraph->vertex_count, .grain = REPLICA_GRAIN};
    ge_for(graph->subgraph, &all, pull, &sweep);
    return sweep.found;
}

GE_INLINE void set_ends(const GeEdges *edges, const GeVertex *rows, size_t count, uint64_t *bitmap)
{
    for (size_t i = 0; i < count; i++) {
        if (i + ROWS_AHEAD < count) {
            const GeEdge *ahead = edges->offsets + rows[i + ROWS_AHEAD];
            __builtin_prefetch(edges->vertices + ahead[0]);
            prefetch_row(edges, rows[i + ROWS_AHEAD], false);
            __builtin_prefetch(edges->vertices + ahead[1]);
        }
        const GeVertex *end = edges->vertices + edges->offsets[rows[i] + 1];
        for (const GeVertex *w = edges->vertices + edges->offsets[rows[i]]; w < end; w++)
            bitmap[*w / 64] |= UINT64_C(1) << *w % 64;
    }
}

GE_CLONED static void push(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const Sweep *sweep = context;
    const GeEdges children = sweep->graph->children;
    uint64_t **bitmap = &sweep->bitmaps[range->thread];
    if (!*bitmap &&
        !(*bitmap = ge_alloc(subgraph, subgraph->vertex_count / 64 + 1, sizeof **bitmap)))
        return;
    GeVertex rows[BATCH + 64];
    size_t count = 0;
    for (size_t first = range->first / 64 * 64; first < range->end; first += 64) {
        uint64_t bits = sweep->frontier[first / 64];
        bits &= first < range->first ? UINT64_MAX << range->first % 64 : UINT64_MAX;
        bits &= range->end - first < 64 ? ~(UINT64_MAX << range->end % 64) : UINT64_MAX;
        for (; bits; bits &= bits - 1)
            rows[count++] = (GeVertex)first + (GeVertex)__builtin_ctzll(bits);
        if (count >= BATCH || first + 64 >= range->end) {
            set_ends(&children, rows, count, *bitmap);
            count = 0;
        }
    }
}

/* Unites and empties the threads' bitmaps, and reaches the replicas in them that are deeper. */
GE_CLONED static void collect(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    Sweep *sweep = context;
    const LevelGraph graph = *sweep->graph;
    const size_t count = (range->end - range->first + 63) / 64;
    uint64_t words[REPLICA_GRAIN / 64] = {0};
    for (uint32_t thread = 0, threads = ge_max_threads(subgraph); thread < threads; thread++) {
        if (!sweep->bitmaps[thread])
            continue;
        uint64_t *bitmap = sweep->bitmaps[thread] + range->first / 64;
        for (size_t i = 0; i < count; i++)
            words[i] |= bitmap[i];
        memset(bitmap, 0, count * sizeof *bitmap);
    }
    Expansion expansion = {0};
    for (size_t i = 0, first = range->first; i < count; i++, first += 64) {
        if (words[i])
            words[i] &= open_replicas(&graph, first, sweep->depth);
        reach(&graph, first, words[i], sweep->depth, &expansion);
    }
    record(sweep, range, words, expansion);
}

Expansion sweep_push(const LevelGraph *graph, const GeSet *frontier, uint32_t depth,
                     const GeSet *next, uint64_t ***bitmaps)
{
    GeSubgraph *subgraph = graph->subgraph;
    if (!*bitmaps)
        *bitmaps = ge_alloc(subgraph, ge_max_threads(subgraph), sizeof **bitmaps);
    Sweep sweep = {graph, frontier->bits, depth, next, .bitmaps = *bitmaps};
    const size_t count = subgraph->vertex_count;
    ge_for(subgraph, &(GeLoop){.end = count, .grain = ARC_GRAIN, .edges = &graph->children}, push,
           &sweep);
    ge_for(subgraph, &(GeLoop){.end = count, .grain = REPLICA_GRAIN}, collect, &sweep);
    return sweep.found;
}

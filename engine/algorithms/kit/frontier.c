/*
 * These loops are bound by cache misses and mispredicted branches, so they work in batches: first
 * only loads, which can overlap, and then selection by arithmetic in place of a test.
 */
#include "engine/algorithms/kit/frontier.h"

#include <string.h>

enum { SHORT_ROW = 4, BATCH = 512 };

uint64_t frontier_arcs(const LevelGraph *graph, GeVertices frontier)
{
    const GeEdges out = graph->children;
    uint64_t arcs = 0;
    for (uint32_t i = 0; i < frontier.count; i++) {
        arcs += ge_local_degree(&out, frontier.vertices[i]);
        __builtin_prefetch(&out.vertices[out.offsets[frontier.vertices[i]]]);
    }
    return arcs;
}

/* Gives `depth` to those of a batch of arcs' ends that are deeper, and appends them to `next`. */
GE_CLONED static void reach(const LevelGraph *graph, const GeVertex *ends, size_t count,
                            uint32_t depth, GeVertex *next, Expansion *expansion)
{
    const GeEdge *offsets = graph->children.offsets;
    uint32_t *depths = graph->depths;
    bool deeper[BATCH + SHORT_ROW];
    for (size_t i = 0; i < count; i++)
        deeper[i] = depths[ends[i]] > depth;
    GeVertex candidates[BATCH + SHORT_ROW];
    size_t listed = 0;
    for (size_t i = 0; i < count; i++) {
        candidates[listed] = ends[i];
        listed += deeper[i];
    }
    next += expansion->reached;
    size_t found = 0;
    size_t fresh = 0;
    for (size_t i = 0; i < listed; i++) {
        const GeVertex v = next[found] = candidates[i];
        __builtin_prefetch(&offsets[v]);
        found += depths[v] > depth;
        fresh += depths[v] == GE_NONE;
        depths[v] = depth;
    }
    const GeVertex inner_count = graph->subgraph->inner_count;
    size_t shared = 0;
    for (size_t i = 0; i < found; i++) {
        candidates[shared] = next[i];
        shared += next[i] >= inner_count;
    }
    ge_set_add_all(&graph->marks, candidates, shared);
    if (graph->touched)
        ge_set_add_all(graph->touched, next, found);
    expansion->reached += (uint32_t)found;
    expansion->repeated += (uint32_t)(found - fresh);
    expansion->any_shared |= shared > 0;
}

/* Loads the start of a long row, after which the processor follows it by itself. */
static inline void prefetch_row(const GeEdges *edges, GeVertex v)
{
    enum { LINE = 16, LINES = 12 };
    const GeEdge first = edges->offsets[v];
    const uint32_t length = ge_local_degree(edges, v);
    for (uint32_t at = LINE; at < length && at < LINES * LINE; at += LINE)
        __builtin_prefetch(edges->vertices + first + at);
}

/* Copies the frontier's rows end to end, so that no later loop depends on their lengths. */
GE_CLONED Expansion frontier_push(const LevelGraph *graph, GeVertices frontier, uint32_t depth,
                                  GeVertex *next)
{
    const GeEdges out = graph->children;
    Expansion expansion = {0};
    GeVertex ends[BATCH + SHORT_ROW];
    size_t count = 0;
    for (size_t i = 0; i < frontier.count; i++) {
        size_t e = out.offsets[frontier.vertices[i]];
        const size_t end = out.offsets[frontier.vertices[i] + 1];
        if (i + 1 < frontier.count)
            prefetch_row(&out, frontier.vertices[i + 1]);
        do {
            memcpy(ends + count, out.vertices + e, SHORT_ROW * sizeof *ends);
            count += end - e < SHORT_ROW ? end - e : SHORT_ROW;
            if (count >= BATCH) {
                reach(graph, ends, count, depth, next, &expansion);
                count = 0;
            }
        } while ((e += SHORT_ROW) < end);
    }
    reach(graph, ends, count, depth, next, &expansion);
    return expansion;
}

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

/* Which of 64 replicas are deeper than `depth`. Starts loading their rows. */
GE_INLINE uint64_t open_rows(const LevelGraph *graph, size_t first, uint32_t depth)
{
    const size_t left = graph->subgraph->vertex_count - first;
    const uint64_t open = left < 64 ? deeper_than(graph->depths + first, left, depth)
                                    : deeper_than(graph->depths + first, 64, depth);
    const GeEdge *ends = graph->parents.offsets + first + 1;
    for (uint64_t rest = open; rest; rest &= rest - 1)
        __builtin_prefetch(graph->parents.vertices + ends[__builtin_ctzll(rest)] - 1);
    return open;
}

/* Takes 64 possible children at a time, and loads the next 64's rows meanwhile. */
GE_CLONED Expansion frontier_pull(const LevelGraph *graph, const GeSet *frontier, uint32_t depth,
                                  const GeSet *next)
{
    const GeEdges parents = graph->parents;
    const uint64_t *bits = frontier->bits;
    const size_t count = graph->subgraph->vertex_count;
    Expansion expansion = {0};
    uint64_t ahead = open_rows(graph, 0, depth);
    for (size_t first = 0; first < count; first += 64) {
        uint64_t open = ahead;
        ahead = first + 64 < count ? open_rows(graph, first + 64, depth) : 0;
        uint64_t found = 0;
        for (; open; open &= open - 1) {
            const size_t bit = (size_t)__builtin_ctzll(open);
            found |= has_parent(&parents, first + bit, bits) << bit;
        }
        ge_set_add_word(next, first, found);
        ge_set_add_word(&graph->marks, first, found);
        if (graph->touched)
            ge_set_add_word(graph->touched, first, found);
        for (; found; found &= found - 1, expansion.reached++) {
            const GeVertex v = (GeVertex)first + (GeVertex)__builtin_ctzll(found);
            expansion.repeated += graph->depths[v] != GE_NONE;
            graph->depths[v] = depth;
            expansion.arcs += ge_local_degree(&graph->children, v);
        }
    }
    return expansion;
}

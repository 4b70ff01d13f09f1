/*
 * These loops are bound by cache misses and mispredicted branches, so they work in batches: first
 * only loads, which can overlap, and then selection by arithmetic in place of a test.
 */
#include "engine/algorithms/kit/frontier.h"

#include "engine/algorithms/kit/prefetch.h"

#include <string.h>

enum { SHORT_ROW = 4, BATCH = 512 };

uint64_t frontier_arcs(const LevelGraph *graph, GeVertices frontier)
{
    const GeEdges out = graph->children;
    const bool short_rows = has_short_rows(graph->subgraph, &out);
    uint64_t arcs = 0;
    for (uint32_t i = 0; i < frontier.count; i++) {
        const GeVertex v = frontier.vertices[i];
        arcs += ge_local_degree(&out, v);
        __builtin_prefetch(&out.vertices[out.offsets[v]]);
        if (short_rows) {
            prefetch_beside(&out.vertices[out.offsets[v]]);
            prefetch_beside(&out.offsets[v]);
            prefetch_beside(&graph->depths[v]);
        }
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
            prefetch_row(&out, frontier.vertices[i + 1], false);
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

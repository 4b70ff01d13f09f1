/* Finds the few edges that need a search, a window at a time, in loops with few branches. */
#pragma once

#include "partition/methods/bne/edge_search.h"

enum { LOOK_AHEAD = 32, WINDOW = 256 };

static inline bool is_heavy(const Placer *placer, PartId part)
{
    const PartGauge *gauges = placer->gauges + (size_t)part * BOUNDED_LOADS;
    return -gauges[EDGE_LOAD].room > placer->tolerated[part] ||
           (placer->mode == BALANCE_FREELY && gauges[REPLICA_LOAD].room < 0);
}

ALWAYS_INLINE PartSet set_of(const PartSets *sets, uint32_t planes, VertexId vertex)
{
    return planes == 1 ? (PartSet){sets->words + vertex, 1} : part_sets_get(sets, vertex);
}

/* Some of a block's edges, and those of them that need a search. */
typedef struct {
    PlacedBlock placed;
    uint64_t seed;
    EdgeId first;
    EdgeId end;
    uint32_t open_count;
    uint16_t open[WINDOW + 2]; /* Offsets from the first. */
} EdgeWindow;

/* Those of the lowest level; or if none is light, the only one; or else none. */
ALWAYS_INLINE uint32_t lightest_of(uint32_t parts, const LightParts *light)
{
    uint32_t lightest = parts & -(uint32_t)!(parts & (parts - 1));
    for (uint32_t level = LIGHT_LEVELS; level-- > 0;) {
        const uint32_t found = parts & light->levels[level];
        lightest = found | (lightest & -(uint32_t)!found);
    }
    return lightest;
}

/* Parts that an edge may take without a search, if any, in one of the planes that its ends share.
 */
ALWAYS_INLINE SharedParts find_obvious(PartSet one, PartSet other, uint32_t planes,
                                       const LightParts *light, uint32_t draw)
{
    if (planes == 1)
        return (SharedParts){0, lightest_of(one.words[0] & other.words[0], light)};
    if (planes > MOST_DENSE_PLANES)
        return (SharedParts){0};
    const uint32_t shared = lanes_planes_shared(one, other);
    const uint32_t plane =
        lane_from(shared | !shared, draw % MOST_DENSE_PLANES * planes / MOST_DENSE_PLANES);
    const uint32_t word = one.words[plane] & other.words[plane];
    return (SharedParts){plane, shared & (shared - 1) ? word & light[plane].levels[0]
                                                      : lightest_of(word, &light[plane])};
}

/* Counts the edges that have only one part to go to, or a light one, or may stay where they are. */
ALWAYS_INLINE void screen_unplaced(const PartSets *sets, uint32_t planes, const LightParts *light,
                                   bool placed_before, EdgeWindow *window, int64_t *counters)
{
    const EdgeBlock edges = window->placed.edges;
    PartTag *parts = window->placed.parts;
    uint32_t open = 0;
    for (EdgeId e = window->first, end = window->end; e < end; e++) {
        part_sets_prefetch(sets, record_other(edges.records[MIN(e + LOOK_AHEAD, edges.count - 1)]));
        const Edge edge = edge_block_ends(&edges, e);
        const PartSet source = set_of(sets, planes, edge.source),
                      target = set_of(sets, planes, edge.target);
        bool settled;
        if (placed_before) {
            const PartId part = parts[e] & ~PINNED;
            settled = part_set_has(source, planes, part) && part_set_has(target, planes, part);
            counters[part * BOUNDED_LOADS + EDGE_LOAD] += settled;
        } else {
            /* Both edges of a mutual pair draw the same. */
            const uint64_t draw = (pair_of(edge.source, edge.target) + window->seed) * GOLDEN_GAMMA;
            const SharedParts fit =
                find_obvious(source, target, planes, light, (uint32_t)(draw >> 54));
            settled = fit.word != 0;
            parts[e] = (PartTag)(fit.plane * PLANE_PARTS +
                                 lane_from(fit.word | !settled, (uint32_t)(draw >> 59)));
            counters[parts[e] * BOUNDED_LOADS + EDGE_LOAD] += settled;
        }
        window->open[open] = (uint16_t)(e - window->first);
        open += !settled;
    }
    window->open_count = open;
}

/* Lists the edges that might move, and starts to load their ends' sets. */
ALWAYS_INLINE void screen_placed(const Placer *placer, EdgeWindow *window)
{
    const EdgeRecord *records = window->placed.edges.records + window->first;
    uint32_t open = 0;
    for (EdgeId e = window->first, end = window->end; e < end; e++) {
        const PartTag tag = window->placed.parts[e];
        const bool pinned = (tag & PINNED) && placer->mode != BALANCE_EDGES_ONLY;
        window->open[open] = (uint16_t)(e - window->first);
        open +=
            !pinned && (placer->mode == PAD ? hash_mix(~window->seed + e) <= placer->padding_odds
                                            : is_heavy(placer, tag & ~PINNED));
    }
    for (uint32_t i = 0; i < open; i++)
        part_sets_prefetch(placer->sets, record_other(records[window->open[i]]));
    window->open_count = open;
}

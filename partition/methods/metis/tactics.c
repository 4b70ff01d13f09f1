/*
 * A mesh or a road network has long, smooth boundaries, which gain from refining at every scale and
 * from long runs of moves. A graph with hubs sheds arcs only when clusters are large, nearly all of
 * it is boundary, and what can be gained there is gained in a few rounds.
 */
#include "partition/methods/metis/tactics.h"

enum { HUB_FACTOR = 16 }; /* A hub has this many times the mean degree. */

static const Tactics without_hubs[] = {
    [EFFORT_FAST] = {3, 40, 1, {1, 0.01, 0.4, 0.6, false}, {2, 0.005, 0.02, 0.1}},
    [EFFORT_NORMAL] = {0.6, 20, 2, {4, 0.002, 0.5, 0.6, false}, {6, 0.001, 0.1, 0.3}},
    [EFFORT_HIGH] = {0.6, 20, 3, {16, 0.001, 0.5, 1, false}, {10, 0.0005, 0.2, 0.6}},
};

static const Tactics with_hubs[] = {
    [EFFORT_FAST] = {3, 40, 1, {1, 0.02, 0.1, 1, false}, {1, 0.005, 0.01, 0.1}},
    [EFFORT_NORMAL] = {3, 40, 1, {2, 0.005, 0.25, 1, false}, {5, 0.005, 0.02, 0.3}},
    [EFFORT_HIGH] = {3, 40, 2, {6, 0.001, 0.4, 1, false}, {5, 0.002, 0.04, 0.3}},
};

const Tactics *tactics_for(const Level *finest, uint32_t effort)
{
    const EdgeId hub_degree = HUB_FACTOR * level_size(finest) / finest->count;
    for (VertexId v = 0; v < finest->count; v++) {
        if (level_degree(finest, v) > hub_degree)
            return &with_hubs[effort];
    }
    return &without_hubs[effort];
}

/*
 * A mesh has long, smooth boundaries, which gain from refining at every scale and from long runs of
 * moves. A road network is so sparse that its best cuts are a few bridges and passes, far apart,
 * which only the first partition can find; so it is coarsened far, and bisected many times. A graph
 * with hubs sheds arcs only when clusters are large, nearly all of it is boundary, and what can be
 * gained there is gained in a few rounds.
 */
#include "partition/methods/metis/tactics.h"

enum {
    HUB_FACTOR = 16,   /* A hub has this many times the mean degree. */
    SPARSE_DEGREE = 3, /* A sparse graph's mean degree is less. */
    SMALL_LEVEL = 1 << 20,
    LARGE_LEVEL = 1 << 24,
};

static const Tactics for_meshes[] = {
    [EFFORT_FAST] = {1, 3, 40, 1, 25, 0.5, {1, 0.01, 0.4, 0.6, false}, {2, 0.005, 0.02, 0.1}},
    [EFFORT_NORMAL] = {1, 0.6, 20, 2, 25, 0.5, {4, 0.002, 0.5, 0.6, false}, {6, 0.001, 0.1, 0.3}},
    [EFFORT_HIGH] = {4, 0.6, 20, 3, 25, 0.5, {16, 0.001, 0.5, 1, false}, {10, 0.0005, 0.2, 0.6}},
};

static const Tactics for_sparse[] = {
    [EFFORT_FAST] = {1, 3, 100, 1, 25, 0.25, {1, 0.01, 0.4, 0.6, false}, {2, 0.005, 0.02, 0.1}},
    [EFFORT_NORMAL] = {1, 1.5, 100, 2, 25, 1, {4, 0.002, 0.5, 0.6, false}, {6, 0.001, 0.1, 0.3}},
    [EFFORT_HIGH] = {4, 1.5, 100, 3, 25, 1, {16, 0.001, 0.5, 1, false}, {10, 0.0005, 0.2, 0.6}},
};

static const Tactics for_hubs[] = {
    [EFFORT_FAST] = {1, 3, 40, 1, 10, 0.5, {1, 0.02, 0.1, 1, false}, {1, 0.005, 0.01, 0.1}},
    [EFFORT_NORMAL] = {1, 3, 40, 1, 10, 0.5, {2, 0.005, 0.25, 1, false}, {5, 0.005, 0.02, 0.3}},
    [EFFORT_HIGH] = {4, 3, 40, 2, 10, 0.5, {6, 0.001, 0.4, 1, false}, {5, 0.002, 0.04, 0.3}},
};

static bool has_hub(const Level *level)
{
    const EdgeId hub_degree = HUB_FACTOR * level_size(level) / level->count;
    for (VertexId v = 0; v < level->count; v++) {
        if (level_degree(level, v) > hub_degree)
            return true;
    }
    return false;
}

Tactics tactics_for(const Level *finest, uint32_t effort)
{
    const bool hubs = has_hub(finest);
    const bool sparse = level_arcs(finest) < (EdgeId)SPARSE_DEGREE * finest->count;
    Tactics tactics = (hubs ? for_hubs : sparse ? for_sparse : for_meshes)[effort];
    if (level_size(finest) >= LARGE_LEVEL)
        tactics.population = MIN(tactics.population, 2);
    /* Such a graph has few large clusters, so its cut varies most with the luck of coarsening. */
    if (hubs && level_size(finest) < SMALL_LEVEL && effort == EFFORT_NORMAL)
        tactics.population = 2;
    return tactics;
}

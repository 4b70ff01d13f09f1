/*
 * Clusters and contracts until the graph is small or stops shrinking. How far clusters may grow at
 * one level follows the mean degree: a dense graph sheds arcs only when clusters are large, while a
 * road network needs refining at every scale.
 */
#include "partition/methods/metis/coarsen.h"

#include "common/hash.h"

enum { GROWTH_PER_DEGREE = 3 };

static bool is_small(const Level *level, const Coarsening *goal)
{
    return level->count <= goal->vertices || level_size(level) <= goal->size;
}

bool metis_coarsen(Hierarchy *hierarchy, const Level *finest, const Coarsening *goal)
{
    *hierarchy = (Hierarchy){.levels = {*finest}};
    for (uint32_t i = 0; i + 1 < MAX_LEVELS && !is_small(&hierarchy->levels[i], goal); i++) {
        const Level *fine = &hierarchy->levels[i];
        const double growth = 1 + GROWTH_PER_DEGREE * (double)level_arcs(fine) / fine->count;
        const int64_t grown = (int64_t)(growth * (double)load_size(fine->total) / fine->count);
        VertexId *parents = NEW(VertexId, fine->count);
        VertexId count = 0;
        const bool ok = parents && metis_cluster(fine, MIN(grown, goal->heaviest),
                                                 hash_with(goal->seed, i), parents, &count);
        if (!ok || count >= fine->count - fine->count / 8) {
            memory_free(parents);
            return ok;
        }
        hierarchy->parents[hierarchy->depth++] = parents;
        if (!metis_contract(fine, parents, count, &hierarchy->levels[i + 1]))
            return false;
    }
    return true;
}

void hierarchy_project(const Hierarchy *hierarchy, PartTag *tags)
{
    /* No parent has a higher number than its child, so going down overwrites nothing unread. */
    const VertexId *parents = hierarchy->parents[hierarchy->depth - 1];
    for (VertexId v = hierarchy->levels[hierarchy->depth - 1].count; v-- > 0;)
        tags[v] = tags[parents[v]];
}

void hierarchy_pop(Hierarchy *hierarchy)
{
    level_release(&hierarchy->levels[hierarchy->depth--]);
    memory_free(hierarchy->parents[hierarchy->depth]);
}

void hierarchy_free(Hierarchy *hierarchy)
{
    while (hierarchy->depth > 0)
        hierarchy_pop(hierarchy);
}

/* Clusters and contracts until the graph is small or stops shrinking. */
#include "partition/methods/metis/coarsen.h"

#include "common/hash.h"

enum { LEAST_GROWTH = 4 };

static bool is_small(const Level *level, const Coarsening *goal)
{
    return level->count <= goal->vertices || level_size(level) <= goal->size;
}

bool metis_coarsen(Hierarchy *hierarchy, const Level *finest, const Coarsening *goal)
{
    *hierarchy = (Hierarchy){.levels = {*finest}};
    for (uint32_t i = 0; i + 1 < MAX_LEVELS && !is_small(&hierarchy->levels[i], goal); i++) {
        const Level *fine = &hierarchy->levels[i];
        const double growth =
            MAX(1 + goal->growth * (double)level_arcs(fine) / fine->count, LEAST_GROWTH);
        const Load grown = (Load)(growth * (double)level_total_load(fine) / fine->count);
        VertexId *parents = NEW(VertexId, fine->count);
        VertexId count = 0;
        const bool ok = parents && metis_cluster(fine, goal->groups, MIN(grown, goal->heaviest),
                                                 hash_with(goal->seed, i), parents, &count);
        if (!ok || count >= fine->count - fine->count / 8) {
            memory_free(parents);
            return ok;
        }
        hierarchy->parents[hierarchy->depth++] = parents;
        for (VertexId v = 0; goal->groups && v < fine->count; v++)
            goal->groups[parents[v]] = goal->groups[v];
        if (!metis_contract(fine, parents, count, &hierarchy->levels[i + 1]) || metis_cancelled())
            return false;
    }
    return true;
}

void hierarchy_project(const Hierarchy *hierarchy, PartTag *owners, uint8_t *marks)
{
    /* No parent has a higher number than its child, so going down overwrites nothing unread. */
    const VertexId *parents = hierarchy->parents[hierarchy->depth - 1];
    for (VertexId v = hierarchy->levels[hierarchy->depth - 1].count; v-- > 0;) {
        owners[v] = owners[parents[v]];
        if (marks)
            marks[v] = marks[parents[v]];
    }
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

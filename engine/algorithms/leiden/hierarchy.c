#include "engine/algorithms/leiden/hierarchy.h"

void hierarchy_ascend(Hierarchy *hierarchy, NodeId *parents, uint32_t count)
{
    hierarchy->levels[hierarchy->height].parents = parents;
    hierarchy->levels[hierarchy->height++].count = count;
}

void hierarchy_name_top(Hierarchy *hierarchy, const LeidenLevel *top)
{
    GeSubgraph *subgraph = top->halo.subgraph;
    hierarchy->names = ge_resize(subgraph, hierarchy->names, top->count, sizeof(Representative));
    if (hierarchy->names)
        memcpy(hierarchy->names, top->representatives, top->count * sizeof(Representative));
    halo_reset(&hierarchy->parents, subgraph, top->count);
}

/* Turns the parents of the level below into slots of `names`. */
void hierarchy_find_parents(Hierarchy *hierarchy)
{
    Halo *halo = &hierarchy->parents;
    NodeId *parents = hierarchy->levels[hierarchy->height - 1].parents;
    for (NodeSlot v = 0; v < hierarchy->levels[hierarchy->height - 1].count; v++)
        parents[v] = halo_slot(halo, parents[v]);
    hierarchy->names =
        ge_resize(halo->subgraph, hierarchy->names, halo_slot_count(halo), sizeof(Representative));
    halo_subscribe(halo);
}

bool hierarchy_descend(Hierarchy *hierarchy)
{
    Halo *halo = &hierarchy->parents;
    NodeId *parents = hierarchy->levels[--hierarchy->height].parents;
    const uint32_t count = hierarchy->levels[hierarchy->height].count;
    halo_receive_at_ghosts(halo, hierarchy->names, sizeof(Representative));
    Representative *names = ge_resize(halo->subgraph, NULL, count, sizeof *names);
    if (!names)
        return false;
    for (NodeSlot v = 0; v < count; v++)
        names[v] = hierarchy->names[parents[v]];
    ge_release(halo->subgraph, parents);
    ge_release(halo->subgraph, hierarchy->names);
    hierarchy->names = names;
    halo_reset(halo, halo->subgraph, count);
    return true;
}

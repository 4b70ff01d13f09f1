#include "engine/algorithms/leiden/communities.h"

void communities_start(Communities *communities, const LeidenLevel *level)
{
    GeSubgraph *subgraph = level->halo.subgraph;
    const size_t slots = halo_slot_count(&level->halo);
    communities->moved = ge_resize(subgraph, communities->moved, level->count, sizeof(bool));
    communities->slots = ge_resize(subgraph, communities->slots, slots, sizeof(NodeSlot));
    communities->active = ge_resize(subgraph, communities->active, slots, sizeof(bool));
    if (!communities->moved || !communities->slots || !communities->active)
        return;
    memset(communities->moved, true, level->count);
    memset(communities->active, true, slots);
    halo_reset(&communities->halo, subgraph, level->count);
    halo_slots(&communities->halo, communities->labels, level->count, communities->slots);
}

void communities_send_labels(const Communities *communities, const LeidenLevel *level)
{
    halo_send_changes(&level->halo, communities->labels, communities->moved);
    memset(communities->moved, false, level->count);
}

void communities_receive_labels(Communities *communities, const LeidenLevel *level)
{
    halo_receive_changes(&level->halo, &communities->halo, communities->slots);
}

static void drop_unused(Communities *communities, const LeidenLevel *level)
{
    GeSubgraph *subgraph = level->halo.subgraph;
    Halo old = communities->halo;
    const size_t count = halo_slot_count(&old);
    NodeSlot *renamed = ge_scratch(subgraph, count, sizeof *renamed);
    if (!renamed)
        return;
    NodeSlot *slots = communities->slots;
    const size_t nodes = halo_slot_count(&level->halo);
    memset(renamed, 0, count * sizeof *renamed);
    for (size_t v = 0; v < nodes; v++)
        renamed[slots[v]] = true;
    communities->halo = (Halo){0};
    halo_reset(&communities->halo, subgraph, level->count);
    for (NodeSlot c = 0; c < count; c++)
        renamed[c] = renamed[c] ? halo_slot(&communities->halo, halo_node(&old, c)) : 0;
    for (size_t v = 0; v < nodes; v++)
        slots[v] = renamed[slots[v]];
    halo_free(&old);
}

void communities_subscribe(Communities *communities, const LeidenLevel *level, bool compact)
{
    if (compact && communities->halo.ghosts.count)
        drop_unused(communities, level);
    halo_subscribe(&communities->halo);
}

bool communities_sum_weights(Communities *communities, const LeidenLevel *level)
{
    const size_t count = halo_slot_count(&communities->halo);
    double *totals = communities->totals =
        ge_resize(level->halo.subgraph, communities->totals, count, sizeof *totals);
    if (!totals)
        return false;
    memset(totals, 0, count * sizeof *totals);
    for (NodeSlot v = 0; v < level->count; v++)
        totals[communities->slots[v]] += level->weights[v];
    return true;
}

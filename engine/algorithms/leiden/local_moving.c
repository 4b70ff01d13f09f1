#include "engine/algorithms/leiden/local_moving.h"

enum {
    SLICES = 8,
    MANY_ARCS = 1 << 22, /* From here on, a level's nodes are cut into fewer slices. */
    FEWER_SLICES = 4,
    SLICES_PER_COMPACTION = 4,
};

static uint32_t slice_count(const LevelTotals *totals)
{
    return !totals->crosses_parts ? 1 : totals->arcs < MANY_ARCS ? SLICES : FEWER_SLICES;
}

static RoundStep first_step(const LevelTotals *totals)
{
    return totals->crosses_parts ? SHARE_LABELS : MOVE;
}

LocalMoving local_moving_start(LevelTotals totals, uint32_t gain_reduction)
{
    return (LocalMoving){totals, gain_reduction, .step = first_step(&totals)};
}

static void move(const LocalMoving *moving, const LeidenLevel *level, Communities *communities,
                 MoveRule rule)
{
    GeSubgraph *subgraph = level->halo.subgraph;
    if (!moving->totals.crosses_parts && !communities_sum_weights(communities, level))
        return;
    memset(communities->active + level->count, false, level->halo.ghosts.count);
    ge_reduce_f64(subgraph, moving->gain_reduction,
                  move_nodes(subgraph, level, communities, rule, moving->slice,
                             slice_count(&moving->totals)));
    halo_send_to_owners(&level->halo, communities->active, sizeof(bool));
}

void local_moving_compute(const LocalMoving *moving, const LeidenLevel *level,
                          Communities *communities, MoveRule rule)
{
    const bool first_round = moving->sweep == 0 && moving->slice == 0;
    switch (moving->step) {
    case SHARE_LABELS:
        communities_send_labels(communities, level);
        break;
    case FIND_COMMUNITIES:
        communities_subscribe(communities, level,
                              !first_round && moving->slice % SLICES_PER_COMPACTION == 0);
        break;
    case SUM_TOTALS:
        if (communities_sum_weights(communities, level))
            halo_send_to_owners(&communities->halo, communities->totals, sizeof(double));
        break;
    case SHARE_TOTALS:
        halo_send_to_ghosts(&communities->halo, communities->totals, sizeof(double));
        break;
    case MOVE:
        move(moving, level, communities, rule);
        break;
    }
}

/* Returns whether it was the last. */
static bool end_round(LocalMoving *moving, const GeSubgraph *subgraph, const Effort *effort)
{
    const double weight = moving->totals.weight;
    moving->gain += weight > 0 ? 2 * ge_reduced_f64(subgraph, moving->gain_reduction) / weight : 0;
    moving->step = first_step(&moving->totals);
    if (++moving->slice < slice_count(&moving->totals))
        return false;
    const bool last = effort_ends_level(effort, ++moving->sweep, moving->gain, moving->gain_before);
    moving->slice = 0;
    moving->gain_before = moving->gain;
    moving->gain = 0;
    return last;
}

bool local_moving_apply(LocalMoving *moving, const LeidenLevel *level, Communities *communities,
                        const Effort *effort)
{
    switch (moving->step) {
    case SHARE_LABELS:
        communities_receive_labels(communities, level);
        break;
    case FIND_COMMUNITIES:
        halo_accept(&communities->halo);
        break;
    case SUM_TOTALS:
        halo_sum_at_owners(&communities->halo, communities->totals);
        break;
    case SHARE_TOTALS:
        halo_receive_at_ghosts(&communities->halo, communities->totals, sizeof(double));
        break;
    case MOVE:
        halo_flag_at_owners(&level->halo, communities->active);
        return end_round(moving, level->halo.subgraph, effort);
    }
    moving->step++;
    return false;
}

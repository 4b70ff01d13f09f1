/*
 * Makes the parts of a finished vertex-cut connected. On the graph of its replicas, metis's repair
 * applies as it is: stray pieces go to their neighbours, and balance is then restored. The graph is
 * rebuilt and balanced again until both bounds hold, or that stops helping.
 *
 * If a bound is then missed, it starts again, and first joins the large pieces by corridors.
 * Connected parts may have no way to keep both bounds, as when a few bridges join a dense region to
 * a sparse one. The edges then come first. The repair only shifts boundaries, so as a last resort
 * metis partitions the graph afresh, which can put more parts behind a bridge.
 */
#include "partition/driver/connect.h"
#include "partition/driver/kinds.h"
#include "partition/methods/metis/connect.h"
#include "partition/methods/metis/metis.h"

enum { ROUNDS = 12 };

constexpr double MARGIN = 0.85; /* The share of the allowed imbalance that a round aims for. */

typedef struct {
    uint32_t patience; /* Rounds that hardly lower the excess, after which it ends. */
    double hopeless;   /* The excess, as a share of the edges, that counts so in the first round. */
    bool edges_only;
} RepairSchedule;

static const RepairSchedule briefly = {1, 0.001, false};
static const RepairSchedule patiently = {2, 1, false};
static const RepairSchedule for_edges = {2, 1, true};

typedef struct {
    const Graph *graph;
    const Settings *settings;
    PartTag *trial;

    /* The best connected partition so far. */
    PartTag *edge_parts;
    uint64_t excess[WEIGHTS];
    PartId split_parts;
} Connecting;

static uint64_t excess_under(RepairSchedule schedule, const uint64_t *excess)
{
    return excess[WEIGHT_EDGES] + (schedule.edges_only ? 0 : excess[WEIGHT_VERTICES]);
}

/* Also takes the weights that are not to be balanced off the replicas. */
static Settings settings_for_metis(const Connecting *state, const ReplicaGraph *replicas,
                                   bool edges_only)
{
    Settings aim = *state->settings;
    aim.balance = BALANCE_VERTICES;
    aim.imbalance = 1 + MARGIN * (aim.imbalance - 1);
    for (size_t replica = 0; edges_only && replica < replicas->graph.vertex_count; replica++)
        replicas->weights[WEIGHTS * replica + WEIGHT_VERTICES] = 0;
    return aim;
}

static void follow_replicas(const Connecting *state, const ReplicaGraph *replicas)
{
    for (EdgeId e = 0; e < state->graph->edge_count; e++)
        state->trial[e] = replicas->owners[replicas->ends[e].source];
}

/* Repairs the partition that the replicas are of, into `trial`, and makes them that one's. */
static bool repair(const Connecting *state, ReplicaGraph *replicas, bool edges_only, uint32_t round,
                   PartId *split_parts)
{
    Settings aim = settings_for_metis(state, replicas, edges_only);
    aim.seed = hash_with(aim.seed, round);
    if (!metis_connect(&replicas->graph, &aim, replicas->owners, split_parts))
        return false;
    follow_replicas(state, replicas);
    arena_free(&replicas->arena);
    return build_replica_graph(replicas, state->graph, state->settings, state->trial);
}

/* Into `trial`. */
static bool partition_afresh(const Connecting *state, Error *error)
{
    ReplicaGraph replicas;
    bool ok = build_replica_graph(&replicas, state->graph, state->settings, state->edge_parts);
    if (ok) {
        const Settings aim = settings_for_metis(state, &replicas, true);
        ok = metis_partition(&replicas.graph, &aim, replicas.owners, error);
    }
    if (ok)
        follow_replicas(state, &replicas);
    arena_free(&replicas.arena);
    return ok;
}

static bool repair_in_rounds(Connecting *state, const PartTag *start, RepairSchedule schedule)
{
    const Graph *graph = state->graph;
    ReplicaGraph replicas;
    bool ok = build_replica_graph(&replicas, graph, state->settings, start);
    uint64_t least = 1 + (uint64_t)(schedule.hopeless * (double)graph->edge_count);
    for (uint32_t round = 0, idle = 0;
         ok && least > 0 && idle < schedule.patience && round < ROUNDS; round++) {
        PartId split_parts = 0;
        ok = repair(state, &replicas, schedule.edges_only, round, &split_parts);
        const uint64_t excess = excess_under(schedule, replicas.excess);
        idle = excess < least - least / 8 ? 0 : idle + 1;
        least = MIN(least, excess);
        if (ok && excess < excess_under(schedule, state->excess)) {
            memcpy(state->edge_parts, state->trial, graph->edge_count * sizeof *state->trial);
            memcpy(state->excess, replicas.excess, sizeof state->excess);
            state->split_parts = split_parts;
        }
    }
    arena_free(&replicas.arena);
    return ok;
}

static bool repair_by_every_means(Connecting *state, PartTag *original, Error *error)
{
    if (!repair_in_rounds(state, original, briefly))
        return false;
    if (excess_under(patiently, state->excess) > 0 &&
        (!add_corridors(state->graph, state->settings->parts, original) ||
         !repair_in_rounds(state, original, patiently)))
        return false;
    if (state->excess[WEIGHT_EDGES] > 0 && !repair_in_rounds(state, state->edge_parts, for_edges))
        return false;
    return state->excess[WEIGHT_EDGES] == 0 ||
           (partition_afresh(state, error) && repair_in_rounds(state, state->trial, for_edges));
}

bool connect_edge_parts(const Graph *graph, const Settings *settings, PartTag *edge_parts,
                        Error *error)
{
    if (graph->edge_count == 0)
        return true;
    Connecting state = {graph, settings, NEW(PartTag, graph->edge_count),
                        .excess = {[WEIGHT_EDGES] = UINT64_MAX}};
    state.edge_parts = edge_parts;
    PartTag *original = NEW(PartTag, graph->edge_count);
    bool ok = state.trial && original;
    if (ok) {
        memcpy(original, edge_parts, graph->edge_count * sizeof *original);
        ok = repair_by_every_means(&state, original, error);
    }
    memory_free(state.trial);
    memory_free(original);
    if (ok)
        connect_warn_of_split_parts(state.split_parts);
    return ok || (context_check(error) && FAIL_MEMORY(error));
}

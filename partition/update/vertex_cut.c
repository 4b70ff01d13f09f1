/*
 * Local search on a vertex-cut. A pass takes the nodes in batches. Threads find the few in a batch
 * that have a move worth making, and one thread then weighs those again, in order, and moves them.
 * Batches depend on the graph alone, so the result does too.
 *
 * Early passes accept a move that is worse by a random amount, which falls to nothing by the last,
 * as in annealing.
 */
#include "common/parallel.h"
#include "partition/update/replica_moves.h"

constexpr double NOISE = 0.3; /* In replicas. */

enum {
    RANGE = 256, /* Nodes that a thread takes at a time. */
    MOST_RANGES = 32,
    FEWEST_BATCHES = 16,
    HUB_EDGES = 1024, /* A node with more is left to the one thread that has room for it. */
    LOOK_AHEAD = 4,
};

/* The nodes of one range that may have a move. */
typedef struct {
    uint32_t count;
    uint32_t nodes[RANGE];
} Candidates;

typedef struct {
    MoveRules rules;
    MoveSearch *searches[MOST_RANGES]; /* Per thread. The first has room for any node. */
    uint32_t threads;
    uint32_t passes;
    uint32_t first_node; /* Of the batch. */
    Candidates *candidates;
} VertexCutRefiner;

static uint32_t loose_degree(const LooseGraph *graph, uint32_t node)
{
    return graph->starts[node + 1] - graph->starts[node];
}

/* These are inlined by force, since GCC drops a call that does nothing but prefetch. */
ALWAYS_INLINE void prefetch_neighbours(const ReplicaTable *table, uint32_t node)
{
    const LooseGraph *graph = &table->graph;
    for (uint32_t i = graph->starts[node]; i < graph->starts[node + 1]; i++) {
        __builtin_prefetch(&graph->edges[graph->incidences[i].edge].part);
        __builtin_prefetch(&table->nodes[graph->incidences[i].neighbour]);
    }
}

ALWAYS_INLINE void prefetch_replicas(const ReplicaTable *table, uint32_t node)
{
    const Replica *replicas = table->replicas + table->nodes[node].first;
    const uint32_t count = table->nodes[node].count;
    __builtin_prefetch(replicas);
    __builtin_prefetch(replicas + count / 2);
    __builtin_prefetch(replicas + count);
}

/* In two stages, since where a neighbour's replicas lie must itself be fetched first. */
ALWAYS_INLINE void prefetch_ahead(const ReplicaTable *table, const Candidates *candidates,
                                  uint32_t i)
{
    const LooseGraph *graph = &table->graph;
    if (i + 2 * LOOK_AHEAD < candidates->count)
        prefetch_neighbours(table, candidates->nodes[i + 2 * LOOK_AHEAD]);
    if (i + LOOK_AHEAD >= candidates->count)
        return;
    const uint32_t node = candidates->nodes[i + LOOK_AHEAD];
    for (uint32_t arc = graph->starts[node]; arc < graph->starts[node + 1]; arc++)
        prefetch_replicas(table, graph->incidences[arc].neighbour);
}

static void find_candidates(void *argument, size_t first, size_t end)
{
    const VertexCutRefiner *refiner = argument;
    const ReplicaTable *table = &refiner->rules.table;
    MoveSearch *search = refiner->searches[parallel_thread()];
    Candidates movable = {0};
    for (size_t i = first; i < end; i++) {
        movable.nodes[movable.count] = refiner->first_node + (uint32_t)i;
        movable.count += node_is_movable(&refiner->rules, movable.nodes[movable.count]);
    }
    Candidates *found = &refiner->candidates[first / RANGE];
    found->count = 0;
    for (uint32_t i = 0; i < movable.count; i++) {
        prefetch_ahead(table, &movable, i);
        const uint32_t node = found->nodes[found->count] = movable.nodes[i];
        found->count +=
            loose_degree(&table->graph, node) > HUB_EDGES || node_has_move(search, node);
    }
}

static void refine_batch(VertexCutRefiner *refiner, uint32_t nodes)
{
    parallel_run((Loop){nodes, RANGE, .threads = refiner->threads}, find_candidates, refiner);
    for (uint32_t range = 0; range * RANGE < nodes; range++) {
        const Candidates *found = &refiner->candidates[range];
        for (uint32_t i = 0; i < found->count; i++) {
            prefetch_ahead(&refiner->rules.table, found, i);
            node_make_moves(refiner->searches[0], found->nodes[i]);
        }
    }
}

static void make_pass(void *context, bool all)
{
    VertexCutRefiner *refiner = context;
    MoveRules *rules = &refiner->rules;
    rules->all = all;
    rules->seed = hash_mix(rules->seed + 1);
    rules->noise =
        all ? NOISE * (1 - ++refiner->passes / (double)rules->table.update->effort.passes) : 0;
    move_rules_look_for_room(rules);
    const uint32_t count = rules->table.graph.node_count;
    const uint32_t batch = MIN(1 + count / FEWEST_BATCHES, RANGE * MOST_RANGES);
    for (refiner->first_node = 0; refiner->first_node < count; refiner->first_node += batch)
        refine_batch(refiner, MIN(batch, count - refiner->first_node));
}

/* As nodes. An edge past the last is taken for the last. */
static Edge ends_of(const LooseGraph *graph, uint32_t e)
{
    const Edge edge = graph->edges[MIN(e, graph->edge_count - 1)].edge;
    return (Edge){graph->nodes[edge.source], graph->nodes[edge.target]};
}

/* Edges that have a placed end go first, so that new vertices gather round old ones. */
static void place_new_edges(VertexCutRefiner *refiner)
{
    const ReplicaTable *table = &refiner->rules.table;
    const LooseGraph *graph = &table->graph;
    Update *update = table->update;
    for (uint32_t least = 2; update->edge_loads.unplaced > 0; least--) {
        (void)loads_review(&update->edge_loads);
        (void)loads_review(&update->vertex_loads);
        move_rules_look_for_room(&refiner->rules);
        for (uint32_t e = 0; e < graph->edge_count && graph->edges[e].origin == NO_PART; e++) {
            if (graph->edges[e].part != NO_PART)
                continue;
            const Edge soon = ends_of(graph, e + LOOK_AHEAD), ends = ends_of(graph, e);
            prefetch_replicas(table, soon.source);
            prefetch_replicas(table, soon.target);
            if ((uint32_t)(table->nodes[ends.source].count > 0) +
                    (table->nodes[ends.target].count > 0) >=
                least)
                node_place_edge(refiner->searches[0], ends.source, (Incidence){e, ends.target});
        }
    }
}

static bool create_searches(VertexCutRefiner *refiner, Error *error)
{
    ReplicaTable *table = &refiner->rules.table;
    Update *update = table->update;
    const PartId parts = update->old.part_count;
    refiner->threads = MIN(parallel_available(), MOST_RANGES);
    const uint64_t bytes = move_search_bytes(parts, table->most_edges) +
                           (refiner->threads - 1) * move_search_bytes(parts, HUB_EDGES);
    if (!pool_make_room(&update->pool, bytes, 0, "refine the parts", error))
        return false;
    Arena *arena = &table->graph.arena;
    for (uint32_t i = 0; i < refiner->threads; i++)
        refiner->searches[i] =
            move_search_create(&refiner->rules, i ? HUB_EDGES : table->most_edges, arena);
    refiner->candidates = ARENA_NEW(arena, Candidates, MOST_RANGES);
    return !arena->failed || FAIL_MEMORY(error);
}

bool refine_vertex_cut(Update *update, Refinement refinement, Error *error)
{
    VertexCutRefiner refiner = {.rules = {.table.update = update, .seed = update->old.id}};
    bool ok = replica_table_build(&refiner.rules.table, error) && create_searches(&refiner, error);
    if (ok) {
        place_new_edges(&refiner);
        ok = make_passes(update, refinement, make_pass, &refiner, error);
    }
    arena_free(&refiner.rules.table.graph.arena);
    return ok;
}

#include "partition/update/replica_table.h"

#include <math.h>

constexpr double DEGREE_DISCOUNT = 0.3; /* What a leaf's replica costs more than a hub's. */

enum { LOOK_AHEAD = 32 };

static Replica *find_replica(const ReplicaTable *table, uint32_t node, PartId part)
{
    Replica *replicas = table->replicas + table->nodes[node].first;
    for (uint32_t i = 0, count = table->nodes[node].count; i < count; i++) {
        if (replicas[i].part == part)
            return &replicas[i];
    }
    return NULL;
}

static void join(const ReplicaTable *table, uint32_t node, PartId part)
{
    Replica *replica = find_replica(table, node, part);
    if (!replica) {
        Node *own = &table->nodes[node];
        replica = &table->replicas[own->first + own->count++];
        *replica = (Replica){.part = (PartTag)part};
        table->update->vertex_loads.parts[part].size++;
    }
    replica->loose++;
}

static void leave(const ReplicaTable *table, uint32_t node, PartId part)
{
    Replica *replica = find_replica(table, node, part);
    if (!replica || --replica->loose > 0 || replica->fixed)
        return;
    Node *own = &table->nodes[node];
    *replica = table->replicas[own->first + --own->count];
    table->update->vertex_loads.parts[part].size--;
}

void replica_table_move(const ReplicaTable *table, uint32_t node, Incidence incidence, PartId part)
{
    LooseEdge *edge = &table->graph.edges[incidence.edge];
    leave(table, node, edge->part);
    join(table, node, part);
    if (incidence.neighbour != node) {
        leave(table, incidence.neighbour, edge->part);
        join(table, incidence.neighbour, part);
    }
    set_part(table->update, edge, part);
}

/* Counts each node's fixed replicas, or once it has room for them, lists them too. */
static bool scan_fixed_replicas(const ReplicaTable *table, Error *error)
{
    Update *update = table->update;
    Chunk chunk = chunk_of_thread(&update->pool);
    for (PartId part = 0; part < update->old.part_count; part++) {
        for (BlockRange range = {.bin = part};
             store_next(update->replicas, &range, false, &chunk);) {
            uint64_t *nodes = chunk.columns[0];
            size_t count = 0;
            for (size_t i = 0; i < chunk.count; i++) {
                __builtin_prefetch(
                    &table->graph.nodes[pair_first(nodes[MIN(i + LOOK_AHEAD, chunk.count - 1)])]);
                nodes[count] = table->graph.nodes[pair_first(nodes[i])];
                count += nodes[count] != NO_VERTEX;
            }
            for (size_t i = 0; i < count; i++) {
                __builtin_prefetch(&table->nodes[nodes[MIN(i + LOOK_AHEAD, count - 1)]], 1);
                Node *node = &table->nodes[nodes[i]];
                if (table->replicas)
                    table->replicas[node->first + node->count] = (Replica){(PartTag)part, true, 0};
                node->count++;
            }
        }
    }
    return pool_ok(&update->pool, error);
}

static bool allocate(ReplicaTable *table, Error *error)
{
    Update *update = table->update;
    LooseGraph *graph = &table->graph;
    const PartId parts = update->old.part_count;
    table->nodes = ARENA_NEW(&graph->arena, Node, graph->node_count);
    if (!table->nodes)
        return FAIL_MEMORY(error);
    if (!scan_fixed_replicas(table, error))
        return false;
    uint64_t room = 0;
    for (uint32_t n = 0; n < graph->node_count; n++) {
        const uint32_t edges = graph->starts[n + 1] - graph->starts[n];
        const uint32_t replicas = MIN(table->nodes[n].count + edges, parts);
        const float degree = (float)update->held.facts[FACT_DEGREE][graph->vertices[n]];
        table->nodes[n] = (Node){room, 0, 1 + (float)DEGREE_DISCOUNT / sqrtf(degree)};
        room += replicas;
        table->most_edges = MAX(table->most_edges, edges);
    }
    if (!pool_make_room(&update->pool, room * sizeof(Replica), 0, "refine the parts", error))
        return false;
    table->replicas = ARENA_NEW(&graph->arena, Replica, room);
    return !graph->arena.failed || FAIL_MEMORY(error);
}

static void count_loads(const ReplicaTable *table)
{
    Update *update = table->update;
    const LooseGraph *graph = &table->graph;
    for (PartId part = 0; part < update->old.part_count; part++)
        update->vertex_loads.parts[part].size = (int64_t)update->replicas->bins[part].count;
    for (uint32_t node = 0; node < graph->node_count; node++) {
        for (uint32_t i = graph->starts[node]; i < graph->starts[node + 1]; i++) {
            const uint32_t soon = MIN(i + LOOK_AHEAD, graph->starts[graph->node_count] - 1);
            __builtin_prefetch(&graph->edges[graph->incidences[soon].edge].part);
            const PartId part = graph->edges[graph->incidences[i].edge].part;
            if (part != NO_PART)
                join(table, node, part);
        }
    }
}

bool replica_table_build(ReplicaTable *table, Error *error)
{
    if (!loose_graph_build(&table->graph, table->update, sizeof(Node), error) ||
        !allocate(table, error) || !scan_fixed_replicas(table, error))
        return false;
    count_loads(table);
    return true;
}

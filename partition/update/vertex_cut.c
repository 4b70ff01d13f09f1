/*
 * Local search on a vertex-cut. A move takes the loose edges of one replica to one other part. It
 * removes that replica, and each of its neighbours' that has no other edge there; it adds those
 * that the other part lacks. A new edge is placed by the same rule, as a move from nowhere.
 *
 * Most moves neither add nor remove a replica. To guide those, a replica of a vertex of high degree
 * counts for a little less, since more edges may come to share it. And early passes accept a
 * move that is worse by a random amount, which falls to nothing by the last, as in annealing.
 */
#include "partition/update/replica_table.h"

#include <math.h>
#include <stdlib.h>

/* All in replicas. */
#define MOVE_COST 0.03 /* For each old edge that is away from its old part. */
#define NOISE 0.3
#define LEAST_GAIN 1e-3

enum { LOOK_AHEAD = 8 };

/* What one part has to offer the move being weighed. */
typedef struct {
    float saving; /* The cost of the replicas that it has, and of the edges that would be back. */
    uint32_t replicas;
    bool listed;
    bool holds_first; /* Of the ends: the node whose edges they are. */
} Offer;

typedef struct {
    ReplicaTable table;

    Offer *offers; /* Per part; zero between moves. */
    PartTag *offered;
    uint32_t offer_count;
    PartId lightest[2]; /* By edges and by replicas, when last looked for. */
    uint32_t until_look;
    Random random;
    double noise;
    uint32_t passes;

    uint32_t *group_ends; /* Per part; zero between nodes. */
    Incidence *grouped;   /* A node's incidences, by part. */
    Replica *visited;     /* Its replicas when it was reached. */
} VertexCutRefiner;

static Offer *offer_of(VertexCutRefiner *refiner, PartId part)
{
    Offer *offer = &refiner->offers[part];
    refiner->offered[refiner->offer_count] = (PartTag)part;
    refiner->offer_count += !offer->listed;
    offer->listed = true;
    return offer;
}

/* Some edges leaving one part, summed over their distinct ends. */
typedef struct {
    PartId from;
    uint32_t edges;
    uint32_t ends;
    double ends_cost;
    uint32_t freed; /* The replicas that `from` would lose. */
    double freed_cost;
    double scattered_cost; /* Of the neighbours that share no other part with the first end. */
} Departure;

/* Counts a node that has `edges` of the departing ones. */
static void count_end(VertexCutRefiner *refiner, Departure *departure, uint32_t node,
                      uint32_t edges)
{
    const Node own = refiner->table.nodes[node];
    const bool first = departure->ends++ == 0;
    bool shares_part = false;
    departure->ends_cost += own.cost;
    for (uint32_t i = 0; i < own.count; i++) {
        const Replica replica = refiner->table.replicas[own.first + i];
        if (replica.part != departure->from) {
            Offer *offer = offer_of(refiner, replica.part);
            offer->saving += own.cost;
            offer->replicas++;
            offer->holds_first |= first;
            shares_part |= offer->holds_first;
        } else if (!replica.fixed && replica.loose == edges) {
            departure->freed++;
            departure->freed_cost += own.cost;
        }
    }
    departure->scattered_cost += shares_part ? 0 : own.cost;
}

/* The parts that hold none of the ends matter only for their room. */
static void offer_lightest(VertexCutRefiner *refiner, PartId from)
{
    const Update *update = refiner->table.update;
    if (refiner->until_look-- == 0) {
        refiner->lightest[0] = loads_lightest(&update->edge_loads);
        refiner->lightest[1] = loads_lightest(&update->vertex_loads);
        refiner->until_look = update->old.part_count / 16;
    }
    for (size_t i = 0; i < COUNT_OF(refiner->lightest); i++) {
        if (refiner->lightest[i] != from)
            offer_of(refiner, refiner->lightest[i]);
    }
}

/* Clears the offers. Returns NO_PART if none costs less than `limit`. */
static PartId best_offer(VertexCutRefiner *refiner, const Departure *departure, double limit)
{
    const Update *update = refiner->table.update;
    PartId best = NO_PART;
    for (uint32_t i = 0; i < refiner->offer_count; i++) {
        const PartId part = refiner->offered[i];
        const Offer offer = refiner->offers[part];
        refiner->offers[part] = (Offer){0};
        double cost = departure->ends_cost - offer.saving;
        if (cost >= limit)
            continue;
        cost += loads_cost(&update->edge_loads, part, departure->edges) +
                loads_cost(&update->vertex_loads, part, departure->ends - offer.replicas);
        if (cost < limit) {
            limit = cost;
            best = part;
        }
    }
    refiner->offer_count = 0;
    return best;
}

/*
 * Moves some of a node's edges out of part `from` if that pays, or places one from NO_PART. Edges
 * to one neighbour, as a directed graph has, must be next to each other. If no one part
 * will do, but most edges can each find a part that has both ends, they are `forced` out singly.
 */
static void try_move(VertexCutRefiner *refiner, uint32_t node, PartId from, const Incidence *edges,
                     uint32_t count, bool forced)
{
    const Update *update = refiner->table.update;
    Departure departure = {.from = from, .edges = count};
    count_end(refiner, &departure, node, count);
    uint32_t leaving_home = 0;
    for (uint32_t i = 0, run = 1; i < count; i++, run++) {
        const PartId origin = refiner->table.graph.edges[edges[i].edge].origin;
        if (origin != NO_PART && origin != from)
            offer_of(refiner, origin)->saving += (float)MOVE_COST;
        leaving_home += origin == from && from != NO_PART;
        if (i + 1 < count && edges[i + 1].neighbour == edges[i].neighbour)
            continue;
        if (edges[i].neighbour != node)
            count_end(refiner, &departure, edges[i].neighbour, run);
        run = 0;
    }
    double limit = INFINITY;
    const bool needed = from == NO_PART || is_overloaded(update, from);
    if (needed)
        offer_lightest(refiner, from);
    if (from != NO_PART) {
        limit = departure.freed_cost - leaving_home * MOVE_COST - LEAST_GAIN -
                loads_cost(&update->edge_loads, from, -(int64_t)count) -
                loads_cost(&update->vertex_loads, from, -(int64_t)departure.freed);
    }
    if (refiner->noise > 0)
        limit += refiner->noise * random_unit(&refiner->random);
    if (forced)
        limit = INFINITY;
    if (!forced && !needed && leaving_home &&
        update->result->moved + leaving_home > update->moves_allowed)
        limit = -INFINITY;
    const PartId part = best_offer(refiner, &departure, limit);
    for (uint32_t i = 0; part != NO_PART && i < count; i++)
        replica_table_move(&refiner->table, node, edges[i], part);
    if (part == NO_PART && count > 1 && departure.scattered_cost + 0.5 < limit) {
        for (uint32_t i = 0; i < count; i++)
            try_move(refiner, node, from, &edges[i], 1, true);
    }
}

static int compare_neighbours(const void *a, const void *b)
{
    const Incidence *x = a, *y = b;
    if (x->neighbour != y->neighbour)
        return x->neighbour < y->neighbour ? -1 : 1;
    return (x->edge > y->edge) - (x->edge < y->edge);
}

/* Copies the incidences in the visited replicas' parts to `grouped`, replica after replica. */
static void group_by_part(VertexCutRefiner *refiner, uint32_t node, uint32_t visited)
{
    const LooseGraph *graph = &refiner->table.graph;
    uint32_t *next = refiner->group_ends; /* One more than the place, so that 0 means none. */
    for (uint32_t i = 0, start = 1; i < visited; start += refiner->visited[i++].loose)
        next[refiner->visited[i].part] = start;
    for (uint32_t i = graph->starts[node]; i < graph->starts[node + 1]; i++) {
        const PartId part = graph->edges[graph->incidences[i].edge].part;
        if (next[part])
            refiner->grouped[next[part]++ - 1] = graph->incidences[i];
    }
    for (uint32_t i = 0; i < visited; i++)
        next[refiner->visited[i].part] = 0;
}

static void visit_node(VertexCutRefiner *refiner, uint32_t node, bool all)
{
    const Update *update = refiner->table.update;
    /* Once a replica is worth giving up for balance, single edges may go too. */
    const bool singly = update->edge_loads.penalty > 1;
    const Node own = refiner->table.nodes[node];
    uint32_t visited = 0;
    for (uint32_t i = 0; i < own.count; i++) {
        const Replica replica = refiner->table.replicas[own.first + i];
        if (replica.loose && (!replica.fixed || singly) &&
            (all || is_overloaded(update, replica.part)))
            refiner->visited[visited++] = replica;
    }
    if (visited)
        group_by_part(refiner, node, visited);
    Incidence *group = refiner->grouped;
    for (uint32_t i = 0; i < visited; group += refiner->visited[i++].loose) {
        const Replica replica = refiner->visited[i];
        if (update->old.directed && replica.loose > 2)
            qsort(group, replica.loose, sizeof *group, compare_neighbours);
        if (!replica.fixed)
            try_move(refiner, node, replica.part, group, replica.loose, false);
        for (uint32_t e = 0; singly && e < replica.loose; e++) {
            if (refiner->table.graph.edges[group[e].edge].part == replica.part &&
                loads_excess(&update->edge_loads, replica.part))
                try_move(refiner, node, replica.part, &group[e], 1, false);
        }
    }
}

/* The incidences are in node order, so those ahead show what will be wanted soon. */
static void prefetch_ahead(const VertexCutRefiner *refiner, uint32_t node)
{
    const LooseGraph *graph = &refiner->table.graph;
    if (graph->node_count - node <= 2 * LOOK_AHEAD)
        return;
    const uint32_t *near = graph->starts + node + LOOK_AHEAD, *far = near + LOOK_AHEAD;
    for (uint32_t i = far[0]; i < MIN(far[1], far[0] + LOOK_AHEAD); i++) {
        __builtin_prefetch(&graph->edges[graph->incidences[i].edge].part);
        __builtin_prefetch(&refiner->table.nodes[graph->incidences[i].neighbour]);
    }
    for (uint32_t i = near[0]; i < MIN(near[1], near[0] + LOOK_AHEAD); i++)
        __builtin_prefetch(
            &refiner->table.replicas[refiner->table.nodes[graph->incidences[i].neighbour].first]);
}

static void make_pass(void *context, bool all)
{
    VertexCutRefiner *refiner = context;
    refiner->noise =
        all ? NOISE * (1 - ++refiner->passes / (double)refiner->table.update->effort.passes) : 0;
    for (uint32_t node = 0; node < refiner->table.graph.node_count; node++) {
        if (all)
            prefetch_ahead(refiner, node);
        visit_node(refiner, node, all);
    }
}

/* Edges that have a placed end go first, so that new vertices gather round old ones. */
static void place_new_edges(VertexCutRefiner *refiner)
{
    const LooseGraph *graph = &refiner->table.graph;
    Update *update = refiner->table.update;
    for (uint32_t least = 2; update->edge_loads.unplaced > 0; least--) {
        (void)loads_review(&update->edge_loads);
        (void)loads_review(&update->vertex_loads);
        for (uint32_t e = 0; e < graph->edge_count && graph->edges[e].origin == NO_PART; e++) {
            if (graph->edges[e].part != NO_PART)
                continue;
            const uint32_t source = graph->nodes[graph->edges[e].edge.source];
            const uint32_t target = graph->nodes[graph->edges[e].edge.target];
            if ((uint32_t)(refiner->table.nodes[source].count > 0) +
                    (refiner->table.nodes[target].count > 0) >=
                least)
                try_move(refiner, source, NO_PART, &(Incidence){e, target}, 1, false);
        }
    }
}

bool refine_vertex_cut(Update *update, Refinement refinement, Error *error)
{
    VertexCutRefiner refiner = {.table.update = update, .random = {update->old.id}};
    Arena *arena = &refiner.table.graph.arena;
    const PartId parts = update->old.part_count;
    bool ok = replica_table_build(&refiner.table, error);
    refiner.offers = ARENA_NEW(arena, Offer, parts);
    refiner.offered = ARENA_NEW(arena, PartTag, parts + 1);
    refiner.group_ends = ARENA_NEW(arena, uint32_t, parts);
    refiner.grouped = ARENA_NEW(arena, Incidence, refiner.table.most_edges);
    refiner.visited = ARENA_NEW(arena, Replica, parts);
    ok = ok && (!arena->failed || FAIL_MEMORY(error));
    if (ok) {
        place_new_edges(&refiner);
        ok = make_passes(update, refinement, make_pass, &refiner, error);
    }
    arena_free(arena);
    return ok;
}

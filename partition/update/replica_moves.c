/*
 * A move takes the loose edges of one replica to one other part. It removes that replica, and each
 * of its neighbours' that has no other edge there; it adds those that the other part lacks. A new
 * edge is placed by the same rule, as a move from nowhere.
 *
 * Most moves neither add nor remove a replica. To guide those, a replica of a vertex of high degree
 * counts for a little less, since more edges may come to share it.
 */
#include "partition/update/replica_moves.h"

#include <math.h>
#include <stdlib.h>

/* Both in replicas. */
constexpr double MOVE_COST = 0.03; /* For each old edge that is away from its old part. */
constexpr double LEAST_GAIN = 1e-3;

static Offer *offer_of(MoveSearch *search, PartId part)
{
    Offer *offer = &search->offers[part];
    search->offered[search->offer_count] = (PartTag)part;
    search->offer_count += !offer->listed;
    offer->listed = true;
    return offer;
}

/* Some edges leaving one part, summed over their distinct ends. */
typedef struct {
    PartId from;
    uint32_t edges;
    uint32_t leaving_home; /* Those for which `from` is their old part. */
    uint32_t ends;
    double ends_cost;
    uint32_t freed; /* The replicas that `from` would lose. */
    double freed_cost;
    double scattered_cost; /* Of the neighbours that share no other part with the first end. */
} Departure;

/* Counts a node that has `edges` of the departing ones. */
static void count_end(MoveSearch *search, Departure *departure, uint32_t node, uint32_t edges)
{
    const Node own = search->rules->table.nodes[node];
    const bool first = departure->ends++ == 0;
    bool shares_part = false;
    departure->ends_cost += own.cost;
    for (uint32_t i = 0; i < own.count; i++) {
        const Replica replica = search->rules->table.replicas[own.first + i];
        if (replica.part != departure->from) {
            Offer *offer = offer_of(search, replica.part);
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
static void offer_lightest(MoveSearch *search, PartId from)
{
    const MoveRules *rules = search->rules;
    for (size_t i = 0; i < COUNT_OF(rules->lightest); i++) {
        if (rules->lightest[i] != from)
            offer_of(search, rules->lightest[i]);
    }
}

/* Clears the offers. Returns NO_PART if none costs less than `limit`. */
static PartId best_offer(MoveSearch *search, const Departure *departure, double limit)
{
    const Update *update = search->rules->table.update;
    PartId best = NO_PART;
    for (uint32_t i = 0; i < search->offer_count; i++) {
        const PartId part = search->offered[i];
        const Offer offer = search->offers[part];
        search->offers[part] = (Offer){0};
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
    search->offer_count = 0;
    return best;
}

/* Some of a node's edges, all in one part or in none. Those to one neighbour are adjacent. */
typedef struct {
    uint32_t node;
    PartId part;
    const Incidence *edges;
    uint32_t count;
} EdgeGroup;

static Departure gather_offers(MoveSearch *search, EdgeGroup group)
{
    const LooseEdge *loose = search->rules->table.graph.edges;
    const Incidence *edges = group.edges;
    Departure departure = {.from = group.part, .edges = group.count};
    count_end(search, &departure, group.node, group.count);
    for (uint32_t i = 0, run = 1; i < group.count; i++, run++) {
        const PartId origin = loose[edges[i].edge].origin;
        if (origin != NO_PART && origin != group.part)
            offer_of(search, origin)->saving += (float)MOVE_COST;
        departure.leaving_home += origin == group.part && origin != NO_PART;
        if (i + 1 < group.count && edges[i + 1].neighbour == edges[i].neighbour)
            continue;
        if (edges[i].neighbour != group.node)
            count_end(search, &departure, edges[i].neighbour, run);
        run = 0;
    }
    if (group.part == NO_PART || is_overloaded(search->rules->table.update, group.part))
        offer_lightest(search, group.part);
    return departure;
}

/* The most that the edges may cost in another part. */
static double cost_limit(const MoveRules *rules, uint32_t node, const Departure *departure)
{
    const Update *update = rules->table.update;
    const PartId from = departure->from;
    if (departure->leaving_home && !is_overloaded(update, from) &&
        update->result->moved + departure->leaving_home > update->moves_allowed)
        return -INFINITY;
    Random random = {rules->seed + pair_of(node, from)};
    return departure->freed_cost - departure->leaving_home * MOVE_COST - LEAST_GAIN -
           loads_cost(&update->edge_loads, from, -(int64_t)departure->edges) -
           loads_cost(&update->vertex_loads, from, -(int64_t)departure->freed) +
           rules->noise * random_unit(&random);
}

static void move_group(MoveRules *rules, EdgeGroup group, PartId part)
{
    for (uint32_t i = 0; i < group.count; i++)
        replica_table_move(&rules->table, group.node, group.edges[i], part);
    if (rules->until_look-- == 0)
        move_rules_look_for_room(rules);
}

/* To the cheapest part, whatever that costs. */
static void force_move(MoveSearch *search, EdgeGroup group)
{
    const Departure departure = gather_offers(search, group);
    const PartId part = best_offer(search, &departure, INFINITY);
    if (part != NO_PART)
        move_group(search->rules, group, part);
}

/*
 * Returns whether it pays to move the edges, and if so and `make`, moves them. If no one part will
 * do, but most edges can each find a part that has both ends, they go singly.
 */
static bool try_move(MoveSearch *search, EdgeGroup group, bool make)
{
    const Departure departure = gather_offers(search, group);
    const double limit = cost_limit(search->rules, group.node, &departure);
    const PartId part = best_offer(search, &departure, limit);
    const bool scatter =
        part == NO_PART && group.count > 1 && departure.scattered_cost + 0.5 < limit;
    if (make && part != NO_PART)
        move_group(search->rules, group, part);
    for (uint32_t i = 0; make && scatter && i < group.count; i++)
        force_move(search, (EdgeGroup){group.node, group.part, &group.edges[i], 1});
    return part != NO_PART || scatter;
}

static int compare_neighbours(const void *a, const void *b)
{
    const Incidence *x = a, *y = b;
    if (x->neighbour != y->neighbour)
        return x->neighbour < y->neighbour ? -1 : 1;
    return (x->edge > y->edge) - (x->edge < y->edge);
}

/* Copies the incidences in the visited replicas' parts to `grouped`, replica after replica. */
static void group_by_part(MoveSearch *search, uint32_t node, uint32_t visited)
{
    const LooseGraph *graph = &search->rules->table.graph;
    uint32_t *next = search->group_ends; /* One more than the place, so that 0 means none. */
    for (uint32_t i = 0, start = 1; i < visited; start += search->visited[i++].loose)
        next[search->visited[i].part] = start;
    for (uint32_t i = graph->starts[node]; i < graph->starts[node + 1]; i++) {
        const PartId part = graph->edges[graph->incidences[i].edge].part;
        if (next[part])
            search->grouped[next[part]++ - 1] = graph->incidences[i];
    }
    for (uint32_t i = 0; i < visited; i++)
        next[search->visited[i].part] = 0;
}

/* Once a replica is worth giving up for balance, single edges may go too. */
static bool moves_single_edges(const MoveRules *rules)
{
    return rules->table.update->edge_loads.penalty > 1;
}

static bool replica_is_movable(const MoveRules *rules, Replica replica)
{
    return replica.loose && (!replica.fixed || moves_single_edges(rules)) &&
           (rules->all || is_overloaded(rules->table.update, replica.part));
}

/* Returns whether any move pays. Unless it is to `make` them, it stops at the first. */
static bool visit_node(MoveSearch *search, uint32_t node, bool make)
{
    const ReplicaTable *table = &search->rules->table;
    const Node own = table->nodes[node];
    uint32_t visited = 0;
    for (uint32_t i = 0; i < own.count; i++) {
        search->visited[visited] = table->replicas[own.first + i];
        visited += replica_is_movable(search->rules, search->visited[visited]);
    }
    if (visited)
        group_by_part(search, node, visited);
    bool pays = false;
    Incidence *edges = search->grouped;
    for (uint32_t i = 0; i < visited && (make || !pays); edges += search->visited[i++].loose) {
        const Replica replica = search->visited[i];
        if (table->update->old.directed && replica.loose > 2)
            qsort(edges, replica.loose, sizeof *edges, compare_neighbours);
        if (!replica.fixed)
            pays |= try_move(search, (EdgeGroup){node, replica.part, edges, replica.loose}, make);
        for (uint32_t e = 0; moves_single_edges(search->rules) && e < replica.loose; e++) {
            if (table->graph.edges[edges[e].edge].part == replica.part &&
                loads_excess(&table->update->edge_loads, replica.part))
                pays |= try_move(search, (EdgeGroup){node, replica.part, &edges[e], 1}, make);
        }
    }
    return pays;
}

bool node_is_movable(const MoveRules *rules, uint32_t node)
{
    const Node own = rules->table.nodes[node];
    bool movable = false;
    for (uint32_t i = 0; i < own.count; i++)
        movable |= replica_is_movable(rules, rules->table.replicas[own.first + i]);
    return movable;
}

bool node_has_move(MoveSearch *search, uint32_t node)
{
    return visit_node(search, node, false);
}

void node_make_moves(MoveSearch *search, uint32_t node)
{
    visit_node(search, node, true);
}

void node_place_edge(MoveSearch *search, uint32_t node, Incidence edge)
{
    force_move(search, (EdgeGroup){node, NO_PART, &edge, 1});
}

void move_rules_look_for_room(MoveRules *rules)
{
    const Update *update = rules->table.update;
    rules->lightest[0] = loads_lightest(&update->edge_loads);
    rules->lightest[1] = loads_lightest(&update->vertex_loads);
    rules->until_look = update->old.part_count / 4;
}

uint64_t move_search_bytes(PartId parts, uint32_t most_edges)
{
    return sizeof(MoveSearch) + most_edges * sizeof(Incidence) +
           (parts + 1) * (sizeof(Offer) + sizeof(PartTag) + sizeof(uint32_t) + sizeof(Replica));
}

MoveSearch *move_search_create(MoveRules *rules, uint32_t most_edges, Arena *arena)
{
    const PartId parts = rules->table.update->old.part_count;
    MoveSearch *search = ARENA_NEW(arena, MoveSearch, 1);
    if (search)
        *search = (MoveSearch){
            .rules = rules,
            .offers = ARENA_NEW(arena, Offer, parts),
            .offered = ARENA_NEW(arena, PartTag, parts + 1),
            .group_ends = ARENA_NEW(arena, uint32_t, parts),
            .grouped = ARENA_NEW(arena, Incidence, most_edges),
            .visited = ARENA_NEW(arena, Replica, parts),
        };
    return search;
}

/*
 * Each triangle is found once, in the part that holds the edge between its two lower corners: the
 * top corner is uphill of both (Chiba and Nishizeki; Latapy). One end's list is marked in an array,
 * and each of its lower neighbours' lists is run against the marks.
 *
 * The top corner may have no replica in that part. Such a stranger's total is handed to a contact
 * that is its neighbour, and reaches all the contact's replicas; the one that holds their edge then
 * credits it. Where there are arcs both ways, the one that points uphill stands for the edge.
 */
#include "engine/algorithms/kit/census.h"

#include "engine/algorithms/kit/tally.h"
#include "engine/algorithms/kit/uphill.h"

enum { PUBLISH, COUNT, DELIVER };

typedef struct {
    bool by_arcs;
} Settings;

typedef struct {
    GeId id;
    uint64_t amount; /* Twice the credit, plus 1 if the contact is mutual. */
} Credit;

typedef struct {
    Uphill uphill;
    Sides sides;
    Heights heights;
    uint8_t mutual_weight;
    uint8_t *marks; /* Per replica and stranger: the weight of its edge to the middle corner. */
    uint64_t *triangles; /* Likewise. */
    GeVertex *lower;     /* Room for any replica's neighbours. */
    GeVertex *found;     /* Room for any list. */
    const GeField *surplus;
    uint64_t probes;
} Census;

void census_plan(GePlan *plan, bool by_arcs)
{
    Settings *settings = ge_shared(plan, sizeof *settings);
    if (!settings)
        return;
    settings->by_arcs = by_arcs;
    const GeFieldSpec sum = {.type = GE_U64, .combiner = GE_SUM, .flags = GE_AGGREGATE_ONLY};
    ge_declare_field(plan, CENSUS_TRIANGLES, &sum);
    ge_declare_field(plan, CENSUS_SURPLUS, &sum);
    uphill_declare(plan, CENSUS_LISTS);
    ge_declare_field(plan, CENSUS_RELAY, &(GeFieldSpec){.type = GE_BYTES, .flags = GE_KEEP});
}

static void add(const GeField *field, GeVertex v, uint64_t amount)
{
    ((uint64_t *)field->values)[v] += amount;
    ge_mark(field, v);
}

static inline size_t list_size(const Uphill *uphill, GeVertex v)
{
    return uphill->starts[v + 1] - uphill->starts[v];
}

/* Credits the top corners among `count` candidates, and returns how many there are. */
GE_INLINE size_t find_tops(Census *census, const GeVertex *candidates, size_t count,
                           uint64_t base_weight, uint64_t *far_weights)
{
    const uint8_t *marks = census->marks;
    GeVertex *found = census->found;
    size_t hits = 0;
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        const GeVertex w = candidates[i];
        found[hits] = w;
        hits += marks[w] != 0;
    }
    uint64_t *triangles = census->triangles;
    uint64_t weights = 0;
    for (size_t i = 0; i < hits; i++) {
        triangles[found[i]] += base_weight;
        weights += marks[found[i]];
    }
    *far_weights += weights;
    census->probes += count;
    return hits;
}

/* Counts the triangles on the edge from u up to v, whose list is marked. */
GE_INLINE void count_on_edge(Census *census, GeVertex u, GeVertex v, uint64_t weight, bool directed)
{
    const Uphill *uphill = &census->uphill;
    const GeVertex *list = uphill->vertices + uphill->starts[u];
    const size_t mutual = directed ? uphill->mutual_counts[u] : 0;
    uint64_t for_u = 0;
    uint64_t for_v = census->mutual_weight * find_tops(census, list, mutual, weight, &for_u);
    for_v += find_tops(census, list + mutual, list_size(uphill, u) - mutual, weight, &for_u);
    census->triangles[u] += for_u;
    census->triangles[v] += for_v;
}

/* Lists v's lower neighbours on one side with which it may have a triangle or an opposite arc. */
GE_INLINE size_t list_lower(Census *census, const GeEdges *edges, GeVertex v, bool directed)
{
    const Uphill *uphill = &census->uphill;
    const uint32_t signature = uphill->signatures[v];
    GeVertex *lower = census->lower;
    size_t count = 0;
    for (GeEdge e = edges->offsets[v], end = edges->offsets[v + 1]; e < end; e++) {
        const GeVertex u = edges->vertices[e];
        if (u == v)
            add(census->surplus, v, 1);
        const uint32_t reasons =
            (uphill->signatures[u] & signature) | (directed ? uphill->mutual_counts[u] : 0);
        const bool below = is_below(&census->heights, u, v);
        lower[count] = u;
        count += below & (reasons != 0);
    }
    return count;
}

GE_INLINE void set_marks(Census *census, GeVertex v, bool on, bool directed)
{
    const GeVertex *list = census->uphill.vertices + census->uphill.starts[v];
    const size_t mutual = directed && on ? census->uphill.mutual_counts[v] : 0;
    uint8_t *marks = census->marks;
    for (size_t i = 0, size = list_size(&census->uphill, v); i < size; i++)
        marks[list[i]] = i < mutual ? census->mutual_weight : on;
}

/* Counts the triangles whose middle corner is v, over one side's arcs. */
GE_INLINE void count_side(Census *census, GeVertex v, uint32_t side, bool directed)
{
    enum { AHEAD = 2 };
    const Uphill *uphill = &census->uphill;
    const size_t count = list_lower(census, &census->sides.edges[side], v, directed);
    if (count == 0)
        return;
    set_marks(census, v, true, directed);
    for (size_t i = 0; i < count; i++) {
        const GeVertex u = census->lower[i];
        const size_t ahead = i + AHEAD < count ? i + AHEAD : i;
        __builtin_prefetch(uphill->vertices + uphill->starts[census->lower[ahead]]);
        const bool mutual = directed && uphill_is_mutual(uphill, u, v);
        if (mutual && side == 0) {
            add(census->surplus, u, 1);
            add(census->surplus, v, 1);
        } else {
            count_on_edge(census, u, v, mutual ? census->mutual_weight : 1, directed);
        }
    }
    set_marks(census, v, false, directed);
}

static void count_all(const GeSubgraph *subgraph, Census *shared)
{
    Census census = *shared;
    const GeVertex count = subgraph->vertex_count;
    if (census.heights.in_degrees) {
        for (GeVertex v = 0; v < count; v++) {
            for (uint32_t side = 0; side < 2; side++)
                count_side(&census, v, side, true);
        }
    } else {
        for (GeVertex v = 0; v < count; v++)
            count_side(&census, v, 0, false);
    }
    shared->probes = census.probes;
}

/* Moves the replicas' counts to their field, and gives the strangers' to their contacts. */
static void hand_over(GeSubgraph *subgraph, const Census *census)
{
    uint64_t *totals = ge_values(subgraph, CENSUS_TRIANGLES);
    memcpy(totals, census->triangles, subgraph->vertex_count * sizeof *totals);

    const Stranger *strangers = census->uphill.strangers.items;
    const uint64_t *triangles = census->triangles + subgraph->vertex_count;
    size_t count = 0;
    for (size_t i = 0; i < census->uphill.strangers.count; i++)
        count += triangles[i] != 0;
    Credit *credit = ge_alloc(subgraph, count, sizeof *credit);
    const GeField *relay = ge_field(subgraph, CENSUS_RELAY);
    for (size_t i = 0; credit && i < census->uphill.strangers.count; i++) {
        if (triangles[i] == 0)
            continue;
        GeBytes *bytes = (GeBytes *)relay->values + strangers[i].contact;
        *bytes = (GeBytes){bytes->size ? bytes->data : credit, bytes->size + sizeof *credit};
        *credit++ = (Credit){strangers[i].id, 2 * triangles[i] + strangers[i].mutual};
        ge_mark(relay, strangers[i].contact);
    }
}

static void count(GeSubgraph *subgraph)
{
    Census census = {
        .sides = sides_of(subgraph),
        .heights = heights_of(subgraph),
        .mutual_weight = ((const Settings *)subgraph->shared)->by_arcs ? 2 : 1,
        .surplus = ge_field(subgraph, CENSUS_SURPLUS),
    };
    if (!uphill_build(subgraph, CENSUS_LISTS, &census.uphill))
        return;
    const size_t known = subgraph->vertex_count + census.uphill.strangers.count + 1;
    const size_t each = sizeof *census.triangles + 2 * sizeof(GeVertex) + sizeof *census.marks;
    census.triangles = ge_resize(subgraph, NULL, known, each);
    if (!census.triangles)
        return;
    census.lower = (GeVertex *)(census.triangles + known);
    census.found = census.lower + known;
    census.marks = (uint8_t *)(census.found + known);
    memset(census.triangles, 0, known * sizeof *census.triangles);
    memset(census.marks, 0, known);

    count_all(subgraph, &census);
    hand_over(subgraph, &census);
    ge_count_work(subgraph, subgraph->vertex_count, census.probes);
    ge_release(subgraph, census.triangles);
    ge_release(subgraph, census.uphill.strangers.items);
}

/* Credits those of a contact's strangers whose edge is here, on one side. */
static void deliver_side(GeSubgraph *subgraph, Tally *tally, GeVertex v, bool outward)
{
    const GeBytes bytes = ((const GeBytes *)ge_values(subgraph, CENSUS_RELAY))[v];
    const GeEdges *edges = outward ? &subgraph->out : &subgraph->in;
    const Credit *credits = bytes.data;
    const size_t count = bytes.size / sizeof *credits;
    if (count == 0 || ge_local_degree(edges, v) == 0 || !tally_start(subgraph, tally, count))
        return;
    for (size_t i = 0; i < count; i++) {
        if (outward || credits[i].amount % 2 == 0)
            tally_add(tally, credits[i].id, credits[i].amount / 2);
    }
    uint64_t *totals = ge_values(subgraph, CENSUS_TRIANGLES);
    for (GeEdge e = edges->offsets[v]; e < edges->offsets[v + 1]; e++)
        totals[edges->vertices[e]] += tally_find(tally, subgraph->ids[edges->vertices[e]])->count;
    while (tally->filled_count)
        tally_pop(tally);
}

static void deliver(GeSubgraph *subgraph)
{
    const GeBytes *relayed = ge_values(subgraph, CENSUS_RELAY);
    Tally tally = {0};
    for (GeVertex v = subgraph->inner_count; v < subgraph->vertex_count; v++) {
        if (relayed[v].size)
            deliver_side(subgraph, &tally, v, true);
        if (relayed[v].size && subgraph->graph->directed)
            deliver_side(subgraph, &tally, v, false);
    }
    ge_release(subgraph, tally.slots);

    const GeField *totals = ge_field(subgraph, CENSUS_TRIANGLES);
    for (GeVertex v = subgraph->master_count; v < subgraph->vertex_count; v++) {
        if (((const uint64_t *)totals->values)[v])
            ge_mark(totals, v);
    }
}

void census_compute(GeSubgraph *subgraph)
{
    if (subgraph->superstep == PUBLISH)
        uphill_publish(subgraph, CENSUS_LISTS);
    else if (subgraph->superstep == COUNT)
        count(subgraph);
    else
        deliver(subgraph);
}

void census_apply(GeSubgraph *subgraph)
{
    if (subgraph->superstep == DELIVER)
        ge_vote_to_halt(subgraph);
}

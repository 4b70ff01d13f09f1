/*
 * The start for graphs that have a dense core and no communities, where clusters mean nothing.
 *
 * Vertices are placed from the highest degree down, each with its edges to those already placed. It
 * takes the part that has most of those neighbours, and further parts as long as each brings in
 * several more; the neighbours still left are copied to where it is. So hubs spread only as far as
 * they are needed, and the many small vertices, which come last, mostly find all their neighbours
 * in one part. A part ahead of the others in edges or vertices charges for more, which keeps them
 * abreast. Only a bit mask per vertex is consulted, so one thread is quick enough.
 */
#include "partition/methods/bne/refine.h"

#include "common/memory.h"
#include "common/parallel.h"
#include "partition/methods/bne/counters.h"

#include <math.h>

enum { HUB_DEGREE = 4 /* Per part, at least. */, PARALLEL_FROM = 1 << 16 };

static const double WORTH_A_REPLICA = 2; /* Neighbours that a further part must bring in. */
static const double HUB_SHARE = 0.13;    /* Of the replicas, for hubs taken to be in every part. */
static const double VERTEX_STIFFNESS = 15;
static const double EDGE_STIFFNESS = 3;

typedef struct {
    uint64_t mask; /* The parts that hold its far end. */
    EdgeId arc;
} Placed;

typedef struct {
    Arcs *arcs;
    PartId parts;
    uint64_t *masks;
    Placed *placed; /* The current vertex's arcs to earlier ones. */
    uint64_t *open; /* The masks of those that no part of the vertex has yet. */
    int64_t vertices[LANES], edges[LANES];
    int64_t all_vertices, all_edges;
    double vertex_slope, edge_slope;
} Cover;

/* The cheapest of `lanes` for the open neighbours; `misses` is how many of them it lacks. */
static uint32_t choose_part(const Cover *cover, uint64_t lanes, uint32_t count, uint32_t *misses)
{
    Counters counters;
    counters_clear(&counters, count);
    cover->open[count] = UINT64_MAX;
    for (uint32_t i = 0; i < count; i += 2)
        count_misses(&counters, cover->open[i], cover->open[i + 1]);
    const int64_t mean_vertices = cover->all_vertices / cover->parts;
    const int64_t mean_edges = cover->all_edges / cover->parts;
    uint32_t best = 0;
    for (double least = INFINITY; lanes;) {
        uint64_t tied = lanes;
        const uint32_t lacked = least_count(&counters, &tied);
        if (lacked >= least)
            break;
        const double per_vertex = cover->vertex_slope * (1 + lacked);
        const double per_edge = cover->edge_slope * count;
        for (lanes &= ~tied; tied; tied &= tied - 1) {
            const uint32_t lane = bits_lowest(tied);
            const double cost = lacked +
                                per_vertex * (double)MAX(cover->vertices[lane] - mean_vertices, 0) +
                                per_edge * (double)MAX(cover->edges[lane] - mean_edges, 0);
            if (cost < least) {
                least = cost;
                best = lane;
                *misses = lacked;
            }
        }
    }
    return best;
}

/* Lists in `homes` the parts that the vertex takes, and returns their number. */
static uint32_t choose_homes(Cover *cover, uint32_t count, uint32_t *homes)
{
    uint64_t lanes = UINT64_MAX >> (LANES - cover->parts);
    uint32_t taken = 0, misses = 0;
    do {
        const uint32_t lane = choose_part(cover, lanes, count, &misses);
        if (taken && count - misses < WORTH_A_REPLICA)
            break;
        homes[taken++] = lane;
        lanes &= ~(UINT64_C(1) << lane);
        const uint32_t before = count;
        count = 0;
        for (uint32_t i = 0; misses && i < before; i++) {
            cover->open[count] = cover->open[i];
            count += !(cover->open[i] >> lane & 1);
        }
    } while (lanes && count >= WORTH_A_REPLICA);
    return taken;
}

static void add_replica(Cover *cover, VertexId vertex, uint32_t lane)
{
    const int64_t made = !(cover->masks[vertex] >> lane & 1);
    cover->masks[vertex] |= UINT64_C(1) << lane;
    cover->vertices[lane] += made;
    cover->all_vertices += made;
}

/* Each edge goes to the home with the fewest edges, among those that have its far end if any do. */
static void deal_edges(Cover *cover, VertexId vertex, uint32_t count, uint32_t *homes,
                       uint32_t home_count)
{
    Arcs *arcs = cover->arcs;
    for (uint32_t i = 1; i < home_count; i++) {
        const uint32_t lane = homes[i];
        uint32_t at = i;
        for (; at && cover->edges[homes[at - 1]] > cover->edges[lane]; at--)
            homes[at] = homes[at - 1];
        homes[at] = lane;
    }
    for (uint32_t i = 0; i < count; i++) {
        const Placed *placed = &cover->placed[i];
        uint32_t lane = homes[0];
        for (uint32_t j = home_count; j--;)
            lane = placed->mask >> homes[j] & 1 ? homes[j] : lane;
        arcs->parts[placed->arc] = (PartTag)lane;
        cover->edges[lane] += arcs_weight(arcs, placed->arc);
        cover->all_edges += arcs_weight(arcs, placed->arc);
        add_replica(cover, vertex, lane);
        if (!(placed->mask >> lane & 1))
            add_replica(cover, arcs->neighbours[placed->arc], lane);
    }
}

static void place_vertex(Cover *cover, VertexId vertex)
{
    const Arcs *arcs = cover->arcs;
    uint32_t count = 0, homes[LANES];
    for (EdgeId arc = arcs->starts[vertex]; arc < arcs->starts[vertex + 1]; arc++) {
        cover->placed[count].arc = arc;
        count += arcs->neighbours[arc] <= vertex;
    }
    for (uint32_t i = 0; i < count; i++)
        cover->open[i] = cover->placed[i].mask =
            cover->masks[arcs->neighbours[cover->placed[i].arc]];
    if (count)
        deal_edges(cover, vertex, count, homes, choose_homes(cover, count, homes));
}

/* Now that all replicas are known, most edges have a choice of parts: evens them out for free. */
static void level_edges(Cover *cover)
{
    Arcs *arcs = cover->arcs;
    const int64_t mean = cover->all_edges / cover->parts;
    uint64_t light = 0;
    for (uint32_t lane = 0; lane < cover->parts; lane++)
        light |= (uint64_t)(cover->edges[lane] < mean) << lane;
    for (VertexId vertex = 0; vertex < arcs->vertex_count && light; vertex++) {
        const uint64_t own = cover->masks[vertex];
        const uint32_t turn = vertex % cover->parts;
        for (EdgeId arc = arcs->starts[vertex]; arc < arcs->starts[vertex + 1] && own & light;
             arc++) {
            const VertexId neighbour = arcs->neighbours[arc];
            if (neighbour > vertex || cover->edges[arcs->parts[arc]] <= mean)
                continue;
            const uint64_t choice = own & light & cover->masks[neighbour];
            if (!choice)
                continue;
            const uint32_t lane = (bits_lowest(lanes_rotate(choice, turn)) + turn) % LANES;
            cover->edges[arcs->parts[arc]] -= arcs_weight(arcs, arc);
            cover->edges[lane] += arcs_weight(arcs, arc);
            arcs->parts[arc] = (PartTag)lane;
            light &= ~((uint64_t)(cover->edges[lane] >= mean) << lane);
        }
    }
}

static void copy_range(void *context, size_t from, size_t to)
{
    const Arcs *arcs = context;
    for (VertexId vertex = (VertexId)from; vertex < to; vertex++)
        for (EdgeId arc = arcs->starts[vertex]; arc < arcs->starts[vertex + 1]; arc++)
            if (arcs->neighbours[arc] < vertex)
                arcs->parts[arcs_twin(arcs, arc)] = arcs->parts[arc];
}

static void copy_to_twins(Arcs *arcs)
{
    parallel_run(
        (Loop){arcs->vertex_count, 256, .threads = arcs_count(arcs) > PARALLEL_FROM ? 0 : 1},
        copy_range, arcs);
}

static bool renumber_by_degree(Arcs *arcs, const uint8_t *classes)
{
    VertexId *order = NEW(VertexId, arcs->vertex_count), starts[UINT8_MAX + 2] = {0};
    if (!order)
        return false;
    for (VertexId vertex = 0; vertex < arcs->vertex_count; vertex++)
        starts[UINT8_MAX - classes[vertex] + 1]++;
    for (uint32_t i = 0; i <= UINT8_MAX; i++)
        starts[i + 1] += starts[i];
    for (VertexId vertex = 0; vertex < arcs->vertex_count; vertex++)
        order[starts[UINT8_MAX - classes[vertex]]++] = vertex;
    const bool ok = arcs_renumber(arcs, order);
    memory_free(order);
    return ok;
}

bool cover(Arcs *arcs, const uint8_t *classes, PartId parts, double replicas)
{
    if (!renumber_by_degree(arcs, classes))
        return false;
    size_t most = 0;
    for (VertexId vertex = 0; vertex < arcs->vertex_count; vertex++)
        most = MAX(most, MIN(arcs_degree(arcs, vertex), vertex + 1));
    const double edges = (double)arcs_count(arcs) / 2;
    Cover state = {
        .arcs = arcs,
        .parts = parts,
        .masks = NEW(uint64_t, arcs->vertex_count),
        .placed = NEW(Placed, most + 1),
        .open = NEW(uint64_t, most + 1),
        .vertex_slope = VERTEX_STIFFNESS * parts / replicas,
        .edge_slope = EDGE_STIFFNESS * parts / edges * replicas / edges,
    };
    arcs->parts = NEW(PartTag, arcs_count(arcs));
    const bool ok = state.masks && state.placed && state.open && arcs->parts;
    const VertexId hubs = (VertexId)(HUB_SHARE * replicas / parts) /* At most. */;
    for (VertexId vertex = 0;
         ok && vertex < hubs && arcs_degree(arcs, vertex) >= HUB_DEGREE * parts; vertex++)
        state.masks[vertex] = UINT64_MAX >> (LANES - parts);
    for (VertexId vertex = 0; ok && vertex < arcs->vertex_count; vertex++)
        place_vertex(&state, vertex);
    if (ok) {
        level_edges(&state);
        copy_to_twins(arcs);
    }
    memory_free(state.masks);
    memory_free(state.placed);
    memory_free(state.open);
    return ok;
}

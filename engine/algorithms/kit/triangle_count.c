/*
 * Each triangle is found once, in the part that holds the edge between its two lower corners: the
 * top corner is a higher neighbour of both (Chiba and Nishizeki; Latapy). One end's list is marked
 * in an array, and each of its lower neighbours' lists is run against the marks.
 *
 * The top corner may have no replica in that part. Such a ghost's total is attached to its
 * referrer, a neighbour, and so reaches all the referrer's replicas; the one that holds their edge
 * then credits it. Where there are arcs both ways, the one that points to the higher end stands for
 * the edge.
 */
#include "engine/algorithms/kit/triangle_count.h"

#include "engine/algorithms/kit/atomic.h"
#include "engine/algorithms/kit/histogram.h"
#include "engine/algorithms/kit/orientation.h"

enum { PUBLISH, COUNT, DELIVER };

typedef struct {
    bool by_arcs;
} Settings;

typedef struct {
    GeId id;
    uint64_t amount; /* Twice the credit, plus 1 if the referrer is mutual. */
} Credit;

typedef struct {
    Orientation orientation;
    Sides sides;
    DegreeOrder order;
    uint8_t mutual_weight;
    uint64_t *triangles; /* Per replica and ghost. */
    size_t longest_list;
    const GeField *extra_arcs;

    /* The rest is a thread's own. */
    uint8_t *marks;  /* Per replica and ghost: the weight of its edge to the middle corner. */
    uint32_t *tops;  /* Likewise: its triangles with that corner, as yet uncredited. */
    GeVertex *lower; /* Room for the neighbours of any replica in the range. */
    GeVertex *found; /* Room for any list. */
    uint64_t probes;
} TriangleCounter;

void triangle_count_plan(GePlan *plan, bool by_arcs)
{
    Settings *settings = ge_shared(plan, sizeof *settings);
    if (!settings)
        return;
    settings->by_arcs = by_arcs;
    const GeFieldSpec sum = {.type = GE_U64, .combiner = GE_SUM, .flags = GE_AGGREGATE_ONLY};
    ge_declare_field(plan, TRIANGLE_TOTALS, &sum);
    ge_declare_field(plan, TRIANGLE_EXTRA_ARCS, &sum);
    orientation_declare(plan, TRIANGLE_LISTS);
    ge_declare_field(plan, TRIANGLE_CREDITS, &(GeFieldSpec){.type = GE_BYTES, .flags = GE_KEEP});
}

static void add(const GeField *field, GeVertex v, uint64_t amount)
{
    ADD_SHARED((uint64_t *)field->values + v, amount);
    ge_set_add_atomic(&field->marks, v);
}

static inline size_t list_size(const Orientation *orientation, GeVertex v)
{
    return orientation->starts[v + 1] - orientation->starts[v];
}

/* Counts the top corners among `count` candidates, and returns how many there are. */
GE_INLINE size_t find_tops(TriangleCounter *counter, const GeVertex *candidates, size_t count,
                           uint32_t base_weight, uint64_t *far_weights)
{
    const uint8_t *marks = counter->marks;
    GeVertex *found = counter->found;
    size_t hits = 0;
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        const GeVertex w = candidates[i];
        found[hits] = w;
        hits += marks[w] != 0;
    }
    uint32_t *tops = counter->tops;
    uint64_t weights = 0;
    for (size_t i = 0; i < hits; i++) {
        tops[found[i]] += base_weight;
        weights += marks[found[i]];
    }
    *far_weights += weights;
    counter->probes += count;
    return hits;
}

/* Counts the triangles on the edge from u up to the marked list's owner; returns its credit. */
GE_INLINE uint64_t count_on_edge(TriangleCounter *counter, GeVertex u, uint32_t weight,
                                 bool directed)
{
    const Orientation *orientation = &counter->orientation;
    const GeVertex *list = orientation->vertices + orientation->starts[u];
    const size_t mutual = directed ? orientation->mutual_counts[u] : 0;
    uint64_t for_u = 0;
    uint64_t for_v = counter->mutual_weight * find_tops(counter, list, mutual, weight, &for_u);
    for_v += find_tops(counter, list + mutual, list_size(orientation, u) - mutual, weight, &for_u);
    if (for_u)
        ADD_SHARED(&counter->triangles[u], for_u);
    return for_v;
}

/* Lists v's lower neighbours on one side with which it may have a triangle or an opposite arc. */
GE_INLINE size_t list_lower(TriangleCounter *counter, const GeEdges *edges, GeVertex v,
                            bool directed)
{
    const Orientation *orientation = &counter->orientation;
    const uint32_t signature = orientation->signatures[v];
    GeVertex *lower = counter->lower;
    size_t count = 0;
    /* With no higher neighbour v is no middle corner, and only a loop matters. */
    if (!directed && !signature) {
        uint32_t loops = 0;
        for (size_t e = edges->offsets[v], end = edges->offsets[v + 1]; e < end; e++)
            loops += edges->vertices[e] == v;
        if (loops)
            add(counter->extra_arcs, v, loops);
        return 0;
    }
    for (GeEdge e = edges->offsets[v], end = edges->offsets[v + 1]; e < end; e++) {
        const GeVertex u = edges->vertices[e];
        if (counter->order.large) {
            const GeVertex ahead = edges->vertices[e + GE_EDGE_PADDING];
            degree_order_prefetch(&counter->order, ahead);
            __builtin_prefetch(&orientation->signatures[ahead]);
        }
        if (u == v)
            add(counter->extra_arcs, v, 1);
        const uint32_t reasons = (orientation->signatures[u] & signature) |
                                 (directed ? orientation->mutual_counts[u] : 0);
        const bool below = is_below(&counter->order, u, v);
        lower[count] = u;
        count += below & (reasons != 0);
    }
    return count;
}

GE_INLINE void set_marks(TriangleCounter *counter, GeVertex v, bool on, bool directed)
{
    const GeVertex *list = counter->orientation.vertices + counter->orientation.starts[v];
    const size_t mutual = directed && on ? counter->orientation.mutual_counts[v] : 0;
    uint8_t *marks = counter->marks;
    for (size_t i = 0, size = list_size(&counter->orientation, v); i < size; i++)
        marks[list[i]] = i < mutual ? counter->mutual_weight : on;
}

static inline void credit_tops(TriangleCounter *counter, GeVertex v)
{
    const GeVertices list = orientation_list(&counter->orientation, v);
    for (uint32_t i = 0; i < list.count; i++) {
        const GeVertex w = list.vertices[i];
        if (counter->tops[w])
            ADD_SHARED(&counter->triangles[w], counter->tops[w]);
        counter->tops[w] = 0;
    }
}

/* Counts the triangles whose middle corner is v, over one side's arcs. */
GE_INLINE void count_side(TriangleCounter *counter, GeVertex v, uint32_t side, bool directed)
{
    enum { AHEAD = 2 };
    const Orientation *orientation = &counter->orientation;
    const size_t count = list_lower(counter, &counter->sides.edges[side], v, directed);
    if (count == 0)
        return;
    set_marks(counter, v, true, directed);
    uint64_t credit = 0;
    for (size_t i = 0; i < count; i++) {
        const GeVertex u = counter->lower[i];
        const size_t ahead = i + AHEAD < count ? i + AHEAD : i;
        __builtin_prefetch(orientation->vertices + orientation->starts[counter->lower[ahead]]);
        __builtin_prefetch(&counter->triangles[counter->lower[ahead]], 1);
        const bool mutual = directed && orientation_is_mutual(orientation, u, v);
        if (mutual && side == 0) {
            add(counter->extra_arcs, u, 1);
            add(counter->extra_arcs, v, 1);
        } else {
            credit += count_on_edge(counter, u, mutual ? counter->mutual_weight : 1, directed);
        }
    }
    set_marks(counter, v, false, directed);
    if (credit) {
        ADD_SHARED(&counter->triangles[v], credit);
        credit_tops(counter, v);
    }
}

static void count_range(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    TriangleCounter counter = *(const TriangleCounter *)context;
    const GeVertex first = (GeVertex)range->first;
    const GeVertex end = (GeVertex)range->end;
    const size_t known = subgraph->vertex_count + counter.orientation.ghosts.count;
    const size_t arcs = sides_arcs(&counter.sides, first, end);
    counter.tops = ge_zeroed_scratch(subgraph, known, sizeof *counter.tops + sizeof *counter.marks);
    counter.lower = ge_scratch(subgraph, arcs + counter.longest_list, sizeof(GeVertex));
    if (!counter.tops || !counter.lower)
        return;
    counter.marks = (uint8_t *)(counter.tops + known);
    counter.found = counter.lower + arcs;
    if (counter.order.in_degrees) {
        for (GeVertex v = first; v < end; v++) {
            for (uint32_t side = 0; side < 2; side++)
                count_side(&counter, v, side, true);
        }
    } else {
        for (GeVertex v = first; v < end; v++)
            count_side(&counter, v, 0, false);
    }
    ge_count_work(subgraph, end - first, counter.probes);
}

/* Moves the replicas' counts to their field, and gives the ghosts' to their referrers. */
static void store_counts(GeSubgraph *subgraph, const TriangleCounter *counter)
{
    uint64_t *totals = ge_values(subgraph, TRIANGLE_TOTALS);
    memcpy(totals, counter->triangles, subgraph->vertex_count * sizeof *totals);

    const Ghost *ghosts = counter->orientation.ghosts.items;
    const uint64_t *triangles = counter->triangles + subgraph->vertex_count;
    size_t count = 0;
    for (size_t i = 0; i < counter->orientation.ghosts.count; i++)
        count += triangles[i] != 0;
    Credit *credit = ge_alloc(subgraph, count, sizeof *credit);
    const GeField *credits = ge_field(subgraph, TRIANGLE_CREDITS);
    for (size_t i = 0; credit && i < counter->orientation.ghosts.count; i++) {
        if (triangles[i] == 0)
            continue;
        GeBytes *bytes = (GeBytes *)credits->values + ghosts[i].referrer;
        *bytes = (GeBytes){bytes->size ? bytes->data : credit, bytes->size + sizeof *credit};
        *credit++ = (Credit){ghosts[i].id, 2 * triangles[i] + ghosts[i].mutual};
        ge_mark(credits, ghosts[i].referrer);
    }
}

static void count(GeSubgraph *subgraph)
{
    TriangleCounter counter = {
        .sides = sides_of(subgraph),
        .order = degree_order_of(subgraph),
        .mutual_weight = ((const Settings *)subgraph->shared)->by_arcs ? 2 : 1,
        .extra_arcs = ge_field(subgraph, TRIANGLE_EXTRA_ARCS),
    };
    if (!orientation_build(subgraph, TRIANGLE_LISTS, &counter.orientation))
        return;
    for (GeVertex v = 0; v < subgraph->vertex_count; v++) {
        const size_t size = list_size(&counter.orientation, v);
        counter.longest_list = size > counter.longest_list ? size : counter.longest_list;
    }
    const size_t known = subgraph->vertex_count + counter.orientation.ghosts.count;
    counter.triangles = zeroed_block(subgraph, known, sizeof *counter.triangles);
    const GeLoop all = {.end = subgraph->vertex_count, .edges = &subgraph->out};
    if (!ge_for(subgraph, &all, count_range, &counter))
        return;
    store_counts(subgraph, &counter);
    ge_release(subgraph, counter.triangles);
    ge_release(subgraph, counter.orientation.ghosts.items);
}

/* Credits those of a referrer's ghosts whose edge is here, on one side. */
static void deliver_side(GeSubgraph *subgraph, Histogram *histogram, GeVertex v, bool outward)
{
    const GeBytes bytes = ((const GeBytes *)ge_values(subgraph, TRIANGLE_CREDITS))[v];
    const GeEdges *edges = outward ? &subgraph->out : &subgraph->in;
    const Credit *credits = bytes.data;
    const size_t count = bytes.size / sizeof *credits;
    if (count == 0 || ge_local_degree(edges, v) == 0 ||
        !histogram_start(subgraph, histogram, count))
        return;
    for (size_t i = 0; i < count; i++) {
        if (outward || credits[i].amount % 2 == 0)
            histogram_add(histogram, credits[i].id, credits[i].amount / 2);
    }
    uint64_t *totals = ge_values(subgraph, TRIANGLE_TOTALS);
    for (GeEdge e = edges->offsets[v]; e < edges->offsets[v + 1]; e++)
        totals[edges->vertices[e]] +=
            histogram_find(histogram, subgraph->ids[edges->vertices[e]])->count;
    while (histogram->filled_count)
        histogram_pop(histogram);
}

static void deliver(GeSubgraph *subgraph)
{
    const GeBytes *credits = ge_values(subgraph, TRIANGLE_CREDITS);
    Histogram histogram = {0};
    for (GeVertex v = subgraph->inner_count; v < subgraph->vertex_count; v++) {
        if (credits[v].size)
            deliver_side(subgraph, &histogram, v, true);
        if (credits[v].size && subgraph->graph->directed)
            deliver_side(subgraph, &histogram, v, false);
    }
    ge_release(subgraph, histogram.slots);

    const GeField *totals = ge_field(subgraph, TRIANGLE_TOTALS);
    for (GeVertex v = subgraph->master_count; v < subgraph->vertex_count; v++) {
        if (((const uint64_t *)totals->values)[v])
            ge_mark(totals, v);
    }
}

void triangle_count_compute(GeSubgraph *subgraph)
{
    if (subgraph->superstep == PUBLISH)
        orientation_publish(subgraph, TRIANGLE_LISTS);
    else if (subgraph->superstep == COUNT)
        count(subgraph);
    else
        deliver(subgraph);
}

void triangle_count_apply(GeSubgraph *subgraph)
{
    if (subgraph->superstep == DELIVER)
        ge_vote_to_halt(subgraph);
}

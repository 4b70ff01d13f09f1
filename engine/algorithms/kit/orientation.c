/*
 * Only the boundary's lists travel, as ids. A subgraph translates them once into small numbers, so
 * that its inner loops index arrays of its own size, never of the graph's.
 */
#include "engine/algorithms/kit/orientation.h"

#include "engine/algorithms/kit/ids.h"

#include <string.h>

/* From ids to numbers: open addressing, at most a quarter full while small and half full after. */
typedef struct {
    GeSubgraph *subgraph;
    void *slots; /* Pairs of an id and its number plus 1, each an id wide. */
    size_t count;
    size_t limit;
    uint32_t shift;
} IdMap;

enum { SMALL_MAP = 1 << 15 };

void orientation_declare(GePlan *plan, uint32_t field)
{
    ge_expect_memory(plan, 32, 12);
    ge_use(plan, GE_OUT_EDGES | GE_IN_EDGES | GE_DEGREES);
    ge_declare_field(plan, field, &(GeFieldSpec){.type = GE_BYTES, .flags = GE_KEEP});
}

static inline uint32_t signature_bit(GeVertex v)
{
    return v * UINT32_C(0x9e3779b1) >> 27;
}

/* Lists v's local higher neighbours, and returns their number. It may write one entry more. */
GE_INLINE size_t list_local(const Sides *sides, const DegreeOrder *order, GeVertex v,
                            GeVertex *list, uint32_t *signature)
{
    size_t count = 0;
    uint32_t bits = 0;
    for (uint32_t side = 0; side < sides->count; side++) {
        const GeEdges *edges = &sides->edges[side];
        for (GeEdge e = edges->offsets[v], end = edges->offsets[v + 1]; e < end; e++) {
            const GeVertex w = edges->vertices[e];
            if (order->large)
                degree_order_prefetch(order, edges->vertices[e + GE_EDGE_PADDING]);
            const uint32_t above = is_below(order, v, w);
            list[count] = w;
            count += above;
            bits |= above << signature_bit(w);
        }
    }
    *signature = bits;
    return count;
}

void orientation_publish(GeSubgraph *subgraph, uint32_t field)
{
    const Sides sides = sides_of(subgraph);
    const DegreeOrder order = degree_order_of(subgraph);
    const bool wide = ids_are_wide(subgraph->graph);
    const size_t arcs = sides_arcs(&sides, subgraph->inner_count, subgraph->vertex_count);
    const size_t edges = sides_arcs(&sides, 0, subgraph->vertex_count) / 2;
    char *ids = ge_alloc(subgraph, arcs < edges ? arcs : edges, id_size(wide));
    GeVertex *list = ge_scratch(subgraph, arcs + 1, sizeof *list);
    GeBytes *values = ge_values(subgraph, field);
    for (GeVertex v = subgraph->inner_count; ids && list && v < subgraph->vertex_count; v++) {
        const size_t count = list_local(&sides, &order, v, list, &(uint32_t){0});
        for (size_t i = 0; i < count; i++)
            id_store(ids, i, subgraph->ids[list[i]], wide);
        values[v] = (GeBytes){ids, count * id_size(wide)};
        ids += values[v].size;
    }
    ge_mark_all(subgraph, field);
}

GE_INLINE size_t find_slot(const IdMap *map, GeId id, bool wide)
{
    size_t at = id_hash(id, map->shift);
    while (id_load(map->slots, 2 * at, wide) != id && id_load(map->slots, 2 * at + 1, wide))
        at = (at + 1) & UINT64_MAX >> map->shift;
    return at;
}

GE_INLINE void enter(IdMap *map, GeId id, GeVertex number, bool wide)
{
    const size_t at = find_slot(map, id, wide);
    map->count += !id_load(map->slots, 2 * at + 1, wide);
    id_store(map->slots, 2 * at, id, wide);
    id_store(map->slots, 2 * at + 1, number + 1, wide);
}

/* Makes room for `extra` more ids. */
static bool reserve(IdMap *map, size_t extra, bool wide)
{
    const size_t wanted = map->count + extra;
    if (wanted < map->limit)
        return true;
    const size_t slack = wanted < SMALL_MAP ? 4 : 2;
    const uint32_t shift = (uint32_t)__builtin_clzll(slack * (wanted + 1));
    const size_t size = (UINT64_MAX >> shift) + 1;
    void *slots = ge_resize(map->subgraph, NULL, size, 2 * id_size(wide));
    if (!slots)
        return false;
    memset(slots, 0, size * 2 * id_size(wide));
    const IdMap old = *map;
    *map = (IdMap){old.subgraph, slots, .limit = size / slack, .shift = shift};
    for (size_t at = 0; old.slots && at <= UINT64_MAX >> old.shift; at++) {
        const GeVertex entry = (GeVertex)id_load(old.slots, 2 * at + 1, wide);
        if (entry)
            enter(map, id_load(old.slots, 2 * at, wide), entry - 1, wide);
    }
    ge_release(old.subgraph, old.slots);
    return true;
}

/* Enters the replicas that can be in a boundary replica's list: the boundary, and what is next to
 * it. */
static bool enter_replicas(IdMap *map, bool wide)
{
    const GeSubgraph *subgraph = map->subgraph;
    const Sides sides = sides_of(subgraph);
    const DegreeOrder order = degree_order_of(subgraph);
    if (!reserve(map, 2 * (size_t)(subgraph->vertex_count - subgraph->inner_count), wide))
        return false;
    for (GeVertex v = subgraph->inner_count; v < subgraph->vertex_count; v++) {
        if (!reserve(map, sides_arcs(&sides, v, v + 1) + 1, wide))
            return false;
        enter(map, subgraph->ids[v], v, wide);
        for (uint32_t side = 0; side < sides.count; side++) {
            const GeEdges *edges = &sides.edges[side];
            for (GeEdge e = edges->offsets[v];
                 e < edges->offsets[v + 1] && edges->vertices[e] < subgraph->inner_count; e++) {
                if (is_below(&order, v, edges->vertices[e]))
                    enter(map, subgraph->ids[edges->vertices[e]], edges->vertices[e], wide);
            }
        }
    }
    return true;
}

/* Translates a boundary replica's list, numbering the ghosts in it. */
GE_INLINE bool translate(IdMap *map, Orientation *orientation, GeVertex v, GeBytes ids, bool wide)
{
    GeSubgraph *subgraph = map->subgraph;
    const size_t count = ids.size / id_size(wide);
    if (subgraph->vertex_count + orientation->ghosts.count + count >= GE_NONE) {
        ge_fail(subgraph, "part %u is next to too many vertices; use more parts", subgraph->part);
        return false;
    }
    Ghost *ghost = vector_reserve(subgraph, &orientation->ghosts, count, sizeof *ghost);
    if (!ghost || !reserve(map, count, wide))
        return false;
    IdMap own = *map;
    GeVertex *list = orientation->vertices + orientation->starts[v];
    for (size_t i = 0; i < count; i++)
        __builtin_prefetch((char *)own.slots +
                           2 * id_size(wide) * id_hash(id_load(ids.data, i, wide), own.shift));
    uint32_t signature = 0;
    for (size_t i = 0; i < count; i++) {
        const GeId id = id_load(ids.data, i, wide);
        list[i] = (GeVertex)id_load(own.slots, 2 * find_slot(&own, id, wide) + 1, wide) - 1;
        if (list[i] == GE_NONE) {
            list[i] = subgraph->vertex_count + (GeVertex)orientation->ghosts.count++;
            *ghost++ = (Ghost){.id = id, .referrer = v};
            enter(&own, id, list[i], wide);
        }
        signature |= 1U << signature_bit(list[i]);
    }
    orientation->signatures[v] = signature;
    map->count = own.count;
    orientation->starts[v + 1] = orientation->starts[v] + count;
    return true;
}

static bool translate_boundary(GeSubgraph *subgraph, const GeBytes *values,
                               Orientation *orientation)
{
    enum { AHEAD = 4 };
    const bool wide = ids_are_wide(subgraph->graph);
    IdMap map = {.subgraph = subgraph};
    bool ok = enter_replicas(&map, wide);
    for (GeVertex v = subgraph->inner_count; ok && v < subgraph->vertex_count; v++) {
        if (subgraph->vertex_count - v > AHEAD)
            __builtin_prefetch(values[v + AHEAD].data);
        ok = wide ? translate(&map, orientation, v, values[v], true)
                  : translate(&map, orientation, v, values[v], false);
    }
    ge_release(subgraph, map.slots);
    return ok;
}

/* A neighbour that is in a list twice is mutual: it keeps one entry, at the front. */
static bool merge_opposites(GeSubgraph *subgraph, Orientation *orientation)
{
    const GeVertex replicas = subgraph->vertex_count;
    Ghost *ghosts = orientation->ghosts.items;
    uint8_t *arcs = ge_alloc(subgraph, replicas + orientation->ghosts.count, sizeof *arcs);
    if (!arcs)
        return false;
    GeVertex *vertices = orientation->vertices;
    size_t end = 0;
    for (GeVertex v = 0; v < replicas; v++) {
        const size_t first = orientation->starts[v];
        const size_t last = orientation->starts[v + 1];
        size_t singles = orientation->starts[v] = end;
        for (size_t i = first; i < last; i++)
            arcs[vertices[i]]++;
        for (size_t i = first; i < last; i++) {
            const GeVertex w = vertices[i];
            if (arcs[w] == 1) {
                vertices[end++] = w;
            } else if (arcs[w]) {
                vertices[end++] = vertices[singles];
                vertices[singles++] = w;
                if (w >= replicas && ghosts[w - replicas].referrer == v)
                    ghosts[w - replicas].mutual = true;
            }
            arcs[w] = 0;
        }
        orientation->mutual_counts[v] = (uint32_t)(singles - orientation->starts[v]);
    }
    orientation->starts[replicas] = end;
    return true;
}

/* The inner replicas' lists, which each range first writes where its rows' arcs would begin. */
typedef struct {
    const Orientation *orientation;
    GeVertex *range_ends;
} InnerLists;

/* Where a range's lists are at first: each range before it has its arcs, and one entry more. */
static size_t first_place(const Sides *sides, size_t first, size_t index)
{
    return sides_arcs(sides, 0, (GeVertex)first) + index;
}

/* Leaves the lists' ends in `starts`, counted from the range's first. */
static void list_range(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const InnerLists *lists = context;
    const Orientation orientation = *lists->orientation;
    const Sides sides = sides_of(subgraph);
    const DegreeOrder order = degree_order_of(subgraph);
    GeVertex *vertices = orientation.vertices + first_place(&sides, range->first, range->index);
    size_t end = 0;
    for (GeVertex v = (GeVertex)range->first, last = (GeVertex)range->end; v < last; v++) {
        end += list_local(&sides, &order, v, vertices + end, &orientation.signatures[v]);
        orientation.starts[v + 1] = end;
    }
    lists->range_ends[range->index] = (GeVertex)range->end;
}

static bool list_inner(GeSubgraph *subgraph, const GeLoop *loop, const Orientation *orientation)
{
    const Sides sides = sides_of(subgraph);
    const size_t ranges = ge_range_count(loop);
    InnerLists lists = {orientation, ge_resize(subgraph, NULL, ranges, sizeof(GeVertex))};
    if (!ge_for(subgraph, loop, list_range, &lists))
        return false;
    size_t *starts = orientation->starts;
    starts[0] = 0;
    for (size_t i = 0, first = 0; i < ranges; first = lists.range_ends[i++]) {
        const size_t start = starts[first];
        const size_t end = lists.range_ends[i];
        for (size_t v = first; v < end; v++)
            starts[v + 1] += start;
        memmove(orientation->vertices + start,
                orientation->vertices + first_place(&sides, first, i),
                (starts[end] - start) * sizeof(GeVertex));
    }
    ge_release(subgraph, lists.range_ends);
    return true;
}

bool orientation_build(GeSubgraph *subgraph, uint32_t field, Orientation *orientation)
{
    const Sides sides = sides_of(subgraph);
    const GeLoop inner = {.end = subgraph->inner_count, .edges = &subgraph->out};
    const GeBytes *values = ge_values(subgraph, field);
    const size_t replicas = subgraph->vertex_count;
    size_t entries = first_place(&sides, inner.end, ge_range_count(&inner));
    for (GeVertex v = subgraph->inner_count; v < replicas; v++)
        entries += values[v].size / id_size(ids_are_wide(subgraph->graph));
    size_t *starts = ge_scratch(
        subgraph, 1, (replicas + 1) * sizeof *starts + (2 * replicas + entries) * sizeof(GeVertex));
    if (!starts)
        return false;
    uint32_t *counts = (uint32_t *)(starts + replicas + 1);
    uint32_t *signatures = counts + replicas;
    GeVertex *vertices = signatures + replicas;
    *orientation = (Orientation){starts, subgraph->graph->directed ? counts : NULL, signatures,
                                 .vertices = vertices};
    return list_inner(subgraph, &inner, orientation) &&
           translate_boundary(subgraph, values, orientation) &&
           (!orientation->mutual_counts || merge_opposites(subgraph, orientation));
}

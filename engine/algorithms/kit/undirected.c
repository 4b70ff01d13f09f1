/*
 * Opposite arcs in one part meet when a replica's two rows are merged. They can lie in different
 * parts only if both their ends are shared. So each shared vertex tells its replicas which shared
 * children it has that are above it in the order of degrees, which are few even at a hub; an arc
 * down from one of those is dropped.
 */
#include "engine/algorithms/kit/undirected.h"

#include "engine/algorithms/kit/histogram.h"
#include "engine/algorithms/kit/orientation.h"

/* Per arc of each side. */
typedef struct {
    bool *out;
    bool *in;
} Dropped;

void undirected_declare(GePlan *plan, uint32_t field)
{
    ge_use(plan, GE_OUT_EDGES | GE_IN_EDGES | GE_DEGREES);
    ge_declare_field(plan, field, &(GeFieldSpec){.type = GE_BYTES, .flags = GE_KEEP});
}

void undirected_publish(GeSubgraph *subgraph, uint32_t field)
{
    const GeEdges out = subgraph->out;
    const DegreeOrder order = degree_order_of(subgraph);
    const GeVertex first = subgraph->inner_count;
    const bool wide = ids_are_wide(subgraph->graph);
    const size_t most = out.offsets[subgraph->vertex_count] - out.offsets[first];
    char *ids = ge_alloc(subgraph, most, id_size(wide));
    GeBytes *lists = ge_values(subgraph, field);
    for (GeVertex v = first; ids && v < subgraph->vertex_count; v++) {
        size_t count = 0;
        for (GeEdge e = out.offsets[v]; e < out.offsets[v + 1]; e++) {
            const GeVertex w = out.vertices[e];
            id_store(ids, count, subgraph->ids[w], wide);
            count += w >= first && is_below(&order, v, w);
        }
        lists[v] = (GeBytes){ids, count * id_size(wide)};
        ids += lists[v].size;
    }
    ge_mark_all(subgraph, field);
}

/* The arc is there. */
static GeEdge find_arc(const GeEdges *edges, GeVertex from, GeVertex to)
{
    GeEdge first = edges->offsets[from];
    for (uint32_t count = ge_local_degree(edges, from); count > 1; count -= count / 2)
        first += edges->vertices[first + count / 2] <= to ? count / 2 : 0;
    return first;
}

static void drop_downward_arcs(GeSubgraph *subgraph, const GeBytes *lists, Dropped dropped)
{
    const GeEdges in = subgraph->in;
    const bool wide = ids_are_wide(subgraph->graph);
    Histogram children = {0};
    for (GeVertex v = subgraph->inner_count; v < subgraph->vertex_count; v++) {
        const size_t count = lists[v].size / id_size(wide);
        if (count == 0 || ge_local_degree(&in, v) == 0)
            continue;
        if (!histogram_start(subgraph, &children, count))
            return;
        for (size_t i = 0; i < count; i++)
            histogram_add(&children, id_load(lists[v].data, i, wide), 1);
        for (GeEdge e = in.offsets[v]; e < in.offsets[v + 1]; e++) {
            const GeVertex w = in.vertices[e];
            if (w >= subgraph->inner_count && histogram_find(&children, subgraph->ids[w])->count)
                dropped.in[e] = dropped.out[find_arc(&subgraph->out, w, v)] = true;
        }
        while (children.filled_count)
            histogram_pop(&children);
    }
    ge_release(subgraph, children.slots);
}

bool undirected_build(GeSubgraph *subgraph, uint32_t field, GeEdges *edges)
{
    const GeEdges out = subgraph->out;
    const GeEdges in = subgraph->in;
    const size_t count = subgraph->vertex_count;
    const size_t arcs = out.offsets[count];
    GeEdge *offsets = ge_alloc(subgraph, count + 1, sizeof *offsets);
    GeVertex *vertices = ge_alloc(subgraph, 2 * arcs + GE_EDGE_PADDING, sizeof *vertices);
    bool *flags = ge_scratch(subgraph, 2 * (arcs + 1), sizeof *flags);
    if (!offsets || !vertices || !flags)
        return false;
    memset(flags, false, 2 * (arcs + 1));
    const Dropped dropped = {flags, flags + arcs + 1};
    drop_downward_arcs(subgraph, ge_values(subgraph, field), dropped);

    /* This reads one arc past a row, which the padding allows. */
    GeEdge end = 0;
    for (size_t v = 0, o = 0, i = 0; v < count; offsets[++v] = end) {
        const size_t out_end = out.offsets[v + 1];
        const size_t in_end = in.offsets[v + 1];
        while (o < out_end || i < in_end) {
            const GeVertex child = out.vertices[o] | -(GeVertex)(o == out_end);
            const GeVertex parent = in.vertices[i] | -(GeVertex)(i == in_end);
            const bool outward = child <= parent;
            const bool inward = parent <= child;
            vertices[end] = outward ? child : parent;
            end += (outward & !dropped.out[o]) | (inward & !dropped.in[i]);
            o += outward;
            i += inward;
        }
    }
    vertices[end] = 0;
    *edges = (GeEdges){.offsets = offsets, .vertices = vertices};
    return true;
}

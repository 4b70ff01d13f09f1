/* Builds this rank's parts, one to a thread at a time, and hands each to the sink. */
#include "common/log.h"
#include "partition/layout/workshop.h"

enum { SINK_BYTES = 6 << 20 }; /* For what the sink allocates, and huge pages' rounding. */

/* The most that any of this rank's parts has. */
typedef struct {
    size_t vertices;
    size_t edges;
    size_t shared;
} Sizes;

/* With no arena, only adds up what it would take. */
typedef struct {
    Arena *arena;
    uint64_t bytes;
} Order;

static void *order_array(Order *order, bool wanted, size_t count, size_t size)
{
    order->bytes += wanted ? count * size : 0;
    return wanted && order->arena ? arena_alloc(order->arena, count, size) : NULL;
}

static IdSet order_set(Order *order, uint64_t last)
{
    order->bytes += id_set_bytes(last);
    return order->arena ? id_set_create(order->arena, last) : (IdSet){0};
}

static Workshop equip(const Layout *layout, Sizes most, Order *order)
{
    const Manifest *graph = layout->manifest;
    const size_t room = most.vertices + 1;
    most.edges += EDGE_PADDING;
    const size_t scratch = MAX(MAX(room, most.edges), most.shared);
    Workshop shop = {.layout = layout};
    shop.present = order_set(order, layout->placement->held->count);
    shop.labels = order_set(order, layout->placement->label_names->count);
    shop.locals = order_array(order, true, room, sizeof(LocalVertex));
    shop.replicas = order_array(order, true, room, sizeof(uint64_t));
    shop.name_starts = order_array(order, graph->named, room, sizeof(uint64_t));
    shop.label_starts = order_array(order, graph->labelled, room, sizeof(uint64_t));
    shop.scratch[0] = order_array(order, true, scratch, sizeof(uint64_t));
    shop.scratch[1] = order_array(order, true, scratch, sizeof(uint64_t));
    shop.spare_weights = order_array(order, graph->weighted, most.edges, sizeof(double));

    Part *part = &shop.part;
    part->keys = order_array(order, true, room, sizeof(VertexKey));
    part->offsets = order_array(order, true, room, sizeof(LocalEdge));
    part->weights = order_array(order, graph->weighted, most.edges, sizeof(double));
    part->out_degrees = order_array(order, true, room, sizeof(uint64_t));
    part->in_degrees =
        graph->directed ? order_array(order, true, room, sizeof(uint64_t)) : part->out_degrees;
    part->labels = order_array(order, graph->labelled, room, sizeof(uint32_t));
    part->to_masters.routes = order_array(order, true, graph->part_count, sizeof(Route));
    part->to_mirrors.routes = order_array(order, true, graph->part_count, sizeof(Route));
    part->shared_masters = order_array(order, true, most.shared, sizeof(LocalVertex));
    return shop;
}

/* Twice the part's share, for a buffer that grows. */
static uint64_t text_bytes(const Texts *texts, size_t most)
{
    return texts->count
               ? 2 * MIN(most, texts->count) * (texts->starts[texts->count] / texts->count + 1)
               : 0;
}

static void build_part(Workshop *workshop, PartId number, const PartSink *sink)
{
    const Layout *layout = workshop->layout;
    workshop->part.number = number;
    if (!layout->pool->failed)
        build_vertices(workshop);
    if (!layout->pool->failed)
        build_edges(workshop);
    Error error;
    if (!layout->pool->failed &&
        !sink->take(sink->context, layout->manifest, &workshop->part, &error))
        pool_fail(layout->pool, &error);
    progress_advance(workshop->part.edge_count);
}

bool build_parts(Layout *layout, const PartSink *sink, EdgeId *cut_edges, Error *error)
{
    const Placement *placement = layout->placement;
    Sizes most = {0, store_largest_bin(layout->edges), store_largest_bin(layout->mirrors)};
    for (PartId part = layout->first_part; part < layout->end_part; part++)
        most.vertices =
            MAX(most.vertices, layout->sizes[part] + layout->isolated->bins[part].count);
    Order estimate = {.bytes = SINK_BYTES + text_bytes(placement->names, most.vertices) +
                               text_bytes(placement->label_names, most.vertices)};
    equip(layout, most, &estimate);
    const uint32_t threads = hire_threads(layout, estimate.bytes, error);
    if (!threads)
        return false;
    EdgeId cut = 0;
    progress_start("building parts", store_count(layout->edges));
#pragma omp parallel num_threads(threads) reduction(+ : cut)
    {
        Arena arena = {0};
        Workshop workshop = equip(layout, most, &(Order){.arena = &arena});
        if (arena.failed)
            pool_fail_memory(layout->pool);
#pragma omp for schedule(dynamic)
        for (PartId part = layout->first_part; part < layout->end_part; part++)
            build_part(&workshop, part, sink);
        cut += workshop.cut_edges;
        buffer_free(&workshop.names);
        buffer_free(&workshop.label_names);
        arena_free(&arena);
    }
    progress_end();
    *cut_edges = cut;
    return pool_ok(layout->pool, error);
}

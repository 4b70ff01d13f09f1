/* Builds this rank's parts, one to a thread at a time, and hands each to the sink. */
#include "common/budget.h"
#include "common/log.h"
#include "partition/layout/builder.h"

#include <errno.h>

enum { SINK_BYTES = 6 << 20 }; /* For what the sink allocates, and huge pages' rounding. */

/* The most that any of this rank's parts has. */
typedef struct {
    size_t vertices;
    size_t edges;
    size_t shared;
} PartSizes;

/* With no arena, only adds up what it would take. */
typedef struct {
    Arena *arena;
    uint64_t bytes;
} Allocator;

static void *take_array(Allocator *allocator, bool wanted, size_t count, size_t size)
{
    allocator->bytes += wanted ? count * size : 0;
    return wanted && allocator->arena ? arena_alloc(allocator->arena, count, size) : NULL;
}

static IdSet take_set(Allocator *allocator, uint64_t last)
{
    allocator->bytes += id_set_bytes(last);
    return allocator->arena ? id_set_create(allocator->arena, last) : (IdSet){0};
}

static PartBuilder allocate_builder(const Layout *layout, PartSizes most, Allocator *allocator)
{
    const Manifest *graph = layout->manifest;
    const size_t room = most.vertices + 1;
    most.edges += EDGE_PADDING;
    const size_t scratch = MAX(MAX(room, most.edges), most.shared);
    PartBuilder builder = {.layout = layout};
    builder.present = take_set(allocator, layout->placement->held->count);
    builder.labels = take_set(allocator, layout->placement->label_names->count);
    builder.locals = take_array(allocator, true, room, sizeof(LocalVertex));
    builder.replicas = take_array(allocator, true, room, sizeof(uint64_t));
    builder.name_starts = take_array(allocator, graph->named, room, sizeof(uint64_t));
    builder.label_starts = take_array(allocator, graph->labelled, room, sizeof(uint64_t));
    builder.scratch[0] = take_array(allocator, true, scratch, sizeof(uint64_t));
    builder.scratch[1] = take_array(allocator, true, scratch, sizeof(uint64_t));
    builder.spare_weights = take_array(allocator, graph->weighted, most.edges, sizeof(double));

    Part *part = &builder.part;
    part->keys = take_array(allocator, true, room, sizeof(VertexKey));
    part->offsets = take_array(allocator, true, room, sizeof(LocalEdge));
    part->weights = take_array(allocator, graph->weighted, most.edges, sizeof(double));
    part->out_degrees = take_array(allocator, true, room, sizeof(uint64_t));
    part->in_degrees =
        graph->directed ? take_array(allocator, true, room, sizeof(uint64_t)) : part->out_degrees;
    part->labels = take_array(allocator, graph->labelled, room, sizeof(uint32_t));
    part->to_masters.routes = take_array(allocator, true, graph->part_count, sizeof(Route));
    part->to_mirrors.routes = take_array(allocator, true, graph->part_count, sizeof(Route));
    part->shared_masters = take_array(allocator, true, most.shared, sizeof(LocalVertex));
    return builder;
}

/* Twice the part's share, for a buffer that grows. */
static uint64_t text_bytes(const Texts *texts, size_t most)
{
    return texts->count
               ? 2 * MIN(most, texts->count) * (texts->starts[texts->count] / texts->count + 1)
               : 0;
}

typedef struct {
    const Layout *layout;
    PartSizes most;
    const PartSink *sink;
    EdgeId cut_edges;
    atomic_bool sink_failed;
} Building;

typedef struct {
    PartBuilder builder;
    Building *building;
} BuildThread;

static void *start_building(void *context, Arena *arena)
{
    Building *building = context;
    BuildThread *thread = ARENA_NEW(arena, BuildThread, 1);
    if (thread)
        *thread = (BuildThread){
            allocate_builder(building->layout, building->most, &(Allocator){.arena = arena}),
            building};
    return thread;
}

static void stop_building(void *state)
{
    BuildThread *thread = state;
    thread->building->cut_edges += thread->builder.cut_edges;
    buffer_free(&thread->builder.names);
    buffer_free(&thread->builder.label_names);
}

static void build_part(void *state, PartId number)
{
    BuildThread *thread = state;
    PartBuilder *builder = &thread->builder;
    const PartSink *sink = thread->building->sink;
    const Layout *layout = builder->layout;
    builder->part.number = number;
    build_vertices(builder);
    if (!layout->pool->failed)
        build_edges(builder);
    Error error;
    if (!layout->pool->failed &&
        !sink->take(sink->context, layout->manifest, &builder->part, &error)) {
        thread->building->sink_failed = true;
        pool_fail(layout->pool, &error);
    }
    progress_advance(builder->part.edge_count);
}

/* From the parts that were written, or without any from typical sizes. */
static uint64_t bundle_bytes(const Layout *layout)
{
    enum { TYPICAL_ITEM_BYTES = 3, FILE_BYTES = 4096 };
    const Manifest *manifest = layout->manifest;
    double bytes = 0;
    double items = 0;
    double all_items = (double)layout->edge_count * ranks_count();
    for (PartId part = 0; part < manifest->part_count; part++) {
        bytes += (double)manifest->parts[part].bytes;
        items += (double)(manifest->parts[part].edges + manifest->parts[part].vertices);
        all_items += (double)layout->sizes[part];
    }
    const double typical = TYPICAL_ITEM_BYTES + manifest->weighted * (double)sizeof(double);
    const double each = items > 0 ? bytes / items : typical;
    return (uint64_t)(all_items * each) + (uint64_t)manifest->part_count * FILE_BYTES;
}

static bool is_disk_full(const Error *error)
{
    return strstr(error->message, strerror(ENOSPC)) || strstr(error->message, strerror(EDQUOT));
}

bool build_parts(Layout *layout, const PartSink *sink, EdgeId *cut_edges, Error *error)
{
    const Placement *placement = layout->placement;
    PartSizes most = {0, store_largest_bin(layout->edges), store_largest_bin(layout->mirrors)};
    for (PartId part = layout->first_part; part < layout->end_part; part++)
        most.vertices =
            MAX(most.vertices, layout->sizes[part] + layout->isolated->bins[part].count);
    Allocator estimate = {.bytes = SINK_BYTES + text_bytes(&layout->names, most.vertices) +
                                   text_bytes(placement->label_names, most.vertices)};
    allocate_builder(layout, most, &estimate);
    Building building = {layout, most, sink, .cut_edges = 0};
    BinLoop loop = loop_over_parts(layout, "building parts", estimate.bytes);
    loop.context = &building;
    loop.start = start_building;
    loop.work = build_part;
    loop.stop = stop_building;
    const bool ok = for_each_bin(layout->pool, &loop, error);
    if (!ok && building.sink_failed && is_disk_full(error)) {
        const Error cause = *error;
        (void)FAIL(error, "%s; the bundle needs about %s", cause.message,
                   size_text(bundle_bytes(layout)).text);
    }
    *cut_edges = building.cut_edges;
    return ok;
}

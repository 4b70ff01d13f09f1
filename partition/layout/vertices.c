/*
 * Gives a part's replicas their local numbers, and fills in its routes and what it says of each
 * vertex. Whole-graph arrays are read in vertex order, so they are swept once rather than probed.
 */
#include "common/sort.h"
#include "partition/layout/builder.h"

enum { GROUP_INNER, GROUP_BOUNDARY, FIRST_PEER_GROUP, LOOK_AHEAD = 48 };

constexpr uint64_t WAYS_BITS = UINT64_C(3) << WAYS_SHIFT;

static size_t read_bin(Store *store, PartId part, Chunk chunk)
{
    store_read(store, store_whole_bin(store, part), true, &chunk);
    return chunk.count;
}

/* Words that are sorted, and all in peers' groups, as routes. */
static void list_routes(const uint64_t *words, size_t count, uint32_t first_group, RouteList *list)
{
    list->count = 0;
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && (words[end] ^ words[first]) >> WAYS_SHIFT == 0)
            end++;
        const PartId peer = replica_group(words[first]) - first_group;
        if (list->count == 0 || list->routes[list->count - 1].peer != peer)
            list->routes[list->count++] = (Route){.peer = peer};
        Route *route = &list->routes[list->count - 1];
        uint32_t *const sizes[] = {&route->out_only, &route->both, &route->in_only};
        *sizes[replica_ways(words[first])] = (uint32_t)(end - first);
    }
}

/* Leaves positions in `shared_masters`, and each master's group in `locals`. */
static void route_to_mirrors(PartBuilder *builder, size_t replicas)
{
    const Layout *layout = builder->layout;
    Part *part = &builder->part;
    uint64_t *words = builder->scratch[0];
    uint64_t *vertices = builder->scratch[1];
    const size_t count =
        read_bin(layout->mirrors, part->number, (Chunk){.columns = {words, vertices}});
    for (size_t i = 0; layout->mirrors->width == 1 && i < count; i++)
        vertices[i] = replica_vertex(words[i]);
    if (ranks_count() > 1)
        numbering_find(&layout->placement->numbering, vertices, count);
    id_set_find(&builder->present, 0, vertices, count);
    memset(builder->locals, GROUP_INNER, replicas * sizeof *builder->locals);
    for (size_t i = 0; i < count; i++) {
        builder->locals[vertices[i]] = GROUP_BOUNDARY;
        words[i] = replica_at(words[i], vertices[i]);
    }
    sort_keys(words, vertices, count, CLASS_SHIFT);
    list_routes(words, count, 0, &part->to_mirrors);
    for (size_t i = 0; i < count; i++)
        part->shared_masters[i] = replica_vertex(words[i]);
    part->shared_count = (uint32_t)count;
}

/* The isolated vertices, having no arcs, end the inner range. */
static void number_replicas(PartBuilder *builder, size_t count, LocalVertex isolated)
{
    Part *part = &builder->part;
    const PartTag *masters = builder->layout->placement->masters;
    LocalVertex *locals = builder->locals;
    uint64_t *words = builder->scratch[0];
    const PartId number = part->number;
    LocalVertex master_count = 0;
    LocalVertex boundary_count = 0;
    for (size_t i = 0; i < count; i++) {
        const uint64_t replica = builder->replicas[i];
        const uint64_t master = masters[replica_vertex(replica)];
        const uint64_t mirror = -(uint64_t)(master != number);
        const uint64_t group = locals[i] | ((FIRST_PEER_GROUP + master) & mirror);
        words[i] = (replica_at(replica, i) & (mirror | ~WAYS_BITS)) | group << GROUP_SHIFT;
        master_count += master == number;
        boundary_count += locals[i];
    }
    sort_keys(words, builder->scratch[1], count, CLASS_SHIFT);
    const LocalVertex inner_count = master_count - boundary_count;
    for (LocalVertex i = 0; i < count; i++)
        locals[replica_vertex(words[i])] = i < inner_count ? i : i + isolated;
    list_routes(words + master_count, count - master_count, FIRST_PEER_GROUP, &part->to_masters);
    for (uint32_t i = 0; i < part->shared_count; i++)
        part->shared_masters[i] = locals[part->shared_masters[i]];
    part->inner_count = inner_count + isolated;
    part->master_count = master_count + isolated;
    part->vertex_count = (LocalVertex)count + isolated;
}

static void describe_replicas(PartBuilder *builder, size_t count)
{
    const Part part = builder->part;
    const Vertices *held = builder->layout->placement->held;
    const bool directed = builder->layout->manifest->directed;
    const uint32_t *out_degrees = held->facts[directed ? FACT_OUT_DEGREE : FACT_DEGREE];
    const bool gapless = vertices_are_gapless(held);
    for (size_t i = 0; i < count; i++) {
        if (i + LOOK_AHEAD < count) {
            const VertexId soon = replica_vertex(builder->replicas[i + LOOK_AHEAD]);
            __builtin_prefetch(&held->keys[gapless ? 0 : soon]);
            __builtin_prefetch(&out_degrees[soon]);
        }
        const VertexId v = replica_vertex(builder->replicas[i]);
        const LocalVertex local = builder->locals[i];
        part.keys[local] = gapless ? held->keys[0] + v : held->keys[v];
        part.out_degrees[local] = out_degrees[v];
        if (directed)
            part.in_degrees[local] = held->facts[FACT_IN_DEGREE][v];
        if (part.labels)
            part.labels[local] = held->facts[FACT_LABEL][v];
    }
}

static void describe_isolated(PartBuilder *builder, LocalVertex count)
{
    Part *part = &builder->part;
    const LocalVertex first = part->inner_count - count;
    uint64_t *labels = part->out_degrees + first; /* Borrowed until they are sorted. */
    read_bin(builder->layout->isolated, part->number,
             (Chunk){.columns = {part->keys + first, labels}});
    sort_pairs(part->keys + first, labels, builder->scratch[0], builder->scratch[1], count);
    for (LocalVertex i = 0; i < count; i++) {
        if (part->labels)
            part->labels[first + i] = (uint32_t)labels[i];
        part->out_degrees[first + i] = part->in_degrees[first + i] = 0;
    }
}

static Texts pick_texts(const Texts *all, const uint64_t *picks, uint32_t count, uint64_t *starts,
                        Buffer *bytes)
{
    bytes->size = starts[0] = 0;
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t pick = (uint32_t)picks[i];
        buffer_append(bytes, texts_get(all, pick), texts_length(all, pick) + 1);
        starts[i + 1] = bytes->size;
    }
    return (Texts){count, starts, bytes->data};
}

/* A part names only the labels that it uses. */
static void localize_labels(PartBuilder *builder)
{
    Part *part = &builder->part;
    uint64_t *labels = builder->scratch[0];
    size_t count = 0;
    for (LocalVertex v = 0; v < part->vertex_count; v++) {
        if (part->labels[v] != NO_LABEL)
            id_set_add(&builder->labels, labels[count++] = part->labels[v]);
    }
    const uint32_t used = (uint32_t)id_set_seal(&builder->labels);
    id_set_list(&builder->labels, 0, builder->scratch[1]);
    part->label_names = pick_texts(builder->layout->placement->label_names, builder->scratch[1],
                                   used, builder->label_starts, &builder->label_names);
    id_set_find(&builder->labels, 0, labels, count);
    for (LocalVertex v = 0; v < part->vertex_count; v++) {
        if (part->labels[v] != NO_LABEL)
            part->labels[v] = (uint32_t)*labels++;
    }
    id_set_clear(&builder->labels);
}

static void name_masters(PartBuilder *builder)
{
    const Layout *layout = builder->layout;
    Part *part = &builder->part;
    uint64_t *picks = memcpy(builder->scratch[0], part->keys, part->master_count * sizeof *picks);
    if (ranks_count() > 1)
        id_set_find(&layout->named_keys, 0, picks, part->master_count);
    part->names = pick_texts(&layout->names, picks, part->master_count, builder->name_starts,
                             &builder->names);
}

void build_vertices(PartBuilder *builder)
{
    const Layout *layout = builder->layout;
    Part *part = &builder->part;
    const size_t count =
        read_bin(layout->replicas, part->number, (Chunk){.columns = {builder->replicas}});
    const LocalVertex isolated = (LocalVertex)layout->isolated->bins[part->number].count;
    id_set_clear(&builder->present);
    for (size_t i = 0; i < count; i++)
        id_set_add(&builder->present, replica_vertex(builder->replicas[i]));
    id_set_seal(&builder->present);

    route_to_mirrors(builder, count);
    number_replicas(builder, count, isolated);
    describe_replicas(builder, count);
    describe_isolated(builder, isolated);
    if (layout->pool->failed)
        return;
    if (part->labels)
        localize_labels(builder);
    if (layout->manifest->named)
        name_masters(builder);
    if (builder->names.failed || builder->label_names.failed)
        pool_fail_memory(layout->pool);
}

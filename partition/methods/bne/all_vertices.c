/* The vertices' homes tell all ranks their keys, and then their degrees, a window at a time. */
#include "partition/methods/bne/all_vertices.h"

#include "common/parallel.h"

enum { WINDOW = 1 << 18 }; /* Vertices that all ranks together send at once. */

static const char purpose[] = "list the vertices of all ranks";

static bool has_consecutive_keys(const StoredGraph *graph)
{
    return graph->bounds.high - graph->bounds.low + 1 == graph->vertex_count;
}

/* The windows of the home vertices. */
typedef struct {
    const Vertices *home;
    size_t size;
    uint64_t count; /* On the rank that has most. */
    Buffer keys;
    Buffer degrees;
} HomeWindows;

static bool gather_window(const HomeWindows *windows, uint64_t window, const void *items,
                          size_t size, Buffer *all, Error *error)
{
    const size_t first = MIN(window * windows->size, windows->home->count);
    const size_t count = MIN(windows->home->count - first, windows->size);
    return ranks_gather_all(count ? (const char *)items + first * size : "", count * size, all,
                            error);
}

static bool number_keys(AllVertices *all, const StoredGraph *graph, HomeWindows *windows,
                        Numbering *numbering, Error *error)
{
    if (has_consecutive_keys(graph)) {
        *numbering = (Numbering){.low = graph->bounds.low, .gapless = true};
        return true;
    }
    Pool *pool = graph->edges->pool;
    const Keyed keys = {store_open(pool, 1, 1, error), KEYS_SINGLE};
    bool ok = keys.store && pool_make_room(pool, WINDOW * sizeof(VertexKey), 1, purpose, error);
    for (uint64_t window = 0; ok && window < windows->count; window++) {
        ok = gather_window(windows, window, windows->home->keys, sizeof(VertexKey), &windows->keys,
                           error);
        if (ok)
            store_append(keys.store, 0,
                         &(Chunk){BUFFER_COUNT(&windows->keys, VertexKey),
                                  .columns = {BUFFER_ITEMS(&windows->keys, VertexKey)}});
    }
    ok =
        ok && numbering_build(numbering, pool, &keys, 1, graph->bounds, &all->gathered_keys, error);
    store_close(keys.store);
    return ok;
}

static bool gather_degrees(AllVertices *all, HomeWindows *windows, const Numbering *numbering,
                           Error *error)
{
    const Vertices *home = windows->home;
    for (uint64_t window = 0; window < windows->count; window++) {
        if (!gather_window(windows, window, home->keys, sizeof(VertexKey), &windows->keys, error) ||
            !gather_window(windows, window, home->facts[FACT_DEGREE], sizeof(uint32_t),
                           &windows->degrees, error))
            return false;
        uint64_t *numbers = BUFFER_ITEMS(&windows->keys, uint64_t);
        const size_t count = BUFFER_COUNT(&windows->keys, uint64_t);
        numbering_find(numbering, numbers, count);
        for (size_t i = 0; i < count; i++)
            all->gathered_degrees[numbers[i]] = BUFFER_ITEMS(&windows->degrees, uint32_t)[i];
    }
    return true;
}

typedef struct {
    const StoredGraph *graph;
    const Numbering *numbering;
    VertexId *numbers;
} HeldNumbering;

static void number_held(void *context, size_t first, size_t end)
{
    const HeldNumbering *held = context;
    uint64_t *keys = chunk_of_thread(held->graph->edges->pool).spare;
    memcpy(keys, held->graph->held->keys + first, (end - first) * sizeof *keys);
    numbering_find(held->numbering, keys, end - first);
    for (size_t v = first; v < end; v++)
        held->numbers[v] = (VertexId)keys[v - first];
}

static bool gather_from_homes(AllVertices *all, const StoredGraph *graph, Error *error)
{
    const VertexId held = graph->held->count;
    HomeWindows windows = {&graph->directory->home, .size = WINDOW / ranks_count() + 1};
    windows.count = windows.home->count / windows.size + 1;
    Numbering numbering = {0};
    const uint64_t bytes = ((uint64_t)all->count + held + 3 * (uint64_t)WINDOW) * sizeof(uint32_t);
    bool ok = ranks_max(&windows.count, 1, error) &&
              number_keys(all, graph, &windows, &numbering, error) &&
              pool_make_room(graph->edges->pool, bytes, 0, purpose, error);
    if (ok) {
        all->keys = all->gathered_keys;
        all->degrees = all->gathered_degrees = NEW(uint32_t, all->count);
        all->numbers = all->held_numbers = NEW(VertexId, held);
        ok = ((all->degrees && all->numbers) || FAIL_MEMORY(error)) &&
             gather_degrees(all, &windows, &numbering, error);
    }
    if (ok)
        parallel_for(held, CHUNK, number_held,
                     &(HeldNumbering){graph, &numbering, all->held_numbers});
    /* The held vertices are found anew once the edges have gone to their parts. */
    buffer_free(&graph->directory->places);
    memory_free(graph->held->keys);
    memory_free(graph->held->facts[FACT_DEGREE]);
    graph->held->keys = NULL;
    graph->held->facts[FACT_DEGREE] = NULL;
    numbering_free(&numbering);
    buffer_free(&windows.keys);
    buffer_free(&windows.degrees);
    return ok;
}

bool all_vertices_gather(AllVertices *all, const StoredGraph *graph, Error *error)
{
    *all = (AllVertices){.count = (VertexId)graph->vertex_count, .first_key = graph->bounds.low};
    if (graph->vertex_count >= NO_VERTEX)
        return FAIL(error, "bne takes at most 4294967294 vertices; use -m cdbh");
    if (ranks_count() == 1) {
        all->degrees = graph->held->facts[FACT_DEGREE];
        all->keys = graph->held->keys;
    } else if (!gather_from_homes(all, graph, error)) {
        return false;
    }
    VertexId isolated = 0;
    for (VertexId vertex = 0; vertex < all->count; vertex++)
        isolated += !all->degrees[vertex];
    all->isolated = isolated;
    return true;
}

uint64_t all_vertices_bytes(const StoredGraph *graph)
{
    const size_t each = sizeof(uint32_t) + (has_consecutive_keys(graph) ? 0 : sizeof(VertexKey));
    return ranks_count() > 1 ? graph->vertex_count * each : 0;
}

void all_vertices_drop_numbers(AllVertices *all)
{
    memory_free(all->held_numbers);
    all->numbers = all->held_numbers = NULL;
}

void all_vertices_free(AllVertices *all)
{
    memory_free(all->gathered_degrees);
    memory_free(all->gathered_keys);
    memory_free(all->held_numbers);
    *all = (AllVertices){0};
}

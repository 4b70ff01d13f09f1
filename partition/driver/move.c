/*
 * From a method's result to a placement. Under several ranks, edges travel as keys to the ranks
 * that own their parts, and each rank numbers anew the vertices that it then holds. A vertex whose
 * master is fixed is also sent to that part, which may have none of its edges.
 */
#include "common/parallel.h"
#include "partition/driver/kinds.h"

static const char purpose[] = "move the edges to their parts";

typedef struct {
    const Vertices *vertices;
    const PartTag *owners;
    Keyed to;
} Addresser;

static void bin_by_owner(void *context, size_t first, size_t end)
{
    const Addresser *addresser = context;
    const bool by_key = ranks_count() > 1;
    Chunk chunk = chunk_of_thread(addresser->to.store->pool);
    chunk.count = end - first;
    for (size_t i = 0, v = first; v < end; i++, v++) {
        chunk.columns[0][i] = by_key ? addresser->vertices->keys[v] : v;
        chunk.bins[i] = addresser->owners[v];
    }
    store_scatter(addresser->to.store, &chunk);
}

static bool send_to_owners(const StoredGraph *graph, const PartTag *owners, Placement *placement,
                           Error *error)
{
    Pool *pool = graph->edges->pool;
    const PartId parts = placement->edges->bin_count;
    placement->owned = store_open(pool, 1, parts, error);
    if (!placement->owned || !pool_make_room(pool, 0, parts, purpose, error))
        return false;
    Addresser addresser = {stored_graph_homes(graph), owners, {placement->owned, KEYS_SINGLE}};
    parallel_for(addresser.vertices->count, CHUNK, bin_by_owner, &addresser);
    return store_deliver(placement->owned, error);
}

static void key_chunk(void *context, Chunk *chunk)
{
    const Addresser *addresser = context;
    const size_t count = keyed_unpack(&(Keyed){.shape = KEYS_PAIRED}, chunk);
    for (size_t i = 0; i < count; i++)
        chunk->spare[i] = addresser->vertices->keys[chunk->spare[i]];
    keyed_pack(&addresser->to, chunk);
    store_append(addresser->to.store, chunk->bin, chunk);
}

static bool name_ends_by_key(const StoredGraph *graph, BinnedEdges *result, Error *error)
{
    Store *from = result->edges.store;
    result->edges =
        keyed_open_edges(from->pool, graph->width, from->bin_count, graph->bounds, error);
    result->by_key = true;
    const Scan scan = {key_chunk, &(Addresser){graph->held, NULL, result->edges},
                       "addressing edges", .consume = true};
    const bool ok = result->edges.store &&
                    pool_make_room(from->pool, 0, from->bin_count, purpose, error) &&
                    store_scan(from, scan, error);
    store_close(from);
    return ok;
}

typedef struct {
    const Numbering *numbering;
    Keyed from;
    Store *to;
} Renumberer;

static void renumber_chunk(void *context, Chunk *chunk)
{
    const Renumberer *renumberer = context;
    numbering_apply(renumberer->numbering, &renumberer->from, chunk);
    store_append(renumberer->to, chunk->bin, chunk);
}

static bool renumber(const Numbering *numbering, Keyed from, Store **to, Error *error)
{
    if (!from.store || (numbering->gapless && numbering->low == 0 && from.shape != KEYS_WIDE))
        return true;
    Pool *pool = from.store->pool;
    const uint32_t bins = from.store->bin_count;
    *to = store_open(pool, from.store->width - (from.shape == KEYS_WIDE), bins, error);
    Renumberer renumberer = {numbering, from, *to};
    const Scan scan = {renumber_chunk, &renumberer, "numbering vertices", .consume = true};
    const bool ok = *to && pool_make_room(pool, 0, bins / ranks_count(), purpose, error) &&
                    store_scan(from.store, scan, error);
    store_close(from.store);
    return ok;
}

/*
 * Where ids have no gaps and a rank has many edges for each vertex of the graph, it simply holds
 * them all. That costs little beside the edges, and saves looking up both ends of each, twice.
 */
static bool should_hold_all(const StoredGraph *graph, const Store *edges)
{
    enum { EDGES_PER_VERTEX = 3 };
    const uint64_t count = graph->vertex_count;
    return count > 0 && count < NO_VERTEX && graph->bounds.high - graph->bounds.low == count - 1 &&
           store_count(edges) >= EDGES_PER_VERTEX * count;
}

/* This rank comes to hold the vertices of its parts, in place of those of the edges it sorted. */
static bool hold_own_parts(const StoredGraph *graph, KeyShape shape, Placement *placement,
                           Error *error)
{
    Pool *pool = graph->edges->pool;
    Vertices *held = graph->held;
    const bool labelled = held->facts[FACT_LABEL] != NULL;
    const Keyed stores[] = {{placement->edges, shape}, {placement->owned, KEYS_SINGLE}};
    vertices_free(held);
    if (!store_deliver(placement->edges, error))
        return false;
    if (should_hold_all(graph, placement->edges)
            ? !numbering_of_range(&placement->numbering, pool, graph->bounds, &held->keys, error)
            : !numbering_build(&placement->numbering, pool, stores, COUNT_OF(stores), graph->bounds,
                               &held->keys, error))
        return false;
    held->count = placement->numbering.count;
    bool ok = renumber(&placement->numbering, stores[0], &placement->edges, error) &&
              renumber(&placement->numbering, stores[1], &placement->owned, error) &&
              directory_link(graph->directory, pool, held, error) &&
              vertices_add_facts(held, pool, graph->directed, labelled, error);
    for (Fact fact = 0; ok && fact < FACT_COUNT; fact++)
        ok = !held->facts[fact] || stored_graph_fetch(graph, fact, error);
    return ok;
}

static bool fetch_owners(const StoredGraph *graph, const PartTag *owners, Placement *placement,
                         Error *error)
{
    const VertexId homes = graph->directory->home.count;
    const VertexId count = graph->held->count;
    const uint64_t bytes = homes * sizeof(uint32_t) + count * (sizeof(uint32_t) + sizeof(PartTag));
    if (!pool_make_room(graph->edges->pool, bytes, 0, purpose, error))
        return false;
    uint32_t *values = NEW(uint32_t, (size_t)homes + count);
    placement->masters = NEW(PartTag, count);
    bool ok = (values && placement->masters) || FAIL_MEMORY(error);
    for (VertexId v = 0; ok && v < homes; v++)
        values[v] = owners[v];
    ok = ok && directory_fetch(graph->directory, values, values + homes, error);
    for (size_t v = 0; ok && v < count; v++)
        placement->masters[v] = (PartTag)values[homes + v];
    memory_free(values);
    return ok;
}

bool move_to_parts(const StoredGraph *graph, BinnedEdges *result, Placement *placement,
                   Error *error)
{
    if (ranks_count() > 1 && !result->by_key && !name_ends_by_key(graph, result, error))
        return false;
    placement->edges = result->edges.store;
    placement->edge_cut = result->edge_cut;
    result->edges.store = NULL;
    if (result->owners && !send_to_owners(graph, result->owners, placement, error))
        return false;
    if (ranks_count() > 1) {
        return hold_own_parts(graph, result->edges.shape, placement, error) &&
               (!result->owners || fetch_owners(graph, result->owners, placement, error));
    }
    placement->masters = result->owners;
    result->owners = NULL;
    return true;
}

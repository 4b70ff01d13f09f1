/*
 * Applies a rule, from every thread of every rank. Under several ranks this is the distributed
 * CDBH of the DRONE paper: degrees come back from the vertices' homes, edges travel to the ranks
 * that own their parts, and each rank numbers anew the vertices that it now holds.
 */
#include "partition/pipeline/steps.h"

enum { BATCH = 256, LOOK_AHEAD = 16 };

static const char purpose[] = "assign the edges";

typedef struct {
    const LoadedGraph *graph;
    const RuleMethod *rule;
    const Settings *settings;
    const uint32_t *degrees; /* NULL if the rule wants none. */
    Keyed parts;
} Placer;

static void place(void *context, Chunk *chunk)
{
    const Placer *placer = context;
    const VertexKey *keys = placer->graph->held.keys;
    const uint32_t *degrees = placer->degrees;
    const bool travels = ranks_count() > 1;
    for (size_t first = 0; first < chunk->count; first += BATCH) {
        const uint64_t *pairs = chunk->columns[0] + first;
        const size_t count = MIN(chunk->count - first, BATCH);
        EdgeEnds ends[BATCH];
        for (size_t i = 0; i < count; i++) {
            /* Sources ascend, so only targets miss the cache. */
            const VertexId soon = pair_second(pairs[MIN(i + LOOK_AHEAD, chunk->count - first - 1)]);
            __builtin_prefetch(&keys[soon]);
            if (degrees)
                __builtin_prefetch(&degrees[soon]);
            const VertexId source = pair_first(pairs[i]);
            const VertexId target = pair_second(pairs[i]);
            ends[i] = (EdgeEnds){keys[source], keys[target], degrees ? degrees[source] : 0,
                                 degrees ? degrees[target] : 0};
        }
        placer->rule->place(placer->settings, placer->graph->facts.directed, ends, count,
                            chunk->bins + first);
        for (size_t i = 0; travels && i < count; i++) {
            chunk->spare[first + i] = ends[i].source;
            chunk->spare[chunk->count + first + i] = ends[i].target;
        }
    }
    if (travels)
        keyed_pack(&placer->parts, chunk);
    store_scatter(placer->parts.store, chunk);
}

bool invite_guests(LoadedGraph *graph, const RuleMethod *rule, const Settings *settings,
                   Placement *placement, Error *error)
{
    const Vertices *home = home_vertices(graph);
    const bool travels = ranks_count() > 1;
    const PartId parts = placement->edges->bin_count;
    placement->guests = store_open(&graph->pool, 1, parts, error);
    if (!placement->guests || !pool_make_room(&graph->pool, 0, parts, purpose, error))
        return false;
#pragma omp parallel for schedule(dynamic)
    for (size_t first = 0; first < home->count; first += CHUNK) {
        Chunk chunk = chunk_of_thread(&graph->pool);
        chunk.count = MIN(home->count - first, CHUNK);
        for (size_t i = 0, v = first; i < chunk.count; i++, v++) {
            chunk.columns[0][i] = travels ? home->keys[v] : v;
            chunk.bins[i] =
                rule ? (PartTag)rule->owner(settings, home->keys[v]) : placement->masters[v];
        }
        store_scatter(placement->guests, &chunk);
    }
    return store_deliver(placement->guests, error);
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
    if (!from.store)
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

/* This rank comes to hold the vertices of its parts, in place of those of the edges it sorted. */
static bool move_to_parts(LoadedGraph *graph, Keyed edges, Placement *placement, Error *error)
{
    Vertices *held = &graph->held;
    Directory *directory = &graph->directory;
    const Keyed stores[] = {edges, {placement->guests, KEYS_SINGLE}};
    vertices_free(held);
    if (!store_deliver(edges.store, error) ||
        !numbering_build(&placement->numbering, &graph->pool, stores, COUNT_OF(stores),
                         graph->bounds, &held->keys, error))
        return false;
    held->count = placement->numbering.count;
    bool ok =
        renumber(&placement->numbering, stores[0], &placement->edges, error) &&
        renumber(&placement->numbering, stores[1], &placement->guests, error) &&
        directory_link(directory, &graph->pool, held, error) &&
        vertices_add_facts(held, &graph->pool, graph->facts.directed, graph->facts.labelled, error);
    for (Fact fact = 0; ok && fact < FACT_COUNT; fact++) {
        ok = !held->facts[fact] ||
             directory_fetch(directory, directory->home.facts[fact], held->facts[fact], error);
    }
    return ok;
}

static bool fix_masters(LoadedGraph *graph, const Placer *placer, Placement *placement,
                        Error *error)
{
    const Vertices *held = &graph->held;
    if (!pool_make_room(&graph->pool, held->count * sizeof(PartTag), 0, purpose, error))
        return false;
    placement->masters = NEW(PartTag, held->count);
    if (!placement->masters)
        return FAIL_MEMORY(error);
#pragma omp parallel for schedule(static)
    for (VertexId v = 0; v < held->count; v++)
        placement->masters[v] = (PartTag)placer->rule->owner(placer->settings, held->keys[v]);
    return true;
}

static bool find_degrees(const Method *method, Placer *placer, Error *error)
{
    const LoadedGraph *graph = placer->graph;
    Fact fact = FACT_DEGREE;
    if ((method->heeds & HEEDS_HYBRID) && graph->facts.directed)
        fact = placer->settings->direction == DIRECTION_OUT ? FACT_OUT_DEGREE : FACT_IN_DEGREE;
    placer->degrees = graph->held.facts[fact];
    return ranks_count() == 1 ||
           directory_fetch(&graph->directory, graph->directory.home.facts[fact],
                           graph->held.facts[fact], error);
}

bool assign_by_rule(LoadedGraph *graph, const Method *method, const Settings *settings, bool last,
                    Placement *placement, Error *error)
{
    Pool *pool = &graph->pool;
    const RuleMethod *rule = method->rule;
    /* Edges that stay in this process keep their vertices' numbers; the others travel as keys. */
    const KeyBounds bounds = ranks_count() > 1 ? graph->bounds : (KeyBounds){0, graph->held.count};
    Placer placer = {
        graph, rule, settings, NULL,
        keyed_open_edges(pool, part_edge_width(graph), settings->parts, bounds, error)};
    placement->edges = placer.parts.store;
    placement->edge_cut = method->edge_cut;
    const Scan scan = {place, &placer, "assigning edges", .consume = last};
    return placement->edges && (!rule->needs_degrees || find_degrees(method, &placer, error)) &&
           pool_make_room(pool, 0, settings->parts, purpose, error) &&
           store_scan(graph->edges, scan, error) &&
           (!rule->owner || invite_guests(graph, rule, settings, placement, error)) &&
           (ranks_count() == 1 || move_to_parts(graph, placer.parts, placement, error)) &&
           (!rule->owner || fix_masters(graph, &placer, placement, error));
}

#include "engine/core/subgraph.h"

#include "common/hash.h"
#include "common/parallel.h"
#include "engine/core/neighbours.h"
#include "engine/core/places.h"
#include "formats/bundle/reader.h"

/* Layouts keep long runs of ascending keys, so most blocks' ranges exclude a given key. */
enum { KEY_BLOCK = 128, KEYS_PER_RANGE = 1024 * KEY_BLOCK };

enum { KEYS_PER_FILTER_WORD = 8, FEW_MASTERS = 256 * KEY_BLOCK };

static void index_routes(const RouteList *list, uint32_t first, uint32_t *starts)
{
    starts[0] = first;
    for (uint32_t i = 0; i < list->count; i++)
        starts[i + 1] = starts[i] + route_size(&list->routes[i]);
}

static void index_keys(void *argument, size_t first, size_t end)
{
    const Subgraph *subgraph = argument;
    const VertexKey *keys = subgraph->part.keys;
    for (; first < end; first += KEY_BLOCK) {
        KeyBounds range = {UINT64_MAX, 0};
        for (size_t v = first; v < MIN(first + KEY_BLOCK, end); v++)
            range = (KeyBounds){MIN(range.min, keys[v]), MAX(range.max, keys[v])};
        subgraph->key_bounds[first / KEY_BLOCK] = range;
    }
}

/*
 * With many parts, the mirrors' runs of keys are too short for the blocks' ranges to help, and in a
 * small part so are the masters'.
 */
static LocalVertex first_filtered(const Part *part)
{
    return part->master_count < FEW_MASTERS ? 0 : part->master_count;
}

static size_t filter_words(const Part *part)
{
    return (part->vertex_count - first_filtered(part)) / KEYS_PER_FILTER_WORD + 1;
}

/* The word of the filter in which a key sets `bits`. */
static uint64_t *filter_word(const Subgraph *subgraph, VertexKey key, uint64_t *bits)
{
    const uint64_t hash = hash_mix(key);
    *bits = UINT64_C(1) << hash % 64 | UINT64_C(1) << hash / 64 % 64;
    return &subgraph->key_filter[hash_below(hash, filter_words(&subgraph->part))];
}

static void filter_keys(const Subgraph *subgraph)
{
    for (LocalVertex v = first_filtered(&subgraph->part); v < subgraph->part.vertex_count; v++) {
        uint64_t bits;
        uint64_t *word = filter_word(subgraph, subgraph->part.keys[v], &bits);
        *word |= bits;
    }
}

bool subgraph_open(Subgraph *subgraph, const SubgraphSource *source, PartId number, Error *error)
{
    Part *part = &subgraph->part;
    Arena *arena = source->arena;
    Part keyed;
    if (!part_read(&keyed, source->directory, source->manifest, number,
                   PART_KEYS | PART_ON_ALL_THREADS, source->key_arena, NULL, error) ||
        !part_read(part, source->directory, source->manifest, number,
                   PART_NAMES | PART_ROUTES | PART_ON_ALL_THREADS, arena, arena, error))
        return false;
    part->keys = keyed.keys;
    subgraph->mirror_starts = ARENA_NEW(arena, uint32_t, part->to_masters.count + 1);
    subgraph->master_starts = ARENA_NEW(arena, uint32_t, part->to_mirrors.count + 1);
    subgraph->place_starts = ARENA_NEW(arena, uint32_t, part->master_count - part->inner_count + 2);
    subgraph->places = ARENA_NEW(arena, uint32_t, part->shared_count);
    subgraph->key_bounds = ARENA_NEW(arena, KeyBounds, part->vertex_count / KEY_BLOCK + 1);
    subgraph->key_filter = ARENA_NEW(arena, uint64_t, filter_words(part));
    if (arena->failed)
        return FAIL_MEMORY(error);
    index_routes(&part->to_masters, part->master_count, subgraph->mirror_starts);
    index_routes(&part->to_mirrors, 0, subgraph->master_starts);
    places_index(subgraph);
    filter_keys(subgraph);
    parallel_for(part->vertex_count, KEYS_PER_RANGE, index_keys, subgraph);
    return true;
}

uint32_t subgraph_route_to(const RouteList *list, PartId peer)
{
    if (list->count == 0 || list->routes[list->count - 1].peer < peer)
        return list->count;
    /* Peers ascend, so the fewer are missing, the nearer a route's place is to its peer's number.
     */
    const uint32_t missing = list->routes[list->count - 1].peer + 1 - list->count;
    uint32_t route = peer - MIN(peer, missing);
    for (uint32_t size = MIN(peer, list->count - 1) - route + 1; size > 1; size -= size / 2)
        route += list->routes[route + size / 2 - 1].peer < peer ? size / 2 : 0;
    return route;
}

typedef struct {
    const Subgraph *subgraphs;
    atomic_bool disagree;
} LinkLoop;

static bool link_side(const Subgraph *subgraphs, const Subgraph *own, bool mirrors)
{
    const RouteSide side = subgraph_side(own, mirrors);
    for (uint32_t r = side.local->first; r < side.local->end; r++) {
        Route wanted = side.list->routes[r];
        const Subgraph *peer = &subgraphs[wanted.peer - subgraphs->part.number];
        const RouteSide far = subgraph_side(peer, !mirrors);
        wanted.peer = own->part.number;
        const uint32_t at = subgraph_route_to(far.list, wanted.peer);
        if (at == far.list->count || memcmp(&far.list->routes[at], &wanted, sizeof wanted) != 0)
            return false;
        side.local->at_peers[r - side.local->first] =
            (PeerRoute){(PartTag)(peer - subgraphs), (PartTag)(at - far.local->first),
                        far.starts[at] - far.starts[far.local->first]};
    }
    return true;
}

static void link_subgraphs(void *argument, size_t first, size_t end)
{
    LinkLoop *loop = argument;
    for (const Subgraph *own = loop->subgraphs + first; own < loop->subgraphs + end; own++) {
        if (!link_side(loop->subgraphs, own, true) || !link_side(loop->subgraphs, own, false))
            loop->disagree = true;
    }
}

static LocalRoutes find_local_routes(const RouteList *list, PartId first_part, PartId count,
                                     Arena *arena)
{
    const uint32_t first = subgraph_route_to(list, first_part);
    const uint32_t end = subgraph_route_to(list, first_part + count);
    return (LocalRoutes){first, end, ARENA_NEW(arena, PeerRoute, end - first)};
}

bool subgraphs_link(Subgraph *subgraphs, PartId count, Arena *arena)
{
    for (Subgraph *own = subgraphs; own < subgraphs + count; own++) {
        const PartId first = subgraphs->part.number;
        own->local_to_masters = find_local_routes(&own->part.to_masters, first, count, arena);
        own->local_to_mirrors = find_local_routes(&own->part.to_mirrors, first, count, arena);
    }
    LinkLoop loop = {subgraphs, arena->failed};
    parallel_for(arena->failed ? 0 : count, 1, link_subgraphs, &loop);
    return !loop.disagree;
}

static bool build_edges(Subgraph *subgraph, const SubgraphSource *source, const Part *stored,
                        uint32_t needs)
{
    const bool narrow = source->manifest->total.float_weights;
    if (needs & NEED_TILES &&
        !tiles_build(&subgraph->tiles, stored, source->manifest->directed, source->edge_arena))
        return false;
    if (!(needs & (GE_OUT_EDGES | GE_IN_EDGES)))
        return true;
    if (!source->manifest->directed) {
        const bool ok = neighbours_build(&subgraph->out, stored, ROWS_BOTH, narrow, source->threads,
                                         source->edge_arena);
        subgraph->in = subgraph->out;
        return ok;
    }
    return (!(needs & GE_OUT_EDGES) || neighbours_build(&subgraph->out, stored, ROWS_OUT, narrow,
                                                        source->threads, source->edge_arena)) &&
           (!(needs & GE_IN_EDGES) || neighbours_build(&subgraph->in, stored, ROWS_IN, narrow,
                                                       source->threads, source->edge_arena));
}

/* Moves the masters' degrees into one block of the subgraph's own. */
static bool copy_degrees(Subgraph *subgraph, Part *stored, bool directed)
{
    const size_t count = stored->master_count;
    uint64_t *block = subgraph->own_degrees = NEW(uint64_t, count << directed);
    if (!block)
        return false;
    stored->out_degrees = memcpy(block, stored->out_degrees, count * sizeof *block);
    stored->in_degrees =
        directed ? memcpy(block + count, stored->in_degrees, count * sizeof *block) : block;
    return true;
}

void subgraph_free_degrees(Subgraph *subgraph)
{
    memory_free(subgraph->own_degrees);
    subgraph->own_degrees = NULL;
}

bool subgraph_load(Subgraph *subgraph, const SubgraphSource *source, uint32_t needs, Error *error)
{
    uint32_t contents = PART_ON_ALL_THREADS;
    if (needs & (GE_OUT_EDGES | GE_IN_EDGES))
        contents |= PART_EDGES | (needs & GE_WEIGHTS ? PART_WEIGHTS : 0);
    contents |= needs & NEED_TILES ? PART_EDGES : 0;
    contents |= needs & GE_DEGREES ? PART_DEGREES : 0;
    contents |= needs & GE_LABELS ? PART_LABELS : 0;

    Part *part = &subgraph->part;
    Part stored = {0};
    Arena passing = {0};
    const bool copies = source->lean && subgraph_owns_degrees(needs);
    const bool ok = part_read(&stored, source->directory, source->manifest, part->number, contents,
                              copies ? &passing : source->arena, &passing, error) &&
                    ((build_edges(subgraph, source, &stored, needs) &&
                      (!copies || copy_degrees(subgraph, &stored, source->manifest->directed))) ||
                     FAIL_MEMORY(error));
    arena_free(&passing);
    if (needs & GE_DEGREES) {
        part->out_degrees = stored.out_degrees;
        part->in_degrees = stored.in_degrees;
    }
    if (needs & GE_LABELS) {
        part->labels = stored.labels;
        part->label_names = stored.label_names;
    }
    return ok;
}

static void shorten_keys(void *argument, size_t first, size_t end)
{
    const Subgraph *subgraph = argument;
    for (size_t v = first; v < end; v++)
        subgraph->short_keys[v] = (uint32_t)subgraph->part.keys[v];
}

static void lengthen_keys(void *argument, size_t first, size_t end)
{
    const Subgraph *subgraph = argument;
    for (size_t v = first; v < end; v++)
        subgraph->part.keys[v] = subgraph->short_keys[v];
}

void subgraph_convert_keys(Subgraph *subgraph, const SubgraphSource *source)
{
    Part *part = &subgraph->part;
    const bool shortening = part->keys != NULL;
    if (shortening)
        subgraph->short_keys = ARENA_NEW(source->arena, uint32_t, part->master_count);
    else
        part->keys = ARENA_NEW(source->key_arena, VertexKey, part->master_count);
    if (part->keys && subgraph->short_keys)
        parallel_for(part->master_count, KEYS_PER_RANGE, shortening ? shorten_keys : lengthen_keys,
                     subgraph);
    if (shortening)
        part->keys = NULL;
}

LocalVertex subgraph_find(const Subgraph *subgraph, VertexKey key)
{
    const Part *part = &subgraph->part;
    uint64_t bits;
    const uint64_t word = *filter_word(subgraph, key, &bits);
    const LocalVertex end = (word & bits) == bits ? part->vertex_count : first_filtered(part);
    for (LocalVertex first = 0; first < end; first += KEY_BLOCK) {
        const KeyBounds range = subgraph->key_bounds[first / KEY_BLOCK];
        if (key - range.min > range.max - range.min)
            continue;
        for (LocalVertex v = first; v < MIN(first + KEY_BLOCK, end); v++) {
            if (part->keys[v] == key)
                return v;
        }
    }
    return NO_VERTEX;
}

KeyBounds subgraph_key_bounds(const Subgraph *subgraph)
{
    KeyBounds all = {UINT64_MAX, 0};
    for (LocalVertex first = 0; first < subgraph->part.vertex_count; first += KEY_BLOCK) {
        const KeyBounds block = subgraph->key_bounds[first / KEY_BLOCK];
        all = (KeyBounds){MIN(all.min, block.min), MAX(all.max, block.max)};
    }
    return all;
}

uint32_t subgraph_route_at(const uint32_t *starts, uint32_t count, uint32_t position)
{
    uint32_t low = 0;
    while (count > 1) {
        const uint32_t half = count / 2;
        low += starts[low + half] <= position ? half : 0;
        count -= half;
    }
    return low;
}

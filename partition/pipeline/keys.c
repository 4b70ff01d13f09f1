/*
 * Ids become keys. An integer is its own key, so the usual input needs nothing done. One string id
 * makes every id a string, whose key is its position in bytewise order. Labels are sorted likewise,
 * so that their numbers do not depend on who read them. Under several ranks each rank learns all
 * the labels but only a share of the ids, and the same pass addresses each record to the rank that
 * is to hold it.
 */
#include "common/number.h"
#include "partition/pipeline/steps.h"

static const char purpose[] = "sort the string ids and labels";

/* The distinct ids in some stores, and what each of them turns into. */
typedef struct {
    Numbering numbering;
    uint64_t *values;
} IdMap;

typedef struct {
    const GraphFacts *facts;
    IdMap integers;         /* The integer ids of a graph that also has string ids. */
    IdMap provisional;      /* Under several ranks. */
    uint32_t *name_keys;    /* By number, in a single process. */
    uint32_t *label_places; /* By number. */

    const Keyed *from;
    bool from_names;
    const Keyed *to;
} Rewriter;

/* Replaces each integer with the number of its digits in `names`. */
static bool spell_integers(NameTable *names, uint64_t *integers, size_t count, Error *error)
{
    for (size_t i = 0; i < count; i++) {
        char digits[NUMBER_ROOM];
        const char *end = number_format_integer(digits, integers[i]);
        uint32_t number;
        if (!names_add(names, digits, (size_t)(end - digits), &number, error))
            return false;
        integers[i] = number;
    }
    return true;
}

static bool key_own_names(LoadedGraph *graph, NameTable *names, Rewriter *rewriter, Error *error)
{
    Pool *pool = &graph->pool;
    uint64_t *integers = rewriter->integers.values;
    const size_t count = rewriter->integers.numbering.count;
    for (size_t first = 0; first < count; first += CHUNK) {
        if (!pool_make_room(pool, names_bytes(names), 0, purpose, error) ||
            !spell_integers(names, integers + first, MIN(count - first, CHUNK), error))
            return false;
    }
    if (!pool_make_room(pool, 2 * names_bytes(names), 0, purpose, error) ||
        !names_sort(names, &graph->arena, &graph->names, &rewriter->name_keys, error))
        return false;
    for (size_t i = 0; i < count; i++)
        integers[i] = rewriter->name_keys[integers[i]];
    graph->bounds = (KeyBounds){0, graph->names.count};
    return true;
}

/* Replaces each integer with the provisional id of its digits. */
static bool share_integers(LoadedGraph *graph, NameTable *cache, const IdMap *integers,
                           Error *error)
{
    const size_t count = integers->numbering.count;
    uint64_t most = count;
    uint32_t *ids = NEW(uint32_t, CHUNK);
    bool ok = (ids || FAIL_MEMORY(error)) && ranks_max(&most, 1, error);
    for (size_t done = 0; ok && done < most; done += CHUNK) {
        uint64_t *values = integers->values + MIN(done, count);
        const size_t now = MIN(count - MIN(done, count), CHUNK);
        names_clear(cache);
        ok = spell_integers(cache, values, now, error) &&
             shared_names_add(&graph->shared_names, &graph->pool, cache, ids, error);
        for (size_t i = 0; ok && i < now; i++)
            values[i] = ids[values[i]];
    }
    memory_free(ids);
    return ok;
}

static bool key_shared_names(LoadedGraph *graph, RawInput *raw, Rewriter *rewriter, Error *error)
{
    SharedNames *shared = &graph->shared_names;
    IdMap *integers = &rewriter->integers;
    IdMap *named = &rewriter->provisional;
    if (!share_integers(graph, raw->summary.names, integers, error))
        return false;
    names_free(raw->summary.names);
    raw->summary.names = NULL;
    KeyBounds ids = {0, (uint64_t)names_count(shared->table) * ranks_count()};
    if (!ranks_max(&ids.high, 1, error) || !shared_names_sort(shared, &graph->pool, error))
        return false;
    graph->bounds = (KeyBounds){0, shared->first_keys[ranks_count()]};
    return numbering_build(&named->numbering, &graph->pool, raw->stores + RAW_INTEGER_KINDS,
                           RAW_KINDS - RAW_INTEGER_KINDS, ids, &named->values, error) &&
           shared_names_find_keys(shared, named->values, named->numbering.count, error) &&
           shared_names_find_keys(shared, integers->values, integers->numbering.count, error);
}

/* Adds every other rank's labels to this rank's table, one rank at a time. */
static bool share_labels(NameTable *table, Pool *pool, Error *error)
{
    Arena arena = {0};
    Buffer text = {0};
    Texts own;
    uint32_t *places;
    bool ok = pool_make_room(pool, 2 * names_bytes(table), 0, purpose, error) &&
              names_sort(table, &arena, &own, &places, error);
    for (Rank rank = 0; ok && rank < ranks_count(); rank++) {
        text.size = 0;
        if (rank == ranks_self() && own.count)
            buffer_append(&text, own.bytes, own.starts[own.count]);
        ok = pool_make_room(pool, 3 * names_bytes(table), 0, purpose, error) &&
             ranks_broadcast(&text, rank, error);
        for (size_t at = 0; ok && rank != ranks_self() && at < text.size;) {
            const size_t length = strlen(text.data + at);
            uint32_t number;
            ok = names_add(table, text.data + at, length, &number, error);
            at += length + 1;
        }
    }
    buffer_free(&text);
    arena_free(&arena);
    return ok;
}

static bool sort_labels(LoadedGraph *graph, NameTable *table, uint32_t **places, Error *error)
{
    return (ranks_count() == 1 || share_labels(table, &graph->pool, error)) &&
           pool_make_room(&graph->pool, 2 * names_bytes(table), 0, purpose, error) &&
           names_sort(table, &graph->arena, &graph->label_names, places, error);
}

static bool sort_all_strings(LoadedGraph *graph, RawInput *raw, Rewriter *rewriter, Error *error)
{
    InputSummary *input = &raw->summary;
    if (graph->facts.labelled && !sort_labels(graph, input->labels, &rewriter->label_places, error))
        return false;
    if (!graph->facts.named) {
        graph->bounds = raw->bounds;
        return true;
    }
    if (!numbering_build(&rewriter->integers.numbering, &graph->pool, raw->stores,
                         RAW_INTEGER_KINDS, raw->bounds, &rewriter->integers.values, error))
        return false;
    return ranks_count() > 1 ? key_shared_names(graph, raw, rewriter, error)
                             : key_own_names(graph, input->names, rewriter, error);
}

static void translate(const Rewriter *rewriter, uint64_t *ids, size_t count)
{
    if (rewriter->from_names && rewriter->name_keys) {
        for (size_t i = 0; i < count; i++)
            ids[i] = rewriter->name_keys[ids[i]];
        return;
    }
    const IdMap *map = rewriter->from_names ? &rewriter->provisional : &rewriter->integers;
    numbering_find(&map->numbering, ids, count);
    for (size_t i = 0; i < count; i++)
        ids[i] = map->values[ids[i]];
}

static void rewrite(void *context, Chunk *chunk)
{
    const Rewriter *rewriter = context;
    const Rank ranks = ranks_count();
    const uint64_t *keys = chunk->spare;
    const size_t key_count = keyed_unpack(rewriter->from, chunk);
    if (rewriter->facts->named)
        translate(rewriter, chunk->spare, key_count);
    keyed_pack(rewriter->to, chunk);
    if (rewriter->to->shape == KEYS_SINGLE) {
        uint64_t *labels = chunk->columns[1];
        for (size_t i = 0; i < chunk->count; i++) {
            labels[i] = labels[i] == NO_LABEL ? NO_LABEL : rewriter->label_places[labels[i]];
            chunk->bins[i] = (uint16_t)home_rank(keys[i], ranks);
        }
    } else {
        for (size_t i = 0; ranks > 1 && i < chunk->count; i++)
            chunk->bins[i] = merging_rank(keys[i], keys[chunk->count + i], ranks);
    }
    if (ranks == 1)
        store_append(rewriter->to->store, 0, chunk);
    else
        store_scatter(rewriter->to->store, chunk);
}

static bool rewrite_all(LoadedGraph *graph, RawInput *raw, Rewriter *rewriter, Keyed *edges,
                        Keyed *vertices, Error *error)
{
    Pool *pool = &graph->pool;
    if (!graph->facts.named && graph->bounds.high <= UINT32_MAX) {
        *edges = raw->stores[RAW_NARROW];
        raw->stores[RAW_NARROW].store = NULL;
    } else {
        *edges = keyed_open_edges(pool, raw->edge_width, ranks_count(), graph->bounds, error);
    }
    *vertices = (Keyed){store_open(pool, 2, ranks_count(), error), KEYS_SINGLE};
    if (!edges->store || !vertices->store ||
        !pool_make_room(pool, 0, 2 * ranks_count(), "hold the input", error))
        return false;
    for (RawKind kind = 0; kind < RAW_KINDS; kind++) {
        const Keyed *from = rewriter->from = &raw->stores[kind];
        rewriter->from_names = kind >= RAW_INTEGER_KINDS;
        rewriter->to = from->shape == KEYS_SINGLE ? vertices : edges;
        const Scan scan = {rewrite, rewriter, "sharing out the input", .consume = true};
        if (from->store && !store_scan(from->store, scan, error))
            return false;
        store_close(from->store);
    }
    return true;
}

bool key_input(LoadedGraph *graph, RawInput *raw, Keyed *edges, Keyed *vertices, Error *error)
{
    Rewriter rewriter = {.facts = &graph->facts};
    const bool ok = sort_all_strings(graph, raw, &rewriter, error) &&
                    rewrite_all(graph, raw, &rewriter, edges, vertices, error);
    numbering_free(&rewriter.integers.numbering);
    memory_free(rewriter.integers.values);
    numbering_free(&rewriter.provisional.numbering);
    memory_free(rewriter.provisional.values);
    return ok && store_deliver(edges->store, error) && store_deliver(vertices->store, error);
}

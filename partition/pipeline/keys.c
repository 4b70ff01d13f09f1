/*
 * Ids become keys. An integer is its own key, so the usual input needs nothing done. One string id
 * makes every id a string, whose key is its position in bytewise order. Labels are sorted likewise,
 * so that their numbers do not depend on who read them. Under several ranks each rank learns all
 * the strings, and the same pass addresses each record to the rank that is to hold it.
 */
#include "common/number.h"
#include "partition/pipeline/steps.h"

static const char purpose[] = "sort the string ids and labels";

typedef struct {
    const GraphFacts *facts;
    Numbering integers;      /* The integer ids of a graph that also has string ids... */
    uint64_t *integer_names; /* ...and the numbers of their digits. */
    uint32_t *name_keys;     /* By number. */
    uint32_t *label_places;  /* By number. */

    const Keyed *from;
    bool from_names;
    const Keyed *to;
} Rewriter;

static bool name_integers(Rewriter *rewriter, Pool *pool, RawInput *raw, Error *error)
{
    if (!numbering_build(&rewriter->integers, pool, raw->stores, RAW_INTEGER_KINDS, raw->bounds,
                         &rewriter->integer_names, error))
        return false;
    NameTable *names = raw->summary.names;
    for (VertexId v = 0; v < rewriter->integers.count; v++) {
        char digits[NUMBER_ROOM];
        const char *end = number_format_integer(digits, rewriter->integer_names[v]);
        uint32_t number;
        if ((v % CHUNK == 0 && !pool_make_room(pool, names_bytes(names), 0, purpose, error)) ||
            !names_add(names, digits, (size_t)(end - digits), &number, error))
            return false;
        rewriter->integer_names[v] = number;
    }
    return true;
}

/* Adds every other rank's strings to this rank's table, one rank at a time. */
static bool share_strings(NameTable *table, Pool *pool, Error *error)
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

static bool sort_strings(LoadedGraph *graph, NameTable *table, Texts *sorted, uint32_t **places,
                         Error *error)
{
    return (ranks_count() == 1 || share_strings(table, &graph->pool, error)) &&
           pool_make_room(&graph->pool, 2 * names_bytes(table), 0, purpose, error) &&
           names_sort(table, &graph->arena, sorted, places, error);
}

static bool sort_all_strings(LoadedGraph *graph, RawInput *raw, Rewriter *rewriter, Error *error)
{
    InputSummary *input = &raw->summary;
    if (graph->facts.labelled &&
        !sort_strings(graph, input->labels, &graph->label_names, &rewriter->label_places, error))
        return false;
    if (!graph->facts.named) {
        graph->bounds = raw->bounds;
        return true;
    }
    if (!name_integers(rewriter, &graph->pool, raw, error) ||
        !sort_strings(graph, input->names, &graph->names, &rewriter->name_keys, error))
        return false;
    graph->bounds = (KeyBounds){0, graph->names.count};
    return true;
}

static void translate(const Rewriter *rewriter, uint64_t *ids, size_t count)
{
    if (!rewriter->from_names) {
        numbering_find(&rewriter->integers, ids, count);
        for (size_t i = 0; i < count; i++)
            ids[i] = rewriter->integer_names[ids[i]];
    }
    for (size_t i = 0; i < count; i++)
        ids[i] = rewriter->name_keys[ids[i]];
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
    numbering_free(&rewriter.integers);
    memory_free(rewriter.integer_names);
    return ok && store_deliver(edges->store, error) && store_deliver(vertices->store, error);
}

/*
 * Numbers the vertices of the bundle and of the changes together, in id order. Some turn out not to
 * be in the new graph: those named only by an absent edge, and those that lose their last edge.
 * They keep their numbers, and are left out at the end.
 */
#include "common/log.h"
#include "common/number.h"
#include "formats/bundle/reader.h"
#include "partition/store/bin_loop.h"
#include "partition/update/steps.h"

static const char purpose[] = "number the vertices";

typedef struct {
    Update *update;
    Store *keys;
} KeyReader;

static void append_keys(Store *store, VertexKey *keys, size_t count)
{
    store_append(store, 0, &(Chunk){.count = count, .columns = {keys}});
}

static void read_keys(void *state, PartId number)
{
    const KeyReader *reader = state;
    Update *update = reader->update;
    Arena arena = {0};
    Part part;
    Error error;
    if (part_read(&part, update->options->bundle, &update->old, number, PART_KEYS, &arena, &arena,
                  &error))
        append_keys(reader->keys, part.keys, part.vertex_count);
    else
        pool_fail(&update->pool, &error);
    arena_free(&arena);
    progress_advance(update->old.parts[number].vertices);
}

static void append_graph(const LoadedGraph *graph, Store *keys, KeyBounds *bounds)
{
    const Vertices *held = &graph->held;
    append_keys(keys, held->keys, held->count);
    for (VertexId v = 0; v < held->count; v++)
        bounds->high = MAX(bounds->high, held->keys[v]);
}

/* Where ids stay integers, a string among the edges to remove can only name one by its digits. */
static void parse_removed_ids(Update *update, uint64_t *strangers)
{
    LoadedGraph *removed = update->removed;
    for (VertexId v = 0; removed->facts.named && v < removed->held.count; v++) {
        const uint32_t name = (uint32_t)removed->held.keys[v];
        if (!input_parse_id(texts_get(&removed->names, name), texts_length(&removed->names, name),
                            &removed->held.keys[v])) {
            removed->held.keys[v] = 0;
            bits_set(strangers, v);
        }
    }
}

static bool number_keys(Update *update, bool with_changes, Error *error)
{
    const Manifest *old = &update->old;
    KeyReader reader = {update, store_open(&update->pool, 1, 1, error)};
    BinLoop loop = {.end = old->part_count,
                    .step = "reading vertices",
                    .total = old->total.vertices,
                    .purpose = purpose,
                    .context = &reader,
                    .work = read_keys};
    for (PartId p = 0; p < old->part_count; p++) {
        const PartSummary keys_only = {.vertices = old->parts[p].vertices};
        loop.bytes = MAX(loop.bytes, part_read_bytes(old, &keys_only));
    }
    if (!reader.keys || !for_each_bin(&update->pool, &loop, error))
        return false;
    KeyBounds bounds = {0, old->total.max_key};
    if (with_changes) {
        append_graph(update->added, reader.keys, &bounds);
        append_graph(update->removed, reader.keys, &bounds);
    }
    const bool ok =
        numbering_build(&update->numbering, &update->pool, &(Keyed){reader.keys, KEYS_SINGLE}, 1,
                        bounds, &update->held.keys, error);
    update->held.count = update->numbering.count;
    store_close(reader.keys);
    return ok;
}

static bool number_integers(Update *update, Error *error)
{
    Vertices *added = &update->added->held;
    Vertices *removed = &update->removed->held;
    uint64_t *strangers = ARENA_NEW(&update->arena, uint64_t, bits_words(removed->count));
    if (!strangers)
        return FAIL_MEMORY(error);
    parse_removed_ids(update, strangers);
    if (!number_keys(update, true, error))
        return false;
    numbering_find(&update->numbering, added->keys, added->count);
    numbering_find(&update->numbering, removed->keys, removed->count);
    for (VertexId v = 0; v < removed->count; v++) {
        if (bits_test(strangers, v))
            removed->keys[v] = NO_VERTEX;
    }
    return true;
}

/* `texts` is NULL for an integer id. */
static bool add_id(NameTable *table, const Texts *texts, VertexKey key, uint32_t *number,
                   Error *error)
{
    if (texts)
        return names_add(table, texts_get(texts, (uint32_t)key), texts_length(texts, (uint32_t)key),
                         number, error);
    char digits[NUMBER_ROOM];
    return names_add(table, digits, (size_t)(number_format_integer(digits, key) - digits), number,
                     error);
}

static bool make_room_for_names(Update *update, const NameTable *table, uint64_t more, Error *error)
{
    return pool_make_room(&update->pool, names_bytes(table) + more, 0, purpose, error);
}

static bool name_old_vertices(Update *update, NameTable *table, Error *error)
{
    const Manifest *old = &update->old;
    bool ok = true;
    for (VertexId v = 0; ok && !old->named && v < update->held.count; v++) {
        ok = (v % CHUNK != 0 || make_room_for_names(update, table, 0, error)) &&
             add_id(table, NULL, update->held.keys[v], &update->renumbered[v], error);
    }
    for (PartId p = 0; ok && old->named && p < old->part_count; p++) {
        Arena arena = {0};
        Part part;
        ok = make_room_for_names(update, table, part_read_bytes(old, &old->parts[p]), error) &&
             part_read(&part, update->options->bundle, old, p, PART_KEYS | PART_NAMES, &arena,
                       &arena, error);
        if (ok)
            numbering_find(&update->numbering, part.keys, part.master_count);
        for (LocalVertex v = 0; ok && v < part.master_count; v++)
            ok = add_id(table, &part.names, v, &update->renumbered[part.keys[v]], error);
        arena_free(&arena);
    }
    return ok;
}

/* Replaces the graph's keys with numbers in the table. */
static bool name_changed_vertices(Update *update, LoadedGraph *graph, NameTable *table,
                                  Error *error)
{
    for (VertexId v = 0; v < graph->held.count; v++) {
        uint32_t number;
        if ((v % CHUNK == 0 && !make_room_for_names(update, table, 0, error)) ||
            !add_id(table, graph->facts.named ? &graph->names : NULL, graph->held.keys[v], &number,
                    error))
            return false;
        graph->held.keys[v] = number;
    }
    return true;
}

static bool number_names(Update *update, NameTable *table, Error *error)
{
    if (!number_keys(update, false, error))
        return false;
    const VertexId old_count = update->held.count;
    update->renumbered = ARENA_NEW(&update->arena, VertexId, old_count);
    if (!update->renumbered)
        return FAIL_MEMORY(error);
    memset(update->renumbered, UINT8_MAX, old_count * sizeof *update->renumbered);
    uint32_t *positions;
    if (!name_old_vertices(update, table, error) ||
        !name_changed_vertices(update, update->added, table, error) ||
        !name_changed_vertices(update, update->removed, table, error) ||
        !make_room_for_names(update, table, names_bytes(table), error) ||
        !names_sort(table, &update->arena, &update->names, &positions, error))
        return false;
    for (VertexId v = 0; v < old_count; v++) {
        if (update->renumbered[v] != NO_VERTEX)
            update->renumbered[v] = positions[update->renumbered[v]];
    }
    const Vertices *const changed[] = {&update->added->held, &update->removed->held};
    for (size_t i = 0; i < COUNT_OF(changed); i++) {
        for (VertexId v = 0; v < changed[i]->count; v++)
            changed[i]->keys[v] = positions[changed[i]->keys[v]];
    }
    /* The keys are not known until it is clear which vertices stay. */
    vertices_free(&update->held);
    update->held.count = update->names.count;
    return true;
}

bool number_vertices(Update *update, Error *error)
{
    const GraphFacts *facts = &update->result->facts;
    NameTable *table = facts->named ? names_create() : NULL;
    const bool ok = facts->named
                        ? (table || FAIL_MEMORY(error)) && number_names(update, table, error)
                        : number_integers(update, error);
    names_free(table);
    const size_t count = update->held.count;
    const size_t each =
        sizeof(bool) + sizeof(uint8_t) + (update->old.edge_cut ? sizeof(PartTag) : 0);
    if (!ok ||
        !vertices_add_facts(&update->held, &update->pool, facts->directed, facts->labelled,
                            error) ||
        !pool_make_room(&update->pool, count * each, 0, purpose, error))
        return false;
    update->declared = ARENA_NEW(&update->arena, bool, count);
    update->changes = ARENA_NEW(&update->arena, uint8_t, count);
    update->owners = update->old.edge_cut ? NEW(PartTag, count) : NULL;
    if (update->arena.failed || (update->old.edge_cut && !update->owners))
        return FAIL_MEMORY(error);
    /* Written even where zero, so that the pool sees the memory as taken. */
    memset(update->declared, 0, count * sizeof *update->declared);
    memset(update->changes, 0, count);
    if (update->owners)
        memset(update->owners, UINT8_MAX, count * sizeof *update->owners);
    return true;
}

bool find_vertices(const Update *update, VertexKey *keys, size_t count)
{
    numbering_find(&update->numbering, keys, count);
    bool named = true;
    for (size_t i = 0; update->renumbered && i < count; i++) {
        keys[i] = update->renumbered[keys[i]];
        named &= keys[i] != NO_VERTEX;
    }
    return named;
}

/* A string's key is its position among those that stay. */
static bool key_names(Update *update, Error *error)
{
    Vertices *held = &update->held;
    Texts *names = &update->names;
    if (!pool_make_room(&update->pool, held->count * sizeof *held->keys, 0, purpose, error))
        return false;
    held->keys = NEW(VertexKey, held->count);
    if (!held->keys)
        return FAIL_MEMORY(error);
    names->count = 0;
    for (uint64_t v = 0, start = 0; v < held->count; v++) {
        const uint64_t end = names->starts[v + 1];
        held->keys[v] = names->count;
        if (vertex_stays(update, (VertexId)v)) {
            const uint64_t to = names->starts[names->count++];
            memmove(names->bytes + to, names->bytes + start, end - start);
            names->starts[names->count] = to + end - start;
        }
        start = end;
    }
    return true;
}

static bool sort_labels(Update *update, Error *error)
{
    uint32_t *positions;
    if (!pool_make_room(&update->pool, 2 * names_bytes(update->labels), 0, purpose, error) ||
        !names_sort(update->labels, &update->arena, &update->label_names, &positions, error))
        return false;
    uint32_t *labels = update->held.facts[FACT_LABEL];
    for (VertexId v = 0; v < update->held.count; v++)
        labels[v] = labels[v] == NO_LABEL ? NO_LABEL : positions[labels[v]];
    return true;
}

bool finish_vertices(Update *update, Vertices *isolated, Error *error)
{
    const Vertices *held = &update->held;
    GraphFacts *facts = &update->result->facts;
    if ((facts->named && !key_names(update, error)) ||
        (facts->labelled && !sort_labels(update, error)))
        return false;
    const uint32_t *degrees = held->facts[FACT_DEGREE];
    for (VertexId v = 0; v < held->count; v++) {
        facts->vertices += vertex_stays(update, v);
        isolated->count += degrees[v] == 0 && update->declared[v];
    }
    isolated->keys = NEW(VertexKey, isolated->count);
    if (!isolated->keys)
        return FAIL_MEMORY(error);
    if (!vertices_add_facts(isolated, &update->pool, false, facts->labelled, error))
        return false;
    for (VertexId v = 0, i = 0; i < isolated->count; v++) {
        if (degrees[v] > 0 || !update->declared[v])
            continue;
        if (facts->labelled)
            isolated->facts[FACT_LABEL][i] = held->facts[FACT_LABEL][v];
        isolated->keys[i++] = held->keys[v];
    }
    return true;
}

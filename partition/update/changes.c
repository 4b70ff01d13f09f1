/* From the two loaded inputs to one table of changes, in which the old edges are then looked up. */
#include "partition/update/steps.h"

enum {
    FILTER_EXTRA_BITS = 3, /* The filter has 8 bits for each slot. */
    LOOK_AHEAD = 32,
};

constexpr EdgeId NO_EDGE = UINT64_MAX;

/* An edge's bits in the filter, which share a word so that testing them is one read. */
typedef struct {
    size_t word;
    uint64_t bits;
} FilterKey;

static FilterKey filter_key(uint32_t slot_bits, uint64_t pair)
{
    const uint64_t hash = pair * GOLDEN_GAMMA;
    const uint64_t bit = hash >> (64 - slot_bits - FILTER_EXTRA_BITS);
    return (FilterKey){bit / 64, UINT64_C(1) << bit % 64 | UINT64_C(1) << (hash >> 26) % 64};
}

static size_t first_slot(const ChangeTable *table, uint64_t pair)
{
    return hash_mix(pair) >> (64 - table->slot_bits);
}

/* The slot that holds the edge, or the empty one where it belongs. */
static uint32_t *probe(const ChangeTable *table, uint64_t pair)
{
    const size_t mask = ((size_t)1 << table->slot_bits) - 1;
    size_t slot = first_slot(table, pair);
    while (table->slots[slot] && table->changes[table->slots[slot] - 1].pair != pair)
        slot = (slot + 1) & mask;
    return &table->slots[slot];
}

/* Lists the positions of the edges that the filter lets through. */
static size_t filter_edges(ChangeTable table, const uint64_t *pairs, size_t count, uint64_t *passed)
{
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        const uint64_t soon = pairs[MIN(i + LOOK_AHEAD, count - 1)];
        __builtin_prefetch(&table.filter[filter_key(table.slot_bits, soon).word]);
        const FilterKey key = filter_key(table.slot_bits, pairs[i]);
        passed[kept] = i;
        kept += (table.filter[key.word] & key.bits) == key.bits;
    }
    return kept;
}

size_t find_changes(const ChangeTable *table, const uint64_t *pairs, size_t count, uint64_t *found)
{
    const size_t passed = filter_edges(*table, pairs, count, found);
    for (size_t i = 0; i < passed; i++)
        __builtin_prefetch(&table->slots[first_slot(table, pairs[found[i]])]);
    for (size_t i = 0; i < passed; i++) {
        const uint32_t slot = table->slots[first_slot(table, pairs[found[i]])];
        __builtin_prefetch(&table->changes[slot - (slot > 0)], 1);
    }
    size_t changed = 0;
    for (size_t i = 0; i < passed; i++) {
        const uint32_t slot = *probe(table, pairs[found[i]]);
        if (slot)
            found[changed++] = pair_of(found[i], slot - 1);
    }
    return changed;
}

static Change *add_change(ChangeTable *table, uint64_t pair)
{
    uint32_t *slot = probe(table, pair);
    if (!*slot) {
        table->changes[table->count++].pair = pair;
        *slot = (uint32_t)table->count;
        const FilterKey key = filter_key(table->slot_bits, pair);
        table->filter[key.word] |= key.bits;
    }
    return &table->changes[*slot - 1];
}

/* Replaces each of a loaded graph's edges with the update's, or with NO_EDGE. */
static void renumber_edges(const Update *update, const LoadedGraph *graph, const Chunk *chunk)
{
    const VertexKey *vertices = graph->held.keys; /* By now the update's, or NO_VERTEX. */
    uint64_t *pairs = chunk->columns[0];
    for (size_t i = 0; i < chunk->count; i++) {
        const uint64_t source = vertices[pair_first(pairs[i])];
        const uint64_t target = vertices[pair_second(pairs[i])];
        const uint64_t forward = pair_of(source, target);
        const uint64_t backward = update->old.directed ? forward : pair_of(target, source);
        pairs[i] = source == NO_VERTEX || target == NO_VERTEX ? NO_EDGE : MIN(forward, backward);
    }
}

static bool list_edges(Update *update, LoadedGraph *graph, bool add, Error *error)
{
    ChangeTable *table = &update->table;
    Chunk chunk = chunk_of_thread(&graph->pool);
    const uint64_t *pairs = chunk.columns[0];
    for (BlockRange range = {0}; store_next(graph->edges, &range, true, &chunk);) {
        renumber_edges(update, graph, &chunk);
        for (size_t i = 0; i < chunk.count; i++) {
            const uint64_t soon = pairs[MIN(i + LOOK_AHEAD, chunk.count - 1)];
            __builtin_prefetch(&table->slots[first_slot(table, soon)], 1);
            if (pairs[i] == NO_EDGE) {
                update->result->absent++;
                continue;
            }
            Change *change = add_change(table, pairs[i]);
            *(add ? &change->add : &change->remove) = true;
            if (add && graph->facts.weighted)
                change->weight = chunk.columns[1][i];
        }
    }
    return pool_ok(&graph->pool, error);
}

/* The vertices that the additions declare. Their labels replace the bundle's. */
static bool declare_vertices(Update *update, Error *error)
{
    const LoadedGraph *added = update->added;
    const uint32_t *labels = added->held.facts[FACT_LABEL];
    for (VertexId i = 0; i < added->held.count; i++) {
        const VertexKey v = added->held.keys[i];
        update->declared[v] = true; /* It is isolated, or it is sure to have an edge. */
        if (labels && labels[i] != NO_LABEL &&
            !names_add(update->labels, texts_get(&added->label_names, labels[i]),
                       texts_length(&added->label_names, labels[i]),
                       &update->held.facts[FACT_LABEL][v], error))
            return false;
    }
    return true;
}

bool list_changes(Update *update, Error *error)
{
    ChangeTable *table = &update->table;
    const uint64_t most = update->added->facts.edges + update->removed->facts.edges;
    if (most > MOST_LOOSE_EDGES)
        return FAIL(error, "an update can change %d edges; partition the new graph instead",
                    MOST_LOOSE_EDGES);
    table->slot_bits = bits_width(most + most / 2 + 1);
    const size_t slots = (size_t)1 << table->slot_bits;
    const size_t filter_words = bits_words(slots << FILTER_EXTRA_BITS);
    const uint64_t bytes =
        most * sizeof(Change) + slots * sizeof *table->slots + filter_words * sizeof *table->filter;
    if (!pool_make_room(&update->pool, bytes, 0, "hold the changes", error))
        return false;
    table->changes = ARENA_NEW(&table->arena, Change, most);
    table->slots = ARENA_NEW(&table->arena, uint32_t, slots);
    table->filter = ARENA_NEW(&table->arena, uint64_t, filter_words);
    update->labels = names_create();
    const bool ok = ((!table->arena.failed && update->labels) || FAIL_MEMORY(error)) &&
                    list_edges(update, update->added, true, error) &&
                    list_edges(update, update->removed, false, error) &&
                    declare_vertices(update, error);
    pipeline_free(update->added);
    pipeline_free(update->removed);
    update->added = update->removed = NULL;
    return ok;
}

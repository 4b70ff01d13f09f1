/* From the two loaded inputs to one table of changes, in which the old edges are then looked up. */
#include "partition/update/steps.h"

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

Change *find_change(const ChangeTable *table, uint64_t pair)
{
    const uint32_t slot = *probe(table, pair);
    return slot ? &table->changes[slot - 1] : NULL;
}

static Change *add_change(ChangeTable *table, uint64_t pair)
{
    uint32_t *slot = probe(table, pair);
    if (!*slot) {
        table->changes[table->count++].pair = pair;
        *slot = (uint32_t)table->count;
        bits_set(table->filter, filter_bit(table, pair));
    }
    return &table->changes[*slot - 1];
}

/* The graph's keys are by now vertices of the update, or NO_VERTEX. */
static bool list_edges(Update *update, LoadedGraph *graph, bool add, Error *error)
{
    const VertexKey *vertices = graph->held.keys;
    Chunk chunk = chunk_of_thread(&graph->pool);
    for (BlockRange range = {0}; store_next(graph->edges, &range, true, &chunk);) {
        for (size_t i = 0; i < chunk.count; i++) {
            const uint64_t source = vertices[pair_first(chunk.columns[0][i])];
            const uint64_t target = vertices[pair_second(chunk.columns[0][i])];
            if (source == NO_VERTEX || target == NO_VERTEX) {
                update->result->absent++;
                continue;
            }
            const bool reversed = !update->old.directed && source > target;
            Change *change = add_change(&update->table, reversed ? pair_of(target, source)
                                                                 : pair_of(source, target));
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

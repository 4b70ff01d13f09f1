/*
 * Every value maps to a 64-bit key in the same order. A rank sorts its own keys and counts the
 * runs. A key's counts then meet on the rank that it hashes to, which returns their sum to the
 * first rank that sent one; so no rank holds more than its share, however many values there are.
 */
#include "engine/results/count.h"

#include "common/hash.h"
#include "common/ranks.h"
#include "common/sort.h"
#include "engine/results/text_keys.h"

#include <math.h>

enum { RECENT_BITS = 12 };

typedef struct {
    uint64_t key;
    uint64_t count;
} KeyCount;

typedef struct {
    const RunResult *result;
    TextKeys texts;
    Buffer counts;  /* Of KeyCount; a key may be there several times. */
    Buffer masters; /* One for each of those. */
    size_t *recent; /* By hash: 1 + the position of a key in `counts`. */
    Arena arena;
} ValueCounter;

typedef void RowVisitor(ValueCounter *counter, MasterRef master);

static const void *first_column(const ValueCounter *counter, MasterRef master)
{
    return counter->result->rows[master_subgraph(master)].values[0];
}

static uint64_t value_key(const ValueCounter *counter, MasterRef master)
{
    const void *values = first_column(counter, master);
    const LocalVertex v = master_vertex(master);
    switch (counter->result->columns[0].type) {
    case GE_COLUMN_U32:
    case GE_COLUMN_HOPS:
        return ((const uint32_t *)values)[v];
    case GE_COLUMN_I64:
        return ((const uint64_t *)values)[v] ^ SIGN_BIT;
    case GE_COLUMN_F64:
        return isnan(((const double *)values)[v]) ? UINT64_MAX
                                                  : real_order(((const double *)values)[v]);
    case GE_COLUMN_TEXT:
        return text_keys_find(&counter->texts, ((const GeBytes *)values)[v]);
    default:
        return ((const uint64_t *)values)[v];
    }
}

static void note_text(ValueCounter *counter, MasterRef master)
{
    text_keys_add(&counter->texts,
                  ((const GeBytes *)first_column(counter, master))[master_vertex(master)]);
}

/* Most rows repeat a recent value, and add nothing to sort. */
static void count_row(ValueCounter *counter, MasterRef master)
{
    const uint64_t key = value_key(counter, master);
    size_t *recent = &counter->recent[hash_mix(key) >> (64 - RECENT_BITS)];
    KeyCount *counts = BUFFER_ITEMS(&counter->counts, KeyCount);
    if (*recent && counts[*recent - 1].key == key) {
        counts[*recent - 1].count++;
        return;
    }
    buffer_append(&counter->counts, &(KeyCount){key, 1}, sizeof(KeyCount));
    buffer_append(&counter->masters, &master, sizeof master);
    *recent = BUFFER_COUNT(&counter->counts, KeyCount);
}

ALWAYS_INLINE void visit_row(ValueCounter *counter, MasterRef master, RowVisitor *visitor)
{
    const Rows *rows = &counter->result->rows[master_subgraph(master)];
    if (!row_is_omitted(rows, master_vertex(master)) &&
        !row_lacks_value(rows, 0, master_vertex(master)))
        visitor(counter, master);
}

ALWAYS_INLINE void visit_rows(ValueCounter *counter, const Engine *engine, const RowList *among,
                              RowVisitor *visitor)
{
    for (size_t i = 0; among && i < among->count; i++)
        visit_row(counter, among->masters[i], visitor);
    for (PartId s = 0; !among && s < engine->subgraph_count; s++) {
        for (LocalVertex v = 0; v < engine->subgraphs[s].part.master_count; v++)
            visit_row(counter, master_at(s, v), visitor);
    }
}

/* The positions from 0 up to `count`, in the stable order of `keys`, which it sorts. */
static uint64_t *sorted_positions(uint64_t *keys, size_t count, Arena *arena)
{
    uint64_t *positions = ARENA_NEW(arena, uint64_t, count);
    uint64_t *spare = NEW(uint64_t, 2 * count);
    const bool ok = keys && positions && spare;
    for (size_t i = 0; ok && i < count; i++)
        positions[i] = i;
    if (ok)
        sort_pairs(keys, positions, spare, spare + count, count);
    memory_free(spare);
    return ok ? positions : NULL;
}

/* Moves each key's counts to its first entry. Returns the entries' positions by ascending key. */
static const uint64_t *add_up(const Buffer *buffer, Arena *arena)
{
    KeyCount *counts = BUFFER_ITEMS(buffer, KeyCount);
    const size_t count = BUFFER_COUNT(buffer, KeyCount);
    uint64_t *keys = buffer->failed ? NULL : NEW(uint64_t, count);
    for (size_t i = 0; keys && i < count; i++)
        keys[i] = counts[i].key;
    const uint64_t *order = sorted_positions(keys, count, arena);
    for (size_t i = count; order && i > 1; i--) {
        if (keys[i - 1] == keys[i - 2]) {
            counts[order[i - 2]].count += counts[order[i - 1]].count;
            counts[order[i - 1]].count = 0;
        }
    }
    memory_free(keys);
    return order;
}

static Rank rank_of(uint64_t key)
{
    return (Rank)(hash_mix(key) % ranks_count());
}

/* Adds up what the ranks have sent, and sends each its own entries back. */
static bool answer(const Buffer *in, Buffer *out, Arena *arena, Error *error)
{
    Buffer all = {0};
    for (Rank r = 0; r < ranks_count(); r++)
        buffer_append(&all, in[r].data, in[r].size);
    const bool ok = add_up(&all, arena) || FAIL_MEMORY(error);
    for (size_t r = 0, at = 0; ok && all.data && r < ranks_count(); at += in[r++].size)
        buffer_append(&out[r], all.data + at, in[r].size);
    buffer_free(&all);
    return ok;
}

static bool add_across_ranks(ValueCounter *counter, Error *error)
{
    Buffer *out = ARENA_NEW(&counter->arena, Buffer, ranks_count());
    Buffer *in = ARENA_NEW(&counter->arena, Buffer, ranks_count());
    size_t *read = ARENA_NEW(&counter->arena, size_t, ranks_count());
    if (counter->arena.failed)
        return FAIL_MEMORY(error);
    KeyCount *counts = BUFFER_ITEMS(&counter->counts, KeyCount);
    const size_t count = BUFFER_COUNT(&counter->counts, KeyCount);
    for (size_t i = 0; i < count; i++) {
        if (counts[i].count)
            buffer_append(&out[rank_of(counts[i].key)], &counts[i], sizeof *counts);
    }
    const bool ok = ranks_exchange(out, in, error) && answer(in, out, &counter->arena, error) &&
                    ranks_exchange(out, in, error);
    for (size_t i = 0; ok && i < count; i++) {
        const Rank r = rank_of(counts[i].key);
        if (counts[i].count)
            counts[i] = BUFFER_ITEMS(&in[r], KeyCount)[read[r]++];
    }
    for (Rank r = 0; r < ranks_count(); r++) {
        buffer_free(&out[r]);
        buffer_free(&in[r]);
    }
    return ok;
}

static bool list_commonest_first(ValueCounter *counter, const uint64_t *by_key, Arena *arena,
                                 RowList *list)
{
    const KeyCount *counts = BUFFER_ITEMS(&counter->counts, KeyCount);
    const size_t entries = BUFFER_COUNT(&counter->counts, KeyCount);
    uint64_t *scores = ARENA_NEW(arena, uint64_t, entries);
    for (size_t i = 0; scores && i < entries; i++)
        scores[i] = ~counts[by_key[i]].count;
    const uint64_t *order = sorted_positions(scores, entries, &counter->arena);
    VertexKey *keys = ARENA_NEW(arena, VertexKey, entries);
    MasterRef *masters = ARENA_NEW(arena, MasterRef, entries);
    if (!order || arena->failed || counter->masters.failed)
        return false;
    size_t count = 0;
    for (; count < entries && ~scores[count]; count++) {
        const size_t entry = by_key[order[count]];
        scores[count] = counts[entry].count;
        keys[count] = counts[entry].key;
        masters[count] = BUFFER_ITEMS(&counter->masters, MasterRef)[entry];
    }
    *list = (RowList){scores, keys, masters, count};
    return true;
}

static bool count_all(ValueCounter *counter, const Engine *engine, const RowList *among,
                      Arena *arena, RowList *list, Error *error)
{
    counter->recent = ARENA_NEW(&counter->arena, size_t, (size_t)1 << RECENT_BITS);
    if (!counter->recent)
        return FAIL_MEMORY(error);
    if (counter->result->columns[0].type == GE_COLUMN_TEXT) {
        visit_rows(counter, engine, among, note_text);
        if (!text_keys_agree(&counter->texts, error))
            return false;
    }
    visit_rows(counter, engine, among, count_row);
    const uint64_t *by_key = add_up(&counter->counts, &counter->arena);
    return (by_key || FAIL_MEMORY(error)) &&
           (ranks_count() == 1 || add_across_ranks(counter, error)) &&
           (list_commonest_first(counter, by_key, arena, list) || FAIL_MEMORY(error));
}

bool count_values(const Engine *engine, const RunResult *result, const RowList *among, Arena *arena,
                  RowList *list, Error *error)
{
    ValueCounter counter = {.result = result};
    const bool ok = count_all(&counter, engine, among, arena, list, error);
    text_keys_free(&counter.texts);
    buffer_free(&counter.counts);
    buffer_free(&counter.masters);
    arena_free(&counter.arena);
    return ok;
}

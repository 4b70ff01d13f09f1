/*
 * Where keys are dense, a bit set over their range numbers them with no hashing or sorting. Sparse
 * keys are collected in a hash table, and only the distinct ones are sorted. The table's hash has a
 * secret seed, so no choice of ids can make it slow; numbers come from the sort, so they do not
 * depend on that seed, nor on the threads.
 */
#include "partition/store/numbering.h"

#include "common/hash.h"
#include "common/parallel.h"
#include "common/sort.h"
#include "common/system.h"

#include <sys/random.h>
#include <unistd.h>

enum {
    DENSE_KEYS_PER_RECORD = 16,
    ALWAYS_DENSE = 1 << 20,
    DENSE_BUDGET_SHARE = 8,
    LOOK_AHEAD = 16,
};

static const char purpose[] = "number the vertices";

typedef struct {
    Numbering *numbering;
    Pool *pool;
    const Keyed *keyed;
    uint64_t records;
    _Atomic uint64_t distinct;
} KeyCollector;

static size_t first_slot(const KeyTable *table, VertexKey key)
{
    return hash_mix(key ^ table->seed) & (table->capacity - 1);
}

/* The slot that holds `key`, or the empty one where it would go. */
static size_t probe(const KeyTable *table, VertexKey key)
{
    if (key == 0)
        return table->capacity;
    for (size_t slot = first_slot(table, key);; slot = (slot + 1) & (table->capacity - 1)) {
        const VertexKey found = __atomic_load_n(&table->slots[slot], __ATOMIC_RELAXED);
        if (found == key || found == 0)
            return slot;
    }
}

/* True if the key is new. */
static bool insert(const KeyTable *table, VertexKey key)
{
    const VertexKey mark = key ? key : 1;
    for (;;) {
        VertexKey *slot = &table->slots[probe(table, key)];
        VertexKey found = __atomic_load_n(slot, __ATOMIC_RELAXED);
        if (found == mark)
            return false;
        if (found == 0 && __atomic_compare_exchange_n(slot, &found, mark, false, __ATOMIC_RELAXED,
                                                      __ATOMIC_RELAXED))
            return true;
    }
}

typedef struct {
    const KeyTable *from;
    const KeyTable *to;
} Rehash;

static void rehash(void *context, size_t first, size_t end)
{
    const Rehash *tables = context;
    for (size_t slot = first; slot < end; slot++) {
        if (tables->from->slots[slot])
            insert(tables->to, tables->from->slots[slot]);
    }
}

static bool grow_table(void *context, uint64_t records, Error *error)
{
    KeyCollector *collector = context;
    KeyTable *table = &collector->numbering->sparse;
    const uint64_t most = collector->distinct + 2 * MIN(records, collector->records);
    KeyTable grown = {.capacity = MAX(table->capacity, 4), .seed = table->seed};
    while (grown.capacity / 4 * 3 < most)
        grown.capacity *= 2;
    if (grown.capacity == table->capacity)
        return true;
    if (!pool_make_room(collector->pool, grown.capacity * sizeof(VertexKey), 0, purpose, error))
        return false;
    grown.slots = memory_alloc(grown.capacity + 1, sizeof *grown.slots);
    if (!grown.slots)
        return FAIL_MEMORY(error);
    parallel_for(table->capacity, CHUNK, rehash, &(Rehash){table, &grown});
    grown.slots[grown.capacity] = table->slots ? table->slots[table->capacity] : 0;
    memory_free(table->slots);
    *table = grown;
    return true;
}

static void collect_sparse(void *context, Chunk *chunk)
{
    KeyCollector *collector = context;
    const KeyTable *table = &collector->numbering->sparse;
    const size_t count = keyed_unpack(collector->keyed, chunk);
    uint64_t added = 0;
    for (size_t i = 0; i < count; i++) {
        if (i + LOOK_AHEAD < count)
            __builtin_prefetch(&table->slots[first_slot(table, chunk->spare[i + LOOK_AHEAD])]);
        added += insert(table, chunk->spare[i]);
    }
    collector->distinct += added;
}

static void collect_dense(void *context, Chunk *chunk)
{
    const KeyCollector *collector = context;
    for (size_t first = 0; first < chunk->count; first += SLICE) {
        const Chunk slice = chunk_slice(chunk, first);
        id_set_add_shared(&collector->numbering->dense, slice.spare,
                          keyed_unpack(collector->keyed, &slice), collector->numbering->low);
    }
}

typedef struct {
    const KeyTable *table;
    const VertexKey *keys;
} SortedKeys;

static void note_numbers(void *context, size_t first, size_t end)
{
    const SortedKeys *sorted = context;
    for (size_t v = first; v < end; v++)
        sorted->table->numbers[probe(sorted->table, sorted->keys[v])] = (VertexId)v;
}

static bool number_table(Numbering *numbering, Pool *pool, VertexKey *keys, Error *error)
{
    KeyTable *table = &numbering->sparse;
    const uint64_t bytes = 2 * sizeof *keys * numbering->count + table->capacity * sizeof(VertexId);
    if (!pool_make_room(pool, bytes, 0, purpose, error))
        return false;
    table->numbers = ARENA_NEW(&numbering->arena, VertexId, table->capacity + 1);
    VertexKey *spare = table->numbers ? NEW(VertexKey, numbering->count) : NULL;
    if (!spare)
        return FAIL_MEMORY(error);
    /* Empty slots are written too, and overwritten; if 0 is a key, it is left over at the end. */
    size_t count = 0;
    for (size_t slot = 0; slot < table->capacity && count < numbering->count; slot++) {
        keys[count] = table->slots[slot];
        count += keys[count] != 0;
    }
    sort_keys(keys, spare, numbering->count, 0);
    memory_free(spare);
    parallel_for(numbering->count, CHUNK, note_numbers, &(SortedKeys){table, keys});
    return true;
}

static uint64_t secret_seed(void)
{
    uint64_t seed;
    if (getrandom(&seed, sizeof seed, GRND_NONBLOCK) != sizeof seed)
        seed = hash_with((uint64_t)getpid(), (uint64_t)(system_seconds() * 1e9));
    return seed;
}

bool numbering_build(Numbering *numbering, Pool *pool, const Keyed *stores, size_t keyed_count,
                     KeyBounds bounds, VertexKey **keys, Error *error)
{
    *numbering = (Numbering){.low = bounds.low, .sparse.seed = secret_seed()};
    KeyCollector collector = {.numbering = numbering, .pool = pool};
    for (size_t i = 0; i < keyed_count; i++)
        collector.records += stores[i].store ? store_count(stores[i].store) : 0;
    const uint64_t span = collector.records ? bounds.high - bounds.low : 0;
    const bool dense =
        span < ALWAYS_DENSE || (span / DENSE_KEYS_PER_RECORD < collector.records &&
                                id_set_bytes(span) < pool->budget / DENSE_BUDGET_SHARE);
    if (dense) {
        if (!pool_make_room(pool, id_set_bytes(span), 0, purpose, error))
            return false;
        numbering->dense = id_set_create(&numbering->arena, span);
        if (numbering->arena.failed)
            return FAIL_MEMORY(error);
    }
    const Scan scan = {dense ? collect_dense : collect_sparse, &collector, "numbering vertices",
                       .pause = dense ? NULL : grow_table};
    for (size_t i = 0; i < keyed_count; i++) {
        collector.keyed = &stores[i];
        if (stores[i].store && !store_scan(stores[i].store, scan, error))
            return false;
    }
    const uint64_t count = dense ? id_set_seal(&numbering->dense) : collector.distinct;
    if (count >= NO_VERTEX)
        return FAIL(error, "one process can hold 4294967294 vertices, and this graph has more; "
                           "run on more ranks, with -n or mpirun");
    numbering->count = (VertexId)count;
    numbering->gapless = count > span;
    if (!pool_make_room(pool, count * sizeof **keys, 0, purpose, error))
        return false;
    *keys = NEW(VertexKey, count);
    if (!*keys)
        return FAIL_MEMORY(error);
    if (!dense)
        return number_table(numbering, pool, *keys, error);
    id_set_list(&numbering->dense, numbering->low, *keys);
    return true;
}

bool numbering_of_range(Numbering *numbering, Pool *pool, KeyBounds bounds, VertexKey **keys,
                        Error *error)
{
    const VertexId count = (VertexId)(bounds.high - bounds.low + 1);
    *numbering = (Numbering){.count = count, .low = bounds.low, .gapless = true};
    if (!pool_make_room(pool, count * sizeof **keys, 0, purpose, error))
        return false;
    *keys = NEW(VertexKey, count);
    for (VertexId v = 0; *keys && v < count; v++)
        (*keys)[v] = bounds.low + v;
    return *keys || FAIL_MEMORY(error);
}

void numbering_find(const Numbering *numbering, uint64_t *keys, size_t count)
{
    if (numbering->gapless) {
        const VertexKey low = numbering->low;
        for (size_t i = 0; i < count; i++)
            keys[i] -= low;
        return;
    }
    if (numbering->dense.words) {
        id_set_find(&numbering->dense, numbering->low, keys, count);
        return;
    }
    const KeyTable *table = &numbering->sparse;
    for (size_t i = 0; i < count; i++) {
        if (i + LOOK_AHEAD < count) {
            const size_t slot = first_slot(table, keys[i + LOOK_AHEAD]);
            __builtin_prefetch(&table->slots[slot]);
            __builtin_prefetch(&table->numbers[slot]);
        }
        keys[i] = table->numbers[probe(table, keys[i])];
    }
}

void numbering_apply(const Numbering *numbering, const Keyed *keyed, const Chunk *chunk)
{
    uint64_t *first = chunk->columns[0];
    if (keyed->shape == KEYS_SINGLE) {
        numbering_find(numbering, first, chunk->count);
    } else if (keyed->shape == KEYS_PAIRED && numbering->gapless) {
        const uint64_t lows = pair_of(numbering->low, numbering->low);
        for (size_t i = 0, count = chunk->count; i < count; i++)
            first[i] -= lows;
    } else if (keyed->shape == KEYS_PAIRED && numbering->dense.words) {
        id_set_find_pairs(&numbering->dense, numbering->low, first, chunk->count);
    } else {
        numbering_find(numbering, chunk->spare, keyed_unpack(keyed, chunk));
        keyed_pack(&(Keyed){.shape = KEYS_PAIRED}, chunk);
    }
}

void numbering_free(Numbering *numbering)
{
    memory_free(numbering->sparse.slots);
    arena_free(&numbering->arena);
    *numbering = (Numbering){0};
}

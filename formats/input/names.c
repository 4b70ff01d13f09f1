/*
 * An open-addressed table over one block of entries, so a look-up costs two cache misses: the slot,
 * then the entry. The hash is a polynomial modulo 2^61 - 1, evaluated at a point drawn at random
 * for each table. Two names of n words collide at no more than n points, so no choice of names
 * makes the table slow. Numbers follow first appearance, and never depend on the hash.
 */
#include "formats/input/names.h"

#include "common/buffer.h"
#include "common/hash.h"
#include "common/sort.h"
#include "common/system.h"

#include <endian.h>
#include <sys/random.h>

enum {
    FIRST_SLOTS = 256,
    PLACE_BITS = 40, /* A slot holds its entry's place below the top bits of its hash. */
    GROUP = 32,      /* Look-ups in flight. */
    HASH_WORD = 7,   /* Bytes per coefficient, which must stay below the prime. */
};

constexpr uint64_t PRIME = (UINT64_C(1) << 61) - 1;
constexpr uint64_t PLACE_MASK = (UINT64_C(1) << PLACE_BITS) - 1;

typedef struct {
    uint32_t number;
    uint32_t length;
    char text[];
} Entry;

struct NameTable {
    uint64_t point;
    uint64_t *slots; /* 0 if free; at most half are taken. */
    size_t mask;
    Buffer entries;
    uint32_t count;
};

static size_t entry_bytes(size_t length)
{
    return (sizeof(Entry) + length + 3) & ~(size_t)3;
}

static const Entry *entry_at(const NameTable *table, size_t offset)
{
    return (const Entry *)(const void *)(table->entries.data + offset);
}

static const Entry *entry_of(const NameTable *table, uint64_t slot)
{
    return entry_at(table, (slot & PLACE_MASK) - 1);
}

/* Up to eight bytes as a little-endian number, without reading past them. */
static inline uint64_t load_bytes(const char *text, size_t length)
{
    if (length >= 4) {
        uint32_t low, high;
        memcpy(&low, text, 4);
        memcpy(&high, text + length - 4, 4);
        return le32toh(low) | (uint64_t)le32toh(high) << 8 * (length - 4);
    }
    uint64_t word = 0;
    for (size_t i = 0; i < length; i++)
        word |= (uint64_t)(uint8_t)text[i] << 8 * i;
    return word;
}

static inline uint64_t hash_name(const NameTable *table, const char *text, size_t length)
{
    uint64_t sum = length;
    for (size_t done = 0; done < length; done += HASH_WORD) {
        const Uint128 product = (Uint128)sum * table->point;
        sum = ((uint64_t)product & PRIME) + (uint64_t)(product >> 61);
        sum = (sum & PRIME) + (sum >> 61) + load_bytes(text + done, MIN(length - done, HASH_WORD));
    }
    return hash_mix(sum ^ table->point);
}

/* The slot that holds the name, or the free one where it belongs. */
static inline uint64_t *probe(const NameTable *table, const NameQuery *query)
{
    for (size_t i = query->hash;; i++) {
        uint64_t *slot = &table->slots[i & table->mask];
        if (!*slot)
            return slot;
        if ((*slot ^ query->hash) >> PLACE_BITS)
            continue;
        const Entry *entry = entry_of(table, *slot);
        if (entry->length == query->length && memcmp(entry->text, query->text, entry->length) == 0)
            return slot;
    }
}

static uint64_t make_slot(uint64_t hash, size_t offset)
{
    return (hash & ~PLACE_MASK) | (offset + 1);
}

static bool resize_slots(NameTable *table, size_t count)
{
    uint64_t *slots = NEW(uint64_t, count);
    if (!slots)
        return false;
    memory_free(table->slots);
    table->slots = slots;
    table->mask = count - 1;
    for (size_t offset = 0; offset < table->entries.size;) {
        uint64_t hashes[GROUP];
        size_t offsets[GROUP], taken = 0;
        for (; taken < GROUP && offset < table->entries.size; taken++) {
            const Entry *entry = entry_at(table, offset);
            hashes[taken] = hash_name(table, entry->text, entry->length);
            offsets[taken] = offset;
            __builtin_prefetch(&slots[hashes[taken] & table->mask], 1);
            offset += entry_bytes(entry->length);
        }
        for (size_t k = 0; k < taken; k++) {
            size_t i = hashes[k];
            while (slots[i & table->mask])
                i++;
            slots[i & table->mask] = make_slot(hashes[k], offsets[k]);
        }
    }
    return true;
}

NameTable *names_create(void)
{
    NameTable *table = NEW(NameTable, 1);
    if (!table || !resize_slots(table, FIRST_SLOTS)) {
        memory_free(table);
        return NULL;
    }
    uint64_t secret;
    if (getrandom(&secret, sizeof secret, GRND_NONBLOCK) != sizeof secret)
        secret = hash_with((uintptr_t)table, (uint64_t)(system_seconds() * 1e9));
    table->point = secret % PRIME;
    return table;
}

void names_free(NameTable *table)
{
    if (!table)
        return;
    memory_free(table->slots);
    buffer_free(&table->entries);
    memory_free(table);
}

void names_find(const NameTable *table, NameQuery *queries, size_t count)
{
    for (size_t first = 0; first < count; first += GROUP) {
        NameQuery *const end = queries + MIN(first + GROUP, count);
        for (NameQuery *query = queries + first; query < end; query++) {
            query->hash = hash_name(table, query->text, query->length);
            __builtin_prefetch(&table->slots[query->hash & table->mask]);
        }
        for (const NameQuery *query = queries + first; query < end; query++) {
            const uint64_t slot = table->slots[query->hash & table->mask];
            if (slot)
                __builtin_prefetch(entry_of(table, slot));
        }
        for (NameQuery *query = queries + first; query < end; query++) {
            const uint64_t slot = query->text ? *probe(table, query) : 0;
            query->number = slot ? entry_of(table, slot)->number : NO_NAME;
        }
    }
}

static bool add(NameTable *table, NameQuery *query, Error *error)
{
    if (table->count > table->mask / 2 && !resize_slots(table, 2 * (table->mask + 1)))
        return FAIL_MEMORY(error);
    uint64_t *slot = probe(table, query);
    if (!*slot) {
        const size_t offset = table->entries.size;
        if (table->count == NO_NAME - 1 || offset >= PLACE_MASK)
            return FAIL(error, "too many distinct strings: the limit is 4294967294, in 1 TiB");
        Entry *entry = buffer_extend(&table->entries, entry_bytes(query->length));
        if (!entry)
            return FAIL_MEMORY(error);
        entry->number = table->count++;
        entry->length = query->length;
        memcpy(entry->text, query->text, query->length);
        *slot = make_slot(query->hash, offset);
    }
    query->number = entry_of(table, *slot)->number;
    return true;
}

bool names_add_missing(NameTable *table, NameQuery *queries, size_t count, Error *error)
{
    for (size_t i = 0; i < count; i++) {
        if (i + GROUP < count && queries[i + GROUP].number == NO_NAME)
            __builtin_prefetch(&table->slots[queries[i + GROUP].hash & table->mask], 1);
        if (queries[i].number == NO_NAME && queries[i].text && !add(table, &queries[i], error))
            return false;
    }
    return true;
}

bool names_add(NameTable *table, const char *text, size_t length, uint32_t *number, Error *error)
{
    if (length > UINT32_MAX)
        return FAIL(error, "a string of %zu bytes is too long to be a name", length);
    NameQuery query = {text, (uint32_t)length, NO_NAME, hash_name(table, text, length)};
    if (!add(table, &query, error))
        return false;
    *number = query.number;
    return true;
}

uint32_t names_count(const NameTable *table)
{
    return table->count;
}

NameQuery names_next(const NameTable *table, size_t *cursor)
{
    const Entry *entry = entry_at(table, *cursor);
    *cursor += entry_bytes(entry->length);
    return (NameQuery){.text = entry->text, .length = entry->length, .number = entry->number};
}

void names_clear(NameTable *table)
{
    memset(table->slots, 0, (table->mask + 1) * sizeof *table->slots);
    table->entries.size = table->count = 0;
}

size_t names_text_bytes(const NameTable *table)
{
    return table->entries.size;
}

size_t names_bytes(const NameTable *table)
{
    return (table->mask + 1) * sizeof *table->slots + table->entries.capacity;
}

/* Entries that agree in their first `depth` bytes, and are not yet in order. */
typedef struct {
    size_t first;
    size_t count;
    size_t depth;
} Run;

/* Seven bytes from `depth` on, then how many are left: 8 stands for more than these seven. */
static uint64_t sort_key(const Entry *entry, size_t depth)
{
    const size_t left = entry->length - depth;
    return __builtin_bswap64(load_bytes(entry->text + depth, MIN(left, 7))) | MIN(left, 8);
}

/* Radix-sorts by seven bytes at a time, so each byte of a shared prefix is read once. */
static bool sort_offsets(const NameTable *table, uint64_t *offsets, Arena *scratch)
{
    const size_t count = table->count;
    uint64_t *keys = ARENA_NEW(scratch, uint64_t, count);
    uint64_t *spare = ARENA_NEW(scratch, uint64_t, 2 * count);
    Run *runs = ARENA_NEW(scratch, Run, count / 2 + 1); /* Disjoint, and of two entries or more. */
    if (scratch->failed)
        return false;
    size_t pending = 0;
    runs[pending++] = (Run){0, count, 0};
    while (pending) {
        const Run run = runs[--pending];
        uint64_t *part = offsets + run.first;
        for (size_t i = 0; i < run.count; i++)
            keys[i] = sort_key(entry_at(table, part[i]), run.depth);
        sort_pairs(keys, part, spare, spare + count, run.count);
        for (size_t from = 0, to = 0; from < run.count; from = to) {
            while (to < run.count && keys[to] == keys[from])
                to++;
            if (to - from > 1)
                runs[pending++] = (Run){run.first + from, to - from, run.depth + 7};
        }
    }
    return true;
}

bool names_sort(const NameTable *table, Arena *arena, Texts *sorted, uint32_t **positions,
                Error *error)
{
    const uint32_t count = table->count;
    uint64_t *starts = ARENA_NEW(arena, uint64_t, (size_t)count + 1);
    if (!starts)
        return FAIL_MEMORY(error);
    size_t bytes = 0;
    for (size_t i = 0, offset = 0; i < count; i++) {
        const uint32_t length = entry_at(table, offset)->length;
        starts[i] = offset;
        offset += entry_bytes(length);
        bytes += (size_t)length + 1;
    }
    Arena scratch = {0};
    const bool ordered = sort_offsets(table, starts, &scratch);
    arena_free(&scratch);
    *sorted = (Texts){count, starts, ARENA_NEW(arena, char, bytes)};
    *positions = ARENA_NEW(arena, uint32_t, count);
    if (!ordered || arena->failed)
        return FAIL_MEMORY(error);

    /* `starts` turns from places in the table into places in the result. */
    size_t used = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (count - i > GROUP)
            __builtin_prefetch(entry_at(table, starts[i + GROUP]));
        const Entry *entry = entry_at(table, starts[i]);
        (*positions)[entry->number] = i;
        starts[i] = used;
        memcpy(sorted->bytes + used, entry->text, entry->length);
        used += (size_t)entry->length + 1;
    }
    starts[count] = used;
    return true;
}

/*
 * The sort is a sample sort: each rank sorts its strings, evenly spaced samples from all ranks give
 * the splitters, and each range goes to one rank, which sorts it and answers with the keys. Strings
 * were spread by hash, so every rank's are a fair sample and the ranges come out about equal.
 *
 * Strings travel with their NULs. Answers come in the order of the questions, and so travel bare.
 */
#include "partition/store/shared_names.h"

#include "common/hash.h"
#include "partition/store/exchange.h"

enum { SAMPLES = 64, SPLITTER_BYTES = 1024, BATCH = 256, WINDOW = 4 * CHUNK };

static const char purpose[] = "sort the string ids";

/* The same on every rank, which a NameTable's own hash is not. */
static Rank rank_of_name(const NameQuery *name)
{
    uint64_t hash = name->length;
    for (size_t done = 0; done < name->length; done += sizeof(uint64_t)) {
        uint64_t word = 0;
        memcpy(&word, name->text + done, MIN(name->length - done, sizeof word));
        hash = hash_with(hash, word);
    }
    return (Rank)hash_below(hash, ranks_count());
}

/* Adds the strings of a message to a table, and appends their numbers. */
static bool add_strings(NameTable *table, const Buffer *message, Buffer *numbers, Error *error)
{
    for (size_t at = 0; at < message->size;) {
        NameQuery queries[BATCH];
        size_t count = 0;
        for (; count < BATCH && at < message->size; at += queries[count++].length + 1)
            queries[count] = (NameQuery){.text = message->data + at,
                                         .length = (uint32_t)strlen(message->data + at)};
        names_find(table, queries, count);
        if (!names_add_missing(table, queries, count, error))
            return false;
        for (size_t i = 0; i < count; i++)
            buffer_append(numbers, &queries[i].number, sizeof queries[i].number);
    }
    return !numbers->failed || FAIL_MEMORY(error);
}

/* Sends what is in `out`, and puts there the numbers that `table` gives the strings that come. */
static bool exchange_strings(NameTable *table, const Exchange *exchange, Error *error)
{
    bool ok = ranks_exchange(exchange->out, exchange->in, error);
    for (Rank rank = 0; rank < ranks_count(); rank++)
        buffer_free(&exchange->out[rank]);
    for (Rank rank = 0; ok && rank < ranks_count(); rank++) {
        ok = add_strings(table, &exchange->in[rank], &exchange->out[rank], error);
        buffer_free(&exchange->in[rank]);
    }
    return ok;
}

/* Sends the answers. Each buffer's size then serves next_answer as its cursor. */
static bool exchange_answers(const Exchange *exchange, Error *error)
{
    const bool ok = ranks_exchange(exchange->out, exchange->in, error);
    for (Rank rank = 0; rank < ranks_count(); rank++)
        exchange->in[rank].size = 0;
    return ok;
}

static uint32_t next_answer(const Exchange *exchange, Rank rank)
{
    Buffer *answers = &exchange->in[rank];
    answers->size += sizeof(uint32_t);
    return BUFFER_ITEMS(answers, uint32_t)[BUFFER_COUNT(answers, uint32_t) - 1];
}

bool shared_names_add(SharedNames *shared, Pool *pool, const NameTable *names, uint32_t *ids,
                      Error *error)
{
    if (!shared->table)
        shared->table = names_create();
    if (!shared->table)
        return FAIL_MEMORY(error);
    const uint32_t count = names ? names_count(names) : 0;
    const uint64_t bytes = (names ? 2 * names_bytes(names) : 0) + names_bytes(shared->table);
    Exchange exchange;
    bool ok = exchange_open(&exchange, error) && pool_make_room(pool, bytes, 0, purpose, error);
    size_t cursor = 0;
    for (uint32_t n = 0; ok && n < count; n++) {
        const NameQuery name = names_next(names, &cursor);
        ids[n] = rank_of_name(&name);
        buffer_append(&exchange.out[ids[n]], name.text, name.length);
        buffer_append(&exchange.out[ids[n]], "", 1);
    }
    ok = ok && exchange_strings(shared->table, &exchange, error) &&
         ((uint64_t)names_count(shared->table) * ranks_count() < NO_NAME ||
          FAIL(error, "too many distinct strings: the limit is about 4294967294")) &&
         exchange_answers(&exchange, error);
    for (uint32_t n = 0; ok && n < count; n++)
        ids[n] += next_answer(&exchange, ids[n]) * ranks_count();
    exchange_close(&exchange);
    return ok;
}

/* The distinct samples of all ranks, in order. */
static bool gather_samples(const Texts *own, Arena *arena, Texts *samples, Error *error)
{
    Buffer text = {0};
    Buffer all = {0};
    Buffer numbers = {0};
    for (uint64_t i = 0; own->count && i < SAMPLES; i++) {
        /* Each rank starts at another offset, so that the ranks' samples do not bunch. */
        const double place = (double)i + (ranks_self() + 0.5) / ranks_count();
        const uint32_t pick = (uint32_t)(place / SAMPLES * own->count);
        buffer_append(&text, texts_get(own, pick), MIN(texts_length(own, pick), SPLITTER_BYTES));
        buffer_append(&text, "", 1);
    }
    NameTable *table = names_create();
    uint32_t *positions;
    const bool ok = ((table && !text.failed) || FAIL_MEMORY(error)) &&
                    ranks_gather_all(text.data, text.size, &all, error) &&
                    add_strings(table, &all, &numbers, error) &&
                    names_sort(table, arena, samples, &positions, error);
    names_free(table);
    buffer_free(&text);
    buffer_free(&all);
    buffer_free(&numbers);
    return ok;
}

/* Sorts this rank's strings, frees their table, and puts each range in its rank's buffer. */
static bool split_into_ranges(SharedNames *shared, const Exchange *exchange, Error *error)
{
    Arena arena = {0};
    Texts own;
    Texts samples;
    uint32_t *positions;
    bool ok = names_sort(shared->table, &arena, &own, &positions, error);
    names_free(shared->table);
    shared->table = NULL;
    ok = ok && gather_samples(&own, &arena, &samples, error);
    for (uint32_t n = 0; ok && n < own.count; n++)
        shared->keys[n] = positions[n];
    for (uint32_t rank = 0, first = 0, end = 0; ok && first < own.count; rank++, first = end) {
        const uint32_t splitter = (uint32_t)((uint64_t)samples.count * (rank + 1) / ranks_count());
        while (end < own.count && (splitter == samples.count ||
                                   strcmp(texts_get(&own, end), texts_get(&samples, splitter)) < 0))
            end++;
        buffer_append(&exchange->out[rank], texts_get(&own, first),
                      own.starts[end] - own.starts[first]);
    }
    arena_free(&arena);
    return ok;
}

static bool count_ranges(SharedNames *shared, Error *error)
{
    const Rank ranks = ranks_count();
    shared->first_keys = ARENA_NEW(&shared->arena, uint64_t, ranks + 1);
    if (!shared->first_keys)
        return FAIL_MEMORY(error);
    for (Rank rank = ranks_self(); rank < ranks; rank++)
        shared->first_keys[rank + 1] = shared->sorted.count;
    return ranks_sum(shared->first_keys, ranks + 1, error);
}

/* Sorts the range that comes to this rank, and answers each string with its key. */
static bool sort_range(SharedNames *shared, const Exchange *exchange, Error *error)
{
    NameTable *table = names_create();
    uint32_t *positions;
    bool ok = (table || FAIL_MEMORY(error)) && exchange_strings(table, exchange, error) &&
              names_sort(table, &shared->arena, &shared->sorted, &positions, error);
    names_free(table);
    ok = ok && count_ranges(shared, error);
    for (Rank rank = 0; ok && rank < ranks_count(); rank++) {
        uint32_t *numbers = BUFFER_ITEMS(&exchange->out[rank], uint32_t);
        for (size_t i = 0; i < BUFFER_COUNT(&exchange->out[rank], uint32_t); i++)
            numbers[i] = (uint32_t)shared->first_keys[ranks_self()] + positions[numbers[i]];
    }
    return ok && ranks_exchange(exchange->out, exchange->in, error);
}

bool shared_names_sort(SharedNames *shared, Pool *pool, Error *error)
{
    const uint32_t count = names_count(shared->table);
    shared->keys = ARENA_NEW(&shared->arena, uint32_t, count);
    Buffer in_order = {0};
    Exchange exchange;
    bool ok = exchange_open(&exchange, error) && (shared->keys || FAIL_MEMORY(error)) &&
              pool_make_room(pool, 2 * names_bytes(shared->table), 0, purpose, error) &&
              split_into_ranges(shared, &exchange, error) && sort_range(shared, &exchange, error);
    for (Rank rank = 0; ok && rank < ranks_count(); rank++)
        buffer_append(&in_order, exchange.in[rank].data, exchange.in[rank].size);
    ok = ok && (!in_order.failed || FAIL_MEMORY(error));
    for (size_t n = 0; ok && n < BUFFER_COUNT(&in_order, uint32_t); n++)
        shared->keys[n] = BUFFER_ITEMS(&in_order, uint32_t)[shared->keys[n]];
    buffer_free(&in_order);
    exchange_close(&exchange);
    return ok;
}

static bool find_window(const SharedNames *shared, uint64_t *ids, size_t count,
                        const Exchange *exchange, Error *error)
{
    const Rank ranks = ranks_count();
    for (size_t i = 0; i < count; i++) {
        const uint32_t number = (uint32_t)ids[i] / ranks;
        ids[i] = (uint32_t)ids[i] % ranks;
        buffer_append(&exchange->out[ids[i]], &number, sizeof number);
    }
    if (!ranks_exchange(exchange->out, exchange->in, error))
        return false;
    for (Rank rank = 0; rank < ranks; rank++) {
        const uint32_t *numbers = BUFFER_ITEMS(&exchange->in[rank], uint32_t);
        for (size_t i = 0; i < BUFFER_COUNT(&exchange->in[rank], uint32_t); i++)
            buffer_append(&exchange->out[rank], &shared->keys[numbers[i]], sizeof *shared->keys);
    }
    if (!exchange_answers(exchange, error))
        return false;
    for (size_t i = 0; i < count; i++)
        ids[i] = next_answer(exchange, (Rank)ids[i]);
    return true;
}

bool shared_names_find_keys(const SharedNames *shared, uint64_t *ids, size_t count, Error *error)
{
    uint64_t most = count;
    Exchange exchange;
    bool ok = exchange_open(&exchange, error) && ranks_max(&most, 1, error);
    for (size_t done = 0; ok && done < most; done += WINDOW) {
        const size_t first = MIN(done, count);
        ok = find_window(shared, ids + first, MIN(count - first, WINDOW), &exchange, error);
    }
    exchange_close(&exchange);
    return ok;
}

static void answer_with_strings(const SharedNames *shared, const Buffer *keys, Buffer *out)
{
    for (size_t i = 0; i < BUFFER_COUNT(keys, uint32_t); i++) {
        const uint32_t pick = BUFFER_ITEMS(keys, uint32_t)[i];
        buffer_append(out, texts_get(&shared->sorted, pick),
                      texts_length(&shared->sorted, pick) + 1);
    }
}

static bool join_strings(const Exchange *exchange, Arena *arena, Texts *names, Error *error)
{
    size_t bytes = 0;
    for (Rank rank = 0; rank < ranks_count(); rank++) {
        buffer_free(&exchange->out[rank]);
        bytes += exchange->in[rank].size;
    }
    names->starts = ARENA_NEW(arena, uint64_t, (size_t)names->count + 1);
    names->bytes = ARENA_NEW(arena, char, bytes);
    if (arena->failed)
        return FAIL_MEMORY(error);
    char *end = names->bytes;
    for (Rank rank = 0; rank < ranks_count(); rank++) {
        if (exchange->in[rank].size)
            end = mempcpy(end, exchange->in[rank].data, exchange->in[rank].size);
        buffer_free(&exchange->in[rank]);
    }
    for (uint32_t i = 0; i < names->count; i++)
        names->starts[i + 1] = names->starts[i] + strlen(texts_get(names, i)) + 1;
    return true;
}

bool shared_names_fetch(const SharedNames *shared, const VertexKey *keys, uint32_t count,
                        Arena *arena, Texts *names, Error *error)
{
    Exchange exchange;
    bool ok = exchange_open(&exchange, error);
    for (uint32_t i = 0, rank = 0; ok && i < count; i++) {
        while (keys[i] >= shared->first_keys[rank + 1])
            rank++;
        const uint32_t pick = (uint32_t)(keys[i] - shared->first_keys[rank]);
        buffer_append(&exchange.out[rank], &pick, sizeof pick);
    }
    ok = ok && ranks_exchange(exchange.out, exchange.in, error);
    for (Rank rank = 0; ok && rank < ranks_count(); rank++)
        answer_with_strings(shared, &exchange.in[rank], &exchange.out[rank]);
    names->count = count;
    ok = ok && ranks_exchange(exchange.out, exchange.in, error) &&
         join_strings(&exchange, arena, names, error);
    exchange_close(&exchange);
    return ok;
}

void shared_names_free(SharedNames *shared)
{
    names_free(shared->table);
    arena_free(&shared->arena);
    *shared = (SharedNames){0};
}

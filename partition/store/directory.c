/*
 * Keys travel once, when the held vertices are linked to their homes. After that both sides know
 * the order in which values come, so values travel bare. Each round covers a window of the held
 * vertices, which bounds the buffers.
 */
#include "partition/store/directory.h"

#include "common/parallel.h"
#include "formats/bundle/part.h"

#include <stdckdint.h>

enum { WINDOW = 4 * CHUNK, EXCHANGE_BYTES = sizeof(VertexKey) * WINDOW * 4 };

static const char purpose[] = "keep track of the vertices";

bool vertices_add_facts(Vertices *vertices, Pool *pool, bool directed, bool labelled, Error *error)
{
    const bool wanted[FACT_COUNT] = {true, directed, directed, labelled};
    const uint64_t bytes = vertices->count * sizeof(uint32_t);
    for (Fact fact = 0; fact < FACT_COUNT; fact++) {
        if (!wanted[fact])
            continue;
        if (!pool_make_room(pool, bytes, 0, purpose, error))
            return false;
        vertices->facts[fact] = NEW(uint32_t, vertices->count);
        if (!vertices->facts[fact])
            return FAIL_MEMORY(error);
        /* Written even where zero, so that the pool sees the memory as taken. */
        memset(vertices->facts[fact], fact == FACT_LABEL ? (uint8_t)NO_LABEL : 0, bytes);
    }
    return true;
}

void vertices_free(Vertices *vertices)
{
    memory_free(vertices->keys);
    for (Fact fact = 0; fact < FACT_COUNT; fact++)
        memory_free(vertices->facts[fact]);
    *vertices = (Vertices){0};
}

typedef struct {
    const Vertices *held;
    Store *keys;
} HomeBinning;

static void bin_by_home(void *context, size_t first, size_t end)
{
    const HomeBinning *binning = context;
    const Rank ranks = ranks_count();
    Chunk chunk = chunk_of_thread(binning->keys->pool);
    chunk.count = end - first;
    chunk.columns[0] = binning->held->keys + first;
    for (size_t i = 0; i < chunk.count; i++)
        chunk.bins[i] = (uint16_t)home_rank(chunk.columns[0][i], ranks);
    store_scatter(binning->keys, &chunk);
}

bool directory_build(Directory *directory, Pool *pool, const Vertices *held, KeyBounds bounds,
                     Error *error)
{
    const Rank ranks = ranks_count();
    const Keyed keys = {store_open(pool, 1, ranks, error), KEYS_SINGLE};
    if (!keys.store || !pool_make_room(pool, 0, ranks, purpose, error))
        return false;
    parallel_for(held->count, CHUNK, bin_by_home, &(HomeBinning){held, keys.store});
    const bool ok =
        store_deliver(keys.store, error) && numbering_build(&directory->numbering, pool, &keys, 1,
                                                            bounds, &directory->home.keys, error);
    directory->home.count = directory->numbering.count;
    store_close(keys.store);
    return ok;
}

/* Held vertices, from `first` on, that are in one round's window and share a home. */
typedef struct {
    size_t first;
    size_t count;
    Rank home;
} HomeRun;

/* Moves on to the next run; a zeroed one is before the round's first. */
static inline bool next_run(const Vertices *held, uint64_t round, HomeRun *run)
{
    const size_t first = MAX(run->first + run->count, round * WINDOW);
    const size_t limit = MIN((round + 1) * WINDOW, held->count);
    if (first >= limit)
        return false;
    const VertexKey key = held->keys[first];
    size_t end = first + 1;
    while (end < limit && (held->keys[end] ^ key) >> HOME_RUN_BITS == 0)
        end++;
    *run = (HomeRun){first, end - first, home_rank(key, ranks_count())};
    return true;
}

/* Sends each home the items, of `size` bytes, of the vertices in one round's window. */
static bool send_window(const Vertices *held, uint64_t round, const void *items, size_t size,
                        const Exchange *exchange, Error *error)
{
    for (HomeRun run = {0}; next_run(held, round, &run);)
        buffer_append(&exchange->out[run.home], (const char *)items + run.first * size,
                      run.count * size);
    return ranks_exchange(exchange->out, exchange->in, error);
}

static bool note_places(Directory *directory, const Buffer *arrived, Error *error)
{
    uint64_t *keys = BUFFER_ITEMS(arrived, uint64_t);
    const uint32_t count = (uint32_t)BUFFER_COUNT(arrived, uint64_t);
    buffer_append(&directory->counts, &count, sizeof count);
    VertexId *places = buffer_extend(&directory->places, count * sizeof *places);
    if (!places || directory->counts.failed)
        return FAIL_MEMORY(error);
    numbering_find(&directory->numbering, keys, count);
    for (uint32_t i = 0; i < count; i++)
        places[i] = (VertexId)keys[i];
    return true;
}

bool directory_link(Directory *directory, Pool *pool, const Vertices *held, Error *error)
{
    directory->held = held;
    directory->rounds = held->count / WINDOW + 1;
    directory->places.size = directory->counts.size = 0;
    Exchange exchange;
    bool ok = exchange_open(&exchange, error) && ranks_max(&directory->rounds, 1, error);
    for (uint64_t round = 0; ok && round < directory->rounds; round++) {
        ok = pool_make_room(pool, EXCHANGE_BYTES, 0, purpose, error) &&
             send_window(held, round, held->keys, sizeof(VertexKey), &exchange, error);
        for (Rank rank = 0; ok && rank < ranks_count(); rank++)
            ok = note_places(directory, &exchange.in[rank], error);
    }
    exchange_close(&exchange);
    return ok;
}

/* False if a sum overflows. */
static bool fold(const Buffer *arrived, const VertexId *places, Fold how, uint32_t *home)
{
    const uint32_t *values = BUFFER_ITEMS(arrived, uint32_t);
    bool overflowed = false;
    for (size_t i = 0; i < BUFFER_COUNT(arrived, uint32_t); i++) {
        uint32_t *value = &home[places[i]];
        if (how == FOLD_MIN)
            *value = MIN(*value, values[i]);
        else
            overflowed |= ckd_add(value, *value, values[i]);
    }
    return !overflowed;
}

bool directory_send(const Directory *directory, const uint32_t *held_values, Fold how,
                    uint32_t *home_values, Error *error)
{
    const VertexId *places = BUFFER_ITEMS(&directory->places, VertexId);
    Exchange exchange;
    bool ok = exchange_open(&exchange, error);
    for (uint64_t round = 0; ok && round < directory->rounds; round++) {
        ok =
            send_window(directory->held, round, held_values, sizeof *held_values, &exchange, error);
        for (Rank rank = 0; ok && rank < ranks_count(); rank++) {
            ok = fold(&exchange.in[rank], places, how, home_values) ||
                 FAIL(error, "a vertex has more than 4294967295 edges, which is the limit");
            places += BUFFER_COUNT(&exchange.in[rank], uint32_t);
        }
    }
    exchange_close(&exchange);
    return ok;
}

bool directory_fetch(const Directory *directory, const uint32_t *home_values, uint32_t *held_values,
                     Error *error)
{
    const Vertices *held = directory->held;
    const Rank ranks = ranks_count();
    const VertexId *places = BUFFER_ITEMS(&directory->places, VertexId);
    const uint32_t *counts = BUFFER_ITEMS(&directory->counts, uint32_t);
    Exchange exchange;
    bool ok = exchange_open(&exchange, error);
    for (uint64_t round = 0; ok && round < directory->rounds; round++) {
        for (Rank rank = 0; rank < ranks; rank++, places += *counts++) {
            uint32_t *values = buffer_extend(&exchange.out[rank], *counts * sizeof *values);
            for (uint32_t i = 0, count = *counts; values && i < count; i++)
                values[i] = home_values[places[i]];
        }
        ok = ranks_exchange(exchange.out, exchange.in, error);
        /* Each buffer's size serves as its cursor. */
        for (Rank rank = 0; rank < ranks; rank++)
            exchange.in[rank].size = 0;
        for (HomeRun run = {0}; ok && next_run(held, round, &run);) {
            Buffer *from = &exchange.in[run.home];
            const size_t bytes = run.count * sizeof *held_values;
            memcpy(held_values + run.first, from->data + from->size, bytes);
            from->size += bytes;
        }
    }
    exchange_close(&exchange);
    return ok;
}

void directory_free(Directory *directory)
{
    vertices_free(&directory->home);
    numbering_free(&directory->numbering);
    buffer_free(&directory->places);
    buffer_free(&directory->counts);
}

#include "common/hash.h"
#include "common/parallel.h"
#include "partition/store/numbering.h"
#include "partition/store/sorter.h"
#include "test/unit/unit.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { RECORDS = 300000, MEBIBYTE = 1 << 20 };

static Error error;
static uint64_t keys[RECORDS], expected[RECORDS];

/* A pool for three threads, with about `room` bytes for its stores. */
static void open_pool(Pool *pool, uint64_t room)
{
    memset(keys, 1, sizeof keys);
    memset(expected, 1, sizeof expected);
    parallel_set_threads(3);
    ASSERT_OK(pool_open(pool, (uint64_t)128 * MEBIBYTE, P_tmpdir, &error), error);
    memset(pool->workspaces, 1, 3 * sizeof(Workspace));
    pool->budget = pool_needs(pool, room, 0);
}

/* Each record is a key and its position. */
static Store *store_of_keys(Pool *pool, size_t count)
{
    Store *store = store_open(pool, 2, 1, &error);
    for (uint64_t i = 0; i < count; i++)
        store_append(store, 0, &(Chunk){.count = 1, .columns = {&keys[i], &i}});
    return store;
}

static void first_column(const void *context, const Chunk *chunk, uint64_t *out)
{
    (void)context;
    memcpy(out, chunk->columns[0], chunk->count * sizeof *out);
}

typedef struct {
    uint64_t count;
    uint64_t wrong;
    uint64_t last; /* The position that the last record came from. */
} Checker;

static void check_order(void *context, Chunk *chunk)
{
    Checker *checker = context;
    parallel_ordered_begin();
    for (size_t i = 0; i < chunk->count; i++) {
        const uint64_t key = chunk->columns[0][i];
        const uint64_t position = chunk->columns[1][i];
        const uint64_t before = keys[checker->last];
        checker->wrong += key != keys[position];
        checker->wrong +=
            checker->count++ && (before > key || (before == key && checker->last >= position));
        checker->last = position;
    }
    parallel_ordered_end();
}

static uint64_t draw_key(Random *random, int shape)
{
    switch (shape) {
    case 0:
        return random_next(random);
    case 1:
        return random_next(random) >> random_below(random, 64);
    case 2:
        return random_below(random, 50) ? UINT64_C(1) << 40 : random_next(random);
    default:
        return random_below(random, 3);
    }
}

START_TEST(any_keys_come_out_in_stable_order_from_disk)
{
    Pool pool;
    open_pool(&pool, (uint64_t)16 * MEBIBYTE);
    Random random = {1};
    for (int trial = 0; trial < 8; trial++) {
        SortKey key = {first_column, .skewed = trial % 2, .stable = true};
        for (size_t i = 0; i < RECORDS; i++) {
            keys[i] = draw_key(&random, trial / 2);
            key.max_key = MAX(key.max_key, keys[i]);
        }
        Store *input = store_of_keys(&pool, RECORDS);
        Sorter sorter;
        Checker checker = {0};
        pool.budget = (uint64_t)96 * MEBIBYTE;
        ASSERT_OK(sorter_open(&sorter, &pool, key, 2, RECORDS, &error), error);
        pool.frame_limit = 0;
        const Scan scan = {sorter_visit, &sorter, .consume = true, .ordered = true};
        ASSERT_OK(store_scan(input, scan, &error), error);
        ASSERT_OK(sorter_drain(&sorter, "sorting", check_order, &checker, &error), error);
        ck_assert_uint_eq(checker.count, RECORDS);
        ck_assert_uint_eq(checker.wrong, 0);
        ck_assert_uint_eq(pool.used_frames, 0);
        store_close(input);
    }
    ck_assert_uint_gt(pool.spilled_bytes, (uint64_t)8 * RECORDS * 16);
    pool_close(&pool);
}
END_TEST

START_TEST(making_room_moves_blocks_out_and_keeps_them)
{
    Pool pool;
    open_pool(&pool, (uint64_t)8 * MEBIBYTE);
    for (size_t i = 0; i < RECORDS; i++)
        keys[i] = i / 3;
    ASSERT_OK(pool_make_room(&pool, 0, 1, "test", &error), error);
    Store *store = store_of_keys(&pool, RECORDS);
    ck_assert_uint_eq(pool.spilled_bytes, 0);
    ASSERT_OK(pool_make_room(&pool, (uint64_t)6 * MEBIBYTE, 1, "test", &error), error);
    ck_assert_uint_gt(pool.spilled_bytes, 0);
    ck_assert(!pool_make_room(&pool, (uint64_t)64 * MEBIBYTE, 1, "test", &error));
    ck_assert_ptr_nonnull(strstr(error.message, "too little memory to test"));

    Checker checker = {0};
    ASSERT_OK(store_scan(store, (Scan){check_order, &checker, .ordered = true}, &error), error);
    ck_assert_uint_eq(checker.count, RECORDS);
    ck_assert_uint_eq(checker.wrong, 0);
    pool_close(&pool);
}
END_TEST

static int compare_keys(const void *a, const void *b)
{
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

/* The key that hash_mix takes to `hash`. */
static uint64_t unmix(uint64_t hash)
{
    hash = (hash ^ hash >> 31 ^ hash >> 62) * UINT64_C(0x319642b2d24d8ec3);
    hash = (hash ^ hash >> 27 ^ hash >> 54) * UINT64_C(0x96de1b173f119089);
    return hash ^ hash >> 30 ^ hash >> 60;
}

/* The last two kinds would collide under a weak or a known hash, and not finish in time. */
START_TEST(numbers_follow_the_keys_however_they_are_spread)
{
    Pool pool;
    open_pool(&pool, (uint64_t)96 * MEBIBYTE);
    ck_assert_uint_eq(hash_mix(unmix(12345)), 12345);
    Random random = {2};
    for (int kind = 0; kind < 5; kind++) {
        for (size_t i = 0; i < RECORDS; i++) {
            const uint64_t n = random_below(&random, RECORDS);
            const uint64_t kinds[] = {UINT64_MAX - n % 100, 1000 + 3 * n, n % 7 - 1, n << 40,
                                      unmix(n << 32)};
            expected[i] = keys[i] = kinds[kind];
        }
        qsort(expected, RECORDS, sizeof *expected, compare_keys);
        size_t distinct = 1;
        for (size_t i = 1; i < RECORDS; i++) {
            if (expected[i] != expected[i - 1])
                expected[distinct++] = expected[i];
        }
        const Keyed keyed = {store_of_keys(&pool, RECORDS), KEYS_SINGLE};
        const KeyBounds bounds = {expected[0], expected[distinct - 1]};
        Numbering numbering;
        VertexKey *listed;
        ASSERT_OK(numbering_build(&numbering, &pool, &keyed, 1, bounds, &listed, &error), error);
        ck_assert_uint_eq(numbering.count, distinct);
        ck_assert(memcmp(listed, expected, distinct * sizeof *listed) == 0);
        numbering_find(&numbering, listed, distinct);
        size_t wrong = 0;
        for (size_t i = 0; i < distinct; i++)
            wrong += listed[i] != i;
        ck_assert_uint_eq(wrong, 0);
        memory_free(listed);
        numbering_free(&numbering);
        store_close(keyed.store);
    }
    pool_close(&pool);
}
END_TEST

SUITE(store, any_keys_come_out_in_stable_order_from_disk,
      making_room_moves_blocks_out_and_keeps_them, numbers_follow_the_keys_however_they_are_spread)

#include "common/hash.h"
#include "common/sort.h"
#include "test/unit/unit.h"

enum { MOST = 6000 };

static const size_t counts[] = {0, 1, 2, 48, 49, 1000, MOST};
static const uint64_t masks[] = {0, 0x7, 0xff00ff0000, UINT64_C(0xf) << 60, UINT64_MAX};
static uint64_t keys[MOST], original[MOST], values[MOST], spare[2][MOST];

START_TEST(pairs_come_out_ordered_and_stable)
{
    Random random = {1};
    for (size_t trial = 0; trial < COUNT_OF(counts) * COUNT_OF(masks); trial++) {
        const size_t count = counts[trial / COUNT_OF(masks)];
        for (size_t i = 0; i < count; i++) {
            original[i] = keys[i] = random_next(&random) & masks[trial % COUNT_OF(masks)];
            values[i] = i;
        }
        sort_pairs(keys, values, spare[0], spare[1], count);
        size_t wrong = 0;
        for (size_t i = 0; i < count; i++) {
            wrong += keys[i] != original[values[i]];
            wrong += i > 0 && keys[i - 1] >= keys[i] &&
                     (keys[i - 1] > keys[i] || values[i - 1] >= values[i]);
        }
        ck_assert_uint_eq(wrong, 0);
    }
}
END_TEST

START_TEST(low_bits_ride_along)
{
    Random random = {2};
    for (size_t trial = 0; trial < COUNT_OF(counts); trial++) {
        const size_t count = counts[trial];
        for (size_t i = 0; i < count; i++)
            keys[i] = random_below(&random, 20) << 32 | (count - i);
        sort_keys(keys, spare[0], count, 32);
        size_t wrong = 0;
        for (size_t i = 1; i < count; i++)
            wrong += (keys[i - 1] ^ UINT32_MAX) >= (keys[i] ^ UINT32_MAX);
        ck_assert_uint_eq(wrong, 0);
    }
}
END_TEST

SUITE(sort, pairs_come_out_ordered_and_stable, low_bits_ride_along)

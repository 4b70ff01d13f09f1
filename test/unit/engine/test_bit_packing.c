#include "common/hash.h"
#include "common/parallel.h"
#include "engine/core/bit_packing.h"
#include "test/unit/unit.h"

static Random dice;

/* Numbers of `size` bytes that differ from one base in `width` bits, from bit `shift` up. */
static void add_numbers(Buffer *plain, size_t count, size_t size, uint32_t width, uint32_t shift)
{
    const uint64_t base = random_next(&dice);
    for (size_t i = 0; i < count; i++) {
        const uint64_t number = base + (width ? random_next(&dice) >> (64 - width) << shift : 0);
        buffer_append(plain, &number, size);
    }
}

/* Returns the packed size, and frees `plain`. */
static size_t assert_round_trip(Buffer *plain)
{
    Buffer packed = {0};
    Buffer again = {0};
    bit_pack(plain, &packed);
    bit_unpack(&packed, &again);
    ck_assert_uint_eq(again.size, plain->size);
    ck_assert(plain->size == 0 || memcmp(again.data, plain->data, plain->size) == 0);
    const size_t size = packed.size;
    buffer_free(plain);
    buffer_free(&packed);
    buffer_free(&again);
    return size;
}

START_TEST(any_bytes_come_back)
{
    parallel_set_threads(3);
    for (uint32_t runs = 0; runs < 400; runs += 1 + runs / 4) {
        Buffer plain = {0};
        for (uint32_t run = 0; run < runs; run++)
            add_numbers(&plain, 2 * random_below(&dice, 300), run % 2 ? 4 : 8, run % 65,
                        run % 3 ? 0 : (uint32_t)random_below(&dice, 64));
        add_numbers(&plain, runs % 7, 1, 8, 0);
        assert_round_trip(&plain);
    }
}
END_TEST

START_TEST(only_the_bits_that_vary_take_room)
{
    enum { COUNT = 1 << 16, WIDTH = 12 };
    for (size_t size = 4; size <= 8; size += 4) {
        Buffer plain = {0};
        add_numbers(&plain, COUNT, size, WIDTH, 5);
        ck_assert_uint_le(assert_round_trip(&plain), COUNT * (WIDTH + 3) / 8);
    }
}
END_TEST

SUITE(bit_packing, any_bytes_come_back, only_the_bits_that_vary_take_room)

#include "common/arena.h"
#include "common/buffer.h"
#include "common/hash.h"
#include "common/parallel.h"
#include "common/system.h"
#include "test/unit/unit.h"

START_TEST(resizing_keeps_contents_on_both_sides_of_the_mapping_size)
{
    uint32_t *numbers = NULL;
    size_t filled = 0;
    for (size_t count = 1; count < 3000000; count *= 5) {
        numbers = memory_resize(numbers, count, sizeof *numbers);
        ck_assert_ptr_nonnull(numbers);
        for (; filled < count; filled++)
            numbers[filled] = (uint32_t)filled;
    }
    size_t wrong = 0;
    for (size_t i = 0; i < filled; i++)
        wrong += numbers[i] != i;
    ck_assert_uint_eq(wrong, 0);
    memory_free(numbers);
}
END_TEST

START_TEST(an_overflowing_size_fails_and_the_failure_sticks)
{
    Arena arena = {0};
    Buffer buffer = {0};
    ck_assert_ptr_null(memory_alloc(SIZE_MAX / 4 + 2, 4));
    ck_assert_ptr_null(arena_alloc(&arena, SIZE_MAX / 4 + 2, 4));
    ck_assert_ptr_null(buffer_extend(&buffer, SIZE_MAX - 8));
    ck_assert_ptr_nonnull(arena_alloc(&arena, 0, 4));
    buffer_printf(&buffer, "%d", 42);
    ck_assert_str_eq(buffer.data, "42");
    ck_assert(arena.failed && buffer.failed);
    arena_free(&arena);
    buffer_free(&buffer);
}
END_TEST

START_TEST(an_arenas_allocations_are_zeroed_and_apart)
{
    Arena arena = {0};
    size_t dirty = 0;
    for (size_t size = 1; size < 4000000; size += size / 3 + 1) {
        unsigned char *bytes = arena_alloc(&arena, size, 1);
        ck_assert_ptr_nonnull(bytes);
        for (size_t i = 0; i < size; i++)
            dirty += bytes[i];
        memset(bytes, 1, size);
    }
    ck_assert_uint_eq(dirty, 0);
    arena_free(&arena);
}
END_TEST

static size_t bytes_other_than(const unsigned char *bytes, size_t count, unsigned char value)
{
    size_t others = 0;
    for (size_t i = 0; i < count; i += 61)
        others += bytes[i] != value;
    return others + (bytes[count - 1] != value);
}

/* Takes and gives back pages of random lengths, each filled with its slot's number. */
static size_t churn_pages(uint64_t seed)
{
    enum { SLOTS = 48, TURNS = 600 };
    unsigned char *starts[SLOTS] = {0};
    size_t lengths[SLOTS] = {0};
    Random random = {seed};
    size_t wrong = 0;
    for (size_t turn = 0; turn < TURNS + SLOTS; turn++) {
        const size_t slot = turn < TURNS ? random_below(&random, SLOTS) : turn - TURNS;
        if (starts[slot]) {
            wrong += bytes_other_than(starts[slot], lengths[slot], (unsigned char)(slot + 1));
            pages_give_back(starts[slot], lengths[slot]);
        }
        const size_t bytes = random_below(&random, (size_t)2 * HUGE_PAGE >> turn % 8);
        lengths[slot] = pages_length(bytes);
        starts[slot] = turn < TURNS ? pages_take(lengths[slot]) : NULL;
        wrong += lengths[slot] < bytes || (turn < TURNS && !starts[slot]);
        if (starts[slot]) {
            wrong += bytes_other_than(starts[slot], lengths[slot], 0);
            memset(starts[slot], (int)slot + 1, lengths[slot]);
        }
    }
    return wrong;
}

static void churn_each(void *wrong, size_t first, size_t end)
{
    for (size_t i = first; i < end; i++)
        *(atomic_size_t *)wrong += churn_pages(i + 1);
}

START_TEST(pages_come_zeroed_and_apart_to_every_thread_and_go_back_to_the_kernel)
{
    const uint64_t before = system_resident_bytes();
    atomic_size_t wrong = 0;
    parallel_set_threads(3);
    parallel_for(3, 1, churn_each, &wrong);
    ck_assert_uint_eq(wrong, 0);
    if (!MEMORY_GUARDED)
        ck_assert_uint_lt(system_resident_bytes(), before + (size_t)8 * HUGE_PAGE);
}
END_TEST

SUITE(memory, pages_come_zeroed_and_apart_to_every_thread_and_go_back_to_the_kernel,
      resizing_keeps_contents_on_both_sides_of_the_mapping_size,
      an_overflowing_size_fails_and_the_failure_sticks, an_arenas_allocations_are_zeroed_and_apart)

#include "common/arena.h"
#include "common/buffer.h"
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

SUITE(memory, resizing_keeps_contents_on_both_sides_of_the_mapping_size,
      an_overflowing_size_fails_and_the_failure_sticks, an_arenas_allocations_are_zeroed_and_apart)

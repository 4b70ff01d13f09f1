#include "common/hash.h"
#include "common/memory.h"
#include "engine/core/set.h"
#include "test/unit/unit.h"

#include <string.h>

enum { SIZE = 3 * 4096 };

/* Often on the border of a word, or of a word of words. */
static uint32_t some_bound(Random *random)
{
    static const uint32_t steps[] = {1, 64, 4096};
    const uint32_t step = steps[random_below(random, COUNT_OF(steps))];
    return (uint32_t)random_below(random, SIZE / step + 1) * step;
}

START_TEST(a_set_agrees_with_an_array_of_flags)
{
    static bool flags[SIZE];
    static uint32_t list[SIZE];
    const GeSet set = set_within(memory_alloc(set_bytes(SIZE), 1), SIZE);
    Random random = {5};
    size_t wrong = 0;
    for (int step = 0; step < 2000; step++) {
        const uint32_t a = some_bound(&random);
        const uint32_t b = some_bound(&random);
        const uint32_t first = MIN(a, b);
        const uint32_t end = MAX(a, b);
        const uint64_t action = random_below(&random, 4);
        if (action == 0 && first < SIZE) {
            ge_set_add(&set, first);
            flags[first] = true;
        } else if (action == 1 || action == 2) {
            (action == 1 ? set_add_range : set_clear)(&set, first, end);
            memset(flags + first, action == 1, end - first);
        } else {
            const uint32_t count = set_list(&set, first, end, list);
            uint32_t at = 0;
            for (uint32_t v = first; v < end; v++)
                wrong += flags[v] && (at >= count || list[at++] != v);
            wrong += at != count || count != set_count(&set, first, end);
        }
    }
    ck_assert_uint_eq(wrong, 0);
    memory_free(set.bits);
}
END_TEST

SUITE(set, a_set_agrees_with_an_array_of_flags)

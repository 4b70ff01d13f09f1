/* Our Snappy decoder against the reference library, on whole and on damaged data. */
#include "common/hash.h"
#include "formats/input/parquet/snappy.h"
#include "test/unit/unit.h"

#include <snappy-c.h>
#include <stdlib.h>

enum { TRIALS = 3000, LONGEST = 3000 };

/* Literals, and repeats of every short distance. */
static void make_data(Random *random, char *data, size_t size)
{
    for (size_t at = 0; at < size;) {
        const size_t farthest = random_below(random, 2) ? MIN(at, 20) : at;
        const size_t distance = random_below(random, farthest + 1);
        for (size_t left = 1 + random_below(random, 90); left && at < size; left--, at++)
            data[at] = (char)(distance ? data[at - distance] : (char)random_next(random));
    }
}

START_TEST(it_agrees_with_the_library)
{
    Random random = {1};
    size_t wrong = 0, refused = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
        const size_t size = 1 + random_below(&random, LONGEST);
        char data[LONGEST], roomy[2 * LONGEST];
        size_t length = sizeof roomy, made = size;
        make_data(&random, data, size);
        wrong += snappy_compress(data, size, roomy, &length) != SNAPPY_OK;
        if (trial % 2)
            roomy[random_below(&random, length)] = (char)random_next(&random);
        char *packed = calloc(1, length + TEXT_PADDING), *out = malloc(size + TEXT_PADDING);
        memcpy(packed, roomy, length);
        const bool valid =
            snappy_uncompress(packed, length, data, &made) == SNAPPY_OK && made == size;
        wrong += snappy_unpack((Span){packed, length}, out, size) != valid ||
                 (valid && memcmp(out, data, size) != 0);
        refused += !valid;
        free(packed);
        free(out);
    }
    ck_assert_uint_eq(wrong, 0);
    ck_assert_uint_gt(refused, 0);
}
END_TEST

SUITE(input_snappy, it_agrees_with_the_library)

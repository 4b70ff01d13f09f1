#include "common/hash.h"
#include "engine/results/quote.h"
#include "test/unit/unit.h"

#include <jansson.h>

enum { TRIALS = 100000, LONGEST = 6 };

/* Bytes on either side of every boundary that UTF-8 or JSON has. */
static const uint8_t alphabet[] = {0,    '\t', '\n', 0x1f, ' ',  '"',  '\\', 'a',  0x7f,
                                   0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc1, 0xc2, 0xdf,
                                   0xe0, 0xed, 0xef, 0xf0, 0xf4, 0xf5, 0xff};

START_TEST(json_is_always_valid_and_keeps_exactly_the_texts_that_are)
{
    Random random = {1};
    Buffer quoted = {0};
    size_t wrong = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
        char text[LONGEST];
        const size_t length = random_below(&random, LONGEST + 1);
        for (size_t i = 0; i < length; i++)
            text[i] = (char)alphabet[random_below(&random, COUNT_OF(alphabet))];
        quoted.size = 0;
        quote_json(&quoted, text, length);
        json_t *back = json_loadb(quoted.data, quoted.size, JSON_DECODE_ANY | JSON_ALLOW_NUL, NULL);
        json_t *valid = json_stringn(text, length);
        wrong += !back || (valid && !json_equal(back, valid));
        json_decref(back);
        json_decref(valid);
    }
    buffer_free(&quoted);
    ck_assert_uint_eq(wrong, 0);
}
END_TEST

SUITE(quote, json_is_always_valid_and_keeps_exactly_the_texts_that_are)

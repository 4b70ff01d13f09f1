#include "common/hash.h"
#include "formats/input/names.h"
#include "test/unit/unit.h"

#include <string.h>

enum { DRAWS = 3000, ROOM = 40 };

static char drawn[DRAWS][ROOM];

/* Few letters and long shared prefixes, so that many names repeat or extend one another. */
static void draw_names(void)
{
    Random random = {1};
    for (size_t i = 0; i < DRAWS; i++) {
        const size_t prefix = 7 * random_below(&random, 4),
                     length = prefix + random_below(&random, 9);
        for (size_t k = 0; k < length; k++)
            drawn[i][k] = (char)(k < prefix ? 'p' : "ap\xc3"[random_below(&random, 3)]);
    }
}

START_TEST(numbers_follow_first_appearance_and_sort_bytewise)
{
    draw_names();
    Error error = {0};
    NameTable *table = names_create();
    static NameQuery queries[DRAWS];
    for (size_t i = 0; i < DRAWS; i++)
        queries[i] = (NameQuery){.text = drawn[i], .length = (uint32_t)strlen(drawn[i])};
    for (size_t first = 0; first < DRAWS; first += DRAWS / 10) {
        names_find(table, queries + first, DRAWS / 10);
        ASSERT_OK(names_add_missing(table, queries + first, DRAWS / 10, &error), error);
    }

    uint32_t distinct = 0;
    for (size_t i = 0; i < DRAWS; i++) {
        size_t first = 0;
        while (strcmp(drawn[first], drawn[i]) != 0)
            first++;
        uint32_t again;
        ASSERT_OK(names_add(table, drawn[i], strlen(drawn[i]), &again, &error), error);
        ck_assert_uint_eq(again, first == i ? distinct++ : queries[first].number);
        ck_assert_uint_eq(again, queries[i].number);
    }
    ck_assert_uint_eq(names_count(table), distinct);

    Arena arena = {0};
    Texts sorted;
    uint32_t *positions;
    ASSERT_OK(names_sort(table, &arena, &sorted, &positions, &error), error);
    for (uint32_t i = 1; i < distinct; i++)
        ck_assert_int_lt(strcmp(texts_get(&sorted, i - 1), texts_get(&sorted, i)), 0);
    for (size_t i = 0; i < DRAWS; i++)
        ck_assert_str_eq(texts_get(&sorted, positions[queries[i].number]), drawn[i]);
    arena_free(&arena);
    names_free(table);
}
END_TEST

START_TEST(hashes_cannot_be_known_in_advance)
{
    NameTable *tables[] = {names_create(), names_create()};
    NameQuery queries[] = {{.text = "name", .length = 4}, {.text = "name", .length = 4}};
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        names_find(tables[i], &queries[i], 1);
        names_free(tables[i]);
    }
    ck_assert_uint_ne(queries[0].hash, queries[1].hash);
}
END_TEST

SUITE(input_names, numbers_follow_first_appearance_and_sort_bytewise,
      hashes_cannot_be_known_in_advance)

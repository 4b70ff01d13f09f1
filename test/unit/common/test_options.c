#include "common/options.h"
#include "common/suggest.h"
#include "test/unit/unit.h"

#include <stdio.h>
#include <string.h>

static struct {
    uint32_t parts;
    uint32_t order;
    uint64_t memory;
    bool force;
} values;

static const Option table[] = {
    {"parts", 'p', OPTION_COUNT, &values.parts, "N", "", .min = 1, .max = 9},
    {"order", 0, OPTION_CHOICE, &values.order, "degree|input", .help = ""},
    {"memory", 0, OPTION_SIZE, &values.memory, "SIZE", .help = ""},
    {"force", 'f', OPTION_FLAG, &values.force, .help = ""},
    {0},
};

static bool parse(const char *line, Error *error)
{
    char text[128];
    char *words[16] = {0};
    int count = 0;
    snprintf(text, sizeof text, "command %s", line);
    for (char *word = strtok(text, " "); word; word = strtok(NULL, " "))
        words[count++] = word;
    const Syntax syntax = {"command FILE", "", "", {table}, 1, 1, NULL};
    Operands operands;
    return options_parse(&syntax, count, words, &operands, error);
}

START_TEST(every_spelling_is_read)
{
    Error error;
    ASSERT_OK(parse("-fp7 file --order=input --memory 1.5G", &error), error);
    ck_assert(values.force);
    ck_assert_uint_eq(values.parts, 7);
    ck_assert_uint_eq(values.order, 1);
    ck_assert_uint_eq(values.memory, 3ULL << 29);
}
END_TEST

START_TEST(mistakes_are_named)
{
    static const char *const cases[][2] = {
        {"file -p 10", "from 1 to 9"},
        {"file -p -1", "from 1 to 9"},
        {"file --parts", "needs a value"},
        {"file --force=1", "takes no value"},
        {"file --prats 2", "did you mean '--parts'"},
        {"file --mem 2G", "did you mean '--memory'"},
        {"file -x", "unknown option '-x'"},
        {"file --order in", "degree|input"},
        {"file --memory 2X", "512M or 4G"},
        {"-f", "missing"},
        {"one two", "unexpected argument 'two'"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        Error error;
        ck_assert_msg(!parse(cases[i][0], &error), "%s", cases[i][0]);
        ck_assert_int_eq(error.kind, ERROR_USAGE);
        ck_assert_msg(strstr(error.message, cases[i][1]), "%s", error.message);
    }
}
END_TEST

START_TEST(a_name_far_from_all_gets_the_list)
{
    Error error;
    Suggestion suggestion = {.typed = "spinner"};
    suggest_offer(&suggestion, "ebg");
    suggest_offer(&suggestion, "dbh");
    suggest_error(&suggestion, "method", &error);
    ck_assert_str_eq(error.message, "unknown method 'spinner'; the choices are: ebg, dbh");
}
END_TEST

SUITE(options, every_spelling_is_read, mistakes_are_named, a_name_far_from_all_gets_the_list)

#include "common/hash.h"
#include "formats/input/values.h"
#include "test/unit/unit.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static const struct {
    const char *text;
    IdKind kind;
    uint64_t id;
} spellings[] = {
    {"0", ID_INTEGER, 0},
    {"18446744073709551615", ID_INTEGER, UINT64_MAX},
    {"12.0", ID_RESPELLED, 12},
    {"0.0", ID_RESPELLED, 0},
    {"1e+05", ID_RESPELLED, 100000},
    {"1.2345678E7", ID_RESPELLED, 12345678},
    {"1.500000000000000000e+01", ID_RESPELLED, 15},
    {"1.23457E+11", ID_ROUNDED, 123457000000},
    {"1e+19", ID_ROUNDED, 10000000000000000000U},
    {"18446744073709551616", ID_TOO_LARGE, 0},
    {"2e+19", ID_TOO_LARGE, 0},
    {"1e99999999999999999999", ID_TOO_LARGE, 0},
    {"007", ID_STRING, 0},
    {"-1", ID_STRING, 0},
    {"+1", ID_STRING, 0},
    {"1.5", ID_STRING, 0},
    {"1.25e1", ID_STRING, 0},
    {"1.", ID_STRING, 0},
    {"1e", ID_STRING, 0},
    {"0x10", ID_STRING, 0},
    {"", ID_STRING, 0},
};

START_TEST(ids_are_told_from_strings)
{
    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        uint64_t id;
        const IdKind kind = value_id(span_of(spellings[i].text), &id);
        ck_assert_msg(kind == spellings[i].kind, "%s", spellings[i].text);
        ck_assert_msg(kind >= ID_TOO_LARGE || id == spellings[i].id, "%s", spellings[i].text);
    }
}
END_TEST

START_TEST(scanned_ids_stop_at_any_other_byte)
{
    Random random = {1};
    size_t wrong = 0;
    for (int trial = 0; trial < 100000; trial++) {
        char text[64] = {0};
        const uint64_t expected = random_next(&random) >> random_below(&random, 64);
        const int length =
            snprintf(text, sizeof text, "%" PRIu64 "%c99", expected, (char)trial) - 3;
        uint64_t id;
        wrong += !is_digit((char)trial) && (scan_id(text, &id) != text + length || id != expected);
    }
    ck_assert_uint_eq(wrong, 0);
    uint64_t id;
    ck_assert_ptr_null(scan_id((char[64]){"18446744073709551616"}, &id));
    ck_assert_ptr_null(scan_id((char[64]){"01"}, &id));
}
END_TEST

START_TEST(scanned_weights_round_as_strtod_does)
{
    Random random = {2};
    size_t scanned = 0;
    for (int trial = 0; trial < 300000; trial++) {
        char text[64] = {0}, *end = text;
        if (trial % 2)
            *end++ = '-';
        const uint64_t digits = 2 + random_below(&random, 21),
                       point = 1 + random_below(&random, digits);
        /* Runs of 0 and 9 make near ties. */
        const char *alphabet = trial % 3 ? "0123456789" : "0000009995";
        for (uint64_t i = 0; i < digits; i++) {
            if (i == point)
                *end++ = '.';
            *end++ = alphabet[random_below(&random, 10)];
        }
        double weight;
        if (scan_weight(text, '.', &weight) != end)
            continue;
        scanned++;
        if (weight != strtod(text, NULL))
            ck_abort_msg("%s was read as %.17g", text, weight);
    }
    ck_assert_uint_gt(scanned, 200000);
}
END_TEST

START_TEST(thousands_must_be_grouped_in_threes)
{
    double weight;
    ck_assert(value_weight(span_of("1.234.567,5"), DECIMAL_COMMA, &weight) && weight == 1234567.5);
    ck_assert(value_weight(span_of("-1,234"), DECIMAL_POINT, &weight) && weight == -1234);
    ck_assert(!value_weight(span_of("12,34"), DECIMAL_POINT, &weight));
    ck_assert(!value_weight(span_of("0.5"), DECIMAL_COMMA, &weight));
    ck_assert(!value_weight(span_of("1,234"), PLAIN_NOTATION, &weight));
    ck_assert(!value_weight(span_of("0x10"), PLAIN_NOTATION, &weight));
}
END_TEST

START_TEST(names_must_be_utf8_on_one_line)
{
    static const char good[][48] = {"a b", "Zo\xc3\xab", "1234567\xe6\x9d\xb1\xf0\x9f\x98\x80"};
    static const char bad[][48] = {"a\tb",         "12345678\n",       "Zo\xeb", "\xc0\x80",
                                   "\xed\xa0\x80", "\xf4\x90\x80\x80", "\x80"};
    for (size_t i = 0; i < COUNT_OF(good); i++)
        ck_assert_ptr_null(value_name_fault(span_of(good[i])));
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        ck_assert_ptr_nonnull(value_name_fault(span_of(bad[i])));
}
END_TEST

SUITE(input_values, ids_are_told_from_strings, scanned_ids_stop_at_any_other_byte,
      scanned_weights_round_as_strtod_does, thousands_must_be_grouped_in_threes,
      names_must_be_utf8_on_one_line)

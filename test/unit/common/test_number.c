#include "common/decimal.h"
#include "common/hash.h"
#include "common/number.h"
#include "test/unit/unit.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { TRIALS = 60000 };

static const char *real_text(double value)
{
    static char text[NUMBER_ROOM];
    *number_format_real(text, value) = '\0';
    return text;
}

static double value_of(uint64_t digits, int32_t exponent)
{
    char text[2 * NUMBER_ROOM];
    snprintf(text, sizeof text, "%" PRIu64 "e%" PRId32, digits, exponent);
    return strtod(text, NULL);
}

/* It reads back; neither neighbour with a digit fewer does; and none as short is nearer. */
static void check_real(double value)
{
    if (!isfinite(value) || value <= 0)
        return;
    Decimal decimal = decimal_shortest(value);
    for (; decimal.digits % 10 == 0; decimal.digits /= 10)
        decimal.exponent++;
    char rounded[2 * NUMBER_ROOM];
    const int count = snprintf(NULL, 0, "%" PRIu64, decimal.digits);
    snprintf(rounded, sizeof rounded, "%.*e", count - 1, value);
    const bool reads_back = strtod(real_text(value), NULL) == value &&
                            strtod(real_text(-value), NULL) == -value &&
                            value_of(decimal.digits, decimal.exponent) == value;
    const bool shortest =
        count == 1 || (value_of(decimal.digits / 10, decimal.exponent + 1) != value &&
                       value_of(decimal.digits / 10 + 1, decimal.exponent + 1) != value);
    const bool nearest =
        strtod(rounded, NULL) != value || strtold(rounded, NULL) == strtold(real_text(value), NULL);
    if (!reads_back || !shortest || !nearest)
        ck_abort_msg("%a is written as %s, not %s", value, real_text(value), rounded);
}

static void check_around(double value)
{
    check_real(nextafter(value, 0));
    check_real(value);
    check_real(nextafter(value, INFINITY));
}

START_TEST(reals_have_the_usual_shapes)
{
    static const struct {
        double value;
        const char *text;
    } cases[] = {
        {0, "0"},
        {-0.0, "-0"},
        {3, "3"},
        {0.25, "0.25"},
        {-1234.5, "-1234.5"},
        {1e-4, "0.0001"},
        {1e-5, "1e-05"},
        {1.5e-7, "1.5e-07"},
        {1e15, "1000000000000000"},
        {1e16, "1e+16"},
        {1e23, "1e+23"},
        {0x1p-1074, "5e-324"},
        {0.1 + 0.2, "0.30000000000000004"},
        {-DBL_MAX, "-1.7976931348623157e+308"},
        {INFINITY, "inf"},
        {-INFINITY, "-inf"},
        {NAN, "nan"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ck_assert_str_eq(real_text(cases[i].value), cases[i].text);
}
END_TEST

START_TEST(reals_at_every_power_are_shortest)
{
    for (int power = -1074; power <= 1023; power++)
        check_around(ldexp(1, power));
    for (int power = -323; power <= 308; power++)
        check_around(value_of(1, power));
    for (int steps = 1; steps < 1000; steps++)
        check_real(steps * 0x1p-1074);
}
END_TEST

START_TEST(random_reals_are_shortest)
{
    Random random = {1};
    for (int trial = 0; trial < TRIALS; trial++) {
        const uint64_t bits = random_next(&random) >> 1;
        double any;
        memcpy(&any, &bits, sizeof any);
        check_real(any);
        check_real(value_of(bits >> random_below(&random, 64), trial % 60 - 40));
        check_real(ldexp((double)(bits >> random_below(&random, 64)), trial % 80 - 60));
    }
}
END_TEST

static void check_integer(uint64_t value)
{
    char ours[NUMBER_ROOM];
    char theirs[NUMBER_ROOM];
    *number_format_integer(ours, value) = '\0';
    snprintf(theirs, sizeof theirs, "%" PRIu64, value);
    uint64_t back;
    if (strcmp(ours, theirs) != 0 || !number_parse_integer(ours, &back) || back != value)
        ck_abort_msg("%s is written as %s", theirs, ours);
}

START_TEST(integers_match_printf)
{
    Random random = {2};
    for (uint64_t i = 0, power = 1; i < 20; i++, power *= 10) {
        check_integer(power - 1);
        check_integer(power);
    }
    check_integer(UINT64_MAX);
    for (int trial = 0; trial < TRIALS; trial++)
        check_integer(random_next(&random) >> trial % 64);
}
END_TEST

SUITE(number, reals_have_the_usual_shapes, reals_at_every_power_are_shortest,
      random_reals_are_shortest, integers_match_printf)

/* Results are millions of numbers, so digits are made eight at a time, and printf is not used. */
#include "common/number.h"

#include "common/bits.h"
#include "common/decimal.h"

#include <ctype.h>
#include <math.h>
#include <stdckdint.h>
#include <stdlib.h>
#include <string.h>

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the first digit is the lowest byte");

constexpr uint64_t GROUP = UINT64_C(100000000);
constexpr uint64_t ASCII_ZEROS = UINT64_C(0x3030303030303030);

/* Reals from 0.0001 to below 10^16 are written without an exponent. */
enum { MAX_DIGITS = 17, MIN_PLAIN_POINT = -3, MAX_PLAIN_POINT = 16 };

/* A value below GROUP as one digit per byte: halved three times, dividing every lane at once. */
static inline uint64_t spread_digits(uint64_t value)
{
    const uint64_t fours = value / 10000 | value % 10000 << 32;
    const uint64_t hundreds = fours * 10486 >> 20 & UINT64_C(0x0000007f0000007f);
    const uint64_t twos = hundreds | (fours - 100 * hundreds) << 16;
    const uint64_t tens = twos * 103 >> 10 & UINT64_C(0x000f000f000f000f);
    return tens | (twos - 10 * tens) << 8;
}

static inline char *put_group(char *out, uint64_t value, bool padded)
{
    const uint64_t digits = spread_digits(value);
    const uint32_t zeros = padded ? 0 : bits_lowest(digits | UINT64_C(1) << 56) / 8;
    const uint64_t text = (digits | ASCII_ZEROS) >> 8 * zeros;
    memcpy(out, &text, sizeof text);
    return out + sizeof text - zeros;
}

char *number_format_integer(char *out, uint64_t value)
{
    if (value < GROUP)
        return put_group(out, value, false);
    const uint64_t upper = value / GROUP;
    if (upper >= GROUP)
        out = put_group(out, upper / GROUP, false);
    out = put_group(out, upper % GROUP, upper >= GROUP);
    return put_group(out, value % GROUP, true);
}

static char *put_exponent(char *out, int32_t exponent)
{
    const uint32_t size = (uint32_t)abs(exponent);
    *out++ = 'e';
    *out++ = exponent < 0 ? '-' : '+';
    if (size >= 100)
        *out++ = (char)('0' + size / 100);
    *out++ = (char)('0' + size / 10 % 10);
    *out++ = (char)('0' + size % 10);
    return out;
}

/* For a decimal that is not a plain integer. Copies have fixed sizes, and may run past the end. */
static char *put_decimal(char *out, Decimal decimal)
{
    char digits[NUMBER_ROOM] = {0};
    int32_t count = (int32_t)(number_format_integer(digits, decimal.digits) - digits);
    const int32_t point = count + decimal.exponent;
    while (digits[count - 1] == '0')
        count--;
    if (point < MIN_PLAIN_POINT || point > MAX_PLAIN_POINT) {
        out[0] = digits[0];
        out[1] = '.';
        memcpy(out + 2, digits + 1, MAX_DIGITS - 1);
        return put_exponent(out + count + (count > 1), point - 1);
    }
    if (point <= 0) {
        memset(out, '0', 2 - MIN_PLAIN_POINT);
        out[1] = '.';
        memcpy(out + 2 - point, digits, MAX_DIGITS);
        return out + 2 - point + count;
    }
    memcpy(out, digits, MAX_PLAIN_POINT);
    out[point] = '.';
    memcpy(out + point + 1, digits + point, (size_t)(count - point));
    return out + count + 1;
}

char *number_format_real(char *out, double value)
{
    if (isnan(value))
        return mempcpy(out, "nan", 3);
    if (signbit(value))
        *out++ = '-';
    const double size = fabs(value);
    if (isinf(size))
        return mempcpy(out, "inf", 3);
    if (size < 1e16 && (double)(int64_t)size == size)
        return number_format_integer(out, (uint64_t)(int64_t)size);
    return put_decimal(out, decimal_shortest(size));
}

bool number_parse_integer(const char *text, uint64_t *value)
{
    uint64_t sum = 0;
    for (const char *c = text; *c; c++) {
        if (*c < '0' || *c > '9' || ckd_mul(&sum, sum, 10) || ckd_add(&sum, sum, *c - '0'))
            return false;
    }
    *value = sum;
    return *text != '\0';
}

bool number_parse_real(const char *text, double *value)
{
    char *end;
    *value = strtod(text, &end);
    return end != text && *end == '\0' && !isspace((unsigned char)*text) && isfinite(*value);
}

/*
 * Ids and weights from text. The scan_ functions are the hot path: they take the common spellings
 * eight digits at a time, and return the end of what they read, or NULL to leave the field to the
 * value_ functions, which take every spelling. Both give the same value where both give one.
 */
#pragma once

#include "formats/input/span.h"

#include <stdckdint.h>

enum { MOST_DIGITS = 19 }; /* That always fit in 64 bits. */

extern const uint64_t powers_of_ten[MOST_DIGITS + 1];

/* The double nearest to digits / 10^places, for `places` up to MOST_DIGITS. */
double value_divide(uint64_t digits, uint32_t places);

/* The value and number of the digits, at most eight, that `at` starts with. */
ALWAYS_INLINE uint32_t scan_eight(const char *at, uint64_t *value)
{
    uint64_t word = load_word(at) ^ EACH_BYTE('0');
    const uint64_t others = ((word + EACH_BYTE(0x80 - 10)) | word) & EACH_BYTE(0x80);
    const uint32_t bits = (bits_lowest(others >> 7 | UINT64_C(1) << 63) + 1) & ~7U;
    word <<= (64 - bits) & 63;
    word = (word * (10 * 0x100 + 1)) >> 8 & UINT64_C(0x00ff00ff00ff00ff);
    word = (word * (100 * 0x10000 + 1)) >> 16 & UINT64_C(0x0000ffff0000ffff);
    *value = (word * (10000 * UINT64_C(0x100000000) + 1)) >> 32;
    return bits / 8;
}

ALWAYS_INLINE const char *scan_digits(const char *at, uint64_t *value)
{
    if (!is_digit(*at))
        return NULL;
    at += scan_eight(at, value);
    while (is_digit(*at)) {
        uint64_t more;
        const uint32_t count = scan_eight(at, &more);
        if (ckd_mul(value, *value, powers_of_ten[count]) || ckd_add(value, *value, more))
            return NULL;
        at += count;
    }
    return at;
}

/* Digits with no leading zero. */
ALWAYS_INLINE const char *scan_id(const char *at, uint64_t *id)
{
    return at[0] == '0' && is_digit(at[1]) ? NULL : scan_digits(at, id);
}

/* An optional minus, digits, and optionally `point` and more digits. */
ALWAYS_INLINE const char *scan_weight(const char *at, char point, double *weight)
{
    const bool negative = *at == '-';
    const char *const start = at + negative;
    uint64_t whole, fraction;
    at = scan_digits(start, &whole);
    if (!at)
        return NULL;
    double size = (double)whole;
    if (*at == point) {
        const char *const end = scan_digits(at + 1, &fraction);
        if (!end || end - (whole ? start : at) > MOST_DIGITS + 1)
            return NULL;
        const uint32_t places = (uint32_t)(end - at - 1);
        const uint64_t digits = whole * powers_of_ten[places] + fraction;
        /* Both operands are exact, so the one rounding is the right one. */
        size = digits >> 53 ? value_divide(digits, places)
                            : (double)(int64_t)digits / (double)powers_of_ten[places];
        at = end;
    }
    *weight = negative ? -size : size;
    return at;
}

typedef enum {
    ID_INTEGER,
    ID_RESPELLED, /* An integer written as a real: 12.0, 1e+05. */
    ID_ROUNDED,   /* The same, by a program that has probably dropped digits. */
    ID_TOO_LARGE,
    ID_STRING,
} IdKind;

/* Sets `id` for the kinds before ID_TOO_LARGE. */
IdKind value_id(Span text, uint64_t *id);

/* Decimal digits, leading zeros allowed. A count past 64 bits is UINT64_MAX. */
bool value_count(Span text, uint64_t *count);

/* How a table writes its reals. */
typedef struct {
    char point;
    char group;      /* Between thousands; 0 if they are not set apart. */
    const char *key; /* Of the weight in a dictionary; NULL for 'weight'. */
} Notation;

#define DECIMAL_POINT ((Notation){'.', ',', NULL})
#define DECIMAL_COMMA ((Notation){',', '.', NULL})
#define PLAIN_NOTATION ((Notation){'.', '\0', NULL})

/* Any real, finite or not; or the dictionary of attributes that NetworkX writes for an edge. */
bool value_weight(Span text, Notation notation, double *weight);

/* The value under `key` in {'color': 'red', 'weight': 7}; empty if there is none. */
Span value_in_dictionary(Span text, const char *key);

/* Whether `text` is how R, pandas, SQL or Hive write that there is no value. */
bool value_is_missing(Span text);

/* Whether `text` is one to three digits and then groups of three, each after `mark`. */
bool value_is_grouped(Span text, char mark);

/* NULL if `text` can be a string id or label, else what is wrong with it. */
const char *value_name_fault(Span text);

#include "formats/input/table/profile.h"

#include "common/hash.h"

#include <math.h>
#include <stdlib.h>

/* Whether `text` starts as `pattern` does, where 9 is any digit and / any of "/-.". */
static bool has_pattern(Span text, const char *pattern)
{
    for (size_t i = 0; pattern[i]; i++) {
        const char c = (char)(i < text.length ? text.at[i] : '?');
        if (pattern[i] == '9'   ? !is_digit(c)
            : pattern[i] == '/' ? !strchr("/-.", c)
                                : c != pattern[i])
            return false;
    }
    return true;
}

static bool is_date(Span text)
{
    static const char *const patterns[] = {"9999-99-99", "9999/99/99", "99/99/9999",
                                           "9/99/9999",  "99/9/9999",  "9/9/9999",
                                           "99:99:99",   "9:99:99",    "99:99"};
    for (size_t i = 0; i < COUNT_OF(patterns); i++) {
        const size_t length = strlen(patterns[i]);
        if (has_pattern(text, patterns[i]) &&
            (text.length == length || strchr("T .Z+", text.at[length])))
            return true;
    }
    return false;
}

static bool is_numeric_time(double value)
{
    const double year = floor(value / 10000), month = floor(fmod(value, 10000) / 100),
                 day = fmod(value, 100);
    if (year >= 1900 && year < 2100 && month >= 1 && month <= 12 && day >= 1 && day <= 31)
        return true;
    /* From 1989 to 2039, in seconds down to nanoseconds. */
    for (uint32_t places = 0; places <= 9; places += 3) {
        const double seconds = value / (double)powers_of_ten[places];
        if (seconds >= 6e8 && seconds < 2.2e9)
            return true;
    }
    return false;
}

static uint64_t hash_text(Span text)
{
    uint64_t hash = 0;
    for (size_t i = 0; i < text.length; i++)
        hash = (hash + (uint8_t)text.at[i] + 1) * GOLDEN_GAMMA;
    return hash;
}

static int by_value(const void *a, const void *b)
{
    const uint64_t x = *(const uint64_t *)a, y = *(const uint64_t *)b;
    return (x > y) - (x < y);
}

/* Sorts the hashes, and returns how many differ; those come first. */
static size_t keep_distinct(uint64_t *hashes, size_t count)
{
    qsort(hashes, count, sizeof *hashes, by_value);
    size_t distinct = 0;
    for (size_t i = 0; i < count; i++) {
        if (!i || hashes[i] != hashes[distinct - 1])
            hashes[distinct++] = hashes[i];
    }
    return distinct;
}

static void add_value(ColumnProfile *profile, Span text)
{
    uint64_t id;
    double value = 0;
    const bool integer = value_id(text, &id) < ID_TOO_LARGE;
    const bool number = integer || (value_weight(text, PLAIN_NOTATION, &value) && isfinite(value));
    const bool date = !number && is_date(text);
    const size_t row = profile->rows++;
    value = integer ? (double)id : value;
    profile->integers &= integer;
    profile->whole &= number && value == floor(value);
    profile->numbers &= number;
    profile->words &= !number && !sample_is_number(text);
    profile->dates &= date;
    profile->times = profile->times && (date || (number && (value == 0 || is_numeric_time(value))));
    profile->rises &= number && value >= profile->largest;
    profile->codes &= integer && value <= (row ? profile->largest + 1 : 0);
    profile->least = MIN(profile->least, value);
    profile->largest = MAX(profile->largest, value);
    profile->sum += value;
    profile->counts_rows &= integer && profile->least <= 1 && value == profile->least + (double)row;
    profile->hashes[row] = integer ? hash_mix(id) : hash_text(text);
    profile->runs += !row || profile->hashes[row] != profile->hashes[row - 1];
}

void profile_rows(const TableSample *sample, size_t first, size_t end, uint32_t column,
                  ColumnProfile *profile)
{
    *profile = (ColumnProfile){.least = INFINITY, .largest = -INFINITY};
    profile->integers = profile->whole = profile->numbers = profile->words = profile->dates =
        profile->times = profile->rises = profile->counts_rows = profile->codes = true;
    for (size_t i = first; i < end; i++) {
        const Span text = sample_field(sample, &sample->rows[i], column);
        if (text.length && !value_is_missing(text))
            add_value(profile, text);
    }
    if (!profile->rows)
        *profile = (ColumnProfile){0};
    profile->distinct = keep_distinct(profile->hashes, profile->rows);
    /* A zero stands for an unknown time only among others. */
    profile->times &= profile->dates || profile->least > 0 || profile->distinct > 2;
}

bool profile_has_years(const ColumnProfile *profile)
{
    return profile->integers && profile->distinct > 1 && profile->least >= 1900 &&
           profile->largest < 2100;
}

size_t profile_shared(const ColumnProfile *a, const ColumnProfile *b)
{
    size_t shared = 0;
    for (size_t i = 0, j = 0; i < a->distinct && j < b->distinct;) {
        const uint64_t x = a->hashes[i], y = b->hashes[j];
        shared += x == y;
        i += x <= y;
        j += y <= x;
    }
    return shared;
}

bool profile_has(const ColumnProfile *profile, Span text)
{
    uint64_t id;
    const uint64_t hash = value_id(text, &id) < ID_TOO_LARGE ? hash_mix(id) : hash_text(text);
    return bsearch(&hash, profile->hashes, profile->distinct, sizeof hash, by_value);
}

PairProfile profile_pair(const TableSample *sample, size_t first, uint32_t source, uint32_t target)
{
    PairProfile pair = {0};
    uint64_t hashes[SAMPLE_ROWS], u, v;
    for (const SampleRow *row = sample->rows + first; row < sample->rows + sample->count; row++) {
        const Span from = sample_field(sample, row, source), to = sample_field(sample, row, target);
        hashes[pair.rows++] = hash_with(hash_mix(hash_text(from)), hash_text(to));
        pair.loops += span_equal(from, to);
        if (value_id(from, &u) >= ID_TOO_LARGE || value_id(to, &v) >= ID_TOO_LARGE)
            continue;
        pair.upward += u < v;
        pair.downward += u > v;
        pair.adjacent += MAX(u, v) - MIN(u, v) == 1;
    }
    pair.repeats = pair.rows - keep_distinct(hashes, pair.rows);
    return pair;
}

#include "common/sort.h"

#include "common/bits.h"

#include <string.h>

enum {
    INSERTION_LIMIT = 48,
    SHORT_ARRAY = 4096, /* Up to here, clearing the counts of wide digits would dominate. */
    SHORT_DIGIT_BITS = 8,
    CACHED_ARRAY = 40000, /* Past this, fewer streams of stores miss the cache less. */
    MAX_DIGIT_BITS = 11,
    LONG_DIGIT_BITS = 9,
    KEYS_PER_LINE = 8,
};

typedef struct {
    uint64_t *keys;
    uint64_t *values;
} Arrays;

ALWAYS_INLINE void insertion_sort(Arrays data, size_t count, uint32_t low_bit, bool paired)
{
    for (size_t i = 1; i < count; i++) {
        const uint64_t key = data.keys[i];
        const uint64_t value = paired ? data.values[i] : 0;
        size_t j = i;
        for (; j > 0 && data.keys[j - 1] >> low_bit > key >> low_bit; j--) {
            data.keys[j] = data.keys[j - 1];
            if (paired)
                data.values[j] = data.values[j - 1];
        }
        data.keys[j] = key;
        if (paired)
            data.values[j] = value;
    }
}

ALWAYS_INLINE void sort_by_digit(Arrays from, Arrays to, size_t count, uint32_t shift,
                                 uint32_t digit_bits, bool paired)
{
    const size_t mask = ((size_t)1 << digit_bits) - 1;
    size_t next[1 << MAX_DIGIT_BITS];
    memset(next, 0, (mask + 1) * sizeof *next);
    for (size_t i = 0; i < count; i++)
        next[from.keys[i] >> shift & mask]++;
    for (size_t digit = 0, start = 0; digit <= mask; digit++) {
        const size_t size = next[digit];
        next[digit] = start;
        start += size;
    }
    for (size_t i = 0; i < count; i++) {
        const size_t place = next[from.keys[i] >> shift & mask]++;
        __builtin_prefetch(to.keys + MIN(place + KEYS_PER_LINE, count), 1);
        to.keys[place] = from.keys[i];
        if (paired)
            to.values[place] = from.values[i];
    }
}

ALWAYS_INLINE void radix_sort(Arrays data, Arrays spare, size_t count, uint32_t low_bit,
                              bool paired)
{
    if (count <= INSERTION_LIMIT) {
        insertion_sort(data, count, low_bit, paired);
        return;
    }
    uint64_t differing = 0;
    for (size_t i = 1; i < count; i++)
        differing |= data.keys[i] ^ data.keys[0];
    differing = differing >> low_bit << low_bit;

    const uint32_t digit_bits = count < SHORT_ARRAY    ? SHORT_DIGIT_BITS
                                : count < CACHED_ARRAY ? MAX_DIGIT_BITS
                                                       : LONG_DIGIT_BITS;
    Arrays from = data;
    Arrays to = spare;
    while (differing) {
        const uint32_t shift = bits_lowest(differing);
        sort_by_digit(from, to, count, shift, digit_bits, paired);
        differing &= ~(((UINT64_C(1) << digit_bits) - 1) << shift);
        const Arrays sorted = to;
        to = from;
        from = sorted;
    }
    if (from.keys != data.keys) {
        memcpy(data.keys, from.keys, count * sizeof *data.keys);
        if (paired)
            memcpy(data.values, from.values, count * sizeof *data.values);
    }
}

void sort_keys(uint64_t *keys, uint64_t *spare, size_t count, uint32_t low_bit)
{
    radix_sort((Arrays){keys, NULL}, (Arrays){spare, NULL}, count, low_bit, false);
}

void sort_pairs(uint64_t *keys, uint64_t *values, uint64_t *spare_keys, uint64_t *spare_values,
                size_t count)
{
    radix_sort((Arrays){keys, values}, (Arrays){spare_keys, spare_values}, count, 0, true);
}

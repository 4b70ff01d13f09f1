/* Bit sets as plain arrays of 64-bit words. */
#pragma once

#include "common/types.h"

static inline size_t bits_words(size_t bits)
{
    return (bits + 63) / 64;
}

static inline bool bits_test(const uint64_t *words, size_t bit)
{
    return words[bit / 64] >> (bit % 64) & 1;
}

static inline void bits_set(uint64_t *words, size_t bit)
{
    words[bit / 64] |= UINT64_C(1) << (bit % 64);
}

static inline void bits_clear(uint64_t *words, size_t bit)
{
    words[bit / 64] &= ~(UINT64_C(1) << (bit % 64));
}

static inline uint32_t bits_count(uint64_t word)
{
    return (uint32_t)__builtin_popcountll(word);
}

/* The position of the lowest set bit of a word that is not 0. */
static inline uint32_t bits_lowest(uint64_t word)
{
    return (uint32_t)__builtin_ctzll(word);
}

/* How many bits it takes to write `value`; 0 for 0. */
static inline uint32_t bits_width(uint64_t value)
{
    return value ? 64 - (uint32_t)__builtin_clzll(value) : 0;
}

/* Up to 64 of the `count` bits from `first`, in the low end. It reads the word after that bit's. */
static inline uint64_t bits_window(const uint64_t *bits, size_t first, size_t count)
{
    const uint64_t *word = bits + first / 64;
    const uint64_t window = word[0] >> first % 64 | word[1] << 1 << (63 - first % 64);
    return count < 64 ? window & ((UINT64_C(1) << count) - 1) : window;
}

/* How many of the `count` bits from `first` are set. It reads as far as bits_window. */
ALWAYS_INLINE uint32_t bits_count_in(const uint64_t *bits, size_t first, size_t count)
{
    uint32_t set = 0;
    for (; count >= 64; first += 64, count -= 64)
        set += bits_count(bits_window(bits, first, 64));
    return count ? set + bits_count(bits_window(bits, first, count)) : set;
}

/* The bits of word `word` that lie in a range which overlaps it. */
static inline uint64_t bits_within(size_t word, size_t first, size_t end)
{
    const uint64_t from = word == first / 64 ? UINT64_MAX << first % 64 : UINT64_MAX;
    const uint64_t to = word == end / 64 ? ~(UINT64_MAX << end % 64) : UINT64_MAX;
    return from & to;
}

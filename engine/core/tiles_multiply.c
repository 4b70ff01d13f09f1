/*
 * Loads and stores are what limits this loop, so it reads four words of a run at once. Each length
 * of run has a loop of its own, in which nothing branches.
 */
#include "engine/core/tiles.h"

#include <string.h>

enum { LINE_WORDS = 32, WORDS_AHEAD = 16 * LINE_WORDS };

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the first word is the lowest");

ALWAYS_INLINE void add_run(const uint16_t *run, size_t length, const void *x, bool narrow,
                           double *sums)
{
    size_t row = 0;
    double halves[2] = {0};
    uint64_t four = 0;
#pragma GCC unroll 16
    for (size_t i = 0; i <= length; i++) {
        if (i % 4 == 0) {
            memcpy(&four, run + i, sizeof four);
            __asm__("" : "+r"(four)); /* Or the compiler would load each word by itself. */
        }
        const size_t word = (uint16_t)(four >> i % 4 * 16);
        if (i == 0) {
            row = word;
            continue;
        }
        const double value = narrow ? ((const float *)x)[word] : ((const double *)x)[word];
        halves[i % 2] = i <= 2 ? value : halves[i % 2] + value;
    }
    sums[row] += length > 1 ? halves[0] + halves[1] : halves[1];
}

/* Returns the runs' end. */
ALWAYS_INLINE const uint16_t *add_runs(const uint16_t *run, size_t count, size_t length,
                                       const void *x, bool narrow, double *sums)
{
    const size_t group = MAX(LINE_WORDS / 2 / (length + 1), 1);
    for (; count >= group; count -= group) {
        __builtin_prefetch(run + WORDS_AHEAD);
#pragma GCC unroll 8
        for (size_t i = 0; i < group; i++, run += length + 1)
            add_run(run, length, x, narrow, sums);
    }
    for (; count > 0; count--, run += length + 1)
        add_run(run, length, x, narrow, sums);
    return run;
}

ALWAYS_INLINE void multiply(const TileBlock *block, const char *x, bool narrow, double *sums)
{
    const uint16_t *next = block->tiles;
    for (uint32_t tile = 0; tile < block->tile_count; tile++) {
        TileHeader header;
        memcpy(&header, next, sizeof header);
        next += sizeof header / sizeof *next;
        const char *stripe = x + header.first_column * (narrow ? sizeof(float) : sizeof(double));
#pragma GCC unroll 15
        for (size_t length = 1; length <= LONGEST_RUN; length++)
            next = add_runs(next, header.run_counts[length - 1], length, stripe, narrow, sums);
    }
}

GE_CLONED void tiles_multiply(const TileBlock *block, const void *x, bool narrow, double *sums)
{
    sums += block->first_row;
    memset(sums, 0, (block->end_row - block->first_row) * sizeof *sums);
    if (narrow)
        multiply(block, x, true, sums);
    else
        multiply(block, x, false, sums);
}

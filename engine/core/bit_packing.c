/*
 * The packed form is each block's description, where each range of blocks starts, the blocks' bits,
 * the bytes after the last whole block as they were, and the plain size.
 */
#include "engine/core/bit_packing.h"

#include "common/bits.h"
#include "common/parallel.h"
#include "gengine.h"

enum { BLOCK_WORDS = 64, BLOCK_BYTES = BLOCK_WORDS * sizeof(uint64_t), BLOCKS_PER_RANGE = 256 };

/* A number is base + (its `width` bits << shift), wrapping. */
typedef struct {
    uint64_t base;
    uint32_t start; /* Of its bits, in words from those of its range's first block. */
    uint8_t narrow; /* The numbers have 4 bytes, not 8. */
    uint8_t shift;
    uint8_t width;
    uint8_t unused;
} BitBlock;

typedef struct {
    char *plain;
    BitBlock *blocks;
    uint64_t *range_starts; /* In words; those of the ranges of blocks, and their end. */
    uint64_t *words;
} BitPacking;

/* Signed, so that "none", which is all ones, lies beside the small numbers. */
ALWAYS_INLINE int64_t number_at(const char *plain, size_t i, bool narrow)
{
    int32_t half;
    int64_t whole;
    if (narrow)
        memcpy(&half, plain + i * sizeof half, sizeof half);
    else
        memcpy(&whole, plain + i * sizeof whole, sizeof whole);
    return narrow ? half : whole;
}

static uint32_t words_of(BitBlock block)
{
    return (uint32_t)block.width << block.narrow;
}

ALWAYS_INLINE BitBlock describe_as(const char *plain, bool narrow)
{
    const int64_t first = number_at(plain, 0, narrow);
    int64_t least = first;
    int64_t most = first;
    uint64_t varying = 0;
    for (size_t i = 0; i < (size_t)BLOCK_WORDS << narrow; i++) {
        const int64_t number = number_at(plain, i, narrow);
        least = MIN(least, number);
        most = MAX(most, number);
        varying |= (uint64_t)(number ^ first);
    }
    const uint32_t shift = varying ? bits_lowest(varying) : 0;
    return (BitBlock){.base = (uint64_t)least,
                      .narrow = narrow,
                      .shift = (uint8_t)shift,
                      .width = (uint8_t)bits_width(((uint64_t)most - (uint64_t)least) >> shift)};
}

GE_CLONED static void describe_blocks(void *argument, size_t first, size_t end)
{
    const BitPacking *packing = argument;
    uint32_t words = 0;
    for (size_t b = first; b < end; b++) {
        const BitBlock wide = describe_as(packing->plain + b * BLOCK_BYTES, false);
        const BitBlock narrow = describe_as(packing->plain + b * BLOCK_BYTES, true);
        packing->blocks[b] = words_of(narrow) < words_of(wide) ? narrow : wide;
        packing->blocks[b].start = words;
        words += words_of(packing->blocks[b]);
    }
    packing->range_starts[first / BLOCKS_PER_RANGE + 1] = words;
}

static uint64_t *words_for(const BitPacking *packing, size_t b)
{
    return packing->words + packing->range_starts[b / BLOCKS_PER_RANGE] + packing->blocks[b].start;
}

ALWAYS_INLINE void pack_as(const char *plain, BitBlock block, uint64_t *out, bool narrow)
{
    uint64_t word = 0;
    uint32_t filled = 0;
    for (size_t i = 0; i < (size_t)BLOCK_WORDS << narrow; i++) {
        const uint64_t bits = ((uint64_t)number_at(plain, i, narrow) - block.base) >> block.shift;
        word |= bits << filled;
        if (filled + block.width >= 64) {
            *out++ = word;
            word = bits >> 1 >> (63 - filled);
        }
        filled = (filled + block.width) % 64;
    }
}

GE_CLONED static void pack_blocks(void *argument, size_t first, size_t end)
{
    const BitPacking *packing = argument;
    for (size_t b = first; b < end; b++) {
        const char *plain = packing->plain + b * BLOCK_BYTES;
        if (packing->blocks[b].narrow)
            pack_as(plain, packing->blocks[b], words_for(packing, b), true);
        else
            pack_as(plain, packing->blocks[b], words_for(packing, b), false);
    }
}

/* It reads one word past the block's own, where the plain size always follows. */
ALWAYS_INLINE void unpack_as(char *plain, BitBlock block, const uint64_t *words, bool narrow)
{
    const uint64_t mask = block.width ? UINT64_MAX >> (64 - block.width) : 0;
    const size_t next = block.width != 0;
    for (size_t i = 0, at = 0; i < (size_t)BLOCK_WORDS << narrow; i++, at += block.width) {
        const uint64_t bits = words[at / 64] >> at % 64 | words[at / 64 + next] << 1
                                                                                << (63 - at % 64);
        const uint64_t whole = block.base + ((bits & mask) << block.shift);
        const uint32_t half = (uint32_t)whole;
        if (narrow)
            memcpy(plain + i * sizeof half, &half, sizeof half);
        else
            memcpy(plain + i * sizeof whole, &whole, sizeof whole);
    }
}

GE_CLONED static void unpack_blocks(void *argument, size_t first, size_t end)
{
    const BitPacking *packing = argument;
    for (size_t b = first; b < end; b++) {
        char *plain = packing->plain + b * BLOCK_BYTES;
        if (packing->blocks[b].narrow)
            unpack_as(plain, packing->blocks[b], words_for(packing, b), true);
        else
            unpack_as(plain, packing->blocks[b], words_for(packing, b), false);
    }
}

static size_t range_count(size_t blocks)
{
    return (blocks + BLOCKS_PER_RANGE - 1) / BLOCKS_PER_RANGE;
}

static BitPacking lay_out(char *plain, char *packed, size_t blocks)
{
    uint64_t *range_starts = (void *)(packed + blocks * sizeof(BitBlock));
    return (BitPacking){plain, (void *)packed, range_starts,
                        range_starts + range_count(blocks) + 1};
}

void bit_pack(const Buffer *plain, Buffer *out)
{
    const uint64_t size = plain->size;
    const size_t blocks = size / BLOCK_BYTES;
    const size_t ranges = range_count(blocks);
    out->size = 0;
    out->failed |= plain->failed;
    if (out->failed ||
        !buffer_reserve(out, blocks * sizeof(BitBlock) + (ranges + 2) * sizeof(uint64_t) + size))
        return;
    BitPacking packing = lay_out(plain->data, out->data, blocks);
    parallel_for(blocks, BLOCKS_PER_RANGE, describe_blocks, &packing);
    packing.range_starts[0] = 0;
    for (size_t i = 0; i < ranges; i++)
        packing.range_starts[i + 1] += packing.range_starts[i];
    parallel_for(blocks, BLOCKS_PER_RANGE, pack_blocks, &packing);
    out->size = (size_t)((char *)(packing.words + packing.range_starts[ranges]) - out->data);
    if (size % BLOCK_BYTES)
        buffer_append(out, plain->data + blocks * BLOCK_BYTES, size % BLOCK_BYTES);
    buffer_append(out, &size, sizeof size);
}

void bit_unpack(const Buffer *packed, Buffer *out)
{
    uint64_t size;
    const char *end = packed->data + packed->size - sizeof size;
    memcpy(&size, end, sizeof size);
    out->size = 0;
    if (!buffer_extend(out, size))
        return;
    const size_t blocks = size / BLOCK_BYTES;
    BitPacking packing = lay_out(out->data, packed->data, blocks);
    parallel_for(blocks, BLOCKS_PER_RANGE, unpack_blocks, &packing);
    memcpy(out->data + blocks * BLOCK_BYTES, end - size % BLOCK_BYTES, size % BLOCK_BYTES);
}

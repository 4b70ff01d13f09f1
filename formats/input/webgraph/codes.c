/* The codes are those of Boldi and Vigna, "Codes for the World-Wide Web", for numbers from 0. */
#include "formats/input/webgraph/codes.h"

enum { WINDOW_BITS = 56 }; /* That a load of eight bytes always has. */

static __attribute__((noinline)) void refill(BitReader *reader)
{
    Text *text = reader->text;
    Buffer *ahead = &text->ahead;
    const size_t used = reader->position / 8;
    ahead->size -= used;
    memmove(ahead->data, ahead->data + used, ahead->size);
    reader->position %= 8;
    reader->failed = !text_read(text, ahead, PIECE_BYTES, &reader->error) ||
                     !text_finish(ahead, false, &reader->error);
}

/* The next bits, at the top of the word; zeros past the end. */
static inline uint64_t peek(BitReader *reader)
{
    const Text *text = reader->text;
    if (reader->position / 8 + sizeof(uint64_t) > text->ahead.size && !text->ended &&
        !reader->failed)
        refill(reader);
    if (reader->failed)
        return 0;
    return __builtin_bswap64(load_word(text->ahead.data + reader->position / 8))
           << reader->position % 8;
}

static inline void skip(BitReader *reader, uint64_t bits)
{
    reader->position += bits;
    if (reader->position > 8 * reader->text->ahead.size && !reader->failed)
        reader->failed =
            !FAIL(&reader->error, "the file is truncated: it ends too early; fetch it again");
}

static inline uint64_t read_bits(BitReader *reader, uint64_t count)
{
    if (count >= WINDOW_BITS && !reader->failed)
        reader->failed =
            !FAIL(&reader->error, "the file is damaged: a number is too large; fetch it again");
    if (reader->failed)
        return 0;
    const uint64_t value = peek(reader) >> 1 >> (63 - count);
    skip(reader, count);
    return value;
}

static inline uint64_t read_unary(BitReader *reader)
{
    for (uint64_t count = 0; !reader->failed; count += WINDOW_BITS) {
        const uint32_t zeros = 64 - bits_width(peek(reader));
        skip(reader, MIN(zeros + 1, WINDOW_BITS));
        if (zeros < WINDOW_BITS)
            return count + zeros;
    }
    return 0;
}

/* The number that is 1 less than a one followed by the next `count` bits. */
static inline uint64_t read_after_one(BitReader *reader, uint64_t count)
{
    const uint64_t low = read_bits(reader, count);
    return reader->failed ? 0 : (UINT64_C(1) << count | low) - 1;
}

static inline uint64_t read_zeta(BitReader *reader)
{
    const uint64_t groups = read_unary(reader), shift = MIN(groups, WINDOW_BITS) * reader->zeta_k;
    const uint64_t value = read_bits(reader, shift + reader->zeta_k - 1);
    if (reader->failed)
        return 0;
    const uint64_t least = UINT64_C(1) << shift;
    return value < least ? value + least - 1 : (value << 1 | read_bits(reader, 1)) - 1;
}

static uint64_t read_nibbles(BitReader *reader)
{
    uint64_t value = 0;
    for (uint32_t width = 3; !reader->failed; width += 3) {
        const uint64_t nibble = read_bits(reader, width < WINDOW_BITS ? 4 : width);
        value = value << 3 | (nibble & 7);
        if (nibble & 8)
            return value;
    }
    return 0;
}

uint64_t bits_read_code(BitReader *reader, IntegerCode code)
{
    switch (code) {
    case CODE_GAMMA:
        return read_after_one(reader, read_unary(reader));
    case CODE_DELTA:
        return read_after_one(reader, read_after_one(reader, read_unary(reader)));
    case CODE_ZETA:
        return read_zeta(reader);
    case CODE_NIBBLE:
        return read_nibbles(reader);
    case CODE_UNARY:
        break;
    }
    return read_unary(reader);
}

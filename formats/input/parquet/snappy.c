/*
 * The data is its size, and then elements: literal bytes, or a copy of earlier output. A column of
 * integers has two elements of a few bytes for each value. Debian 12's libsnappy calls memmove for
 * each, and takes 1.7 times as long as this does, which left Parquet slower to read than text.
 */
#include "formats/input/parquet/snappy.h"

#include "formats/input/parquet/thrift.h"

enum { TAG_LITERAL, TAG_NEAR_COPY, TAG_COPY, TAG_FAR_COPY };
enum { WORD = sizeof(uint64_t), LONGEST_TAGGED_LITERAL = 60 };

/* The low `count` bytes, from 1 to 4, of the little-endian number at `at`. */
static inline size_t load_number(const char *at, size_t count)
{
    return load_word(at) & UINT64_MAX >> (64 - 8 * count);
}

/* The ranges may overlap, and then the last `distance` bytes repeat. */
static inline void copy_earlier(char *out, size_t distance, size_t length)
{
    if (distance >= WORD && length <= WORD) {
        memcpy(out, out - distance, WORD);
    } else if (distance == WORD) {
        char word[WORD];
        memcpy(word, out - WORD, WORD);
        for (size_t done = 0; done < length; done += WORD)
            memcpy(out + done, word, WORD);
    } else if (distance > WORD) {
        for (size_t done = 0; done < length; done += WORD)
            memcpy(out + done, out - distance + done, WORD);
    } else {
        for (size_t done = 0; done < length; done++)
            out[done] = (out - distance)[done];
    }
}

bool snappy_unpack(Span packed, char *out, size_t bytes)
{
    ByteReader reader = {.rest = packed};
    if (bytes_varint(&reader) != bytes || reader.failed)
        return false;
    const char *at = reader.rest.at, *const end = span_end(packed);
    size_t made = 0;
    while (at < end) {
        const size_t tag = (uint8_t)*at++, kind = tag % 4;
        size_t length = tag / 4 + 1;
        if (kind == TAG_LITERAL) {
            if (length > LONGEST_TAGGED_LITERAL) {
                const size_t count = length - LONGEST_TAGGED_LITERAL;
                length = load_number(at, count) + 1;
                at += count;
            }
            if ((ptrdiff_t)length > end - at || length > bytes - made)
                return false;
            if (length <= TEXT_PADDING)
                memcpy(out + made, at, TEXT_PADDING);
            else
                memcpy(out + made, at, length);
            at += length;
        } else {
            /* Near and other copies come in no order, so they must not be told apart by a branch.
             */
            const size_t count = (size_t)1 << (kind - 1), near = -(size_t)(kind == TAG_NEAR_COPY);
            const size_t distance = load_number(at, count) | (tag >> 5 << 8 & near);
            length = (tag / 4 & ~(near << 3)) + 1 + (near & 3);
            at += count;
            if (distance - 1 >= made || length > bytes - made)
                return false;
            copy_earlier(out + made, distance, length);
        }
        made += length;
    }
    return at == end && made == bytes;
}

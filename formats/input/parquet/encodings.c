#include "formats/input/parquet/encodings.h"

enum { MOST_PREFIX_GROWTH = 256 }; /* Shared prefixes may make a page this many times as large. */

/* Value `index` of those packed in `bits` bits each, least significant first. */
ALWAYS_INLINE uint64_t unpack(const char *packed, size_t index, uint32_t bits)
{
    const char *at = packed + index * bits / 8;
    const uint32_t shift = index * bits % 8;
    uint64_t value = load_word(at) >> shift;
    if (bits > 56)
        value |= (uint64_t)(uint8_t)at[8] << 1 << (63 - shift);
    return bits ? value & UINT64_MAX >> (64 - bits) : 0;
}

/* One run of the RLE and bit-packing hybrid: a value repeated, or packed values. */
typedef struct {
    size_t count;
    const char *packed;
    uint64_t repeated;
} HybridRun;

static HybridRun take_run(ByteReader *reader, uint32_t bits, size_t wanted)
{
    const uint64_t header = bytes_varint(reader), length = MIN(header >> 1, UINT32_MAX);
    HybridRun run = {.count = MIN(header & 1 ? 8 * length : length, wanted)};
    if (header & 1) {
        /* Some writers leave out the padding after the last value. */
        const uint64_t needed = (run.count * bits + 7) / 8;
        run.packed = bytes_take(reader, MAX(needed, MIN(length * bits, reader->rest.length)));
    } else {
        run.repeated = bytes_number(reader, (bits + 7) / 8);
    }
    return reader->failed ? (HybridRun){0} : run;
}

size_t decode_first_null(ByteReader *reader, size_t count)
{
    for (size_t done = 0; done < count && !reader->failed;) {
        const HybridRun run = take_run(reader, 1, count - done);
        reader->failed |= run.repeated > 1;
        if (run.count && !run.packed && !run.repeated)
            return done;
        for (size_t i = 0; run.packed && i < run.count; i += 64) {
            const uint64_t nulls = ~load_word(run.packed + i / 8);
            if (nulls && i + bits_lowest(nulls) < run.count)
                return done + i + bits_lowest(nulls);
        }
        done += run.count;
    }
    return count;
}

void decode_indices(ByteReader *reader, size_t count, uint64_t limit, uint32_t *out)
{
    const uint32_t bits = (uint32_t)bytes_number(reader, 1);
    reader->failed |= bits > 32;
    for (size_t done = 0; done < count && !reader->failed;) {
        const HybridRun run = take_run(reader, bits, count - done);
        uint32_t largest = (uint32_t)run.repeated;
        for (size_t i = 0; !run.packed && i < run.count; i++)
            out[done + i] = (uint32_t)run.repeated;
        for (size_t i = 0; run.packed && i < run.count; i++) {
            out[done + i] = (uint32_t)unpack(run.packed, i, MIN(bits, 32));
            largest = MAX(largest, out[done + i]);
        }
        reader->failed |= run.count && largest >= limit;
        done += run.count;
    }
}

ALWAYS_INLINE void store_integer(char *out, size_t index, size_t width, uint64_t value)
{
    value = htole64(value);
    if (width == sizeof value)
        memcpy(out + index * width, &value, sizeof value);
    else
        memcpy(out + index * width, &value, sizeof(uint32_t));
}

/* A first value; then blocks of a least delta, and miniblocks of what each delta has over that. */
void decode_deltas(ByteReader *reader, size_t count, size_t width, char *out)
{
    const uint64_t block = bytes_varint(reader), miniblocks = bytes_varint(reader),
                   total = bytes_varint(reader);
    uint64_t value = bytes_zigzag(reader);
    reader->failed |= total != count || !miniblocks || block > UINT32_MAX || block < miniblocks ||
                      block / miniblocks % 8;
    if (reader->failed || !count)
        return;
    const size_t miniblock = block / miniblocks;
    store_integer(out, 0, width, value);
    for (size_t done = 1; done < count && !reader->failed;) {
        const uint64_t least = bytes_zigzag(reader);
        const char *widths = bytes_take(reader, miniblocks);
        for (size_t m = 0; !reader->failed && m < miniblocks && done < count; m++) {
            const uint32_t bits = (uint8_t)widths[m];
            const size_t taken = MIN(miniblock, count - done);
            reader->failed |= bits > 64;
            const char *packed =
                bytes_take(reader, MAX((taken * bits + 7) / 8,
                                       MIN(miniblock * bits / 8, reader->rest.length)));
            for (size_t i = 0; packed && i < taken; i++)
                store_integer(out, done++, width, value += least + unpack(packed, i, bits));
        }
    }
}

void decode_byte_streams(ByteReader *reader, size_t count, size_t width, char *out)
{
    reader->failed |= reader->rest.length != count * width;
    for (size_t byte = 0; !reader->failed && byte < width; byte++) {
        const char *stream = bytes_take(reader, count);
        for (size_t i = 0; i < count; i++)
            out[i * width + byte] = stream[i];
    }
}

void decode_plain_strings(ByteReader *reader, size_t count, Span *out)
{
    for (size_t i = 0; i < count && !reader->failed; i++) {
        out[i].length = bytes_number(reader, sizeof(uint32_t));
        out[i].at = bytes_take(reader, out[i].length);
    }
}

static uint32_t length_at(const char *lengths, size_t index)
{
    return (uint32_t)load_word(lengths + index * sizeof(uint32_t));
}

/* Appends `count` lengths to `store`, and returns where they start in it. */
static size_t take_lengths(ByteReader *reader, size_t count, Buffer *store)
{
    const size_t start = store->size;
    char *lengths = buffer_extend(store, count * sizeof(uint32_t) + TEXT_PADDING);
    reader->failed |= !lengths;
    if (lengths)
        decode_deltas(reader, count, sizeof(uint32_t), lengths);
    return start;
}

void decode_length_strings(ByteReader *reader, size_t count, Span *out, Buffer *store)
{
    const size_t lengths = take_lengths(reader, count, store);
    for (size_t i = 0; i < count && !reader->failed; i++) {
        out[i].length = length_at(store->data + lengths, i);
        out[i].at = bytes_take(reader, out[i].length);
    }
}

/* Each string is the start of the one before it, and then a suffix. */
void decode_prefix_strings(ByteReader *reader, size_t count, Span *out, Buffer *store)
{
    const uint64_t most = (reader->rest.length + count) * MOST_PREFIX_GROWTH;
    const size_t prefixes = take_lengths(reader, count, store);
    decode_length_strings(reader, count, out, store);
    uint64_t total = 0;
    for (size_t i = 0, previous = 0; i < count && !reader->failed; i++) {
        const size_t prefix = length_at(store->data + prefixes, i);
        reader->failed = prefix > previous || total > MIN(most, INT32_MAX);
        total += previous = prefix + out[i].length;
    }
    char *next = reader->failed ? NULL : buffer_extend(store, total + TEXT_PADDING);
    reader->failed |= !next;
    for (size_t i = 0; next && i < count; i++) {
        const size_t prefix = length_at(store->data + prefixes, i);
        if (i)
            memcpy(next, out[i - 1].at, prefix);
        memcpy(next + prefix, out[i].at, out[i].length);
        out[i] = (Span){next, prefix + out[i].length};
        next += out[i].length;
    }
    if (next)
        memset(next, 0, TEXT_PADDING);
}

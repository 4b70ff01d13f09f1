/*
 * Numbers are compressed as byte planes, each in a zstd block of its own and so with its own
 * Huffman code: low bytes are often noise, and high bytes nearly constant. Each frame chooses
 * between the numbers and the steps between them, so the encoder need not know how a part was laid
 * out, and a section whose character changes midway gets the better of both.
 */
#include "formats/bundle/encoder.h"

#include "common/bits.h"
#include "common/file.h"
#include "common/memory.h"

#include <zstd_errors.h>

enum {
    WRITE_BYTES = 128 << 10,
    SAMPLE_STRIDE = 31,    /* Prime, so that it does not fall in step with a regular graph. */
    OWN_BLOCK_ITEMS = 256, /* A shorter plane does not repay a code of its own. */
    TEXT_LEVEL = 3,
    PLANE_LEVEL = 1,
    /* Short matches in a plane are chance: they outweigh its Huffman code, and decode slower. */
    PLANE_MIN_MATCH = 7,
};

static bool failed(const Encoder *encoder)
{
    return encoder->failure.kind != ERROR_NONE;
}

static void check_zstd(Encoder *encoder, size_t result)
{
    if (!ZSTD_isError(result) || failed(encoder))
        return;
    const bool memory = ZSTD_getErrorCode(result) == ZSTD_error_memory_allocation;
    error_set(&encoder->failure, ERROR_FAILURE, "%s",
              memory ? "out of memory" : ZSTD_getErrorName(result));
}

static void write_at(Encoder *encoder, const void *data, size_t bytes, uint64_t offset)
{
    if (!failed(encoder) && !file_write_at(encoder->fd, data, bytes, offset))
        error_set_system(&encoder->failure, "cannot write");
}

static void write_pending(Encoder *encoder)
{
    write_at(encoder, encoder->pending.data, encoder->pending.size, encoder->written);
    encoder->written += encoder->pending.size;
    encoder->pending.size = 0;
}

static void compress_bytes(Encoder *encoder, const void *data, size_t bytes, ZSTD_EndDirective end)
{
    Section *section = &encoder->table[encoder->section_count - 1];
    Buffer *pending = &encoder->pending;
    ZSTD_inBuffer in = {data, bytes, 0};
    for (size_t left = 1; left && !failed(encoder);) {
        if (!buffer_reserve(pending, ZSTD_compressBound(bytes))) {
            error_set(&encoder->failure, ERROR_FAILURE, "out of memory");
            return;
        }
        ZSTD_outBuffer out = {pending->data + pending->size, pending->capacity - pending->size, 0};
        left = ZSTD_compressStream2(encoder->zstd, &out, &in, end);
        check_zstd(encoder, left);
        if (end == ZSTD_e_continue)
            left = in.size - in.pos;
        section->checksum = format_checksum(section->checksum, out.dst, out.pos);
        section->bytes += out.pos;
        pending->size += out.pos;
    }
    if (pending->size >= WRITE_BYTES)
        write_pending(encoder);
}

static bool steps_are_shorter(const uint64_t *numbers, uint32_t count)
{
    uint64_t number_bits = 0;
    uint64_t step_bits = 0;
    for (uint32_t i = 1; i < count; i += SAMPLE_STRIDE) {
        number_bits += bits_width(numbers[i]);
        step_bits += bits_width(zigzag(numbers[i] - numbers[i - 1]));
    }
    /* Steps between unrelated numbers are about as long as the numbers, but less predictable. */
    return step_bits + step_bits / 16 < number_bits;
}

/* Chooses the block's form, and puts the numbers in it. */
static BlockHeader shape_block(uint64_t *numbers, uint32_t count)
{
    BlockHeader block = {.stepped = steps_are_shorter(numbers, count)};
    if (block.stepped) {
        uint64_t before = block.before = numbers[0];
        for (uint32_t i = 0; i < count; i++) {
            const uint64_t number = numbers[i];
            numbers[i] = zigzag(number - before);
            before = number;
        }
    }
    uint64_t any = 0;
    for (uint32_t i = 0; i < count; i++)
        any |= numbers[i];
    block.width = (uint8_t)((bits_width(any) + 7) / 8);
    return block;
}

static void cut_plane(uint8_t *restrict plane, const uint64_t *restrict numbers, size_t count,
                      uint64_t shift)
{
    for (size_t i = 0; i < count; i++)
        plane[i] = (uint8_t)(numbers[i] >> shift);
}

void encoder_flush(Encoder *encoder)
{
    const uint32_t count = encoder->held;
    encoder->held = 0;
    if (count == 0 || failed(encoder))
        return;
    encoder->table[encoder->section_count - 1].count += count;
    const BlockHeader block = shape_block(encoder->numbers, count);
    const size_t bytes = sizeof block + (size_t)block.width * count;
    check_zstd(encoder, ZSTD_CCtx_setPledgedSrcSize(encoder->zstd, bytes));
    compress_bytes(encoder, &block, sizeof block, block.width ? ZSTD_e_continue : ZSTD_e_end);
    const ZSTD_EndDirective between = count >= OWN_BLOCK_ITEMS ? ZSTD_e_flush : ZSTD_e_continue;
    for (uint64_t byte = 0; byte < block.width; byte++) {
        cut_plane(encoder->plane, encoder->numbers, count, 8 * byte);
        compress_bytes(encoder, encoder->plane, count,
                       byte + 1 < block.width ? between : ZSTD_e_end);
    }
}

static void set_parameter(Encoder *encoder, ZSTD_cParameter parameter, int value)
{
    check_zstd(encoder, ZSTD_CCtx_setParameter(encoder->zstd, parameter, value));
}

void encoder_open(Encoder *encoder, SectionType type, Encoding encoding)
{
    encoder_flush(encoder);
    encoder->table[encoder->section_count++] =
        (Section){.type = type, .flags = SECTION_REQUIRED, .encoding = encoding};
    const bool text = encoding == ENCODING_TEXT;
    set_parameter(encoder, ZSTD_c_checksumFlag, true);
    set_parameter(encoder, ZSTD_c_compressionLevel, text ? TEXT_LEVEL : PLANE_LEVEL);
    set_parameter(encoder, ZSTD_c_minMatch, text ? 0 : PLANE_MIN_MATCH);
}

void encoder_put_texts(Encoder *encoder, SectionType type, const Texts *texts)
{
    encoder_open(encoder, type, ENCODING_TEXT);
    if (texts->count == 0)
        return;
    const char *text = texts_get(texts, 0);
    const uint64_t bytes = texts->starts[texts->count] - texts->starts[0];
    encoder->table[encoder->section_count - 1].count = bytes;
    for (uint64_t at = 0; at < bytes; at += FRAME_ITEMS)
        compress_bytes(encoder, text + at, MIN(bytes - at, FRAME_ITEMS), ZSTD_e_end);
}

static void release(Encoder *encoder)
{
    ZSTD_freeCCtx(encoder->zstd);
    memory_free(encoder->numbers);
    memory_free(encoder->plane);
    buffer_free(&encoder->pending);
}

bool encoder_start(Encoder *encoder, int fd, uint32_t sections, uint64_t longest, Error *error)
{
    /* Room follows the part's size, which keeps thousands of small parts cheap. */
    const uint32_t room = (uint32_t)MIN(longest + 1, FRAME_ITEMS);
    *encoder = (Encoder){
        .fd = fd,
        .written = sizeof(PartHeader) + sections * sizeof(Section),
        .zstd = ZSTD_createCCtx(),
        .numbers = NEW(uint64_t, room),
        .room = room,
        .plane = NEW(uint8_t, room),
    };
    if (encoder->zstd && encoder->numbers && encoder->plane)
        return true;
    release(encoder);
    return FAIL_MEMORY(error);
}

bool encoder_finish(Encoder *encoder, PartHeader *header, Error *error)
{
    encoder_flush(encoder);
    write_pending(encoder);
    header->section_count = encoder->section_count;
    header->checksum = format_header_checksum(*header, encoder->table);
    write_at(encoder, header, sizeof *header, 0);
    write_at(encoder, encoder->table, encoder->section_count * sizeof(Section), sizeof *header);
    release(encoder);
    if (failed(encoder))
        *error = encoder->failure;
    return !failed(encoder);
}

/*
 * A section streams through three buffers, each of bounded size: a window of the file, one
 * decompressed frame, and a batch of numbers small enough to be used while still in the cache.
 * zstd checks each frame before its numbers are handed out; the section's own checksum, which also
 * covers the bits that zstd ignores, is checked as soon as its last byte has been read.
 */
#include "formats/bundle/decoder.h"

#include "common/file.h"

#include <inttypes.h>
#include <sys/stat.h>

enum { READ_BYTES = 96 << 10 };

static const char *const section_names[SECTION_TYPE_LIMIT] = {
    [SECTION_KEYS] = "keys",
    [SECTION_NAMES] = "names",
    [SECTION_ROW_LENGTHS] = "row lengths",
    [SECTION_FIRST_TARGETS] = "first targets",
    [SECTION_TARGET_GAPS] = "target gaps",
    [SECTION_WEIGHTS] = "weights",
    [SECTION_OUT_DEGREES] = "out-degrees",
    [SECTION_IN_DEGREES] = "in-degrees",
    [SECTION_LABELS] = "labels",
    [SECTION_LABEL_NAMES] = "label names",
    [SECTION_ROUTES_TO_MASTERS] = "routes to masters",
    [SECTION_ROUTES_TO_MIRRORS] = "routes to mirrors",
    [SECTION_SHARED_MASTERS] = "shared masters",
};

void decoder_call_damaged(Error *error)
{
    const Error reason = *error;
    error_set(error, ERROR_FAILURE,
              "damaged (%.800s); copy the bundle again, or remake it with gpart partition",
              reason.message);
}

static bool is_known(const Section *section)
{
    switch (section->type) {
    case SECTION_NAMES:
    case SECTION_LABEL_NAMES:
        return section->encoding == ENCODING_TEXT;
    case SECTION_WEIGHTS:
        return section->encoding >= ENCODING_INTEGERS && section->encoding <= ENCODING_DOUBLES;
    default:
        return section->type >= SECTION_KEYS && section->type < SECTION_TYPE_LIMIT &&
               section->encoding == ENCODING_INTEGERS;
    }
}

static bool fail_section(Decoder *decoder, const char *fault)
{
    const Section *section = decoder->section;
    return FAIL_DAMAGED(decoder->error, "%s in the section of %s", fault,
                        is_known(section) ? section_names[section->type] : "a later release");
}

static bool read_exactly(Decoder *decoder, void *data, size_t bytes, uint64_t offset)
{
    const ssize_t got = file_read_at(decoder->fd, data, bytes, offset);
    if (got < 0)
        return FAIL_SYSTEM(decoder->error, "cannot read");
    return (size_t)got == bytes || FAIL_DAMAGED(decoder->error, "the file is cut short");
}

static bool read_header(Decoder *decoder, const Manifest *manifest, PartId number)
{
    Error *error = decoder->error;
    PartHeader *header = &decoder->header;
    if (!read_exactly(decoder, header, sizeof *header, 0))
        return false;
    if (memcmp(header->magic, PART_MAGIC, sizeof header->magic) != 0)
        return FAIL_DAMAGED(error, "it does not begin as a part file does");
    if (!manifest_check_version(header->version, error))
        return false;
    if (header->section_count > MAX_SECTIONS)
        return FAIL_DAMAGED(error, "it claims %u sections", header->section_count);
    if (!read_exactly(decoder, decoder->table, header->section_count * sizeof(Section),
                      sizeof *header))
        return false;
    if (header->checksum != format_header_checksum(*header, decoder->table))
        return FAIL_DAMAGED(error, "wrong checksum in the header");
    if (header->bundle_id != manifest->id)
        return FAIL(error, "belongs to another bundle than the manifest beside it; "
                           "copy the whole bundle again");
    if (header->number != number)
        return FAIL_DAMAGED(error, "it holds part %u", header->number);
    const PartSummary *summary = &manifest->parts[number];
    if (header->checksum != summary->checksum || header->vertex_count != summary->vertices ||
        header->master_count != summary->masters || header->edge_count != summary->edges ||
        header->inner_count > header->master_count)
        return FAIL_DAMAGED(error, "the header disagrees with the manifest");
    return true;
}

static uint64_t sections_start(const Decoder *decoder)
{
    return sizeof(PartHeader) + decoder->header.section_count * sizeof(Section);
}

static bool check_table(const Decoder *decoder, uint64_t file_bytes)
{
    Error *error = decoder->error;
    uint64_t end = sections_start(decoder);
    bool seen[SECTION_TYPE_LIMIT] = {0};
    for (uint32_t i = 0; i < decoder->header.section_count; i++) {
        const Section *section = &decoder->table[i];
        if (end > file_bytes || section->bytes > file_bytes - end)
            return FAIL_DAMAGED(error, "a section runs past the end of the file");
        end += section->bytes;
        if (!is_known(section)) {
            if (section->flags & SECTION_REQUIRED)
                return FAIL(error,
                            "needs a newer release (for section %u, encoding %u); upgrade, "
                            "or remake the bundle with this gpart",
                            section->type, section->encoding);
            continue;
        }
        const char *name = section_names[section->type];
        if (seen[section->type])
            return FAIL_DAMAGED(error, "two sections of %s", name);
        seen[section->type] = true;
        if (!format_could_hold(section->bytes, section->count))
            return FAIL_DAMAGED(error, "more %s are claimed than the file could hold", name);
    }
    return end == file_bytes || FAIL_DAMAGED(error, "bytes follow the last section");
}

bool decoder_start(Decoder *decoder, int fd, const Manifest *manifest, PartId number, Error *error)
{
    *decoder = (Decoder){.fd = fd, .error = error};
    struct stat file;
    if (fstat(fd, &file) != 0)
        return FAIL_SYSTEM(error, "cannot read");
    if (!S_ISREG(file.st_mode))
        return FAIL_DAMAGED(error, "it is not a plain file");
    if (!read_header(decoder, manifest, number))
        return false;
    const uint64_t bytes = manifest->parts[number].bytes;
    if ((uint64_t)file.st_size != bytes)
        return FAIL_DAMAGED(error, "it has %jd bytes, not %" PRIu64, (intmax_t)file.st_size, bytes);
    if (!check_table(decoder, bytes))
        return false;
    decoder->zstd = ZSTD_createDCtx();
    return decoder->zstd || FAIL_MEMORY(error);
}

void decoder_stop(Decoder *decoder)
{
    ZSTD_freeDCtx(decoder->zstd);
    buffer_free(&decoder->window);
    buffer_free(&decoder->frame);
}

/* Drops the consumed bytes from the window, and adds more of the section. */
static bool slide_window(Decoder *decoder)
{
    Buffer *window = &decoder->window;
    window->size -= decoder->consumed;
    if (window->size)
        memmove(window->data, window->data + decoder->consumed, window->size);
    decoder->consumed = 0;
    const size_t bytes = MIN(decoder->end - decoder->offset, READ_BYTES);
    char *added = buffer_extend(window, bytes);
    if (!added)
        return FAIL_MEMORY(decoder->error);
    if (!read_exactly(decoder, added, bytes, decoder->offset))
        return false;
    decoder->offset += bytes;
    decoder->checksum = format_checksum(decoder->checksum, added, bytes);
    return decoder->offset < decoder->end || decoder->checksum == decoder->section->checksum ||
           fail_section(decoder, "wrong checksum");
}

static bool enter(Decoder *decoder, const Section *section)
{
    decoder->section = section;
    decoder->offset = sections_start(decoder);
    for (const Section *earlier = decoder->table; earlier < section; earlier++)
        decoder->offset += earlier->bytes;
    decoder->end = decoder->offset + section->bytes;
    decoder->checksum = 0;
    decoder->window.size = decoder->consumed = 0;
    decoder->first = decoder->count = 0;
    return slide_window(decoder);
}

bool decoder_open(Decoder *decoder, SectionType type, uint64_t count)
{
    for (uint32_t i = 0; i < decoder->header.section_count; i++) {
        const Section *section = &decoder->table[i];
        if (section->type != type || !is_known(section))
            continue;
        return enter(decoder, section) && (count == ANY_COUNT || count == section->count ||
                                           fail_section(decoder, "wrong count"));
    }
    return FAIL_DAMAGED(decoder->error, "no section of %s", section_names[type]);
}

/* Decompresses the next frame into at most `*bytes`, and sets that to its size. */
static bool read_frame(Decoder *decoder, void *out, size_t *bytes)
{
    for (;;) {
        const char *frame = decoder->window.data + decoder->consumed;
        const size_t held = decoder->window.size - decoder->consumed;
        const size_t size = ZSTD_findFrameCompressedSize(frame, MIN(held, MAX_FRAME_BYTES));
        if (!ZSTD_isError(size)) {
            decoder->consumed += size;
            *bytes = ZSTD_decompressDCtx(decoder->zstd, out, *bytes, frame, size);
            return !ZSTD_isError(*bytes) || fail_section(decoder, "a corrupt frame");
        }
        if (held >= MAX_FRAME_BYTES || decoder->offset == decoder->end)
            return fail_section(decoder, "a corrupt frame");
        if (!slide_window(decoder))
            return false;
    }
}

static bool check_end(Decoder *decoder)
{
    return (decoder->offset == decoder->end && decoder->consumed == decoder->window.size) ||
           fail_section(decoder, "bytes after the last frame");
}

static bool read_block(Decoder *decoder, size_t count)
{
    size_t bytes = sizeof(BlockHeader) + count * sizeof(uint64_t);
    if (!buffer_reserve(&decoder->frame, bytes))
        return FAIL_MEMORY(decoder->error);
    if (!read_frame(decoder, decoder->frame.data, &bytes))
        return false;
    BlockHeader *block = &decoder->block;
    memcpy(block, decoder->frame.data, MIN(bytes, sizeof *block));
    return (bytes == sizeof *block + block->width * count && block->stepped <= 1) ||
           fail_section(decoder, "a malformed block");
}

ALWAYS_INLINE void join_planes(uint64_t *restrict numbers, const uint8_t *restrict planes,
                               size_t stride, size_t count, const uint32_t width)
{
    for (size_t i = 0; i < count; i++) {
        /* Halves, so that narrow numbers are put together in narrow vector lanes. */
        uint32_t halves[2] = {0, 0};
        for (uint32_t byte = 0; byte < width; byte++)
            halves[byte / 4] |= (uint32_t)planes[byte * stride + i] << 8 * (byte % 4);
        numbers[i] = (uint64_t)halves[1] << 32 | halves[0];
    }
}

static void unpack_batch(Decoder *decoder, size_t stride)
{
    const uint8_t *planes =
        (const uint8_t *)decoder->frame.data + sizeof(BlockHeader) + decoder->first % FRAME_ITEMS;
    uint64_t *numbers = decoder->numbers;
    const size_t count = decoder->count;
    const uint32_t width = decoder->block.width;
    if (width == 1)
        join_planes(numbers, planes, stride, count, 1);
    else if (width == 2)
        join_planes(numbers, planes, stride, count, 2);
    else if (width == 3)
        join_planes(numbers, planes, stride, count, 3);
    else if (width == 4)
        join_planes(numbers, planes, stride, count, 4);
    else if (width == 8)
        join_planes(numbers, planes, stride, count, 8);
    else
        join_planes(numbers, planes, stride, count, width);
    if (!decoder->block.stepped)
        return;
    uint64_t number = decoder->block.before;
    for (size_t i = 0; i < count; i++)
        numbers[i] = number += unzigzag(numbers[i]);
    decoder->block.before = number;
}

bool decoder_next(Decoder *decoder)
{
    decoder->first += decoder->count;
    const uint64_t left = decoder->section->count - decoder->first;
    decoder->count = MIN(left, BATCH_ITEMS);
    if (left == 0) {
        decoder->failed = !check_end(decoder);
        return false;
    }
    const size_t within = decoder->first % FRAME_ITEMS;
    const size_t block_items = MIN(within + left, FRAME_ITEMS);
    if (within == 0 && !read_block(decoder, block_items)) {
        decoder->failed = true;
        return false;
    }
    unpack_batch(decoder, block_items);
    return true;
}

bool decoder_read_text(Decoder *decoder, char *text)
{
    for (uint64_t at = 0; at < decoder->section->count; at += FRAME_ITEMS) {
        const size_t expected = MIN(decoder->section->count - at, FRAME_ITEMS);
        size_t bytes = expected;
        if (!read_frame(decoder, text + at, &bytes))
            return false;
        if (bytes != expected)
            return fail_section(decoder, "a short frame");
    }
    return check_end(decoder);
}

bool decoder_check_unknown(Decoder *decoder)
{
    bool ok = true;
    for (uint32_t i = 0; ok && i < decoder->header.section_count; i++) {
        if (is_known(&decoder->table[i]))
            continue;
        ok = enter(decoder, &decoder->table[i]);
        while (ok && decoder->offset < decoder->end) {
            decoder->consumed = decoder->window.size;
            ok = slide_window(decoder);
        }
    }
    return ok;
}

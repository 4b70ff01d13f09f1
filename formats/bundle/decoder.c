/*
 * A section streams through three buffers, each of bounded size: a window of the file, one
 * decompressed frame, and a batch of numbers small enough to be used while still in the cache.
 * zstd checks each frame before its numbers are handed out; the section's own checksum, which also
 * covers the bits that zstd ignores, is checked as soon as its last byte has been read.
 *
 * Only a frame says where it ends, so threads take turns to cut the next one from the window. They
 * then decompress theirs at the same time.
 */
#include "formats/bundle/decoder.h"

#include "common/file.h"
#include "common/parallel.h"

#include <inttypes.h>
#include <pthread.h>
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

bool decoder_start(Decoder *decoder, int fd, const Manifest *manifest, PartId number,
                   uint32_t threads, Error *error)
{
    *decoder = (Decoder){.fd = fd, .error = error, .threads = threads};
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
    decoder->frames = NEW(Frame *, threads);
    return decoder->frames || FAIL_MEMORY(error);
}

void decoder_stop(Decoder *decoder)
{
    for (uint32_t i = 0; decoder->frames && i < decoder->threads; i++) {
        Frame *frame = decoder->frames[i];
        if (!frame)
            continue;
        ZSTD_freeDCtx(frame->zstd);
        buffer_free(&frame->stored);
        buffer_free(&frame->plain);
        memory_free(frame);
    }
    memory_free(decoder->frames);
    buffer_free(&decoder->window);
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

/* Moves the next frame's bytes from the window to `stored`. */
static bool cut_frame(Decoder *decoder, Buffer *stored)
{
    for (;;) {
        const char *frame = decoder->window.data + decoder->consumed;
        const size_t held = decoder->window.size - decoder->consumed;
        const size_t size = ZSTD_findFrameCompressedSize(frame, MIN(held, MAX_FRAME_BYTES));
        if (!ZSTD_isError(size)) {
            decoder->consumed += size;
            stored->size = 0;
            buffer_append(stored, frame, size);
            return !stored->failed || FAIL_MEMORY(decoder->error);
        }
        if (held >= MAX_FRAME_BYTES || decoder->offset == decoder->end)
            return fail_section(decoder, "a corrupt frame");
        if (!slide_window(decoder))
            return false;
    }
}

typedef struct {
    Decoder *decoder;
    FrameReader *read; /* For numbers; else: */
    void *argument;
    char *text;
    atomic_bool unsound;

    pthread_mutex_t lock; /* Guards the decoder, and the two below. */
    uint64_t next_item;
    uint64_t failed_at; /* The first item of the first frame that failed, or UINT64_MAX. */
} FrameLoop;

/* Under the lock. Gives the calling thread's Frame the section's next bytes. */
static Frame *claim_frame(FrameLoop *loop)
{
    Decoder *decoder = loop->decoder;
    if (loop->failed_at != UINT64_MAX)
        return NULL;
    Frame **own = &decoder->frames[parallel_thread()];
    if (!*own && (*own = NEW(Frame, 1)))
        (*own)->zstd = ZSTD_createDCtx();
    Frame *frame = *own;
    const bool ready = frame && frame->zstd;
    if (!ready)
        error_set(decoder->error, ERROR_FAILURE, "out of memory");
    if (!ready || !cut_frame(decoder, &frame->stored)) {
        loop->failed_at = loop->next_item;
        return NULL;
    }
    frame->first = loop->next_item;
    frame->count = 0;
    frame->end = loop->next_item = MIN(frame->first + FRAME_ITEMS, decoder->section->count);
    return frame;
}

static const char no_memory[] = "out of memory";

/* Returns what is wrong, or NULL. */
static const char *decompress(Frame *frame, char *text)
{
    const size_t count = frame->end - frame->first;
    const size_t room = text ? count : sizeof(BlockHeader) + count * sizeof(uint64_t);
    if (!text && !buffer_reserve(&frame->plain, room))
        return no_memory;
    const size_t bytes =
        ZSTD_decompressDCtx(frame->zstd, text ? text + frame->first : frame->plain.data, room,
                            frame->stored.data, frame->stored.size);
    if (ZSTD_isError(bytes))
        return "a corrupt frame";
    if (text)
        return bytes == count ? NULL : "a short frame";
    BlockHeader *block = &frame->block;
    memcpy(block, frame->plain.data, MIN(bytes, sizeof *block));
    return bytes == sizeof *block + block->width * count && block->stepped <= 1
               ? NULL
               : "a malformed block";
}

/* The earliest frame's fault is the one reported, whichever thread meets its own first. */
static void note_fault(FrameLoop *loop, const Frame *frame, const char *fault)
{
    pthread_mutex_lock(&loop->lock);
    if (frame->first < loop->failed_at) {
        loop->failed_at = frame->first;
        if (fault == no_memory)
            error_set(loop->decoder->error, ERROR_FAILURE, "%s", no_memory);
        else
            fail_section(loop->decoder, fault);
    }
    pthread_mutex_unlock(&loop->lock);
}

static void decode_frames(void *argument, size_t first, size_t end)
{
    FrameLoop *loop = argument;
    for (size_t i = first; i < end; i++) {
        pthread_mutex_lock(&loop->lock);
        Frame *frame = claim_frame(loop);
        pthread_mutex_unlock(&loop->lock);
        const char *fault = frame ? decompress(frame, loop->text) : NULL;
        if (fault)
            note_fault(loop, frame, fault);
        else if (frame && loop->read && !loop->read(loop->argument, frame))
            loop->unsound = true;
    }
}

static bool decode_section(FrameLoop *loop)
{
    Decoder *decoder = loop->decoder;
    loop->failed_at = UINT64_MAX;
    pthread_mutex_init(&loop->lock, NULL);
    const size_t frames = (decoder->section->count + FRAME_ITEMS - 1) / FRAME_ITEMS;
    parallel_run((Loop){frames, .threads = decoder->threads}, decode_frames, loop);
    pthread_mutex_destroy(&loop->lock);
    return loop->failed_at == UINT64_MAX &&
           ((decoder->offset == decoder->end && decoder->consumed == decoder->window.size) ||
            fail_section(decoder, "bytes after the last frame"));
}

bool decoder_read(Decoder *decoder, FrameReader *read, void *argument, const char *fault)
{
    FrameLoop loop = {.decoder = decoder, .read = read, .argument = argument};
    return decode_section(&loop) && (!loop.unsound || FAIL_DAMAGED(decoder->error, "%s", fault));
}

bool decoder_read_text(Decoder *decoder, char *text)
{
    FrameLoop loop = {.decoder = decoder};
    loop.text = text;
    return decode_section(&loop);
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

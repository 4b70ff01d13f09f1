/*
 * A plain file is cut by peeking for the next line break, so that threads copy their own chunks out
 * of the page cache, and ranks can start anywhere. Anything else (a pipe, an archive, another
 * encoding, rows that may span lines) is read in turns, each turn leaving its last, partial record
 * to the next; meanwhile the other threads parse. Cuts never depend on the number of threads.
 */
#include "formats/input/cutter.h"

#include "common/file.h"
#include "common/log.h"

enum { PEEK_BYTES = 512, COUNT_BYTES = 32 << 10 };

static size_t line_limit(const InputFile *file)
{
    return file->reader->long_lines ? LONGEST_LIST : LONGEST_ROW;
}

static bool fail_long_line(const InputFile *file, Error *error)
{
    return FAIL(error, "the line is longer than the limit of %zu MiB; %s", line_limit(file) >> 20,
                file->layout.dialect.multiline ? "look for a quote that is never closed"
                : file->reader->long_lines     ? "write the graph as an edge list"
                                               : "if it lists neighbours, pass --format adjacency");
}

bool cutter_can_split(const InputFile *file)
{
    uint64_t size;
    return stream_plain_file(file->text.stream, &size) >= 0 && !file->text.encoding &&
           !file->text.bare_returns && !file->reader->place && !file->layout.broken_rows;
}

/* Moves `offset` on to the start of a record, or to the end of the file. */
static bool align(const Cutter *cutter, uint64_t *offset, Error *error)
{
    const size_t record = cutter->file->reader->record_bytes;
    *offset = MAX(MIN(*offset, cutter->size), cutter->header_bytes);
    if (record)
        *offset = MIN((*offset + record - 1) / record * record, cutter->size);
    if (record || *offset == cutter->header_bytes)
        return true;
    char bytes[COUNT_BYTES];
    size_t wanted = PEEK_BYTES;
    for (uint64_t at = *offset - 1; at < cutter->size; at += wanted, wanted = sizeof bytes) {
        if (at >= *offset + line_limit(cutter->file))
            return fail_long_line(cutter->file, error);
        const ssize_t got = file_read_at(cutter->fd, bytes, wanted, at);
        if (got < 0)
            return FAIL_SYSTEM(error, "cannot read");
        const char *newline = memchr(bytes, '\n', (size_t)got);
        if (newline) {
            *offset = MIN(at + (uint64_t)(newline + 1 - bytes), cutter->size);
            return true;
        }
    }
    *offset = cutter->size;
    return true;
}

bool cutter_start(Cutter *cutter, InputFile *file, ByteRange range, Error *error)
{
    Buffer *ahead = &file->text.ahead;
    const size_t header = (size_t)(file->body - ahead->data);
    *cutter = (Cutter){
        .file = file,
        .fd = -1,
        .header_lines = reader_line(file, file->body) - 1,
        .header_bytes = header,
        .first = header,
    };
    file->head = (Span){0};
    const bool whole = range.from == 0 && range.to == UINT64_MAX;
    if (whole && (file->text.ended || file->layout.dialect.multiline || !cutter_can_split(file))) {
        ahead->size -= header;
        memmove(ahead->data, ahead->data + header, ahead->size);
        return true;
    }
    cutter->fd = stream_plain_file(file->text.stream, &cutter->size);
    if (!align(cutter, &range.from, error) || !align(cutter, &range.to, error))
        return FAIL_WITHIN(error, "%s", file->name);
    cutter->first = cutter->next = range.from;
    cutter->stop = range.to;
    cutter->done = range.from >= range.to;
    return true;
}

static bool cut_stream(Cutter *cutter, Chunk *chunk, Error *error)
{
    InputFile *file = cutter->file;
    Text *text = &file->text;
    Buffer *own = &chunk->text;
    const size_t record = file->reader->record_bytes;
    buffer_append(own, text->ahead.data, text->ahead.size);
    if (own->failed)
        return FAIL_MEMORY(error);
    size_t whole = 0;
    for (size_t more = PIECE_BYTES - MIN(own->size, PIECE_BYTES); !text->ended;) {
        if (more && !text_read(text, own, more, error))
            return false;
        whole = record ? own->size - own->size % record
                       : fields_whole_rows(chunk_text(chunk), file->layout.dialect);
        if (whole)
            break;
        if (own->size > line_limit(file)) {
            own->size = 0;
            return fail_long_line(file, error);
        }
        more = MAX(own->size / 4, PIECE_BYTES);
    }
    cutter->done = text->ended;
    whole = text->ended ? own->size : whole;
    text->ahead.size = 0;
    buffer_append(&text->ahead, own->data + whole, own->size - whole);
    own->size = whole;
    return !text->ahead.failed || FAIL_MEMORY(error);
}

bool cutter_cut(Cutter *cutter, Chunk *chunk, Error *error)
{
    const uint64_t before = cutter->next;
    chunk->text.size = chunk->unread = 0;
    if (cutter->fd < 0) {
        if (!cut_stream(cutter, chunk, error))
            return false;
        cutter->next = stream_consumed(cutter->file->text.stream);
    } else {
        cutter->next = MIN(before + PIECE_BYTES, cutter->stop);
        if (!align(cutter, &cutter->next, error))
            return false;
        chunk->offset = before;
        chunk->unread = cutter->next - before;
        cutter->done = cutter->next >= cutter->stop;
    }
    if (!cutter->file->trial)
        progress_advance(cutter->next - before);
    return true;
}

bool cutter_load(const Cutter *cutter, Chunk *chunk, Error *error)
{
    if (chunk->unread) {
        if (!buffer_reserve(&chunk->text, MAX(chunk->unread, PIECE_BYTES) + PEEK_BYTES))
            return FAIL_MEMORY(error);
        const ssize_t got =
            file_read_at(cutter->fd, chunk->text.data, chunk->unread, chunk->offset);
        if (got < 0)
            return FAIL_SYSTEM(error, "cannot read");
        if ((size_t)got < chunk->unread)
            return FAIL(error, "the file shrank while it was being read; try again");
        chunk->text.size = chunk->unread;
    }
    return text_finish(&chunk->text, !cutter->file->reader->record_bytes, error);
}

uint64_t cutter_lines_before(const Cutter *cutter)
{
    uint64_t lines = cutter->header_lines;
    char bytes[COUNT_BYTES];
    for (uint64_t at = cutter->header_bytes; at < cutter->first; at += sizeof bytes) {
        const ssize_t got =
            file_read_at(cutter->fd, bytes, MIN(sizeof bytes, cutter->first - at), at);
        lines += span_count((Span){bytes, (size_t)MAX(got, 0)}, '\n');
    }
    return lines;
}

/*
 * A plain file is cut by peeking for the next line break, so that threads copy their own chunks out
 * of the page cache, and ranks can start anywhere. Anything else (a pipe, an archive, another
 * encoding, rows that may span lines) is read in turns, each turn leaving its last, partial record
 * to the next; meanwhile the other threads parse. Cuts never depend on the number of threads.
 */
#include "formats/input/chunker.h"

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
                : file->reader->long_lines ? "write the graph as an edge list"
                                           : "if it lists neighbours, pass --format adjacency, or "
                                             "if all the sources, --format transposed");
}

bool chunker_can_split(const InputFile *file)
{
    uint64_t size;
    if (file->decoder)
        return file->splittable;
    return stream_plain_file(file->text.stream, &size) >= 0 && !file->text.encoding &&
           !file->text.bare_returns && !file->reader->place && !file->layout.broken_rows;
}

/* Moves `offset` on to the start of a record, or to the end of the file. */
static bool align(const Chunker *chunker, uint64_t *offset, Error *error)
{
    const size_t record = chunker->file->record_bytes;
    *offset = MAX(MIN(*offset, chunker->size), chunker->header_bytes);
    if (record)
        *offset = MIN(*offset + (record - (*offset - chunker->header_bytes) % record) % record,
                      chunker->size);
    if (record || *offset == chunker->header_bytes)
        return true;
    char bytes[COUNT_BYTES];
    size_t wanted = PEEK_BYTES;
    for (uint64_t at = *offset - 1; at < chunker->size; at += wanted, wanted = sizeof bytes) {
        if (at >= *offset + line_limit(chunker->file))
            return fail_long_line(chunker->file, error);
        const ssize_t got = file_read_at(chunker->fd, bytes, wanted, at);
        if (got < 0)
            return FAIL_SYSTEM(error, "cannot read");
        const char *newline = memchr(bytes, '\n', (size_t)got);
        if (newline) {
            *offset = MIN(at + (uint64_t)(newline + 1 - bytes), chunker->size);
            return true;
        }
    }
    *offset = chunker->size;
    return true;
}

bool chunker_start(Chunker *chunker, InputFile *file, ByteRange range, Error *error)
{
    Buffer *ahead = &file->text.ahead;
    const size_t header = (size_t)(file->body - ahead->data);
    *chunker = (Chunker){
        .file = file,
        .fd = -1,
        .header_lines = MAX(reader_line(file, file->body), 1) - 1,
        .header_bytes = file->skipped_bytes + header,
        .first = file->skipped_bytes + header,
    };
    file->head = (Span){0};
    const bool whole = range.from == 0 && range.to == UINT64_MAX;
    if (whole && (file->text.ended || file->layout.dialect.multiline || !chunker_can_split(file))) {
        ahead->size -= header;
        memmove(ahead->data, ahead->data + header, ahead->size);
        return true;
    }
    chunker->fd = stream_plain_file(file->text.stream, &chunker->size);
    if (!align(chunker, &range.from, error) || !align(chunker, &range.to, error))
        return FAIL_WITHIN(error, "%s", file->name);
    chunker->first = chunker->next = range.from;
    chunker->stop = range.to;
    chunker->done = range.from >= range.to;
    return true;
}

static bool cut_stream(Chunker *chunker, InputChunk *chunk, Error *error)
{
    InputFile *file = chunker->file;
    Text *text = &file->text;
    Buffer *own = &chunk->text;
    const size_t record = file->record_bytes;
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
    chunker->done = text->ended;
    whole = text->ended ? own->size : whole;
    text->ahead.size = 0;
    buffer_append(&text->ahead, own->data + whole, own->size - whole);
    own->size = whole;
    return !text->ahead.failed || FAIL_MEMORY(error);
}

bool chunker_cut(Chunker *chunker, InputChunk *chunk, Error *error)
{
    const uint64_t before = chunker->next;
    chunk->text.size = chunk->unread = 0;
    if (chunker->fd < 0) {
        if (!cut_stream(chunker, chunk, error))
            return false;
        chunker->next = stream_consumed(chunker->file->text.stream);
    } else {
        chunker->next = MIN(before + PIECE_BYTES, chunker->stop);
        if (!align(chunker, &chunker->next, error))
            return false;
        chunk->offset = before;
        chunk->unread = chunker->next - before;
        chunker->done = chunker->next >= chunker->stop;
    }
    if (!chunker->file->prepass)
        progress_advance(chunker->next - before);
    return true;
}

bool chunker_load(const Chunker *chunker, InputChunk *chunk, Error *error)
{
    if (chunk->unread) {
        if (!buffer_reserve(&chunk->text, MAX(chunk->unread, PIECE_BYTES) + PEEK_BYTES))
            return FAIL_MEMORY(error);
        const ssize_t got =
            file_read_at(chunker->fd, chunk->text.data, chunk->unread, chunk->offset);
        if (got < 0)
            return FAIL_SYSTEM(error, "cannot read");
        if ((size_t)got < chunk->unread)
            return FAIL(error, "the file shrank while it was being read; try again");
        chunk->text.size = chunk->unread;
    }
    return text_finish(&chunk->text, !chunker->file->record_bytes, error);
}

uint64_t chunker_lines_before(const Chunker *chunker)
{
    uint64_t lines = chunker->header_lines;
    if (chunker->file && chunker->file->record_bytes)
        return (chunker->first - chunker->header_bytes) / chunker->file->record_bytes;
    char bytes[COUNT_BYTES];
    for (uint64_t at = chunker->header_bytes; at < chunker->first; at += sizeof bytes) {
        const ssize_t got =
            file_read_at(chunker->fd, bytes, MIN(sizeof bytes, chunker->first - at), at);
        lines += span_count((Span){bytes, (size_t)MAX(got, 0)}, '\n');
    }
    return lines;
}

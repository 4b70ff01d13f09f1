#include "formats/input/bytes/seekable.h"

#include "common/context.h"
#include "common/file.h"

bool seekable_hold(InputFile *file, Error *error)
{
    Text *text = &file->text;
    while (!text->ended) {
        /* Growing may copy the buffer. */
        if (!reader_reserve(file, 2 * text->ahead.size, error))
            return FAIL_WITHIN(error, "unless this is a plain file, it is held in memory");
        if (!text_read(text, &text->ahead, MAX(text->ahead.size / 2, PIECE_BYTES), error) ||
            !context_check(error))
            return false;
    }
    return text_finish(&text->ahead, false, error);
}

bool seekable_open(InputFile *file, Seekable *seekable, Error *error)
{
    *seekable = (Seekable){0};
    seekable->fd = stream_plain_file(file->text.stream, &seekable->size);
    if (seekable->fd >= 0)
        return true;
    if (!seekable_hold(file, error))
        return false;
    *seekable = (Seekable){-1, file->text.ahead.data, file->text.ahead.size};
    return true;
}

bool seekable_read(const Seekable *seekable, void *data, size_t bytes, uint64_t offset,
                   Error *error)
{
    if (offset > seekable->size || bytes > seekable->size - offset)
        return FAIL(error, "the file is truncated: it ends too early; fetch it again");
    if (seekable->fd < 0) {
        memcpy(data, seekable->held + offset, bytes);
        return true;
    }
    const ssize_t got = file_read_at(seekable->fd, data, bytes, offset);
    if (got < 0)
        return FAIL_SYSTEM(error, "cannot read");
    return (size_t)got == bytes ||
           FAIL(error, "the file shrank while it was being read; try again");
}

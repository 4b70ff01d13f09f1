#include "formats/input/bytes/seekable.h"

#include "common/cleanup.h"
#include "common/context.h"
#include "common/file.h"

#include <unistd.h>

/* Reads on until the file ends, or more than `most` bytes are held. */
static bool hold_up_to(InputFile *file, uint64_t most, Error *error)
{
    Text *text = &file->text;
    while (!text->ended && text->ahead.size <= most) {
        /* Growing may copy the buffer. */
        if (!reader_reserve(file, 2 * text->ahead.size, error))
            return FAIL_WITHIN(error, "its bytes are held in memory");
        if (!text_read(text, &text->ahead, MAX(text->ahead.size / 2, PIECE_BYTES), error) ||
            !context_check(error))
            return false;
    }
    return text_finish(&text->ahead, false, error);
}

bool seekable_hold(InputFile *file, Error *error)
{
    return hold_up_to(file, UINT64_MAX, error);
}

/* Moves what has been read ahead to the end of the copy. */
static bool extend_copy(InputFile *file, Seekable *copy, Error *error)
{
    Buffer *ahead = &file->text.ahead;
    if (copy->fd < 0 || !file_write(copy->fd, ahead->data, ahead->size))
        return FAIL_SYSTEM(
            error, "it is too large to hold in memory, and cannot be spilled to --tmp-dir %s",
            file->options->spill_folder);
    copy->size += ahead->size;
    ahead->size = 0;
    return true;
}

static bool spill(InputFile *file, Seekable *copy, Error *error)
{
    Text *text = &file->text;
    copy->fd = cleanup_create_nameless(file->options->spill_folder);
    copy->spilled = copy->fd >= 0;
    bool ok = extend_copy(file, copy, error);
    buffer_free(&text->ahead);
    while (ok && !text->ended)
        ok = reader_reserve(file, 0, error) && text_read(text, &text->ahead, PIECE_BYTES, error) &&
             extend_copy(file, copy, error) && context_check(error);
    return ok;
}

bool seekable_open(InputFile *file, Seekable *seekable, Error *error)
{
    const InputOptions *options = file->options;
    *seekable = (Seekable){0};
    seekable->fd = stream_plain_file(file->text.stream, &seekable->size);
    if (seekable->fd >= 0)
        return true;
    if (!hold_up_to(file, options->spill_folder ? options->most_held_bytes : UINT64_MAX, error))
        return false;
    if (!file->text.ended)
        return spill(file, seekable, error);
    seekable->held = file->text.ahead.data;
    seekable->size = file->text.ahead.size;
    return true;
}

void seekable_close(Seekable *seekable)
{
    if (seekable->spilled)
        close(seekable->fd);
    *seekable = (Seekable){0};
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

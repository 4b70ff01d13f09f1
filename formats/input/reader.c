/* Finds a file's reader: the one that --format names, or the first in the table that claims it. */
#include "formats/input/reader.h"

#include "common/suggest.h"
#include "formats/input/unsupported.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

enum { HEAD_LINES = 4 }; /* Lines of content that a head has, if the file does. */

static const Reader *const readers[] = {
    &bin32_reader,  &bin64_reader, &mtx_reader,       &dimacs_reader,
    &konect_reader, &metis_reader, &adjacency_reader, &edges_reader,
};

bool reader_path_is(const char *path, const char *extensions)
{
    Span name = span_of(path);
    for (const char *dot; (dot = memrchr(name.at, '.', name.length));) {
        const Span extension = span_between(dot + 1, span_end(name));
        if (!span_among(extension, "gz zst"))
            return extension.length && span_among(extension, extensions);
        name = span_between(name.at, dot);
    }
    return false;
}

uint64_t reader_line(const InputFile *file, const char *at)
{
    return 1 + span_count(span_between(file->text.ahead.data, at), '\n');
}

bool reader_fail_at(const InputFile *file, uint64_t line, Error *error)
{
    return FAIL_WITHIN(error, "%s:%" PRIu64, file->name, line);
}

static PRINTF_LIKE(3, 0) void add_note(char *note, const char *separator, const char *format,
                                       va_list arguments)
{
    size_t used = strlen(note);
    snprintf(note + used, NOTE_ROOM - used, "%s", used ? separator : "");
    used = strlen(note);
    vsnprintf(note + used, NOTE_ROOM - used, format, arguments);
}

void reader_describe(InputFile *file, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_note(file->reading, ", ", format, arguments);
    va_end(arguments);
}

void reader_warn(InputFile *file, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_note(file->warning, "; also, ", format, arguments);
    va_end(arguments);
}

bool reader_declare(InputFile *file, const char *at, Declared declared, Error *error)
{
    const uint64_t limit = (uint64_t)(NO_VERTEX - 1) * MAX(file->options->shares, 1);
    if (declared.vertices > limit)
        return FAIL_IN_HEAD(file, at, error,
                            "the header declares %" PRIu64 " vertices, and the limit is %" PRIu64
                            "; correct it, or name the --format",
                            declared.vertices, limit);
    declared.line = reader_line(file, at);
    file->declared = declared;
    return true;
}

size_t reader_counts(Span line, uint64_t *counts, size_t room)
{
    size_t found = 0;
    for (Span word; (word = span_take_word(&line)).length; found++) {
        if (found == room || !value_count(word, &counts[found]))
            return 0;
    }
    return found;
}

static bool find_named(InputFile *file, const char *format, Error *error)
{
    Suggestion suggestion = {.typed = format};
    for (size_t i = 0; i < COUNT_OF(readers); i++) {
        if (strcmp(readers[i]->name, format) == 0) {
            file->reader = readers[i];
            return true;
        }
        suggest_offer(&suggestion, readers[i]->name);
    }
    suggest_error(&suggestion, "format", error);
    return false;
}

/* A binary format is known by name alone, before its bytes could be taken for text. */
static const Reader *find_claimant(const InputFile *file, bool binary)
{
    for (size_t i = 0; i < COUNT_OF(readers); i++) {
        const Reader *reader = readers[i];
        const bool named = reader_path_is(file->path, reader->extensions);
        /* An empty file is no graph in a format that has a header: its reader will say so. */
        if (reader->record_bytes
                ? named
                : !binary && ((named && !file->head.length) || reader->claims(file, named)))
            return reader;
    }
    return NULL;
}

static Span read_so_far(const InputFile *file)
{
    return (Span){file->text.ahead.data, file->text.ahead.size};
}

static bool has_enough_lines(Span text)
{
    uint32_t count = 0;
    for (Span line; count < HEAD_LINES && span_take_content(&text, &line);)
        count++;
    return count == HEAD_LINES;
}

static bool fail_reading(const InputFile *file, Error *error)
{
    const Span text = read_so_far(file);
    return text.length ? reader_fail_at(file, reader_line(file, span_end(text)), error)
                       : FAIL_WITHIN(error, "%s", file->name);
}

static bool read_head(InputFile *file, Error *error)
{
    Text *text = &file->text;
    if (!unsupported_check(file->path, read_so_far(file), error))
        return FAIL_WITHIN(error, "%s", file->name);
    if (!text_start_decoding(text, file->options->encoding, error))
        return fail_reading(file, error);
    if (!unsupported_check_text(read_so_far(file), error))
        return FAIL_WITHIN(error, "%s", file->name);
    while (!text->ended && text->ahead.size < LONGEST_ROW && !has_enough_lines(read_so_far(file))) {
        if (!text_read(text, &text->ahead, text->ahead.size + PIECE_BYTES, error))
            return fail_reading(file, error);
    }
    if (!text_finish(&text->ahead, text->ended, error))
        return false;
    const Span all = span_after(read_so_far(file), text_mark_length(read_so_far(file)));
    file->head = (Span){all.at, fields_whole_rows(all, (Dialect){0})};
    file->head_is_all = text->ended;
    return true;
}

bool reader_open(InputFile *file, Error *error)
{
    const InputOptions *options = file->options;
    file->name = reader_name(file->path);
    if (!file->reader && options->format && !find_named(file, options->format, error))
        return false;
    if (!file->reader)
        file->reader = find_claimant(file, true);
    if (!text_open(&file->text, file->path, error))
        return fail_reading(file, error);

    if (file->reader && file->reader->record_bytes)
        file->head = read_so_far(file);
    else if (!read_head(file, error))
        return false;
    if (!file->reader)
        file->reader = find_claimant(file, false);
    file->body = file->head.at;
    if (!file->reader->prepare(file, error))
        return false;
    if (file->text.encoding)
        reader_describe(file, "%s", file->text.encoding);
    if (stream_compression(file->text.stream))
        reader_describe(file, "%s", stream_compression(file->text.stream));
    return true;
}

void reader_close(InputFile *file)
{
    text_close(&file->text);
}

/* Finds a file's reader: the one that --format names, or the first in the table that claims it. */
#include "formats/input/reader.h"

#include "common/log.h"
#include "common/suggest.h"
#include "formats/input/unsupported.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

enum { HEAD_LINES = 4 }; /* Lines of content that a head has, if the file does. */

static const Reader *const readers[] = {
    &parquet_reader, &npy_reader,        &webgraph_reader,  &bin32_reader,
    &bin64_reader,   &graphml_reader,    &gexf_reader,      &gml_reader,
    &pajek_reader,   &mtx_reader,        &dimacs_reader,    &konect_reader,
    &metis_reader,   &transposed_reader, &adjacency_reader, &edges_reader,
};

uint64_t reader_line(const InputFile *file, const char *at)
{
    if (file->reader && file->reader->head == HEAD_OF_BYTES)
        return 0;
    return 1 + file->skipped_lines + span_count(span_between(file->text.ahead.data, at), '\n');
}

const char *reader_place(const InputFile *file, uint64_t line, char place[PLACE_ROOM])
{
    const bool binary = file->reader && file->reader->head == HEAD_OF_BYTES;
    const size_t length = strlen(file->name), most = PLACE_ROOM - 32;
    const char *name = file->name + length - MIN(length, most);
    if (line)
        snprintf(place, PLACE_ROOM, "%s%s%" PRIu64, name, binary ? ", row " : ":", line);
    else
        snprintf(place, PLACE_ROOM, "%s", name);
    return place;
}

bool reader_fail_at(const InputFile *file, uint64_t line, Error *error)
{
    char place[PLACE_ROOM];
    return FAIL_WITHIN(error, "%s", reader_place(file, line, place));
}

bool reader_reserve(const InputFile *file, uint64_t bytes, Error *error)
{
    const InputSink *sink = file->sink;
    return !sink->reserve ||
           sink->reserve(sink->context, bytes + stream_memory_to_come(file->text.stream), error);
}

void reader_advance(const InputFile *file, uint64_t *consumed)
{
    const uint64_t before = *consumed;
    *consumed = stream_consumed(file->text.stream);
    if (!file->prepass)
        progress_advance(*consumed - before);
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

void reader_set_sides(InputFile *file, uint64_t sources, uint64_t targets)
{
    if (file->options->bipartite) {
        file->declared.two_sided = file->declared.vertices > 0;
        file->declared.sides[0] = sources;
        file->declared.sides[1] = targets;
        return;
    }
    file->layout.target_shift = sources;
    reader_describe(file, "bipartite (target j is vertex %" PRIu64 " + j)", sources);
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

/* Offers the head to the readers that take its kind, unless the file has a reader already. */
static bool has_reader_for(InputFile *file, HeadKind kind)
{
    for (size_t i = 0; !file->reader && i < COUNT_OF(readers); i++) {
        const Reader *reader = readers[i];
        const bool named = path_has_extension(file->path, reader->extensions);
        /* An empty file is no graph in a format that has a header: its reader will say so. */
        const bool empty = kind == HEAD_OF_LINES && !file->head.length;
        if (reader->head == kind && ((named && empty) || reader->claims(file, named)))
            file->reader = reader;
    }
    return file->reader && file->reader->head == kind;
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

static bool skip_lines(InputFile *file, Error *error)
{
    Text *text = &file->text;
    const uint64_t wanted = file->reader == &vertices_reader ? 0 : file->options->skip_rows;
    while (file->skipped_lines < wanted && (text->ahead.size || !text->ended)) {
        Span rest = read_so_far(file), line;
        while (file->skipped_lines < wanted && span_take_line(&rest, &line))
            file->skipped_lines++;
        rest.length = file->skipped_lines < wanted ? 0 : rest.length;
        file->skipped_bytes += text->ahead.size - rest.length;
        memmove(text->ahead.data, rest.at, rest.length);
        text->ahead.size = rest.length;
        if (!text->ended &&
            !text_read(text, &text->ahead, PIECE_BYTES - MIN(rest.length, PIECE_BYTES / 2), error))
            return false;
    }
    return true;
}

static bool read_lines(InputFile *file, Error *error)
{
    Text *text = &file->text;
    while (!text->ended && text->ahead.size < LONGEST_ROW && !has_enough_lines(read_so_far(file))) {
        if (!text_read(text, &text->ahead, text->ahead.size + PIECE_BYTES, error))
            return fail_reading(file, error);
    }
    if (!text_finish(&text->ahead, text->ended, error))
        return false;
    const Span all = span_after(read_so_far(file), text_mark_length(read_so_far(file)));
    file->head = (Span){all.at, fields_whole_rows(all, (Dialect){0})};
    return true;
}

/* Takes the head as bytes, then as text, then as lines, until the file has a reader for that. */
static bool read_head(InputFile *file, Error *error)
{
    Text *text = &file->text;
    file->head = read_so_far(file);
    if (has_reader_for(file, HEAD_OF_BYTES))
        return !file->options->skip_rows ||
               FAIL_USAGE(error, "%s is a binary file, and has no lines for --skip-rows",
                          file->name);
    if (!unsupported_check_bytes(file->head, error))
        return FAIL_WITHIN(error, "%s", file->name);
    if (!text_start_decoding(text, file->options->encoding, error) || !skip_lines(file, error))
        return fail_reading(file, error);
    if (!text_finish(&text->ahead, false, error))
        return false;
    file->head = span_after(read_so_far(file), text_mark_length(read_so_far(file)));
    if (has_reader_for(file, HEAD_OF_TEXT))
        return true;
    if (!unsupported_check_text(file, error))
        return FAIL_WITHIN(error, "%s", file->name);
    if (!read_lines(file, error))
        return false;
    file->head_is_all = text->ended;
    const bool detected = !file->reader;
    return (has_reader_for(file, HEAD_OF_LINES) && !detected) ||
           unsupported_check_lines(file, error) || FAIL_WITHIN(error, "%s", file->name);
}

bool reader_open(InputFile *file, Error *error)
{
    const InputOptions *options = file->options;
    file->name = reader_name(file->path);
    if (!file->reader && options->format && !find_named(file, options->format, error))
        return false;
    if (!text_open(&file->text, file->path, file->last_archive, error))
        return fail_reading(file, error);
    if (!reader_reserve(file, 0, error) || !read_head(file, error))
        return false;
    file->body = file->head.at;
    if (options->bipartite && file->reader->one_id_space)
        return FAIL_USAGE(error,
                          "%s: the %s format lists one set of vertices; leave out --bipartite",
                          file->name, file->reader->name);
    if (!file->reader->prepare(file, error))
        return false;
    if (file->text.encoding)
        reader_describe(file, "%s", file->text.encoding);
    if (stream_packing(file->text.stream)[0])
        reader_describe(file, "%s", stream_packing(file->text.stream));
    return true;
}

void reader_close(InputFile *file)
{
    if (file->decoder)
        file->reader->close(file->decoder);
    text_close(&file->text);
}

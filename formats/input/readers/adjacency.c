/*
 * Adjacency lists: a vertex, then its out-neighbours, if any. Blanks and commas separate them, and
 * the vertex may be followed by a colon.
 *
 * An edge list with a damaged line is ragged too, and must be refused, not read as lists. So unless
 * the name says so, lists are claimed only if no vertex has two and their lengths really vary.
 */
#include "formats/input/reader.h"

enum { SAMPLE_LISTS = 200, LONG_LIST = 16 };

static inline bool is_separator(char c)
{
    return is_blank(c) || c == ',';
}

/* Takes the next id of a line; it is empty if there is none. */
static inline Span take_id(Span *line)
{
    while (line->length && is_separator(line->at[0]))
        *line = span_after(*line, 1);
    Span id = {line->at, 0};
    while (id.length < line->length && !is_separator(id.at[id.length]))
        id.length++;
    *line = span_after(*line, id.length);
    return id.length && id.at[0] == '#' ? (Span){id.at, 0} : id;
}

static Span take_vertex(Span *line)
{
    Span vertex = take_id(line), rest = *line;
    if (vertex.length > 1 && vertex.at[vertex.length - 1] == ':')
        vertex.length--;
    else if (span_among(take_id(&rest), ": ->"))
        *line = rest;
    return vertex;
}

static bool claims(const InputFile *file, bool named)
{
    const InputOptions *options = file->options;
    if (options->source_column || options->target_column || options->weight_column ||
        options->header || options->delimiter)
        return false;
    if (named)
        return true;
    uint64_t vertices[SAMPLE_LISTS], id;
    size_t count = 0, lengths[LONG_LIST + 1] = {0}, colons = 0;
    for (Span rest = file->head, line; count < SAMPLE_LISTS && span_take_content(&rest, &line);
         count++) {
        colons += span_has(line, ':');
        if (value_id(take_vertex(&line), &vertices[count]) != ID_INTEGER || span_has(line, ','))
            return false;
        for (size_t i = 0; i < count; i++) {
            if (vertices[i] == vertices[count])
                return false;
        }
        size_t length = 0;
        for (Span text; (text = take_id(&line)).length; length++) {
            if (value_id(text, &id) != ID_INTEGER)
                return false;
        }
        lengths[MIN(length, LONG_LIST)]++;
    }
    size_t kinds = 0, commonest = 0, longest = 0;
    for (size_t length = 0; length <= LONG_LIST; length++) {
        kinds += lengths[length] > 0;
        commonest = MAX(commonest, lengths[length]);
        longest = lengths[length] ? length : longest;
    }
    const size_t unusual = count - commonest;
    return (count && colons == count) || lengths[LONG_LIST] > count / 4 ||
           (unusual >= 2 && unusual >= count / 10 && (kinds >= 3 || longest >= 3));
}

static bool prepare(InputFile *file, Error *error)
{
    (void)error;
    Span rest = file->head, line;
    file->empty = file->head_is_all && !span_take_content(&rest, &line);
    reader_describe(file, "adjacency lists");
    return true;
}

static bool parse_line(Span line, InputChunk *chunk)
{
    const Span vertex = take_vertex(&line);
    uint64_t source = 0, target = 0;
    if (!vertex.length)
        return true;
    if (!chunk_id(chunk, (TableField){vertex, false}, &source))
        return false;
    const size_t before = chunk->ends.size;
    for (;;) {
        const char *end = !chunk->named && line.length > 1 && line.at[0] == ' '
                              ? scan_id(line.at + 1, &target)
                              : NULL;
        if (end && (*end == ' ' || end == span_end(line))) {
            line = span_between(end, span_end(line));
        } else {
            const Span text = take_id(&line);
            if (!text.length)
                break;
            if (!chunk_id(chunk, (TableField){text, false}, &target))
                return false;
        }
        chunk_add_edge(chunk, source, target);
    }
    if (chunk->ends.size == before)
        buffer_append(&chunk->vertices, &source, sizeof source);
    return true;
}

static void parse(const InputFile *file, InputChunk *chunk)
{
    (void)file;
    for (Span rest = chunk_text(chunk), line; span_take_line(&rest, &line); chunk->found.lines++) {
        line = span_after(line, text_mark_length(line));
        chunk->found.skipped += is_comment(line);
        if (!is_comment(line) && !parse_line(line, chunk))
            return;
    }
}

const Reader adjacency_reader = {
    .name = "adjacency",
    .extensions = "adj adjlist adjacency",
    .long_lines = true,
    .claims = claims,
    .prepare = prepare,
    .parse = parse,
};

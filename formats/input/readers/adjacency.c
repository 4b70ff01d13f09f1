/*
 * Adjacency lists: a vertex, then its out-neighbours, if any. Blanks and commas separate them, and
 * the vertex may be followed by a colon. Among integers, so do brackets, quotes, ';' and '|'.
 *
 * An edge list with a damaged line is ragged too, and must be refused, not read as lists. So unless
 * the name says so, lists are claimed only if no vertex has two and their lengths really vary.
 */
#include "formats/input/reader.h"

enum { SAMPLE_LISTS = 200, LONG_LIST = 16 };

static inline bool is_separator(char c, bool punctuated)
{
    return is_blank(c) || c == ',' || (punctuated && !is_digit(c) && c && strchr(";|\"()[]{}", c));
}

/* Takes the next id of a line; it is empty if there is none. */
static inline Span take_id(Span *line, bool punctuated)
{
    while (line->length && is_separator(line->at[0], punctuated))
        *line = span_after(*line, 1);
    Span id = {line->at, 0};
    while (id.length < line->length && !is_separator(id.at[id.length], punctuated))
        id.length++;
    *line = span_after(*line, id.length);
    return id.length && id.at[0] == '#' ? (Span){id.at, 0} : id;
}

static Span take_vertex(Span *line, bool punctuated)
{
    Span vertex = take_id(line, punctuated), rest = *line;
    const char *colon =
        punctuated && vertex.length > 1 ? memchr(vertex.at + 1, ':', vertex.length - 1) : NULL;
    if (colon) {
        *line = span_between(colon + 1, span_end(*line));
        return span_between(vertex.at, colon);
    }
    if (vertex.length > 1 && vertex.at[vertex.length - 1] == ':')
        vertex.length--;
    else if (span_among(take_id(&rest, punctuated), ": ->"))
        *line = rest;
    return vertex;
}

/* What the first lines are like, if all their ids are integers and no vertex has two lists. */
typedef struct {
    size_t count;
    size_t lengths[LONG_LIST + 1];
    size_t colons;
    size_t zero_diagonal; /* Lines whose i-th number is 0, as in a matrix of distances. */
    size_t set_apart;     /* Lines whose vertex ends at a blank or a colon, and not at a comma. */
} ListShapes;

static bool measure_lists(Span rest, ListShapes *shapes)
{
    uint64_t vertices[SAMPLE_LISTS], id;
    *shapes = (ListShapes){0};
    for (Span line; shapes->count < SAMPLE_LISTS && span_take_content(&rest, &line);
         shapes->count++) {
        const size_t row = shapes->count;
        shapes->colons += span_has(line, ':');
        if (value_id(take_vertex(&line, false), &vertices[row]) != ID_INTEGER)
            return false;
        shapes->set_apart += !span_starts(span_trim(line), ",");
        shapes->zero_diagonal += !row && !vertices[row];
        for (size_t i = 0; i < row; i++) {
            if (vertices[i] == vertices[row])
                return false;
        }
        size_t length = 0;
        const bool commas = span_has(line, ',');
        for (Span text; (text = take_id(&line, false)).length; length++) {
            /* In "1 2 0,5" the comma is a decimal mark. */
            if (value_id(text, &id) != ID_INTEGER || (commas && line.length && line.at[0] != ','))
                return false;
            shapes->zero_diagonal += length + 1 == row && !id;
        }
        shapes->lengths[MIN(length, LONG_LIST)]++;
    }
    return true;
}

static bool is_punctuated(Span rest)
{
    uint64_t id;
    bool bare_vertices = true;
    size_t count = 0;
    for (Span line; count < SAMPLE_LISTS && span_take_content(&rest, &line); count++) {
        bare_vertices &= is_digit(line.at[0]) || line.at[0] == '"';
        for (Span text = take_vertex(&line, true); text.length; text = take_id(&line, true)) {
            if (value_id(text, &id) != ID_INTEGER)
                return false;
        }
    }
    return bare_vertices;
}

/* As in "1: [2, 3]". */
static bool has_bracketed_lists(Span rest)
{
    size_t count = 0;
    for (Span line; count < SAMPLE_LISTS && span_take_content(&rest, &line); count++) {
        if (!span_contains(line, ": [") || !span_ends(line, "]"))
            return false;
    }
    return count;
}

static bool claims(const InputFile *file, bool named)
{
    const InputOptions *options = file->options;
    if (options->source_column || options->target_column || options->weight_column ||
        options->header || options->delimiter)
        return false;
    ListShapes shapes;
    if (named || (has_bracketed_lists(file->head) && is_punctuated(file->head)))
        return true;
    if (!measure_lists(file->head, &shapes))
        return false;
    const size_t count = shapes.count;
    size_t kinds = 0, commonest = 0, longest = 0;
    for (size_t length = 0; length <= LONG_LIST; length++) {
        kinds += shapes.lengths[length] > 0;
        commonest = MAX(commonest, shapes.lengths[length]);
        longest = shapes.lengths[length] ? length : longest;
    }
    if (shapes.set_apart < count || (count > 2 && shapes.zero_diagonal == count && kinds == 1))
        return false;
    const size_t unusual = count - commonest;
    return (count && shapes.colons == count) || shapes.lengths[LONG_LIST] > count / 4 ||
           (unusual >= 2 && unusual >= count / 10 && (kinds >= 3 || longest >= 3));
}

/* As in "1 2:0.5 3:4". */
static void doubt_weighted_neighbours(InputFile *file, Span rest)
{
    uint64_t id;
    Span line;
    if (file->options->string_ids || !span_take_content(&rest, &line) ||
        value_id(take_vertex(&line, false), &id) != ID_INTEGER)
        return;
    const Span neighbour = take_id(&line, false);
    if (span_has(neighbour, ':') && is_digit(neighbour.at[0]))
        reader_warn(
            file,
            "'%.*s' is read as one id, but looks like a neighbour and its weight; write a row "
            "for each edge, or pass --string-ids if it is an id",
            SHOWN(neighbour));
}

/* As in "7 2 5 9", where vertex 7 has 2 neighbours. */
static void doubt_degrees(InputFile *file, Span rest)
{
    enum { FEWEST_LISTS = 4 };
    size_t count = 0;
    for (Span line; count < SAMPLE_LISTS && span_take_content(&rest, &line); count++) {
        uint64_t degree, neighbours = 0;
        if (span_ends(span_take_word(&line), ":") || !value_count(span_take_word(&line), &degree))
            return;
        while (span_take_word(&line).length)
            neighbours++;
        if (neighbours != degree)
            return;
    }
    if (count >= FEWEST_LISTS && !file->options->format)
        reader_warn(file, "the first neighbour in each list looks like the number of the others; "
                          "pass --format adjacency if it is not, else pipe in the edges: "
                          "awk '{for (i = 3; i <= NF; i++) print $1, $i}' FILE");
}

static bool prepare(InputFile *file, Error *error)
{
    (void)error;
    Span rest = file->head, line;
    if (file->options->header && span_take_content(&rest, &line))
        file->body = rest.at;
    file->layout.bracketed = is_punctuated(rest);
    doubt_weighted_neighbours(file, rest);
    doubt_degrees(file, rest);
    file->empty = file->head_is_all && !span_take_content(&rest, &line);
    transposed_is_possible(file);
    reader_describe(file, "adjacency lists");
    return true;
}

static bool parse_line(Span line, bool punctuated, InputChunk *chunk)
{
    const Span vertex = take_vertex(&line, punctuated);
    uint64_t source = 0, target = 0;
    if (!vertex.length)
        return true;
    if (!chunk_id(chunk, (TableField){.text = vertex}, &source))
        return false;
    const size_t before = chunk->ends.size;
    for (;;) {
        const char *end = !chunk->named && line.length > 1 && line.at[0] == ' '
                              ? scan_id(line.at + 1, &target)
                              : NULL;
        if (end && (*end == ' ' || end == span_end(line))) {
            line = span_between(end, span_end(line));
        } else {
            const Span text = take_id(&line, punctuated);
            if (!text.length)
                break;
            if (!chunk_id(chunk, (TableField){.text = text}, &target))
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
    for (Span rest = chunk_text(chunk), line; span_take_line(&rest, &line); chunk->found.lines++) {
        line = span_after(line, text_mark_length(line));
        chunk->found.skipped += is_comment(line);
        if (!is_comment(line) && !parse_line(line, file->layout.bracketed, chunk))
            return;
    }
}

const Reader adjacency_reader = {
    .name = "adjacency",
    .extensions = "adj adjlist adjacency",
    .long_lines = true,
    .head = HEAD_OF_LINES,
    .claims = claims,
    .prepare = prepare,
    .parse = parse,
};

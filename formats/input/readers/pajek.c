/*
 * Pajek: "*Vertices N" and lines of a number and a label; then sections of *Arcs, which are
 * directed, and *Edges, which are not, as pairs, as lists or as a matrix. A project file's other
 * sections are skipped.
 */
#include "common/number.h"
#include "formats/input/markup/document.h"

#include <inttypes.h>

typedef enum {
    SECTION_NONE,
    SECTION_VERTICES,
    SECTION_PAIRS,
    SECTION_LISTS,
    SECTION_MATRIX,
    SECTION_OTHER
} PajekSection;

typedef struct {
    uint64_t lines;
    PajekSection section;
    Direction direction;
    bool has_vertices;
    uint64_t vertices;
    uint64_t first_mode; /* The vertices on one side of a two-mode network, or 0. */
    uint64_t cells;      /* Of the matrix so far. */
} Pajek;

/* A vertex's number as text, in `digits`. */
static Span spell(uint64_t number, char digits[NUMBER_ROOM])
{
    return span_between(digits, number_format_integer(digits, number));
}

static bool take_number(const Pajek *pajek, Span *line, uint64_t *number, Error *error)
{
    const Span word = span_take_word(line);
    return (value_count(word, number) && *number >= 1 && *number <= pajek->vertices) ||
           FAIL(error,
                "expected a vertex from 1 to %" PRIu64
                ", as *Vertices declares, not '%.*s'; correct it",
                pajek->vertices, SHOWN(word));
}

static bool add_edge(Document *document, const Pajek *pajek, uint64_t source, uint64_t target,
                     Error *error)
{
    char digits[2][NUMBER_ROOM];
    return document_edge(document, spell(source, digits[0]), spell(target, digits[1]),
                         pajek->direction, error);
}

static bool take_vertex(Document *document, const Pajek *pajek, Span line, Error *error)
{
    uint64_t number;
    char digits[NUMBER_ROOM];
    if (!take_number(pajek, &line, &number, error))
        return false;
    line = span_trim(line);
    const char *quote = span_starts(line, "\"") ? memchr(line.at + 1, '"', line.length - 1) : NULL;
    return document_vertex(document, spell(number, digits),
                           quote ? span_between(line.at + 1, quote) : span_take_word(&line), error);
}

static bool take_edges(Document *document, const Pajek *pajek, Span line, Error *error)
{
    uint64_t source, target;
    if (!take_number(pajek, &line, &source, error))
        return false;
    if (pajek->section == SECTION_PAIRS) {
        if (!take_number(pajek, &line, &target, error))
            return false;
        /* What starts with a letter is how to draw the edge. */
        const Span weight = span_take_word(&line);
        const bool drawing =
            weight.length && is_letter(weight.at[0]) && !span_among(weight, "nan inf");
        return (drawing || document_attribute(document, span_of("weight"), weight, false, error)) &&
               add_edge(document, pajek, source, target, error);
    }
    while (line.length) {
        if (!take_number(pajek, &line, &target, error) ||
            !add_edge(document, pajek, source, target, error))
            return false;
    }
    return true;
}

static uint64_t matrix_cells(const Pajek *pajek)
{
    return (pajek->first_mode ? pajek->first_mode : pajek->vertices) *
           (pajek->vertices - pajek->first_mode);
}

static bool take_cells(Document *document, Pajek *pajek, Span line, Error *error)
{
    const uint64_t columns = pajek->vertices - pajek->first_mode;
    for (Span word; (word = span_take_word(&line)).length; pajek->cells++) {
        double value;
        if (pajek->cells == matrix_cells(pajek) || !value_weight(word, PLAIN_NOTATION, &value))
            return FAIL(error, "'%.*s' is not a cell of the matrix; correct it", SHOWN(word));
        if (value != 0 && (!document_attribute(document, span_of("weight"), word, false, error) ||
                           !add_edge(document, pajek, pajek->cells / columns + 1,
                                     pajek->first_mode + pajek->cells % columns + 1, error)))
            return false;
    }
    return true;
}

static bool end_section(const Pajek *pajek, Error *error)
{
    return pajek->section != SECTION_MATRIX || pajek->cells == matrix_cells(pajek) ||
           FAIL(error,
                "the matrix has %" PRIu64 " cells of %" PRIu64
                "; if the file is truncated, fetch it again",
                pajek->cells, matrix_cells(pajek));
}

static bool start_vertices(Document *document, Pajek *pajek, Span line, Error *error)
{
    uint64_t counts[2] = {0};
    if (pajek->has_vertices)
        return pajek->section == SECTION_OTHER ||
               FAIL(error, "the file holds more than one network; keep one");
    if (!reader_counts(line, counts, 2) || counts[1] > counts[0])
        return FAIL(error, "expected '*Vertices COUNT'; correct it");
    *pajek = (Pajek){.lines = pajek->lines,
                     .section = SECTION_VERTICES,
                     .has_vertices = true,
                     .vertices = counts[0],
                     .first_mode = counts[1]};
    return document_numbering(document, pajek->vertices, error);
}

static bool start_section(Document *document, Pajek *pajek, Span line, Error *error)
{
    const Span name = span_take_word(&line);
    if (!end_section(pajek, error))
        return false;
    if (span_is(name, "*vertices"))
        return start_vertices(document, pajek, line, error);
    if (span_is(name, "*network"))
        return !pajek->has_vertices ||
               FAIL(error, "the file holds more than one network; keep one");
    if (!pajek->has_vertices)
        return FAIL(error, "expected '*Vertices COUNT' first; add it");
    pajek->direction = span_starts(name, "*edges") ? DIRECTION_UNDIRECTED : DIRECTION_DIRECTED;
    pajek->cells = 0;
    pajek->section = span_among(name, "*arcs *edges")           ? SECTION_PAIRS
                     : span_among(name, "*arcslist *edgeslist") ? SECTION_LISTS
                     : span_is(name, "*matrix")                 ? SECTION_MATRIX
                                                                : SECTION_OTHER;
    return pajek->section != SECTION_OTHER ||
           span_among(name, "*partition *vector *permutation *cluster *hierarchy") ||
           FAIL(error, "the section '%.*s' is not understood; correct or remove it", SHOWN(name));
}

static bool take_line(Document *document, Pajek *pajek, Span line, Error *error)
{
    document_set_line(document, ++pajek->lines);
    if (!line.length || is_comment(line))
        return true;
    if (line.at[0] == '*')
        return start_section(document, pajek, line, error);
    switch (pajek->section) {
    case SECTION_NONE:
        return FAIL(error, "expected '*Vertices COUNT' first; add it, or name another --format");
    case SECTION_VERTICES:
        return take_vertex(document, pajek, line, error);
    case SECTION_PAIRS:
    case SECTION_LISTS:
        return take_edges(document, pajek, line, error);
    case SECTION_MATRIX:
        return take_cells(document, pajek, line, error);
    case SECTION_OTHER:
        break;
    }
    return true;
}

static bool feed(Document *document, void *state, Span *text, bool last, Error *error)
{
    Pajek *pajek = state;
    for (Span line; span_take_line(text, &line);) {
        if (!take_line(document, pajek, line, error))
            return false;
    }
    return !last || ((!text->length || take_line(document, pajek, span_trim(*text), error)) &&
                     end_section(pajek, error) &&
                     (pajek->has_vertices || FAIL(error, "expected '*Vertices COUNT'; add it")));
}

static const Grammar grammar = {"Pajek", sizeof(Pajek), true, feed, NULL};

static bool claims(const InputFile *file, bool named)
{
    Span rest = file->head, line;
    if (!span_take_content(&rest, &line))
        line = rest;
    return span_among(span_take_word(&line), "*vertices *network") || (named && !file->head.length);
}

const Reader pajek_reader = {
    .name = "pajek",
    .extensions = "paj",
    .claims = claims,
    DOCUMENT_READER(&grammar),
};

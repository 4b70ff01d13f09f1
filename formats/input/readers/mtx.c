/*
 * Matrix Market coordinate files. Entry (i, j) is the edge from i to j; a matrix that stores one
 * triangle is undirected. A rectangular one is bipartite, with its columns numbered after its rows.
 * The Network Repository's copies may have one % in the banner, no banner, or the sizes in a
 * comment.
 */
#include "formats/input/rows.h"

#include <inttypes.h>

typedef struct {
    Span line; /* Empty if there is none. */
    Span format;
    Span field;
    Span symmetry;
} Banner;

static Banner read_banner(const InputFile *file)
{
    Span rest = file->head, line;
    while (span_take_line(&rest, &line) && (!line.length || is_comment(line))) {
        Span words = line;
        while (words.length && words.at[0] == '%')
            words = span_after(words, 1);
        if (!span_is(span_take_word(&words), "MatrixMarket") ||
            !span_is(span_take_word(&words), "matrix"))
            continue;
        Banner banner = {.line = line};
        banner.format = span_take_word(&words);
        banner.field = span_take_word(&words);
        banner.symmetry = span_take_word(&words);
        return banner;
    }
    return (Banner){0};
}

static bool is_mirrored(const Banner *banner)
{
    return banner->symmetry.length && !span_is(banner->symmetry, "general");
}

static uint32_t count_words(Span line)
{
    uint32_t count = 0;
    while (span_take_word(&line).length)
        count++;
    return count;
}

static bool claims(const InputFile *file, bool named)
{
    if (read_banner(file).line.length)
        return true;
    Span rest = file->head, line;
    uint64_t sizes[3];
    if (!span_take_content(&rest, &line) || reader_counts(line, sizes, 3) != 3)
        return false;
    if (named)
        return true;
    /* With neither banner nor name, the sizes must be square, and fit the pairs that follow. */
    uint64_t pairs = 0, pair[2];
    for (; span_take_content(&rest, &line); pairs++) {
        if (reader_counts(line, pair, 2) != 2 || MAX(pair[0], pair[1]) > sizes[0])
            return false;
    }
    return sizes[0] == sizes[1] && pairs > 1 &&
           (file->head_is_all ? pairs == sizes[2] : pairs <= sizes[2]);
}

static bool check_banner(const InputFile *file, const Banner *banner, Error *error)
{
    const char *at = banner->line.at;
    if (span_is(banner->format, "array"))
        return FAIL_IN_HEAD(
            file, at, error,
            "this is a dense matrix (array), not a list of edges; write it in coordinate "
            "form, as scipy.io.mmwrite does for a sparse matrix");
    if (!span_is(banner->format, "coordinate") ||
        !span_among(banner->field, "pattern integer unsigned-integer real double complex") ||
        (banner->symmetry.length &&
         !span_among(banner->symmetry, "general symmetric skew-symmetric hermitian")))
        return FAIL_IN_HEAD(file, at, error,
                            "the banner is not understood; it should read like '%%%%MatrixMarket "
                            "matrix coordinate real general'");
    if (span_is(banner->field, "complex") && !file->options->no_weights)
        return FAIL_IN_HEAD(file, at, error, "complex values cannot be weights; pass --no-weights");
    return true;
}

/* Whether the first line of content, which has three counts, cannot be the sizes. */
static bool is_entry(const InputFile *file, const Banner *banner, const uint64_t counts[3])
{
    uint64_t entries = 0;
    Span rest = file->head, line;
    for (span_take_content(&rest, &line); span_take_content(&rest, &line);)
        entries++;
    return (is_mirrored(banner) && counts[0] != counts[1]) ||
           (file->head_is_all ? entries != counts[2] : entries > counts[2]);
}

/* Sets `line` to the sizes, or to where they should be, and the file's body to what follows. */
static bool read_sizes(InputFile *file, const Banner *banner, Span *line, uint64_t counts[3])
{
    Span rest = file->head, comment = {0};
    uint64_t commented[3] = {0}, lines = 0;
    *line = (Span){file->head.at, 0};
    while (span_take_line(&rest, line) && (!line->length || is_comment(*line))) {
        if (line->length && reader_counts(span_after(*line, 1), counts, 3) == 3) {
            comment = *line;
            memcpy(commented, counts, sizeof commented);
        }
    }
    const bool found = reader_counts(*line, counts, 3) == 3;
    file->body = rest.at;
    for (Span all = file->head, entry; comment.length && span_take_content(&all, &entry);)
        lines++;
    const bool comment_fits =
        comment.length && (file->head_is_all ? lines == commented[2] : lines <= commented[2]);
    if (found ? !comment_fits || !is_entry(file, banner, counts) : !comment.length)
        return found;
    file->body = (const char *)rawmemchr(comment.at, '\n') + 1;
    *line = comment;
    memcpy(counts, commented, sizeof commented);
    return true;
}

static bool prepare(InputFile *file, Error *error)
{
    const Banner banner = read_banner(file);
    if (banner.line.length && !check_banner(file, &banner, error))
        return false;
    Span sizes, entry = {0};
    uint64_t counts[3];
    if (!read_sizes(file, &banner, &sizes, counts))
        return FAIL_IN_HEAD(
            file, sizes.at, error,
            "expected the sizes 'ROWS COLUMNS ENTRIES'; add them, or pass --format edges");
    Span rest = span_between(file->body, span_end(file->head));
    const uint64_t rows = counts[0], columns = counts[1];
    const bool square = rows == columns;
    const bool mirrored = is_mirrored(&banner);
    if (mirrored && !square)
        return FAIL_IN_HEAD(file, sizes.at, error,
                            "a symmetric matrix must be square; correct the sizes or the banner");
    if (mirrored && file->options->bipartite)
        return FAIL_USAGE(error,
                          "%s: a symmetric matrix has one set of vertices; leave out --bipartite",
                          file->name);
    const uint64_t vertices = square ? rows : MIN(rows, INT64_MAX) + MIN(columns, INT64_MAX);
    if (!reader_declare(file, sizes.at,
                        (Declared){.vertices = vertices, .records = counts[2], .binding = true},
                        error))
        return false;

    /* Some files that say "pattern" have values all the same. */
    const bool has_values = (span_take_content(&rest, &entry) && count_words(entry) > 2) ||
                            (banner.line.length && !span_is(banner.field, "pattern"));
    rows_lay_out_numbered(file, '\0', has_values, rows, columns);
    if (banner.line.length) {
        file->direction = mirrored ? DIRECTION_UNDIRECTED : DIRECTION_DIRECTED;
        reader_describe(file, "Matrix Market (%.*s %.*s)", SHOWN(banner.field),
                        SHOWN(banner.symmetry));
    } else {
        reader_describe(file, "Matrix Market without a banner");
    }
    if (!square || file->options->bipartite)
        reader_set_sides(file, rows, columns);
    if (file->weighted)
        reader_describe(file, "stored values as weights");
    return true;
}

const Reader mtx_reader = {
    .name = "mtx",
    .extensions = "mtx mm",
    .head = HEAD_OF_LINES,
    .claims = claims,
    .prepare = prepare,
    .parse = rows_parse_edges,
};

/*
 * Some files list the vertices and then the edges, or the other way round. A row of two fields may
 * be either, so the list of vertices is known by a heading, or by having each id once, beside a
 * label that is no id.
 */
#include "formats/input/table/table.h"

#include <inttypes.h>

enum { FEWEST_VERTICES = 3 };

static const char heading_marks[] = "#%*[";

/* The one word of a line such as "# Edges:" or "[nodes]", or the first of "# edges (u, v)". */
static Span heading_of(Span line)
{
    while (line.length && strchr("#%*[-= ", line.at[0]))
        line = span_after(line, 1);
    Span word = {line.at, 0};
    while (word.length < line.length && is_letter(line.at[word.length]))
        word.length++;
    const Span rest = span_trim(span_after(line, word.length));
    for (size_t i = 0; i < rest.length; i++) {
        if (is_digit(rest.at[i]))
            return span_of("");
    }
    return !rest.length || !is_letter(rest.at[0]) || span_starts(rest, "list") ? word : span_of("");
}

/* Most files have no heading among their rows, and this is much quicker than reading each line. */
static bool has_heading_mark(Span text)
{
    for (const char *mark = heading_marks; *mark; mark++) {
        if (span_has(text, *mark))
            return true;
    }
    return false;
}

/* The line that starts a list of edges under one of vertices, or the reverse; 0 if none does. */
static uint64_t find_heading(const Table *table, bool *vertices_first)
{
    const char *data = table->sample.rows[table->header.first].text.at;
    if (!has_heading_mark(span_between(data, span_end(table->file->head))))
        return 0;
    size_t rows = 0;
    *vertices_first = true;
    Span rest = table->file->head, line;
    while (span_take_line(&rest, &line)) {
        const Span word =
            line.length && strchr(heading_marks, line.at[0]) ? heading_of(line) : span_of("");
        const bool vertices = word.length && span_among(word, "nodes vertices"),
                   edges = word.length && span_among(word, "edges links arcs");
        if (!vertices && !edges) {
            rows += line.length && line.at >= data && !is_comment(line);
        } else if (rows > 1 && vertices != *vertices_first) {
            return reader_line(table->file, line.at);
        } else {
            rows = 0;
            *vertices_first = vertices;
        }
    }
    return 0;
}

static bool is_labelled_number(const TableSample *sample, const SampleRow *row)
{
    uint64_t id;
    return value_count(sample_field(sample, row, 0), &id) && !row->numbers;
}

/* Whether both ends of all but a few rows from `first` to `end` are among `ids`. */
static bool joins_ids(const TableSample *sample, size_t first, size_t end, const ColumnProfile *ids)
{
    size_t joining = 0;
    for (size_t i = first; i < end; i++)
        joining += profile_has(ids, sample_field(sample, &sample->rows[i], 0)) &&
                   profile_has(ids, sample_field(sample, &sample->rows[i], 1));
    return end - first > 1 && 10 * joining >= 9 * (end - first);
}

/* Whether the rows from `first` to `end` could list vertices. Leaves their ids in profile 0. */
static bool lists_vertices(Table *table, size_t first, size_t end)
{
    ColumnProfile *ids = &table->profiles[0], *labels = &table->profiles[1];
    if (end < first + FEWEST_VERTICES)
        return false;
    profile_rows(&table->sample, first, end, 0, ids);
    profile_rows(&table->sample, first, end, 1, labels);
    return ids->distinct == end - first && !profile_shared(ids, labels) &&
           (ids->integers ? !labels->whole : labels->distinct == ids->distinct);
}

/* The first row from `first` on that has, in either of its first fields, the id of an earlier row.
 */
static size_t find_first_repeat(const TableSample *sample, size_t first)
{
    Span ids[SAMPLE_ROWS];
    for (size_t i = first; i < sample->count; i++) {
        const Span second = sample_field(sample, &sample->rows[i], 1);
        ids[i] = sample_field(sample, &sample->rows[i], 0);
        for (size_t k = first; k < i; k++) {
            if (span_equal(ids[k], ids[i]) || span_equal(ids[k], second))
                return i;
        }
    }
    return sample->count;
}

/* As find_heading, by the values alone. */
static uint64_t find_second_list(Table *table, bool *vertices_first)
{
    const TableSample *sample = &table->sample;
    const size_t top = table->header.first;
    /* Vertices above the header of the edges have been taken for a title. */
    *vertices_first = top > 1 &&
                      lists_vertices(table, !is_labelled_number(sample, sample->rows), top - 1) &&
                      joins_ids(sample, top, sample->count, &table->profiles[0]);
    if (*vertices_first)
        return reader_line(table->file, table_first_row(table));
    uint64_t id;
    const bool starts_with_edge =
        sample->rows[top].numbers && value_count(sample_field(sample, &sample->rows[top], 1), &id);
    size_t end = starts_with_edge ? top : find_first_repeat(sample, top);
    /* A header of the edges is among the rows before the first repeat. */
    end -= end > top && header_match(sample, &sample->rows[end - 1], ROLE_SOURCE).column == 0;
    *vertices_first = end + 1 < sample->count && lists_vertices(table, top, end) &&
                      joins_ids(sample, end + 1, sample->count, &table->profiles[0]);
    if (*vertices_first)
        return reader_line(table->file, sample->rows[end].text.at);
    size_t start = sample->count;
    while (start > top && is_labelled_number(sample, &sample->rows[start - 1]))
        start--;
    const size_t header = start > top && !sample->rows[start - 1].numbers;
    return lists_vertices(table, start, sample->count) &&
                   joins_ids(sample, top, start - header, &table->profiles[0])
               ? reader_line(table->file, sample->rows[start - header].text.at)
               : 0;
}

void table_judge_sections(Table *table)
{
    bool vertices_first = false;
    uint64_t line = find_heading(table, &vertices_first);
    line = line ? line : find_second_list(table, &vertices_first);
    if (!line)
        return;
    table->ends_judged = true;
    table->header.doubtful = false;
    table->file->warning[0] = '\0'; /* Earlier doubts took the rows for one table. */
    if (vertices_first)
        reader_warn(
            table->file,
            "the rows above line %" PRIu64
            " look like a list of vertices, not of edges; if they are, pass --skip-rows %" PRIu64
            " or move them to a file for --vertices; pass --source-column 1 if not",
            line, line - 1);
    else
        reader_warn(table->file,
                    "the rows from line %" PRIu64
                    " on look like a list of vertices, not of edges; move them to a file for "
                    "--vertices if they are, or pass "
                    "--source-column 1 if not",
                    line);
}

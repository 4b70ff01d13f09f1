/* A first row of numbers may be no edge: it may count the others, or number the columns. */
#include "formats/input/table/table.h"

#include <inttypes.h>

enum {
    SOME_EDGES = 10,
    MANY_EDGES = 100, /* So many that no first row counts them by chance. */
};

static size_t count_distinct_ids(const Table *table)
{
    const ColumnProfile *sources = &table->profiles[0], *targets = &table->profiles[1];
    return sources->distinct + targets->distinct - profile_shared(sources, targets);
}

/* Whether `vertices` and `edges` could be the counts of the rows below the first. */
static bool could_count(const Table *table, uint64_t vertices, uint64_t edges)
{
    const ColumnProfile *sources = &table->profiles[0], *targets = &table->profiles[1];
    const size_t distinct = count_distinct_ids(table);
    const double largest = MAX(sources->largest, targets->largest), count = (double)vertices;
    if (edges < 2 || vertices < distinct)
        return false;
    const bool numbered = sources->integers && targets->integers && largest <= count;
    return edges >= MANY_EDGES || vertices == distinct ||
           (numbered && (largest + 1 >= count || edges >= SOME_EDGES));
}

/* Whether it does count the others is known only at the end of the file. */
static bool judge_counts_row(Table *table, Error *error)
{
    InputFile *file = table->file;
    const SampleRow *row = &table->sample.rows[0];
    uint64_t counts[3];
    for (uint32_t i = 0; i < row->filled; i++) {
        if (i == COUNT_OF(counts) || !value_count(sample_field(&table->sample, row, i), &counts[i]))
            return true;
    }
    const uint64_t line = reader_line(file, row->text.at);
    const bool two_lines = row->filled == 1 && row[1].filled == 1 && table->sample.count > 2;
    if (row->filled < file->layout.least_fields)
        return FAIL_IN_HEAD(
            file, row->text.at, error,
            "a field is missing: expected %" PRIu32 " fields, found %" PRIu32
            "; correct the line, or if it counts the vertices or edges, pass --skip-rows %" PRIu64,
            file->layout.least_fields, row->filled,
            two_lines ? reader_line(file, row[1].text.at) : line);
    if (row->filled < 2)
        return true;
    const bool sizes = row->filled == 3 && counts[0] == counts[1];
    const uint64_t edges = counts[sizes ? 2 : 1];
    file->declared.suspect_line = line;
    uint64_t *rows = file->declared.suspect_rows;
    const bool fits = could_count(table, counts[0], edges);
    rows[0] = fits ? edges : UINT64_MAX;
    rows[1] = fits && edges >= SOME_EDGES ? 2 * edges : UINT64_MAX; /* Each in both directions. */
    rows[2] = row->filled == 2 && could_count(table, counts[1], counts[0]) ? counts[0] : UINT64_MAX;
    return true;
}

/*
 * Whether the edge from 0 to 1 is out of place above the other rows. It is in place if ids were
 * given out in order of appearance, or if neighbours tend to have neighbouring ids.
 */
static bool is_unlike_numbers_below(const Table *table)
{
    enum { NEAR = 3, RARE = 20 };
    const TableSample *sample = &table->sample;
    const ColumnProfile *sources = &table->profiles[0], *targets = &table->profiles[1];
    const double least = MIN(sources->least, targets->least);
    uint64_t next[2];
    if (least > NEAR)
        return true;
    if (!value_count(sample_field(sample, &sample->rows[1], 0), &next[0]) ||
        !value_count(sample_field(sample, &sample->rows[1], 1), &next[1]))
        return false;
    if (next[0] == 0 && next[1] == 1)
        return sources->runs > 1;
    if (sources->rows < SOME_EDGES || sample->comment.length)
        return false;
    const size_t rows = sources->rows, ids = count_distinct_ids(table);
    const bool from_one = least > 0 && rows > ids;
    const bool sparse = RARE * (double)rows <= (double)sources->distinct * targets->largest;
    const bool by_chance = (sparse || !sources->rises) && MAX(next[0], next[1]) > NEAR &&
                           RARE * profile_pair(sample, 1, 0, 1).adjacent <= rows;
    return from_one || by_chance;
}

/* pandas calls columns that have no names 0, 1, 2. Such a row is suspect if unlike the others. */
static void judge_numbered_header(const Table *table)
{
    const TableSample *sample = &table->sample;
    for (uint32_t i = 0; i < table->width; i++) {
        uint64_t number;
        if (!value_count(sample_field(sample, sample->rows, i), &number) || number != i)
            return;
    }
    const ColumnProfile *sources = &table->profiles[0], *targets = &table->profiles[1];
    const bool unlike = sources->integers && targets->integers ? is_unlike_numbers_below(table)
                                                               : sources->words && targets->words;
    bool reals = table->width == 3 && sources->rows > 2;
    for (size_t i = 1; reals && i < sample->count; i++)
        reals = span_has(sample_field(sample, &sample->rows[i], 2), '.');
    if (sample->dialect.delimiter != ' ' && sources->rows > 1 && (unlike || reals))
        reader_warn(table->file,
                    "line %" PRIu64
                    " is read as an edge, but looks like pandas' numbers for the columns; "
                    "pass --header if it is, or --no-header if not",
                    reader_line(table->file, sample->rows[0].text.at));
}

bool table_judge_first_row(Table *table, Error *error)
{
    judge_numbered_header(table);
    return judge_counts_row(table, error);
}

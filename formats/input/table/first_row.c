/* A first row of numbers may be no edge: it may count the others, or number the columns. */
#include "formats/input/table/table.h"

#include <inttypes.h>

enum {
    SOME_EDGES = 10,
    MANY_EDGES = 100, /* So many that no first row counts them by chance. */
    CORNER = 10,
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
    if (row->filled < file->layout.least_fields) {
        const SampleRow *last = row;
        while (last->filled == 1 && last + 2 < table->sample.rows + table->sample.count &&
               last[1].filled == 1)
            last++;
        return FAIL_IN_HEAD(file, row->text.at, error,
                            "a field is missing: expected %" PRIu32 " fields, found %" PRIu32
                            "; correct the line, or if it %s %" PRIu64 "%s",
                            file->layout.least_fields, row->filled,
                            last > row + 1 ? "starts a list of vertices, pass --format adjacency, "
                                             "or to leave them out --skip-rows"
                                           : "counts the vertices or edges, pass --skip-rows",
                            reader_line(file, last->text.at),
                            row->filled > 1 ? ", or if the rows list neighbours, --format adjacency"
                                            : "");
    }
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

/* What the rows below the first show of vertices 0 and 1 and of those near them. */
typedef struct {
    uint64_t next[2];    /* The second row. */
    bool repeated;       /* A row is 0,1 again. */
    size_t corner_edges; /* Between ids under CORNER. */
    size_t edges_of_one;
    size_t leaves; /* Small ids that are in one row only. */
} LowIds;

static LowIds survey_low_ids(const TableSample *sample)
{
    LowIds low = {0};
    uint16_t degrees[SAMPLE_ROWS] = {0};
    for (size_t i = 1; i < sample->count; i++) {
        uint64_t ids[2];
        for (uint32_t end = 0; end < COUNT_OF(ids); end++) {
            if (!value_count(sample_field(sample, &sample->rows[i], end), &ids[end]))
                ids[end] = UINT64_MAX;
            if (ids[end] < COUNT_OF(degrees))
                degrees[ids[end]]++;
        }
        if (i == 1)
            memcpy(low.next, ids, sizeof ids);
        low.repeated |= ids[0] == 0 && ids[1] == 1;
        low.corner_edges += MAX(ids[0], ids[1]) < CORNER;
    }
    low.edges_of_one = degrees[1];
    for (size_t id = 0; id < COUNT_OF(degrees); id++)
        low.leaves += degrees[id] == 1;
    return low;
}

/*
 * Whether the edge from 0 to 1 is out of place above the other rows. In a list that is in order, it
 * is in place if the lowest ids are well connected, as the oldest vertices of a grown network are,
 * or if neighbours tend to have neighbouring ids.
 */
static bool is_unlike_numbers_below(const Table *table)
{
    enum { NEAR = 3, RARE = 20, FEW_EDGES = 3 };
    const TableSample *sample = &table->sample;
    const ColumnProfile *sources = &table->profiles[0], *targets = &table->profiles[1];
    const double least = MIN(sources->least, targets->least);
    if (least > NEAR)
        return true;
    const LowIds low = survey_low_ids(sample);
    const PairProfile pairs = profile_pair(sample, 1, 0, 1);
    if (low.next[0] == 0 && low.next[1] == 1)
        return sources->runs > 1;
    const size_t rows = sources->rows, ids = count_distinct_ids(table);
    if (rows < FEW_EDGES || sample->comment.length)
        return false;
    const bool only_repeat = low.repeated && !pairs.repeats;
    const bool only_leaf =
        least > 0 && rows >= ids && low.edges_of_one > 1 && RARE * low.leaves <= ids;
    if (only_repeat || only_leaf)
        return true;
    if (rows < SOME_EDGES || MAX(low.next[0], low.next[1]) <= NEAR)
        return false;
    const bool grouped = sources->runs == sources->distinct || targets->runs == targets->distinct;
    if (!grouped && MIN(low.next[0], low.next[1]) > 1)
        return true;
    const bool sparse = RARE * (double)rows <= (double)sources->distinct * targets->largest;
    return (sparse || !grouped) && 2 * low.corner_edges < CORNER && RARE * pairs.adjacent <= rows &&
           4 * pairs.adjacent <= sources->distinct;
}

/* Whether a 2 in the first row is unlike the rest of the third column. */
static bool is_unlike_third_column(Table *table)
{
    const TableSample *sample = &table->sample;
    ColumnProfile *third = &table->profiles[2];
    profile_column(sample, 1, 2, third);
    bool reals = third->rows > 2;
    for (size_t i = 1; reals && i < sample->count; i++)
        reals = span_has(sample_field(sample, &sample->rows[i], 2), '.');
    const bool sorted = third->rises && third->distinct > 1;
    return reals || third->words ||
           (third->rows >= SOME_EDGES && !sorted && third->least > 2 + third->largest / 5);
}

/* pandas calls columns that have no names 0, 1, 2. Such a row is suspect if unlike the others. */
static void judge_numbered_header(Table *table)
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
    if (sample->dialect.delimiter != ' ' && sources->rows > 1 &&
        (unlike || (table->width > 2 && is_unlike_third_column(table))))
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

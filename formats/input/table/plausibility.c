/*
 * Asks whether a table, as it is about to be read, is plausible as a list of edges. Each doubt
 * names a flag for either answer, so that a run under --strict can always be made to pass.
 */
#include "formats/input/table/table.h"

#include <inttypes.h>

enum {
    MATRIX_CORNER = 24, /* The rows and columns that are looked at. */
    WIDE_ROW = 16,      /* Too many numbers for an edge. */
    MANY_EDGES = 100,   /* So many that no first row counts them by chance. */
};

static bool has_all_rows(const Table *table)
{
    return table->file->head_is_all && table->sample.count < SAMPLE_ROWS;
}

/* Whether the cells from row `top` and column `left` on are a square of numbers that suits a graph.
 */
static bool is_matrix_at(const Table *table, size_t top, uint32_t left)
{
    const TableSample *sample = &table->sample;
    const size_t rows = sample->count - top,
                 size = sample->rows[top].filled - MIN(left, sample->rows[top].filled);
    if (size < 3 || (has_all_rows(table) ? rows != size : rows > size || size < WIDE_ROW))
        return false;
    const uint32_t corner = (uint32_t)MIN(rows, MATRIX_CORNER);
    double cells[MATRIX_CORNER][MATRIX_CORNER];
    for (uint32_t i = 0; i < corner * corner; i++) {
        const Span text = sample_field(sample, &sample->rows[top + i / corner], left + i % corner);
        if (!value_weight(text, PLAIN_NOTATION, &cells[i / corner][i % corner]))
            return false;
    }
    bool binary = true, symmetric = true, no_loops = true;
    uint32_t zeros = 0;
    for (uint32_t i = 0; i < corner * corner; i++) {
        const double cell = cells[i / corner][i % corner];
        binary &= cell == 0 || cell == 1;
        symmetric &= cell == cells[i % corner][i / corner];
        no_loops &= i / corner != i % corner || cell == 0;
        zeros += cell == 0;
    }
    if (size == 3)
        return no_loops && (binary || symmetric);
    return corner > 1 &&
           (binary || no_loops || 2 * zeros > corner * corner || (symmetric && zeros));
}

bool table_check_not_matrix(const Table *table, Error *error)
{
    const TableSample *sample = &table->sample;
    for (uint32_t labels = 0; labels < 4 && labels / 2 < sample->count; labels++) {
        const bool may_be_labels = !sample->rows[0].numbers || (labels > 1 && sample->count > 4);
        if ((!labels || may_be_labels) && is_matrix_at(table, labels / 2, labels % 2))
            return FAIL_IN_HEAD(
                table->file, sample->rows[0].text.at, error,
                "this is an adjacency matrix, not a list of edges; write a row for each "
                "edge, or if it is such a list, pass --source-column 1");
    }
    return true;
}

/* Whether `vertices` and `edges` could be the counts of the rows below the first. */
static bool could_count(const Table *table, uint64_t vertices, uint64_t edges)
{
    const ColumnProfile *sources = &table->profiles[0], *targets = &table->profiles[1];
    const size_t distinct =
        sources->distinct + targets->distinct - profile_shared(sources, targets);
    const double largest = MAX(sources->largest, targets->largest), count = (double)vertices;
    if (edges < 2 || vertices < distinct)
        return false;
    const bool numbered = sources->integers && targets->integers && largest <= count;
    return edges >= MANY_EDGES || vertices == distinct || (numbered && largest + 1 >= count);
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
    file->declared.suspect_rows[0] = could_count(table, counts[0], edges) ? edges : UINT64_MAX;
    file->declared.suspect_rows[1] =
        row->filled == 2 && could_count(table, counts[1], counts[0]) ? counts[0] : UINT64_MAX;
    return true;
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
    const bool far = sources->integers && targets->integers
                         ? MIN(sources->least, targets->least) > 3
                         : sources->words && targets->words;
    const bool repeated = span_is(sample_field(sample, &sample->rows[1], 0), "0") &&
                          span_is(sample_field(sample, &sample->rows[1], 1), "1") &&
                          sources->runs > 1;
    uint64_t next[2];
    const bool jumps = sources->rows >= MANY_EDGES && !sources->rises &&
                       value_count(sample_field(sample, &sample->rows[1], 0), &next[0]) &&
                       value_count(sample_field(sample, &sample->rows[1], 1), &next[1]) &&
                       MIN(next[0], next[1]) > 3;
    bool reals = table->width == 3 && sources->rows > 2;
    for (size_t i = 1; reals && i < sample->count; i++)
        reals = span_has(sample_field(sample, &sample->rows[i], 2), '.');
    if (sample->dialect.delimiter != ' ' && sources->rows > 1 &&
        (far || repeated || jumps || reals))
        reader_warn(table->file,
                    "line %" PRIu64
                    " is read as an edge, but looks like pandas' numbers for the columns; "
                    "pass --header if it is, or --no-header if not",
                    reader_line(table->file, sample->rows[0].text.at));
}

static bool has_open_bracket(Span id)
{
    return span_count(id, '(') + span_count(id, '[') + span_count(id, '{') !=
           span_count(id, ')') + span_count(id, ']') + span_count(id, '}');
}

/* Whether `id` has several items, of which the first is one of the sample's sources. */
static bool is_list_of_ids(const Table *table, Span id)
{
    Span item = id;
    while (item.length && strchr("[({'", item.at[0]))
        item = span_after(item, 1);
    size_t length = 0;
    while (length < item.length && !strchr(",;| '", item.at[length]))
        length++;
    if (!length || length + 1 >= item.length)
        return false;
    item.length = length;
    uint64_t number;
    if (value_id(item, &number) == ID_INTEGER)
        return table->profiles[0].integers &&
               (is_digit(span_end(item)[1]) || is_digit(span_end(item)[2]));
    return span_end(item)[0] != ' ' && profile_has(&table->profiles[0], item);
}

static void judge_ids(Table *table)
{
    const TableSample *sample = &table->sample;
    const Columns columns = table->file->layout.columns;
    size_t open = 0, lists = 0, keyed = 0, rows = sample->count - table->header.first;
    Span broken = {0}, list = {0};
    for (size_t i = table->header.first; i < sample->count; i++) {
        const Span source = sample_field(sample, &sample->rows[i], columns.source);
        const Span target = sample_field(sample, &sample->rows[i], columns.target);
        const bool is_open = has_open_bracket(source) || has_open_bracket(target);
        broken = is_open && !open++ ? (has_open_bracket(source) ? source : target) : broken;
        list = is_list_of_ids(table, target) && !lists++ ? target : list;
        const char *equals = memchr(source.at, '=', source.length);
        keyed += equals && header_name_has(span_between(source.at, equals), ROLE_SOURCE);
    }
    table->header.doubtful &= 4 * lists <= rows;
    if (4 * lists > rows ||
        (2 * open > rows && span_starts(broken, "[") && table->profiles[0].integers))
        reader_warn(
            table->file,
            "'%.*s' is read as one id, but looks like a list; pass --format adjacency%s if it "
            "lists neighbours, or --string-ids if not",
            SHOWN(lists ? list : broken), table->header.present ? " --header" : "");
    else if (2 * open > rows)
        reader_warn(
            table->file,
            "the id '%.*s' has a bracket that is not matched, so rows may be split in the wrong "
            "place; quote the ids, or pass --string-ids if it is right",
            SHOWN(broken));
    else if (2 * keyed > rows)
        reader_warn(table->file,
                    "the ids hold their columns' names, as in src=1, so no target is a "
                    "source; remove the names, or pass --string-ids if that is right");
}

static void judge_sides(const Table *table)
{
    const Columns columns = table->file->layout.columns;
    const Span source = table_column_name(table, columns.source),
               target = table_column_name(table, columns.target);
    const ColumnProfile *a = &table->profiles[0], *b = &table->profiles[1];
    const bool may_meet = profile_shared(a, b) || (a->integers && b->integers &&
                                                   !has_all_rows(table) && a->least <= b->largest);
    if (may_meet && header_names_differ_in_kind(source, target))
        reader_warn(
            table->file,
            "'%.*s' and '%.*s' look like two kinds of vertex, but equal ids are read as one "
            "vertex; pass --bipartite to keep them apart, or --no-bipartite",
            SHOWN(source), SHOWN(target));
}

static void judge_times(const Table *table)
{
    const ColumnProfile *sources = &table->profiles[0], *targets = &table->profiles[1];
    if (sources->dates != targets->dates)
        reader_warn(
            table->file,
            "the %ss look like times; choose the ends with --source-column and --target-column",
            sources->dates ? "source" : "target");
}

bool table_judge(Table *table, Error *error)
{
    InputFile *file = table->file;
    const InputOptions *options = file->options;
    const Columns columns = file->layout.columns;
    if (table->header.first == table->sample.count)
        return true;
    /* A first row of numbers is compared with the rest. */
    const bool suspect = !table->header.present && !options->no_header && table->sample.count > 1 &&
                         table->sample.rows[0].numbers;
    const size_t first = table->header.first + suspect;
    profile_column(&table->sample, first, columns.source, &table->profiles[0]);
    profile_column(&table->sample, first, columns.target, &table->profiles[1]);
    if (suspect)
        judge_numbered_header(table);
    if (suspect && !judge_counts_row(table, error))
        return false;
    if (!options->string_ids && !table->ends_judged && !table->profiles[1].integers)
        judge_ids(table);
    if (!options->bipartite && !options->no_bipartite)
        judge_sides(table);
    if (!options->source_column && !options->target_column && !table->ends_judged)
        judge_times(table);
    return true;
}

/*
 * Asks whether a table, as it is about to be read, is plausible as a list of edges. Each doubt
 * names a flag for either answer, so that a run under --strict can always be made to pass.
 */
#include "formats/input/table/table.h"

#include <inttypes.h>

enum {
    MATRIX_CORNER = 24, /* The rows and columns that are looked at. */
    WIDE_ROW = 16,      /* Too many numbers for an edge. */
};

/* Whether the cells from row `top` and column `left` on are a square of numbers that suits a graph.
 */
static bool is_matrix_at(const Table *table, size_t top, uint32_t left)
{
    const TableSample *sample = &table->sample;
    const size_t rows = sample->count - top,
                 size = sample->rows[top].filled - MIN(left, sample->rows[top].filled);
    if (size < 3 || (table_has_all_rows(table) ? rows != size : rows > size || size < WIDE_ROW))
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
        return no_loops ? binary || symmetric || zeros > 5 : binary && symmetric && zeros;
    return corner > 1 && (binary || no_loops || 2 * zeros > corner * corner ||
                          (symmetric && (zeros || cells[0][0] != cells[0][1])));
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

static bool has_open_bracket(Span id)
{
    return (span_starts(id, "<") && !span_has(id, '>')) ||
           span_count(id, '(') + span_count(id, '[') + span_count(id, '{') !=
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
        (2 * open >= rows && span_starts(broken, "[") && table->profiles[0].integers))
        reader_warn(
            table->file,
            "'%.*s' is read as one id, but looks like a list; pass --format adjacency%s if it "
            "lists neighbours, or --string-ids if not",
            SHOWN(lists ? list : broken), table->header.present ? " --header" : "");
    else if (2 * open >= rows)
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

static bool is_tuple(Span id)
{
    return id.length && fields_closing_bracket(id.at) == span_end(id) - 1 && span_has(id, ',');
}

/* What a whole column of ids is like if it is something else. NULL if nothing is amiss. */
static const char *find_false_ids(const Table *table)
{
    enum { SOME_ROWS = 5 };
    const TableSample *sample = &table->sample;
    const Columns columns = table->file->layout.columns;
    const ColumnProfile *sources = &table->profiles[0], *targets = &table->profiles[1];
    size_t pairs = 0, quoted = 0, unended = 0, rows = sample->count - table->header.first;
    for (size_t i = table->header.first; i < sample->count; i++) {
        const Span source = sample_field(sample, &sample->rows[i], columns.source);
        const Span target = sample_field(sample, &sample->rows[i], columns.target);
        pairs += is_tuple(source) &&
                 (!is_tuple(target) ||
                  is_tuple(sample_field(sample, &sample->rows[i], columns.target + 1)));
        quoted += source.length > 2 && span_starts(source, "'") && span_ends(source, "'");
        unended += span_ends(source, ",") || span_ends(target, ",") || span_ends(target, ";");
    }
    const bool source_reals = sources->numbers && !sources->whole,
               target_reals = targets->numbers && !targets->whole;
    if (pairs == rows)
        return "each source is a pair in brackets, and may be the whole edge; write a row for each "
               "edge, without brackets";
    if (2 * quoted > rows)
        return "the ids keep their single quotes; remove them or make them double";
    if (2 * unended > rows)
        return "the ids end with a separator, which makes them other vertices; remove it";
    if (profile_shared(sources, targets))
        return NULL;
    if (source_reals != target_reals || (source_reals && MIN(sources->least, targets->least) < 1))
        return "the ids are fractions, like weights or coordinates; choose others with "
               "--source-column and --target-column";
    if (sources->counts_rows && targets->words && targets->distinct == targets->rows &&
        rows >= SOME_ROWS)
        return "each row gives a number a name, and no two edges meet; pass a table of vertices "
               "with --vertices";
    return NULL;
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
    if (file->reader == &edges_reader && !options->source_column)
        table_judge_sections(table);
    const size_t first = table->header.first + suspect;
    profile_column(&table->sample, first, columns.source, &table->profiles[0]);
    profile_column(&table->sample, first, columns.target, &table->profiles[1]);
    if (suspect && !table_judge_first_row(table, error))
        return false;
    /* Ids that a binary file stores as such cannot have been split in the wrong place. */
    const bool doubt_ids =
        file->reader->head != HEAD_OF_BYTES && !options->string_ids && !table->ends_judged;
    if (doubt_ids && !table->profiles[1].integers)
        judge_ids(table);
    const char *fault = doubt_ids && !file->warning[0] ? find_false_ids(table) : NULL;
    if (fault)
        reader_warn(file, "%s, or pass --string-ids if these are the ids", fault);
    if (!options->bipartite && !options->no_bipartite)
        table_judge_sides(table);
    if (!options->source_column && !options->target_column && !table->ends_judged)
        judge_times(table);
    return true;
}

/* Each column is chosen by the first that applies: a flag, a usual name, or its position. */
#include "formats/input/table/table.h"

#include "common/hash.h"

#include <inttypes.h>

static bool find_given(const Table *table, const char *given, uint32_t *column, Error *error)
{
    uint64_t number;
    const bool numeric = value_count(span_of(given), &number);
    if (numeric && number >= 1 && number <= table->width) {
        *column = (uint32_t)number - 1;
        return true;
    }
    *column = table->header.present ? header_column(&table->sample, &table->header.row, given)
                                    : NO_COLUMN;
    if (*column != NO_COLUMN) {
        *column += table->shift;
        return true;
    }
    Span rest = span_between(table_first_row(table), span_end(table->file->head)), line = {0};
    span_take_line(&rest, &line);
    return FAIL_IN_HEAD(
        table->file, table_first_row(table), error,
        "there is no column '%s' in '%.*s'; give one of its names, or a number from 1 to %" PRIu32,
        given, (int)MIN(line.length, 200), line.at, table->width);
}

static NameMatch find_name(const Table *table, Role role)
{
    if (!table->header.present)
        return (NameMatch){NO_COLUMN, NO_COLUMN, false};
    NameMatch match = header_match(&table->sample, &table->header.row, role);
    match.column += match.column == NO_COLUMN ? 0 : table->shift;
    match.rival += match.rival == NO_COLUMN ? 0 : table->shift;
    return match;
}

/* Leaves NO_COLUMN if neither the flag nor a name in the header picks one. */
static bool find_column(const Table *table, const char *given, Role role, const char *flag,
                        uint32_t *column, Error *error)
{
    if (given)
        return find_given(table, given, column, error);
    const NameMatch match = find_name(table, role);
    if (match.rival != NO_COLUMN)
        return FAIL_IN_HEAD(table->file, table_first_row(table), error,
                            "columns %" PRIu32 " and %" PRIu32
                            " have names that mean the same; choose with %s",
                            match.column + 1, match.rival + 1, flag);
    *column = match.column;
    return true;
}

static uint32_t first_data_column(const Table *table)
{
    uint32_t column = 0;
    while (table->header.present && column + 2 < table->width &&
           header_name_has(table_column_name(table, column), ROLE_INDEX))
        column++;
    return column;
}

/* Fills in the source or target, or both, by position. */
static bool default_ends(Table *table, Columns *columns, Error *error)
{
    const InputOptions *options = table->file->options;
    const uint32_t first = first_data_column(table);
    const bool given = options->source_column || options->target_column;
    const bool one_known = columns->source != columns->target;
    uint32_t next = first;
    uint32_t *const ends[] = {&columns->source, &columns->target};
    for (size_t i = 0; i < COUNT_OF(ends); i++) {
        while (next == columns->source || next == columns->target || next == columns->weight)
            next++;
        *ends[i] = *ends[i] == NO_COLUMN ? next : *ends[i];
    }
    const bool no_choice = table->width - first <= 2U + (columns->weight != NO_COLUMN);
    if (!table->header.present || (no_choice && (given || !one_known)))
        return true;
    const bool in_front = MAX(columns->source, columns->target) == first + 1 &&
                          (no_choice || columns->source == first);
    if (!in_front || (!given && !no_choice &&
                      span_among(table_column_name(table, first), "id key edge edge_id row")))
        return FAIL_IN_HEAD(table->file, table_first_row(table), error,
                            "the header does not say which columns hold the edges' ends; pass "
                            "--source-column and --target-column");
    /* A user who has said whether these two are sides has accepted them as the ends. */
    const Span source = table_column_name(table, columns->source),
               target = table_column_name(table, columns->target);
    const bool accepted = (options->bipartite || options->no_bipartite) &&
                          header_names_differ_in_kind(source, target);
    if (!given && table->width - first > 2 && !table->ends_judged && !accepted &&
        !header_name_is_position(source))
        reader_warn(table->file,
                    "'%.*s' and '%.*s' are taken as source and target; pass "
                    "--source-column and --target-column if they are not",
                    SHOWN(source), SHOWN(target));
    return true;
}

static Span first_cell(const Table *table, uint32_t column)
{
    const TableSample *sample = &table->sample;
    return table->header.first < sample->count
               ? sample_field(sample, &sample->rows[table->header.first], column)
               : span_of("");
}

/* NetworkX writes each edge's attributes as a dictionary, in the third column. */
static bool has_dictionaries(const Table *table)
{
    return table->sample.dialect.delimiter == ' ' && span_starts(first_cell(table, 2), "{");
}

static bool find_weight_in_dictionaries(Table *table, Columns *columns, Error *error)
{
    static const char *const usual[] = {"weight", "cost", "distance", "length"};
    const TableSample *sample = &table->sample;
    const char *given = table->file->options->weight_column;
    given = given && strcmp(given, "3") != 0 ? given : NULL;
    for (size_t k = 0; k < (given ? 1 : COUNT_OF(usual)); k++) {
        const char *key = given ? given : usual[k];
        size_t found = 0;
        for (size_t i = table->header.first; i < sample->count; i++)
            found += value_in_dictionary(sample_field(sample, &sample->rows[i], 2), key).length > 0;
        if (!found)
            continue;
        if (given || 2 * found >= sample->count - table->header.first) {
            columns->weight = 2;
            table->weight_key = key;
        } else {
            reader_warn(table->file,
                        "only some edges have a '%s', so it is ignored; give every edge one, or "
                        "pass --no-weights",
                        key);
        }
        return true;
    }
    return !table->file->options->weight_column ||
           FAIL_IN_HEAD(table->file, first_cell(table, 2).at, error,
                        "there is no '%s' in %.*s; give one of its keys", given ? given : usual[0],
                        SHOWN(first_cell(table, 2)));
}

/* The third column is the weight if it holds numbers, and is not named as something else. */
static void default_weight(Table *table, Columns *columns)
{
    const uint32_t first = first_data_column(table), third = first + 2;
    const Span name = table_column_name(table, third);
    if (third >= table->width || MAX(columns->source, columns->target) != first + 1 ||
        header_name_has(name, ROLE_NOT_WEIGHT))
        return;
    size_t filled;
    const size_t numbers = sample_numbers(&table->sample, table->header.first, third, &filled);
    if (!numbers || 2 * numbers < filled)
        return;
    ColumnProfile *profile = &table->profiles[2];
    profile_column(&table->sample, table->header.first, third, profile);
    if (profile->times && header_name_is_time(name))
        return;
    if (!table->ends_judged)
        table_judge_weights(table, third, profile);
    columns->weight = third;
}

/* An id and then a label or a name, and no source or target. */
static bool is_vertex_table(const Table *table)
{
    const TableSample *sample = &table->sample;
    const SampleRow *row = table->header.present ? &table->header.row : sample->rows;
    const NameMatch id = header_match(sample, row, ROLE_ID);
    const Span second = id.column <= 1 ? sample_field(sample, row, id.column + 1) : span_of("");
    return second.length && !id.weak && sample->dialect.delimiter != ' ' &&
           !table->file->options->no_header &&
           (header_match(sample, row, ROLE_LABEL).column != NO_COLUMN ||
            span_among(second, "name title"));
}

static uint64_t hash_end_names(const Table *table, const Columns *columns)
{
    const Span names[] = {table_column_name(table, columns->source),
                          table_column_name(table, columns->target)};
    uint64_t hash = 0;
    for (size_t k = 0; k < COUNT_OF(names); k++) {
        for (size_t i = 0; i < names[k].length; i++)
            hash = hash_with(hash, (uint8_t)names[k].at[i] | ' ');
    }
    return hash;
}

/* Neither a flag nor a name picks either end. */
static bool guess_ends(Table *table, Columns *columns, Error *error)
{
    InputFile *file = table->file;
    if (!table_check_not_matrix(table, error))
        return false;
    const bool vertices = is_vertex_table(table);
    if (vertices && table->header.present && table->width - first_data_column(table) > 2)
        return FAIL_IN_HEAD(file, table_first_row(table), error,
                            "this is a table of vertices; pass it with --vertices, or if it lists "
                            "edges, pass --source-column and --target-column");
    if (vertices) {
        file->table_kind = TABLE_OF_VERTICES;
        reader_warn(
            file, "its rows are read as edges, but its header is that of a table of vertices; pass "
                  "it with --vertices if it is, or --source-column 1 if not");
    }
    table_judge_ends(table, first_data_column(table));
    if (columns->source == NO_COLUMN && !default_ends(table, columns, error))
        return false;
    file->end_names = hash_end_names(table, columns);
    return true;
}

/* A column that a folder is partitioned by, as in "weight=2/", is not in the files. May be empty.
 */
static Span find_partition_key(const char *path, Role role)
{
    for (const char *slash; (slash = strchr(path, '/')); path = slash + 1) {
        const char *equals = memchr(path, '=', (size_t)(slash - path));
        if (equals && header_name_has(span_between(path, equals), role))
            return span_between(path, equals);
    }
    return span_of("");
}

static bool check_partition_keys(const Table *table, const Columns *columns, Error *error)
{
    InputFile *file = table->file;
    const Span source = find_partition_key(file->path, ROLE_SOURCE),
               end = source.length ? source : find_partition_key(file->path, ROLE_TARGET),
               weight = find_partition_key(file->path, ROLE_WEIGHT);
    const uint32_t own = source.length ? columns->source : columns->target,
                   other = source.length ? columns->target : columns->source;
    if (end.length && own == NO_COLUMN && other != NO_COLUMN)
        return FAIL(error,
                    "%s: '%.*s' is in the folder's name and not in the file; write the table "
                    "without partitioning by it, or pass --source-column and --target-column",
                    file->name, SHOWN(end));
    if (weight.length && columns->weight == NO_COLUMN && !file->options->no_weights)
        reader_warn(file,
                    "'%.*s' is in the folder's name, and so is not read; write the table without "
                    "partitioning by it, or pass --no-weights",
                    SHOWN(weight));
    return true;
}

bool table_choose_edge_columns(Table *table, Error *error)
{
    const InputOptions *options = table->file->options;
    Columns *columns = &table->file->layout.columns;
    const bool dictionaries = has_dictionaries(table);
    if (!find_column(table, options->source_column, ROLE_SOURCE, "--source-column",
                     &columns->source, error) ||
        !find_column(table, options->target_column, ROLE_TARGET, "--target-column",
                     &columns->target, error) ||
        (!options->no_weights &&
         !(dictionaries ? find_weight_in_dictionaries(table, columns, error)
                        : find_column(table, options->weight_column, ROLE_WEIGHT, "--weight-column",
                                      &columns->weight, error))) ||
        !check_partition_keys(table, columns, error))
        return false;
    if (columns->source != NO_COLUMN && columns->target != NO_COLUMN && !options->source_column)
        table->file->table_kind = TABLE_OF_EDGES;
    /* A flag outranks a name: --source-column target reverses the edges. */
    if (columns->source == columns->target && !options->source_column != !options->target_column)
        *(options->source_column ? &columns->target : &columns->source) = NO_COLUMN;
    if (!options->weight_column &&
        (columns->weight == columns->source || columns->weight == columns->target))
        columns->weight = NO_COLUMN;
    const uint32_t unknown =
        (uint32_t)(columns->source == NO_COLUMN) + (columns->target == NO_COLUMN);
    if (unknown && !(unknown == 2 ? guess_ends : default_ends)(table, columns, error))
        return false;
    if (columns->source == columns->target || columns->weight == columns->source ||
        columns->weight == columns->target)
        return FAIL_USAGE(error, "%s: the source, target and weight must be different columns",
                          table->file->name);
    if (columns->weight == NO_COLUMN && !options->no_weights && !dictionaries)
        default_weight(table, columns);
    table->file->weighted = columns->weight != NO_COLUMN;
    return true;
}

void table_choose_vertex_columns(Table *table)
{
    Columns *columns = &table->file->layout.columns;
    const uint32_t first = first_data_column(table);
    const NameMatch id = find_name(table, ROLE_ID);
    columns->target = find_name(table, ROLE_LABEL).column;
    /* In "user,name" the name is the label; after an index, as in ",name", it is the id. */
    const bool describes = id.weak && id.column == 1 && table->width == 2 &&
                           columns->target == NO_COLUMN && table_column_name(table, 0).length;
    columns->source = id.column != NO_COLUMN && !describes
                          ? id.column
                          : first + (columns->target == first && table->width > 1);
    if (columns->target == columns->source)
        columns->target = NO_COLUMN;
    else if (columns->target == NO_COLUMN &&
             (!table->header.present || table->width == columns->source + 2))
        columns->target = columns->source + 1;
    if (!table->header.present && table->width > 2)
        reader_warn(table->file,
                    "column 2 of %" PRIu32 " is taken as the label; quote labels that hold "
                    "the delimiter, or add a header with 'id' and 'label'",
                    table->width);
}

/* Each column is chosen by the first that applies: a flag, a usual name, or its position. */
#include "formats/input/table/table.h"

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
    if (!given && table->width - first > 2)
        reader_warn(table->file,
                    "'%.*s' and '%.*s' are taken as source and target; pass "
                    "--source-column and --target-column if they are not",
                    SHOWN(table_column_name(table, columns->source)),
                    SHOWN(table_column_name(table, columns->target)));
    return true;
}

/* The third column is the weight if it holds numbers, and is not named as something else. */
static void default_weight(Table *table, Columns *columns)
{
    const uint32_t first = first_data_column(table), third = first + 2;
    if (third >= table->width || MAX(columns->source, columns->target) != first + 1 ||
        header_name_has(table_column_name(table, third), ROLE_NOT_WEIGHT))
        return;
    size_t filled;
    const size_t numbers = sample_numbers(&table->sample, table->header.first, third, &filled);
    if (!numbers || 2 * numbers < filled)
        return;
    columns->weight = third;
}

bool table_choose_edge_columns(Table *table, Error *error)
{
    const InputOptions *options = table->file->options;
    Columns *columns = &table->file->layout.columns;
    if (!find_column(table, options->source_column, ROLE_SOURCE, "--source-column",
                     &columns->source, error) ||
        !find_column(table, options->target_column, ROLE_TARGET, "--target-column",
                     &columns->target, error) ||
        (!options->no_weights && !find_column(table, options->weight_column, ROLE_WEIGHT,
                                              "--weight-column", &columns->weight, error)))
        return false;
    /* A flag outranks a name: --source-column target reverses the edges. */
    if (columns->source == columns->target && !options->source_column != !options->target_column)
        *(options->source_column ? &columns->target : &columns->source) = NO_COLUMN;
    if (!options->weight_column &&
        (columns->weight == columns->source || columns->weight == columns->target))
        columns->weight = NO_COLUMN;
    if ((columns->source == NO_COLUMN || columns->target == NO_COLUMN) &&
        !default_ends(table, columns, error))
        return false;
    if (columns->source == columns->target || columns->weight == columns->source ||
        columns->weight == columns->target)
        return FAIL_USAGE(error, "%s: the source, target and weight must be different columns",
                          table->file->name);
    if (columns->weight == NO_COLUMN && !options->no_weights)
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

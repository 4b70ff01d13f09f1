/* Works out a table's RowLayout from its head and the options, or says which flag would settle it.
 */
#pragma once

#include "formats/input/table/header.h"
#include "formats/input/table/profile.h"

bool table_prepare_edges(InputFile *file, Error *error) MUST_CHECK;
bool table_prepare_vertices(InputFile *file, Error *error) MUST_CHECK;

/* Only chooses the columns, from a padded header and some rows, with tabs between fields. */
bool table_choose_by_example(InputFile *file, Span example, Error *error) MUST_CHECK;

/* The rest is for the steps of those three, which fill in the file's layout. */
typedef struct {
    InputFile *file;
    TableSample sample;
    TableHeader header;
    uint32_t width; /* Fields in a row of data. */
    uint32_t shift; /* 1 if rows start with a name for which the header has no field, as R's do. */
    const char *weight_key;    /* If weights are in dictionaries. */
    bool ends_judged;          /* table_judge_ends has chosen the ends, or has doubted them. */
    ColumnProfile profiles[4]; /* Room for the steps that judge the values. */
} Table;

/* If rows are `bracketed`, this blanks the brackets in the head. */
bool table_choose_dialect(InputFile *file, Dialect *dialect, bool *bracketed,
                          Error *error) MUST_CHECK;
bool table_choose_edge_columns(Table *table, Error *error) MUST_CHECK;
void table_choose_vertex_columns(Table *table);
bool table_choose_notation(Table *table, Error *error) MUST_CHECK;

/* Moves the ends from columns `first` and `first` + 1, or doubts them, if the values say so. */
void table_judge_ends(Table *table, uint32_t first);

/* Doubts a column that is the weight only by its position. */
void table_judge_weights(Table *table, uint32_t column, const ColumnProfile *weights);

/* Doubts that sources and targets are one kind of vertex, given the profiles of both. */
void table_judge_sides(Table *table);

/* Doubts rows of which some list vertices. */
void table_judge_sections(Table *table);
bool table_check_not_matrix(const Table *table, Error *error) MUST_CHECK;

/* For a first row of numbers, given the profiles of the ends in the other rows. */
bool table_judge_first_row(Table *table, Error *error) MUST_CHECK;

/* The last step: doubts about the first row and about the ids. */
bool table_judge(Table *table, Error *error) MUST_CHECK;

static inline bool table_has_all_rows(const Table *table)
{
    return table->file->head_is_all && table->sample.count < SAMPLE_ROWS;
}

/* The header if there is one, else the first row of data. */
static inline const char *table_first_row(const Table *table)
{
    return table->header.present ? table->header.row.text.at : table->sample.rows[0].text.at;
}

/* Empty if it has none. */
static inline Span table_column_name(const Table *table, uint32_t column)
{
    if (!table->header.present || column < table->shift)
        return span_of("");
    return sample_field(&table->sample, &table->header.row, column - table->shift);
}

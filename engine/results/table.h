/* A run's rows as one array per column, for the library's callers. */
#pragma once

#include "common/json.h"
#include "engine/results/select.h"

typedef enum { ARRAY_U32, ARRAY_U64, ARRAY_I64, ARRAY_F64, ARRAY_TEXT, ARRAY_TYPES } ArrayType;

typedef struct {
    const char *name;
    ArrayType type;
    void *values;     /* Where one is missing: 0, or "". */
    uint8_t *missing; /* NULL if none is. */
} TableColumn;

/* Starts zeroed. Freeing the arena frees all of it. */
typedef struct {
    size_t row_count;
    uint32_t column_count;
    TableColumn columns[1 + GE_MAX_COLUMNS];
    Arena arena;
} Table;

/* The name and type of each field of a run's rows, as docs/daemon.md has them. May be NULL. */
json_t *table_describe(const GeGraph *graph, const RunResult *result, bool counts) MUST_CHECK;

/* Makes the columns that table_describe describes, zeroed. */
bool table_open(Table *table, const json_t *columns, size_t rows, Error *error) MUST_CHECK;

/* Marks a value as missing. For one thread; a failure shows in the arena. */
void table_omit(Table *table, TableColumn *column, size_t row);

/* Collective. Fills the table with this rank's rows, straight from the subgraphs. */
bool table_gather(Table *table, const json_t *columns, VertexIndex *index, const RunResult *result,
                  const RowList *list, Error *error) MUST_CHECK;

/* For a row of every vertex: whether table_scatter, which needs no index, can fill the table. */
bool table_can_scatter(const Engine *engine, const RunResult *result);
bool table_scatter(Table *table, const json_t *columns, const Engine *engine,
                   const RunResult *result, Error *error) MUST_CHECK;

/* Fills it from ROWS_QUOTED text, as a daemon or several ranks give it. Changes the text. */
bool table_parse(Table *table, const json_t *columns, Buffer *text, Error *error) MUST_CHECK;

/* A table's columns, and how it is read back from text. */
#include "engine/results/table.h"

#include "engine/job/document.h"

#include <stdlib.h>

static const struct {
    const char *name;
    size_t size;
} array_types[ARRAY_TYPES] = {
    [ARRAY_U32] = {"uint32", sizeof(uint32_t)}, [ARRAY_U64] = {"uint64", sizeof(uint64_t)},
    [ARRAY_I64] = {"int64", sizeof(int64_t)},   [ARRAY_F64] = {"double", sizeof(double)},
    [ARRAY_TEXT] = {"text", sizeof(char *)},
};

static ArrayType array_type(const GeGraph *graph, GeColumnType type)
{
    static const ArrayType plain[] = {[GE_COLUMN_U32] = ARRAY_U32,  [GE_COLUMN_U64] = ARRAY_U64,
                                      [GE_COLUMN_I64] = ARRAY_I64,  [GE_COLUMN_F64] = ARRAY_F64,
                                      [GE_COLUMN_HOPS] = ARRAY_F64, [GE_COLUMN_TEXT] = ARRAY_TEXT};
    if (type != GE_COLUMN_ID)
        return plain[type];
    if (graph->named)
        return ARRAY_TEXT;
    return graph->max_id > INT64_MAX ? ARRAY_U64 : ARRAY_I64;
}

static void describe_column(json_t **columns, const char *name, ArrayType type)
{
    document_append(columns, json_pack("{so ss}", "name", json_from_bytes(name), "type",
                                       array_types[type].name));
}

json_t *table_describe(const GeGraph *graph, const RunResult *result, bool counts)
{
    json_t *columns = json_array();
    if (result->column_count == 0) {
        describe_column(&columns, "name", ARRAY_TEXT);
        describe_column(&columns, "value", ARRAY_F64);
        return columns;
    }
    if (counts) {
        describe_column(&columns, "value", array_type(graph, result->columns[0].type));
        describe_column(&columns, "vertices", ARRAY_I64);
        return columns;
    }
    describe_column(&columns, "id", array_type(graph, GE_COLUMN_ID));
    for (uint32_t c = 0; c < result->column_count; c++)
        describe_column(&columns, result->columns[c].name,
                        array_type(graph, result->columns[c].type));
    return columns;
}

bool table_open(Table *table, const json_t *columns, size_t rows, Error *error)
{
    const size_t count = json_array_size(columns);
    if (count == 0 || count > COUNT_OF(table->columns))
        return FAIL(error, "the daemon did not describe its columns");
    table->row_count = rows;
    table->column_count = (uint32_t)count;
    for (size_t c = 0; c < count; c++) {
        const json_t *column = json_array_get(columns, c);
        ArrayType type = 0;
        while (type < ARRAY_TYPES &&
               strcmp(array_types[type].name, document_string(column, "type")) != 0)
            type++;
        if (type == ARRAY_TYPES)
            return FAIL(error, "the daemon gave a type of column that this release does not know");
        table->columns[c] =
            (TableColumn){arena_copy_text(&table->arena, document_string(column, "name")), type,
                          arena_alloc(&table->arena, rows, array_types[type].size), NULL};
    }
    return !table->arena.failed || FAIL_MEMORY(error);
}

void table_omit(Table *table, TableColumn *column, size_t row)
{
    if (!column->missing)
        column->missing = ARENA_NEW(&table->arena, uint8_t, table->row_count);
    if (column->missing)
        column->missing[row] = 1;
    if (column->type == ARRAY_TEXT)
        ((const char **)column->values)[row] = "";
    else
        memset((char *)column->values + row * array_types[column->type].size, 0,
               array_types[column->type].size);
}

/* Line ends inside quotes are part of a string. */
static size_t count_rows(const char *text, size_t bytes)
{
    size_t rows = 0;
    bool quoted = false;
    for (size_t i = 0; i < bytes; i++) {
        quoted ^= text[i] == '"';
        rows += !quoted && text[i] == '\n';
    }
    return rows;
}

/* Unquotes in place, and sets `*next` after the closing quote. NULL if there is none. */
static const char *parse_string(char **next, const char *end, Arena *arena)
{
    char *const start = *next;
    if (*start != '"')
        return NULL;
    char *out = start;
    for (char *in = start + 1; in < end; in++) {
        if (*in == '"' && *++in != '"') {
            *out = '\0';
            *next = in;
            return arena_copy_text(arena, start);
        }
        *out++ = *in;
    }
    return NULL;
}

/* Returns the end of the field, or `start` if it cannot be read. */
static char *parse_value(Table *table, const TableColumn *column, size_t row, char *start,
                         const char *end)
{
    char *next = start;
    switch (column->type) {
    case ARRAY_U32:
        ((uint32_t *)column->values)[row] = (uint32_t)strtoul(start, &next, 10);
        break;
    case ARRAY_F64:
        ((double *)column->values)[row] = strtod(start, &next);
        break;
    case ARRAY_TEXT:
        ((const char **)column->values)[row] = parse_string(&next, end, &table->arena);
        break;
    default: /* A minus sign wraps, which gives a signed integer's bits. */
        ((uint64_t *)column->values)[row] = strtoull(start, &next, 10);
    }
    return next;
}

bool table_parse(Table *table, const json_t *columns, Buffer *text, Error *error)
{
    buffer_append(text, "", 1);
    if (text->failed)
        return FAIL_MEMORY(error);
    char *next = text->data;
    const char *end = text->data + text->size - 1;
    if (!table_open(table, columns, count_rows(text->data, text->size), error))
        return false;
    for (size_t row = 0; row < table->row_count; row++) {
        for (uint32_t c = 0; c < table->column_count; c++) {
            const char separator = c + 1 < table->column_count ? '\t' : '\n';
            if (*next == separator)
                table_omit(table, &table->columns[c], row);
            else
                next = parse_value(table, &table->columns[c], row, next, end);
            if (*next++ != separator)
                return FAIL(error, "row %zu of the result cannot be read", row + 1);
        }
    }
    return !table->arena.failed || FAIL_MEMORY(error);
}

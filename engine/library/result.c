/* A result is a Table; these are the ways that gengine_run.h reads one. */
#include "engine/library/library.h"

size_t gengine_result_rows(const GengineResult *result)
{
    return result->table.row_count;
}

size_t gengine_result_columns(const GengineResult *result)
{
    return result->table.column_count;
}

const char *gengine_result_name(const GengineResult *result, size_t column)
{
    return result->table.columns[column].name;
}

GengineType gengine_result_type(const GengineResult *result, size_t column)
{
    static const GengineType types[] = {[ARRAY_U32] = GENGINE_UINT32,
                                        [ARRAY_U64] = GENGINE_UINT64,
                                        [ARRAY_I64] = GENGINE_INT64,
                                        [ARRAY_F64] = GENGINE_DOUBLE,
                                        [ARRAY_TEXT] = GENGINE_TEXT};
    return types[result->table.columns[column].type];
}

void *gengine_result_values(GengineResult *result, size_t column)
{
    return result->table.columns[column].values;
}

uint8_t *gengine_result_missing(GengineResult *result, size_t column)
{
    return result->table.columns[column].missing;
}

void gengine_result_free(GengineResult *result)
{
    if (result)
        arena_free(&result->table.arena);
    memory_free(result);
}

/*
 * Where the ids have no gaps, a vertex's row is its id less the first. Each value can then be
 * written straight to its place, and the masters need not be sorted.
 */
#include "common/parallel.h"
#include "common/ranks.h"
#include "engine/results/table.h"

#include <math.h>

enum { ROWS_PER_RANGE = 1 << 15, LOOK_AHEAD = 32 };

typedef struct {
    const Engine *engine;
    const RunResult *result;
    Table *table;
    VertexKey first_key;
    PartId subgraph;
    uint32_t column; /* Of the result. */
} Scatter;

static bool omits_anything(const Rows *rows, uint32_t columns)
{
    bool any = rows->omitted_rows != NULL;
    for (uint32_t c = 0; c < columns; c++)
        any |= rows->omitted_values[c] != NULL;
    return any;
}

bool table_can_scatter(const Engine *engine, const RunResult *result)
{
    if (ranks_count() > 1 || engine->graph.named || result->only_listed)
        return false;
    for (uint32_t c = 0; c < result->column_count; c++) {
        if (result->columns[c].type == GE_COLUMN_TEXT)
            return false;
    }
    for (PartId s = 0; s < engine->subgraph_count; s++) {
        if (omits_anything(&result->rows[s], result->column_count))
            return false;
    }
    const KeyBounds keys = index_key_bounds(engine);
    return keys.min <= keys.max && keys.max - keys.min == engine->graph.vertex_count - 1;
}

static void count_ids(void *argument, size_t first, size_t end)
{
    const Scatter scatter = *(const Scatter *)argument;
    VertexKey *ids = scatter.table->columns[0].values;
    for (size_t row = first; row < end; row++)
        ids[row] = scatter.first_key + row;
}

ALWAYS_INLINE void scatter_as(Scatter scatter, size_t first, size_t end, GeColumnType type)
{
    const size_t size = type == GE_COLUMN_U32 ? sizeof(uint32_t) : sizeof(uint64_t);
    const VertexKey *keys = scatter.engine->subgraphs[scatter.subgraph].part.keys;
    const void *values = scatter.result->rows[scatter.subgraph].values[scatter.column];
    char *out = scatter.table->columns[1 + scatter.column].values;
    for (size_t v = first; v < end; v++) {
        if (v + LOOK_AHEAD < end)
            __builtin_prefetch(out + (keys[v + LOOK_AHEAD] - scatter.first_key) * size, 1);
        void *cell = out + (keys[v] - scatter.first_key) * size;
        if (type == GE_COLUMN_HOPS) {
            const uint32_t hops = ((const uint32_t *)values)[v];
            *(double *)cell = hops == GE_NONE ? (double)INFINITY : hops;
        } else {
            memcpy(cell, (const char *)values + v * size, size);
        }
    }
}

static void scatter_values(void *argument, size_t first, size_t end)
{
    const Scatter *scatter = argument;
    const GeColumnType type = scatter->result->columns[scatter->column].type;
    if (type == GE_COLUMN_HOPS)
        scatter_as(*scatter, first, end, GE_COLUMN_HOPS);
    else if (type == GE_COLUMN_U32)
        scatter_as(*scatter, first, end, GE_COLUMN_U32);
    else
        scatter_as(*scatter, first, end, GE_COLUMN_U64);
}

static void scatter_subgraphs(void *argument, size_t first, size_t end)
{
    Scatter scatter = *(const Scatter *)argument;
    for (scatter.subgraph = (PartId)first; scatter.subgraph < end; scatter.subgraph++)
        parallel_for(scatter.engine->subgraphs[scatter.subgraph].part.master_count, ROWS_PER_RANGE,
                     scatter_values, &scatter);
}

bool table_scatter(Table *table, const json_t *columns, const Engine *engine,
                   const RunResult *result, Error *error)
{
    if (!table_open(table, columns, engine->graph.vertex_count, error))
        return false;
    Scatter scatter = {engine, result, table, .first_key = index_key_bounds(engine).min};
    parallel_for(table->row_count, HUGE_PAGE / sizeof(VertexKey), count_ids, &scatter);
    for (; scatter.column < result->column_count; scatter.column++)
        parallel_run((Loop){engine->subgraph_count, 1, .nests = true}, scatter_subgraphs, &scatter);
    return true;
}

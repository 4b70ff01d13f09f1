/* Values lie in subgraphs, in the order of their masters; a table has them in the rows' order. */
#include "common/parallel.h"
#include "common/ranks.h"
#include "engine/results/lookup.h"
#include "engine/results/table.h"

#include <math.h>

enum { ROWS_PER_RANGE = 1 << 15 };

typedef struct {
    const RunResult *result;
    const RowList *list;
    uint32_t column; /* Of the result. */
    void *out;
} Gather;

static void copy_keys(void *argument, size_t first, size_t end)
{
    const Gather *gather = argument;
    memcpy((VertexKey *)gather->out + first, gather->list->keys + first,
           (end - first) * sizeof(VertexKey));
}

ALWAYS_INLINE void gather_as(const Gather *gather, size_t first, size_t end, GeColumnType type)
{
    const Rows *rows = gather->result->rows;
    const MasterRef *masters = gather->list->masters;
    const uint32_t column = gather->column;
    void *out = gather->out;
    for (size_t i = first; i < end; i++) {
        const void *values = rows[master_subgraph(masters[i])].values[column];
        const LocalVertex v = master_vertex(masters[i]);
        if (type == GE_COLUMN_HOPS) {
            const uint32_t hops = ((const uint32_t *)values)[v];
            ((double *)out)[i] = hops == GE_NONE ? (double)INFINITY : hops;
        } else {
            const size_t size = type == GE_COLUMN_U32 ? sizeof(uint32_t) : sizeof(uint64_t);
            memcpy((char *)out + i * size, (const char *)values + v * size, size);
        }
    }
}

static void gather_numbers(void *argument, size_t first, size_t end)
{
    const Gather *gather = argument;
    const GeColumnType type = gather->result->columns[gather->column].type;
    if (type == GE_COLUMN_HOPS)
        gather_as(gather, first, end, GE_COLUMN_HOPS);
    else if (type == GE_COLUMN_U32)
        gather_as(gather, first, end, GE_COLUMN_U32);
    else
        gather_as(gather, first, end, GE_COLUMN_U64);
}

static bool lacks_value(const Gather *gather, size_t row)
{
    const MasterRef master = gather->list->masters[row];
    return row_lacks_value(&gather->result->rows[master_subgraph(master)], gather->column,
                           master_vertex(master));
}

static void gather_texts(const Gather *gather, Arena *arena)
{
    for (size_t i = 0; i < gather->list->count; i++) {
        const MasterRef master = gather->list->masters[i];
        const GeBytes *texts = gather->result->rows[master_subgraph(master)].values[gather->column];
        const GeBytes text = lacks_value(gather, i) ? (GeBytes){0} : texts[master_vertex(master)];
        char *copy = ARENA_NEW(arena, char, (size_t)text.size + 1);
        if (copy && text.size)
            memcpy(copy, text.data, text.size);
        ((const char **)gather->out)[i] = copy;
    }
}

/* Collective. For a column of vertices, whose string ids may be on any rank. */
static bool gather_names(Gather gather, VertexIndex *index, Arena *arena, Error *error)
{
    const size_t count = gather.list->count;
    const char **names = gather.out;
    Arena scratch = {0};
    VertexKey *keys = gather.out = ARENA_NEW(&scratch, VertexKey, count);
    Buffer *buffers = ARENA_NEW(&scratch, Buffer, 2 * (size_t)ranks_count());
    bool ok = !scratch.failed || FAIL_MEMORY(error);
    if (ok)
        parallel_for(count, ROWS_PER_RANGE, gather_numbers, &gather);
    for (size_t i = 0; ok && i < count; i++)
        keys[i] = lacks_value(&gather, i) ? NO_KEY : keys[i];
    ok = ok && lookup_names(index, keys, count, names, buffers, buffers + ranks_count(), error);
    for (size_t i = 0; ok && i < count; i++)
        names[i] = keys[i] == NO_KEY ? "" : arena_copy_text(arena, names[i]);
    for (size_t i = 0; buffers && i < 2 * (size_t)ranks_count(); i++)
        buffer_free(&buffers[i]);
    arena_free(&scratch);
    return ok;
}

static bool fill_column(Table *table, Gather gather, VertexIndex *index, Error *error)
{
    const Engine *engine = index->engine;
    const GeColumnType type = gather.result->columns[gather.column].type;
    TableColumn *column = &table->columns[1 + gather.column];
    gather.out = column->values;
    if (type == GE_COLUMN_TEXT)
        gather_texts(&gather, &table->arena);
    else if (column->type != ARRAY_TEXT)
        parallel_for(table->row_count, ROWS_PER_RANGE, gather_numbers, &gather);
    else if (!gather_names(gather, index, &table->arena, error))
        return false;
    bool any_omitted = false;
    for (PartId s = 0; s < engine->subgraph_count; s++)
        any_omitted |= gather.result->rows[s].omitted_values[gather.column] != NULL;
    for (size_t i = 0; any_omitted && i < table->row_count; i++) {
        if (lacks_value(&gather, i))
            table_omit(table, column, i);
    }
    return true;
}

static bool fill(Table *table, VertexIndex *index, const RunResult *result, const RowList *list,
                 Error *error)
{
    Gather gather = {result, list, .out = table->columns[0].values};
    if (index->engine->graph.named) {
        for (size_t i = 0; i < list->count; i++)
            ((const char **)gather.out)[i] =
                arena_copy_text(&table->arena, master_name(index->engine, list->masters[i]));
    } else {
        parallel_for(list->count, ROWS_PER_RANGE, copy_keys, &gather);
    }
    for (; gather.column < result->column_count; gather.column++) {
        if (!fill_column(table, gather, index, error))
            return false;
    }
    return !table->arena.failed || FAIL_MEMORY(error);
}

static RowList without_omitted(const Engine *engine, const RunResult *result, const RowList *list,
                               Arena *arena)
{
    bool any_omitted = false;
    for (PartId s = 0; s < engine->subgraph_count; s++)
        any_omitted |= result->rows[s].omitted_rows != NULL;
    if (!any_omitted)
        return *list;
    VertexKey *keys = ARENA_NEW(arena, VertexKey, list->count);
    MasterRef *masters = ARENA_NEW(arena, MasterRef, list->count);
    size_t count = 0;
    for (size_t i = 0; keys && masters && i < list->count; i++) {
        const MasterRef master = list->masters[i];
        keys[count] = list->keys[i];
        masters[count] = master;
        count += !row_is_omitted(&result->rows[master_subgraph(master)], master_vertex(master));
    }
    return (RowList){.keys = keys, .masters = masters, .count = count};
}

bool table_gather(Table *table, const json_t *columns, VertexIndex *index, const RunResult *result,
                  const RowList *list, Error *error)
{
    Arena arena = {0};
    const RowList shown = without_omitted(index->engine, result, list, &arena);
    const bool ok = (!arena.failed || FAIL_MEMORY(error)) &&
                    table_open(table, columns, shown.count, error) &&
                    fill(table, index, result, &shown, error);
    arena_free(&arena);
    return ok;
}

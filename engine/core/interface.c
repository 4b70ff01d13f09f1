/* What an algorithm calls during a run: look-ups, marks, votes and output. */
#include "common/bits.h"
#include "common/log.h"
#include "engine/core/set.h"
#include "engine/core/state.h"

#include <stdarg.h>
#include <stdio.h>

static const Subgraph *loaded(const GeSubgraph *subgraph)
{
    return ((const Task *)subgraph)->subgraph;
}

GeVertex ge_find(const GeSubgraph *subgraph, GeId id)
{
    if (subgraph->ids)
        return subgraph_find(loaded(subgraph), id);
    ge_fail(&task_of(subgraph)->public, "it calls ge_find, though it has promised GE_LEAN");
    return GE_NONE;
}

uint32_t ge_master_part(const GeSubgraph *subgraph, GeVertex v)
{
    if (v < subgraph->master_count)
        return subgraph->part;
    const RouteList *list = &loaded(subgraph)->part.to_masters;
    return list->routes[subgraph_route_at(loaded(subgraph)->mirror_starts, list->count, v)].peer;
}

const char *ge_label_text(const GeSubgraph *subgraph, uint32_t label)
{
    return label < subgraph->label_count ? texts_get(&loaded(subgraph)->part.label_names, label)
                                         : NULL;
}

uint32_t ge_set_list(const GeSubgraph *subgraph, const GeSet *set, GeVertex *list)
{
    return set_list(set, 0, subgraph->vertex_count, list);
}

uint32_t ge_set_take(const GeSubgraph *subgraph, const GeSet *set, GeVertex *list)
{
    const uint32_t count = list ? set_list(set, 0, subgraph->vertex_count, list) : 0;
    set_clear(set, 0, subgraph->vertex_count);
    return count;
}

GeField *ge_field(GeSubgraph *subgraph, uint32_t field)
{
    return &task_of(subgraph)->fields[field].public;
}

void ge_mark_all(GeSubgraph *subgraph, uint32_t field)
{
    Task *task = task_of(subgraph);
    task->fields[field].all_masters = true;
    task->fields[field].all_mirrors = !task->applying && subgraph->pass != GE_AFTER_EXCHANGE;
}

GeVertices ge_updated(GeSubgraph *subgraph, uint32_t field)
{
    Task *task = task_of(subgraph);
    const GeVertex first = subgraph->inner_count;
    const GeVertex end = subgraph->vertex_count;
    GeVertex *list = task_borrow(task, &task->worker->updated[field], end - first, sizeof *list);
    return (GeVertices){list, list ? set_list(&task->fields[field].updated, first, end, list) : 0};
}

const GeSet *ge_updated_set(const GeSubgraph *subgraph, uint32_t field)
{
    return &task_of(subgraph)->fields[field].updated;
}

void ge_vote_to_halt(GeSubgraph *subgraph)
{
    task_of(subgraph)->asleep = true;
}

void ge_request_stage(GeSubgraph *subgraph)
{
    atomic_store_explicit(&task_of(subgraph)->run->stage_wanted, true, memory_order_relaxed);
}

void ge_count_work(GeSubgraph *subgraph, uint64_t vertices, uint64_t edges)
{
    Task *task = task_of(subgraph);
    task->work->active_vertices += vertices;
    task->work->edges += edges;
}

static bool has_column(GeSubgraph *subgraph, uint32_t column)
{
    if (column < task_of(subgraph)->run->plan.column_count)
        return true;
    ge_fail(subgraph, "column %u is not declared", column);
    return false;
}

void ge_output(GeSubgraph *subgraph, uint32_t column, const void *values)
{
    if (has_column(subgraph, column))
        task_of(subgraph)->rows->values[column] = values;
}

static void omit(GeSubgraph *subgraph, uint64_t **omitted, GeVertex v)
{
    if (!*omitted)
        *omitted = ge_alloc(subgraph, bits_words(subgraph->master_count), sizeof **omitted);
    if (*omitted && v < subgraph->master_count)
        bits_set(*omitted, v);
}

void ge_omit_row(GeSubgraph *subgraph, GeVertex v)
{
    omit(subgraph, &task_of(subgraph)->rows->omitted_rows, v);
}

void ge_omit_value(GeSubgraph *subgraph, uint32_t column, GeVertex v)
{
    if (has_column(subgraph, column))
        omit(subgraph, &task_of(subgraph)->rows->omitted_values[column], v);
}

void ge_list_row(GeSubgraph *subgraph, GeVertex v, uint64_t position)
{
    Buffer *listed = &task_of(subgraph)->rows->listed;
    if (v < subgraph->master_count)
        buffer_append(listed, &(ListedRow){position, v}, sizeof(ListedRow));
    if (listed->failed)
        ge_fail(subgraph, "out of memory");
}

void ge_note(const GeSubgraph *subgraph, const char *format, ...)
{
    if (subgraph->part != 0)
        return;
    char text[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    log_note("%s: %s", ge_algorithm(&task_of(subgraph)->run->plan)->name, text);
}

void ge_summary(GeSubgraph *subgraph, const char *name, double value)
{
    if (subgraph->part != 0)
        return;
    Run *run = task_of(subgraph)->run;
    const SummaryLine line = {arena_copy_text(&run->arena, name), value};
    buffer_append(&run->summary, &line, sizeof line);
    if (!line.name || run->summary.failed)
        ge_fail(subgraph, "out of memory");
}

/*
 * The kinds of load are the vertex weights, or without any the number of vertices, and then the
 * edges if those are to be balanced too. Whole amounts are scaled by a whole factor, so their
 * bounds are exact. Others are rounded to one part in 2^44 of their total.
 */
#include "partition/methods/metis/targets.h"

#include "common/log.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

constexpr double SCALED_TOTAL = 0x1p44;
constexpr double LARGEST_EXACT_TOTAL = 0x1p41;

typedef struct {
    const Level *level;
    uint32_t kind;
    Load unit;
} EvenLoads;

static uint32_t vertex_kinds(const Graph *graph, const Settings *settings)
{
    if (settings->balance == BALANCE_EDGES && graph->edge_count > 0)
        return 0;
    return MAX(graph->vertex_weight_count, 1);
}

uint32_t targets_count_kinds(const Graph *graph, const Settings *settings)
{
    return vertex_kinds(graph, settings) +
           (settings->balance != BALANCE_VERTICES && graph->edge_count > 0);
}

static Load unit_for(uint64_t total)
{
    return (Load)MAX((uint64_t)SCALED_TOTAL / total, 1);
}

/* For a total of `count` units. */
static void set_capacities(const PartTargets *targets, Level *level, const Settings *settings,
                           uint32_t kind, uint64_t count, Load unit)
{
    level->total[kind] = unit * (Load)count;
    for (PartId part = 0; part < targets->parts; part++)
        targets->capacities[(size_t)part * level->kinds + kind] =
            unit * (Load)settings_part_capacity(settings, part, count);
}

static void load_range_evenly(void *argument, size_t first, size_t end)
{
    const EvenLoads *even = argument;
    for (VertexId v = (VertexId)first; v < end; v++)
        level_loads(even->level, v)[even->kind] = even->unit;
}

static void load_vertices(const PartTargets *targets, Level *level, const Settings *settings,
                          uint32_t kind)
{
    EvenLoads even = {level, kind, unit_for(level->count)};
    parallel_run(level_loop(level->count, level->count), load_range_evenly, &even);
    set_capacities(targets, level, settings, kind, level->count, even.unit);
}

static void load_edges(const PartTargets *targets, Level *level, const Graph *graph,
                       const Settings *settings, uint32_t kind)
{
    const Load unit = unit_for(graph->edge_count);
    for (EdgeId e = 0; e < graph->edge_count; e++)
        level_loads(level, graph->edges[e].source)[kind] += unit;
    set_capacities(targets, level, settings, kind, graph->edge_count, unit);
}

/* A column that is all 0 bounds nothing, and stays 0. */
static void load_weights(const PartTargets *targets, Level *level, const Graph *graph,
                         const Settings *settings, uint32_t kind)
{
    const double *weights = graph->vertex_weights + kind;
    const size_t stride = graph->vertex_weight_count;
    double total = 0;
    bool whole = true;
    for (size_t v = 0; v < level->count; v++) {
        total += weights[v * stride];
        whole &= weights[v * stride] == floor(weights[v * stride]);
    }
    if (total == 0)
        return;
    const bool exact = whole && total <= LARGEST_EXACT_TOTAL;
    const Load unit = exact ? unit_for((uint64_t)total) : 1;
    uint64_t count = 0;
    for (VertexId v = 0; v < level->count; v++) {
        const double weight = weights[v * stride];
        const Load units = (Load)(exact ? weight : round(weight / total * SCALED_TOTAL));
        level_loads(level, v)[kind] = units * unit;
        count += (uint64_t)units;
    }
    set_capacities(targets, level, settings, kind, count, unit);
}

bool targets_create(PartTargets *targets, Level *finest, const Graph *graph,
                    const Settings *settings, Arena *arena)
{
    *targets = (PartTargets){settings->parts, ARENA_NEW(arena, double, settings->parts),
                             ARENA_NEW(arena, Load, (size_t)settings->parts * finest->kinds)};
    if (arena->failed)
        return false;
    for (PartId part = 0; part < targets->parts; part++)
        targets->shares[part] = settings_part_share(settings, part);
    for (uint32_t kind = 0; kind < finest->kinds; kind++) {
        if (kind == vertex_kinds(graph, settings))
            load_edges(targets, finest, graph, settings, kind);
        else if (graph->vertex_weights)
            load_weights(targets, finest, graph, settings, kind);
    }
    if (vertex_kinds(graph, settings) > 0 &&
        (!graph->vertex_weights || level_total_load(finest) == 0))
        load_vertices(targets, finest, settings, 0);
    return true;
}

static void warn_of_kind(const Graph *graph, const Settings *settings, uint32_t kind,
                         double imbalance)
{
    char name[32] = "vertices";
    if (kind == vertex_kinds(graph, settings))
        snprintf(name, sizeof name, "edges");
    else if (graph->vertex_weights)
        snprintf(name, sizeof name, "vertex weight %" PRIu32, kind + 1);
    if (settings->connected)
        log_warning("metis balanced %s only to %.3f while keeping parts connected; use fewer parts "
                    "or drop --connected",
                    name, imbalance);
    else
        log_warning("metis balanced %s only to %.3f, as it cannot split a vertex; use fewer parts "
                    "or a vertex-cut method",
                    name, imbalance);
}

bool targets_warn_of_excess(const PartTargets *targets, const Level *finest, const Graph *graph,
                            const Settings *settings, const PartTag *owners)
{
    const size_t kinds = finest->kinds;
    Load *loads = NEW(Load, targets->parts * kinds);
    if (!loads)
        return false;
    for (VertexId v = 0; v < finest->count; v++)
        loads_add(loads + owners[v] * kinds, level_loads(finest, v), finest->kinds);
    for (uint32_t kind = 0; kind < kinds; kind++) {
        bool over = false;
        double most = 0;
        for (PartId part = 0; part < targets->parts; part++) {
            over |= loads[part * kinds + kind] > targets->capacities[part * kinds + kind];
            most = fmax(most, (double)loads[part * kinds + kind] / targets->shares[part]);
        }
        if (over)
            warn_of_kind(graph, settings, kind, most / (double)finest->total[kind]);
    }
    memory_free(loads);
    return true;
}

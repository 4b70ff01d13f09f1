/*
 * Multilevel k-way edge-cut (Karypis and Kumar, 1998): coarsen the graph, partition the coarsest,
 * and refine at every level on the way back. Direction is ignored, so u v and v u are two edges to
 * cut. A part's edges are those whose sources it owns.
 *
 * Every choice follows from the seed and from counts of work done, never from the threads or the
 * clock.
 */
#include "common/bits.h"
#include "common/log.h"
#include "partition/methods/metis/coarsen.h"
#include "partition/methods/metis/initial.h"
#include "partition/methods/metis/refine.h"

enum {
    LOAD_UNIT = 256,
    COARSEST_PER_PART = 30, /* Coarsening ends at this many vertices for each part, */
    SHRINK = 40,            /* or when the graph has become this many times smaller. */
    CLUSTERS_PER_PART = 12, /* At the least. */
    MOST_ATTEMPTS = 8,
    FREE_SIZE = 1 << 16, /* Work on a small graph that nobody will notice. */
};

/* What one vertex and one edge weigh, so that both kinds of load have about the same total. */
static Load choose_unit(const Graph *graph, uint32_t balance)
{
    if (balance == BALANCE_VERTICES || graph->edge_count == 0)
        return (Load){{[LOAD_VERTICES] = LOAD_UNIT}};
    if (balance == BALANCE_EDGES)
        return (Load){{[LOAD_EDGES] = LOAD_UNIT}};
    const uint64_t per_vertex = LOAD_UNIT * graph->edge_count / graph->vertex_count;
    return (Load){{[LOAD_VERTICES] = (int64_t)MAX(per_vertex, 1), [LOAD_EDGES] = LOAD_UNIT}};
}

/* Derives the rest of a partition from its owners. */
static void measure(const Level *level, Partition *partition)
{
    const PartTag *owners = partition->owners;
    for (VertexId v = 0; v < level->count; v++) {
        Gain across = 0;
        for (EdgeId arc = level->starts[v]; arc < level->starts[v + 1]; arc++)
            across += owners[level->neighbors[arc]] != owners[v] ? level_weight(level, arc) : 0;
        partition->loads[owners[v]] = load_plus(partition->loads[owners[v]], level->loads[v]);
        partition->marks[v] = across ? MARK_BOUNDARY : 0;
        partition->cut += across;
    }
    partition->cut /= 2;
}

/* As many as make all the bisections together see half as much as the finest level holds. */
static uint32_t affordable_attempts(const Hierarchy *hierarchy, PartId parts)
{
    const EdgeId each = level_size(&hierarchy->levels[hierarchy->depth]) * bits_width(parts - 1);
    const EdgeId attempts = MAX(level_size(&hierarchy->levels[0]) / 2, FREE_SIZE) / each;
    return (uint32_t)MIN(MAX(attempts, 1), MOST_ATTEMPTS);
}

static bool partition_levels(Hierarchy *hierarchy, const Settings *settings, Load capacity,
                             Partition *partition)
{
    const Level *coarsest = &hierarchy->levels[hierarchy->depth];
    const uint32_t attempts = affordable_attempts(hierarchy, settings->parts);
    if (!initial_partition(coarsest, settings->parts, capacity, attempts, settings->seed,
                           partition->owners))
        return false;
    measure(coarsest, partition);
    while (metis_refine(&hierarchy->levels[hierarchy->depth], capacity,
                        hash_with(settings->seed, hierarchy->depth), partition)) {
        if (hierarchy->depth == 0)
            return true;
        hierarchy_project(hierarchy, partition->owners);
        hierarchy_project(hierarchy, partition->marks);
        hierarchy_pop(hierarchy);
    }
    return false;
}

static void warn_of_excess(const Load *loads, PartId parts, Load capacity, Load total)
{
    for (uint32_t kind = 0; kind < LOAD_KINDS; kind++) {
        int64_t heaviest = 0;
        for (PartId part = 0; part < parts; part++)
            heaviest = MAX(heaviest, loads[part].of[kind]);
        if (heaviest > capacity.of[kind]) {
            log_warning("metis balanced %s only to %.3f, as it cannot split a vertex; use fewer "
                        "parts or a vertex-cut method",
                        kind == LOAD_EDGES ? "edges" : "vertices",
                        (double)heaviest * parts / (double)total.of[kind]);
        }
    }
}

static bool find_owners(const Graph *graph, const Settings *settings, const Assignment *assignment)
{
    const Load unit = choose_unit(graph, settings->balance);
    const Load capacity = {{
        unit.of[LOAD_VERTICES] * (int64_t)settings_capacity(settings, graph->vertex_count),
        unit.of[LOAD_EDGES] * (int64_t)settings_capacity(settings, graph->edge_count),
    }};
    Level finest;
    Hierarchy hierarchy = {0};
    Partition partition = {
        .parts = settings->parts,
        .owners = assignment->owners,
        .marks = NEW(PartTag, graph->vertex_count),
        .loads = NEW(Load, settings->parts),
    };
    bool ok = level_from_graph(&finest, graph, unit) && partition.marks && partition.loads;
    if (ok) {
        const Coarsening goal = {
            .vertices = COARSEST_PER_PART * settings->parts,
            .size = level_size(&finest) / SHRINK,
            .heaviest = load_size(finest.total) / settings->parts / CLUSTERS_PER_PART,
            .seed = settings->seed,
        };
        ok = metis_coarsen(&hierarchy, &finest, &goal) &&
             partition_levels(&hierarchy, settings, capacity, &partition);
    }
    if (ok)
        warn_of_excess(partition.loads, settings->parts, capacity, finest.total);
    hierarchy_free(&hierarchy);
    level_release(&finest);
    memory_free(partition.marks);
    memory_free(partition.loads);
    return ok;
}

static bool assign(const Graph *graph, const Settings *settings, Assignment *assignment,
                   Error *error)
{
    for (EdgeId e = 0; graph->weights && e < graph->edge_count; e++) {
        if (graph->weights[e] < 0)
            return FAIL(error,
                        "metis cannot cut by a negative weight, such as %g; drop --use-weights",
                        graph->weights[e]);
    }
    if (settings->parts == 1 || graph->vertex_count == 0) {
        for (VertexId v = 0; v < graph->vertex_count; v++)
            assignment->owners[v] = 0;
    } else if (!find_owners(graph, settings, assignment)) {
        return FAIL_MEMORY(error);
    }
    assignment_follow_owners(graph, assignment);
    return true;
}

/* An estimate: room for six levels that shed no edges, twice what a random graph takes. */
static uint64_t memory(uint64_t vertices, EdgeId edges, PartId parts)
{
    return 192 * vertices + 96 * edges + 1024 * (uint64_t)parts + (8 << 20);
}

const Method method_metis = {
    .name = "metis",
    .summary = "multilevel edge-cut, for meshes and road networks above all",
    .heeds = HEEDS_SEED | HEEDS_IMBALANCE | HEEDS_BALANCE,
    .edge_cut = true,
    .whole = assign,
    .memory = memory,
};

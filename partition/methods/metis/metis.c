/*
 * Multilevel k-way edge-cut (Karypis and Kumar, 1998): coarsen the graph, partition the coarsest,
 * and refine at every level on the way back. Direction is ignored, so u v and v u are two edges to
 * cut. A part's edges are those whose sources it owns.
 *
 * Every choice follows from the seed and from counts of work done, never from the threads or the
 * clock.
 */
#include "partition/methods/metis/metis.h"

#include "partition/methods/metis/connect.h"
#include "partition/methods/metis/multilevel.h"
#include "partition/methods/metis/targets.h"

static bool find_owners(const Graph *graph, const Settings *settings, PartTag *owners, bool warn,
                        Error *error)
{
    if (graph->vertex_count == 0)
        return true;
    if (settings->parts == 1) {
        memset(owners, 0, graph->vertex_count * sizeof *owners);
        return true;
    }
    Arena arena = {0};
    Level finest;
    PartTargets targets;
    CutSolution solution = {.owners = owners};
    bool ok = level_from_graph(&finest, graph, targets_count_kinds(graph, settings)) &&
              targets_create(&targets, &finest, graph, settings, &arena);
    if (ok) {
        const Tactics tactics = tactics_for(&finest, settings->effort);
        const CutProblem problem = {&finest, &targets, &tactics, settings->connected};
        ok = (tactics.population > 1 ? evolve_partition
                                     : multilevel_partition)(&problem, settings->seed, &solution) &&
             (!warn || solution.quality.excess == 0 ||
              targets_warn_of_excess(&targets, &finest, graph, settings, solution.owners));
    }

    if (ok && warn)
        connect_warn_of_split_parts(solution.split_parts);
    level_release(&finest);
    arena_free(&arena);
    return ok || (context_check(error) && FAIL_MEMORY(error));
}

bool metis_partition(const Graph *graph, const Settings *settings, PartTag *owners, Error *error)
{
    return find_owners(graph, settings, owners, false, error);
}

uint64_t metis_bytes(uint64_t vertices, EdgeId edges, PartId parts)
{
    return 160 * vertices + 64 * edges + 1024 * (uint64_t)parts + (2 << 20);
}

bool metis_connect(const Graph *graph, const Settings *settings, PartTag *owners,
                   PartId *split_parts)
{
    Arena arena = {0};
    Level level;
    PartTargets targets;
    Partition partition = {0};
    Refiner refiner;
    const bool ok = level_from_graph(&level, graph, targets_count_kinds(graph, settings)) &&
                    targets_create(&targets, &level, graph, settings, &arena) &&
                    partition_open(&partition, &level, &targets, owners, level.count) &&
                    refiner_open(&refiner, &level, &partition, settings->seed, &arena) &&
                    connect_merge_pieces(&refiner, split_parts) &&
                    connect_balance(&refiner, &arena);
    partition_close(&partition);
    level_release(&level);
    arena_free(&arena);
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
    if (!find_owners(graph, settings, assignment->owners, true, error))
        return false;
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
    .heeds = HEEDS_SEED | HEEDS_IMBALANCE | HEEDS_BALANCE | HEEDS_EFFORT | HEEDS_SHARES |
             HEEDS_CONNECTED | HEEDS_VERTEX_WEIGHTS,
    .edge_cut = true,
    .whole = assign,
    .memory = memory,
};

/* One way down and up: coarsen, find or inherit a partition of the coarsest level, and refine. */
#include "partition/methods/metis/multilevel.h"

#include "common/bits.h"
#include "partition/methods/metis/coarsen.h"
#include "partition/methods/metis/connect.h"
#include "partition/methods/metis/initial.h"

#include <string.h>

enum {
    COARSEST_PER_PART =
        30, /* Coarsening ends at this many vertices for each part, if not before. */
    CLUSTERS_PER_PART = 12, /* At the least. */
    MOST_ATTEMPTS = 16,     /* For each pass of Tactics.initial_work. */
    FREE_SIZE = 1 << 14,    /* Work on a small graph that nobody will notice. */
};

static const Level *coarsest(const Hierarchy *hierarchy)
{
    return &hierarchy->levels[hierarchy->depth];
}

static uint32_t affordable_attempts(const CutProblem *problem, const Hierarchy *hierarchy)
{
    const EdgeId each = level_size(coarsest(hierarchy)) * bits_width(problem->targets->parts - 1);
    const double work = problem->tactics->initial_work * (double)level_size(problem->finest);
    const EdgeId attempts = MAX((EdgeId)work, FREE_SIZE) / each;
    const EdgeId most = (EdgeId)(problem->tactics->initial_work * MOST_ATTEMPTS);
    return (uint32_t)MAX(MIN(attempts, most), problem->tactics->attempts);
}

/* Pieces are mended at every level, so that the next can smooth what that does to the cut. */
static bool keep_connected(const CutProblem *problem, Refiner *refiner, Arena *arena,
                           CutSolution *solution)
{
    if (!connect_merge_pieces(refiner, &solution->split_parts) || !connect_balance(refiner, arena))
        return false;
    connect_order_vertices(refiner);
    refine_by_search(refiner, problem->tactics->search);
    return true;
}

static bool refine_level(const CutProblem *problem, const Hierarchy *hierarchy, uint64_t seed,
                         Partition *partition, CutSolution *solution)
{
    Arena arena = {0};
    Refiner refiner;
    bool ok = refiner_open(&refiner, coarsest(hierarchy), partition,
                           hash_with(seed, hierarchy->depth), &arena);
    if (ok) {
        refine_balance(&refiner);
        JetSchedule jet = problem->tactics->jet;
        refine_by_jet(&refiner, jet);
        /* With several kinds of load, evictions cost so much that rounds without them gain more. */
        jet.within_capacity = true;
        if (refiner.kinds > 1)
            refine_by_jet(&refiner, jet);
        refine_by_search(&refiner, problem->tactics->search);
        ok = (hierarchy->depth > 0 || refine_fill_empty_parts(&refiner)) &&
             (!problem->connected || keep_connected(problem, &refiner, &arena, solution));
        partition->cut = refiner.cut;
        solution->quality = refiner_quality(&refiner);
    }
    arena_free(&arena);
    return ok && !metis_cancelled();
}

/* `solution->owners` starts as a partition of the coarsest level. */
static bool uncoarsen(const CutProblem *problem, Hierarchy *hierarchy, uint64_t seed,
                      CutSolution *solution)
{
    Partition partition;
    bool ok = partition_open(&partition, coarsest(hierarchy), problem->targets, solution->owners,
                             problem->finest->count) &&
              refine_level(problem, hierarchy, seed, &partition, solution);
    while (ok && hierarchy->depth > 0) {
        hierarchy_project(hierarchy, partition.owners, partition.marks);
        hierarchy_pop(hierarchy);
        ok = refine_level(problem, hierarchy, seed, &partition, solution);
    }
    partition_close(&partition);
    return ok;
}

static Load heaviest_cluster(const CutProblem *problem)
{
    double least_share = 1;
    for (PartId part = 0; part < problem->targets->parts; part++)
        least_share = MIN(least_share, problem->targets->shares[part]);
    /* A tiny part must not stop the whole graph from shrinking. */
    const double share = MAX(least_share, 0.25 / problem->targets->parts);
    return (Load)((double)level_total_load(problem->finest) * share / CLUSTERS_PER_PART);
}

bool multilevel_partition(const CutProblem *problem, uint64_t seed, CutSolution *solution)
{
    const PartTargets *targets = problem->targets;
    const Coarsening goal = {
        .vertices = COARSEST_PER_PART * targets->parts,
        .size = level_size(problem->finest) / problem->tactics->shrink,
        .heaviest = heaviest_cluster(problem),
        .growth = problem->tactics->growth,
        .seed = seed,
    };
    Hierarchy hierarchy;
    const bool ok =
        metis_coarsen(&hierarchy, problem->finest, &goal) &&
        initial_partition(coarsest(&hierarchy), targets, affordable_attempts(problem, &hierarchy),
                          problem->tactics->patience, seed, solution->owners) &&
        uncoarsen(problem, &hierarchy, seed, solution);
    hierarchy_free(&hierarchy);
    return ok;
}

/* No cluster crosses either parent's cut, so both are partitions of every level. */
bool multilevel_combine(const CutProblem *problem, uint64_t seed, CutSolution *solution,
                        const CutSolution *other)
{
    const VertexId count = problem->finest->count;
    const bool other_leads = quality_better(other->quality, solution->quality);
    const CutSolution *better = other_leads ? other : solution;
    const CutSolution *worse = other_leads ? solution : other;
    Coarsening goal = {.heaviest = heaviest_cluster(problem),
                       .growth = problem->tactics->growth,
                       .seed = seed,
                       .groups = NEW(uint32_t, count)};
    CutSolution child = {.owners = NEW(PartTag, count)};
    Hierarchy hierarchy = {0};
    bool ok = goal.groups && child.owners;
    for (VertexId v = 0; ok && v < count; v++)
        goal.groups[v] = (uint32_t)worse->owners[v] << 16 | better->owners[v];
    ok = ok && metis_coarsen(&hierarchy, problem->finest, &goal);
    for (VertexId v = 0; ok && v < coarsest(&hierarchy)->count; v++)
        child.owners[v] = (PartTag)goal.groups[v];
    ok = ok && uncoarsen(problem, &hierarchy, seed, &child);
    const CutSolution *best =
        ok && quality_better(child.quality, better->quality) ? &child : better;
    memmove(solution->owners, best->owners, count * sizeof(PartTag));
    *solution = (CutSolution){solution->owners, best->quality, best->split_parts};
    hierarchy_free(&hierarchy);
    memory_free(goal.groups);
    memory_free(child.owners);
    return ok;
}

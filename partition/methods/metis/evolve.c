/*
 * An evolutionary search (Sanders and Schulz, ALENEX 2012). Several partitions are
 * made from scratch, and then combined in pairs, round by round, until one is left. A child is
 * never worse than its better parent, and can take each stretch of boundary from either.
 *
 * The partitions of a round are independent. On a small graph each has a thread; on a large one, or
 * under a memory budget, they run in turn, on every thread, which gives the same results in less
 * memory.
 */
#include "common/hash.h"
#include "partition/methods/metis/multilevel.h"

#include <string.h>

enum { SMALL_LEVEL = 1 << 21 };

typedef struct {
    const CutProblem *problem;
    uint64_t seed;
    CutSolution members[LARGEST_POPULATION];
    size_t size; /* Member i is combined with member i + size; 0 while they are being made. */
    atomic_bool failed;
} Population;

static void breed(void *argument, size_t first, size_t end)
{
    Population *population = argument;
    for (size_t i = first; i < end && !population->failed; i++) {
        const uint64_t seed = hash_with(hash_with(population->seed, population->size), i);
        CutSolution *member = &population->members[i];
        if (!(population->size
                  ? multilevel_combine(population->problem, seed, member, member + population->size)
                  : multilevel_partition(population->problem, seed, member)))
            population->failed = true;
    }
}

bool evolve_partition(const CutProblem *problem, uint64_t seed, CutSolution *solution)
{
    const Level *finest = problem->finest;
    const size_t size = problem->tactics->population;
    Arena arena = {0};
    Population population = {problem, seed, {*solution}, 0, false};
    for (size_t i = 1; i < size; i++)
        population.members[i].owners = ARENA_NEW(&arena, PartTag, finest->count);
    population.failed = arena.failed;
    const bool side_by_side = level_size(finest) < SMALL_LEVEL && !context_current()->memory_budget;
    for (size_t count = size; count > 0; population.size = count /= 2)
        parallel_for(count, side_by_side ? 1 : count, breed, &population);
    *solution = population.members[0];
    arena_free(&arena);
    return !population.failed;
}

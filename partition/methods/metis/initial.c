/*
 * Recursive bisection, one depth at a time: all attempts on all subproblems of a depth run in
 * parallel, each with a seed of its own, and each subproblem keeps its best. A bisection may use
 * somewhat more than an even share of the slack that its subproblem has left: few use it all, and
 * the early cuts are the long ones.
 */
#include "partition/methods/metis/initial.h"

#include "common/bits.h"
#include "common/hash.h"

#include <math.h>

/* A subproblem that came out light must still be split about evenly. */
constexpr double LOOSEST = 1.3;

/* A subgraph that is to become parts `first` to `first + parts - 1`. */
typedef struct {
    Level level;
    VertexId *origins; /* Each vertex's number in the whole graph. */
    PartId first;
    PartId parts;
} Subproblem;

typedef struct {
    PartTag *sides; /* NULL if memory ran out. */
    CutQuality quality;
} Attempt;

typedef struct {
    const PartTargets *targets;
    uint32_t attempts;
    uint32_t patience;
    uint64_t seed;
    PartTag *owners;
} Recursion;

static PartId side_parts(const Subproblem *subproblem, PartTag side)
{
    return (subproblem->parts + side) / 2;
}

static double share_of(const PartTargets *targets, PartId first, PartId count)
{
    double share = 0;
    for (PartId part = first; part < first + count; part++)
        share += targets->shares[part];
    return share;
}

static void set_capacities(const PartTargets *targets, const Subproblem *subproblem,
                           Load *capacities)
{
    const uint32_t kinds = subproblem->level.kinds;
    const PartId first = subproblem->first, parts = subproblem->parts;
    const double first_share =
        share_of(targets, first, side_parts(subproblem, 0)) / share_of(targets, first, parts);
    for (uint32_t kind = 0; kind < kinds; kind++) {
        double capacity = 0;
        for (size_t part = first; part < first + parts; part++)
            capacity += (double)targets->capacities[part * kinds + kind];
        const double total = (double)subproblem->level.total[kind];
        const double slack = fmax(capacity / fmax(total, 1), 1);
        const double most = total * fmin(pow(slack, pow(bits_width(parts - 1), -0.6)), LOOSEST);
        capacities[kind] = (Load)ceil(most * first_share);
        capacities[kinds + kind] = (Load)ceil(most * (1 - first_share));
    }
}

static Attempt attempt_bisection(const Recursion *recursion, const Subproblem *subproblem,
                                 uint32_t number)
{
    Load capacities[2 * MAX_LOAD_KINDS];
    set_capacities(recursion->targets, subproblem, capacities);
    const uint64_t seed =
        hash_with(hash_with(recursion->seed, number), subproblem->first << 16 | subproblem->parts);
    Attempt attempt = {.sides = NEW(PartTag, subproblem->level.count)};
    if (attempt.sides && !metis_bisect(&subproblem->level, capacities, recursion->patience, seed,
                                       attempt.sides, &attempt.quality)) {
        memory_free(attempt.sides);
        attempt.sides = NULL;
    }
    return attempt;
}

/* Gives one side's vertices their first part, and makes a subproblem of them if they need
 * splitting. */
static bool take_side(const Recursion *recursion, const Subproblem *subproblem,
                      const Attempt *attempts, PartTag side, Subproblem *half)
{
    const Attempt *best = attempts;
    for (uint32_t i = 0; i < recursion->attempts; i++) {
        if (!attempts[i].sides)
            return false;
        if (quality_better(attempts[i].quality, best->quality))
            best = &attempts[i];
    }
    half->first = subproblem->first + side * side_parts(subproblem, 0);
    half->parts = side_parts(subproblem, side);
    half->origins = NEW(VertexId, subproblem->level.count);
    if (!half->origins)
        return false;
    for (VertexId v = 0, count = 0; v < subproblem->level.count; v++) {
        if (best->sides[v] == side) {
            half->origins[count] = subproblem->origins ? subproblem->origins[v] : v;
            recursion->owners[half->origins[count++]] = (PartTag)half->first;
        }
    }
    return half->parts == 1 || level_extract(&half->level, &subproblem->level, best->sides, side);
}

static void free_subproblems(Subproblem *subproblems, size_t count)
{
    for (size_t i = 0; subproblems && i < count; i++) {
        level_release(&subproblems[i].level);
        memory_free(subproblems[i].origins);
    }
    memory_free(subproblems);
}

/* One depth of the recursion. */
typedef struct {
    const Recursion *recursion;
    const Subproblem *subproblems;
    Attempt *attempts;
    Subproblem *halves;
    atomic_bool failed;
} Splitting;

static void attempt_range(void *argument, size_t first, size_t end)
{
    const Splitting *splitting = argument;
    const size_t each = splitting->recursion->attempts;
    for (size_t i = first; i < end; i++) {
        const Subproblem *subproblem = &splitting->subproblems[i / each];
        if (subproblem->level.count > 1)
            splitting->attempts[i] =
                attempt_bisection(splitting->recursion, subproblem, (uint32_t)(i % each));
    }
}

static void take_range(void *argument, size_t first, size_t end)
{
    Splitting *splitting = argument;
    const size_t each = splitting->recursion->attempts;
    for (size_t i = first; i < end; i++) {
        const Subproblem *subproblem = &splitting->subproblems[i / 2];
        if (subproblem->level.count > 1 &&
            !take_side(splitting->recursion, subproblem, &splitting->attempts[i / 2 * each], i % 2,
                       &splitting->halves[i]))
            splitting->failed = true;
    }
}

/* Returns twice as many subproblems, or NULL. The finished ones have fewer than two vertices. */
static Subproblem *split_subproblems(const Recursion *recursion, const Subproblem *subproblems,
                                     size_t count)
{
    const size_t each = recursion->attempts;
    Attempt *attempts = NEW(Attempt, count * each);
    Subproblem *halves = NEW(Subproblem, 2 * count);
    Splitting splitting = {recursion, subproblems, attempts, halves, !attempts || !halves};
    if (!splitting.failed) {
        parallel_for(count * each, 1, attempt_range, &splitting);
        parallel_for(2 * count, 1, take_range, &splitting);
    }
    const bool ok = !splitting.failed;
    for (size_t i = 0; attempts && i < count * each; i++)
        memory_free(attempts[i].sides);
    memory_free(attempts);
    if (!ok)
        free_subproblems(halves, 2 * count);
    return ok ? halves : NULL;
}

bool initial_partition(const Level *level, const PartTargets *targets, uint32_t attempts,
                       uint32_t patience, uint64_t seed, PartTag *owners)
{
    const PartId parts = targets->parts;
    const Recursion recursion = {targets, attempts, patience, seed, owners};
    for (VertexId v = 0; v < level->count; v++)
        owners[v] = 0;
    Subproblem *subproblems =
        split_subproblems(&recursion, &(Subproblem){.level = *level, .parts = parts}, 1);
    size_t count = 2;
    for (; subproblems && count < parts; count *= 2) {
        Subproblem *halves = split_subproblems(&recursion, subproblems, count);
        free_subproblems(subproblems, count);
        subproblems = halves;
    }
    const bool ok = subproblems;
    free_subproblems(subproblems, count);
    return ok;
}

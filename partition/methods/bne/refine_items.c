/*
 * Annealing on one coarse level. Each sweep offers every item its cheapest other part, and takes
 * the move if it loses less than a random allowance, which shrinks to nothing over the sweeps.
 * Meanwhile the prices stiffen, as far as items of this size can be expected to balance.
 */
#include "partition/methods/bne/refine.h"

#include "common/hash.h"
#include "partition/methods/bne/judge.h"
#include "partition/methods/bne/sweep.h"

#include <math.h>

/* Starting temperatures, per root of the average item's pins: after the split, and further down. */
static const double FIRST_HEAT = 0.3;
static const double HEAT = 0.15;

static const double FEWEST_SWEEPS = 2;
static const double MOST_SWEEPS = 100;
static const double COST_PER_ITEM = 8; /* In pins. */

/* Arguments of prices_update. */
static const double ITEM_STIFFNESS = 0.05; /* Per item in a part. */
static const double MOST_STIFFNESS = 5;
static const double ITEM_SLACK = 0.8;
static const double ITEM_STEP = 0.2;

typedef struct {
    const Level *level;
    PartTag *parts;
    Prices *prices;
    Replicas replicas;
    Judge judges[SWEEP_WORKERS];
    double temperature;
    uint64_t seed;
} Refinement;

static bool judge_item(Refinement *refinement, uint32_t worker, uint32_t item, Verdict *verdict)
{
    const Level *level = refinement->level;
    const Group group = {
        .from = refinement->parts[item],
        .pins = level->pins + level->starts[item],
        .pin_count = (uint32_t)(level->starts[item + 1] - level->starts[item]),
        .pin_weight = level->net_weight,
        .inner = level->inner[item],
        .edges = level->edges[item],
        .centre = NO_VERTEX,
    };
    const uint64_t luck = hash_mix(refinement->seed + item);
    return judge_group(&refinement->judges[worker], &group,
                       sweep_allowance(refinement->temperature, luck), luck, verdict);
}

static void propose(void *context, uint32_t worker, uint32_t first, uint32_t end, Buffer *out)
{
    Verdict verdict;
    for (uint32_t item = first; item < end; item++)
        if (judge_item(context, worker, item, &verdict))
            sweep_propose(out, item, 0);
}

/* Enters an item in its part's books if `sign` is 1, and takes it out if -1. */
static void book(Refinement *refinement, uint32_t item, int64_t sign)
{
    const Level *level = refinement->level;
    const PartId part = refinement->parts[item];
    int64_t nets = 0;
    for (uint64_t pin = level->starts[item]; pin < level->starts[item + 1]; pin++)
        nets += sign > 0 ? replicas_add(&refinement->replicas, level->pins[pin], part, 1)
                         : replicas_remove(&refinement->replicas, level->pins[pin], part, 1);
    refinement->prices->vertices.accounts[part].load +=
        sign * (nets * level->net_weight + level->inner[item]);
    refinement->prices->edges.accounts[part].load += sign * (int64_t)level->edges[item];
}

static void commit(void *context, const Proposal *proposals, size_t count)
{
    Refinement *refinement = context;
    for (size_t i = 0; i < count; i++) {
        const uint32_t item = proposals[i].subject;
        Verdict verdict;
        if (!judge_item(refinement, 0, item, &verdict))
            continue;
        book(refinement, item, -1);
        refinement->parts[item] = (PartTag)verdict.target;
        book(refinement, item, 1);
    }
}

static bool anneal(Refinement *refinement, bool first, double work, uint64_t seed)
{
    const Level *level = refinement->level;
    Prices *prices = refinement->prices;
    prices_clear_loads(prices);
    for (uint32_t item = 0; item < level->item_count; item++)
        book(refinement, item, 1);

    const double pins = (double)level_pins(level), items = level->item_count;
    const double cost = pins + COST_PER_ITEM * items;
    const uint32_t sweeps = (uint32_t)MAX(MIN(work / cost, MOST_SWEEPS), FEWEST_SWEEPS);
    const double heat = (first ? FIRST_HEAT : HEAT) * sqrt(pins * level->net_weight / items);
    const double stiffness = MIN(ITEM_STIFFNESS * items / prices->parts, MOST_STIFFNESS);
    const Sweep sweep = {refinement, level->item_count, (uint64_t)cost, propose, commit, NULL};
    for (uint32_t done = 1; done <= sweeps; done++) {
        refinement->temperature = heat * (sweeps - done) / sweeps;
        refinement->seed = hash_with(seed, done);
        prices_update(prices, stiffness, ITEM_SLACK, ITEM_STEP);
        if (!sweep_run(&sweep, refinement->seed))
            return false;
    }
    return true;
}

bool refine_items(const Level *level, PartTag *item_parts, Prices *prices, bool first, double work,
                  uint64_t seed)
{
    Refinement refinement = {.level = level, .prices = prices};
    refinement.parts = item_parts;
    uint64_t most_pins = 0;
    for (uint32_t item = 0; item < level->item_count; item++)
        most_pins = MAX(most_pins, level->starts[item + 1] - level->starts[item]);

    Arena arena = {0};
    for (uint32_t worker = 0; worker < sweep_workers(); worker++)
        judge_start(&refinement.judges[worker], &refinement.replicas, prices, (uint32_t)most_pins,
                    &arena);
    const bool ok =
        replicas_create(&refinement.replicas, level->net_count, level->net_starts, prices->parts) &&
        !arena.failed && anneal(&refinement, first, work, seed);
    arena_free(&arena);
    replicas_free(&refinement.replicas);
    return ok;
}

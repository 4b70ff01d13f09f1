/*
 * The schedule of the last phase: anneal the edges, and then enforce the bound.
 *
 * Annealing runs on a budget of work, and temperature and prices follow the share of it spent. When
 * the budget buys only a few sweeps there is no time for chance to pay off, and the search turns
 * greedy, keeping to the moves that gain the most for the edges they carry.
 *
 * Prices alone leave a part now and then just over the bound. Enforcement multiplies their
 * stiffness sweep after sweep, so the excess leaves by the cheapest moves first and by any move in
 * the end.
 */
#include "partition/methods/bne/refine.h"

#include "common/hash.h"
#include "partition/methods/bne/stars.h"

static const double HOT = 0.3;
static const double COLD = 0.08;
static const double QUENCH = 0.93; /* From this share of the budget on, no move may lose. */
static const double MOST_EDGE_SWEEPS = 60;
static const double ONE_IN = 8; /* Of the edges, judged singly in a sweep. */

static const double HASTY_SWEEPS = 2; /* With a budget of so few, the search is wholly greedy. */
static const double HASTY_MARGIN = 0.1;
static const double HASTY_STAR = 8;

/* Arguments of prices_update. */
static const double FIRST_STIFFNESS = 2;
static const double LAST_STIFFNESS = 16;
static const double EDGE_SLACK = 0.92;
static const double STEP_PER_SWEEP = 0.3;
static const double STEP_PER_BUDGET = 4;

static const double ENFORCING_SWEEPS = 24;

typedef struct {
    Stars *stars;
    Prices *prices;
    StarPolicy policy;
    double budget;
    double progress; /* The share of the budget spent. */
    double haste;    /* From 0, with time to spare, to 1. */
    double stiffness;
    uint64_t sweep_work;
    uint32_t sweeps;
} Schedule;

static void propose(void *context, uint32_t worker, uint32_t first, uint32_t end, Buffer *out)
{
    stars_propose(((Schedule *)context)->stars, worker, first, end, out);
}

static void commit(void *context, const Proposal *proposals, size_t count)
{
    stars_commit(((Schedule *)context)->stars, proposals, count);
}

static bool review_annealing(void *context, double share)
{
    Schedule *schedule = context;
    const uint64_t work = stars_take_work(schedule->stars);
    const double spent = MAX((double)work / schedule->budget, share / MOST_EDGE_SWEEPS);
    schedule->sweep_work += work;
    schedule->progress += spent;

    const double progress = MIN(schedule->progress, 1), haste = schedule->haste;
    StarPolicy *policy = &schedule->policy;
    policy->temperature = progress < QUENCH ? (1 - haste) * (HOT + (COLD - HOT) * progress) : 0;
    policy->margin = HASTY_MARGIN * haste * haste;
    policy->star_limit = (uint32_t)(HASTY_STAR / MAX(haste, 0.01));
    policy->one_in = (uint32_t)(ONE_IN * (1 + haste));
    schedule->stiffness = FIRST_STIFFNESS + (LAST_STIFFNESS - FIRST_STIFFNESS) * progress;
    prices_update(schedule->prices, schedule->stiffness, EDGE_SLACK,
                  MAX(STEP_PER_SWEEP * share, STEP_PER_BUDGET * spent));
    return progress < 1 || !schedule->sweeps;
}

static bool review_enforcing(void *context, double share)
{
    Schedule *schedule = context;
    schedule->sweep_work += stars_take_work(schedule->stars);
    prices_update(schedule->prices, schedule->stiffness, 1, STEP_PER_SWEEP * share);
    return !prices_within_bound(schedule->prices);
}

/* What a sweep took is the guess for the next. */
static bool run_sweep(Schedule *schedule, Sweep *sweep)
{
    schedule->policy.seed = hash_with(schedule->policy.seed, schedule->sweeps);
    schedule->haste = MIN(HASTY_SWEEPS * (double)sweep->work / schedule->budget, 1);
    schedule->sweep_work = 0;
    sweep->review(schedule, 0);
    const bool ok = sweep_run(sweep, schedule->policy.seed);
    sweep->work = schedule->sweep_work;
    schedule->sweeps++;
    return ok;
}

bool refine_edges(Arcs *arcs, Prices *prices, double work, uint64_t seed)
{
    Schedule schedule = {.prices = prices, .policy.seed = seed, .budget = work};
    schedule.stars = stars_create(arcs, prices, &schedule.policy);
    if (!schedule.stars)
        return false;
    Sweep sweep = {&schedule, arcs->vertex_count, arcs_count(arcs), propose,
                   commit,    review_annealing};
    bool ok = true;
    while (ok && schedule.progress < 1)
        ok = run_sweep(&schedule, &sweep);

    sweep.review = review_enforcing;
    schedule.policy = (StarPolicy){.seed = seed, .star_limit = UINT32_MAX, .urgent_only = true};
    for (uint32_t done = 0; ok && done < ENFORCING_SWEEPS && !prices_within_bound(prices); done++) {
        schedule.stiffness *= done ? 3 : 8;
        schedule.policy.one_in = MAX((uint32_t)ONE_IN >> done, 1);
        ok = run_sweep(&schedule, &sweep);
    }
    stars_free(schedule.stars);
    return ok;
}

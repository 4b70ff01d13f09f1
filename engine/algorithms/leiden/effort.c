/* Small graphs get more effort: it costs little there, and their local optima differ most. */
#include "engine/algorithms/leiden/effort.h"

/* The default number of iterations, times the graph's edges. */
constexpr double ITERATION_EDGES = 0x1p23;
#define MOST_ITERATIONS 12
constexpr double SWEEP_GAIN_PER_EDGE = 2.5e-10;

/*
 * Small clusters leave later levels more freedom, but a next level nearly as large as this one. A
 * run of one iteration, and any on a graph that by default gets one, therefore prefers clusters of
 * about so many average vertices.
 */
#define FAVOURED_VERTICES 64

#define RISING_SWEEPS 3 /* While communities form, a sweep may gain more than the one before. */
constexpr double STEADY_GAIN = 0.9; /* As a share of that one's. */

/* An iteration that gains less, as a share of the modularity, is a start's last. */
constexpr double LEAST_ITERATION_GAIN = 1e-2;
constexpr double LEAST_THOROUGH_GAIN = 1e-3;

/*
 * Among many communities, good and bad choices even out, so all starts end alike. Among a few, they
 * end some percent apart. The default is this many starts, divided by the number of communities.
 */
#define START_COMMUNITIES 32

/* Above it, fresh starts end within a fraction of a percent. */
constexpr double CLEAR_MODULARITY = 0.7;
constexpr double NO_MODULARITY = 0.001; /* Within it of 0, there are no communities to find. */
constexpr double SAME_MODULARITY = 1e-6;

Effort effort_for(const GeGraph *graph, uint64_t iterations)
{
    const double edges = (double)graph->edge_count + 1;
    const uint64_t by_size = (uint64_t)fmin(ceil(ITERATION_EDGES / edges), MOST_ITERATIONS);
    const bool hurried = iterations == 1 || by_size == 1;
    return (Effort){
        .iterations = iterations ? iterations : by_size,
        .thorough = iterations > 0,
        .least_sweep_gain = fmin(fmax(SWEEP_GAIN_PER_EDGE * edges, 1e-4), 1e-2),
        .favoured_share = hurried ? FAVOURED_VERTICES / fmax((double)graph->vertex_count, 1) : 0,
    };
}

bool effort_ends_level(const Effort *effort, uint32_t sweeps, double gain, double gain_before)
{
    /* Gains that stop falling are not real: parts are undoing each other's moves. */
    const bool cycling = sweeps > RISING_SWEEPS && gain > STEADY_GAIN * gain_before;
    return gain <= effort->least_sweep_gain || cycling || sweeps == MOST_SWEEPS;
}

static bool is_worth_a_fresh_start(const Effort *effort, const Progress *progress, Score score)
{
    const double starts = START_COMMUNITIES * score.concentration;
    return progress->best <= CLEAR_MODULARITY &&
           (effort->thorough || (double)progress->ended_starts + 1 <= starts);
}

NextIteration effort_after_iteration(const Effort *effort, Progress *progress, Score score)
{
    const double modularity = score.modularity;
    const double least_gain = effort->thorough ? LEAST_THOROUGH_GAIN : LEAST_ITERATION_GAIN;
    const bool converged = modularity - progress->latest <= least_gain * fabs(modularity);
    const bool found_again = fabs(modularity - progress->best_of_ended) < SAME_MODULARITY;
    progress->latest = converged ? -INFINITY : modularity;
    progress->best = fmax(progress->best, modularity);
    progress->ended_starts += converged;
    if (converged)
        progress->best_of_ended = progress->best;
    if (++progress->iterations == effort->iterations || found_again ||
        fabs(progress->best) < NO_MODULARITY)
        return STOP;
    if (!converged)
        return GO_ON;
    return is_worth_a_fresh_start(effort, progress, score) ? START_AFRESH : STOP;
}

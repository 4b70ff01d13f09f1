/* Small graphs get more effort: it costs little there, and their local optima differ most. */
#include "engine/algorithms/leiden/effort.h"

#define ITERATION_EDGES 0x1p23 /* The default number of iterations, times the graph's edges. */
#define MOST_ITERATIONS 12
#define SWEEP_GAIN_PER_EDGE 2.5e-10

/*
 * Small clusters leave later levels more freedom, but a next level nearly as large as this one. A
 * graph that gets one iteration therefore prefers clusters of about so many average vertices.
 */
#define FAVOURED_VERTICES 64

#define RISING_SWEEPS 3 /* While communities form, a sweep may gain more than the one before. */
#define STEADY_GAIN 0.9 /* As a share of that one's. */

#define LEAST_ITERATION_GAIN 1e-3 /* As a share of the modularity. */
#define CLEAR_MODULARITY 0.7      /* Above it, fresh starts end within a fraction of a percent. */
#define NO_MODULARITY 0.001       /* Within it of 0, there are no communities to find. */
#define SAME_MODULARITY 1e-9

Effort effort_for(const GeGraph *graph)
{
    const double edges = (double)graph->edge_count + 1;
    return (Effort){
        .iterations = (uint64_t)fmin(ceil(ITERATION_EDGES / edges), MOST_ITERATIONS),
        .least_sweep_gain = fmin(fmax(SWEEP_GAIN_PER_EDGE * edges, 1e-4), 1e-2),
        .favoured_share =
            edges >= ITERATION_EDGES ? FAVOURED_VERTICES / (double)graph->vertex_count : 0,
    };
}

bool effort_ends_level(const Effort *effort, uint32_t sweeps, double gain, double gain_before)
{
    /* Gains that stop falling are not real: parts are undoing each other's moves. */
    const bool cycling = sweeps > RISING_SWEEPS && gain > STEADY_GAIN * gain_before;
    return gain <= effort->least_sweep_gain || cycling || sweeps == MOST_SWEEPS;
}

NextIteration effort_after_iteration(const Effort *effort, Progress *progress, double modularity)
{
    const bool converged = modularity - progress->latest <= LEAST_ITERATION_GAIN * fabs(modularity);
    const bool found_again = fabs(modularity - progress->best_of_ended) < SAME_MODULARITY;
    progress->latest = converged ? -INFINITY : modularity;
    progress->best = fmax(progress->best, modularity);
    if (converged)
        progress->best_of_ended = progress->best;
    if (++progress->iterations == effort->iterations || found_again ||
        fabs(progress->best) < NO_MODULARITY || (converged && progress->best > CLEAR_MODULARITY))
        return STOP;
    return converged ? START_AFRESH : GO_ON;
}

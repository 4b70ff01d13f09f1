/*
 * The efficient and balanced greedy vertex-cut (the EBG paper, algorithm 1). Edge (u, v)
 * goes to the part i, the lowest on a tie, with the least
 *
 *     [u not in V_i] + [v not in V_i] + alpha * E_i / (E / p) + beta * V_i / (V / p).
 *
 * Multiplied by E * V and a power of ten, every term is an integer, so the comparison is exact,
 * ties included. Only where those integers would overflow (E * V beyond about 10^15 at 32 parts) or
 * alpha and beta have too many decimals are the three costs rounded, once.
 */
#include "partition/methods/greedy/greedy.h"

#include <math.h>

typedef struct {
    Greedy greedy;
    Score miss;
} Ebg;

static void set_costs(Ebg *ebg, const Graph *graph, const Settings *settings)
{
    const double edges = (double)MAX(graph->edge_count, 1);
    const double vertices = MAX(graph->vertex_count, 1);
    const double parts = settings->parts;
    const double alpha = settings->alpha;
    const double beta = settings->beta;
    /* A winner's load is within 2 of the mean; add its own growth, and two misses. */
    const double mean = alpha + beta * fmin(parts, 2 * edges / vertices);
    const double highest = mean + 4 + parts * (alpha / edges + 2 * beta / vertices);
    const Score step = INT64_C(1) << ebg->greedy.tag_bits;
    double scale = 1e6;
    while (highest * edges * vertices * scale * (double)step >= (double)SCORE_LIMIT)
        scale /= scale > 1 ? 10 : 2;
    ebg->miss = step * MAX(llroundl((long double)scale * edges * vertices), 1);
    ebg->greedy.edge_cost = step * llroundl((long double)(alpha * scale) * parts * vertices);
    ebg->greedy.replica_cost = step * llroundl((long double)(beta * scale) * parts * edges);
}

static void stop(void *state)
{
    Ebg *ebg = state;
    if (ebg)
        arena_free(&ebg->greedy.arena);
    memory_free(ebg);
}

static void *start(const Graph *graph, const Settings *settings, Error *error)
{
    Ebg *ebg = NEW(Ebg, 1);
    if (!ebg || !greedy_start(&ebg->greedy, graph, settings->parts)) {
        stop(ebg);
        (void)FAIL_MEMORY(error);
        return NULL;
    }
    set_costs(ebg, graph, settings);
    return ebg;
}

static bool place(void *state, const Edge *edges, size_t count, PartTag *parts, Error *error)
{
    (void)error;
    Ebg *ebg = state;
    for (size_t i = 0; i < count; i++) {
        greedy_prefetch(&ebg->greedy, edges, i, count);
        parts[i] = (PartTag)ebg->greedy.place(&ebg->greedy, edges[i], ebg->miss, ebg->miss);
    }
    return true;
}

static EdgeOrder order(const Settings *settings)
{
    return (EdgeOrder)settings->order;
}

const Method method_ebg = {
    .name = "ebg",
    .summary = "greedy on replicas, edge balance and vertex balance together",
    .heeds = HEEDS_EBG,
    .stream = &(const StreamMethod){start, place, stop, order},
    .memory = greedy_memory,
};

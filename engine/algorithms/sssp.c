/*
 * Shortest distances from a source, by delta-stepping (Meyer and Sanders, 2003) inside each
 * subgraph: distances fall into buckets of one width, which are expanded in order as far as the
 * window allows. Superstep 0 samples the weights to choose the width.
 *
 * A shared vertex is sent when it is expanded, not each time that it improves, so most are sent
 * once. The distances do not depend on any of this: each is the least sum over all paths.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/distance_queue.h"
#include "engine/algorithms/kit/paths.h"
#include "engine/algorithms/kit/window.h"

#include <float.h>
#include <math.h>

enum { EXPONENT_SUM = WINDOW_REDUCTIONS, SAMPLE_COUNT };

enum { SAMPLES = 64 };

typedef struct {
    DistanceQueue queue;
    GeVertex source;
    GeSet spare;
} State;

static void plan(GePlan *plan)
{
    if (ge_graph(plan)->min_weight < 0)
        ge_refuse(plan,
                  "the graph has a negative weight, %g, and distances need none; partition it with "
                  "--no-weights to count hops",
                  ge_graph(plan)->min_weight);
    paths_plan(plan, false);
    ge_use(plan, GE_WEIGHTS);
    ge_declare_reduction(plan, EXPONENT_SUM, GE_F64, GE_SUM);
    ge_declare_reduction(plan, SAMPLE_COUNT, GE_U64, GE_SUM);
}

static void init(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    state->source = paths_init(subgraph);
    state->spare = ge_set_create(subgraph);
    distance_queue_start(&state->queue, subgraph, &subgraph->out,
                         ge_field(subgraph, PATHS_DISTANCES));
    const uint64_t arcs = subgraph->out.offsets[subgraph->vertex_count];
    for (uint64_t i = 0; arcs && i < SAMPLES; i++) {
        const double weight = ge_weight(&subgraph->out, (GeEdge)(arcs * i / SAMPLES));
        if (weight > 0) {
            ge_reduce_f64(subgraph, EXPONENT_SUM, ilogb(weight));
            ge_reduce_u64(subgraph, SAMPLE_COUNT, 1);
        }
    }
}

/*
 * Narrow enough that few of a vertex's edges stay inside a bucket, wide enough that most stay
 * inside the ring. The typical weight is a geometric mean, which outliers do not move.
 */
static double bucket_width(GeSubgraph *subgraph)
{
    const GeGraph *graph = subgraph->graph;
    const double samples = fmax((double)ge_reduced_u64(subgraph, SAMPLE_COUNT), 1);
    const double typical = ldexp(1, (int)lround(ge_reduced_f64(subgraph, EXPONENT_SUM) / samples));
    const double degree = (double)graph->edge_count / (double)graph->vertex_count;
    const double width = typical / fmin(fmax(2 * degree * degree, 1), BUCKET_RING / 8.0);
    return fmax(fmax(width, graph->min_weight), DBL_MIN);
}

static void search_levels(GeSubgraph *subgraph, DistanceQueue *queue, Window *window)
{
    uint64_t level = buckets_lowest(&queue->buckets, 0);
    Relaxation done = {0};
    /* A level's size is not known beforehand, so the window is charged for the one before. */
    while (level - queue->buckets.floor < BUCKET_RING && window_admits(window, level, done.arcs)) {
        done = distance_queue_expand(queue, level);
        ge_count_work(subgraph, done.expanded, done.arcs);
        window->work += done.expanded;
        window->waste += done.repeated;
        if (done.any_sent)
            window_note_pending(window, level);
        level = buckets_lowest(&queue->buckets, level);
    }
    window_note_pending(window, level);
    if (level == BUCKETS_EMPTY)
        ge_vote_to_halt(subgraph);
}

static void compute(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    DistanceQueue *queue = &state->queue;
    if (subgraph->stage > 0) {
        paths_find_parents(subgraph, &state->spare);
        return;
    }
    if (subgraph->superstep == 0)
        return;
    if (subgraph->superstep == 1) {
        queue->levels_per_unit = 1 / bucket_width(subgraph);
        distance_queue_add(queue, (GeVertices){&state->source, state->source != GE_NONE});
    }
    Window window = window_open(subgraph);
    buckets_raise_floor(&queue->buckets, window.lowest);
    distance_queue_add(queue, ge_updated(subgraph, PATHS_DISTANCES));
    search_levels(subgraph, queue, &window);
    window_close(subgraph, &window);
}

const GeAlgorithm algorithm_sssp = {
    .abi_version = GE_ABI_VERSION,
    .name = "sssp",
    .help = "shortest distances from a source; an edge without a weight counts 1",
    .options = paths_options,
    .state_size = sizeof(State),
    .plan = plan,
    .init = init,
    .compute = compute,
    .finish = paths_finish,
};

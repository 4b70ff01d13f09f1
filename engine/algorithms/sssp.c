/*
 * Shortest distances from the nearest source, by delta-stepping (Meyer and Sanders, 2003) inside
 * each subgraph: distances fall into buckets of one width, which are expanded in order as far as
 * the window allows.
 *
 * Superstep 0 samples the weights for a first width. Weights do not tell which edges the shortest
 * paths use, so all subgraphs then change it together: to a fraction when vertices are expanded
 * again and again within one bucket, and to a multiple when the buckets are nearly empty.
 *
 * In a small-world graph, nearly all arcs start within a narrow band of distances, and most are too
 * heavy to matter. A subgraph that sees its search explode so sets a cutoff just past that band.
 *
 * A shared vertex is sent when it is expanded, not each time that it improves, so most are sent
 * once. The distances do not depend on any of this: each is the least sum over all paths.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/distance_queue.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

enum { EXPONENT_SUM = PATHS_REDUCTIONS, SAMPLE_COUNT, WIDTH, WIDTH_CHANGES, LAST_LOWEST };

enum {
    SAMPLES = 64,
    WIDTH_STEP = 8,
    MOST_WIDTH_CHANGES = 32, /* Each one costs a pass over the queue. */
    SPARSE_BUCKET = 8,       /* Vertices in a bucket, summed over the recent supersteps. */
    TOLERATED_REPEATS = 64,
};

/* The cutoff leaves a typical vertex so many arcs, and at most a third of them. */
enum { LIGHT_ARCS = 8, LIGHT_SHARE = 3 };

/* The search explodes if it quickly goes from the first of these shares of the arcs to the next. */
enum { EARLY_SHARE = 1024, LATE_SHARE = 64 };

typedef struct {
    Paths paths; /* First, where paths.c finds it. */
    DistanceQueue queue;
    double width;
    bool may_cut;          /* A cutoff is possible, and not yet decided on. */
    double light_weight;   /* What it lets through, at first. */
    double early_distance; /* The search's, when it passed EARLY_SHARE. */
    uint64_t expanded_arcs;
} State;

static void plan(GePlan *plan)
{
    if (ge_graph(plan)->min_weight < 0)
        ge_refuse(plan,
                  "the graph has a negative weight, %g, and distances need none; partition it with "
                  "--no-weights to count hops",
                  ge_graph(plan)->min_weight);
    paths_plan(plan, false);
    distance_queue_plan(plan);
    ge_use(plan, GE_WEIGHTS);
    ge_declare_reduction(plan, EXPONENT_SUM, GE_F64, GE_SUM);
    ge_declare_reduction(plan, SAMPLE_COUNT, GE_U64, GE_SUM);
    ge_declare_reduction(plan, WIDTH, GE_F64, GE_MAX);
    ge_declare_reduction(plan, WIDTH_CHANGES, GE_U64, GE_MAX);
    ge_declare_reduction(plan, LAST_LOWEST, GE_U64, GE_MAX);
}

static int ascending(const void *a, const void *b)
{
    const double x = *(const double *)a;
    const double y = *(const double *)b;
    return (x > y) - (x < y);
}

static double light_weight(GeSubgraph *subgraph, double samples[SAMPLES])
{
    const GeGraph *graph = subgraph->graph;
    const double degree = 2 * (double)graph->edge_count / (double)graph->vertex_count;
    if (graph->directed || !graph->weighted || degree < LIGHT_ARCS || ge_touched(subgraph))
        return 0;
    qsort(samples, SAMPLES, sizeof *samples, ascending);
    return samples[(size_t)(SAMPLES * fmin(LIGHT_ARCS / degree, 1.0 / LIGHT_SHARE))];
}

static void init(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const GeEdges *edges = &state->paths.edges;
    paths_init(subgraph);
    distance_queue_start(&state->queue, subgraph, edges);
    const uint64_t arcs = edges->offsets[subgraph->vertex_count];
    double samples[SAMPLES] = {0};
    for (uint64_t i = 0; arcs && i < SAMPLES; i++) {
        const double weight = samples[i] = ge_weight(edges, (GeEdge)(arcs * i / SAMPLES));
        if (weight > 0) {
            ge_reduce_f64(subgraph, EXPONENT_SUM, ilogb(weight));
            ge_reduce_u64(subgraph, SAMPLE_COUNT, 1);
        }
    }
    state->light_weight = light_weight(subgraph, samples);
    state->may_cut = state->light_weight > 0;
}

/* No edge stays inside a bucket of this width, so a narrower one would gain nothing. */
static double least_width(const GeGraph *graph)
{
    return fmax(graph->min_weight, DBL_MIN);
}

/*
 * Narrow enough that few of a vertex's edges stay inside a bucket, wide enough that most stay
 * inside the ring. The typical weight is a geometric mean, which outliers do not move.
 */
static double first_width(GeSubgraph *subgraph)
{
    const GeGraph *graph = subgraph->graph;
    const double samples = fmax((double)ge_reduced_u64(subgraph, SAMPLE_COUNT), 1);
    const double typical = ldexp(1, (int)lround(ge_reduced_f64(subgraph, EXPONENT_SUM) / samples));
    const double degree = (double)graph->edge_count / (double)graph->vertex_count;
    const double width = typical / fmin(fmax(2 * degree * (degree - 1), 1), BUCKET_RING / 8.0);
    return fmax(width, least_width(graph));
}

static double better_width(const GeSubgraph *subgraph, const Window *window, double width)
{
    if (window_is_too_coarse(window))
        return fmax(width / WIDTH_STEP, least_width(subgraph->graph));
    const bool crossed_ring =
        window->lowest >= ge_reduced_u64(subgraph, LAST_LOWEST) + BUCKET_RING / 2;
    if (crossed_ring && window->recent_work < SPARSE_BUCKET * BUCKET_RING)
        return fmin(width * WIDTH_STEP, DBL_MAX);
    return width;
}

/* The width travels in a reduction, since a subgraph that slept has not seen it change. */
static void agree_on_width(GeSubgraph *subgraph, Window *window)
{
    State *state = subgraph->state;
    const double agreed = ge_reduced_f64(subgraph, WIDTH);
    const double old = agreed > 0         ? agreed
                       : state->width > 0 ? state->width
                                          : first_width(subgraph);
    const uint64_t changes = ge_reduced_u64(subgraph, WIDTH_CHANGES);
    const double width = changes < MOST_WIDTH_CHANGES ? better_width(subgraph, window, old) : old;
    if (width != old)
        window_rescale(window, old / width);
    if (width != state->width)
        distance_queue_rescale(&state->queue, 1 / width, window->lowest);
    state->width = width;
    ge_reduce_f64(subgraph, WIDTH, width);
    ge_reduce_u64(subgraph, LAST_LOWEST, window->lowest);
    ge_reduce_u64(subgraph, WIDTH_CHANGES, changes + (width != old));
}

/* Takes note of the arcs that a level had. The cutoff is set at most once. */
static void consider_cutoff(GeSubgraph *subgraph, uint64_t level, uint64_t arcs)
{
    State *state = subgraph->state;
    if (!state->may_cut)
        return;
    const uint64_t all = state->paths.edges.offsets[subgraph->vertex_count];
    const double distance = (double)level * state->width;
    if (state->expanded_arcs <= all / EARLY_SHARE)
        state->early_distance = distance;
    state->expanded_arcs += arcs;
    if (state->expanded_arcs <= all / LATE_SHARE)
        return;
    if (distance - state->early_distance < state->light_weight / 2)
        state->queue.cutoff = distance + state->width + state->light_weight;
    state->may_cut = false;
}

static void search_levels(GeSubgraph *subgraph, DistanceQueue *queue, Window *window)
{
    uint64_t level = distance_queue_lowest(queue, 0);
    Relaxation done = {0};
    /* A level's size is not known beforehand, so the window is charged for the one before. */
    while (level - queue->floor < BUCKET_RING && window_admits(window, level, done.arcs)) {
        done = distance_queue_expand(queue, level);
        ge_count_work(subgraph, done.expanded, done.arcs);
        window->work += done.expanded;
        window->waste += done.repeated;
        if (done.any_sent)
            window_note_pending(window, level);
        consider_cutoff(subgraph, level, done.arcs);
        const uint64_t expanded = level;
        level = distance_queue_lowest(queue, level);
        /* A bucket that keeps refilling with the same vertices may be too wide: let all decide. */
        if (level == expanded && level <= window->lowest &&
            window->waste > window->work / 2 + TOLERATED_REPEATS)
            break;
    }
    window_note_pending(window, level);
    if (level == BUCKETS_EMPTY)
        ge_vote_to_halt(subgraph);
}

static void compute(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    DistanceQueue *queue = &state->queue;
    if (subgraph->stage != PATHS_SEARCH) {
        paths_compute(subgraph);
        return;
    }
    if (subgraph->superstep == 0)
        return;
    Window window = window_open(subgraph, &state->paths.edges);
    agree_on_width(subgraph, &window);
    distance_queue_raise_floor(queue, window.lowest);
    distance_queue_add(queue, subgraph->superstep == 1 ? state->paths.sources
                                                       : ge_updated(subgraph, PATHS_DISTANCES));
    paths_update_bound(subgraph);
    queue->bound = state->paths.bound;
    search_levels(subgraph, queue, &window);
    paths_update_bound(subgraph);
    window_close(subgraph, &window);
}

const GeAlgorithm algorithm_sssp = {
    .abi_version = GE_ABI_VERSION,
    .name = "sssp",
    .help = "shortest distances from the nearest source; an edge without a weight counts 1",
    .options = paths_options,
    .state_size = sizeof(State),
    .plan = plan,
    .init = init,
    .compute = compute,
    .apply = paths_apply,
    .finish = paths_finish,
};

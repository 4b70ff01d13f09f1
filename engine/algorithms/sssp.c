/*
 * Shortest distances from a source, by delta-stepping (Meyer and Sanders, 2003) inside each
 * subgraph: distances fall into buckets of one width, which are expanded in order as far as the
 * window allows. Superstep 0 samples the weights to choose the width.
 *
 * A shared vertex is sent when it is expanded, not each time that it improves, so most are sent
 * once. The distances do not depend on any of this: each is the least sum over all paths.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/buckets.h"
#include "engine/algorithms/kit/paths.h"
#include "engine/algorithms/kit/window.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { EXPONENT_SUM = WINDOW_REDUCTIONS, SAMPLE_COUNT };

enum {
    QUEUED = 1,   /* It has improved since it was last expanded. */
    UNSENT = 2,   /* And by an edge of this subgraph. */
    EXPANDED = 4, /* At least once. */
};

enum { SAMPLES = 64, BATCH = 128, OFFERS = 512, SHORT_ROW = 4 };

#define HIGHEST_LEVEL 0x1p62

typedef struct {
    Buckets buckets;
    uint8_t *flags;
    double levels_per_unit;
    GeVertex source;
    GeSet spare;
} State;

/* One `compute`. An offer is a distance by way of one arc. */
typedef struct {
    GeSubgraph *subgraph;
    State *state;
    double *distances;
    Window window;
    GeVertex offered_to[OFFERS + SHORT_ROW];
    double offers[OFFERS + SHORT_ROW];
} Search;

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
    state->flags = ge_alloc(subgraph, subgraph->vertex_count, sizeof *state->flags);
    state->spare = ge_set_create(subgraph);
    buckets_start(&state->buckets, subgraph);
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

static inline void enqueue(State *state, GeVertex v, double distance, uint8_t flags)
{
    const double level = distance * state->levels_per_unit;
    state->flags[v] = (uint8_t)((state->flags[v] & EXPANDED) | flags);
    buckets_push(&state->buckets,
                 (uint64_t)(int64_t)(level < HIGHEST_LEVEL ? level : HIGHEST_LEVEL), v);
}

static void take_offers(Search *search, size_t count)
{
    double *distances = search->distances;
    /* First only loads, so that all their cache misses overlap. */
    bool better[OFFERS + SHORT_ROW];
    for (size_t i = 0; i < count; i++)
        better[i] = search->offers[i] < distances[search->offered_to[i]];
    uint16_t chosen[OFFERS + SHORT_ROW];
    size_t chosen_count = 0;
    for (size_t i = 0; i < count; i++) {
        chosen[chosen_count] = (uint16_t)i;
        chosen_count += better[i];
    }
    for (size_t i = 0; i < chosen_count; i++)
        __builtin_prefetch(&search->state->flags[search->offered_to[chosen[i]]], 1);
    for (size_t i = 0; i < chosen_count; i++) {
        const GeVertex v = search->offered_to[chosen[i]];
        const double offer = search->offers[chosen[i]];
        if (offer < distances[v]) {
            distances[v] = offer;
            enqueue(search->state, v, offer, QUEUED | UNSENT);
        }
    }
}

/* Copies the rows end to end, as offers, so that no later loop depends on their lengths. */
GE_INLINE uint64_t relax(Search *search, const GeVertex *batch, size_t count, bool narrow)
{
    const GeEdges out = search->subgraph->out;
    const double *distances = search->distances;
    uint64_t arcs = 0;
    for (size_t i = 0; i < count; i++) {
        const GeEdge first = out.offsets[batch[i]];
        const GeEdge end = out.offsets[batch[i] + 1];
        __builtin_prefetch(&out.vertices[first]);
        __builtin_prefetch(&out.vertices[end]);
        if (narrow) {
            __builtin_prefetch(&out.float_weights[first]);
            __builtin_prefetch(&out.float_weights[end]);
        }
        __builtin_prefetch(&distances[batch[i]]);
        arcs += end - first;
    }
    size_t offered = 0;
    for (size_t i = 0; i < count; i++) {
        const double own = distances[batch[i]];
        size_t e = out.offsets[batch[i]];
        const size_t end = out.offsets[batch[i] + 1];
        do {
            memcpy(search->offered_to + offered, out.vertices + e, SHORT_ROW * sizeof(GeVertex));
            for (size_t k = 0; k < SHORT_ROW; k++)
                search->offers[offered + k] =
                    own + (narrow ? out.float_weights[e + k] : ge_weight(&out, (GeEdge)(e + k)));
            offered += end - e < SHORT_ROW ? end - e : SHORT_ROW;
            if (offered >= OFFERS) {
                take_offers(search, offered);
                offered = 0;
            }
        } while ((e += SHORT_ROW) < end);
    }
    take_offers(search, offered);
    return arcs;
}

/* Expands the vertices of `batch` that are still queued, and returns how many arcs that was. */
static uint64_t expand(Search *search, uint64_t level, GeVertex *batch, size_t count)
{
    GeSubgraph *subgraph = search->subgraph;
    const GeField field = *ge_field(subgraph, PATHS_DISTANCES);
    const GeVertex inner_count = subgraph->inner_count;
    uint8_t *flags = search->state->flags;
    GeVertex unsent[BATCH];
    size_t unsent_count = 0;
    size_t queued = 0;
    size_t repeated = 0;
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(&flags[batch[i]], 1);
        __builtin_prefetch(&subgraph->out.offsets[batch[i]]);
    }
    for (size_t i = 0; i < count; i++) {
        const GeVertex v = batch[i];
        const uint8_t own = flags[v];
        flags[v] = EXPANDED;
        batch[queued] = unsent[unsent_count] = v;
        queued += own & QUEUED;
        unsent_count += (own & UNSENT) / UNSENT & (v >= inner_count);
        repeated += (own & (QUEUED | EXPANDED)) == (QUEUED | EXPANDED);
    }
    ge_set_add_all(&field.marks, unsent, unsent_count);
    if (unsent_count)
        window_note_pending(&search->window, level);
    search->window.work += queued;
    search->window.waste += repeated;
    return subgraph->out.float_weights ? relax(search, batch, queued, true)
                                       : relax(search, batch, queued, false);
}

/* Expands what the level holds now; what that adds to it is left for another turn. */
static uint64_t expand_level(Search *search, uint64_t level)
{
    Buckets *buckets = &search->state->buckets;
    uint64_t arcs = 0;
    for (uint32_t chunk = buckets_detach(buckets, level); chunk;) {
        GeVertex batch[BATCH];
        size_t count = 0;
        for (; chunk && count + CHUNK_VERTICES <= BATCH; chunk = buckets_release(buckets, chunk)) {
            const Chunk *taken = &buckets->chunks[chunk];
            __builtin_prefetch(&buckets->chunks[taken->next]);
            for (uint32_t i = 0; i < CHUNK_VERTICES; i++)
                batch[count + i] = taken->vertices[i];
            count += taken->count;
        }
        arcs += expand(search, level, batch, count);
    }
    return arcs;
}

static void search_levels(Search *search)
{
    Buckets *buckets = &search->state->buckets;
    uint64_t level = buckets_lowest(buckets, 0);
    uint64_t arcs = 0;
    uint64_t latest = 0;
    /* A level's size is not known beforehand, so the window is charged for the one before. */
    while (level - buckets->floor < BUCKET_RING && window_admits(&search->window, level, latest)) {
        latest = expand_level(search, level);
        arcs += latest;
        level = buckets_lowest(buckets, level);
    }
    ge_count_work(search->subgraph, search->window.work, arcs);
    window_note_pending(&search->window, level);
    if (level == BUCKETS_EMPTY)
        ge_vote_to_halt(search->subgraph);
}

static void compute(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    if (subgraph->stage > 0) {
        paths_find_parents(subgraph, &state->spare);
        return;
    }
    if (subgraph->superstep == 0)
        return;
    if (subgraph->superstep == 1) {
        state->levels_per_unit = 1 / bucket_width(subgraph);
        if (state->source != GE_NONE)
            enqueue(state, state->source, 0, QUEUED);
    }
    Search search; /* Its arrays are too large to clear in every superstep. */
    search.subgraph = subgraph;
    search.state = state;
    search.distances = ge_values(subgraph, PATHS_DISTANCES);
    search.window = window_open(subgraph);
    buckets_raise_floor(&state->buckets, search.window.lowest);
    const GeVertices updated = ge_updated(subgraph, PATHS_DISTANCES);
    for (uint32_t i = 0; i < updated.count; i++)
        enqueue(state, updated.vertices[i], search.distances[updated.vertices[i]], QUEUED);
    search_levels(&search);
    window_close(subgraph, &search.window);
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

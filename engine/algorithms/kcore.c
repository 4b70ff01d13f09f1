/*
 * Core numbers: for each vertex the largest k such that it lies in a subgraph where all have at
 * least k neighbours. Direction and self-loops are ignored, so two opposite arcs are one edge.
 *
 * Each stage peels off every vertex that has only k neighbours left, and whatever that exposes. k
 * rises by one, or after a stage that found nothing to the least degree that is left. A
 * cascade runs to its end inside a subgraph, and costs a superstep only where it crosses to
 * another. A vertex is looked at once in each stage that it survives, which sums to O(E).
 *
 * Idle threads share a cascade's wide steps. The order of the peeling then varies, but not its end.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/atomic.h"
#include "engine/algorithms/kit/countdown.h"
#include "engine/algorithms/kit/shared_countdown.h"
#include "engine/algorithms/kit/undirected.h"

#include <string.h>

enum { DEGREE, PEELED, LISTS };
enum { LEAST_DEGREE, ARC_ORDERS };
enum { ASCENDING = 1, DESCENDING = 2, BOTH_ORDERS = ASCENDING | DESCENDING };
enum { BATCH = 256, AHEAD = 8, FEWEST_BATCHED = 32 };

enum { SEGMENT = 4096 }; /* The masters that are left are listed in segments of so many. */

typedef struct {
    Sides sides; /* Each edge of the graph is in one part only, and there once at each end. */
    GeField degrees;
    GeField peeled;
    bool counted; /* The degrees are in their field. */
    uint32_t *cores;
    int64_t level; /* This stage's k. */
    int64_t next_level;
    GeVertex *left; /* The masters that were there when the stage began, by segment. */
    uint32_t *left_counts;
    uint32_t left_count; /* Their sum. */
    /* The peeled replicas, in order. Those from `head` on are still counted by their neighbours. */
    GeVertex *queue;
    uint32_t head;
    uint32_t tail;
    uint32_t found; /* In a shared loop, the end of those past `tail` that are yet to be peeled. */
    SharedCountdown shared;
} State;

/* What a cascade has done so far. */
typedef struct {
    uint64_t arcs;
    bool unmarked; /* A wide row has left its mirrors to be marked at the end. */
} Removal;

static void plan(GePlan *plan)
{
    ge_use(plan, GE_OUT_EDGES);
    ge_declare_field(plan, DEGREE, &countdown_field);
    ge_declare_field(plan, PEELED, &(GeFieldSpec){.type = GE_U8, .flags = GE_DISSEMINATE_ONLY});
    if (ge_graph(plan)->directed)
        undirected_declare(plan, LISTS);
    ge_declare_reduction(plan, LEAST_DEGREE, GE_U64, GE_MIN);
    ge_declare_reduction(plan, ARC_ORDERS, GE_U64, GE_OR);
    ge_declare_column(plan, 0, "core", GE_COLUMN_U32);
}

static void list_masters(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    (void)subgraph;
    const State *state = context;
    for (size_t v = range->first, end = range->end; v < end; v++)
        state->left[v] = (GeVertex)v;
    state->left_counts[range->index] = (uint32_t)(range->end - range->first);
}

static void init(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    *state = (State){
        .sides = sides_of(subgraph),
        .level = -1,
        .degrees = *ge_field(subgraph, DEGREE),
        .peeled = *ge_field(subgraph, PEELED),
        .cores = ge_alloc(subgraph, subgraph->master_count, sizeof *state->cores),
        .left = ge_alloc(subgraph, subgraph->master_count, sizeof *state->left),
        .left_counts = ge_alloc(subgraph, subgraph->master_count / SEGMENT + 1, sizeof(uint32_t)),
        .queue = ge_alloc(subgraph, subgraph->vertex_count, sizeof *state->queue),
    };
    state->shared = (SharedCountdown){&state->sides, &state->degrees, .gone = state->peeled.values};
    state->left_count = subgraph->master_count;
    ge_for(subgraph, &(GeLoop){.end = subgraph->master_count, .grain = SEGMENT}, list_masters,
           state);
}

/* If all arcs ascend in id, or all descend, as in a list of each edge once, none has an opposite.
 */
static uint64_t arc_orders(const GeSubgraph *subgraph)
{
    const GeEdges out = subgraph->out;
    uint64_t orders = 0;
    for (GeVertex v = 0; v < subgraph->vertex_count && orders != BOTH_ORDERS; v++) {
        const GeId own = subgraph->ids[v];
        for (GeEdge e = out.offsets[v]; e < out.offsets[v + 1]; e++) {
            const GeId other = subgraph->ids[out.vertices[e]];
            orders |= (own < other ? ASCENDING : 0U) | (own > other ? DESCENDING : 0U);
        }
    }
    return orders;
}

static inline bool has_loop(const GeEdges *edges, GeVertex v)
{
    enum { SHORT_ROW = 32 };
    const GeVertices row = {edges->vertices + edges->offsets[v], ge_local_degree(edges, v)};
    if (row.count > SHORT_ROW) {
        const uint32_t place = vertices_below(row, v);
        return place < row.count && row.vertices[place] == v;
    }
    uint32_t loops = 0;
    for (size_t i = 0; i < row.count; i++)
        loops += row.vertices[i] == v;
    return loops;
}

static void count_neighbours(GeSubgraph *subgraph, const GeRange *range, void *degrees)
{
    const Sides sides = ((const State *)subgraph->state)->sides;
    for (uint32_t side = 0; side < sides.count; side++) {
        const GeEdges edges = sides.edges[side];
        for (GeVertex v = (GeVertex)range->first, end = (GeVertex)range->end; v < end; v++)
            ((int64_t *)degrees)[v] += ge_local_degree(&edges, v) - has_loop(&edges, v);
    }
}

/* Stage 0. A directed graph takes a superstep more, or two if arcs may have opposites. */
static void prepare(GeSubgraph *subgraph)
{
    const bool directed = subgraph->graph->directed;
    if (directed && subgraph->superstep == 0) {
        ge_reduce_u64(subgraph, ARC_ORDERS, arc_orders(subgraph));
    } else if (directed && ge_reduced_u64(subgraph, ARC_ORDERS) == BOTH_ORDERS) {
        undirected_publish(subgraph, LISTS);
    } else {
        State *state = subgraph->state;
        if (subgraph->superstep > 1) {
            state->sides.count = 1;
            if (!undirected_build(subgraph, LISTS, &state->sides.edges[0]))
                return;
        }
        const GeLoop all = {.end = subgraph->vertex_count};
        ge_for(subgraph, &all, count_neighbours, state->degrees.values);
        ge_mark_all(subgraph, DEGREE);
        state->counted = true;
        ge_request_stage(subgraph);
    }
}

/* Peels the masters that lie in the queue from its tail up to `end`. */
GE_INLINE void peel(GeSubgraph *subgraph, uint32_t end)
{
    State *state = subgraph->state;
    const State own = *state;
    const GeVertex inner_count = subgraph->inner_count;
    for (uint32_t i = own.tail; i < end; i++) {
        const GeVertex v = own.queue[i];
        ((bool *)own.peeled.values)[v] = true;
        own.cores[v] = (uint32_t)own.level;
        if (v >= inner_count)
            ge_mark(&own.peeled, v);
    }
    state->tail = end;
}

/* From a range of a shared loop: puts masters past the queue's tail. */
static void add_found(State *state, const GeVertex *masters, uint32_t count)
{
    if (count)
        memcpy(state->queue + ADD_SHARED(&state->found, count), masters, count * sizeof *masters);
}

/* Drops the masters that are peeled from the range's segments, and finds those that are due. */
static void review_segments(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    State *state = context;
    const int64_t *degrees = state->degrees.values;
    const bool *peeled = state->peeled.values;
    const int64_t level = state->level;
    int64_t least = INT64_MAX;
    uint32_t dropped = 0;
    for (size_t segment = range->first; segment < range->end; segment++) {
        GeVertex *left = state->left + segment * SEGMENT;
        const uint32_t count = state->left_counts[segment];
        GeVertex due[SEGMENT];
        uint32_t due_count = 0;
        uint32_t kept = 0;
        for (uint32_t i = 0; i < count; i++) {
            const GeVertex v = left[i];
            if (peeled[v])
                continue;
            least = degrees[v] < least ? degrees[v] : least;
            if (degrees[v] > level)
                left[kept++] = v;
            else
                due[due_count++] = v;
        }
        state->left_counts[segment] = kept;
        dropped += count - kept;
        add_found(state, due, due_count);
    }
    ADD_SHARED(&state->left_count, -dropped);
    ge_reduce_u64(subgraph, LEAST_DEGREE, (uint64_t)(least > 0 ? least : 0));
}

static void start_level(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const size_t segments = subgraph->master_count / SEGMENT + 1;
    const GeLoop loop = {.end = segments,
                         .grain = segments / (state->left_count / SEGMENT + 1) + 1};
    state->level = state->next_level;
    state->found = state->tail;
    ge_for(subgraph, &loop, review_segments, state);
    peel(subgraph, state->found);
    if (state->left_count)
        ge_request_stage(subgraph);
}

/*
 * Takes 1 from the degree of each of these, and peels those that fall to the level. A peeled
 * master's degree is at most the level already, and a mirror's is negative, so neither does.
 */
GE_INLINE void take_arcs(GeSubgraph *subgraph, const GeVertex *targets, size_t count)
{
    const State *state = subgraph->state;
    int64_t *degrees = state->degrees.values;
    const int64_t level = state->level;
    GeVertex *queue = state->queue;
    uint32_t end = state->tail;
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        if (--degrees[targets[i]] == level)
            queue[end++] = targets[i];
    }
    peel(subgraph, end);
}

/* The same for several rows' targets, which it overwrites. It also marks the mirrors. */
static void take_batch(GeSubgraph *subgraph, GeVertex *targets, size_t count)
{
    const State *state = subgraph->state;
    const bool *peeled = state->peeled.values;
    const int64_t *degrees = state->degrees.values;
    const GeVertex master_count = subgraph->master_count;
    bool live[BATCH];
    for (size_t i = 0; i < count; i++)
        live[i] = !peeled[targets[i]];
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        targets[kept] = targets[i];
        kept += live[i];
    }
    for (size_t i = 0; i < kept; i++)
        __builtin_prefetch(&degrees[targets[i]], 1);
    take_arcs(subgraph, targets, kept);
    size_t mirrors = 0;
    for (size_t i = 0; i < kept; i++) {
        const GeVertex w = targets[mirrors] = targets[i];
        mirrors += w >= master_count;
    }
    if (mirrors)
        ge_set_add_all(&state->degrees.marks, targets, mirrors);
}

/* Takes a peeled replica from its neighbours' degrees, over one side's arcs. */
GE_INLINE void remove_row(GeSubgraph *subgraph, const GeEdges *edges, GeVertex v, Removal *removal)
{
    const State *state = subgraph->state;
    const GeVertex *row = edges->vertices + edges->offsets[v];
    const uint32_t degree = ge_local_degree(edges, v);
    take_arcs(subgraph, row, degree);
    removal->arcs += degree;
    if (countdown_is_wide(subgraph, degree)) {
        removal->unmarked = true;
        return;
    }
    for (uint32_t k = degree; k > 0 && row[k - 1] >= subgraph->master_count; k--) {
        if (!((const bool *)state->peeled.values)[row[k - 1]])
            ge_mark(&state->degrees, row[k - 1]);
    }
}

/* The same for the queue from its head up to `end`, in batches so that cache misses overlap. */
static void remove_rows(GeSubgraph *subgraph, GeEdges edges, uint32_t end, Removal *removal)
{
    const State *state = subgraph->state;
    const GeVertex *queue = state->queue;
    GeVertex batch[BATCH];
    size_t count = 0;
    for (uint32_t i = state->head; i < end; i++) {
        if (end - i > 2 * AHEAD) {
            __builtin_prefetch(&edges.offsets[queue[i + 2 * AHEAD]]);
            __builtin_prefetch(&edges.vertices[edges.offsets[queue[i + AHEAD]]]);
        }
        const GeVertex *row = edges.vertices + edges.offsets[queue[i]];
        const uint32_t degree = ge_local_degree(&edges, queue[i]);
        if (countdown_is_wide(subgraph, degree)) {
            remove_row(subgraph, &edges, queue[i], removal);
            continue;
        }
        removal->arcs += degree;
        for (size_t k = 0; k < degree; k++) {
            batch[count++] = row[k];
            if (count == BATCH) {
                take_batch(subgraph, batch, count);
                count = 0;
            }
        }
    }
    take_batch(subgraph, batch, count);
}

/* Removes all that is queued, if there are threads to share it and enough for them to do. */
static bool remove_shared(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const GeVertices removed = {state->queue + state->head, state->tail - state->head};
    /* A vertex that is peeled in stage k has at least k edges. */
    if (!shared_countdown_pays(subgraph, removed.count * (uint64_t)state->level))
        return false;
    state->shared.limit = state->level;
    state->head = state->tail;
    peel(subgraph, state->tail + shared_countdown(subgraph, &state->shared, removed,
                                                  state->queue + state->tail));
    return true;
}

static void cascade(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const Sides sides = state->sides;
    const GeVertices mirrors = ge_updated(subgraph, PEELED);
    for (uint32_t i = 0; i < mirrors.count; i++)
        state->queue[state->tail++] = mirrors.vertices[i];
    const uint32_t first = state->head;
    Removal removal = {0};
    /* Once all are peeled no degree matters. That spares the arcs of the densest core. */
    while (state->head < state->tail && state->tail < subgraph->vertex_count) {
        const bool batched = state->tail - state->head >= FEWEST_BATCHED;
        if (batched && remove_shared(subgraph))
            continue;
        const uint32_t end = batched ? state->tail : state->head + 1;
        for (uint32_t side = 0; side < sides.count; side++) {
            if (batched)
                remove_rows(subgraph, sides.edges[side], end, &removal);
            else
                remove_row(subgraph, &sides.edges[side], state->queue[state->head], &removal);
        }
        state->head = end;
    }
    if (removal.unmarked)
        countdown_mark_mirrors(subgraph, &state->degrees, state->peeled.values);
    ge_count_work(subgraph, state->head - first, removal.arcs);
    state->head = state->tail;
}

static void compute(GeSubgraph *subgraph)
{
    if (subgraph->stage == 0) {
        prepare(subgraph);
        return;
    }
    if (subgraph->superstep == 0)
        start_level(subgraph);
    cascade(subgraph);
}

static void apply(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    if (subgraph->stage > 0 && subgraph->superstep == 0) {
        const int64_t least = (int64_t)ge_reduced_u64(subgraph, LEAST_DEGREE);
        state->next_level = least > state->level ? least : state->level + 1;
    }
    const GeVertices due = ge_updated(subgraph, DEGREE);
    const int64_t *degrees = state->degrees.values;
    const bool *peeled = state->peeled.values;
    const int64_t level = state->level;
    uint32_t end = state->tail;
    for (uint32_t i = 0; i < due.count; i++) {
        const GeVertex v = due.vertices[i];
        if (degrees[v] <= level && !peeled[v])
            state->queue[end++] = v;
    }
    peel(subgraph, end);
    if (state->head == state->tail && state->counted)
        ge_vote_to_halt(subgraph);
}

static void finish(GeSubgraph *subgraph)
{
    ge_output(subgraph, 0, ((const State *)subgraph->state)->cores);
}

const GeAlgorithm algorithm_kcore = {
    .abi_version = GE_ABI_VERSION,
    .name = "kcore",
    .help = "core numbers, direction ignored",
    .state_size = sizeof(State),
    .plan = plan,
    .init = init,
    .compute = compute,
    .apply = apply,
    .finish = finish,
};

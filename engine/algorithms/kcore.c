/*
 * Core numbers: for each vertex the largest k such that it lies in a subgraph where all have at
 * least k neighbours. Direction and self-loops are ignored, so two opposite arcs are one edge.
 *
 * Each stage peels off every vertex that has only k neighbours left, and whatever that exposes. k
 * rises by one, or after a stage that found nothing to the least degree that is left. A
 * cascade runs to its end inside a subgraph, and costs a superstep only where it crosses to
 * another. A vertex is looked at once in each stage that it survives, which sums to O(E).
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/countdown.h"
#include "engine/algorithms/kit/sides.h"
#include "engine/algorithms/kit/undirected.h"

enum { DEGREE, PEELED, LISTS };
enum { LEAST_DEGREE, ARC_ORDERS };
enum { ASCENDING = 1, DESCENDING = 2, BOTH_ORDERS = ASCENDING | DESCENDING };
enum { BATCH = 256 };

typedef struct {
    Sides sides; /* Each edge of the graph is in one part only, and there once at each end. */
    GeField degrees;
    GeField peeled;
    bool counted; /* The degrees are in their field. */
    uint32_t *cores;
    int64_t level; /* This stage's k. */
    int64_t next_level;
    GeVertex *left; /* The masters that were there when the stage began. */
    uint32_t left_count;
    GeVertex *stack; /* Peeled, but still counted by their neighbours. */
    uint32_t stack_count;
    uint32_t removed_count; /* Of the replicas that have left the stack. */
} State;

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
        .stack = ge_alloc(subgraph, subgraph->vertex_count, sizeof *state->stack),
    };
    for (GeVertex v = 0; state->left && v < subgraph->master_count; v++)
        state->left[state->left_count++] = v;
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

static void count_neighbours(GeSubgraph *subgraph)
{
    const State *state = subgraph->state;
    int64_t *degrees = state->degrees.values;
    for (uint32_t side = 0; side < state->sides.count; side++) {
        const GeEdges edges = state->sides.edges[side];
        for (GeVertex v = 0; v < subgraph->vertex_count; v++) {
            uint32_t degree = 0;
            for (size_t e = edges.offsets[v], end = edges.offsets[v + 1]; e < end; e++)
                degree += edges.vertices[e] != v;
            degrees[v] += degree;
        }
    }
    ge_mark_all(subgraph, DEGREE);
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
        count_neighbours(subgraph);
        state->counted = true;
        ge_request_stage(subgraph);
    }
}

/* Peels a master if it is due, and says whether it is still there. */
static inline bool survives(const GeSubgraph *subgraph, GeVertex v)
{
    State *state = subgraph->state;
    bool *peeled = state->peeled.values;
    if (!peeled[v] && ((const int64_t *)state->degrees.values)[v] <= state->level) {
        peeled[v] = true;
        ge_mark(&state->peeled, v);
        state->cores[v] = (uint32_t)state->level;
        state->stack[state->stack_count++] = v;
    }
    return !peeled[v];
}

static void start_level(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const int64_t *degrees = state->degrees.values;
    const bool *peeled = state->peeled.values;
    state->level = state->next_level;
    int64_t least = INT64_MAX;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < state->left_count; i++) {
        const GeVertex v = state->left[kept] = state->left[i];
        least = !peeled[v] && degrees[v] < least ? degrees[v] : least;
        kept += survives(subgraph, v);
    }
    state->left_count = kept;
    ge_reduce_u64(subgraph, LEAST_DEGREE, (uint64_t)(least > 0 ? least : 0));
    if (kept)
        ge_request_stage(subgraph);
}

/* Takes a peeled vertex from its neighbours' degrees. */
static inline void remove_arcs(GeSubgraph *subgraph, const GeVertex *row, size_t count)
{
    const State *state = subgraph->state;
    const bool *peeled = state->peeled.values;
    int64_t *degrees = state->degrees.values;
    const GeVertex master_count = subgraph->master_count;
    const int64_t level = state->level;
    /* A peeled master's degree is at most the level already, so it need not be left out. */
    if (row[count - 1] < master_count) {
#pragma GCC unroll 4
        for (size_t i = 0; i < count; i++) {
            if (--degrees[row[i]] == level)
                survives(subgraph, row[i]);
        }
        return;
    }
    GeVertex left[BATCH];
    size_t left_count = 0;
    for (size_t i = 0; i < count; i++) {
        left[left_count] = row[i];
        left_count += peeled[row[i]] ? 0 : 1;
    }
    size_t mirror_count = 0;
    for (size_t i = 0; i < left_count; i++) {
        const GeVertex w = left[mirror_count] = left[i];
        mirror_count += w >= master_count;
        /* A mirror's count is negative, and so never the level. */
        if (--degrees[w] == level)
            survives(subgraph, w);
    }
    if (mirror_count)
        ge_set_add_all(&state->degrees.marks, left, mirror_count);
}

static void cascade(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const Sides sides = state->sides;
    const GeVertices mirrors = ge_updated(subgraph, PEELED);
    for (uint32_t i = 0; i < mirrors.count; i++)
        state->stack[state->stack_count++] = mirrors.vertices[i];
    uint64_t vertices = 0;
    uint64_t arcs = 0;
    for (; state->stack_count; vertices++) {
        /* Once all are peeled no degree matters. That spares the arcs of the densest core. */
        if (state->removed_count++ + state->stack_count == subgraph->vertex_count) {
            state->stack_count = 0;
            break;
        }
        const GeVertex v = state->stack[--state->stack_count];
        for (uint32_t side = 0; side < sides.count; side++) {
            const GeEdges *edges = &sides.edges[side];
            for (size_t e = edges->offsets[v], end = edges->offsets[v + 1]; e < end; e += BATCH)
                remove_arcs(subgraph, edges->vertices + e, end - e < BATCH ? end - e : BATCH);
            arcs += ge_local_degree(edges, v);
        }
    }
    ge_count_work(subgraph, vertices, arcs);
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
    for (uint32_t i = 0; i < due.count; i++)
        survives(subgraph, due.vertices[i]);
    if (state->stack_count == 0 && state->counted)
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

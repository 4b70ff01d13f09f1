/*
 * Graph simulation (DRONE, algorithm 2). A vertex simulates a pattern vertex if their labels agree
 * and, for each of the pattern vertex's children, it has a child that simulates that one. The
 * result is the largest such relation, or nothing if some pattern vertex is left without a match.
 *
 * It starts from all pairs whose labels agree, and prunes. `post` counts, per vertex and pattern
 * vertex, the children that still simulate it: a master has the total, and a mirror the change that
 * it has yet to send. Losses flow from children to parents, so only in-edges are loaded, and run to
 * their end inside a subgraph.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/atomic.h"
#include "engine/algorithms/kit/countdown.h"
#include "engine/algorithms/kit/pattern.h"

enum { POST, SIMULATES };
enum { MATCHED };
enum { PRUNE, REPORT };

typedef struct {
    Pattern pattern;
    uint64_t parents[PATTERN_LIMIT];
    uint64_t wanted; /* The pattern vertices that have a parent; only they have a count. */
    uint8_t columns[PATTERN_LIMIT];
    uint32_t column_count;
} Settings;

typedef struct {
    GeField post;
    GeField simulates;
    uint64_t *counted; /* Per replica: what its parents here count it for. */
    GeVertex *stack;   /* The replicas for which that is more than they simulate. */
    uint32_t stack_count;
} State;

static bool add_counts(void *into, const void *value, const void *shared)
{
    for (uint32_t i = 0; i < ((const Settings *)shared)->column_count; i++)
        ((uint32_t *)into)[i] += ((const uint32_t *)value)[i];
    return true;
}

static void plan(GePlan *plan)
{
    Settings *settings = ge_shared(plan, sizeof *settings);
    if (!settings || !pattern_read(plan, &settings->pattern))
        return;
    if (!ge_graph(plan)->labelled)
        ge_refuse(plan, "the graph has no labels; partition it with --vertices FILE");
    const Pattern *pattern = &settings->pattern;
    for (uint32_t child = 0; child < pattern->count; child++) {
        for (uint32_t u = 0; u < pattern->count; u++)
            settings->parents[child] |= (pattern->children[u] >> child & 1) << u;
        settings->columns[child] = (uint8_t)settings->column_count;
        settings->column_count += settings->parents[child] != 0;
        settings->wanted |= pattern->children[child];
    }
    settings->column_count += settings->column_count == 0;

    ge_use(plan, GE_IN_EDGES | GE_LABELS);
    ge_declare_field(
        plan, POST,
        &(GeFieldSpec){GE_RECORD, GE_CUSTOM, GE_BACKWARD, .flags = GE_AGGREGATE_ONLY | GE_CONSUME,
                       .size = settings->column_count * sizeof(uint32_t), .combine = add_counts});
    ge_declare_field(plan, SIMULATES,
                     &(GeFieldSpec){GE_U64, .flow = GE_BACKWARD, .flags = GE_DISSEMINATE_ONLY});
    ge_declare_reduction(plan, MATCHED, GE_U64, GE_OR);
    ge_declare_column(plan, 0, "simulates", GE_COLUMN_TEXT);
}

static void init(GeSubgraph *subgraph)
{
    const Settings *settings = subgraph->shared;
    State *state = subgraph->state;
    *state = (State){
        .post = *ge_field(subgraph, POST),
        .simulates = *ge_field(subgraph, SIMULATES),
        .counted = ge_alloc(subgraph, subgraph->vertex_count, sizeof *state->counted),
        .stack = ge_alloc(subgraph, subgraph->vertex_count, sizeof *state->stack),
    };
    uint64_t *by_label = ge_scratch(subgraph, subgraph->label_count, sizeof *by_label);
    if (!state->counted || !by_label)
        return;
    for (uint32_t label = 0; label < subgraph->label_count; label++)
        by_label[label] = pattern_labelled(&settings->pattern, ge_label_text(subgraph, label));
    for (GeVertex v = 0; v < subgraph->vertex_count; v++) {
        const uint32_t label = subgraph->labels[v];
        state->counted[v] = label == GE_NONE ? 0 : by_label[label];
        ((uint64_t *)state->simulates.values)[v] = state->counted[v];
    }
}

static inline void rule_out(State *state, GeVertex v, uint64_t set)
{
    uint64_t *simulates = (uint64_t *)state->simulates.values + v;
    if (!(*simulates & set))
        return;
    if (*simulates == state->counted[v])
        state->stack[state->stack_count++] = v;
    *simulates &= ~set;
    ge_mark(&state->simulates, v);
}

typedef enum { COUNT, COUNT_ON_THREADS, UNCOUNT } Change;

/* Counts v for a set of pattern vertices at each of its parents, or no longer does. */
GE_INLINE void tell_parents(GeSubgraph *subgraph, GeVertex v, uint64_t set, Change change)
{
    const Settings *settings = subgraph->shared;
    State *state = subgraph->state;
    const uint64_t *simulates = state->simulates.values;
    const GeEdges *in = &subgraph->in;
    for (set &= settings->wanted; set; set &= set - 1) {
        const int u = __builtin_ctzll(set);
        uint32_t *column = (uint32_t *)state->post.values + settings->columns[u];
        for (GeEdge e = in->offsets[v]; e < in->offsets[v + 1]; e++) {
            const GeVertex parent = in->vertices[e];
            if (!(simulates[parent] & settings->parents[u]))
                continue;
            uint32_t *count = &column[(size_t)parent * settings->column_count];
            if (change == COUNT_ON_THREADS) {
                ADD_SHARED(count, 1);
                if (parent >= subgraph->master_count)
                    ge_set_add_atomic(&state->post.marks, parent);
                continue;
            }
            *count += change == UNCOUNT ? UINT32_MAX : 1;
            if (parent >= subgraph->master_count)
                ge_mark(&state->post, parent);
            else if (*count == 0)
                rule_out(state, parent, settings->parents[u]);
        }
        ge_count_work(subgraph, 1, ge_local_degree(in, v));
    }
}

static void count_range(GeSubgraph *subgraph, const GeRange *range, void *simulates)
{
    for (GeVertex v = (GeVertex)range->first; v < range->end; v++)
        tell_parents(subgraph, v, ((const uint64_t *)simulates)[v], COUNT_ON_THREADS);
}

static void count_children(GeSubgraph *subgraph)
{
    uint64_t *simulates = ge_values(subgraph, SIMULATES);
    if (ge_has_idle_threads(subgraph)) {
        const GeLoop all = {.end = subgraph->vertex_count, .edges = &subgraph->in};
        ge_for(subgraph, &all, count_range, simulates);
        return;
    }
    for (GeVertex v = 0; v < subgraph->vertex_count; v++)
        tell_parents(subgraph, v, simulates[v], COUNT);
}

static void prune(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const uint64_t *simulates = state->simulates.values;
    const GeVertices mirrors = ge_updated(subgraph, SIMULATES);
    for (uint32_t i = 0; i < mirrors.count; i++)
        state->stack[state->stack_count++] = mirrors.vertices[i];
    while (state->stack_count) {
        const GeVertex v = state->stack[--state->stack_count];
        const uint64_t lost = state->counted[v] & ~simulates[v];
        state->counted[v] = simulates[v];
        tell_parents(subgraph, v, lost, UNCOUNT);
    }
}

static void compute(GeSubgraph *subgraph)
{
    const uint64_t *simulates = ge_values(subgraph, SIMULATES);
    if (subgraph->stage == REPORT) {
        uint64_t matched = 0;
        for (GeVertex v = 0; v < subgraph->master_count; v++)
            matched |= simulates[v];
        ge_reduce_u64(subgraph, MATCHED, matched);
    } else if (subgraph->superstep == 0) {
        count_children(subgraph);
        ge_request_stage(subgraph);
    } else {
        prune(subgraph);
    }
}

static void apply(GeSubgraph *subgraph)
{
    const Settings *settings = subgraph->shared;
    State *state = subgraph->state;
    const bool first = subgraph->stage == PRUNE && subgraph->superstep == 0;
    const GeVertices due = masters_to_check(subgraph, POST, first);
    for (uint32_t i = 0; i < due.count; i++) {
        const GeVertex v = vertex_at(due, i);
        const uint32_t *post = (uint32_t *)state->post.values + (size_t)v * settings->column_count;
        uint64_t unsupported = 0;
        for (uint64_t set = state->counted[v] ? settings->wanted : 0; set; set &= set - 1)
            unsupported |= *post++ ? 0 : settings->parents[__builtin_ctzll(set)];
        rule_out(state, v, unsupported);
    }
    if (state->stack_count == 0)
        ge_vote_to_halt(subgraph);
}

static void finish(GeSubgraph *subgraph)
{
    const Pattern *pattern = &((const Settings *)subgraph->shared)->pattern;
    const uint64_t *simulates = ge_values(subgraph, SIMULATES);
    const bool matches = ge_reduced_u64(subgraph, MATCHED) == UINT64_MAX >> (64 - pattern->count);
    size_t length = 0;
    for (GeVertex v = 0; matches && v < subgraph->master_count; v++)
        length += pattern_format(pattern, simulates[v], NULL);
    GeBytes *rows = ge_alloc(subgraph, subgraph->master_count, sizeof *rows);
    char *text = ge_alloc(subgraph, length, 1);
    for (GeVertex v = 0; rows && text && v < subgraph->master_count; v++) {
        rows[v] = (GeBytes){text, pattern_format(pattern, matches ? simulates[v] : 0, text)};
        text += rows[v].size;
        if (!matches || !simulates[v])
            ge_omit_row(subgraph, v);
    }
    ge_output(subgraph, 0, rows);
}

static const GeOption options[] = {
    {"pattern", GE_OPTION_EDGES, "the pattern's arcs, as `source target` lines", .required = true},
    {"pattern-labels", GE_OPTION_LABELS, "its vertices, as `id label` lines", .required = true},
    {0},
};

const GeAlgorithm algorithm_gsim = {
    .abi_version = GE_ABI_VERSION,
    .name = "gsim",
    .help = "graph simulation: the pattern vertices that each vertex simulates",
    .options = options,
    .state_size = sizeof(State),
    .plan = plan,
    .init = init,
    .compute = compute,
    .apply = apply,
    .finish = finish,
};

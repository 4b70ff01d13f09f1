/*
 * Community detection by label propagation, as LDBC Graphalytics defines it. Labels start as ids;
 * in each round every vertex takes the commonest label at the far ends of its arcs, ties going to
 * the smallest.
 *
 * A round is two supersteps. In the first, mirrors report how often they see each label, and
 * masters add their own arcs and choose. In the second, the labels that changed activate their
 * neighbours, and only those are counted in the next round. A vertex's label is the commonest
 * around it, so a neighbour that changes *to* that label cannot change the choice, and activates
 * nothing.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/atomic.h"
#include "engine/algorithms/kit/labels.h"
#include "engine/algorithms/kit/replicas.h"

#include <string.h>

enum { LABEL, REPORT, ACTIVE };

enum { RECOUNT_SHARE = 4 }; /* With one in this many arcs changed, everything is recounted. */

typedef struct {
    uint64_t rounds;
} Settings;

typedef struct {
    GeVertex *due; /* The replicas to count, ascending; after that, the masters that changed. */
    uint32_t due_count;
    GeSet active;
    bool any_active;
    bool all_active;
    LabelCounter counter;
} State;

static void plan(GePlan *plan)
{
    ge_expect_memory(plan, 32, 24);
    Settings *settings = ge_shared(plan, sizeof *settings);
    if (!settings)
        return;
    settings->rounds = ge_option_integer(plan, "iterations");
    const GeType label = ids_are_wide(ge_graph(plan)) ? GE_U64 : GE_U32;
    ge_use(plan, GE_OUT_EDGES | GE_IN_EDGES);
    ge_declare_field(plan, LABEL, &(GeFieldSpec){.type = label, .flags = GE_DISSEMINATE_ONLY});
    ge_declare_field(plan, REPORT, &(GeFieldSpec){.type = GE_BYTES, .flags = GE_AGGREGATE_ONLY});
    ge_declare_field(plan, ACTIVE, &(GeFieldSpec){.type = GE_U8, .combiner = GE_OR});
    ge_declare_column(plan, 0, "label", GE_COLUMN_ID);
}

static void start_labels(GeSubgraph *subgraph, const GeRange *range, void *labels)
{
    const bool wide = ids_are_wide(subgraph->graph);
    for (size_t v = range->first; v < range->end; v++)
        id_store(labels, v, subgraph->ids[v], wide);
}

static void init(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    state->due = ge_alloc(subgraph, subgraph->vertex_count, sizeof *state->due);
    state->active = ge_set_create(subgraph);
    state->all_active = true;
    void *labels = ge_values(subgraph, LABEL);
    state->counter = (LabelCounter){subgraph, sides_of(subgraph), labels,
                                    .reports = *ge_field(subgraph, REPORT)};
    ge_for(subgraph, &(GeLoop){.end = subgraph->vertex_count}, start_labels, labels);
}

/* Has the mirrors that are due report, and leaves the masters on the list. */
static void report_mirrors(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const uint32_t masters =
        vertices_below((GeVertices){state->due, state->due_count}, subgraph->master_count);
    labels_report(&state->counter, (GeVertices){state->due + masters, state->due_count - masters});
    state->due_count = masters;
}

static void list_active(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    uint8_t *flags = ge_values(subgraph, ACTIVE);
    const GeVertex count = subgraph->vertex_count;
    if (state->all_active) {
        for (GeVertex v = 0; v < count; v++)
            state->due[v] = v;
        state->due_count = count;
        memset(flags + subgraph->inner_count, 0, count - subgraph->inner_count);
    } else {
        const GeVertices updated = ge_updated(subgraph, ACTIVE);
        for (uint32_t i = 0; i < updated.count; i++)
            ge_set_add(&state->active, updated.vertices[i]);
        state->due_count = ge_set_take(subgraph, &state->active, state->due);
        for (uint32_t i = state->due_count; i > 0 && state->due[i - 1] >= subgraph->inner_count;)
            flags[state->due[--i]] = 0;
    }
    state->any_active = state->all_active = false;
}

/* Returns whether it found any to activate. */
static bool activate_around(GeSubgraph *subgraph, const Sides *sides, GeVertex v)
{
    const State *state = subgraph->state;
    const GeField *field = ge_field(subgraph, ACTIVE);
    const void *labels = state->counter.labels;
    const bool wide = ids_are_wide(subgraph->graph);
    const GeId label = id_load(labels, v, wide);
    bool any = false;
    for (uint32_t side = 0; side < sides->count; side++) {
        const GeEdges *edges = &sides->edges[side];
        for (GeEdge e = edges->offsets[v]; e < edges->offsets[v + 1]; e++) {
            const GeVertex w = edges->vertices[e];
            if (id_load(labels, w, wide) == label || !ge_set_add_atomic(&state->active, w))
                continue;
            any = true;
            if (w >= subgraph->inner_count) {
                ((uint8_t *)field->values)[w] = 1;
                ge_set_add_atomic(&field->marks, w);
            }
        }
    }
    return any;
}

static void activate_range(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    State *state = context;
    const GeVertices changed = vertices_in((GeVertices){state->due, state->due_count}, range);
    bool any = false;
    for (uint32_t i = 0; i < changed.count; i++)
        any |= activate_around(subgraph, &state->counter.sides, changed.vertices[i]);
    if (any)
        STORE_SHARED(&state->any_active, true);
}

static void activate_neighbours(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const Sides sides = sides_of(subgraph);
    const GeVertices mirrors = ge_updated(subgraph, LABEL);
    for (uint32_t i = 0; i < mirrors.count; i++)
        state->due[state->due_count++] = mirrors.vertices[i];

    const size_t many = sides_arcs(&sides, 0, subgraph->vertex_count) / RECOUNT_SHARE;
    size_t arcs = state->due_count; /* A vertex costs about as much as an arc. */
    for (uint32_t i = 0; i < state->due_count && arcs <= many; i++)
        arcs += sides_arcs(&sides, state->due[i], state->due[i] + 1);
    if (arcs > many) {
        uint8_t *flags = ge_values(subgraph, ACTIVE);
        memset(flags + subgraph->inner_count, 1, subgraph->vertex_count - subgraph->inner_count);
        ge_mark_all(subgraph, ACTIVE);
        state->any_active = state->all_active = true;
    } else {
        const GeLoop loop =
            loop_over_rows((GeVertices){state->due, state->due_count}, &subgraph->out);
        ge_for(subgraph, &loop, activate_range, state);
    }
    state->due_count = 0;
}

static void compute(GeSubgraph *subgraph)
{
    if (((const Settings *)subgraph->shared)->rounds == 0)
        return;
    if (subgraph->superstep % 2) {
        activate_neighbours(subgraph);
        return;
    }
    ((State *)subgraph->state)->counter.distinct =
        subgraph->superstep == 0 && !subgraph->graph->directed;
    list_active(subgraph);
    report_mirrors(subgraph);
}

static void apply(GeSubgraph *subgraph)
{
    const Settings *settings = subgraph->shared;
    State *state = subgraph->state;
    if (subgraph->superstep % 2) {
        if (!state->any_active && ge_updated(subgraph, ACTIVE).count == 0)
            ge_vote_to_halt(subgraph);
        return;
    }
    state->due_count = labels_choose(&state->counter, state->due, state->due_count);
    if (state->due_count == 0 || subgraph->superstep / 2 + 1 >= settings->rounds) {
        ge_vote_to_halt(subgraph);
        return;
    }
    const GeField *labels = ge_field(subgraph, LABEL);
    for (uint32_t i = state->due_count; i > 0 && state->due[i - 1] >= subgraph->inner_count;)
        ge_mark(labels, state->due[--i]);
}

static void widen_labels(GeSubgraph *subgraph, const GeRange *range, void *ids)
{
    const void *labels = ge_values(subgraph, LABEL);
    for (size_t v = range->first, end = range->end; v < end; v++)
        ((GeId *)ids)[v] = id_load(labels, v, false);
}

static void finish(GeSubgraph *subgraph)
{
    const void *labels = ge_values(subgraph, LABEL);
    if (ids_are_wide(subgraph->graph)) {
        ge_output(subgraph, 0, labels);
        return;
    }
    GeId *ids = ge_alloc(subgraph, subgraph->master_count, sizeof *ids);
    ge_for(subgraph, &(GeLoop){.end = subgraph->master_count}, widen_labels, ids);
    ge_output(subgraph, 0, ids);
}

const GeAlgorithm algorithm_cdlp = {
    .abi_version = GE_ABI_VERSION,
    .name = "cdlp",
    .help = "communities, by label propagation as Graphalytics defines it",
    .options =
        (const GeOption[]){
            {.name = "iterations", .type = GE_OPTION_INTEGER, .help = "rounds", .fallback = "10"},
            {0},
        },
    .state_size = sizeof(State),
    .plan = plan,
    .init = init,
    .compute = compute,
    .apply = apply,
    .finish = finish,
};

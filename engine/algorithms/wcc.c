/*
 * Weakly connected components, each labelled with its smallest id.
 *
 * Each subgraph finds its own components once; from then on only those exchange labels. The lowest
 * label on any boundary is final, and mostly the giant component's. Stage 0 spreads it over a
 * sample of the shared vertices, which settles most of the graph at little cost.
 *
 * In stage 1, the masters that are not settled tell their mirrors which component they are in. The
 * mirrors keep about one shared vertex, a link, for each pair of components that touch, and labels
 * then flood over the links. A mirror that is told nothing knows that it is settled too.
 *
 * If all flooded at once, a graph whose ids rise along a long path would relabel every component in
 * every superstep. So the smallest labels go first: each stage releases a wider range of those that
 * are still held back, and most are replaced by a smaller label before they are sent.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/local_components.h"

enum { LABELS };
enum { LOWEST_HELD, HELD_COUNT };
enum { SAMPLING, LINKING }; /* The first stages. */

/* Until the links are chosen, the field of labels holds these, or a component's name. */
constexpr uint64_t SAMPLED = UINT64_C(0);
constexpr uint64_t UNTOLD = UINT64_MAX;

enum {
    SAMPLES = 8,         /* That a subgraph tries in a superstep, */
    FIRST_SAMPLES = 256, /* and at first, where the lowest label is. */
    SAMPLING_SUPERSTEPS = 4,
    DENSE_SHARE = 4, /* Past one in so many, it is cheaper that all shared masters send. */
    RANGE_BITS_PER_STAGE = 2,
    FEW_HELD = 1024,        /* So few labels are all released at once. */
    REMEMBERED_PAIRS = 512, /* Forgetting a pair only makes a needless link. */
};

typedef struct {
    GeId label;
    GeVertex first_link;
    bool unsent; /* On the list of that name. */
    bool held;
} LocalComponent;

typedef struct {
    uint32_t *items;
    uint32_t count;
} ComponentList;

typedef struct {
    uint32_t *numbers; /* Each replica's component. */
    LocalComponent *components;
    GeVertex *next_links; /* By shared replica: the component's next link. */
    GeSet links;
    ComponentList unsent; /* Components whose links may not have their label. */
    ComponentList held;   /* Those that were found so, with a label past the stage's limit. */
    GeId limit;
    GeId settled;   /* The lowest label on any boundary. */
    uint32_t count; /* Of components. */
} State;

static void plan(GePlan *plan)
{
    ge_use(plan, GE_OUT_EDGES | GE_IN_EDGES);
    ge_declare_field(plan, LABELS, &(GeFieldSpec){.type = GE_U64, .combiner = GE_MIN});
    ge_declare_reduction(plan, LOWEST_HELD, GE_U64, GE_MIN);
    ge_declare_reduction(plan, HELD_COUNT, GE_U64, GE_SUM);
    ge_declare_column(plan, 0, "component", GE_COLUMN_ID);
}

static void survey_boundary(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const GeId *least_ids = context;
    const uint32_t *numbers = ((const State *)subgraph->state)->numbers;
    GeId *labels = ge_values(subgraph, LABELS);
    GeId lowest = UINT64_MAX;
    for (size_t v = range->first, end = range->end; v < end; v++) {
        lowest = least_ids[numbers[v]] < lowest ? least_ids[numbers[v]] : lowest;
        labels[v] = UNTOLD;
    }
    ge_reduce_u64(subgraph, LOWEST_HELD, lowest);
}

static void init(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const GeVertex count = subgraph->vertex_count;
    LocalComponents local;
    if (!local_components(subgraph, ge_values(subgraph, LABELS), &local))
        return;
    state->numbers = local.numbers;
    const uint32_t found = local.count;
    LocalComponent *components = state->components = ge_alloc(subgraph, found, sizeof *components);
    state->unsent.items = ge_alloc(subgraph, found, sizeof(uint32_t));
    state->held.items = ge_alloc(subgraph, found, sizeof(uint32_t));
    state->next_links = ge_alloc(subgraph, count - subgraph->inner_count, sizeof(GeVertex));
    state->links = ge_set_create(subgraph);
    if (!components)
        return;
    for (uint32_t c = 0; c < found; c++)
        components[c] = (LocalComponent){.label = local.least_ids[c], .first_link = GE_NONE};
    state->count = found;
    ge_for(subgraph, &(GeLoop){subgraph->inner_count, .end = count}, survey_boundary,
           local.least_ids);
}

static inline bool is_settled(const State *state, GeVertex v)
{
    return state->components[state->numbers[v]].label == state->settled;
}

/* Sends those of every `stride`th shared replica that are settled; false if none is. */
static bool send_samples(GeSubgraph *subgraph, size_t stride)
{
    const GeField *field = ge_field(subgraph, LABELS);
    GeId *labels = field->values;
    bool any = false;
    for (size_t v = subgraph->inner_count + stride / 2; v < subgraph->vertex_count; v += stride) {
        if (is_settled(subgraph->state, (GeVertex)v) && labels[v] == UNTOLD) {
            labels[v] = SAMPLED;
            ge_mark(field, (GeVertex)v);
            any = true;
        }
    }
    return any;
}

static void spread_lowest(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    ge_request_stage(subgraph);
    if (subgraph->superstep == 0)
        return;
    const size_t shared = subgraph->vertex_count - subgraph->inner_count;
    if (subgraph->superstep == 1) {
        state->settled = ge_reduced_u64(subgraph, LOWEST_HELD);
        for (uint32_t c = 0; c < state->count; c++) {
            if (state->components[c].label == state->settled &&
                !send_samples(subgraph, shared / FIRST_SAMPLES + 1))
                send_samples(subgraph, 1);
        }
    }
    const GeVertices updated = ge_updated(subgraph, LABELS);
    for (uint32_t i = 0; i < updated.count; i++)
        state->components[state->numbers[updated.vertices[i]]].label = state->settled;
    if (updated.count && subgraph->superstep <= SAMPLING_SUPERSTEPS)
        send_samples(subgraph, shared / SAMPLES + 1);
    ge_vote_to_halt(subgraph);
}

/* Gives the masters that are not settled a name that no other component of any part has. */
static void apply(GeSubgraph *subgraph)
{
    if (subgraph->stage != LINKING || subgraph->superstep > 0)
        return;
    const State state = *(const State *)subgraph->state;
    const GeField field = *ge_field(subgraph, LABELS);
    uint64_t *names = field.values;
    uint32_t named = 0;
    for (GeVertex v = subgraph->inner_count; v < subgraph->master_count; v++) {
        if (is_settled(&state, v))
            continue;
        names[v] = ((uint64_t)subgraph->part << 32 | state.numbers[v]) + 1;
        ge_mark(&field, v);
        named++;
    }
    if (named > (subgraph->master_count - subgraph->inner_count) / DENSE_SHARE)
        ge_mark_all(subgraph, LABELS);
}

static void note_unsent(State *state, uint32_t c)
{
    if (!state->components[c].unsent)
        state->unsent.items[state->unsent.count++] = c;
    state->components[c].unsent = true;
}

static void add_link(GeSubgraph *subgraph, GeVertex v)
{
    State *state = subgraph->state;
    LocalComponent *component = &state->components[state->numbers[v]];
    ge_set_add(&state->links, v);
    state->next_links[v - subgraph->inner_count] = component->first_link;
    component->first_link = v;
    note_unsent(state, state->numbers[v]);
}

/* A master learns that it is a link from the first label that reaches it. */
static void choose_links(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const GeField *field = ge_field(subgraph, LABELS);
    GeId *labels = field->values;
    struct {
        uint64_t name;
        uint64_t number; /* Plus 1. */
    } pairs[REMEMBERED_PAIRS] = {{0}};
    for (GeVertex v = subgraph->inner_count; v < subgraph->master_count; v++)
        labels[v] = UINT64_MAX;
    for (GeVertex v = subgraph->master_count; v < subgraph->vertex_count; v++) {
        const uint64_t name = labels[v];
        const uint64_t number = state->numbers[v];
        if (name == UNTOLD || name == SAMPLED) {
            if (state->components[number].label != state->settled) {
                state->components[number].label = state->settled;
                note_unsent(state, (uint32_t)number);
            }
            continue;
        }
        const size_t slot = (name + 31 * number) % REMEMBERED_PAIRS;
        labels[v] = UINT64_MAX;
        if (pairs[slot].name == name && pairs[slot].number == number + 1)
            continue;
        pairs[slot].name = name;
        pairs[slot].number = number + 1;
        add_link(subgraph, v);
        labels[v] = state->components[number].label;
        ge_mark(field, v);
    }
}

static void receive_labels(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const GeId *labels = ge_values(subgraph, LABELS);
    const GeVertices updated = ge_updated(subgraph, LABELS);
    for (uint32_t i = 0; i < updated.count; i++) {
        const GeVertex v = updated.vertices[i];
        const uint32_t c = state->numbers[v];
        if (v < subgraph->master_count && !ge_set_has(&state->links, v))
            add_link(subgraph, v);
        if (labels[v] < state->components[c].label) {
            state->components[c].label = labels[v];
            note_unsent(state, c);
        }
    }
    ge_count_work(subgraph, updated.count, 0);
}

/* Returns whether any link lacks the component's label, and if `release` gives it to them. */
static bool send_label(GeSubgraph *subgraph, const LocalComponent *component, bool release)
{
    const State *state = subgraph->state;
    const GeField *field = ge_field(subgraph, LABELS);
    GeId *labels = field->values;
    bool lacking = false;
    for (GeVertex v = component->first_link; v != GE_NONE;
         v = state->next_links[v - subgraph->inner_count]) {
        if (labels[v] <= component->label)
            continue;
        if (!release)
            return true;
        lacking = true;
        labels[v] = component->label;
        ge_mark(field, v);
    }
    return lacking;
}

static void send_labels(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    for (uint32_t i = 0; i < state->unsent.count; i++) {
        const uint32_t c = state->unsent.items[i];
        LocalComponent *component = &state->components[c];
        const bool release = component->label <= state->limit;
        component->unsent = false;
        if (send_label(subgraph, component, release) && !release && !component->held) {
            component->held = true;
            state->held.items[state->held.count++] = c;
        }
    }
    state->unsent.count = 0;
}

/* Puts the components that are still held back up for release, and offers their lowest label. */
static void review_held(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    for (uint32_t i = 0; i < state->held.count; i++) {
        LocalComponent *component = &state->components[state->held.items[i]];
        component->held = false;
        if (send_label(subgraph, component, false)) {
            note_unsent(state, state->held.items[i]);
            ge_reduce_u64(subgraph, LOWEST_HELD, component->label);
            ge_reduce_u64(subgraph, HELD_COUNT, 1);
        }
    }
    state->held.count = 0;
}

static GeId stage_limit(GeSubgraph *subgraph)
{
    if (ge_reduced_u64(subgraph, HELD_COUNT) <= FEW_HELD)
        return UINT64_MAX;
    const GeId lowest = ge_reduced_u64(subgraph, LOWEST_HELD);
    const uint64_t bits = RANGE_BITS_PER_STAGE * (subgraph->stage - LINKING);
    const uint64_t range = bits < 64 ? (UINT64_C(1) << bits) - 1 : UINT64_MAX;
    return range < UINT64_MAX - lowest ? lowest + range : UINT64_MAX;
}

static void compute(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    if (subgraph->stage == SAMPLING) {
        spread_lowest(subgraph);
        return;
    }
    if (subgraph->superstep == 0 && subgraph->stage == LINKING) {
        ge_reduce_u64(subgraph, LOWEST_HELD, state->settled);
        ge_reduce_u64(subgraph, HELD_COUNT, state->count);
    }
    if (subgraph->superstep == 0) {
        review_held(subgraph);
        return;
    }
    if (subgraph->superstep == 1)
        state->limit = stage_limit(subgraph);
    if (subgraph->superstep == 1 && subgraph->stage == LINKING)
        choose_links(subgraph);
    else
        receive_labels(subgraph);
    send_labels(subgraph);
    if (state->held.count)
        ge_request_stage(subgraph);
    ge_vote_to_halt(subgraph);
}

static void label_masters(GeSubgraph *subgraph, const GeRange *range, void *labels)
{
    const State state = *(const State *)subgraph->state;
    for (size_t v = range->first, end = range->end; v < end; v++)
        ((GeId *)labels)[v] = state.components[state.numbers[v]].label;
}

static void finish(GeSubgraph *subgraph)
{
    GeId *labels = ge_values(subgraph, LABELS);
    ge_for(subgraph, &(GeLoop){.end = subgraph->master_count}, label_masters, labels);
    ge_output(subgraph, 0, labels);
}

const GeAlgorithm algorithm_wcc = {
    .abi_version = GE_ABI_VERSION,
    .name = "wcc",
    .help = "weakly connected components, named by their smallest id",
    .state_size = sizeof(State),
    .plan = plan,
    .init = init,
    .compute = compute,
    .apply = apply,
    .finish = finish,
};

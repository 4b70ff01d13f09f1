/*
 * Weakly connected components, each labelled with its smallest id.
 *
 * Each subgraph finds its own components once; from then on only those exchange labels. The lowest
 * label on any boundary is final, and mostly the giant component's. Stage 0 spreads it over a
 * sample of the shared vertices, which settles most of the graph at little cost.
 *
 * In stage 1, the masters that are not settled tell their mirrors which component they are in. The
 * mirrors keep about one shared vertex, a link, for each pair of components that touch, and labels
 * then flood over the links. A mirror that is told nothing knows that it is settled too, and one
 * that is settled needs no link: it just says so to the component's part.
 *
 * If all flooded at once, a graph whose ids rise along a long path would relabel every component in
 * every superstep. So the smallest labels go first: each stage releases a wider range of those that
 * are still held back, and most are replaced by a smaller label before they are sent.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/local_components.h"
#include "engine/algorithms/kit/vector.h"

/*
 * The field holds each label's complement, so that its zeros stand for no label, and it is written
 * only where something is sent. While the links are chosen, it holds components' names instead.
 */
enum { LABELS };
enum { LOWEST_HELD, HELD_COUNT };
enum { SAMPLING, LINKING }; /* The first stages. */

enum {
    SAMPLES = 3,         /* That a subgraph tries in a superstep, */
    FIRST_SAMPLES = 256, /* and at first, where the lowest label is. */
    SAMPLING_SUPERSTEPS = 4,
    DENSE_SHARE = 4, /* Past one in so many, it is cheaper that all shared masters send. */
    RANGE_BITS_PER_STAGE = 2,
    FEW_HELD = 1024,        /* So few labels are all released at once. */
    REMEMBERED_PAIRS = 512, /* Forgetting a pair only makes a needless link. */
    NOTICES_PER_MESSAGE = 256,
};

typedef struct {
    GeVertex replica;
    uint32_t next; /* The component's next link, or GE_NONE. */
} Link;

typedef struct {
    GeId label;
    uint32_t first_link;
    bool unsent; /* On the list of that name. */
    bool held;
} LocalComponent;

typedef struct {
    uint32_t *items;
    uint32_t count;
} ComponentList;

typedef struct {
    LocalComponents local;
    LocalComponent *components;
    Vector links;
    GeSet linked;         /* Their replicas. */
    ComponentList unsent; /* Components whose links may not have their label. */
    ComponentList held;   /* Those that were found so, with a label past the stage's limit. */
    GeId limit;
    GeId settled; /* The lowest label on any boundary. */
} State;

static void plan(GePlan *plan)
{
    ge_use(plan, GE_OUT_EDGES | GE_IN_EDGES);
    ge_declare_field(plan, LABELS, &(GeFieldSpec){.type = GE_U64, .combiner = GE_MAX});
    ge_declare_reduction(plan, LOWEST_HELD, GE_U64, GE_MIN);
    ge_declare_reduction(plan, HELD_COUNT, GE_U64, GE_SUM);
    ge_declare_column(plan, 0, "component", GE_COLUMN_ID);
}

static LocalComponent *component_at(const State *state, GeVertex v)
{
    return &state->components[component_of(&state->local, v)];
}

static GeId lowest_on_boundary(const GeSubgraph *subgraph, const State *state)
{
    const GeVertex end = subgraph->vertex_count;
    GeId lowest = UINT64_MAX;
    GeVertex strays = 0;
    for (GeVertex v = subgraph->inner_count; (v = next_stray(&state->local, v, end)) < end; v++) {
        const GeId label = component_at(state, v)->label;
        lowest = label < lowest ? label : lowest;
        strays++;
    }
    const GeId giant = state->components[state->local.giant].label;
    return strays < end - subgraph->inner_count && giant < lowest ? giant : lowest;
}

static void init(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    if (!local_components(subgraph, &state->local))
        return;
    const uint32_t found = state->local.count;
    LocalComponent *components = state->components = ge_alloc(subgraph, found, sizeof *components);
    state->unsent.items = ge_alloc(subgraph, found, sizeof(uint32_t));
    state->held.items = ge_alloc(subgraph, found, sizeof(uint32_t));
    state->linked = ge_set_create(subgraph);
    if (!components || !found)
        return;
    for (uint32_t c = 0; c < found; c++)
        components[c] = (LocalComponent){state->local.least_ids[c], .first_link = GE_NONE};
    ge_reduce_u64(subgraph, LOWEST_HELD, lowest_on_boundary(subgraph, state));
}

static inline bool is_settled(const State *state, GeVertex v)
{
    return component_at(state, v)->label == state->settled;
}

/* The first replica from v on that is not settled, or `end`. */
static GeVertex next_unsettled(const State *state, GeVertex v, GeVertex end)
{
    for (; v < end; v++) {
        if (state->components[state->local.giant].label == state->settled)
            v = next_stray(&state->local, v, end);
        if (v == end || !is_settled(state, v))
            return v;
    }
    return end;
}

/* Sends those of about `count` shared replicas below `end` that are settled; false if none is. */
static bool send_samples(GeSubgraph *subgraph, size_t count, GeVertex end)
{
    const GeField *field = ge_field(subgraph, LABELS);
    const State *state = subgraph->state;
    uint64_t *values = field->values;
    const size_t stride = (end - subgraph->inner_count) / count + 1;
    bool any = false;
    for (size_t v = subgraph->inner_count + stride / 2; v < end; v += stride) {
        if (is_settled(state, (GeVertex)v) && !values[v]) {
            values[v] = ~state->settled;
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
    /* A mirror is likelier than a master to be a hub's, whose value would go to every part. */
    const GeVertex all = subgraph->vertex_count;
    const GeVertex end =
        subgraph->master_count - subgraph->inner_count < SAMPLES ? all : subgraph->master_count;
    if (subgraph->superstep == 1) {
        state->settled = ge_reduced_u64(subgraph, LOWEST_HELD);
        bool has_lowest = false;
        for (uint32_t c = 0; c < state->local.count; c++)
            has_lowest |= state->components[c].label == state->settled;
        if (has_lowest && !send_samples(subgraph, FIRST_SAMPLES, end))
            send_samples(subgraph, SIZE_MAX, all);
    }
    const GeVertices updated = ge_updated(subgraph, LABELS);
    for (uint32_t i = 0; i < updated.count; i++)
        component_at(state, updated.vertices[i])->label = state->settled;
    if (updated.count && subgraph->superstep <= SAMPLING_SUPERSTEPS)
        send_samples(subgraph, SAMPLES, end);
    ge_vote_to_halt(subgraph);
}

/* Gives the masters that are not settled a name that no other component of any part has. */
static void name_components(GeSubgraph *subgraph)
{
    const State state = *(const State *)subgraph->state;
    const GeField field = *ge_field(subgraph, LABELS);
    uint64_t *names = field.values;
    uint32_t named = 0;
    const GeVertex end = subgraph->master_count;
    for (GeVertex v = subgraph->inner_count; (v = next_unsettled(&state, v, end)) < end; v++) {
        names[v] = ((uint64_t)subgraph->part << 32 | component_of(&state.local, v)) + 1;
        ge_mark(&field, v);
        named++;
    }
    if (named > (end - subgraph->inner_count) / DENSE_SHARE)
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
    const uint32_t c = component_of(&state->local, v);
    LocalComponent *component = &state->components[c];
    Link *link = vector_reserve(subgraph, &state->links, 1, sizeof *link);
    if (!link)
        return;
    ge_set_add(&state->linked, v);
    *link = (Link){v, component->first_link};
    component->first_link = (uint32_t)state->links.count++;
    note_unsent(state, c);
}

/* Clears the masters' names, and settles the components of the mirrors that were told none. */
static void settle_untold(GeSubgraph *subgraph)
{
    const State *state = subgraph->state;
    uint64_t *names = ge_values(subgraph, LABELS);
    const GeVertex end = subgraph->vertex_count;
    for (GeVertex v = subgraph->inner_count; (v = next_unsettled(state, v, end)) < end; v++) {
        if (v < subgraph->master_count)
            names[v] = 0;
        else if (!names[v])
            component_at(state, v)->label = state->settled;
    }
}

/* Components of one part that have turned out to be settled, and are yet to hear of it. */
typedef struct {
    uint32_t part;
    uint32_t count;
    uint32_t numbers[NOTICES_PER_MESSAGE];
} Notices;

static void send_notices(GeSubgraph *subgraph, Notices *notices)
{
    const size_t bytes = notices->count * sizeof *notices->numbers;
    void *room = bytes ? ge_send(subgraph, notices->part, bytes) : NULL;
    if (room)
        memcpy(room, notices->numbers, bytes);
    notices->count = 0;
}

static void add_notice(GeSubgraph *subgraph, Notices *notices, uint64_t name)
{
    const uint32_t part = (uint32_t)((name - 1) >> 32);
    if (part != notices->part || notices->count == NOTICES_PER_MESSAGE)
        send_notices(subgraph, notices);
    notices->part = part;
    notices->numbers[notices->count++] = (uint32_t)(name - 1);
}

static void receive_notices(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const GeMessages messages = ge_received(subgraph);
    for (size_t m = 0; m < messages.count; m++) {
        const uint32_t *numbers = messages.items[m].data;
        for (size_t i = 0; i < messages.items[m].size / sizeof *numbers; i++) {
            state->components[numbers[i]].label = state->settled;
            note_unsent(state, numbers[i]);
        }
    }
}

/* A master learns that it is a link from the first label that reaches it. */
static void choose_links(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const GeField *field = ge_field(subgraph, LABELS);
    uint64_t *values = field->values;
    struct {
        uint64_t name;
        uint64_t number;
    } pairs[REMEMBERED_PAIRS] = {{0}};
    Notices notices = {0};
    settle_untold(subgraph);
    const GeVertices told = ge_updated(subgraph, LABELS);
    for (uint32_t i = 0; i < told.count; i++) {
        const GeVertex v = told.vertices[i];
        const uint64_t name = values[v];
        const uint64_t number = component_of(&state->local, v);
        const size_t slot = (name + 31 * number) % REMEMBERED_PAIRS;
        values[v] = 0;
        if (pairs[slot].name == name && pairs[slot].number == number)
            continue;
        pairs[slot].name = name;
        pairs[slot].number = number;
        if (state->components[number].label == state->settled) {
            add_notice(subgraph, &notices, name);
            continue;
        }
        add_link(subgraph, v);
        values[v] = ~state->components[number].label;
        ge_mark(field, v);
    }
    send_notices(subgraph, &notices);
}

static void receive_labels(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const uint64_t *values = ge_values(subgraph, LABELS);
    const GeVertices updated = ge_updated(subgraph, LABELS);
    for (uint32_t i = 0; i < updated.count; i++) {
        const GeVertex v = updated.vertices[i];
        const uint32_t c = component_of(&state->local, v);
        if (v < subgraph->master_count && !ge_set_has(&state->linked, v))
            add_link(subgraph, v);
        if (~values[v] < state->components[c].label) {
            state->components[c].label = ~values[v];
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
    uint64_t *values = field->values;
    bool lacking = false;
    const Link *links = state->links.items;
    for (uint32_t i = component->first_link; i != GE_NONE; i = links[i].next) {
        const GeVertex v = links[i].replica;
        if (~values[v] <= component->label)
            continue;
        if (!release)
            return true;
        lacking = true;
        values[v] = ~component->label;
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
        ge_reduce_u64(subgraph, HELD_COUNT, state->local.count);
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

static void apply(GeSubgraph *subgraph)
{
    if (subgraph->stage == LINKING && subgraph->superstep == 0)
        name_components(subgraph);
    receive_notices(subgraph);
}

static void label_masters(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const State state = *(const State *)subgraph->state;
    const GeVertex first = (GeVertex)range->first;
    const GeVertex end = (GeVertex)range->end;
    const GeId giant = state.components[state.local.giant].label;
    GeId *labels = context;
    for (size_t v = first; v < end; v++)
        labels[v] = giant;
    const uint32_t *number =
        state.local.numbers + rank_of(state.local.strays, state.local.strays_before, first);
    for (GeVertex v = first; (v = next_stray(&state.local, v, end)) < end; v++)
        labels[v] = state.components[*number++].label;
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

/*
 * Betweenness by Brandes' method, along edge direction and by hop count: each vertex's dependency,
 * summed over the sources and neither scaled nor halved.
 *
 * Sources go in batches, one to a lane, so that they share supersteps and reads of the edges. A
 * stage counts shortest paths level by level, noting which lanes reach each replica when. The next
 * walks those notes backward: with credit(v) = (1 + dependency(v)) / paths(v), a vertex's
 * dependency is its paths times the sum of the credits one level on. That sum is pulled over
 * out-edges, so no in-edges are loaded.
 *
 * Path counts on a large grid pass the range of a double, so each carries an exponent of its own.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/priority.h"
#include "engine/algorithms/kit/scaled.h"
#include "engine/algorithms/kit/sources.h"
#include "engine/algorithms/kit/vector.h"

#include <string.h>

enum { PATHS, CREDITS };
enum { DEPTH = SOURCE_REDUCTIONS };
enum { MAX_LANES = 16 };

typedef uint32_t Lanes;

typedef struct {
    Lanes fresh;  /* The amounts that are being summed in this superstep. */
    Lanes closed; /* Those that a master no longer adds to. */
    Scaled amounts[];
} LaneAmounts;

typedef struct {
    GeVertex vertex;
    Lanes lanes;
    uint64_t level;
} LevelVisit;

typedef struct {
    SourceRequest sources;
    uint32_t lane_count;
    size_t record_size;
} Settings;

typedef struct {
    Sources sources;
    double *dependencies;
    Lanes *seen;   /* Per replica. Going forward, the lanes that have paths; back, credits. */
    GeSet reached; /* At the next level. */
    Vector visits; /* By ascending level. */
    size_t level_end;
    uint64_t depth;
} State;

static inline LaneAmounts *record_at(const GeField *field, size_t size, GeVertex v)
{
    return (LaneAmounts *)((char *)field->values + size * v);
}

/* Adds some lanes' amounts to a record. What a lane held before it was fresh does not count. */
static inline void add_lanes(LaneAmounts *into, const LaneAmounts *from, Lanes lanes)
{
    for (Lanes rest = lanes & into->fresh; rest; rest &= rest - 1) {
        const int lane = __builtin_ctz(rest);
        into->amounts[lane] = scaled_sum(into->amounts[lane], from->amounts[lane]);
    }
    for (Lanes rest = lanes & ~into->fresh; rest; rest &= rest - 1)
        into->amounts[__builtin_ctz(rest)] = from->amounts[__builtin_ctz(rest)];
    into->fresh |= lanes;
}

static bool combine(void *into, const void *value, const void *shared)
{
    (void)shared;
    const Lanes lanes = ((const LaneAmounts *)value)->fresh & ~((const LaneAmounts *)into)->closed;
    add_lanes(into, value, lanes);
    return lanes != 0;
}

/*
 * Lanes times vertices is bounded, for memory's sake. In a graph as sparse as a road network, two
 * sources seldom reach a vertex together, so there lanes pay only while they fit the cache.
 */
static uint32_t choose_lanes(const GeGraph *graph, uint64_t sources)
{
    const uint64_t budget = graph->edge_count / 2 < graph->vertex_count ? 1 << 19 : 1 << 24;
    uint32_t lanes = MAX_LANES;
    while (lanes > 1 && (lanes > sources || graph->vertex_count > budget / lanes))
        lanes--;
    return lanes;
}

static void plan(GePlan *plan)
{
    Settings *settings = ge_shared(plan, sizeof *settings);
    if (!settings)
        return;
    sources_declare(plan);
    settings->sources = sources_request(plan);
    settings->lane_count = choose_lanes(ge_graph(plan), settings->sources.count);
    settings->record_size = sizeof(LaneAmounts) + settings->lane_count * sizeof(Scaled);

    ge_use(plan, GE_OUT_EDGES);
    GeFieldSpec spec = {GE_RECORD, GE_CUSTOM, GE_FORWARD, .size = settings->record_size,
                        .combine = combine};
    ge_declare_field(plan, PATHS, &spec);
    spec.flow = GE_BACKWARD;
    ge_declare_field(plan, CREDITS, &spec);
    ge_declare_reduction(plan, DEPTH, GE_U64, GE_MAX);
    ge_declare_column(plan, 0, "betweenness", GE_COLUMN_F64);
}

static void init(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    state->dependencies = ge_alloc(subgraph, subgraph->master_count, sizeof *state->dependencies);
    state->seen = ge_alloc(subgraph, subgraph->vertex_count, sizeof *state->seen);
    state->reached = ge_set_create(subgraph);
    ge_output(subgraph, 0, state->dependencies);
}

/* After the stage that chooses the sources, each batch has two. */
static uint64_t first_source(const GeSubgraph *subgraph)
{
    return (subgraph->stage - 1) / 2 * ((const Settings *)subgraph->shared)->lane_count;
}

static void start_batch(GeSubgraph *subgraph)
{
    const Settings *settings = subgraph->shared;
    State *state = subgraph->state;
    const GeField *paths = ge_field(subgraph, PATHS);
    memset(state->seen, 0, subgraph->vertex_count * sizeof *state->seen);
    for (uint32_t lane = 0; lane < settings->lane_count; lane++) {
        const uint64_t own = first_source(subgraph) + lane - state->sources.first;
        if (own >= state->sources.count)
            continue;
        const GeVertex v = state->sources.masters[own];
        LaneAmounts *record = record_at(paths, settings->record_size, v);
        record->fresh |= 1U << lane;
        record->amounts[lane] = (Scaled){1, 0};
        ge_mark(paths, v);
        ge_set_add(&state->reached, v);
    }
    ge_request_stage(subgraph);
}

/* Closes the lanes that reached a replica in the last superstep, and notes the visits. */
static void close_level(GeSubgraph *subgraph)
{
    const size_t size = ((const Settings *)subgraph->shared)->record_size;
    State *state = subgraph->state;
    const GeField *paths = ge_field(subgraph, PATHS);
    const GeVertices updated = ge_updated(subgraph, PATHS);
    for (uint32_t i = 0; i < updated.count; i++)
        ge_set_add(&state->reached, updated.vertices[i]);
    GeVertex *list = ge_scratch(subgraph, subgraph->vertex_count, sizeof *list);
    const uint32_t count = list ? ge_set_take(subgraph, &state->reached, list) : 0;
    LevelVisit *visit = vector_reserve(subgraph, &state->visits, count, sizeof *visit);
    for (uint32_t i = 0; visit && i < count; i++) {
        const GeVertex v = list[i];
        LaneAmounts *record = record_at(paths, size, v);
        for (Lanes rest = record->fresh; rest; rest &= rest - 1) {
            Scaled *amount = &record->amounts[__builtin_ctz(rest)];
            *amount = scaled_normalise(*amount);
        }
        /* A mirror without children hears nothing from its master, so its level may be wrong. */
        if (record->fresh && (v < subgraph->master_count || ge_local_degree(&subgraph->out, v))) {
            *visit++ = (LevelVisit){v, record->fresh, subgraph->superstep - 1};
            state->visits.count++;
        }
        record->closed = state->seen[v] |= record->fresh;
        record->fresh = 0;
    }
}

static void go_forward(GeSubgraph *subgraph)
{
    const size_t size = ((const Settings *)subgraph->shared)->record_size;
    State *state = subgraph->state;
    const GeField paths = *ge_field(subgraph, PATHS);
    const GeEdges out = subgraph->out;
    const Lanes *seen = state->seen;
    const size_t first = state->visits.count;
    close_level(subgraph);
    uint64_t arcs = 0;
    for (size_t i = first; i < state->visits.count; i++) {
        const LevelVisit visit = ((const LevelVisit *)state->visits.items)[i];
        const LaneAmounts *from = record_at(&paths, size, visit.vertex);
        const GeEdge end = out.offsets[visit.vertex + 1];
        for (GeEdge e = out.offsets[visit.vertex]; e < end; e++, arcs++) {
            const GeVertex w = out.vertices[e];
            if (!(visit.lanes & ~seen[w]))
                continue;
            LaneAmounts *to = record_at(&paths, size, w);
            if (!to->fresh) {
                ge_set_add(&state->reached, w);
                ge_mark(&paths, w);
            }
            add_lanes(to, from, visit.lanes & ~seen[w]);
        }
    }
    ge_count_work(subgraph, state->visits.count - first, arcs);
    if (first == state->visits.count)
        ge_vote_to_halt(subgraph);
}

static void turn_back(GeSubgraph *subgraph)
{
    const Settings *settings = subgraph->shared;
    State *state = subgraph->state;
    const LevelVisit *visits = state->visits.items;
    memset(state->seen, 0, subgraph->vertex_count * sizeof *state->seen);
    state->level_end = state->visits.count;
    if (state->visits.count)
        ge_reduce_u64(subgraph, DEPTH, visits[state->visits.count - 1].level);
    if (first_source(subgraph) + settings->lane_count < settings->sources.count)
        ge_request_stage(subgraph);
}

/* Sums the credits of one level's children. Only lanes that reach a child later have one yet. */
static void go_back(GeSubgraph *subgraph)
{
    const size_t size = ((const Settings *)subgraph->shared)->record_size;
    State *state = subgraph->state;
    const GeField credits = *ge_field(subgraph, CREDITS);
    const GeEdges out = subgraph->out;
    Lanes *seen = state->seen;
    const GeVertices updated = ge_updated(subgraph, CREDITS);
    for (uint32_t i = 0; i < updated.count; i++)
        seen[updated.vertices[i]] |= record_at(&credits, size, updated.vertices[i])->fresh;

    const LevelVisit *visits = state->visits.items;
    const uint64_t level = state->depth + 1 - subgraph->superstep;
    uint64_t arcs = 0;
    while (state->visits.count && visits[state->visits.count - 1].level == level) {
        const LevelVisit visit = visits[--state->visits.count];
        LaneAmounts *record = record_at(&credits, size, visit.vertex);
        record->fresh = 0;
        const GeEdge end = out.offsets[visit.vertex + 1];
        for (GeEdge e = out.offsets[visit.vertex]; e < end; e++, arcs++) {
            const GeVertex w = out.vertices[e];
            if (visit.lanes & seen[w])
                add_lanes(record, record_at(&credits, size, w), visit.lanes & seen[w]);
        }
        if (record->fresh)
            ge_mark(&credits, visit.vertex);
    }
    ge_count_work(subgraph, state->level_end - state->visits.count, arcs);
}

static bool is_going_back(const GeSubgraph *subgraph)
{
    return subgraph->stage > 0 && subgraph->stage % 2 == 0;
}

static void compute(GeSubgraph *subgraph)
{
    const Settings *settings = subgraph->shared;
    if (subgraph->stage == 0) {
        sources_compute(subgraph, &settings->sources, &((State *)subgraph->state)->sources);
        ge_request_stage(subgraph);
    } else if (subgraph->superstep == 0) {
        (is_going_back(subgraph) ? turn_back : start_batch)(subgraph);
    } else {
        (is_going_back(subgraph) ? go_back : go_forward)(subgraph);
    }
}

/* Turns a master's sums into dependencies and credits, and reopens its paths for the next batch. */
static void settle(GeSubgraph *subgraph, const GeField *paths, const GeField *credits,
                   LevelVisit visit)
{
    const size_t size = ((const Settings *)subgraph->shared)->record_size;
    State *state = subgraph->state;
    LaneAmounts *counts = record_at(paths, size, visit.vertex);
    LaneAmounts *record = record_at(credits, size, visit.vertex);
    for (Lanes rest = visit.level ? visit.lanes : 0; rest; rest &= rest - 1) {
        const int lane = __builtin_ctz(rest);
        const Scaled count = counts->amounts[lane];
        const Scaled ahead = record->fresh >> lane & 1 ? record->amounts[lane] : (Scaled){0};
        const double dependency =
            scaled_value(count.value * ahead.value, count.exponent + ahead.exponent);
        state->dependencies[visit.vertex] += dependency;
        record->amounts[lane] = (Scaled){(1 + dependency) / count.value, -count.exponent};
    }
    counts->closed = 0;
    record->fresh = visit.lanes;
    state->seen[visit.vertex] |= visit.lanes;
    ge_mark(credits, visit.vertex);
}

static void apply(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    if (!is_going_back(subgraph))
        return;
    if (subgraph->superstep == 0)
        state->depth = ge_reduced_u64(subgraph, DEPTH);
    const GeField *paths = ge_field(subgraph, PATHS);
    const GeField *credits = ge_field(subgraph, CREDITS);
    const LevelVisit *visits = state->visits.items;
    for (size_t i = state->visits.count; i < state->level_end; i++) {
        if (visits[i].vertex < subgraph->master_count)
            settle(subgraph, paths, credits, visits[i]);
    }
    state->level_end = state->visits.count;
    if (state->visits.count == 0)
        ge_vote_to_halt(subgraph);
}

static const GeOption options[] = {
    {"source", GE_OPTION_VERTEX, "a source; all vertices if none is named", .repeatable = true},
    {"samples", GE_OPTION_INTEGER, "take this many random sources", .min = 1, .max = 0x1p53},
    SEED_OPTION,
    {0},
};

const GeAlgorithm algorithm_betweenness = {
    .abi_version = GE_ABI_VERSION,
    .name = "betweenness",
    .help = "Brandes' dependency by hop count, summed over the sources",
    .options = options,
    .state_size = sizeof(State),
    .plan = plan,
    .init = init,
    .compute = compute,
    .apply = apply,
};

/*
 * Several sources at a time, one to a lane, so that they share supersteps and reads of the edges.
 * The way forward notes which lanes reach each replica when, and the way back walks those notes.
 * The children's credits are pulled over out-edges, so no in-edges are loaded, and threads can
 * share a level's visits.
 */
#include "engine/algorithms/betweenness/brandes.h"
#include "engine/algorithms/kit/scaled.h"
#include "engine/algorithms/kit/vector.h"

enum { PATHS, CREDITS };
enum { VISIT_GRAIN = 1024 };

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
    size_t record_size;
    Lanes *seen;   /* Per replica. Going forward, the lanes that have paths; back, credits. */
    GeSet reached; /* At the next level. */
    Vector visits; /* By ascending level. */
    size_t level_end;
} LaneSearch;

static LaneSearch *search_of(const GeSubgraph *subgraph)
{
    return ((Brandes *)subgraph->state)->search;
}

static size_t record_size(uint32_t lane_count)
{
    return sizeof(LaneAmounts) + lane_count * sizeof(Scaled);
}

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

static void plan(GePlan *plan, uint32_t lane_count)
{
    GeFieldSpec spec = {GE_RECORD, GE_CUSTOM, GE_FORWARD, .size = record_size(lane_count),
                        .combine = combine};
    /* A record in messages each way, and a visit for each level at which lanes arrive. */
    enum { USUAL_VISITS = 4 };
    ge_expect_memory(plan, (uint32_t)(2 * spec.size + USUAL_VISITS * sizeof(LevelVisit)), 0);
    ge_declare_field(plan, PATHS, &spec);
    spec.flow = GE_BACKWARD;
    ge_declare_field(plan, CREDITS, &spec);
}

static void init(GeSubgraph *subgraph)
{
    LaneSearch *search = ((Brandes *)subgraph->state)->search =
        ge_alloc(subgraph, 1, sizeof *search);
    if (!search)
        return;
    search->record_size = record_size(((const BrandesSettings *)subgraph->shared)->lane_count);
    search->seen = ge_alloc(subgraph, subgraph->vertex_count, sizeof *search->seen);
    search->reached = ge_set_create(subgraph);
}

static void start(GeSubgraph *subgraph, uint32_t lane, GeVertex source)
{
    const LaneSearch *search = search_of(subgraph);
    const GeField *paths = ge_field(subgraph, PATHS);
    LaneAmounts *record = record_at(paths, search->record_size, source);
    record->fresh |= 1U << lane;
    record->amounts[lane] = (Scaled){1, 0};
    ge_mark(paths, source);
    ge_set_add(&search->reached, source);
}

/* Closes the lanes that reached a replica in the last superstep, and notes the visits. */
static void close_level(GeSubgraph *subgraph, uint64_t level)
{
    LaneSearch *search = search_of(subgraph);
    const size_t size = search->record_size;
    const GeField *paths = ge_field(subgraph, PATHS);
    const GeVertices updated = ge_updated(subgraph, PATHS);
    for (uint32_t i = 0; i < updated.count; i++)
        ge_set_add(&search->reached, updated.vertices[i]);
    GeVertex *list = ge_scratch(subgraph, subgraph->vertex_count, sizeof *list);
    const uint32_t count = list ? ge_set_take(subgraph, &search->reached, list) : 0;
    LevelVisit *visit = vector_reserve(subgraph, &search->visits, count, sizeof *visit);
    for (uint32_t i = 0; visit && i < count; i++) {
        const GeVertex v = list[i];
        LaneAmounts *record = record_at(paths, size, v);
        for (Lanes rest = record->fresh; rest; rest &= rest - 1) {
            Scaled *amount = &record->amounts[__builtin_ctz(rest)];
            *amount = scaled_normalise(*amount);
        }
        /* A mirror without children hears nothing from its master, so its level may be wrong. */
        if (record->fresh && (v < subgraph->master_count || ge_local_degree(&subgraph->out, v))) {
            *visit++ = (LevelVisit){v, record->fresh, level};
            search->visits.count++;
        }
        record->closed = search->seen[v] |= record->fresh;
        record->fresh = 0;
    }
}

static bool go_forward(GeSubgraph *subgraph, uint64_t level)
{
    LaneSearch *search = search_of(subgraph);
    const size_t size = search->record_size;
    const GeField paths = *ge_field(subgraph, PATHS);
    const GeEdges out = subgraph->out;
    const Lanes *seen = search->seen;
    const size_t first = search->visits.count;
    if (level == 0)
        memset(search->seen, 0, subgraph->vertex_count * sizeof *search->seen);
    close_level(subgraph, level);
    uint64_t arcs = 0;
    for (size_t i = first; i < search->visits.count; i++) {
        const LevelVisit visit = ((const LevelVisit *)search->visits.items)[i];
        const LaneAmounts *from = record_at(&paths, size, visit.vertex);
        const GeEdge end = out.offsets[visit.vertex + 1];
        for (GeEdge e = out.offsets[visit.vertex]; e < end; e++, arcs++) {
            const GeVertex w = out.vertices[e];
            if (!(visit.lanes & ~seen[w]))
                continue;
            LaneAmounts *to = record_at(&paths, size, w);
            if (!to->fresh) {
                ge_set_add(&search->reached, w);
                ge_mark(&paths, w);
            }
            add_lanes(to, from, visit.lanes & ~seen[w]);
        }
    }
    ge_count_work(subgraph, search->visits.count - first, arcs);
    return first < search->visits.count;
}

static uint64_t turn_back(GeSubgraph *subgraph)
{
    LaneSearch *search = search_of(subgraph);
    const LevelVisit *visits = search->visits.items;
    memset(search->seen, 0, subgraph->vertex_count * sizeof *search->seen);
    search->level_end = search->visits.count;
    return search->visits.count ? visits[search->visits.count - 1].level : 0;
}

/* The visits of the level that the way back has reached. Each is to a different replica. */
static GeLoop loop_over_level(const LaneSearch *search)
{
    return (GeLoop){search->visits.count, search->level_end, .grain = VISIT_GRAIN};
}

/* Only lanes that reach a child later have a credit yet, so none is both read and written. */
static void sum_credits(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const LaneSearch *search = context;
    const size_t size = search->record_size;
    const GeField credits = *ge_field(subgraph, CREDITS);
    const GeEdges out = subgraph->out;
    const Lanes *seen = search->seen;
    uint64_t arcs = 0;
    for (size_t i = range->first; i < range->end; i++) {
        const LevelVisit visit = ((const LevelVisit *)search->visits.items)[i];
        LaneAmounts *record = record_at(&credits, size, visit.vertex);
        record->fresh = 0;
        const GeEdge end = out.offsets[visit.vertex + 1];
        for (GeEdge e = out.offsets[visit.vertex]; e < end; e++, arcs++) {
            const GeVertex w = out.vertices[e];
            if (visit.lanes & seen[w])
                add_lanes(record, record_at(&credits, size, w), visit.lanes & seen[w]);
        }
        if (record->fresh && visit.vertex >= subgraph->inner_count)
            ge_set_add_atomic(&credits.marks, visit.vertex);
    }
    ge_count_work(subgraph, range->end - range->first, arcs);
}

static bool go_back(GeSubgraph *subgraph, uint64_t level)
{
    LaneSearch *search = search_of(subgraph);
    const GeField *credits = ge_field(subgraph, CREDITS);
    const GeVertices updated = ge_updated(subgraph, CREDITS);
    for (uint32_t i = 0; i < updated.count; i++) {
        const GeVertex v = updated.vertices[i];
        search->seen[v] |= record_at(credits, search->record_size, v)->fresh;
    }
    const LevelVisit *visits = search->visits.items;
    while (search->visits.count && visits[search->visits.count - 1].level == level)
        search->visits.count--;
    const GeLoop loop = loop_over_level(search);
    ge_for(subgraph, &loop, sum_credits, search);
    return search->visits.count > 0;
}

/* Turns a master's sums into dependencies and credits, and reopens its paths for the next batch. */
static void settle_visit(GeSubgraph *subgraph, const GeField *paths, const GeField *credits,
                         LevelVisit visit)
{
    LaneSearch *search = search_of(subgraph);
    const size_t size = search->record_size;
    LaneAmounts *counts = record_at(paths, size, visit.vertex);
    LaneAmounts *record = record_at(credits, size, visit.vertex);
    for (Lanes rest = visit.level ? visit.lanes : 0; rest; rest &= rest - 1) {
        const int lane = __builtin_ctz(rest);
        const Scaled count = counts->amounts[lane];
        const Scaled ahead = record->fresh >> lane & 1 ? record->amounts[lane] : (Scaled){0};
        const double dependency =
            scaled_value(count.value * ahead.value, count.exponent + ahead.exponent);
        ((Brandes *)subgraph->state)->dependencies[visit.vertex] += dependency;
        record->amounts[lane] = (Scaled){(1 + dependency) / count.value, -count.exponent};
    }
    counts->closed = 0;
    record->fresh = visit.lanes;
    search->seen[visit.vertex] |= visit.lanes;
    if (visit.vertex >= subgraph->inner_count)
        ge_set_add_atomic(&credits->marks, visit.vertex);
}

static void settle_range(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const LevelVisit *visits = context;
    const GeField *paths = ge_field(subgraph, PATHS);
    const GeField *credits = ge_field(subgraph, CREDITS);
    for (size_t i = range->first; i < range->end; i++) {
        if (visits[i].vertex < subgraph->master_count)
            settle_visit(subgraph, paths, credits, visits[i]);
    }
}

static void settle(GeSubgraph *subgraph)
{
    LaneSearch *search = search_of(subgraph);
    const GeLoop loop = loop_over_level(search);
    ge_for(subgraph, &loop, settle_range, search->visits.items);
    search->level_end = search->visits.count;
}

const BrandesMethod brandes_lanes = {plan, init, start, go_forward, turn_back, go_back, settle};

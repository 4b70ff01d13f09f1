/*
 * An edge whose ends share several parts can go to any of them for nothing, and an uncovered edge
 * to any part of either end for one replica. This freedom evens out the loads: each edge takes the
 * lightest of a few such parts, and over a few sweeps the excess diffuses away. u v and v u move
 * as one.
 *
 * A block cannot see what the others of its batch do. When it moves edges, it supposes that they
 * all do as it does, and so takes no more than its share of a part's room. When it first places
 * them it reckons with only a few others, since later batches make up for any crowding.
 */
#include "partition/methods/bne/place.h"

#include "common/hash.h"
#include "common/parallel.h"
#include "partition/methods/bne/lanes.h"
#include "partition/methods/bne/sweep.h"
#include "partition/methods/bne/touched_parts.h"

#include <math.h>

enum {
    LOOK_AHEAD = 32,
    WINDOW = 256, /* Edges that are screened at once. */
    PICKS = 2,
    FAR_PICKS = 4,
    MOST_PICKS = 16,
    PLACING_BLOCKS = 4,
    LIGHT_LEVELS = 4,
    LIGHT_ROOM = 12, /* A light part has room for so many batches' share of edges. */
};

static const float HEAVY = 0.001F; /* A part that costs more is a reason for further picks. */

/* Exceeding the bound is worse than two replicas, and one replica than any unevenness within it. */
static const float OVER_BOUND = 64;
static const float NEW_REPLICA = 16;
static const float CONTESTED = 4; /* Room that would run out if every block took as much. */

/* One load of one part, as the batch found it. */
typedef struct {
    float surplus; /* Over its share of what all parts hold. */
    float room;    /* Under its capacity. */
    float weight;  /* What one unit of surplus costs. */
} PartGauge;

/* The parts of a plane that may take edges without a comparison: those that have used none of what
 * the bound allows over the mean, those that have used up to a quarter, and so on. */
typedef struct {
    uint32_t levels[LIGHT_LEVELS];
} LightParts;

typedef struct {
    int32_t *changes; /* Per part and load: what the block has moved. */
    TouchedParts touched;
} PlaceRoom;

typedef struct {
    EdgeParts *edges;
    const PartSets *sets;
    PartLoads *loads;
    PlaceMode mode;
    uint64_t seed;
    float *tolerated;  /* Per part: the excess in edges that this sweep leaves alone; may be
                          negative. */
    PartGauge *gauges; /* Per part and load. */
    LightParts *light; /* Per plane. */
    PlaceRoom *rooms;
    PartId roomiest;
    uint64_t padding_odds; /* Out of 2^64. */
    float penalties[BOUNDED_LOADS];
} Placer;

/* The parts of one plane that both ends of an edge have. */
typedef struct {
    uint32_t plane;
    uint32_t word;
} SharedParts;

/* The search for one edge's part. `planes` is a constant where it is 1. */
typedef struct {
    const Placer *placer;
    PlaceRoom room;
    uint32_t planes;
    float blocks; /* That are supposed to act alike. */
    bool padding;

    PartSet ends[2];
    SharedParts *shared;
    uint32_t shared_count;
    bool loop;
    int32_t edges; /* 2 for a mutual pair. */
    PartId best;
    float best_cost;
} EdgeSearch;

ALWAYS_INLINE int32_t missing_ends(const EdgeSearch *search, PartId part)
{
    return !part_set_has(search->ends[0], search->planes, part) +
           (!search->loop && !part_set_has(search->ends[1], search->planes, part));
}

/* What `amount` of a load costs in a part, of which `held` is there already. */
ALWAYS_INLINE float load_cost(const EdgeSearch *search, PartId part, BoundedLoad kind,
                              int32_t amount, bool held)
{
    const size_t index = (size_t)part * BOUNDED_LOADS + kind;
    const PartGauge gauge = search->placer->gauges[index];
    const float added =
        search->blocks * (float)search->room.changes[index] + (held ? 0 : (float)amount);
    const bool contested = !held && added + (search->blocks - 1) * (float)amount > gauge.room;
    return (float)amount * gauge.weight * (gauge.surplus + added) +
           (added > gauge.room ? search->placer->penalties[kind]
            : contested        ? CONTESTED
                               : 0);
}

ALWAYS_INLINE float cost_at(const EdgeSearch *search, PartId part, int32_t missing, bool held)
{
    const float cost = load_cost(search, part, EDGE_LOAD, search->edges, held);
    return missing ? cost + NEW_REPLICA * (float)missing +
                         load_cost(search, part, REPLICA_LOAD, missing, held)
                   : cost;
}

/* A tie moves the edge, which may make room for a better move. */
ALWAYS_INLINE void consider(EdgeSearch *search, PartId part, int32_t missing)
{
    const float cost =
        search->padding && !missing ? INFINITY : cost_at(search, part, missing, false);
    search->best = cost <= search->best_cost ? part : search->best;
    search->best_cost = MIN(cost, search->best_cost);
}

/* Lists the planes in which the ends share parts. */
ALWAYS_INLINE void find_shared(EdgeSearch *search)
{
    SharedParts *shared = search->shared;
    uint32_t count = 0;
    if (search->planes == 1) {
        shared[0] = (SharedParts){0, search->ends[0].words[0] & search->ends[1].words[0]};
        count = shared[0].word != 0;
    } else if (search->planes <= MOST_DENSE_PLANES) {
        for (uint32_t planes = lanes_planes_shared(search->ends[0], search->ends[1]); planes;
             planes &= planes - 1) {
            const uint32_t plane = bits_lowest(planes);
            shared[count++] =
                (SharedParts){plane, search->ends[0].words[plane] & search->ends[1].words[plane]};
        }
    } else {
        const bool shorter = search->ends[1].length < search->ends[0].length;
        for (PlaneCursor cursor = {0};
             part_set_next(search->ends[shorter], search->planes, &cursor);) {
            const uint32_t word =
                cursor.word & part_set_word(search->ends[!shorter], search->planes, cursor.plane);
            shared[count] = (SharedParts){cursor.plane, word};
            count += word != 0;
        }
    }
    search->shared_count = count;
}

/* Considers a few of the parts that both ends have, and more while those are all heavy. */
ALWAYS_INLINE void consider_shared(EdgeSearch *search, uint64_t hash)
{
    uint32_t left = search->shared_count;
    for (uint32_t pick = 0; left && pick < (search->best_cost > HEAVY ? MOST_PICKS : PICKS);
         pick++, hash *= GOLDEN_GAMMA) {
        SharedParts *shared = &search->shared[search->planes == 1 ? 0 : hash_below(hash, left)];
        const uint32_t lane = lane_from(shared->word, (uint32_t)(hash >> 32));
        consider(search, shared->plane * PLANE_PARTS + lane, 0);
        shared->word ^= UINT32_C(1) << lane;
        if (!shared->word)
            *shared = search->shared[--left];
    }
}

ALWAYS_INLINE void consider_either_end(EdgeSearch *search, uint64_t hash)
{
    for (uint32_t pick = 0; pick < 2 * PICKS;
         pick++, hash = hash * GOLDEN_GAMMA >> 7 ^ hash << 13) {
        const PartSet set = search->ends[pick % 2];
        const PartId part = search->planes == 1 ? lane_from(set.words[0], (uint32_t)hash)
                                                : part_set_pick(set, search->planes, hash);
        consider(search, part, missing_ends(search, part));
    }
}

ALWAYS_INLINE void consider_anywhere(EdgeSearch *search, uint64_t hash)
{
    consider(search, search->placer->roomiest, missing_ends(search, search->placer->roomiest));
    for (uint32_t pick = 0; pick < FAR_PICKS; pick++) {
        const PartId part = (PartId)hash_below(hash_mix(hash + pick), search->placer->sets->parts);
        consider(search, part, missing_ends(search, part));
    }
}

ALWAYS_INLINE void shift(EdgeSearch *search, PartId part, int32_t sign)
{
    search->room.changes[part * BOUNDED_LOADS + EDGE_LOAD] += sign * search->edges;
    search->room.changes[part * BOUNDED_LOADS + REPLICA_LOAD] += sign * missing_ends(search, part);
    touched_parts_add(&search->room.touched, part);
}

/* The one part that the ends share, or NO_PART if they share none or several. */
ALWAYS_INLINE PartId only_shared(const EdgeSearch *search)
{
    const SharedParts shared = search->shared[0];
    return search->shared_count == 1 && !(shared.word & (shared.word - 1))
               ? shared.plane * PLANE_PARTS + bits_lowest(shared.word)
               : NO_PART;
}

ALWAYS_INLINE PartId place_edge(EdgeSearch *search, uint64_t hash, int64_t *counters)
{
    find_shared(search);
    const PartId only = only_shared(search);
    if (only != NO_PART) {
        counters[only * BOUNDED_LOADS + EDGE_LOAD] += search->edges;
        return only;
    }
    search->best_cost = INFINITY;
    consider_shared(search, hash);
    if (!search->shared_count)
        consider_either_end(search, hash);
    shift(search, search->best, 1);
    return search->best;
}

ALWAYS_INLINE PartId rebalance_edge(EdgeSearch *search, PartId part, uint64_t hash)
{
    const PlaceMode mode = search->placer->mode;
    const size_t index = (size_t)part * BOUNDED_LOADS + EDGE_LOAD;
    const float excess =
        search->blocks * (float)search->room.changes[index] - search->placer->gauges[index].room;
    const bool forced = mode >= BALANCE_NEARBY && excess > search->placer->tolerated[part];
    find_shared(search);
    if (!forced && only_shared(search) == part)
        return part;
    const int32_t missing = missing_ends(search, part);
    search->best = part;
    search->best_cost = cost_at(search, part, missing, true);
    consider_shared(search, hash);
    if (missing || (forced && search->best == part))
        consider_either_end(search, hash);
    if (forced && mode >= BALANCE_ANYWHERE && search->best == part)
        consider_anywhere(search, hash);
    return search->best;
}

/* Moves an edge where it makes a replica, unless every such part that is tried is full of them. */
ALWAYS_INLINE PartId pad_with_edge(EdgeSearch *search, PartId part, uint64_t hash)
{
    search->best = part;
    search->best_cost = OVER_BOUND + 3 * NEW_REPLICA;
    consider_either_end(search, hash);
    consider_anywhere(search, hash);
    return search->best;
}

static bool is_heavy(const Placer *placer, PartId part)
{
    const PartGauge *gauges = placer->gauges + (size_t)part * BOUNDED_LOADS;
    return -gauges[EDGE_LOAD].room > placer->tolerated[part] ||
           (placer->mode == BALANCE_FREELY && gauges[REPLICA_LOAD].room < 0);
}

ALWAYS_INLINE PartSet set_of(const PartSets *sets, uint32_t planes, VertexId vertex)
{
    return planes == 1 ? (PartSet){sets->words + vertex, 1} : part_sets_get(sets, vertex);
}

/* Some of a block's edges, and those of them that need a search. */
typedef struct {
    PlacedBlock placed;
    uint64_t seed;
    EdgeId first;
    EdgeId end;
    uint32_t open_count;
    uint16_t open[WINDOW + 2]; /* Offsets from the first. */
} EdgeWindow;

/* Those of the lowest level; or if none is light, the only one; or else none. */
ALWAYS_INLINE uint32_t lightest_of(uint32_t parts, const LightParts *light)
{
    uint32_t lightest = parts & -(uint32_t) !(parts & (parts - 1));
    for (uint32_t level = LIGHT_LEVELS; level-- > 0;) {
        const uint32_t found = parts & light->levels[level];
        lightest = found | (lightest & -(uint32_t)!found);
    }
    return lightest;
}

/* Parts that an edge may take without a search, if any, in one of the planes that its ends share.
 */
ALWAYS_INLINE SharedParts find_obvious(PartSet one, PartSet other, uint32_t planes,
                                       const LightParts *light, uint32_t draw)
{
    if (planes == 1)
        return (SharedParts){0, lightest_of(one.words[0] & other.words[0], light)};
    if (planes > MOST_DENSE_PLANES)
        return (SharedParts){0};
    const uint32_t shared = lanes_planes_shared(one, other);
    const uint32_t plane =
        lane_from(shared | !shared, draw % MOST_DENSE_PLANES * planes / MOST_DENSE_PLANES);
    const uint32_t word = one.words[plane] & other.words[plane];
    return (SharedParts){plane, shared & (shared - 1) ? word & light[plane].levels[0]
                                                      : lightest_of(word, &light[plane])};
}

/* Most edges have only one part to go to, or a light one, or may stay where they are. This counts
 * those, in a loop with few branches. */
ALWAYS_INLINE void screen_unplaced(const PartSets *sets, uint32_t planes, const LightParts *light,
                                   bool placed_before, EdgeWindow *window, int64_t *counters)
{
    const EdgeBlock edges = window->placed.edges;
    PartTag *parts = window->placed.parts;
    uint32_t open = 0;
    for (EdgeId e = window->first, end = window->end; e < end; e++) {
        part_sets_prefetch(sets, record_other(edges.records[MIN(e + LOOK_AHEAD, edges.count - 1)]));
        const Edge edge = edge_block_ends(&edges, e);
        const PartSet source = set_of(sets, planes, edge.source),
                      target = set_of(sets, planes, edge.target);
        bool settled;
        if (placed_before) {
            const PartId part = parts[e] & ~PINNED;
            settled = part_set_has(source, planes, part) & part_set_has(target, planes, part);
            counters[part * BOUNDED_LOADS + EDGE_LOAD] += settled;
        } else {
            /* Both edges of a mutual pair draw the same. */
            const uint64_t draw = ((edges.records[e] >> 1) + window->seed) * GOLDEN_GAMMA;
            const SharedParts fit =
                find_obvious(source, target, planes, light, (uint32_t)(draw >> 54));
            settled = fit.word != 0;
            parts[e] = (PartTag)(fit.plane * PLANE_PARTS +
                                 lane_from(fit.word | !settled, (uint32_t)(draw >> 59)));
            counters[parts[e] * BOUNDED_LOADS + EDGE_LOAD] += settled;
        }
        window->open[open] = (uint16_t)(e - window->first);
        open += !settled;
    }
    window->open_count = open;
}

/* Lists the edges that might move, and starts to load their ends' sets. */
ALWAYS_INLINE void screen_placed(const Placer *placer, EdgeWindow *window)
{
    const EdgeRecord *records = window->placed.edges.records + window->first;
    uint32_t open = 0;
    for (EdgeId e = window->first, end = window->end; e < end; e++) {
        const PartTag tag = window->placed.parts[e];
        const bool pinned = (tag & PINNED) && placer->mode != BALANCE_EDGES_ONLY;
        window->open[open] = (uint16_t)(e - window->first);
        open +=
            !pinned && (placer->mode == PAD ? hash_mix(~window->seed + e) <= placer->padding_odds
                                            : is_heavy(placer, tag & ~PINNED));
    }
    for (uint32_t i = 0; i < open; i++)
        part_sets_prefetch(placer->sets, record_other(records[window->open[i]]));
    window->open_count = open;
}

/* The second edge of a mutual pair follows the first. */
ALWAYS_INLINE void search_window(EdgeSearch *search, const PartSets *sets, const EdgeWindow *window,
                                 int64_t *counters)
{
    const PlaceMode mode = search->placer->mode;
    const EdgeRecord *records = window->placed.edges.records;
    PartTag *parts = window->placed.parts;
    for (uint32_t i = 0; i < window->open_count; i++) {
        const EdgeId e = window->first + window->open[i];
        if (e && records_are_mutual(records[e - 1], records[e]))
            continue;
        const Edge edge = edge_block_ends(&window->placed.edges, e);
        const uint64_t hash = hash_mix(window->seed + e);
        search->edges = 1 + (e + 1 < window->end && records_are_mutual(records[e], records[e + 1]));
        search->loop = edge.source == edge.target;
        search->ends[0] = set_of(sets, search->planes, edge.source);
        search->ends[1] = set_of(sets, search->planes, edge.target);
        PartId part;
        if (mode < BALANCE_FREELY) {
            part = place_edge(search, hash, counters);
        } else {
            const PartId from = parts[e] & ~PINNED;
            part = mode == PAD ? pad_with_edge(search, from, hash)
                               : rebalance_edge(search, from, hash);
            if (part == from)
                continue;
            shift(search, from, -1);
            shift(search, part, 1);
        }
        parts[e] = parts[e + (EdgeId)search->edges - 1] =
            (PartTag)(part | (mode == PAD ? PINNED : 0));
    }
}

ALWAYS_INLINE void place_block(const Placer *placer, uint32_t planes, uint32_t block,
                               int64_t *counters)
{
    const PartSets sets = *placer->sets;
    const PlaceMode mode = placer->mode;
    const uint32_t blocks = blocks_per_batch(&placer->edges->rows->blocks);
    SharedParts shared[MAX_PARTS / PLANE_PARTS + 1];
    EdgeSearch search = {placer,
                         placer->rooms[parallel_thread()],
                         planes,
                         (float)(mode < BALANCE_FREELY ? MIN(blocks, PLACING_BLOCKS) : blocks),
                         .padding = mode == PAD,
                         .shared = shared};
    EdgeWindow window = {edge_parts_read(placer->edges, block),
                         .seed = hash_with(placer->seed, block)};
    const EdgeBlock edges = window.placed.edges;
    for (; window.first < edges.count; window.first = window.end) {
        window.end = MIN(window.first + WINDOW, edges.count);
        window.end += window.end < edges.count &&
                      records_are_mutual(edges.records[window.end - 1], edges.records[window.end]);
        if (mode == PLACE_ALL)
            screen_unplaced(&sets, planes, placer->light, false, &window, counters);
        else if (mode == PLACE_STRANDED)
            screen_unplaced(&sets, planes, placer->light, true, &window, counters);
        else
            screen_placed(placer, &window);
        search_window(&search, &sets, &window, counters);
    }
    edge_parts_write(placer->edges, block, window.placed.parts);
    while (search.room.touched.count) {
        const size_t part = touched_parts_take(&search.room.touched);
        for (size_t index = part * BOUNDED_LOADS; index < (part + 1) * BOUNDED_LOADS; index++) {
            counters[index] += search.room.changes[index];
            search.room.changes[index] = 0;
        }
    }
}

static void visit(void *context, uint32_t block, SweepOutput *output)
{
    const Placer *placer = context;
    if (placer->sets->planes == 1)
        place_block(placer, 1, block, output->counters);
    else
        place_block(placer, placer->sets->planes, block, output->counters);
}

/* A load costs the square of its surplus relative to its due, scaled so that an edge costs about
 * that. */
static void read_gauges(Placer *placer)
{
    const PartLoads *loads = placer->loads;
    const Settings *settings = loads->settings;
    for (BoundedLoad kind = 0; kind < BOUNDED_LOADS; kind++) {
        const uint64_t total = loads_total(loads, kind);
        const double held = (double)loads_sum(loads, kind);
        const double scale = MIN((double)loads->edge_count / (double)total, 8);
        for (PartId part = 0; part < settings->parts; part++) {
            const double share = settings_part_share(settings, part),
                         load = (double)loads->of[kind][part];
            placer->gauges[part * BOUNDED_LOADS + kind] =
                (PartGauge){(float)(load - share * held),
                            (float)((double)settings_part_capacity(settings, part, total) - load),
                            (float)(scale / MAX(share * (double)total, 1))};
        }
    }
    float most = -INFINITY;
    for (PartId part = 0; part < settings->parts; part++) {
        const PartGauge *gauges = placer->gauges + (size_t)part * BOUNDED_LOADS;
        const float room = placer->mode == BALANCE_EDGES_ONLY
                               ? gauges[EDGE_LOAD].room
                               : MIN(gauges[EDGE_LOAD].room, gauges[REPLICA_LOAD].room / 2);
        placer->roomiest = room > most ? part : placer->roomiest;
        most = MAX(most, room);
    }
}

static void find_light_parts(const Placer *placer)
{
    const PartLoads *loads = placer->loads;
    const double placed = (double)loads_sum(loads, EDGE_LOAD) / (double)loads->edge_count;
    const float step = (float)((loads->settings->imbalance - 1) * placed / LIGHT_LEVELS);
    const float least_room = LIGHT_ROOM / (float)placer->edges->rows->blocks.batches;
    memset(placer->light, 0, placer->sets->planes * sizeof *placer->light);
    for (PartId part = 0; part < placer->sets->parts; part++) {
        const PartGauge gauge = placer->gauges[part * BOUNDED_LOADS + EDGE_LOAD];
        for (uint32_t level = 0; level < LIGHT_LEVELS; level++) {
            const bool light = gauge.surplus * gauge.weight <= (float)level * step &&
                               gauge.room * gauge.weight > least_room;
            placer->light[part / PLANE_PARTS].levels[level] |= (uint32_t)light
                                                               << part % PLANE_PARTS;
        }
    }
}

static void commit(void *context, uint32_t batch, const SweepOutput *output)
{
    (void)batch;
    Placer *placer = context;
    for (PartId part = 0; part < placer->sets->parts; part++) {
        for (BoundedLoad kind = 0; kind < BOUNDED_LOADS; kind++)
            placer->loads->of[kind][part] += output->counters[part * BOUNDED_LOADS + kind];
    }
    read_gauges(placer);
    if (placer->mode == PLACE_ALL)
        find_light_parts(placer);
}

bool place_edges(EdgeParts *edges, const PartSets *sets, PartLoads *loads, PlaceRule rule,
                 Error *error)
{
    const size_t parts = sets->parts;
    Arena arena = {0};
    Placer placer = {edges,
                     sets,
                     loads,
                     rule.mode,
                     rule.seed,
                     ARENA_NEW(&arena, float, parts),
                     ARENA_NEW(&arena, PartGauge, parts * BOUNDED_LOADS),
                     ARENA_NEW(&arena, LightParts, sets->planes),
                     .rooms = ARENA_NEW(&arena, PlaceRoom, parallel_threads())};
    for (uint32_t thread = 0; !arena.failed && thread < parallel_threads(); thread++)
        placer.rooms[thread] = (PlaceRoom){ARENA_NEW(&arena, int32_t, parts * BOUNDED_LOADS),
                                           touched_parts_create(parts, &arena)};
    placer.padding_odds = (uint64_t)(MIN(rule.share, 0.5) * 0x1p64);
    placer.penalties[REPLICA_LOAD] = rule.mode == PAD ? 3 * OVER_BOUND : OVER_BOUND;
    placer.penalties[EDGE_LOAD] = rule.mode == BALANCE_EDGES_ONLY ? 3 * OVER_BOUND : OVER_BOUND;
    bool ok = !arena.failed || FAIL_MEMORY(error);
    if (ok && rule.mode < BALANCE_FREELY) {
        memcpy(loads->of[REPLICA_LOAD], sets->sizes, parts * sizeof(int64_t));
        memset(loads->of[EDGE_LOAD], 0, parts * sizeof(int64_t));
    }
    if (ok)
        read_gauges(&placer);
    for (size_t part = 0; ok && part < parts; part++) {
        const PartGauge gauge = placer.gauges[part * BOUNDED_LOADS + EDGE_LOAD];
        placer.tolerated[part] = rule.mode == BALANCE_FREELY
                                     ? (float)-rule.share * (gauge.surplus + gauge.room)
                                     : (float)floor(MAX(-gauge.room, 0) * (1 - rule.share));
    }
    const Sweep sweep = {&placer, sets->parts * BOUNDED_LOADS, visit, commit};
    ok = ok && sweep_run(&edges->rows->blocks, edges->rows->pool, sweep, error);
    arena_free(&arena);
    return ok;
}

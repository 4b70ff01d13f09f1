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
#include "partition/methods/bne/edge_screen.h"
#include "partition/methods/bne/sweep.h"

#include <math.h>

enum {
    PLACING_BLOCKS = 4,
    LIGHT_ROOM = 12, /* A light part has room for so many batches' share of edges. */
};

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

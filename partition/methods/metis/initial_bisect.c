/*
 * One multilevel bisection, in one thread: coarsen to a few dozen vertices, grow a side greedily
 * from several random starts, and improve the best on the way back with Fiduccia and Mattheyses'
 * passes. A pass moves each vertex at most once, the best gain first and losses too, then returns
 * to the best state that it met.
 *
 * Vertices queue by side and by the kind of load that they mostly carry (Karypis and Kumar, SC
 * 1998), so that a move can be found for whichever kind is over capacity.
 */
#include "common/hash.h"
#include "partition/methods/metis/coarsen.h"
#include "partition/methods/metis/heap.h"
#include "partition/methods/metis/initial.h"

#include <string.h>

enum {
    LOCKED = 0xff,
    COARSEST = 40, /* Vertices. */
    FEWEST_CLUSTERS = 24,
    STARTS = 2,
    PASSES = 4,
    MOST_PATIENCE = 100,
};

typedef struct {
    const Level *level;
    uint32_t kinds;
    const Load *capacities;
    Load rooms[2][MAX_LOAD_KINDS];
    uint32_t least_patience; /* Moves without a gain, after which a pass ends. */
    Gain cut;
    PartTag *sides;
    Gain *gains;     /* Per vertex: by how much moving it lowers the cut. */
    Gain *strengths; /* Per vertex: the weight of all its arcs. */
    uint8_t *queues; /* Per vertex: the heap that it belongs in, or LOCKED once it has moved. */
    VertexId *moves;
    Heap heaps[2 * MAX_LOAD_KINDS];
    Random random;
} Bisection;

static Load excess_of(const Bisection *bisection)
{
    return room_excess(bisection->rooms[0], bisection->kinds) +
           room_excess(bisection->rooms[1], bisection->kinds);
}

static CutQuality quality_of(const Bisection *bisection)
{
    return (CutQuality){excess_of(bisection), bisection->cut};
}

static void empty_sides(Bisection *bisection)
{
    for (size_t side = 0; side < 2; side++)
        memcpy(bisection->rooms[side], bisection->capacities + side * bisection->kinds,
               bisection->kinds * sizeof(Load));
}

/* Derives everything from `level` and `sides`. */
static void measure(Bisection *bisection)
{
    const Level *level = bisection->level;
    const PartTag *sides = bisection->sides;
    Gain crossing = 0;
    empty_sides(bisection);
    for (VertexId v = 0; v < level->count; v++) {
        Gain all = 0, to_second = 0;
        for (EdgeId arc = level->starts[v]; arc < level->starts[v + 1]; arc++) {
            all += level_weight(level, arc);
            to_second += (Gain)level_weight(level, arc) * sides[level->neighbors[arc]];
        }
        const Gain across = sides[v] ? all - to_second : to_second;
        bisection->strengths[v] = all;
        bisection->gains[v] = 2 * across - all;
        loads_subtract(bisection->rooms[sides[v]], level_loads(level, v), level->kinds);
        crossing += across;
    }
    bisection->cut = crossing / 2;
}

ALWAYS_INLINE void flip(Bisection *bisection, VertexId v, bool requeue)
{
    const Level *level = bisection->level;
    const PartTag *sides = bisection->sides;
    Gain *gains = bisection->gains;
    const PartTag from = sides[v];
    bisection->sides[v] = !from;
    loads_add(bisection->rooms[from], level_loads(level, v), level->kinds);
    loads_subtract(bisection->rooms[!from], level_loads(level, v), level->kinds);
    bisection->cut -= gains[v];
    gains[v] = -gains[v];
    for (EdgeId arc = level->starts[v], end = level->starts[v + 1]; arc < end; arc++) {
        const VertexId u = level->neighbors[arc];
        gains[u] += (Gain)level_weight(level, arc) * (2 - 4 * (sides[u] ^ from));
        /* A key that has become too high is put right only if it reaches the top. */
        if (requeue && ((sides[u] == from) & (bisection->queues[u] != LOCKED)))
            heap_put(&bisection->heaps[bisection->queues[u]], u, (float)gains[u]);
    }
}

/* Empties the queues, and unlocks every vertex. */
static void reset_queues(Bisection *bisection)
{
    const Level *level = bisection->level;
    for (uint32_t queue = 0; queue < 2 * bisection->kinds; queue++)
        heap_clear(&bisection->heaps[queue]);
    for (VertexId v = 0; v < level->count; v++)
        bisection->queues[v] = (uint8_t)(bisection->sides[v] * level->kinds +
                                         loads_main_kind(level_loads(level, v), level->kinds));
}

/* Queues the vertices that have an arc across or none at all; or every one. */
static void fill_queues(Bisection *bisection, bool every)
{
    reset_queues(bisection);
    for (VertexId v = 0; v < bisection->level->count; v++) {
        if (every || bisection->gains[v] > -bisection->strengths[v] || !bisection->strengths[v])
            heap_put(&bisection->heaps[bisection->queues[v]], v, (float)bisection->gains[v]);
    }
}

/* The best vertex in a queue, or NO_VERTEX. */
static VertexId peek(Bisection *bisection, uint32_t queue)
{
    Heap *heap = &bisection->heaps[queue];
    while (heap->size > 0) {
        const HeapEntry top = heap->entries[1];
        if (top.key == (float)bisection->gains[top.vertex])
            return top.vertex;
        heap_put(heap, top.vertex, (float)bisection->gains[top.vertex]);
    }
    return NO_VERTEX;
}

/* The best gain at the head of a queue. It may upset the balance; the next must then restore it. */
static VertexId next_move(Bisection *bisection)
{
    const Load excess = excess_of(bisection);
    VertexId best = NO_VERTEX;
    CutQuality best_quality = {INT64_MAX, 0};
    for (uint32_t queue = 0; queue < 2 * bisection->kinds; queue++) {
        const VertexId v = peek(bisection, queue);
        if (v == NO_VERTEX)
            continue;
        const Load *loads = level_loads(bisection->level, v);
        const PartTag side = bisection->sides[v];
        const Load after = excess -
                           room_excess_removed(bisection->rooms[side], loads, bisection->kinds) +
                           room_excess_added(bisection->rooms[!side], loads, bisection->kinds);
        const CutQuality quality = {after < excess || excess == 0 ? 0 : after,
                                    -bisection->gains[v]};
        if (quality_better(quality, best_quality)) {
            best = v;
            best_quality = quality;
        }
    }
    return best;
}

/* `v` is at the top of its queue, or in none. */
static void move_and_lock(Bisection *bisection, VertexId v)
{
    Heap *heap = &bisection->heaps[bisection->queues[v]];
    if (heap->positions[v]) /* NOLINT(clang-analyzer-core.NullDereference): `kinds` is not 0. */
        heap_pop(heap);
    bisection->queues[v] = LOCKED;
    flip(bisection, v, true);
}

static bool improve_once(Bisection *bisection)
{
    const VertexId patience =
        MIN(MAX(bisection->level->count / 20, bisection->least_patience), MOST_PATIENCE);
    const CutQuality start = quality_of(bisection);
    CutQuality best = start;
    VertexId moved = 0, kept = 0;
    fill_queues(bisection, start.excess > 0);
    for (VertexId v; moved - kept < patience && (v = next_move(bisection)) != NO_VERTEX;) {
        move_and_lock(bisection, v);
        bisection->moves[moved++] = v;
        if (quality_better(quality_of(bisection), best)) {
            best = quality_of(bisection);
            kept = moved;
        }
    }
    while (moved > kept)
        flip(bisection, bisection->moves[--moved], false);
    return best.excess < start.excess || best.cut < start.cut - start.cut / 500;
}

static void improve(Bisection *bisection)
{
    for (uint32_t pass = 0; pass < PASSES && improve_once(bisection); pass++)
        continue;
}

/* Grows side 0 until it has its share, taking the kind of load that it is most short of. */
static void grow(Bisection *bisection)
{
    const Level *level = bisection->level;
    for (VertexId v = 0; v < level->count; v++) {
        bisection->sides[v] = 1;
        bisection->gains[v] = -bisection->strengths[v];
    }
    empty_sides(bisection);
    loads_subtract(bisection->rooms[1], level->total, level->kinds);
    bisection->cut = 0;
    reset_queues(bisection);
    VertexId start = (VertexId)random_below(&bisection->random, level->count);
    for (VertexId moved = 0; moved < level->count; moved++) {
        const uint32_t kinds = level->kinds;
        if (loads_sum(bisection->rooms[0], kinds) <= loads_sum(bisection->rooms[1], kinds))
            break;
        const uint32_t wanted = loads_main_kind(bisection->rooms[0], kinds);
        VertexId v = peek(bisection, kinds + wanted);
        for (uint32_t kind = 0; v == NO_VERTEX && kind < kinds; kind++)
            v = peek(bisection, kinds + kind);
        while (v == NO_VERTEX && bisection->sides[start] == 0)
            start = (start + 1) % level->count;
        move_and_lock(bisection, v == NO_VERTEX ? start : v);
    }
}

static void bisect_coarsest(Bisection *bisection, PartTag *best_sides)
{
    const size_t bytes = bisection->level->count * sizeof(PartTag);
    CutQuality best = {INT64_MAX, 0};
    memset(bisection->sides, 0, bytes);
    measure(bisection);
    const uint32_t starts = MIN(1 + bisection->level->count / 8, STARTS);
    for (uint32_t start = 0; start < starts; start++) {
        grow(bisection);
        improve(bisection);
        if (quality_better(quality_of(bisection), best)) {
            best = quality_of(bisection);
            memcpy(best_sides, bisection->sides, bytes);
        }
    }
    memcpy(bisection->sides, best_sides, bytes);
    measure(bisection);
}

bool metis_bisect(const Level *level, const Load *capacities, uint32_t patience, uint64_t seed,
                  PartTag *sides, CutQuality *quality)
{
    Arena arena = {0};
    Bisection bisection = {
        .kinds = level->kinds,
        .capacities = capacities,
        .least_patience = patience,
        .sides = sides,
        .gains = ARENA_NEW(&arena, Gain, level->count),
        .strengths = ARENA_NEW(&arena, Gain, level->count),
        .queues = ARENA_NEW(&arena, uint8_t, level->count),
        .moves = ARENA_NEW(&arena, VertexId, level->count),
        .random = {seed},
    };
    PartTag *best_sides = ARENA_NEW(&arena, PartTag, level->count);
    uint32_t *positions = ARENA_NEW(&arena, uint32_t, level->count);
    for (uint32_t queue = 0; queue < 2 * level->kinds; queue++)
        bisection.heaps[queue] =
            (Heap){ARENA_NEW(&arena, HeapEntry, (size_t)level->count + 1), positions, 0};
    const Coarsening goal = {.vertices = COARSEST,
                             .growth = 1,
                             .heaviest = level_total_load(level) / FEWEST_CLUSTERS,
                             .seed = seed};
    Hierarchy hierarchy;
    const bool ok = metis_coarsen(&hierarchy, level, &goal) && !arena.failed;
    if (ok) {
        bisection.level = &hierarchy.levels[hierarchy.depth];
        bisect_coarsest(&bisection, best_sides);
        while (hierarchy.depth > 0) {
            hierarchy_project(&hierarchy, sides, NULL);
            hierarchy_pop(&hierarchy);
            bisection.level = &hierarchy.levels[hierarchy.depth];
            measure(&bisection);
            improve(&bisection);
        }
        *quality = quality_of(&bisection);
    }
    hierarchy_free(&hierarchy);
    arena_free(&arena);
    return ok;
}

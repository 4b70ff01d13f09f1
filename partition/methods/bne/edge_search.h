/* The search for one edge's part: it compares a few parts by what their loads would cost. */
#pragma once

#include "common/hash.h"
#include "partition/methods/bne/lanes.h"
#include "partition/methods/bne/place.h"
#include "partition/methods/bne/touched_parts.h"

#include <math.h>

enum { PICKS = 2, FAR_PICKS = 4, MOST_PICKS = 16, LIGHT_LEVELS = 4 };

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
    float *tolerated;  /* Per part: the excess in edges that is left alone; may be negative. */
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

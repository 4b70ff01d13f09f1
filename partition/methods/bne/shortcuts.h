/*
 * Two ways to spare the local search, once a vertex's neighbours have been gathered: most vertices
 * need none, and a hub needs only some of its edges.
 */
#pragma once

#include "partition/methods/bne/choices.h"

enum {
    SETTLED_MARGIN = 4, /* In temperatures. */
    AMPLE_PARTS = 3,
    THINNED_DEGREE = 64,
};

/* Of the first `count` neighbours, those that do not have the part of this bit. */
ALWAYS_INLINE uint32_t count_lacking(const Search *search, uint32_t count, uint32_t bit)
{
    return lanes_count_lacking(search->avx2, search->room->rows, count, bit);
}

/*
 * Whether the search would surely leave a vertex in its one part: it has too few uncovered edges to
 * pay for a second, and too many neighbours that are in no other part to gain by moving.
 */
ALWAYS_INLINE bool is_settled(const Search *search, PartId part, uint32_t uncovered)
{
    const Prices *prices = search->problem->prices;
    const float best_saving = search->uncovered - prices->least_edge;
    if ((float)uncovered * best_saving > prices->least_replica - 2 * search->temperature)
        return false;
    const float staying =
        (float)(search->degree - uncovered) * (search->uncovered - search->edge_prices[part]) -
        search->room->prices.keep[part] - SETTLED_MARGIN * search->temperature;
    float moving = (float)search->degree * best_saving - prices->least_replica;
    for (uint32_t i = 0; i < search->degree && moving >= staying; i++) {
        const bool alone = search->room->rows[i] == UINT32_C(1) << part % PLANE_PARTS &&
                           (search->one_plane || part_set_is_single(search->room->neighbours[i],
                                                                    search->problem->sets->planes));
        moving -= (float)alone * best_saving;
    }
    return moving < staying;
}

/* Counts the arcs of a vertex that has one part, if it is settled there. */
ALWAYS_INLINE bool count_if_settled(const Search *search, PlaneCursor own, int64_t *counters)
{
    const PartId part = own.plane * PLANE_PARTS + bits_lowest(own.word);
    const uint32_t uncovered = count_lacking(search, search->degree, own.word);
    if (!is_settled(search, part, uncovered))
        return false;
    counters[COVER_COUNTS * part + COUNT_UNCOVERED] += uncovered;
    counters[COVER_COUNTS * part + COUNT_SERVED] +=
        search->degree - uncovered + search->mutual -
        (uncovered ? count_lacking(search, search->mutual, own.word) : 0);
    return true;
}

/* Of a chunk's arcs, those whose ends share AMPLE_PARTS or more. */
ALWAYS_INLINE uint32_t find_ample(const Search *search, PartSet own, uint32_t first)
{
    uint32_t ample = 0;
    if (search->one_plane) {
        const uint32_t *rows = search->room->rows + first, word = own.words[0];
#pragma omp simd reduction(| : ample)
        for (uint32_t i = 0; i < CHUNK_ARCS; i++) {
            uint32_t shared = rows[i] & word;
            for (uint32_t removed = 1; removed < AMPLE_PARTS; removed++)
                shared &= shared - 1;
            ample |= LANE_BITS[i] & -(uint32_t)(shared != 0);
        }
        return ample;
    }
    const uint32_t planes = search->problem->sets->planes;
    for (uint32_t i = MIN(search->degree - first, CHUNK_ARCS); i-- > 0;)
        ample = ample << 1 |
                part_sets_share(own, search->room->neighbours[first + i], planes, AMPLE_PARTS);
    return ample;
}

/*
 * Most of a hub's edges lead to other hubs, and are covered many times over. Those bear on little
 * but the parts' loads, for which an even sample will do.
 */
ALWAYS_INLINE void thin_out(Search *search, PartSet own)
{
    const CoverRoom *room = search->room;
    const uint32_t weight = search->problem->sample_weight;
    const uint32_t evenly = UINT32_MAX / ((UINT32_C(1) << weight) - 1)
                            << random_below(&search->random, weight);
    uint32_t kept = 0, kept_mutual = 0;
    for (uint32_t first = 0, chunk = 0; first < search->degree; first += CHUNK_ARCS, chunk++) {
        const uint32_t ample = find_ample(search, own, first);
        const uint32_t taken = (~ample | evenly) & first_arcs(search->degree, chunk);
        kept_mutual += bits_count(taken & first_arcs(search->mutual, chunk));
        uint64_t sampled = 0;
        const uint32_t start = kept;
        for (uint32_t rest = taken; rest; rest &= rest - 1, kept++) {
            const uint32_t i = bits_lowest(rest);
            room->rows[kept] = room->rows[first + i];
            if (!search->one_plane)
                room->neighbours[kept] = room->neighbours[first + i];
            sampled |= (uint64_t)(ample >> i & 1) << (kept - start);
        }
        uint32_t *words = room->sampled + start / CHUNK_ARCS;
        sampled <<= start % CHUNK_ARCS;
        words[0] = (start % CHUNK_ARCS ? words[0] : 0) | (uint32_t)sampled;
        words[1] = (uint32_t)(sampled >> CHUNK_ARCS);
    }
    search->degree = kept;
    search->mutual = kept_mutual;
}

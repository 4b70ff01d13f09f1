/*
 * With its neighbours' sets fixed, choosing a vertex's parts is a facility location problem. Each
 * chosen part costs its replica price. An edge is served by the cheapest chosen part that the
 * neighbour has too, at that part's edge price, or else is uncovered, at a penalty.
 *
 * One step of local search drops the parts that do not pay, drops one more at random, and then adds
 * parts greedily. Gumbel noise on every gain makes each choice a draw from the Boltzmann
 * distribution.
 */
#pragma once

#include "partition/methods/bne/choices.h"

enum { RESCORED_PLANES = 2 };

/* In replicas. */
static const float LEAST_SAVING = 0.25F; /* A band of edges with less to gain is not looked at. */
static const float LARGE_GAIN = 4;

/* What the edges that choice i serves would pay more at the dearer choices that cover them. */
ALWAYS_INLINE float saving_on_shared(const Search *search, uint32_t i, const uint32_t *dearer)
{
    const Choice *choices = search->room->choices;
    const uint32_t *cheaper = search->room->cheaper + (size_t)i * search->chunks;
    float saving = 0;
    for (uint32_t chunk = 0; chunk < search->chunks; chunk++) {
        uint32_t shared = column(search, choices[i].slot, chunk) & ~cheaper[chunk] & dearer[chunk];
        for (uint32_t j = i + 1; shared; j++) {
            const uint32_t taken = shared & column(search, choices[j].slot, chunk);
            saving += (float)bits_count(taken) *
                      (search->edge_prices[choices[j].part] - search->edge_prices[choices[i].part]);
            shared ^= taken;
        }
    }
    return saving;
}

/* From the dearest down, drops the choices that save less than they cost. */
ALWAYS_INLINE void drop_unprofitable(Search *search)
{
    const CoverRoom *room = search->room;
    const size_t chunks = search->chunks;
    uint32_t *dearer = room->tiers;
    for (uint32_t chunk = 0; chunk < chunks; chunk++)
        dearer[chunk] = room->cheaper[chunk] = 0;
    for (size_t i = 1; i < search->count; i++) {
        for (uint32_t chunk = 0; chunk < chunks; chunk++)
            room->cheaper[i * chunks + chunk] = room->cheaper[(i - 1) * chunks + chunk] |
                                                column(search, room->choices[i - 1].slot, chunk);
    }
    for (uint32_t i = search->count; i-- > 0 && search->count > 1;) {
        const Choice choice = room->choices[i];
        uint32_t alone = 0;
        for (uint32_t chunk = 0; chunk < chunks; chunk++)
            alone += bits_count(column(search, choice.slot, chunk) &
                                ~(room->cheaper[i * chunks + chunk] | dearer[chunk]));
        const float margin = (float)alone * (search->uncovered - search->edge_prices[choice.part]) -
                             room->prices.keep[choice.part] -
                             machine_price(search, choice.part, 1) - draw_threshold(search);
        if (margin < 0 && margin + saving_on_shared(search, i, dearer) < 0) {
            drop(search, i);
            continue;
        }
        for (uint32_t chunk = 0; chunk < chunks; chunk++)
            dearer[chunk] |= column(search, choice.slot, chunk);
    }
}

/* Sorts the edges by what they pay now. Tier 0 has the uncovered ones. */
ALWAYS_INLINE void build_tiers(Search *search)
{
    const CoverRoom *room = search->room;
    const size_t chunks = search->chunks;
    const float least = search->problem->prices->least_edge;
    uint32_t *open = room->tiers;
    for (uint32_t chunk = 0; chunk < chunks; chunk++)
        open[chunk] = first_arcs(search->degree, chunk);
    search->tier_count = 1;
    search->tier_prices[0] = search->uncovered;
    if (!search->count)
        return;
    const float range = search->edge_prices[room->choices[search->count - 1].part] - least;
    for (uint32_t i = 0, band = 1; i < search->count; band++) {
        uint32_t *tier = room->tiers + search->tier_count * chunks, edges = 0;
        const float top = band < TIERS - 1 ? least + range * (float)band / (TIERS - 1) : INFINITY;
        float paid = 0;
        memset(tier, 0, chunks * sizeof *tier);
        for (; i < search->count && search->edge_prices[room->choices[i].part] <= top; i++) {
            uint32_t served = 0;
            for (uint32_t chunk = 0; chunk < chunks; chunk++) {
                const uint32_t taken = open[chunk] & column(search, room->choices[i].slot, chunk);
                served += bits_count(taken);
                tier[chunk] |= taken;
                open[chunk] ^= taken;
            }
            edges += served;
            paid += (float)served * search->edge_prices[room->choices[i].part];
        }
        if (paid - (float)edges * least > LEAST_SAVING)
            search->tier_prices[search->tier_count++] = paid / (float)edges;
    }
}

/* What all the edges together could still save. */
ALWAYS_INLINE float possible_saving(const Search *search)
{
    float saving = 0;
    for (size_t tier = 0; tier < search->tier_count; tier++) {
        uint32_t edges = 0;
        for (uint32_t chunk = 0; chunk < search->chunks; chunk++)
            edges += bits_count(search->room->tiers[tier * search->chunks + chunk]);
        saving += (float)edges * (search->tier_prices[tier] - search->problem->prices->least_edge);
    }
    return saving;
}

/* Scores every part of a loaded plane by its noisy gain, and returns the best one's slot. */
ALWAYS_INLINE uint32_t score_plane(Search *search, uint32_t index)
{
    const CoverRoom *room = search->room;
    const uint32_t *columns = room->columns + (size_t)index * search->chunks * PLANE_PARTS;
    const float *keep = room->prices.keep + first_part(search, index);
    const float *add = room->prices.add + first_part(search, index);
    const float *edge = search->edge_prices + first_part(search, index);
    const float *noise = draw_noise(search);
    float *restrict scores = room->scores + (size_t)index * PLANE_PARTS;
    const uint32_t chosen = room->chosen[index], original = room->original[index];
    const float temperature = search->temperature;
#pragma omp simd
    for (uint32_t lane = 0; lane < PLANE_PARTS; lane++) {
        const float kept = keep[lane], added = add[lane];
        const float price = original & LANE_BITS[lane] ? kept : added;
        scores[lane] = temperature * noise[lane] - (chosen & LANE_BITS[lane] ? INFINITY : price);
    }
    for (uint32_t lane = 0; search->problem->per_machine > 1 && lane < PLANE_PARTS; lane++)
        scores[lane] -= machine_price(search, first_part(search, index) + lane, 0);
    for (size_t tier = 0; tier < search->tier_count; tier++) {
        const uint32_t *edges = room->tiers + tier * search->chunks;
        int32_t counts[PLANE_PARTS] = {0};
        for (size_t chunk = 0; chunk < search->chunks; chunk++) {
            if (search->chunks == 1 || edges[chunk])
                lanes_count(search->avx2, columns + chunk * PLANE_PARTS, edges[chunk], counts);
        }
        const float paid = search->tier_prices[tier];
#pragma omp simd
        for (uint32_t lane = 0; lane < PLANE_PARTS; lane++) {
            const float saving = paid - edge[lane];
            scores[lane] += (float)counts[lane] * MAX(saving, 0);
        }
    }
    return index * PLANE_PARTS + lanes_best(search->avx2, scores);
}

/* The gain of one part, without noise. */
ALWAYS_INLINE float gain_of(const Search *search, uint32_t slot)
{
    const PartId part = first_part(search, slot / PLANE_PARTS) + slot % PLANE_PARTS;
    float gain = -search->room->prices.add[part] - machine_price(search, part, 0);
    for (size_t tier = 0; tier < search->tier_count; tier++) {
        uint32_t edges = 0;
        for (uint32_t chunk = 0; chunk < search->chunks; chunk++)
            edges += bits_count(column(search, slot, chunk) &
                                search->room->tiers[tier * search->chunks + chunk]);
        gain += (float)edges * MAX(search->tier_prices[tier] - search->edge_prices[part], 0);
    }
    return gain;
}

ALWAYS_INLINE void take(Search *search, uint32_t slot)
{
    choose(search, slot);
    const float price = search->edge_prices[search->room->choices[search->count - 1].part];
    for (size_t tier = 0; tier < search->tier_count; tier++) {
        if (tier && price >= search->tier_prices[tier])
            continue;
        for (uint32_t chunk = 0; chunk < search->chunks; chunk++)
            search->room->tiers[tier * search->chunks + chunk] &= ~column(search, slot, chunk);
    }
}

/* A hub may need hundreds of parts, so it takes all that are nearly as good from one scoring. */
ALWAYS_INLINE void take_runners_up(Search *search, uint32_t best)
{
    const float *scores = search->room->scores;
    const float enough = scores[best] / 2;
    for (uint32_t slot = 0; slot < loaded_planes(search) * PLANE_PARTS; slot++) {
        if (slot != best && scores[slot] > enough && search->count < search->degree &&
            gain_of(search, slot) > enough)
            take(search, slot);
    }
}

/*
 * The best slot after a part has been taken. Scores only fall, so a plane is scored again only
 * while its old best would win; and then only a few are, unless none of those has anything to gain.
 */
ALWAYS_INLINE uint32_t rescore_lazily(Search *search)
{
    float *bests = search->room->plane_bests;
    const float *scores = search->room->scores;
    uint32_t best = 0;
    float best_score = -INFINITY;
    for (uint32_t rescored = 0; rescored < RESCORED_PLANES || best_score <= 0; rescored++) {
        uint32_t top = 0;
        for (uint32_t index = 1; index < search->plane_count; index++)
            top = bests[index] > bests[top] ? index : top;
        if (rescored && bests[top] <= MAX(best_score, -search->temperature))
            break;
        const uint32_t slot = score_plane(search, top);
        bests[top] = scores[slot];
        best = !rescored || scores[slot] > best_score ? slot : best;
        best_score = bests[best / PLANE_PARTS];
    }
    return best;
}

ALWAYS_INLINE uint32_t score_all(Search *search)
{
    const float *scores = search->room->scores;
    uint32_t best = 0;
    for (uint32_t index = 0; index < loaded_planes(search); index++) {
        const uint32_t slot = score_plane(search, index);
        search->room->plane_bests[index] = scores[slot];
        best = !index || scores[slot] > scores[best] ? slot : best;
    }
    return best;
}

ALWAYS_INLINE void add_greedily(Search *search)
{
    const float *scores = search->room->scores;
    const float cheapest = search->problem->prices->least_replica - 2 * search->temperature;
    for (bool first = true;
         !search->count || (search->count < search->degree && possible_saving(search) > cheapest);
         first = false) {
        const uint32_t best =
            first || search->one_plane ? score_all(search) : rescore_lazily(search);
        if (search->count && scores[best] <= search->temperature * *draw_noise(search))
            return;
        take(search, best);
        if (search->chunks > 1 && scores[best] > LARGE_GAIN)
            take_runners_up(search, best);
    }
}

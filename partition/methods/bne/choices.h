/*
 * The state of one vertex's visit: the parts that it has chosen, and its neighbours' sets. Those
 * are transposed into a column of bits for each part, so that counting what a part covers takes one
 * instruction for 32 neighbours. Of many planes a visit loads only the vertex's own and a few of
 * its neighbours', so its cost does not grow with the number of parts.
 */
#pragma once

#include "common/hash.h"
#include "partition/methods/bne/block_prices.h"
#include "partition/methods/bne/cover.h"
#include "partition/methods/bne/lanes.h"

enum {
    CHUNK_ARCS = 32, /* The neighbours in one word of a column. */
    TIERS = 4,       /* The uncovered edges, and three bands of served ones by price. */
    UNCOVERED_PER_PLANE = 4,
};

/* A chosen part. */
typedef struct {
    float order;   /* Its edge price, with noise. The lowest serves first. */
    uint32_t slot; /* Its loaded plane's index, times PLANE_PARTS, plus its lane. */
    PartId part;
} Choice;

struct CoverRoom {
    bool avx2;
    uint64_t *block_words;
    BlockPrices prices;
    uint32_t *own_words; /* The block's sets, as they change. */
    PartSet *neighbours;
    uint32_t *rows;
    uint32_t *sampled;    /* Per chunk: the arcs that each stand for several. */
    uint32_t *columns;    /* By loaded plane, chunk and lane. */
    uint32_t *planes;     /* Those loaded. */
    uint32_t *chosen;     /* Per loaded plane. */
    uint32_t *original;   /* The same before the visit. */
    uint32_t *on_machine; /* The choices on each machine, if there are two levels. */
    bool *loaded;         /* Per plane. */
    float *scores;        /* Per slot. */
    float *plane_bests;   /* Per loaded plane: its best score when last scored. */
    Choice *choices;
    uint32_t *cheaper; /* Per choice and chunk: what the choices before it cover. */
    uint32_t *tiers;   /* Per tier and chunk. */
};

/* One vertex's visit. The first three are constants in each variant. */
typedef struct {
    bool avx2;
    bool one_plane;
    uint32_t chunks;

    const CoverProblem *problem;
    CoverRoom *room;
    const float *edge_prices;
    float uncovered;
    float temperature;
    Random random;

    uint32_t degree;       /* Arcs in the search, which may be a sample; */
    uint32_t whole_degree; /* and in the row. */
    uint32_t mutual;       /* The first so many are two edges each. */
    uint32_t plane_count;
    uint32_t count; /* Of choices. */
    uint32_t tier_count;
    float tier_prices[TIERS];
} Search;

ALWAYS_INLINE const float *draw_noise(Search *search)
{
    search->random.state = search->random.state * UINT64_C(6364136223846793005) + GOLDEN_GAMMA;
    return search->problem->noise + (search->random.state >> (64 - NOISE_BITS));
}

/* What a gain must exceed for a part to be taken or kept. */
ALWAYS_INLINE float draw_threshold(Search *search)
{
    const float *noise = draw_noise(search);
    return search->temperature * (noise[0] - noise[1]);
}

ALWAYS_INLINE uint32_t loaded_planes(const Search *search)
{
    return search->one_plane ? 1 : search->plane_count;
}

ALWAYS_INLINE PartId first_part(const Search *search, uint32_t index)
{
    return search->one_plane ? 0 : search->room->planes[index] * PLANE_PARTS;
}

ALWAYS_INLINE uint32_t column(const Search *search, uint32_t slot, uint32_t chunk)
{
    const size_t index = search->one_plane ? 0 : slot / PLANE_PARTS;
    return search->room
        ->columns[(index * search->chunks + chunk) * PLANE_PARTS + slot % PLANE_PARTS];
}

/* The bits of a chunk that stand for the first `count` neighbours. */
ALWAYS_INLINE uint32_t first_arcs(uint32_t count, uint32_t chunk)
{
    const uint32_t bits = MIN(count - MIN(count, chunk * CHUNK_ARCS), CHUNK_ARCS);
    return (uint32_t)((UINT64_C(1) << bits) - 1);
}

ALWAYS_INLINE void count_on_machine(const Search *search, PartId part, uint32_t change)
{
    if (search->problem->per_machine > 1)
        search->room->on_machine[part / search->problem->per_machine] += change;
}

/* What a replica costs more if the vertex has only `others` choices on that machine. */
ALWAYS_INLINE float machine_price(const Search *search, PartId part, uint32_t others)
{
    const CoverProblem *problem = search->problem;
    return problem->per_machine > 1 &&
                   search->room->on_machine[part / problem->per_machine] == others
               ? problem->machine_price
               : 0;
}

ALWAYS_INLINE void choose(Search *search, uint32_t slot)
{
    const PartId part = first_part(search, slot / PLANE_PARTS) + slot % PLANE_PARTS;
    const float noise = search->problem->order_noise * *draw_noise(search);
    search->room->choices[search->count++] =
        (Choice){search->edge_prices[part] + noise, slot, part};
    count_on_machine(search, part, 1);
    search->room->chosen[slot / PLANE_PARTS] |= UINT32_C(1) << slot % PLANE_PARTS;
}

ALWAYS_INLINE void drop(Search *search, uint32_t i)
{
    Choice *choices = search->room->choices;
    search->room->chosen[choices[i].slot / PLANE_PARTS] ^= UINT32_C(1)
                                                           << choices[i].slot % PLANE_PARTS;
    count_on_machine(search, choices[i].part, UINT32_MAX);
    for (search->count--; i < search->count; i++)
        choices[i] = choices[i + 1];
}

/* Shell's sort, which for a few choices is an insertion sort. */
ALWAYS_INLINE void sort_choices(const Search *search)
{
    Choice *choices = search->room->choices;
    for (uint32_t gap = search->count / 5 | 1; search->count > 1; gap = gap / 3 | 1) {
        for (uint32_t i = gap; i < search->count; i++) {
            const Choice moved = choices[i];
            uint32_t j = i;
            for (; j >= gap && choices[j - gap].order > moved.order; j -= gap)
                choices[j] = choices[j - gap];
            choices[j] = moved;
        }
        if (gap == 1)
            return;
    }
}

/* Transposes room->rows, which has each neighbour's word of the plane, and chooses `own`. */
ALWAYS_INLINE void add_plane(Search *search, uint32_t plane, uint32_t own)
{
    const CoverRoom *room = search->room;
    const size_t index = search->one_plane ? 0 : search->plane_count++;
    memset(room->rows + search->degree, 0, CHUNK_ARCS * sizeof *room->rows);
    for (size_t chunk = 0; chunk < search->chunks; chunk++)
        lanes_transpose(search->avx2, room->rows + chunk * CHUNK_ARCS,
                        room->columns + (index * search->chunks + chunk) * PLANE_PARTS);
    room->loaded[plane] = true;
    room->planes[index] = plane;
    room->original[index] = own;
    room->chosen[index] = 0;
    for (; own; own &= own - 1)
        choose(search, (uint32_t)index * PLANE_PARTS + bits_lowest(own));
}

ALWAYS_INLINE void load_plane(Search *search, uint32_t plane, uint32_t own)
{
    const CoverRoom *room = search->room;
    const PartSets *sets = search->problem->sets;
    if (room->loaded[plane])
        return;
    if (sets->starts) {
        for (uint32_t i = 0; i < search->degree; i++)
            room->rows[i] = part_set_word(room->neighbours[i], sets->planes, plane);
    } else {
        for (uint32_t i = 0, degree = search->degree; i < degree; i++)
            room->rows[i] = room->neighbours[i].words[plane];
    }
    add_plane(search, plane, own);
}

/* Loads planes of random neighbours: mostly uncovered ones, and the more of those, the more. */
ALWAYS_INLINE void load_other_planes(Search *search)
{
    const CoverRoom *room = search->room;
    const uint32_t planes = search->problem->sets->planes;
    uint32_t *open = room->tiers, uncovered = 0;
    for (uint32_t chunk = 0; chunk < search->chunks; chunk++) {
        open[chunk] = first_arcs(search->degree, chunk);
        for (uint32_t i = 0; i < search->count; i++)
            open[chunk] &= ~column(search, room->choices[i].slot, chunk);
        uncovered += bits_count(open[chunk]);
    }
    /* A dear part may be worth leaving for one where the vertex has no neighbour. */
    if (room->prices.keep[room->choices[0].part] - search->problem->prices->least_replica >
        search->uncovered)
        load_plane(search, (uint32_t)random_below(&search->random, planes), 0);
    const uint32_t tries = MIN(1 + uncovered / UNCOVERED_PER_PLANE, 3 * planes);
    for (uint32_t i = 0; i < tries && search->plane_count < planes && search->degree; i++) {
        const uint64_t hash = random_next(&search->random);
        uint32_t arc = (uint32_t)hash_below(hash, search->degree);
        if (open[arc / CHUNK_ARCS])
            arc += lane_from(open[arc / CHUNK_ARCS], arc) - arc % CHUNK_ARCS;
        load_plane(search,
                   part_set_pick(room->neighbours[arc], planes, hash_mix(hash)) / PLANE_PARTS, 0);
    }
}

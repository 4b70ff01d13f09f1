/* Chooses each vertex's parts anew, given its neighbours'. */
#pragma once

#include "partition/methods/bne/part_sets.h"
#include "partition/methods/bne/prices.h"
#include "partition/methods/bne/rows.h"
#include "partition/methods/bne/sweep.h"

enum { NOISE_BITS = 12, NOISE_COUNT = 1 << NOISE_BITS };

/* What all threads read during a batch. */
typedef struct {
    const Rows *rows;
    const PartSets *sets;
    const Prices *prices;
    const float *noise; /* NOISE_COUNT + PLANE_PARTS draws from the Gumbel distribution. */
    float uncovered;    /* What an edge costs if its ends share no part. */
    float temperature;
    float order_noise;      /* On edge prices; it spreads edges over parts of like price. */
    uint32_t sample_weight; /* A hub's search sees one in so many of its amply covered edges. */
    PartId per_machine;     /* Parts; 1 unless the partition has two levels. */
    float machine_price;
    uint64_t seed;
} CoverProblem;

/* A visit's counters: for each part, the arcs that it serves, and the uncovered ones beside it. */
enum { COUNT_SERVED, COUNT_UNCOVERED, COVER_COUNTS };

/* One thread's working room. */
typedef struct CoverRoom CoverRoom;

uint64_t cover_room_bytes(PartId parts, uint32_t longest_row, uint64_t block_arcs);

/* The arena's `failed` tells whether memory ran out. */
CoverRoom *cover_room_create(const CoverProblem *problem, Arena *arena);

/* Visits the block's vertices in order, each seeing the earlier ones' changes. Writes SetChanges.
 */
void cover_block(const CoverProblem *problem, CoverRoom *room, uint32_t block, SweepOutput *output);

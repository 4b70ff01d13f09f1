/*
 * Moves of the edges themselves. The main move evicts a vertex from a part: its star of edges there
 * leaves, each edge for a part that already has both its ends if there is one, and the rest for the
 * one part where they cost least. Single edges also leave parts whose edges have a price, which is
 * how the edges between hubs, free to go almost anywhere, come to fill the parts that have room.
 */
#pragma once

#include "partition/methods/bne/prices.h"
#include "partition/methods/bne/sweep.h"
#include "partition/methods/ne/arcs.h"

/* Which moves are looked at and taken. It may change between batches. */
typedef struct {
    uint64_t seed;
    double temperature;
    double margin;       /* What a move must gain, chance aside. */
    uint32_t star_limit; /* The most edges that a replicated vertex takes out of a part. */
    uint32_t one_in;     /* The share of the edges that are judged singly. */
    bool urgent_only;    /* Only out of parts that are over a cap. */
} StarPolicy;

typedef struct Stars Stars;

/* Enters the arcs' parts in the loads of `prices`. All three arguments must outlive the result. */
Stars *stars_create(Arcs *arcs, Prices *prices, const StarPolicy *policy);
void stars_free(Stars *stars);

/* The two halves of a Sweep over the vertices. */
void stars_propose(Stars *stars, uint32_t worker, VertexId first, VertexId end, Buffer *out);
void stars_commit(Stars *stars, const Proposal *proposals, size_t count);

/* The work since the last call, counted in pins judged. */
uint64_t stars_take_work(Stars *stars);

/* Finds the cheapest other part for a group of edges: the hot loop of every refinement. */
#pragma once

#include "common/arena.h"
#include "partition/methods/bne/prices.h"
#include "partition/methods/bne/replicas.h"

enum { MAX_STAR = 128 };

/*
 * Edges of one part that would leave it together. Either an item of a coarse level, which goes to
 * one part whole; or a star of edges at one centre, of which those that can go to another part
 * without making a replica do that, and only the rest go together.
 */
typedef struct {
    PartId from;
    const VertexId *pins; /* Its vertices, but for the centre and the inner ones. */
    uint32_t pin_count;
    uint32_t pin_weight; /* How many vertices each stands for. */
    uint32_t inner;      /* Vertices that no other item has. */
    EdgeId edges;        /* For a star, only its self-loop. */

    VertexId centre;        /* NO_VERTEX for an item. */
    bool centre_leaves;     /* The star is all that the centre has in the part. */
    const uint8_t *weights; /* Of the edge to each of a star's pins. */
} Group;

typedef struct {
    PartId target;
    PartTag pin_targets[MAX_STAR]; /* For a star. */
} Verdict;

/* One thread's working space. */
typedef struct {
    const Replicas *replicas;
    const Prices *prices;
    uint64_t *masks; /* Per pin: the lanes that hold it. */
    uint8_t *lanes;  /* Per part, beyond LANES parts: its lane plus 1, or 0. */
    PartTag lane_parts[LANES];
    uint32_t lane_count;
    bool shared; /* Whether another part holds some vertex of the group last judged. */
} Judge;

/* Takes its room from `arena`, which may fail. */
void judge_start(Judge *judge, const Replicas *replicas, const Prices *prices, uint32_t most_pins,
                 Arena *arena);

/* Whether the group has a move that costs less than `allowance`. `luck` breaks ties. */
bool judge_group(Judge *judge, const Group *group, double allowance, uint64_t luck,
                 Verdict *verdict);

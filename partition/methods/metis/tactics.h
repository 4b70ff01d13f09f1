/* How hard each phase works, by the effort asked for and the kind of graph. */
#pragma once

#include "partition/methods/metis/level.h"

typedef struct {
    uint32_t patience;    /* Rounds without a worthwhile gain, after which it ends. */
    double worthwhile;    /* The share of the cut that makes a gain so. */
    double temperature;   /* The share of its inside weight that a proposed move may lose. */
    double looseness;     /* The same for the vertices that the balancer tries first. */
    bool within_capacity; /* No move may overload a part. */
} JetSchedule;

typedef struct {
    uint32_t rounds;   /* At most. */
    double worthwhile; /* The share of the cut that a round must save to earn another. */
    double first_work; /* In passes over the level: the work that a round starts with, */
    double most_work;  /* and its limit. */
} SearchSchedule;

typedef struct {
    uint32_t population; /* Partitions that are made, and then combined: 1, 2 or 4. */
    double growth;       /* As in Coarsening. */
    uint32_t shrink;     /* Coarsening ends when the graph has become this many times smaller. */
    uint32_t attempts;   /* At each bisection, at least. */
    uint32_t patience;   /* Moves without a gain that end a bisection's pass, at least. */
    double initial_work; /* In passes over the finest level: what more attempts may take. */
    JetSchedule jet;
    SearchSchedule search;
} Tactics;

enum { LARGEST_POPULATION = 4 };

Tactics tactics_for(const Level *finest, uint32_t effort);

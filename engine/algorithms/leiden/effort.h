/* How long Leiden goes on: the sweeps on a level, and the iterations through all levels. */
#pragma once

#include "gengine.h"

#include <math.h>

enum { MOST_SWEEPS = 20 };

typedef struct {
    uint64_t iterations;
    double least_sweep_gain; /* In modularity. */
    double favoured_share;   /* Of the weight of all nodes; see MoveRule. */
} Effort;

/* The default for a graph. */
Effort effort_for(const GeGraph *graph);

/* Whether a level is done after so many sweeps, given the last two's gains in modularity. */
bool effort_ends_level(const Effort *effort, uint32_t sweeps, double gain, double gain_before);

/* Start it as NO_PROGRESS. */
typedef struct {
    uint64_t iterations;
    double latest; /* Modularity; -INFINITY before a fresh start's first iteration. */
    double best;
    double best_of_ended; /* Of the starts before this one. */
} Progress;

#define NO_PROGRESS ((Progress){0, -INFINITY, -INFINITY, -INFINITY})

typedef enum { GO_ON, START_AFRESH, STOP } NextIteration;

/* Notes an iteration's modularity, and decides what follows. */
NextIteration effort_after_iteration(const Effort *effort, Progress *progress, double modularity);

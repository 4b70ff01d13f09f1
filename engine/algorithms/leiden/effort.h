/* How long Leiden goes on: the sweeps on a level, and the iterations through all levels. */
#pragma once

#include "gengine.h"

#include <math.h>

enum { MOST_SWEEPS = 20 };

typedef struct {
    uint64_t iterations;
    bool thorough;           /* The user asked for so many, so small gains are worth them. */
    double least_sweep_gain; /* In modularity. */
    double favoured_share;   /* Of the weight of all nodes; see MoveRule. */
} Effort;

/* With 0 iterations, their number follows from the graph's size. */
Effort effort_for(const GeGraph *graph, uint64_t iterations);

/* Whether a level is done after so many sweeps, given the last two's gains in modularity. */
bool effort_ends_level(const Effort *effort, uint32_t sweeps, double gain, double gain_before);

/* Start it as NO_PROGRESS. */
typedef struct {
    uint64_t iterations;
    uint64_t ended_starts;
    double latest; /* Modularity; -INFINITY before a fresh start's first iteration. */
    double best;
    double best_of_ended; /* Of the starts before this one. */
} Progress;

#define NO_PROGRESS ((Progress){0, 0, -INFINITY, -INFINITY, -INFINITY})

typedef enum { GO_ON, START_AFRESH, STOP } NextIteration;

/* Of an iteration's communities. */
typedef struct {
    double modularity;
    double concentration; /* The sum of their squared shares of the weight: 1 / n for n alike. */
} Score;

/* Notes an iteration's score, and decides what follows. */
NextIteration effort_after_iteration(const Effort *effort, Progress *progress, Score score);

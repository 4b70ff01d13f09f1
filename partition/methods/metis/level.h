/* The weighted, undirected graph that every phase works on, and the arithmetic of balance. */
#pragma once

#include "common/arena.h"
#include "partition/method.h"

enum { LOAD_VERTICES, LOAD_EDGES, LOAD_KINDS };

/*
 * What a vertex or a part weighs. A kind that is not to be balanced is 0 throughout, and the two
 * are scaled to about the same total, so that they can be added.
 */
typedef struct {
    int64_t of[LOAD_KINDS];
} Load;

/* A cut, or a change in it. */
typedef int64_t Gain;

/* Less excess is better, and then a smaller cut. */
typedef struct {
    int64_t excess;
    Gain cut;
} CutQuality;

static inline bool quality_better(CutQuality a, CutQuality b)
{
    return a.excess != b.excess ? a.excess < b.excess : a.cut < b.cut;
}

/* Every edge is an arc at each end. There are no self-loops, but arcs may be parallel. */
typedef struct {
    VertexId count;
    EdgeId *starts;
    VertexId *neighbors;
    uint32_t *weights; /* Positive; NULL if all are 1. */
    Load *loads;
    Load total;
} Level;

/* Leaves room for `arcs` arcs. Release the level whether or not any of these succeeds. */
bool level_allocate(Level *level, VertexId count, EdgeId arcs, bool weighted) MUST_CHECK;

/* The finest level: a vertex weighs `unit` for itself and for each edge that starts at it. */
bool level_from_graph(Level *level, const Graph *graph, Load unit) MUST_CHECK;

/* The vertices on one side, in order, and the edges among them. */
bool level_extract(Level *level, const Level *whole, const PartTag *sides, PartTag side) MUST_CHECK;

void level_release(Level *level);

/* How many threads a pass over the level deserves. Results never depend on it. */
uint32_t level_threads(const Level *level);

static inline EdgeId level_arcs(const Level *level)
{
    return level->starts[level->count];
}

/* The work of one pass. */
static inline EdgeId level_size(const Level *level)
{
    return level->count + level_arcs(level);
}

static inline EdgeId level_degree(const Level *level, VertexId v)
{
    return level->starts[v + 1] - level->starts[v];
}

static inline uint32_t level_weight(const Level *level, EdgeId arc)
{
    return level->weights ? level->weights[arc] : 1;
}

static inline Load load_plus(Load a, Load b)
{
    return (Load){{a.of[0] + b.of[0], a.of[1] + b.of[1]}};
}

static inline Load load_minus(Load a, Load b)
{
    return (Load){{a.of[0] - b.of[0], a.of[1] - b.of[1]}};
}

static inline int64_t load_size(Load load)
{
    return load.of[0] + load.of[1];
}

/* By how much a load is over capacity, both kinds together. */
static inline int64_t load_excess(Load load, Load capacity)
{
    return MAX(load.of[0] - capacity.of[0], 0) + MAX(load.of[1] - capacity.of[1], 0);
}

/* The kind of which there is more. */
static inline uint32_t load_main_kind(Load load)
{
    return load.of[1] > load.of[0];
}

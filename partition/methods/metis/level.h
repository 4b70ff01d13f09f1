/* The weighted, undirected graph that every phase works on. */
#pragma once

#include "common/arena.h"
#include "common/context.h"
#include "common/parallel.h"
#include "partition/methods/metis/loads.h"

/* Every edge is an arc at each end. There are no self-loops, but arcs may be parallel. */
typedef struct {
    VertexId count;
    uint32_t kinds;
    EdgeId *starts;
    VertexId *neighbors;
    uint32_t *weights; /* Positive; NULL if all are 1. */
    Load *loads;       /* Per vertex and kind. */
    Load total[MAX_LOAD_KINDS];
} Level;

/* Leaves room for `arcs` arcs. Release the level whether or not any of these succeeds. */
bool level_allocate(Level *level, VertexId count, EdgeId arcs, uint32_t kinds,
                    bool weighted) MUST_CHECK;

/* The finest level, with its loads still 0. */
bool level_from_graph(Level *level, const Graph *graph, uint32_t kinds) MUST_CHECK;

/* The vertices on one side, in order, and the edges among them. */
bool level_extract(Level *level, const Level *whole, const PartTag *sides, PartTag side) MUST_CHECK;

void level_release(Level *level);

/* A loop over `count` items that visit about `arcs` arcs in all, in ranges worth a thread each. */
Loop level_loop(size_t count, EdgeId arcs);

/* How many threads may each have scratch space per vertex. Results never depend on it. */
uint32_t level_threads(const Level *level);

/* A step that notices this fails as if memory were short, and the method then reports the cause. */
static inline bool metis_cancelled(void)
{
    return context_current()->cancelled;
}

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

static inline Load *level_loads(const Level *level, VertexId v)
{
    return level->loads + (size_t)v * level->kinds;
}

/* A vertex's loads of all kinds together, and the whole level's. */
static inline Load level_load(const Level *level, VertexId v)
{
    return loads_sum(level_loads(level, v), level->kinds);
}

static inline Load level_total_load(const Level *level)
{
    return loads_sum(level->total, level->kinds);
}

/*
 * What bfs and sssp share: their options and distances, and the stages after the search, which find
 * parents and trace the path to a target.
 */
#pragma once

#include "engine/algorithms/kit/window.h"

/* Fields. A search numbers its own from PATHS_FIELDS. */
enum { PATHS_DISTANCES, PATHS_PARENTS, PATHS_PARENT_IDS, PATHS_POSITIONS, PATHS_FIELDS };
/* Reductions, likewise. */
enum { PATHS_BOUND = WINDOW_REDUCTIONS, PATHS_REDUCTIONS };
/* Stages. */
enum { PATHS_SEARCH, PATHS_FIND_PARENTS, PATHS_TRACE };

/* A field that never leaves its subgraph. Unlike ge_alloc's memory, it costs a sparse run nothing.
 */
enum { LOCAL_FIELD = GE_AGGREGATE_ONLY | GE_DISSEMINATE_ONLY };

/* The run's shared data. */
typedef struct {
    const GeId *sources;
    size_t source_count;
    const GeId *target; /* May be NULL. */
    double limit;       /* Infinite if there is none. */
    bool hops;          /* Distances are uint32_t hop counts, else doubles. */
    bool reverse;
    bool parents; /* As a column. */
    bool only_reached;
    bool may_overflow;
} PathQuery;

/* Where the path to the target goes on, in the direction of the source. */
typedef struct {
    GeVertex replica;  /* GE_NONE if it is not here. */
    uint64_t position; /* The target's is 1. */
} PathCursor;

/* The first member of a search's state. */
typedef struct {
    GeEdges edges; /* Those that the search follows. */
    GeVertices sources;
    GeVertex target; /* GE_NONE if there is no replica here. */
    double bound;    /* No greater distance is of interest. */
    GeSet due;       /* Empty between calls. */
    PathCursor cursor;
} Paths;

extern const GeOption paths_options[];

void paths_plan(GePlan *plan, bool hops);

/* Sets the sources' distances to 0, and all others to infinity. */
void paths_init(GeSubgraph *subgraph);

/* Lowers the bound to the target's distance so far. Call it around each superstep's search. */
void paths_update_bound(GeSubgraph *subgraph);

/* The callbacks. `compute` is for the stages after the search. */
void paths_compute(GeSubgraph *subgraph);
void paths_apply(GeSubgraph *subgraph);
void paths_finish(GeSubgraph *subgraph);

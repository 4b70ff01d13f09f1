/*
 * Sets that spread along arcs, one hop in each superstep: a vertex's set becomes the union of its
 * own and its parents'. Only sets that changed at the last hop are sent.
 */
#pragma once

#include "gengine.h"

/* How a set is stored, and so how two are united. */
typedef enum { WAVE_SKETCH, WAVE_BITS } WaveKind;

typedef struct {
    uint32_t field;
    WaveKind kind;
    uint32_t bytes; /* Of one set. */
    bool backward;  /* Against edge direction. */
} WaveSpec;

/* A subgraph's; it serves one wave after another. */
typedef struct {
    GeSet changed;    /* Add the replicas at which a wave starts. */
    GeVertex *active; /* The replicas that changed at the last hop, ascending. */
    uint32_t active_count;
} Wave;

/* Fails the run if memory is short. */
void wave_init(GeSubgraph *subgraph, Wave *wave);

/* In `compute`: one hop. */
void wave_spread(GeSubgraph *subgraph, Wave *wave, WaveSpec spec);

/* In `apply`: the masters that the hop has changed. */
GeVertices wave_changed_masters(GeSubgraph *subgraph, Wave *wave, uint32_t field);

/* ---- A wave of sketches: each vertex's, of the vertices within so many hops behind it. ---- */

/* The first member of the run's shared data. */
typedef struct {
    uint64_t seed;
    uint32_t registers;
} SketchSettings;

#define REGISTERS_OPTION(fallback)                                                             \
    {"registers", GE_OPTION_INTEGER, "bytes in a sketch, a power of two; 4x halves the error", \
     fallback,    .min = 16,         .max = 4096}

/* Reads the options `registers` and `seed`, and declares the field. */
void wave_plan_sketches(GePlan *plan, SketchSettings *settings, uint32_t field);

/* Puts each vertex in its own sketch. Returns the masters' estimates, or NULL if memory is short.
 */
double *wave_start_sketches(GeSubgraph *subgraph, Wave *wave, uint32_t field);

/* Renews a master's estimate, and returns how much it has grown. */
double wave_sketch_growth(GeSubgraph *subgraph, uint32_t field, double *sizes, GeVertex v);

/* What an algorithm has declared for one run, and the schedule that follows from it. */
#pragma once

#include "engine/core/run.h"

enum { REDUCTION_SLOTS = GE_LAYER_REDUCTION + 1 };

typedef enum { PHASE_AGGREGATE, PHASE_DISSEMINATE, PHASE_COUNT } Phase;

typedef struct {
    GeFieldSpec spec;          /* With `size` set for every type; 0 if the field is not declared. */
    bool travels[PHASE_COUNT]; /* Some mirror, somewhere in the graph, takes part in the phase. */
} FieldPlan;

typedef struct {
    bool declared;
    GeType type;
    GeCombiner combiner;
} ReductionPlan;

struct GePlan {
    const Engine *engine;
    const RunRequest *request;
    Arena *arena;
    Error error; /* The first refusal. */

    uint32_t uses;
    size_t own_per_replica; /* From ge_expect_memory. */
    size_t own_per_edge;
    void *shared;
    FieldPlan fields[GE_MAX_FIELDS];
    ReductionPlan reductions[REDUCTION_SLOTS];
    Column columns[GE_MAX_COLUMNS];
    uint32_t field_count;
    uint32_t reduction_count;
    uint32_t column_count;

    bool tiled;        /* Its `uses` have NEED_TILES for GE_IN_EDGES. */
    bool disseminates; /* Else that phase is skipped. */
    bool fused;        /* Disseminate travels with the next superstep's Aggregate. */
    bool splits;       /* And `compute` runs before and after that one exchange. */
    bool overlaps;     /* Or it runs before Aggregate is sent, and again while that travels. */
};

/* Runs the algorithm's `plan`. */
bool plan_make(GePlan *plan, const Engine *engine, const RunRequest *request, Arena *arena,
               Error *error) MUST_CHECK;

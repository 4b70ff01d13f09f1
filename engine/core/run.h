/* One algorithm's run on an engine: what goes in, and the results and statistics that come out. */
#pragma once

#include "engine/core/engine.h"

/* The checked value of one of the algorithm's options. */
typedef struct {
    bool given;
    uint64_t integer;
    double real;
    const char *text;
    const GeId *vertices;
    const GePair *pairs;
    size_t count; /* Of vertices or pairs. */
} Argument;

typedef struct {
    const char *name;
    GeColumnType type;
} Column;

typedef struct {
    const GeAlgorithm *algorithm;
    const Argument *arguments; /* One per option, in order; they outlive the run. */
    bool ignore_direction;     /* Treat every field as GE_BOTH_WAYS, to measure the saving. */
    bool record_supersteps;

    /* Optional; asked once the algorithm has declared its columns, before anything is loaded. */
    bool (*accepts)(void *context, const Column *columns, uint32_t count, Error *error);
    /* Optional; asked on this rank before each superstep. False, with an error, ends the run. */
    bool (*may_continue)(void *context, Error *error);
    void *context;
} RunRequest;

typedef struct {
    const char *name;
    double value;
} SummaryLine;

typedef struct {
    uint64_t position;
    GeVertex master;
} ListedRow;

/* One subgraph's rows, indexed by master. The bit sets are NULL if nothing is omitted. */
typedef struct {
    const void *values[GE_MAX_COLUMNS];
    uint64_t *omitted_values[GE_MAX_COLUMNS];
    uint64_t *omitted_rows;
    Buffer listed; /* Of ListedRow, in no order. */
} Rows;

typedef struct {
    uint64_t values; /* Sent between subgraphs. */
    uint64_t bytes;  /* Those values, and their positions where they need them. */
    uint64_t active_vertices;
    uint64_t edges;
} WorkCounts;

/* One thread's part in one superstep. The rest of `seconds` it spent waiting. */
typedef struct {
    uint64_t superstep; /* Counted through all stages. */
    uint32_t thread;
    double start; /* Seconds since the run began. */
    double seconds;
    double compute_seconds;
    double communication_seconds;
    WorkCounts work;
} WorkerRecord;

/* This rank's view; `supersteps` and `exchanges` are the same on all. */
typedef struct {
    const Column *columns;
    uint32_t column_count;
    bool only_listed;           /* Other masters have no row, and their values mean nothing. */
    const Rows *rows;           /* One per subgraph of the engine. */
    const SummaryLine *summary; /* On rank 0. */
    size_t summary_count;

    double compute_seconds;
    uint64_t supersteps;
    uint64_t exchanges;
    uint64_t bytes_between_ranks; /* Those of `work` that were for another rank's parts. */
    uint64_t bytes_transmitted;   /* What they came to, once merged and with their headers. */
    const WorkCounts *work;       /* One per subgraph of the engine. */
    const WorkerRecord *records;  /* If asked for: by superstep, then thread. */
    size_t record_count;
} RunResult;

typedef struct Run Run;

/*
 * Collective. Plans, loads what is missing, and runs. On failure every rank returns NULL. Free one
 * run before the next.
 */
Run *run_algorithm(Engine *engine, const RunRequest *request, Error *error) MUST_CHECK;

/* Call it before reading a result's rows. It may free the graph's edges; see GE_LEAN. */
bool run_make_room(Run *run, Error *error) MUST_CHECK;

const RunResult *run_result(const Run *run);

/* Accepts NULL. */
void run_free(Run *run);

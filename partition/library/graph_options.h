/*
 * The options of everything that reads a graph and partitions it. A row added to these tables is at
 * once on the command line, in the library and in Python.
 */
#pragma once

#include "partition/pipeline/pipeline.h"

enum { GRAPH_OPTION_ROOM = 32 };

typedef struct {
    LoadOptions load;
    Settings settings;
    uint32_t threads;
    uint64_t memory;
    Option method_table[GRAPH_OPTION_ROOM]; /* --parts, the methods' settings, and resources. */
    Option input_table[INPUT_OPTION_ROOM];
} GraphOptions;

/* Sets the defaults, and fills in the tables, which point into `options`. */
void graph_options_start(GraphOptions *options);

/* After parsing: takes the operands as the input, and sets the context's threads and budget. */
void graph_options_finish(GraphOptions *options, const Operands *operands);

/* Has the input keep its own vertex weights, if `method` is to balance them. */
void graph_options_expect(GraphOptions *options, const Method *method);

/* One partition by one method. */
typedef struct {
    GraphOptions graph;
    const Method *method; /* NULL while the choice is ours. */
    bool force;
    Option table[4];
} PartitionRequest;

void partition_request_start(PartitionRequest *request);

typedef struct {
    GraphOptions graph; /* Of whose method_table only the resources apply. */
    double imbalance;   /* 0 for the bundle's own. */
    bool force;
    Option table[8];
} UpdateRequest;

void update_request_start(UpdateRequest *request);

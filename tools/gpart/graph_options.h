/* The options of every command that reads a graph and partitions it. */
#pragma once

#include "partition/pipeline/pipeline.h"

enum { GRAPH_OPTION_ROOM = 16 };

typedef struct {
    LoadOptions load;
    Settings settings;
    uint32_t threads;
    Option method_table[GRAPH_OPTION_ROOM]; /* --parts, the methods' settings, and resources. */
    Option input_table[INPUT_OPTION_ROOM];
} GraphOptions;

/* Sets the defaults, and fills in the tables, which point into `options`. */
void graph_options_start(GraphOptions *options);

/* After parsing: takes the operands as the input, and sets the thread count. */
void graph_options_finish(GraphOptions *options, const Operands *operands);

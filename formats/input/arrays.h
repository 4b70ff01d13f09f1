/* A graph in the caller's memory, as gpart.h describes it, delivered as a file's batches are. */
#pragma once

#include "formats/input/array.h"
#include "formats/input/input.h"

/* Under several ranks, these are this rank's share. */
typedef struct InputArrays {
    InputArray sources;
    InputArray targets;
    InputArray offsets; /* In place of one of those two. */
    InputArray weights;
    InputArray vertices;
    InputArray names;
    InputArray labels;
    InputArray vertex_weights[MAX_VERTEX_WEIGHTS];
    uint32_t vertex_weight_count;
} InputArrays;

/* Whether the arrays fit together, and with the options. Reads none of their items. */
bool arrays_check(const InputOptions *options, Error *error) MUST_CHECK;

/* The items of `vertices`, or of whichever array has one for each vertex; 0 if none has. */
size_t arrays_vertex_count(const InputArrays *arrays);

/* input_read, for options->arrays. */
bool arrays_read(const InputOptions *options, const InputSink *sink, InputSummary *summary,
                 Error *error) MUST_CHECK;

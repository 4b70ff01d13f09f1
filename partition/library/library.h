/* What the files that implement gpart.h share. */
#pragma once

#include "common/handle.h"
#include "formats/input/arrays.h"
#include "partition/include/gpart.h"
#include "partition/library/graph_options.h"

struct GpartContext {
    Handle handle;
    Buffer paths; /* Of char *, into `arena`. */
    Arena arena;
    InputArrays arrays;
    bool has_arrays;
};

/* For these two, a NULL context has no input. */
bool library_has_input(const GpartContext *context);
void library_use_input(const GpartContext *context, InputOptions *input);

/* Sets the options in `table`, in `other` unless it is NULL, and those of the context's input. */
bool library_apply_options(const GpartContext *context, const char *const *options,
                           const Option *table, const Option *other, GraphOptions *graph,
                           Error *error) MUST_CHECK;

/* A PartSink's `take`, for a BundleWriter. */
bool library_write_part(void *writer, Manifest *manifest, const Part *part, Error *error);

/* Reads a call's options into `request`, with the context's input, threads and budget. `usual` is
 * the method if none is named; with NULL the graph's size decides. */
bool library_start(const GpartContext *context, const char *const *options, const Method *usual,
                   PartitionRequest *request, Error *error) MUST_CHECK;

/* Settles what `request` left open and the graph decides: the method, and the number of parts. */
bool library_choose(PartitionRequest *request, const LoadedGraph *graph, Error *error) MUST_CHECK;

/* What the files that implement gpart.h share. */
#pragma once

#include "common/handle.h"
#include "partition/include/gpart.h"
#include "partition/library/graph_options.h"

struct GpartContext {
    Handle handle;
    Buffer paths; /* Of char *, into `arena`. */
    Arena arena;
};

/* Reads a call's options into `request`, with the context's input, threads and budget. */
bool library_start(const GpartContext *context, const char *const *options,
                   PartitionRequest *request, Error *error) MUST_CHECK;

/* Settles what `request` left open and the graph decides: the method, and the number of parts. */
bool library_choose(PartitionRequest *request, const LoadedGraph *graph, Error *error) MUST_CHECK;

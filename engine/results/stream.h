/* Every rank's rows, as one ordered stream of text, in bounded memory. */
#pragma once

#include "engine/results/format.h"

/* Takes whole rows, in order. Calls never overlap, but may come from any thread. */
typedef struct {
    bool (*write)(void *context, const char *text, size_t bytes, Error *error);
    void *context;
    bool per_rank; /* Each rank's sink gets that rank's rows; else the first rank's gets all. */
} RowSink;

/* Collective. Writes the preamble, then the first `limit` rows of the ranks' lists, merged. */
bool stream_rows(VertexIndex *index, const RowStyle *style, const RowList *list, uint64_t limit,
                 const RowSink *sink, Error *error) MUST_CHECK;

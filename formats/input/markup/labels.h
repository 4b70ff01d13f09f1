/*
 * GML and Pajek must number their vertices, so writers put the user's own ids in the labels. These
 * become the ids again, if every vertex has one and no two are the same.
 */
#pragma once

#include "formats/input/reader.h"

/* Ready for use when zeroed. */
typedef struct {
    NameTable *ids;
    NameTable *distinct; /* The labels, until they are settled. */
    Buffer texts;        /* The labels end to end, in the order of `ids`. */
    Buffer ends;         /* uint64_t */
    bool seen;           /* Some vertex has a label. */
    bool unfit;
    const char *fault; /* Why a label cannot be an id, or NULL. */
    bool in_use;
} VertexLabels;

/* `label` is empty if the vertex has none. */
bool labels_add(VertexLabels *labels, Span id, Span label, Error *error) MUST_CHECK;

/* Decides, and says so. The file has at least `vertices`; `complete` tells that all were added. */
void labels_settle(VertexLabels *labels, uint64_t vertices, bool complete, InputFile *file);

/* Replaces the id with its label, if those are in use. False if there is no such vertex. */
bool labels_rename(const VertexLabels *labels, Span *id);

size_t labels_bytes(const VertexLabels *labels);
void labels_free(VertexLabels *labels);

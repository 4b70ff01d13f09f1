/* Reads a user's table about a graph that is already loaded, such as an assignment or weights. */
#pragma once

#include "common/error.h"
#include "common/number.h"
#include "formats/input/span.h"
#include "partition/graph.h"

typedef struct {
    Span fields[1 + MAX_VERTEX_WEIGHTS];
    uint32_t width; /* Up to the last field that is not empty; may be more than `fields` holds. */
    Span following; /* These two are for id_table_look_ahead. */
    char delimiter;
} IdTableRow;

typedef struct {
    void *context;
    bool (*row)(void *context, const IdTableRow *row, Error *error);
    bool (*end)(void *context, Error *error);
} IdTableVisitor;

/*
 * Shows the visitor every row but blank lines and comments, and puts the file and line before any
 * error. The first row sets the delimiter, and all must be as wide as it is.
 */
bool id_table_read(const char *path, const Graph *graph, IdTableVisitor visitor,
                   Error *error) MUST_CHECK;

/* Turns a copy of a row into the next one, if that has been read, with any escapes left in. */
bool id_table_look_ahead(IdTableRow *row);

/* NO_VERTEX if the graph has no such id. */
VertexId id_find(const Graph *graph, Span id);

/* The same, but that is an error. */
bool id_require(const Graph *graph, Span id, VertexId *v, Error *error) MUST_CHECK;

const char *id_spell(const Graph *graph, VertexId v, char digits[static NUMBER_ROOM + 1]);

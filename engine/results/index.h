/* This rank's masters in ascending id order: the order of results, and a way to find a vertex. */
#pragma once

#include "engine/core/engine.h"

/* Where a master lives: its subgraph's position in the engine, above its local number. */
typedef uint64_t MasterRef;

static inline MasterRef master_at(PartId subgraph, LocalVertex vertex)
{
    return (MasterRef)subgraph << 32 | vertex;
}

static inline PartId master_subgraph(MasterRef master)
{
    return (PartId)(master >> 32);
}

static inline LocalVertex master_vertex(MasterRef master)
{
    return (LocalVertex)master;
}

/* The string id of a master. */
static inline const char *master_name(const Engine *engine, MasterRef master)
{
    return texts_get(&engine->subgraphs[master_subgraph(master)].part.names, master_vertex(master));
}

/* Some of one subgraph's masters. */
typedef struct {
    PartId subgraph;
    LocalVertex first;
    LocalVertex end;
} MasterRange;

/* This rank's masters in ranges, in order; enough for the threads, however few the subgraphs. */
size_t master_range_count(const Engine *engine);
MasterRange master_range(const Engine *engine, size_t i);

constexpr size_t NOT_INDEXED = SIZE_MAX;

/* Start as {.engine = engine}. */
typedef struct {
    const Engine *engine;
    VertexKey *keys;
    MasterRef *masters;
    size_t count;
} VertexIndex;

/* Of the vertices in this rank's subgraphs. */
KeyBounds index_key_bounds(const Engine *engine);

/* Builds the index, unless that has been done: linear time, and 16 bytes per master. */
bool index_require(VertexIndex *index, Error *error) MUST_CHECK;
void index_free(VertexIndex *index);

/* The position of a vertex, or NOT_INDEXED. */
size_t index_find_key(const VertexIndex *index, VertexKey key);

/* Ids as a user wrote them. */
typedef struct {
    const char **ids;
    size_t count;
} IdList;

/* Collective. engine_find for many ids at once, by searching the index. */
bool index_find_ids(VertexIndex *index, IdList list, VertexKey *keys, Error *error) MUST_CHECK;

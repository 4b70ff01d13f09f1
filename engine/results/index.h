/* This rank's masters in ascending id order: the order of results, and a way to find a vertex. */
#pragma once

#include "engine/core/engine.h"

/* Where a master lives: its subgraph's position in the engine, above its local number. */
typedef uint64_t Home;

static inline Home home_at(PartId subgraph, LocalVertex vertex)
{
    return (Home)subgraph << 32 | vertex;
}

static inline PartId home_subgraph(Home home)
{
    return (PartId)(home >> 32);
}

static inline LocalVertex home_vertex(Home home)
{
    return (LocalVertex)home;
}

/* The string id of a master. */
static inline const char *home_name(const Engine *engine, Home home)
{
    return texts_get(&engine->subgraphs[home_subgraph(home)].part.names, home_vertex(home));
}

#define NOT_INDEXED SIZE_MAX

/* Start as {.engine = engine}. */
typedef struct {
    const Engine *engine;
    VertexKey *keys;
    Home *homes;
    size_t count;
} VertexIndex;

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

/*
 * Families of synthetic undirected graphs. A graph is a sequence of blocks of edges, and a block
 * depends on the recipe and its own number alone, so any thread on any rank can draw any block and
 * the graph is the same.
 */
#pragma once

#include "common/buffer.h"
#include "common/error.h"
#include "common/hash.h"

enum { MAX_SCALE = 40 };

typedef struct {
    VertexKey source;
    VertexKey target;
} DrawnEdge;

typedef struct {
    const struct Family *family;
    uint32_t scale; /* Ids are below 2^scale. */
    uint64_t seed;
    bool weighted;
} Recipe;

typedef struct Family {
    const char *name;
    uint32_t block_scale; /* A block covers 2^block_scale of the 2^scale ids. */

    /* Optional. A table for `draw` to read, from memory_alloc; NULL if memory is short. */
    void *(*prepare)(const Recipe *recipe);

    /* Appends the DrawnEdges that are due to the ids from `first` up to `end`. */
    void (*draw)(const Recipe *recipe, const void *table, uint64_t first, uint64_t end,
                 Random *random, Buffer *edges);
} Family;

extern const Family family_kronecker;
extern const Family family_social;
extern const Family family_dense;
extern const Family family_road;

const Family *family_find(const char *name, Error *error);

/* A seeded permutation of the ids: each step is a bijection on numbers of `scale` bits. */
static inline VertexKey family_shuffle(const Recipe *recipe, uint64_t key, VertexKey vertex)
{
    const uint64_t mask = (UINT64_C(1) << recipe->scale) - 1;
    for (int round = 0; round < 3; round++, key >>= 12) {
        vertex = (vertex + key) * GOLDEN_GAMMA & mask;
        vertex ^= vertex >> (recipe->scale + 1) / 2;
    }
    return vertex;
}

static inline void family_add_edge(Buffer *edges, VertexKey source, VertexKey target)
{
    const DrawnEdge edge = {source, target};
    if (source != target)
        buffer_append(edges, &edge, sizeof edge);
}

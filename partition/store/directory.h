/*
 * What is known of each vertex. Under several ranks a vertex is held by each rank that has one of
 * its edges, and has one home, by hash, where those ranks combine what they know of it.
 */
#pragma once

#include "common/hash.h"
#include "partition/store/exchange.h"
#include "partition/store/numbering.h"

typedef enum {
    FACT_DEGREE,     /* As Graph has it. */
    FACT_OUT_DEGREE, /* These two only in a directed graph. */
    FACT_IN_DEGREE,
    FACT_LABEL, /* Only in a labelled one. */
    FACT_COUNT,
} Fact;

/* Ready to be freed when zeroed. */
typedef struct {
    VertexId count;
    VertexKey *keys; /* Ascending. */
    uint32_t *facts[FACT_COUNT];
} Vertices;

/* Whether vertex v's key is keys[0] + v, and so needs no looking up. */
static inline bool vertices_are_gapless(const Vertices *vertices)
{
    const VertexId last = vertices->count - 1;
    return vertices->count && vertices->keys[last] - vertices->keys[0] == last;
}

/* Allocates the facts that such a graph has: degrees of 0, and no labels. */
bool vertices_add_facts(Vertices *vertices, Pool *pool, bool directed, bool labelled,
                        Error *error) MUST_CHECK;
void vertices_free(Vertices *vertices);

enum { HOME_RUN_BITS = 10 };

/* Orders keys as their homes are ordered. Runs of neighbouring keys stay together. */
static inline uint32_t home_hash(VertexKey key)
{
    return (uint32_t)(hash_mix((key >> HOME_RUN_BITS) + GOLDEN_GAMMA) >> 32);
}

static inline Rank home_rank(VertexKey key, Rank ranks)
{
    return (Rank)((uint64_t)home_hash(key) * ranks >> 32);
}

/* Ready to be freed when zeroed. Only used under several ranks; every call is collective. */
typedef struct {
    Vertices home; /* Those whose home is this rank. */
    Numbering numbering;

    const Vertices *held;
    uint64_t rounds;
    Buffer places; /* VertexId: where in `home` each value that arrives belongs, in order. */
    Buffer counts; /* uint32_t: how many values arrive, by round and rank. */
} Directory;

/* Gives a home to every vertex that any rank holds. The homes have no facts yet. */
bool directory_build(Directory *directory, Pool *pool, const Vertices *held, KeyBounds bounds,
                     Error *error) MUST_CHECK;

/* Prepares the calls below for these vertices, which all have homes. */
bool directory_link(Directory *directory, Pool *pool, const Vertices *held,
                    Error *error) MUST_CHECK;

typedef enum { FOLD_SUM, FOLD_MIN } Fold;

/* Folds each held vertex's value into its home's, or replaces it with its home's. */
bool directory_send(const Directory *directory, const uint32_t *held_values, Fold how,
                    uint32_t *home_values, Error *error) MUST_CHECK;
bool directory_fetch(const Directory *directory, const uint32_t *home_values, uint32_t *held_values,
                     Error *error) MUST_CHECK;

void directory_free(Directory *directory);

/* Counts the cliques of one size in a small graph, held as a bit matrix, through each vertex. */
#pragma once

#include "engine/algorithms/kit/vector.h"

/* Counts stop here, and never wrap. */
constexpr uint64_t TOO_MANY = UINT64_MAX;

static inline uint64_t saturating_sum(uint64_t a, uint64_t b)
{
    return a + b < a ? TOO_MANY : a + b;
}

static inline size_t matrix_words(size_t vertices)
{
    return (vertices + 63) / 64;
}

/* Start it zeroed but for its first two members. It serves one graph after another. */
typedef struct {
    GeSubgraph *subgraph;
    uint32_t clique_size;
    uint32_t count; /* Of vertices. */
    size_t words;   /* In a row. */
    uint64_t edges;
    uint64_t *rows;
    uint64_t *through; /* Per vertex, after clique_matrix_count. */
    Vector memory;
    Vector binomials;
} CliqueMatrix;

/* Starts a graph without edges. False if memory is short. */
bool clique_matrix_start(CliqueMatrix *matrix, uint32_t count);

static inline void clique_matrix_join(CliqueMatrix *matrix, uint32_t u, uint32_t v)
{
    matrix->rows[u * matrix->words + v / 64] |= UINT64_C(1) << v % 64;
    matrix->rows[v * matrix->words + u / 64] |= UINT64_C(1) << u % 64;
    matrix->edges++;
}

/* Returns the number of cliques, and sets `through`. */
uint64_t clique_matrix_count(CliqueMatrix *matrix);

void clique_matrix_free(CliqueMatrix *matrix);

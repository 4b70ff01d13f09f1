/* The table of built-in algorithms. A new one is one file, and its name here and in the header. */
#include "engine/algorithms/algorithms.h"

#include <string.h>

enum { FIRST_RELEASED = 14 }; /* So many at the start of the table. */

const GeAlgorithm *const *algorithms_built_in(void)
{
    static const GeAlgorithm *const all[] = {
        &algorithm_bfs,
        &algorithm_sssp,
        &algorithm_wcc,
        &algorithm_scc,
        &algorithm_pagerank,
        &algorithm_pagerank_delta,
        &algorithm_cdlp,
        &algorithm_lcc,
        &algorithm_triangles,
        &algorithm_kcore,
        &algorithm_betweenness,
        &algorithm_mis,
        &algorithm_diameter,
        &algorithm_gsim,
        &algorithm_leiden,
        &algorithm_harmonic,
        &algorithm_cliques,
        &algorithm_degree,
        NULL,
    };
    return all;
}

bool algorithms_reserve_name(const char *name)
{
    for (size_t i = 0; i < FIRST_RELEASED; i++) {
        if (strcmp(algorithms_built_in()[i]->name, name) == 0)
            return true;
    }
    return false;
}

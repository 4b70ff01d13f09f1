/* The table of built-in algorithms. A new one is one file, and its name here and in the header. */
#include "engine/algorithms/algorithms.h"

const GeAlgorithm *const *algorithms_built_in(void)
{
    static const GeAlgorithm *const all[] = {
        &algorithm_bfs,      &algorithm_sssp,        &algorithm_wcc,
        &algorithm_scc,      &algorithm_pagerank,    &algorithm_pagerank_delta,
        &algorithm_cdlp,     &algorithm_lcc,         &algorithm_triangles,
        &algorithm_kcore,    &algorithm_betweenness, &algorithm_mis,
        &algorithm_diameter, &algorithm_gsim,        NULL,
    };
    return all;
}

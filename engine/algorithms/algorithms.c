/* The table of built-in algorithms. A new one is one file, and its name here and in the header. */
#include "engine/algorithms/algorithms.h"

#pragma weak algorithm_bfs
#pragma weak algorithm_sssp
#pragma weak algorithm_wcc
#pragma weak algorithm_scc
#pragma weak algorithm_pagerank
#pragma weak algorithm_pagerank_delta
#pragma weak algorithm_cdlp
#pragma weak algorithm_lcc
#pragma weak algorithm_triangles
#pragma weak algorithm_kcore
#pragma weak algorithm_betweenness
#pragma weak algorithm_mis
#pragma weak algorithm_diameter
#pragma weak algorithm_gsim

const GeAlgorithm *const *algorithms_built_in(void)
{
    static const GeAlgorithm *const all[] = {
        &algorithm_bfs,      &algorithm_sssp,        &algorithm_wcc,
        &algorithm_scc,      &algorithm_pagerank,    &algorithm_pagerank_delta,
        &algorithm_cdlp,     &algorithm_lcc,         &algorithm_triangles,
        &algorithm_kcore,    &algorithm_betweenness, &algorithm_mis,
        &algorithm_diameter, &algorithm_gsim};
    static const GeAlgorithm *present[sizeof all / sizeof(GeAlgorithm *) + 1];
    size_t count = 0;
    for (size_t i = 0; i < sizeof all / sizeof(GeAlgorithm *); i++)
        if (all[i])
            present[count++] = all[i];
    return present;
}

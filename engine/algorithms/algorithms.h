/* The built-in algorithms. Each is written on the public headers, as a plug-in would be. */
#pragma once

#include "gengine.h"

extern const GeAlgorithm algorithm_betweenness, algorithm_bfs, algorithm_cdlp, algorithm_diameter,
    algorithm_gsim, algorithm_kcore, algorithm_lcc, algorithm_mis, algorithm_pagerank,
    algorithm_pagerank_delta, algorithm_scc, algorithm_sssp, algorithm_triangles, algorithm_wcc;

/* In the order that `gengine list` shows, ending with NULL. */
const GeAlgorithm *const *algorithms_built_in(void);

/* The built-in algorithms. Each is written on the public headers, as a plug-in would be. */
#pragma once

#include "gengine.h"

extern const GeAlgorithm algorithm_betweenness, algorithm_bfs, algorithm_cdlp, algorithm_cliques,
    algorithm_degree, algorithm_diameter, algorithm_harmonic, algorithm_leiden, algorithm_gsim,
    algorithm_kcore, algorithm_lcc, algorithm_mis, algorithm_pagerank, algorithm_pagerank_delta,
    algorithm_scc, algorithm_sssp, algorithm_triangles, algorithm_wcc;

/* In the order that `gengine list` shows, ending with NULL. */
const GeAlgorithm *const *algorithms_built_in(void);

/* Whether a plug-in may not take a name. It may take any that was added after the first release. */
bool algorithms_reserve_name(const char *name);

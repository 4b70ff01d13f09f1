#include "engine/algorithms/kit/replicas.h"

#include "engine/algorithms/kit/histogram.h"

#include <stdlib.h>

enum { FEW_IDS = 256 }; /* With more, one pass over the replicas is quicker than a search each. */

static int ascending(const void *a, const void *b)
{
    const GeVertex x = *(const GeVertex *)a;
    const GeVertex y = *(const GeVertex *)b;
    return (x > y) - (x < y);
}

static uint32_t search_each(const GeSubgraph *subgraph, const GeId *ids, size_t count,
                            GeVertex *replicas)
{
    for (size_t i = 0; i < count; i++)
        replicas[i] = ge_find(subgraph, ids[i]);
    qsort(replicas, count, sizeof *replicas, ascending);
    uint32_t found = 0;
    for (size_t i = 0; i < count && replicas[i] != GE_NONE; i++) {
        if (found == 0 || replicas[found - 1] != replicas[i])
            replicas[found++] = replicas[i];
    }
    return found;
}

static uint32_t scan_replicas(GeSubgraph *subgraph, const GeId *ids, size_t count,
                              GeVertex *replicas)
{
    Histogram wanted = {0};
    if (!histogram_start(subgraph, &wanted, count))
        return 0;
    for (size_t i = 0; i < count; i++)
        histogram_add(&wanted, ids[i], 1);
    uint32_t found = 0;
    for (GeVertex v = 0; v < subgraph->vertex_count && found < count; v++) {
        if (histogram_find(&wanted, subgraph->ids[v])->count)
            replicas[found++] = v;
    }
    ge_release(subgraph, wanted.slots);
    return found;
}

GeVertices replicas_of(GeSubgraph *subgraph, const GeId *ids, size_t count)
{
    GeVertex *replicas = ge_alloc(subgraph, count, sizeof *replicas);
    if (!replicas)
        return first_replicas(0);
    return (GeVertices){replicas, count <= FEW_IDS ? search_each(subgraph, ids, count, replicas)
                                                   : scan_replicas(subgraph, ids, count, replicas)};
}

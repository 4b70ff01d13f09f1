/* Asking for memory before it is needed. */
#pragma once

#include "gengine.h"

enum { LINE_BYTES = 64, LINE_ARCS = LINE_BYTES / sizeof(GeVertex) };

/* Also takes the line from other cores. Compilers use this instruction for no common x86-64 level.
 */
GE_INLINE void prefetch_to_write(const void *item)
{
#ifdef __x86_64__
    __asm__("prefetchw %0" : : "m"(*(const char *)item));
#else
    __builtin_prefetch(item, 1);
#endif
}

/*
 * Loads the cache lines on either side of an item. In a road map or a mesh, neighbours have close
 * numbers, so a search that is at the item will want one of them a few levels later.
 */
GE_INLINE void prefetch_beside(const void *item)
{
    __builtin_prefetch((const char *)item - LINE_BYTES);
    __builtin_prefetch((const char *)item + LINE_BYTES);
}

/* Whether several rows share a cache line, as a rule. */
static inline bool has_short_rows(const GeSubgraph *subgraph, const GeEdges *edges)
{
    return edges->offsets[subgraph->vertex_count] / (LINE_ARCS / 3) < subgraph->vertex_count;
}

/* Loads the lines after a row's first; the processor follows a very long row by itself. */
GE_INLINE void prefetch_row(const GeEdges *edges, GeVertex v, bool float_weights)
{
    enum { MOST_ARCS = 8 * LINE_ARCS };
    const uint32_t length = ge_local_degree(edges, v);
    for (size_t at = LINE_ARCS; at < length && at <= MOST_ARCS; at += LINE_ARCS) {
        __builtin_prefetch(edges->vertices + edges->offsets[v] + at);
        if (float_weights)
            __builtin_prefetch(edges->float_weights + edges->offsets[v] + at);
    }
}

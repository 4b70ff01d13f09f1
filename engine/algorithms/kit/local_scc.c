/*
 * Tarjan's depth-first search (1972), with its own stack. As in Pearce's version (2016), one number
 * per replica is both its index and its low link, and a replica waits on the second stack only once
 * the search has left it.
 */
#include "engine/algorithms/kit/local_scc.h"

enum { UNSEEN = 0 };
constexpr uint32_t ASSIGNED = UINT32_MAX; /* Higher than any low link, so it lowers none. */

typedef struct {
    GeVertex vertex;
    GeEdge next;
    uint32_t index;
} Frame;

typedef struct {
    GeEdges edges;
    uint32_t *lows;
    Frame *path;
    GeVertex *waiting;
    uint32_t waiting_count;
    GeVertex *leaders;
} Tarjan;

/* The root's component is the root, and the waiting replicas that were found after it. */
static inline void close_component(Tarjan *search, GeVertex root, uint32_t index)
{
    const uint32_t end = search->waiting_count;
    GeVertex leader = root;
    while (search->waiting_count &&
           search->lows[search->waiting[search->waiting_count - 1]] >= index) {
        const GeVertex v = search->waiting[--search->waiting_count];
        leader = v > leader ? v : leader;
    }
    for (uint32_t i = search->waiting_count; i < end; i++) {
        search->lows[search->waiting[i]] = ASSIGNED;
        search->leaders[search->waiting[i]] = leader;
    }
    search->lows[root] = ASSIGNED;
    search->leaders[root] = leader;
}

static inline void search_from(Tarjan *search, GeVertex root)
{
    const GeEdges edges = search->edges;
    uint32_t *lows = search->lows;
    uint32_t count = 1; /* All that earlier searches found is assigned, so indices start anew. */
    size_t depth = 0;
    Frame at = {root, edges.offsets[root], count};
    uint32_t low = lows[root] = count;
    for (;;) {
        const GeEdge end = edges.offsets[at.vertex + 1];
        for (uint32_t other; at.next < end && (other = lows[edges.vertices[at.next]]) != UNSEEN;
             at.next++)
            low = other < low ? other : low;
        lows[at.vertex] = low;
        if (at.next < end) {
            const GeVertex child = edges.vertices[at.next];
            search->path[depth++] = at;
            at = (Frame){child, edges.offsets[child], ++count};
            low = lows[child] = count;
            continue;
        }
        if (low == at.index)
            close_component(search, at.vertex, at.index);
        else
            search->waiting[search->waiting_count++] = at.vertex;
        if (depth == 0)
            return;
        /* The parent looks at the same arc again, and takes over the child's low link. */
        at = search->path[--depth];
        low = lows[at.vertex];
    }
}

bool local_scc(GeSubgraph *subgraph, const bool *done, GeVertex *leaders)
{
    const size_t count = subgraph->vertex_count;
    uint32_t *lows = ge_scratch(subgraph, count, 2 * sizeof(uint32_t) + sizeof(Frame));
    if (!lows)
        return false;
    Tarjan search = {subgraph->out, lows, (Frame *)(lows + 2 * count), lows + count, 0, leaders};
    for (GeVertex v = 0; v < count; v++) {
        lows[v] = done[v] ? ASSIGNED : UNSEEN;
        leaders[v] = v;
    }
    for (GeVertex v = 0; v < count; v++) {
        if (lows[v] == UNSEEN)
            search_from(&search, v);
    }
    ge_count_work(subgraph, count, subgraph->out.offsets[count]);
    return true;
}

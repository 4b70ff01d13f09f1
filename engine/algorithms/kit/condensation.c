#include "engine/algorithms/kit/condensation.h"

#include "engine/algorithms/kit/local_scc.h"

enum { OUTSIDE, REACHED, BETWEEN, LEFT_OUT }; /* How a replica stands to the boundary. */

/* Raises the boundary, and all that it leads to, from standing `from` to the next. */
static void search_from_boundary(const GeSubgraph *subgraph, const GeEdges *edges,
                                 uint8_t *standings, uint8_t from, GeVertex *queue)
{
    uint32_t count = 0;
    for (GeVertex v = subgraph->inner_count; v < subgraph->vertex_count; v++) {
        if (standings[v] == from)
            standings[queue[count++] = v]++;
    }
    for (uint32_t i = 0; i < count; i++) {
        for (GeEdge e = edges->offsets[queue[i]], end = edges->offsets[queue[i] + 1]; e < end;
             e++) {
            if (standings[edges->vertices[e]] == from)
                standings[queue[count++] = edges->vertices[e]]++;
        }
    }
}

/* Counts an arc two places up in the offsets, or else stores it, one place up. */
GE_INLINE void put_arc(const Condensation *result, GeVertex from, GeVertex to, bool storing)
{
    if (storing) {
        result->targets[0][result->offsets[0][from + 1]++] = to;
        result->targets[1][result->offsets[1][to + 1]++] = from;
    } else {
        result->offsets[0][(size_t)from + 2]++;
        result->offsets[1][(size_t)to + 2]++;
    }
}

GE_INLINE void put_arcs(const GeSubgraph *subgraph, const uint8_t *standings,
                        const Condensation *result, bool storing)
{
    const GeEdges out = subgraph->out;
    const GeVertex *leaders = result->leaders;
    for (GeVertex v = 0; v < subgraph->vertex_count; v++) {
        if (standings[v] != BETWEEN)
            continue;
        for (GeEdge e = out.offsets[v], end = out.offsets[v + 1]; e < end; e++) {
            const GeVertex w = out.vertices[e];
            if (standings[w] == BETWEEN && leaders[w] != leaders[v])
                put_arc(result, leaders[v], leaders[w], storing);
        }
        if (v >= subgraph->inner_count && leaders[v] != v) {
            put_arc(result, v, leaders[v], storing);
            put_arc(result, leaders[v], v, storing);
        }
    }
}

static bool build_arcs(GeSubgraph *subgraph, const uint8_t *standings, Condensation *result)
{
    const size_t count = subgraph->vertex_count;
    for (size_t way = 0; way < 2; way++) {
        result->offsets[way] = ge_alloc(subgraph, count + 2, sizeof(GeEdge));
        if (!result->offsets[way])
            return false;
    }
    put_arcs(subgraph, standings, result, false);
    for (size_t way = 0; way < 2; way++) {
        GeEdge *offsets = result->offsets[way];
        uint64_t total = 0;
        for (size_t v = 0; v < count; v++)
            offsets[v + 2] = (GeEdge)(total += offsets[v + 2]);
        if (total > UINT32_MAX) {
            ge_fail(subgraph, "part %u has too many arcs; use more parts", subgraph->part);
            return false;
        }
        result->targets[way] = ge_alloc(subgraph, total, sizeof(GeVertex));
        if (!result->targets[way])
            return false;
    }
    put_arcs(subgraph, standings, result, true);
    return true;
}

bool condense(GeSubgraph *subgraph, const bool *done, Condensation *result)
{
    const GeVertex count = subgraph->vertex_count;
    result->leaders = ge_alloc(subgraph, count, sizeof *result->leaders);
    if (!result->leaders || !local_scc(subgraph, done, result->leaders))
        return false;
    uint8_t *standings = ge_scratch(subgraph, count, sizeof *standings);
    if (!standings)
        return false;
    for (GeVertex v = 0; v < count; v++)
        standings[v] = done[v] ? LEFT_OUT : OUTSIDE;
    search_from_boundary(subgraph, &subgraph->out, standings, OUTSIDE, result->kept);
    search_from_boundary(subgraph, &subgraph->in, standings, REACHED, result->kept);
    result->kept_count = 0;
    for (GeVertex v = 0; v < count; v++) {
        result->kept[result->kept_count] = v;
        result->kept_count +=
            standings[v] == BETWEEN && (v >= subgraph->inner_count || result->leaders[v] == v);
    }
    return result->kept_count == 0 || build_arcs(subgraph, standings, result);
}

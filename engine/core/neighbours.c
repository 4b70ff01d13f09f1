/*
 * A counting sort. Stored rows are visited in order, so every row that it builds ascends: in an
 * undirected part a row first receives its lower-numbered neighbours, then its own stored ones.
 */
#include "engine/core/neighbours.h"

typedef struct {
    LocalEdge *ends; /* Where each row's next arc goes. */
    LocalVertex *vertices;
    float *float_weights;
    double *weights;
} RowArrays;

/* Adds each row's length to lengths[row]. */
static void count_arcs(const Part *part, RowDirection kind, LocalEdge *lengths)
{
    if (kind & ROWS_IN) {
        for (LocalEdge e = 0; e < part->edge_count; e++)
            lengths[part->targets[e]]++;
    }
    if (!(kind & ROWS_OUT))
        return;
    for (LocalVertex v = 0; v < part->vertex_count; v++) {
        const LocalEdge first = part->offsets[v];
        const LocalEdge length = part->offsets[v + 1] - first;
        const bool loop_counted = kind == ROWS_BOTH && length && part->targets[first] == v;
        lengths[v] += length - loop_counted;
    }
}

ALWAYS_INLINE void put_arc(RowArrays rows, LocalEdge place, LocalVertex end, const double *weights,
                           LocalEdge e)
{
    rows.vertices[place] = end;
    if (weights && rows.float_weights)
        rows.float_weights[place] = (float)weights[e];
    else if (weights)
        rows.weights[place] = weights[e];
}

ALWAYS_INLINE void place_arcs(const Part *part, RowDirection kind, RowArrays rows,
                              const double *weights)
{
    const LocalVertex *targets = part->targets;
    for (LocalVertex v = 0; v < part->vertex_count; v++) {
        const LocalEdge end = part->offsets[v + 1];
        LocalEdge own = rows.ends[v];
        for (LocalEdge e = part->offsets[v]; e < end; e++) {
            if (kind & ROWS_OUT)
                put_arc(rows, own++, targets[e], weights, e);
            if (kind & ROWS_IN)
                put_arc(rows, rows.ends[targets[e]]++, v, weights, e);
        }
        /* An undirected self-loop comes first in its row, and was put in the same place twice. */
        if (kind & ROWS_OUT)
            rows.ends[v] = own;
    }
}

bool neighbours_build(GeEdges *edges, const Part *part, RowDirection kind, bool narrow,
                      Arena *arena)
{
    /* Lengths go two places up, so that filling the rows leaves the offsets in position. */
    LocalEdge *offsets = ARENA_NEW(arena, LocalEdge, (size_t)part->vertex_count + 2);
    if (!offsets)
        return false;
    count_arcs(part, kind, offsets + 2);
    for (LocalVertex v = 0; v < part->vertex_count; v++)
        offsets[v + 2] += offsets[v + 1];

    const size_t arcs = (size_t)offsets[part->vertex_count + 1] + GE_EDGE_PADDING;
    const RowArrays rows = {
        .ends = offsets + 1,
        .vertices = ARENA_NEW(arena, LocalVertex, arcs),
        .float_weights = part->weights && narrow ? ARENA_NEW(arena, float, arcs) : NULL,
        .weights = part->weights && !narrow ? ARENA_NEW(arena, double, arcs) : NULL,
    };
    if (arena->failed)
        return false;
    if (!part->weights && kind == ROWS_BOTH)
        place_arcs(part, ROWS_BOTH, rows, NULL);
    else
        place_arcs(part, kind, rows, part->weights);
    *edges = (GeEdges){offsets, rows.vertices, rows.float_weights, rows.weights};
    return true;
}

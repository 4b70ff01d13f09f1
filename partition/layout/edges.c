/*
 * Turns a part's edges, which come in any order, into sorted rows with two counting sorts and no
 * comparisons: first by target, and then, taking the targets in order, by source.
 */
#include "partition/layout/workshop.h"

enum { LOOK_AHEAD = 16 };

/* Reads the edges as pairs of local numbers, and counts each row and column one place ahead. */
static void read_edges(Workshop *workshop, uint64_t *pairs)
{
    Part *part = &workshop->part;
    Store *edges = workshop->layout->placement->edges;
    const bool directed = workshop->layout->manifest->directed;
    const LocalVertex *locals = workshop->locals;
    const LocalVertex first_mirror = part->master_count;
    LocalEdge *row_sizes = part->offsets + 2;
    LocalEdge *column_sizes = workshop->column_ends + 1;
    EdgeId cut = 0;
    Chunk chunk = chunk_of_thread(edges->pool);
    uint64_t *positions = chunk.columns[0];
    part->edge_count = 0;
    for (Span span = {.bin = part->number}; store_next(edges, &span, true, &chunk);) {
        const size_t count = chunk.count;
        uint64_t *local_pairs = pairs + part->edge_count;
        id_set_find_pairs(&workshop->present, positions, count);
        for (size_t i = 0; i < count; i++) {
            const LocalVertex source = locals[pair_first(positions[i])];
            const LocalVertex target = locals[pair_second(positions[i])];
            const uint64_t pair = pair_of(source, target);
            const uint64_t other_way = directed ? pair : pair_of(target, source);
            local_pairs[i] = MIN(pair, other_way);
            cut += MAX(source, target) >= first_mirror;
        }
        for (size_t i = 0; i < count; i++) {
            row_sizes[pair_first(local_pairs[i])]++;
            column_sizes[pair_second(local_pairs[i])]++;
        }
        for (size_t i = 0; part->weights && i < count; i++)
            part->weights[part->edge_count + i] = weight_of_word(chunk.columns[1][i]);
        part->edge_count += (LocalEdge)count;
    }
    workshop->cut_edges += cut;
}

ALWAYS_INLINE void sort_edges(Workshop *workshop, const uint64_t *pairs, bool weighted)
{
    const Part part = workshop->part;
    uint64_t *by_target = workshop->scratch[1];
    double *spare_weights = workshop->spare_weights;
    LocalEdge *next = workshop->column_ends;
    for (size_t e = 0; e < part.edge_count; e++) {
        if (e + LOOK_AHEAD < part.edge_count)
            __builtin_prefetch(&by_target[next[pair_second(pairs[e + LOOK_AHEAD])]], 1);
        const LocalEdge place = next[pair_second(pairs[e])]++;
        by_target[place] = pairs[e];
        if (weighted)
            spare_weights[place] = part.weights[e];
    }
    /* Each row's cursor is kept one place ahead, where it ends up as the next row's offset. */
    next = part.offsets + 1;
    for (size_t e = 0; e < part.edge_count; e++) {
        if (e + LOOK_AHEAD < part.edge_count)
            __builtin_prefetch(&part.targets[next[pair_first(by_target[e + LOOK_AHEAD])]], 1);
        const LocalEdge place = next[pair_first(by_target[e])]++;
        part.targets[place] = pair_second(by_target[e]);
        if (weighted)
            part.weights[place] = spare_weights[e];
    }
}

void build_edges(Workshop *workshop)
{
    Part *part = &workshop->part;
    const size_t vertices = part->vertex_count;
    memset(part->offsets, 0, (vertices + 2) * sizeof *part->offsets);
    memset(workshop->column_ends, 0, (vertices + 1) * sizeof *workshop->column_ends);
    read_edges(workshop, workshop->scratch[0]);
    for (size_t v = 0; v < vertices; v++) {
        part->offsets[v + 2] += part->offsets[v + 1];
        workshop->column_ends[v + 1] += workshop->column_ends[v];
    }
    part->targets =
        workshop->scratch[0]; /* The pairs there are spent before a target is written. */
    if (part->weights)
        sort_edges(workshop, workshop->scratch[0], true);
    else
        sort_edges(workshop, workshop->scratch[0], false);
}

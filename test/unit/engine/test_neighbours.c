#include "common/hash.h"
#include "common/parallel.h"
#include "engine/core/neighbours.h"
#include "test/unit/unit.h"

enum { VERTICES = 40000, LONGEST_ROW = 20 };

static Arena arena;

/* Rows with self-loops, and empty ones. Each weight names its edge. */
static Part random_part(bool directed)
{
    Random dice = {1};
    Part part = {.vertex_count = VERTICES,
                 .offsets = ARENA_NEW(&arena, LocalEdge, VERTICES + 1),
                 .targets = ARENA_NEW(&arena, LocalVertex, (size_t)VERTICES * LONGEST_ROW),
                 .weights = ARENA_NEW(&arena, double, (size_t)VERTICES * LONGEST_ROW)};
    for (LocalVertex v = 0; v < VERTICES; v++) {
        uint64_t target = directed ? random_below(&dice, VERTICES) : v + random_below(&dice, 3);
        for (uint64_t left = random_below(&dice, LONGEST_ROW); left && target < VERTICES; left--) {
            part.weights[part.edge_count] = part.edge_count;
            part.targets[part.edge_count++] = (LocalVertex)target;
            target += 1 + random_below(&dice, 500);
        }
        part.offsets[v + 1] = part.edge_count;
    }
    return part;
}

static bool is_edge(const Part *part, LocalEdge e, LocalVertex source, LocalVertex target)
{
    return e >= part->offsets[source] && e < part->offsets[source + 1] &&
           part->targets[e] == target;
}

/* Arcs that are all real and all different, and are as many as they should be, are all there. */
static bool rows_are_right(const Part *part, const GeEdges *rows, RowDirection kind)
{
    bool right = true;
    size_t loops = 0;
    for (LocalVertex v = 0; v < VERTICES; v++) {
        for (GeEdge arc = rows->offsets[v]; arc < rows->offsets[v + 1]; arc++) {
            const LocalVertex u = rows->vertices[arc];
            const LocalEdge e = (LocalEdge)ge_weight(rows, arc);
            right &= (kind & ROWS_OUT && is_edge(part, e, v, u)) ||
                     (kind & ROWS_IN && is_edge(part, e, u, v));
            right &= arc == rows->offsets[v] || rows->vertices[arc - 1] < u;
            loops += u == v;
        }
    }
    const size_t edges = part->edge_count;
    return right && rows->offsets[VERTICES] == (kind == ROWS_BOTH ? 2 * edges - loops : edges);
}

START_TEST(rows_are_right_in_any_number_of_blocks)
{
    for (RowDirection kind = ROWS_OUT; kind <= ROWS_BOTH; kind++) {
        const Part part = random_part(kind != ROWS_BOTH);
        for (uint32_t threads = 1; threads <= 3; threads += 2) {
            GeEdges rows;
            parallel_set_threads(threads);
            ck_assert(neighbours_build(&rows, &part, kind, threads == 1, threads, &arena));
            ck_assert(rows_are_right(&part, &rows, kind));
        }
        arena_free(&arena);
    }
}
END_TEST

SUITE(neighbours, rows_are_right_in_any_number_of_blocks)

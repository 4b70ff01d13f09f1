#include "common/hash.h"
#include "common/parallel.h"
#include "engine/core/tiles.h"
#include "test/unit/unit.h"

enum { VERTICES = 2 * TILE_SIDE + 777, MOST_EDGES = 1 << 20 };

static Arena arena;

/* Rows that are empty, short, or longer than a stripe, with self-loops; vertex 5 has many parents.
 */
static Part random_part(bool directed, LocalVertex masters)
{
    Random dice = {masters};
    Part part = {.vertex_count = VERTICES,
                 .master_count = masters,
                 .offsets = ARENA_NEW(&arena, LocalEdge, VERTICES + 1),
                 .targets = ARENA_NEW(&arena, LocalVertex, MOST_EDGES)};
    for (LocalVertex v = 0; v < VERTICES; v++) {
        const uint64_t gap = v % 9000 == 1 ? 1 : v % 50 == 0 ? 500 : 8000;
        uint64_t target = (directed ? 5 : v) + random_below(&dice, 2) * random_below(&dice, gap);
        for (; v % 7 && target < VERTICES; target += 1 + random_below(&dice, gap))
            part.targets[part.edge_count++] = (LocalVertex)target;
        part.offsets[v + 1] = part.edge_count;
    }
    return part;
}

/* The values are integers, so that every order of summing gives the same. Returns the arcs. */
static uint64_t sum_plainly(const Part *part, bool directed, const double *x, double *sums)
{
    uint64_t arcs = part->edge_count;
    for (LocalVertex u = 0; u < VERTICES; u++) {
        for (LocalEdge e = part->offsets[u]; e < part->offsets[u + 1]; e++) {
            const LocalVertex v = part->targets[e];
            sums[v] += x[u];
            if (!directed && u != v) {
                sums[u] += x[v];
                arcs++;
            }
        }
    }
    return arcs;
}

static void check_tiles(bool directed, LocalVertex masters)
{
    const Part part = random_part(directed, masters);
    double *doubles = ARENA_NEW(&arena, double, VERTICES);
    float *floats = ARENA_NEW(&arena, float, VERTICES);
    double *expected = ARENA_NEW(&arena, double, VERTICES);
    double *sums = ARENA_NEW(&arena, double, VERTICES);
    for (LocalVertex v = 0; v < VERTICES; v++)
        doubles[v] = floats[v] = (float)(hash_mix(v) % 1000003);
    const uint64_t arcs = sum_plainly(&part, directed, doubles, expected);

    Tiles tiles;
    ck_assert(tiles_build(&tiles, &part, directed, &arena));
    for (int narrow = 0; narrow < 2; narrow++) {
        LocalVertex next_row = 0;
        uint64_t counted = 0;
        for (uint32_t i = 0; i < tiles.block_count; i++) {
            const TileBlock *block = &tiles.blocks[i];
            ck_assert_uint_eq(block->first_row, next_row);
            ck_assert(i < tiles.master_blocks ? block->end_row <= masters : next_row >= masters);
            tiles_multiply(block, narrow ? (void *)floats : doubles, narrow, sums);
            next_row = block->end_row;
            counted += block->arc_count;
        }
        ck_assert_uint_eq(next_row, VERTICES);
        ck_assert_uint_eq(counted, arcs);
        uint32_t wrong = 0;
        for (LocalVertex v = 0; v < VERTICES; v++)
            wrong += sums[v] != expected[v];
        ck_assert_uint_eq(wrong, 0);
    }
    arena_free(&arena);
}

START_TEST(tiles_sum_as_the_edges_do)
{
    const LocalVertex masters[] = {0, TILE_SIDE + 3, VERTICES};
    for (uint32_t i = 0; i < COUNT_OF(masters); i++) {
        parallel_set_threads(i + 1);
        check_tiles(true, masters[i]);
        check_tiles(false, masters[i]);
    }
}
END_TEST

START_TEST(an_empty_part_has_no_blocks)
{
    Tiles tiles;
    ck_assert(tiles_build(&tiles, &(Part){.offsets = &(LocalEdge){0}}, false, &arena));
    ck_assert_uint_eq(tiles.block_count, 0);
    arena_free(&arena);
}
END_TEST

SUITE(tiles, tiles_sum_as_the_edges_do, an_empty_part_has_no_blocks)

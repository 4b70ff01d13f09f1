/*
 * A subgraph's in-edges, laid out for summing over them (after Zhang, Kiriansky, Mendis,
 * Amarasinghe and Zaharia, "Making caches work for graph analytics", 2017).
 *
 * In a dense graph, plain rows read each parent's value from a different cache line, and most of
 * those are far from the core. So the adjacency matrix is cut into tiles: blocks of rows, by
 * stripes of columns whose values stay near. A run is the part of a row in one tile. A tile lists
 * its runs by length, each as its row and then its columns, in 16 bits apiece.
 */
#pragma once

#include "formats/bundle/manifest.h"
#include "gengine.h"

/* A longer run is cut into pieces. */
enum { TILE_SIDE = 1 << 14, LONGEST_RUN = 15 };

/* It precedes a tile's runs, and need not be aligned. */
typedef struct {
    LocalVertex first_column;
    uint32_t run_counts[LONGEST_RUN]; /* Of length 1, 2 and so on. */
} TileHeader;

typedef struct {
    LocalVertex first_row;
    LocalVertex end_row;
    uint32_t tile_count;
    uint64_t arc_count;
    const uint16_t *tiles; /* End to end. A few more words may be read after the last. */
} TileBlock;

typedef struct {
    TileBlock *blocks;
    uint32_t block_count;
    uint32_t master_blocks; /* Those after them have the mirrors' rows. */
} Tiles;

/* Whether the runs would be long enough to pay. It is the same for all of a bundle's parts. */
bool tiles_suit(const Manifest *manifest);

/* From a part's stored edges, on any idle threads. False if memory is short. */
bool tiles_build(Tiles *tiles, const Part *part, bool directed, Arena *arena) MUST_CHECK;

/* Sets the sum of x over each of the block's rows. `x` is doubles, or floats if `narrow`. */
void tiles_multiply(const TileBlock *block, const void *x, bool narrow, double *sums);

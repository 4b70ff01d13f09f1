/* Decodes the successor lists of a BV graph, one vertex after another. */
#pragma once

#include "formats/input/reader.h"
#include "formats/input/webgraph/codes.h"

/* The kinds of number that may each have a code of their own. */
typedef enum {
    BV_OUTDEGREES,
    BV_REFERENCES,
    BV_BLOCK_COUNT,
    BV_BLOCKS,
    BV_RESIDUALS,
    BV_NUMBER_KINDS
} BvNumber;

enum { BV_LARGEST_WINDOW = 1 << 12 };

typedef struct {
    uint64_t vertices;
    uint64_t arcs;
    uint64_t window;            /* How many vertices back a list may be copied from. */
    uint64_t shortest_interval; /* 0 if there are no intervals. */
    IntegerCode codes[BV_NUMBER_KINDS];

    BitReader bits;
    uint64_t decoded_vertices;
    uint64_t decoded_arcs;
    Buffer parts[2];                     /* uint64_t: what a list copies, and its intervals. */
    Buffer lists[BV_LARGEST_WINDOW + 1]; /* uint64_t: the last few, by vertex modulo window + 1. */
} BvGraph;

/* Gives the next vertex's successors, ascending. They last until the next call. */
bool bv_next_list(BvGraph *graph, const InputFile *file, const Buffer **list,
                  Error *error) MUST_CHECK;
void bv_free(BvGraph *graph);

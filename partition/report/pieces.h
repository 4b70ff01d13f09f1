/* The weakly connected components inside one part, which are the meta-graph's vertices. */
#pragma once

#include "formats/bundle/part.h"

typedef struct {
    LocalVertex vertices;
    LocalEdge edges; /* Cut edges included, in the piece of the end that the part owns. */
    uint32_t depth;  /* Every vertex is within this many hops of one of them. */
    PartId part;
} Piece;

typedef struct {
    uint32_t piece;
    LocalVertex mirror;
} CutEdge;

typedef struct {
    Piece *pieces;
    uint32_t count;
    uint32_t *piece_of; /* Per replica that is in a piece. */
    CutEdge *cut_edges;
    LocalEdge cut_count;
} PartPieces;

/*
 * Finds the pieces that all the replicas form. Unless `owned` is NULL, also finds those that the
 * masters form alone, and lists the edges that lead from them to mirrors. Needs PART_EDGES.
 */
bool pieces_find(const Part *part, PartPieces *shared, PartPieces *owned, Arena *arena,
                 Error *error) MUST_CHECK;

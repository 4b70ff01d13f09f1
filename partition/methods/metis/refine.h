/* The way up: one level's k-way partition, and the three ways in which it is improved. */
#pragma once

#include "common/hash.h"
#include "partition/methods/metis/heap.h"
#include "partition/methods/metis/ratings.h"

/* What is known of a vertex. */
enum {
    MARK_BOUNDARY = 1 << 0, /* It may have a neighbour in another part. Else it surely has none. */
    MARK_STALE = 1 << 1,    /* A neighbour has moved since it was last weighed up. */
    MARK_CACHED = 1 << 2,   /* Its row is filled in, and kept up to date. */
    MARK_LOCKED = 1 << 3,   /* It has moved in this round of searches. */
};

/* What is carried from level to level. */
typedef struct {
    PartId parts;
    PartTag *owners;
    PartTag *marks; /* Only MARK_BOUNDARY carries over. Tags, so that they project as owners do. */
    Load *loads;    /* Per part. */
    Gain cut;
} Partition;

typedef struct {
    VertexId vertex;
    PartTag part;
} UndoEntry;

/*
 * A vertex with at least as many arcs as there are parts keeps a row of its weight to each part.
 * The others add theirs up when asked. So asking costs the lesser of the two, and the rows take no
 * more room than the arcs.
 */
typedef struct {
    const Level *level;
    PartId parts;
    Load capacity;
    int64_t lightest; /* No move for gain takes a part's load_size below this. */
    PartTag *owners;
    PartTag *marks;
    Load *loads;
    Gain cut;
    uint32_t *row_numbers;
    uint32_t *rows;
    RatingMap *maps;
    uint32_t threads;
    Random random;
    Heap heap;
    VertexId *list;     /* Scratch, per vertex. */
    UndoEntry *journal; /* Scratch, per vertex. */
    PartTag *saved_owners;
    uint64_t *part_keys; /* Scratch, LOAD_KINDS + 1 per part. */
    uint64_t work;       /* Arcs visited by moves. */
} Refiner;

/* `part` is NO_PART if there is no move. */
typedef struct {
    PartTag part;
    Gain gain;
    Gain inside; /* The vertex's weight to its own part. */
} Move;

bool metis_refine(const Level *level, Load capacity, uint64_t seed,
                  Partition *partition) MUST_CHECK;

/* Sums a vertex's weight to each part, and returns the number of parts seen. */
uint32_t refiner_rate(const Refiner *refiner, RatingMap map, VertexId v);

/* The best move to an adjacent part that stays within `capacity`. Threads may call this at once. */
Move refiner_best_move(const Refiner *refiner, RatingMap map, VertexId v, Load capacity);

void refiner_move(Refiner *refiner, VertexId v, PartTag part);

/* Lists the vertices that have a mark, in order. */
VertexId refiner_list(const Refiner *refiner, PartTag mark);

/* Each keeps `cut` up to date. */
void refine_balance(Refiner *refiner);
void refine_greedily(Refiner *refiner, Load capacity);
void refine_by_search(Refiner *refiner);

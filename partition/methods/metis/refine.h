/* The way up: one level's k-way partition, and the ways in which it is improved. */
#pragma once

#include "common/hash.h"
#include "partition/methods/metis/heap.h"
#include "partition/methods/metis/ratings.h"
#include "partition/methods/metis/tactics.h"

#include <string.h>

/* What is known of a vertex. */
typedef uint8_t Marks;
enum {
    MARK_BOUNDARY = 1 << 0, /* It may have a neighbour in another part. Else it surely has none. */
    MARK_STALE = 1 << 1,    /* A neighbour has moved since it last looked for a move. */
    MARK_CACHED = 1 << 2,   /* Its row of the gain cache is filled in, and kept up to date. */
    MARK_LOCKED = 1 << 3,   /* It has just moved, and must wait. */
    MARK_JOURNALED = 1 << 4,
    MARK_SPARSE = 1 << 5, /* It has few arcs for its load, so it is cheap to evict from anywhere. */
    MARK_LOOSE = 1 << 6,  /* When it last looked, its best move lost little. */
};

/* What is carried from level to level. */
typedef struct {
    const PartTargets *targets;
    PartTag *owners;
    Marks *marks; /* Only MARK_BOUNDARY carries over. */
    Load *rooms;  /* Per part and kind. */
    Gain cut;
} Partition;

/* Derives a partition from its owners, with room for finer levels. Close it in any case. */
bool partition_open(Partition *partition, const Level *level, const PartTargets *targets,
                    PartTag *owners, VertexId most_vertices) MUST_CHECK;
void partition_close(Partition *partition);

/* A vertex and a part for it, below a rank by which such moves can be sorted. */
typedef uint64_t PackedMove;
enum { MOVE_RANK_SHIFT = 48 };

static inline PackedMove move_pack(VertexId v, PartTag part, uint16_t rank)
{
    return (PackedMove)rank << MOVE_RANK_SHIFT | (PackedMove)part << 32 | v;
}

/* A higher gain has a lower rank. These are the leading bits of the float, made to sort. */
static inline uint16_t move_rank(float gain)
{
    uint32_t bits;
    memcpy(&bits, &gain, sizeof bits);
    return (uint16_t)((bits >> 31 ? bits : ~bits & INT32_MAX) >> 16);
}

static inline VertexId move_vertex(PackedMove move)
{
    return (VertexId)move;
}

static inline PartTag move_part(PackedMove move)
{
    return (PartTag)(move >> 32);
}

/* What a vertex is about to do. `to` equals `from` unless it is in a batch of moves. */
typedef struct {
    PartTag from;
    PartTag to;
    float priority;
} Intent;

/*
 * The gain cache: a vertex with at least as many arcs as there are parts keeps a row of its weight
 * to each part. The others add theirs up when asked. So asking costs the lesser of the two, and the
 * rows take no more room than the arcs.
 */
typedef struct {
    const Level *level;
    PartId parts;
    uint32_t kinds;
    PartTag *owners;
    Marks *marks;
    Load *rooms;
    Load *most_room; /* Per part: no move for gain leaves it with more, all kinds together. */
    Gain cut;
    JetSchedule jet; /* While that refiner runs. */
    uint32_t *row_numbers;
    uint32_t *rows;
    Intent *intents;
    RatingMap *maps; /* Per thread. */
    uint32_t threads;
    Random random;
    Heap heap;
    PackedMove *moves;       /* Scratch, per vertex, */
    PackedMove *spare_moves; /* and as much again. */
    PackedMove *journal;     /* The moves that would undo those made since the best state. */
    VertexId journal_size;
    uint64_t *part_keys; /* Scratch, two per part. */
    uint64_t *order;     /* NULL unless moves must keep pieces connected; see connect.h. */
    uint64_t last_in_order;
    uint64_t work; /* Arcs visited by single moves. */
} Refiner;

/* `part` is NO_PART if there is no move. */
typedef struct {
    PartTag part;
    Gain gain;
    Gain inside; /* The vertex's weight to its own part. */
} Move;

static inline Load *refiner_room(const Refiner *refiner, PartId part)
{
    return refiner->rooms + (size_t)part * refiner->kinds;
}

/* Whether a part can spare a vertex and not be left under half full. */
static inline bool refiner_can_spare(const Refiner *refiner, PartId part, VertexId v)
{
    return loads_sum(refiner_room(refiner, part), refiner->kinds) + level_load(refiner->level, v) <=
           refiner->most_room[part];
}

/* Free the arena whether or not this succeeds. */
bool refiner_open(Refiner *refiner, const Level *level, const Partition *partition, uint64_t seed,
                  Arena *arena) MUST_CHECK;

CutQuality refiner_quality(const Refiner *refiner);

/* Sums a vertex's weight to each part, and returns the number of parts seen. */
uint32_t refiner_rate(const Refiner *refiner, RatingMap map, VertexId v);

/* The best move to an adjacent part, or to one that has room. Threads may call these at once. */
Move refiner_best_move(const Refiner *refiner, RatingMap map, VertexId v);
Move refiner_best_fitting_move(const Refiner *refiner, RatingMap map, VertexId v);

/* Moves one vertex. The caller updates `cut`. */
void refiner_move(Refiner *refiner, VertexId v, PartTag part);

/* The same, but it updates `cut`, and `part` may be the vertex's own. */
void refiner_move_and_count(Refiner *refiner, VertexId v, PartTag part);

/* Replaces some vertices, given as moves, with the moves that it chooses for them, and counts
 * those. */
typedef size_t MoveChooser(const Refiner *refiner, RatingMap map, PackedMove *moves, size_t count);

/* Lists in `moves`, in order, what `choose` makes of the vertices with any of `marks`.
 * With no marks it gets every vertex, and without `choose` they are listed as they are. */
size_t refiner_collect(const Refiner *refiner, Marks marks, MoveChooser *choose);

/*
 * A batch of moves is made in two steps. Each is first booked, which moves the vertex's load and
 * journals it. Applying the booked moves does all the rest, on every thread.
 */
void refiner_book(Refiner *refiner, VertexId v, PartTag part);
void refiner_apply(Refiner *refiner, const PackedMove *moves, size_t count);

/* These two empty the journal, by keeping the batches in it or by undoing them. */
void refiner_keep(Refiner *refiner);
void refiner_undo(Refiner *refiner);

/* Each keeps `cut` up to date. */
void refine_balance(Refiner *refiner);
void refine_by_jet(Refiner *refiner, JetSchedule schedule);
void refine_by_search(Refiner *refiner, SearchSchedule schedule);

/* Gives each empty part a vertex, while any part has two. False if memory is short. */
bool refine_fill_empty_parts(Refiner *refiner) MUST_CHECK;

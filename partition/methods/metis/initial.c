/*
 * Recursive bisection, one depth at a time: all attempts on all pieces of a depth run in parallel,
 * each with a seed of its own, and each piece keeps its best. A bisection may use somewhat more
 * than an even share of the slack that its piece has left: few use it all, and the early cuts are
 * the long ones.
 */
#include "partition/methods/metis/initial.h"

#include "common/bits.h"
#include "common/hash.h"

#include <math.h>

#define LOOSEST 1.3 /* A piece that came out light must still be split about evenly. */

/* A subgraph that is to become parts `first` to `first + parts - 1`. */
typedef struct {
    Level level;
    VertexId *origins; /* Each vertex's number in the whole graph. */
    PartId first;
    PartId parts;
} Piece;

typedef struct {
    PartTag *sides; /* NULL if memory ran out. */
    Quality quality;
} Attempt;

typedef struct {
    Load capacity;
    uint32_t attempts;
    uint64_t seed;
    PartTag *owners;
} Recursion;

static PartId side_parts(const Piece *piece, PartTag side)
{
    return (piece->parts + side) / 2;
}

static Load side_capacity(const Piece *piece, PartTag side, Load part_capacity)
{
    Load capacity = {{0}};
    for (uint32_t kind = 0; kind < LOAD_KINDS; kind++) {
        const double total = (double)piece->level.total.of[kind];
        const double slack =
            fmax((double)part_capacity.of[kind] * piece->parts / fmax(total, 1), 1);
        const double factor = fmin(pow(slack, pow(bits_width(piece->parts - 1), -0.6)), LOOSEST);
        capacity.of[kind] = (int64_t)ceil(total * factor * side_parts(piece, side) / piece->parts);
    }
    return capacity;
}

static Attempt attempt_bisection(const Recursion *recursion, const Piece *piece, uint32_t number)
{
    const Load capacities[2] = {side_capacity(piece, 0, recursion->capacity),
                                side_capacity(piece, 1, recursion->capacity)};
    const uint64_t seed =
        hash_with(hash_with(recursion->seed, number), piece->first << 16 | piece->parts);
    Attempt attempt = {.sides = NEW(PartTag, piece->level.count)};
    if (attempt.sides &&
        !metis_bisect(&piece->level, capacities, seed, attempt.sides, &attempt.quality)) {
        memory_free(attempt.sides);
        attempt.sides = NULL;
    }
    return attempt;
}

/* Gives one side's vertices their first part, and makes a piece of them if they need splitting. */
static bool take_side(const Recursion *recursion, const Piece *piece, const Attempt *attempts,
                      PartTag side, Piece *half)
{
    const Attempt *best = attempts;
    for (uint32_t i = 0; i < recursion->attempts; i++) {
        if (!attempts[i].sides)
            return false;
        if (quality_better(attempts[i].quality, best->quality))
            best = &attempts[i];
    }
    half->first = piece->first + side * side_parts(piece, 0);
    half->parts = side_parts(piece, side);
    half->origins = NEW(VertexId, piece->level.count);
    if (!half->origins)
        return false;
    for (VertexId v = 0, count = 0; v < piece->level.count; v++) {
        if (best->sides[v] == side) {
            half->origins[count] = piece->origins ? piece->origins[v] : v;
            recursion->owners[half->origins[count++]] = (PartTag)half->first;
        }
    }
    return half->parts == 1 || level_extract(&half->level, &piece->level, best->sides, side);
}

static void free_pieces(Piece *pieces, size_t count)
{
    for (size_t i = 0; pieces && i < count; i++) {
        level_release(&pieces[i].level);
        memory_free(pieces[i].origins);
    }
    memory_free(pieces);
}

/* Returns twice as many pieces, or NULL. Those that are finished have fewer than two vertices. */
static Piece *split_pieces(const Recursion *recursion, const Piece *pieces, size_t count)
{
    const size_t each = recursion->attempts;
    Attempt *attempts = NEW(Attempt, count * each);
    Piece *halves = NEW(Piece, 2 * count);
    bool ok = attempts && halves;
    if (ok) {
#pragma omp parallel for schedule(dynamic) if (count * each > 1)
        for (size_t i = 0; i < count * each; i++) {
            if (pieces[i / each].level.count > 1)
                attempts[i] = attempt_bisection(recursion, &pieces[i / each], (uint32_t)(i % each));
        }
#pragma omp parallel for schedule(dynamic) reduction(&& : ok)
        for (size_t i = 0; i < 2 * count; i++) {
            if (pieces[i / 2].level.count > 1)
                ok = ok && take_side(recursion, &pieces[i / 2], &attempts[i / 2 * each], i % 2,
                                     &halves[i]);
        }
    }
    for (size_t i = 0; attempts && i < count * each; i++)
        memory_free(attempts[i].sides);
    memory_free(attempts);
    if (!ok)
        free_pieces(halves, 2 * count);
    return ok ? halves : NULL;
}

bool initial_partition(const Level *level, PartId parts, Load capacity, uint32_t attempts,
                       uint64_t seed, PartTag *owners)
{
    const Recursion recursion = {capacity, attempts, seed, owners};
    for (VertexId v = 0; v < level->count; v++)
        owners[v] = 0;
    Piece *pieces = split_pieces(&recursion, &(Piece){.level = *level, .parts = parts}, 1);
    size_t count = 2;
    for (; pieces && count < parts; count *= 2) {
        Piece *halves = split_pieces(&recursion, pieces, count);
        free_pieces(pieces, count);
        pieces = halves;
    }
    const bool ok = pieces;
    free_pieces(pieces, count);
    return ok;
}

/*
 * Refines one level: restores the balance, takes the moves that gain at once, and then searches for
 * runs of moves that gain only together. Also here is what those three share: a vertex's weight to
 * each part, and the move itself.
 */
#include "partition/methods/metis/refine.h"

#include <string.h>

enum {
    OVERFLOW_ROUNDS = 5,
    GREEDY_ROUNDS = 3,
    SEARCH_ROUNDS = 5,
    WORTHWHILE = 200, /* A round must save one cut edge in this many to earn another. */
};

static uint32_t *row_of(const Refiner *refiner, VertexId v)
{
    return refiner->rows + (size_t)refiner->row_numbers[v] * refiner->parts;
}

uint32_t refiner_rate(const Refiner *refiner, RatingMap map, VertexId v)
{
    const Level *level = refiner->level;
    const VertexId *neighbors = level->neighbors;
    const uint32_t *weights = level->weights;
    const PartTag *owners = refiner->owners;
    const EdgeId first = level->starts[v], end = level->starts[v + 1];
    const PartId parts = refiner->parts;
    uint32_t seen = 0;
    if (end - first < parts) {
        for (EdgeId arc = first; arc < end; arc++)
            seen = rating_map_add(map, seen, owners[neighbors[arc]], weights ? weights[arc] : 1);
        return seen;
    }
    uint32_t *row = row_of(refiner, v);
    if (!(refiner->marks[v] & MARK_CACHED)) {
        for (EdgeId arc = first; arc < end; arc++)
            row[owners[neighbors[arc]]] += weights ? weights[arc] : 1;
        refiner->marks[v] |= MARK_CACHED;
    }
    for (PartId part = 0; part < parts; part++) {
        map.sums[part] = row[part];
        map.seen[seen] = part;
        seen += row[part] != 0;
    }
    return seen;
}

Move refiner_best_move(const Refiner *refiner, RatingMap map, VertexId v, Load capacity)
{
    const uint32_t seen = refiner_rate(refiner, map, v);
    const PartTag own = refiner->owners[v];
    const Load load = refiner->level->loads[v];
    const Load room = load_minus(capacity, load);
    const Gain inside = map.sums[own];
    if (seen == (inside != 0))
        refiner->marks[v] &= (PartTag)~MARK_BOUNDARY;
    map.sums[own] = 0;
    const uint32_t scramble = (uint32_t)hash_mix(refiner->random.state + v);
    Rating best = 0;
    for (uint32_t i = 0; i < seen; i++) {
        const PartId part = map.seen[i];
        const Rating rating = rating_of(map.sums[part], part, scramble);
        const bool fits =
            (refiner->loads[part].of[0] <= room.of[0]) & (refiner->loads[part].of[1] <= room.of[1]);
        map.sums[part] = 0;
        best = MAX(best, rating & -(Rating)fits);
    }
    if (rating_weight(best) == 0 ||
        load_size(refiner->loads[own]) - load_size(load) < refiner->lightest)
        return (Move){.part = NO_PART};
    return (Move){(PartTag)rating_label(best, scramble), rating_weight(best) - inside, inside};
}

void refiner_move(Refiner *refiner, VertexId v, PartTag part)
{
    const Level *level = refiner->level;
    const PartTag from = refiner->owners[v];
    refiner->owners[v] = part;
    refiner->loads[from] = load_minus(refiner->loads[from], level->loads[v]);
    refiner->loads[part] = load_plus(refiner->loads[part], level->loads[v]);
    refiner->marks[v] |= MARK_BOUNDARY | MARK_STALE;
    refiner->work += level_degree(level, v) + 1;
    for (EdgeId arc = level->starts[v], end = level->starts[v + 1]; arc < end; arc++) {
        const VertexId u = level->neighbors[arc];
        refiner->marks[u] |= refiner->owners[u] == part ? 0 : MARK_BOUNDARY | MARK_STALE;
        if (refiner->marks[u] & MARK_CACHED) {
            row_of(refiner, u)[from] -= level_weight(level, arc);
            row_of(refiner, u)[part] += level_weight(level, arc);
        }
    }
}

VertexId refiner_list(const Refiner *refiner, PartTag mark)
{
    VertexId count = 0;
    for (VertexId v = 0, end = refiner->level->count; v < end; v++) {
        refiner->list[count] = v;
        count += (refiner->marks[v] & mark) != 0;
    }
    return count;
}

static bool allocate(Refiner *refiner, Arena *arena)
{
    const Level *level = refiner->level;
    refiner->row_numbers = ARENA_NEW(arena, uint32_t, level->count);
    refiner->heap.entries = ARENA_NEW(arena, HeapEntry, (size_t)level->count + 1);
    refiner->heap.positions = ARENA_NEW(arena, uint32_t, level->count);
    refiner->list = ARENA_NEW(arena, VertexId, level->count);
    refiner->journal = ARENA_NEW(arena, UndoEntry, level->count);
    refiner->saved_owners = ARENA_NEW(arena, PartTag, level->count);
    refiner->maps = rating_maps_create(arena, refiner->threads, refiner->parts);
    refiner->part_keys = ARENA_NEW(arena, uint64_t, (size_t)(LOAD_KINDS + 1) * refiner->parts);
    if (arena->failed)
        return false;
    uint32_t rows = 0;
    for (VertexId v = 0; v < level->count; v++) {
        refiner->row_numbers[v] = rows;
        rows += level_degree(level, v) >= refiner->parts;
        refiner->marks[v] = refiner->marks[v] & MARK_BOUNDARY ? MARK_BOUNDARY | MARK_STALE : 0;
    }
    refiner->rows = ARENA_NEW(arena, uint32_t, (size_t)rows * refiner->parts);
    return refiner->rows;
}

static int64_t total_excess(const Refiner *refiner)
{
    int64_t excess = 0;
    for (PartId part = 0; part < refiner->parts; part++)
        excess += load_excess(refiner->loads[part], refiner->capacity);
    return excess;
}

/*
 * In a skewed graph the parts that vertices want to join are full, and moves that respect capacity
 * soon run out. So let parts overflow, and then evict whichever vertices cost least (Maas,
 * Gottesbueren and Seemaier, ALENEX 2024). A round that turns out badly is undone.
 */
static void overflow_and_evict(Refiner *refiner)
{
    const VertexId count = refiner->level->count;
    const CutQuality before = {total_excess(refiner), refiner->cut};
    memcpy(refiner->saved_owners, refiner->owners, count * sizeof(PartTag));
    refine_greedily(refiner, refiner->level->total);
    refine_balance(refiner);
    if (!quality_better(before, (CutQuality){total_excess(refiner), refiner->cut}))
        return;
    for (VertexId v = 0; v < count; v++) {
        if (refiner->owners[v] != refiner->saved_owners[v])
            refiner_move(refiner, v, refiner->saved_owners[v]);
    }
    refiner->cut = before.cut;
}

/* Repeats a step while it pays. */
static void repeat(Refiner *refiner, void (*step)(Refiner *), uint32_t most)
{
    for (uint32_t round = 0; round < most; round++) {
        const Gain before = refiner->cut;
        step(refiner);
        if (before - refiner->cut <= before / WORTHWHILE)
            break;
    }
}

static void move_within_capacity(Refiner *refiner)
{
    refine_greedily(refiner, refiner->capacity);
}

static void improve(Refiner *refiner)
{
    refine_balance(refiner);
    repeat(refiner, overflow_and_evict, OVERFLOW_ROUNDS);
    repeat(refiner, move_within_capacity, GREEDY_ROUNDS);
    repeat(refiner, refine_by_search, SEARCH_ROUNDS);
}

bool metis_refine(const Level *level, Load capacity, uint64_t seed, Partition *partition)
{
    Arena arena = {0};
    Refiner refiner = {
        .level = level,
        .parts = partition->parts,
        .capacity = capacity,
        .lightest = load_size(level->total) / partition->parts / 2,
        .owners = partition->owners,
        .marks = partition->marks,
        .loads = partition->loads,
        .cut = partition->cut,
        .threads = level_threads(level),
        .random = {seed},
    };
    const bool ok = allocate(&refiner, &arena);
    if (ok)
        improve(&refiner);
    partition->cut = refiner.cut;
    arena_free(&arena);
    return ok;
}

/* What the refiners share: a vertex's weight to each part, and moves made singly or in batches. */
#include "partition/methods/metis/refine.h"

#include <string.h>

enum { MOST_BLOCKS = 1024, SPARSE_FACTOR = 4, ARCS_AT_ONCE = 64 };

constexpr uint64_t EVERY_BYTE = UINT64_C(0x0101010101010101);

static uint32_t *row_of(const Refiner *refiner, VertexId v)
{
    return refiner->rows + (size_t)refiner->row_numbers[v] * refiner->parts;
}

ALWAYS_INLINE uint32_t rate(const Refiner *refiner, RatingMap map, VertexId v)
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

uint32_t refiner_rate(const Refiner *refiner, RatingMap map, VertexId v)
{
    return rate(refiner, map, v);
}

ALWAYS_INLINE Move best_move(const Refiner *refiner, RatingMap map, VertexId v, bool must_fit)
{
    const uint32_t seen = rate(refiner, map, v);
    const PartTag own = refiner->owners[v];
    const Load *loads = level_loads(refiner->level, v);
    const Gain inside = map.sums[own];
    map.sums[own] = 0;
    if (seen == (inside != 0)) {
        refiner->marks[v] &= (Marks)~MARK_BOUNDARY;
        return (Move){.part = NO_PART};
    }
    const uint32_t scramble = (uint32_t)((refiner->random.state + v) * GOLDEN_GAMMA >> 32);
    Rating best = 0;
    for (uint32_t i = 0; i < seen; i++) {
        const PartId part = map.seen[i];
        const Rating rating = rating_of(map.sums[part], part, scramble);
        const bool fits =
            !must_fit || room_holds(refiner_room(refiner, part), loads, refiner->kinds);
        map.sums[part] = 0;
        best = MAX(best, rating & -(Rating)fits);
    }
    if (rating_weight(best) == 0 || (must_fit && !refiner_can_spare(refiner, own, v)))
        return (Move){.part = NO_PART};
    return (Move){(PartTag)rating_label(best, scramble), rating_weight(best) - inside, inside};
}

Move refiner_best_move(const Refiner *refiner, RatingMap map, VertexId v)
{
    return best_move(refiner, map, v, false);
}

Move refiner_best_fitting_move(const Refiner *refiner, RatingMap map, VertexId v)
{
    return best_move(refiner, map, v, true);
}

static void move_loads(const Refiner *refiner, VertexId v, PartTag from, PartTag to)
{
    loads_add(refiner_room(refiner, from), level_loads(refiner->level, v), refiner->kinds);
    loads_subtract(refiner_room(refiner, to), level_loads(refiner->level, v), refiner->kinds);
}

void refiner_move(Refiner *refiner, VertexId v, PartTag part)
{
    const Level *level = refiner->level;
    const VertexId *neighbors = level->neighbors;
    PartTag *owners = refiner->owners;
    Marks *marks = refiner->marks;
    const PartTag from = owners[v];
    move_loads(refiner, v, from, part);
    owners[v] = refiner->intents[v].from = refiner->intents[v].to = part;
    marks[v] |= MARK_BOUNDARY | MARK_STALE;
    refiner->work += level_degree(level, v) + 1;
    for (EdgeId arc = level->starts[v], end = level->starts[v + 1]; arc < end; arc++) {
        const VertexId u = neighbors[arc];
        marks[u] |= owners[u] == part ? 0 : MARK_BOUNDARY | MARK_STALE;
        if (marks[u] & MARK_CACHED) {
            row_of(refiner, u)[from] -= level_weight(level, arc);
            row_of(refiner, u)[part] += level_weight(level, arc);
        }
    }
}

void refiner_move_and_count(Refiner *refiner, VertexId v, PartTag part)
{
    const Level *level = refiner->level;
    const PartTag from = refiner->owners[v];
    if (part == from)
        return;
    for (EdgeId arc = level->starts[v]; arc < level->starts[v + 1]; arc++) {
        const PartTag other = refiner->owners[level->neighbors[arc]];
        refiner->cut += (Gain)level_weight(level, arc) * ((other == from) - (other == part));
    }
    refiner_move(refiner, v, part);
}

/* Each block of vertices lists its moves where its own numbers begin. */
typedef struct {
    const Refiner *refiner;
    Marks marks;
    MoveChooser *choose;
    size_t block_size;
    VertexId counts[MOST_BLOCKS];
} MoveCollection;

static void collect_block(void *argument, size_t first, size_t end)
{
    MoveCollection *collection = argument;
    const Refiner *refiner = collection->refiner;
    const Marks *marks = refiner->marks;
    const Marks wanted = collection->marks;
    PackedMove *moves = refiner->moves + first;
    size_t count = 0;
    for (size_t v = first; v < end; v += sizeof(uint64_t)) {
        uint64_t eight = UINT64_MAX;
        if (end - v >= sizeof eight)
            memcpy(&eight, marks + v, sizeof eight);
        if (wanted && !(eight & wanted * EVERY_BYTE))
            continue;
        for (size_t u = v; u < MIN(v + sizeof eight, end); u++) {
            moves[count] = u;
            count += !wanted || (marks[u] & wanted);
        }
    }
    if (collection->choose)
        count = collection->choose(refiner, refiner->maps[parallel_thread()], moves, count);
    collection->counts[first / collection->block_size] = (VertexId)count;
}

size_t refiner_collect(const Refiner *refiner, Marks marks, MoveChooser *choose)
{
    const Level *level = refiner->level;
    Loop loop = level_loop(level->count, level_size(level) / 4);
    loop.grain = MAX(loop.grain, 1 + level->count / MOST_BLOCKS);
    loop.threads = refiner->threads;
    MoveCollection collection;
    collection.refiner = refiner;
    collection.marks = marks;
    collection.choose = choose;
    collection.block_size = loop.grain;
    parallel_run(loop, collect_block, &collection);
    size_t count = 0;
    for (size_t block = 0; block * loop.grain < level->count; block++) {
        memmove(refiner->moves + count, refiner->moves + block * loop.grain,
                collection.counts[block] * sizeof(PackedMove));
        count += collection.counts[block];
    }
    return count;
}

void refiner_book(Refiner *refiner, VertexId v, PartTag part)
{
    const PartTag from = refiner->owners[v];
    move_loads(refiner, v, from, part);
    refiner->intents[v].to = part;
    refiner->journal[refiner->journal_size] = move_pack(v, from, 0);
    refiner->journal_size += !(refiner->marks[v] & MARK_JOURNALED);
    refiner->marks[v] |= MARK_JOURNALED | MARK_BOUNDARY | MARK_STALE;
}

typedef struct {
    const Refiner *refiner;
    const PackedMove *moves;
    bool shared; /* Several threads may be at work. */
    _Atomic Gain twice_change;
} MoveBatch;

/* Threads that meet at a row may add in any order. */
ALWAYS_INLINE void update_rows(const Refiner *refiner, Intent move, const EdgeId *arcs,
                               size_t count, bool shared)
{
    const Level *level = refiner->level;
    for (size_t i = 0; i < count; i++) {
        uint32_t *row = row_of(refiner, level->neighbors[arcs[i]]);
        const uint32_t weight = level_weight(level, arcs[i]);
        if (shared) {
            __atomic_fetch_sub(&row[move.from], weight, __ATOMIC_RELAXED);
            __atomic_fetch_add(&row[move.to], weight, __ATOMIC_RELAXED);
        } else {
            row[move.from] -= weight;
            row[move.to] += weight;
        }
    }
}

/*
 * Updates the neighbours along at most ARCS_AT_ONCE arcs of a vertex that moves. Returns twice the
 * change in the cut, of which a neighbour that also moves counts the other half. Threads that meet
 * at a neighbour set the same marks.
 */
ALWAYS_INLINE Gain update_neighbors(const Refiner *refiner, Intent move, EdgeId first, EdgeId end,
                                    bool shared)
{
    const VertexId *neighbors = refiner->level->neighbors;
    const uint32_t *weights = refiner->level->weights;
    const Intent *intents = refiner->intents;
    Marks *marks = refiner->marks;
    EdgeId to_rows[ARCS_AT_ONCE];
    size_t rows = 0;
    Marks unchanged;
    Gain twice_change = 0;
    for (EdgeId arc = first; arc < end; arc++) {
        const VertexId u = neighbors[arc];
        const Intent other = intents[u];
        const Gain change = (other.to != move.to) - (other.from != move.from);
        twice_change += change * (weights ? weights[arc] : 1) * (1 + (other.from == other.to));
        const Marks known = __atomic_load_n(&marks[u], __ATOMIC_RELAXED);
        const Marks now = (Marks)(known | (other.to != move.to) * (MARK_BOUNDARY | MARK_STALE));
        /* A needless store would take the cache line from other threads. */
        Marks *const targets[] = {&marks[u], &unchanged};
        __atomic_store_n(targets[shared && now == known], now, __ATOMIC_RELAXED);
        to_rows[rows] = arc;
        rows += (known & MARK_CACHED) != 0;
    }
    for (size_t i = 0; shared && i < rows; i++)
        __builtin_prefetch(row_of(refiner, neighbors[to_rows[i]]) + move.to, 1);
    update_rows(refiner, move, to_rows, rows, shared);
    return twice_change;
}

static void update_range(void *argument, size_t first, size_t end)
{
    MoveBatch *batch = argument;
    const Refiner *refiner = batch->refiner;
    const EdgeId *starts = refiner->level->starts;
    Gain twice_change = 0;
    for (size_t i = first; i < end; i++) {
        const VertexId v = move_vertex(batch->moves[i]);
        for (EdgeId arc = starts[v]; arc < starts[v + 1]; arc += ARCS_AT_ONCE) {
            const EdgeId last = MIN(arc + ARCS_AT_ONCE, starts[v + 1]);
            twice_change += batch->shared
                                ? update_neighbors(refiner, refiner->intents[v], arc, last, true)
                                : update_neighbors(refiner, refiner->intents[v], arc, last, false);
        }
    }
    batch->twice_change += twice_change;
}

static void settle_range(void *argument, size_t first, size_t end)
{
    const MoveBatch *batch = argument;
    for (size_t i = first; i < end; i++) {
        const VertexId v = move_vertex(batch->moves[i]);
        Intent *intent = &batch->refiner->intents[v];
        batch->refiner->owners[v] = intent->from = intent->to;
    }
}

void refiner_apply(Refiner *refiner, const PackedMove *moves, size_t count)
{
    const Level *level = refiner->level;
    Loop loop = level_loop(count, count * (level_size(level) / level->count));
    loop.threads = refiner->threads;
    MoveBatch batch = {refiner, moves, loop.threads > 1 && loop.grain < count, 0};
    parallel_run(loop, update_range, &batch);
    parallel_run(level_loop(count, count), settle_range, &batch);
    refiner->cut += batch.twice_change / 2;
}

void refiner_keep(Refiner *refiner)
{
    for (VertexId i = 0; i < refiner->journal_size; i++)
        refiner->marks[move_vertex(refiner->journal[i])] &= (Marks)~MARK_JOURNALED;
    refiner->journal_size = 0;
}

void refiner_undo(Refiner *refiner)
{
    size_t count = 0;
    for (VertexId i = 0; i < refiner->journal_size; i++) {
        const PackedMove move = refiner->journal[i];
        if (refiner->owners[move_vertex(move)] != move_part(move)) {
            refiner_book(refiner, move_vertex(move), move_part(move));
            refiner->moves[count++] = move;
        }
    }
    refiner_apply(refiner, refiner->moves, count);
    refiner_keep(refiner);
}

CutQuality refiner_quality(const Refiner *refiner)
{
    Load excess = 0;
    for (PartId part = 0; part < refiner->parts; part++)
        excess += room_excess(refiner_room(refiner, part), refiner->kinds);
    return (CutQuality){excess, refiner->cut};
}

typedef struct {
    const Refiner *refiner;
    _Atomic uint32_t rows;
} RowNumbering;

static void open_range(void *argument, size_t first, size_t end)
{
    RowNumbering *numbering = argument;
    const Refiner *refiner = numbering->refiner;
    const Level *level = refiner->level;
    const double load_per_arc =
        SPARSE_FACTOR * (double)level_total_load(level) / (double)(level_arcs(level) + 1);
    uint32_t rows = 0;
    for (VertexId v = (VertexId)first; v < end; v++)
        rows += level_degree(level, v) >= refiner->parts;
    uint32_t row = atomic_fetch_add(&numbering->rows, rows);
    for (VertexId v = (VertexId)first; v < end; v++) {
        const EdgeId degree = level_degree(level, v);
        const bool sparse = (double)degree * load_per_arc < (double)level_load(level, v);
        refiner->row_numbers[v] = row;
        row += degree >= refiner->parts;
        refiner->intents[v] = (Intent){refiner->owners[v], refiner->owners[v], 0};
        refiner->marks[v] = (refiner->marks[v] & MARK_BOUNDARY ? MARK_BOUNDARY | MARK_STALE : 0) |
                            (sparse ? MARK_SPARSE : 0);
    }
}

bool refiner_open(Refiner *refiner, const Level *level, const Partition *partition, uint64_t seed,
                  Arena *arena)
{
    const PartTargets *targets = partition->targets;
    const size_t count = level->count;
    const uint32_t threads = level_threads(level);
    *refiner = (Refiner){
        .level = level,
        .parts = targets->parts,
        .kinds = level->kinds,
        .owners = partition->owners,
        .marks = partition->marks,
        .rooms = partition->rooms,
        .most_room = ARENA_NEW(arena, Load, targets->parts),
        .cut = partition->cut,
        .row_numbers = ARENA_NEW(arena, uint32_t, count),
        .intents = ARENA_NEW(arena, Intent, count),
        .maps = rating_maps_create(arena, threads, targets->parts),
        .threads = threads,
        .random = {seed},
        .heap = {ARENA_NEW(arena, HeapEntry, count + 1), ARENA_NEW(arena, uint32_t, count), 0},
        .moves = ARENA_NEW(arena, PackedMove, count),
        .spare_moves = ARENA_NEW(arena, PackedMove, count),
        .journal = ARENA_NEW(arena, PackedMove, count + 1),
        .part_keys = ARENA_NEW(arena, uint64_t, (level->kinds + 1) * (size_t)targets->parts),
    };
    if (arena->failed)
        return false;
    for (PartId part = 0; part < targets->parts; part++) {
        const Load *capacity = targets->capacities + (size_t)part * level->kinds;
        refiner->most_room[part] =
            loads_sum(capacity, level->kinds) -
            (Load)(targets->shares[part] * (double)level_total_load(level) / 2);
    }
    RowNumbering numbering = {refiner, 0};
    parallel_run(level_loop(count, count), open_range, &numbering);
    refiner->rows = ARENA_NEW(arena, uint32_t, (size_t)numbering.rows * targets->parts);
    return refiner->rows != NULL;
}

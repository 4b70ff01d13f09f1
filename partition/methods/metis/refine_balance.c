/*
 * Takes vertices out of overloaded parts, those first that lose the least cut for the excess that
 * they remove. Threads rate the vertices, one thread books the best in order, and threads apply
 * them. A move need only lower the total excess: with two kinds of load, a part that is full of
 * vertices may take a hub, and shed some leaves in the next round.
 *
 * A vertex may go to an adjacent part or to one of the emptiest. So when all vertices weigh the
 * same, no part stays over capacity.
 */
#include "common/sort.h"
#include "partition/methods/metis/refine.h"

enum { ROUNDS = 24, EMPTIEST_TRIED = 16, PART_BITS = 16 };

typedef struct {
    PartTag part; /* NO_PART if no move helps. */
    float relative_gain;
} Eviction;

static bool is_overloaded(const Refiner *refiner, PartId part)
{
    return room_excess(refiner_room(refiner, part), refiner->kinds) > 0;
}

/* The parts by descending room of one kind, as the round began. */
static uint64_t *parts_by_room(const Refiner *refiner, uint32_t kind)
{
    return refiner->part_keys + (size_t)kind * refiner->parts;
}

ALWAYS_INLINE void consider(const Refiner *refiner, const Load *loads, Load shed, PartTag part,
                            Gain gain, Eviction *best)
{
    const Load removed =
        shed - room_excess_added(refiner_room(refiner, part), loads, refiner->kinds);
    if (removed <= 0)
        return;
    const float relative_gain = gain >= 0 ? (float)gain + 1 : (float)gain / (float)removed;
    if (best->part == NO_PART || relative_gain > best->relative_gain)
        *best = (Eviction){part, relative_gain};
}

/* `emptiest` says, for each kind, where in parts_by_room the parts with room begin. */
static Eviction best_eviction(const Refiner *refiner, RatingMap map, VertexId v,
                              const PartId *emptiest)
{
    const PartTag own = refiner->owners[v];
    const Load *loads = level_loads(refiner->level, v);
    const Load *room = refiner_room(refiner, own);
    const Load shed = room_excess_removed(room, loads, refiner->kinds);
    Eviction best = {.part = NO_PART};
    if (shed == 0)
        return best;
    const uint32_t seen = refiner_rate(refiner, map, v);
    const Gain inside = map.sums[own];
    if (seen == (inside != 0))
        refiner->marks[v] &= (Marks)~MARK_BOUNDARY;
    for (uint32_t i = 0; i < seen; i++) {
        const PartTag part = (PartTag)map.seen[i];
        if (part != own)
            consider(refiner, loads, shed, part, map.sums[part] - inside, &best);
        map.sums[part] = 0;
    }
    uint32_t kind = 0;
    for (uint32_t other = 1; other < refiner->kinds; other++)
        kind = MIN(loads[other], -room[other]) > MIN(loads[kind], -room[kind]) ? other : kind;
    const PartId end = MIN(emptiest[kind] + EMPTIEST_TRIED, refiner->parts);
    for (PartId i = emptiest[kind]; i < end && best.part == NO_PART; i++) {
        const PartTag part = (PartTag)parts_by_room(refiner, kind)[i];
        if (part != own)
            consider(refiner, loads, shed, part, -inside, &best);
    }
    return best;
}

static size_t rate_evictions(const Refiner *refiner, RatingMap map, PackedMove *moves, size_t count)
{
    static const PartId from_the_start[MAX_LOAD_KINDS];
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        moves[kept] = moves[i];
        kept += is_overloaded(refiner, refiner->owners[move_vertex(moves[i])]);
    }
    size_t rated = 0;
    for (size_t i = 0; i < kept; i++) {
        const VertexId v = move_vertex(moves[i]);
        const Eviction eviction = best_eviction(refiner, map, v, from_the_start);
        moves[rated] = move_pack(v, eviction.part, move_rank(eviction.relative_gain));
        rated += eviction.part != NO_PART;
    }
    return rated;
}

static PartId count_overloaded(const Refiner *refiner)
{
    PartId count = 0;
    for (PartId part = 0; part < refiner->parts; part++)
        count += is_overloaded(refiner, part);
    return count;
}

static void sort_parts_by_room(const Refiner *refiner)
{
    for (uint32_t kind = 0; kind < refiner->kinds; kind++) {
        uint64_t *keys = parts_by_room(refiner, kind);
        for (PartId part = 0; part < refiner->parts; part++) {
            const uint16_t rank = move_rank((float)refiner_room(refiner, part)[kind]);
            keys[part] = (uint64_t)rank << PART_BITS | part;
        }
        sort_keys(keys, parts_by_room(refiner, refiner->kinds), refiner->parts, PART_BITS);
    }
}

static void skip_full_parts(const Refiner *refiner, PartId *emptiest)
{
    for (uint32_t kind = 0; kind < refiner->kinds; kind++) {
        const uint64_t *keys = parts_by_room(refiner, kind);
        while (emptiest[kind] < refiner->parts &&
               refiner_room(refiner, (PartTag)keys[emptiest[kind]])[kind] <= 0)
            emptiest[kind]++;
    }
}

static bool lowers_excess(const Refiner *refiner, VertexId v, PartTag part)
{
    const Load *loads = level_loads(refiner->level, v);
    return room_excess_added(refiner_room(refiner, part), loads, refiner->kinds) <
           room_excess_removed(refiner_room(refiner, refiner->owners[v]), loads, refiner->kinds);
}

/*
 * Books the sorted moves until no part is overloaded, and lists those in `spare_moves`. A vertex
 * whose part of choice has filled up is rated again, and waits in the heap for its new turn.
 */
static size_t book_evictions(Refiner *refiner, size_t count)
{
    Heap *heap = &refiner->heap;
    PartId emptiest[MAX_LOAD_KINDS] = {0};
    size_t booked = 0, next = 0;
    for (PartId overloaded = count_overloaded(refiner);
         overloaded > 0 && (next < count || heap->size > 0);) {
        const uint32_t turn =
            next < count ? (uint32_t)(refiner->moves[next] >> MOVE_RANK_SHIFT) : UINT32_MAX;
        const bool waited = heap->size > 0 && move_rank(heap->entries[1].key) <= turn;
        const PackedMove move =
            waited ? move_pack(heap_pop(heap).vertex, NO_PART, 0) : refiner->moves[next++];
        const VertexId v = move_vertex(move);
        const PartTag from = refiner->owners[v];
        PartTag to = move_part(move);
        if (!is_overloaded(refiner, from))
            continue;
        if (waited || !lowers_excess(refiner, v, to)) {
            skip_full_parts(refiner, emptiest);
            const Eviction eviction = best_eviction(refiner, refiner->maps[0], v, emptiest);
            to = eviction.part;
            if (to == NO_PART)
                continue;
            if (move_rank(eviction.relative_gain) > turn) {
                heap_put(heap, v, eviction.relative_gain);
                continue;
            }
        }
        overloaded -= is_overloaded(refiner, to);
        refiner_book(refiner, v, to);
        overloaded = overloaded + is_overloaded(refiner, to) - !is_overloaded(refiner, from);
        refiner->spare_moves[booked++] = move_pack(v, to, 0);
    }
    heap_clear(heap);
    return booked;
}

/* The first round looks at the likely vertices, later ones at the boundary, and the last at all. */
void refine_balance(Refiner *refiner)
{
    Marks candidates = MARK_LOOSE | MARK_STALE | MARK_SPARSE;
    for (uint32_t round = 0; round < ROUNDS && count_overloaded(refiner) > 0; round++) {
        sort_parts_by_room(refiner);
        const size_t count = refiner_collect(refiner, candidates, rate_evictions);
        sort_keys(refiner->moves, refiner->spare_moves, count, MOVE_RANK_SHIFT);
        const size_t booked = book_evictions(refiner, count);
        refiner_apply(refiner, refiner->spare_moves, booked);
        if (booked == 0 && !candidates)
            break;
        if (candidates & MARK_LOOSE)
            candidates = MARK_BOUNDARY | MARK_SPARSE;
        else if (booked == 0 || round == ROUNDS / 2)
            candidates = 0;
    }
}

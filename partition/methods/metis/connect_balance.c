/*
 * Balances by diffusion, since a vertex may only go to a part that it touches. A round takes the
 * kind of load with the most excess, and finds how many parts lie between each part and one that
 * has room. The farthest first, overloaded parts then pass boundary vertices to nearer ones, which
 * pass on what they cannot hold. A vertex takes along whatever it alone held to its piece.
 *
 * After a round that did not help, some pairs of parts are ignored at random, so that other routes
 * are tried. The best state met is kept.
 */
#include "common/sort.h"
#include "partition/methods/metis/connect.h"

#include <string.h>

enum {
    MOST_ROUNDS = 100,
    PATIENCE = 12,
    LARGE_LEVEL = 1 << 22,
    FREE_ARCS = 1 << 12,
    UNREACHED = NO_PART
};

typedef struct {
    Refiner *refiner;
    uint32_t kind;
    uint32_t idle_rounds;
    size_t *firsts;   /* Per part, and one more: its boundary in `refiner->moves`. */
    PartTag *hops;    /* Per part: to one with room. */
    PartTag *by_hops; /* The parts that were reached. */
    PartTag *best_owners;
} Diffusion;

static Load room_of(const Diffusion *diffusion, PartId part)
{
    return refiner_room(diffusion->refiner, part)[diffusion->kind];
}

static uint32_t worst_kind(const Refiner *refiner)
{
    Load excesses[MAX_LOAD_KINDS] = {0};
    for (PartId part = 0; part < refiner->parts; part++) {
        for (uint32_t kind = 0; kind < refiner->kinds; kind++)
            excesses[kind] += MAX(-refiner_room(refiner, part)[kind], 0);
    }
    return loads_main_kind(excesses, refiner->kinds);
}

static void list_boundaries(const Diffusion *diffusion)
{
    const Refiner *refiner = diffusion->refiner;
    const size_t count = refiner_collect(refiner, MARK_BOUNDARY, NULL);
    memset(diffusion->firsts, 0, (refiner->parts + 1) * sizeof *diffusion->firsts);
    for (size_t i = 0; i < count; i++) {
        const VertexId v = move_vertex(refiner->moves[i]);
        refiner->moves[i] = move_pack(v, refiner->owners[v], 0);
        diffusion->firsts[refiner->owners[v] + 1]++;
    }
    sort_keys(refiner->moves, refiner->spare_moves, count, 32);
    for (PartId part = 0; part < refiner->parts; part++)
        diffusion->firsts[part + 1] += diffusion->firsts[part];
}

/* Starts from the parts with at least the mean room, or with any if that is none. */
static PartId count_hops(const Diffusion *diffusion)
{
    const Refiner *refiner = diffusion->refiner;
    const Level *level = refiner->level;
    Load all_room = 0;
    for (PartId part = 0; part < refiner->parts; part++)
        all_room += room_of(diffusion, part);
    PartId tail = 0;
    for (PartId part = 0; part < refiner->parts; part++) {
        const bool roomy = room_of(diffusion, part) >= MAX(all_room / refiner->parts, 1);
        diffusion->hops[part] = roomy ? 0 : UNREACHED;
        diffusion->by_hops[tail] = (PartTag)part;
        tail += roomy;
    }
    for (PartId head = 0; head < tail; head++) {
        const PartTag part = diffusion->by_hops[head];
        for (size_t i = diffusion->firsts[part]; i < diffusion->firsts[part + 1]; i++) {
            const VertexId v = move_vertex(refiner->moves[i]);
            for (EdgeId arc = level->starts[v]; arc < level->starts[v + 1]; arc++) {
                const PartTag other = refiner->owners[level->neighbors[arc]];
                if (diffusion->hops[other] != UNREACHED ||
                    (diffusion->idle_rounds && hash_with(refiner->random.state + part, other) % 2))
                    continue;
                diffusion->hops[other] = diffusion->hops[part] + 1;
                diffusion->by_hops[tail++] = other;
            }
        }
    }
    return tail;
}

/* To a nearer part; a part that holds the vertex comes before a better gain. */
static Move best_move_toward_room(const Diffusion *diffusion, VertexId v)
{
    const Refiner *refiner = diffusion->refiner;
    const RatingMap map = refiner->maps[0];
    const Load *loads = level_loads(refiner->level, v);
    const PartTag own = refiner->owners[v];
    const uint32_t seen = refiner_rate(refiner, map, v);
    Move best = {.part = NO_PART, .inside = map.sums[own]};
    for (uint32_t i = 0; i < seen; i++) {
        const PartTag part = (PartTag)map.seen[i];
        const bool fits = room_holds(refiner_room(refiner, part), loads, refiner->kinds);
        const Gain gain = map.sums[part] - best.inside * (fits ? 1 : 2);
        map.sums[part] = 0;
        const bool allowed = fits || (diffusion->hops[part] < diffusion->hops[own] &&
                                      (diffusion->hops[part] > 0 || room_of(diffusion, part) > 0));
        if (part != own && allowed && (best.part == NO_PART || gain > best.gain))
            best = (Move){part, gain, best.inside};
    }
    return best;
}

static void queue_vertex(const Diffusion *diffusion, VertexId v)
{
    Refiner *refiner = diffusion->refiner;
    const Load load = level_loads(refiner->level, v)[diffusion->kind];
    const Move move = best_move_toward_room(diffusion, v);
    /* A vertex without load helps only by uncovering others. */
    const float size =
        (float)MAX(load, refiner->level->total[diffusion->kind] / refiner->level->count / 16 + 1);
    if (move.part != NO_PART)
        heap_put(&refiner->heap, v, move.gain >= 0 ? (float)move.gain : (float)move.gain / size);
}

/* Moves `v` and its dependents, unless they weigh more than `most`. Returns how many moved. */
static size_t move_with_dependents(const Diffusion *diffusion, VertexId v, PartTag to, Load most,
                                   size_t most_vertices)
{
    Refiner *refiner = diffusion->refiner;
    const Level *level = refiner->level;
    const PartTag from = refiner->owners[v];
    const Load room = room_of(diffusion, from);
    PackedMove *moved = refiner->journal;
    size_t count = 0;
    moved[count++] = v;
    refiner_move_and_count(refiner, v, to);
    bool small = room_of(diffusion, from) - room <= most;
    for (size_t head = 0; small && head < count; head++) {
        const VertexId left = move_vertex(moved[head]);
        for (EdgeId arc = level->starts[left]; small && arc < level->starts[left + 1]; arc++) {
            const VertexId u = level->neighbors[arc];
            if (refiner->owners[u] != from || refiner->order[u] < refiner->order[left] ||
                connect_is_supported(refiner, u, NO_VERTEX))
                continue;
            moved[count++] = u;
            refiner_move_and_count(refiner, u, to);
            small = room_of(diffusion, from) - room <= most && count <= most_vertices;
        }
    }
    for (size_t i = 0; i < count; i++) {
        if (small)
            refiner->order[move_vertex(moved[i])] = ++refiner->last_in_order;
        else
            refiner_move_and_count(refiner, move_vertex(moved[i]), from);
    }
    return small ? count : 0;
}

static void shed(const Diffusion *diffusion, PartTag part, size_t most_vertices)
{
    Refiner *refiner = diffusion->refiner;
    const Level *level = refiner->level;
    Heap *heap = &refiner->heap;
    for (size_t i = diffusion->firsts[part]; i < diffusion->firsts[part + 1]; i++) {
        if (refiner->owners[move_vertex(refiner->moves[i])] == part)
            queue_vertex(diffusion, move_vertex(refiner->moves[i]));
    }
    const uint64_t most_work = refiner->work + 2 * level_size(level) / refiner->parts + FREE_ARCS;
    while (heap->size > 0 && room_of(diffusion, part) < 0 && refiner->work < most_work) {
        const VertexId v = heap_pop(heap).vertex;
        if (refiner->owners[v] != part || !connect_is_supported(refiner, v, NO_VERTEX))
            continue;
        const PartTag to = best_move_toward_room(diffusion, v).part;
        if (to == NO_PART)
            continue;
        const Load due = level->total[diffusion->kind] / refiner->parts;
        const Load most = MAX(room_of(diffusion, to), 0) - room_of(diffusion, part) +
                          due / 100 * diffusion->idle_rounds;
        const size_t count = move_with_dependents(diffusion, v, to, most, most_vertices);
        for (size_t i = 0; i < count; i++) {
            const VertexId left = move_vertex(refiner->journal[i]);
            for (EdgeId arc = level->starts[left]; arc < level->starts[left + 1]; arc++) {
                if (refiner->owners[level->neighbors[arc]] == part)
                    queue_vertex(diffusion, level->neighbors[arc]);
            }
        }
    }
    heap_clear(heap);
}

static void diffuse_once(Diffusion *diffusion)
{
    Refiner *refiner = diffusion->refiner;
    random_next(&refiner->random);
    diffusion->kind = worst_kind(refiner);
    connect_order_vertices(refiner);
    list_boundaries(diffusion);
    for (PartId i = count_hops(diffusion); i-- > 0;) {
        const PartTag part = diffusion->by_hops[i];
        /* Small moves keep the cut low, so large ones come only if those are not enough. */
        for (size_t most_vertices = 4; most_vertices <= 1 << 22 && room_of(diffusion, part) < 0;
             most_vertices *= 32)
            shed(diffusion, part, most_vertices);
    }
}

bool connect_balance(Refiner *refiner, Arena *arena)
{
    const Level *level = refiner->level;
    Diffusion diffusion = {
        .refiner = refiner,
        .firsts = ARENA_NEW(arena, size_t, refiner->parts + 1),
        .hops = ARENA_NEW(arena, PartTag, refiner->parts),
        .by_hops = ARENA_NEW(arena, PartTag, refiner->parts + 1),
        .best_owners = ARENA_NEW(arena, PartTag, level->count),
    };
    refiner->order = ARENA_NEW(arena, uint64_t, level->count);
    if (arena->failed)
        return false;
    const uint32_t thrift = level_size(level) > LARGE_LEVEL ? 3 : 1;
    CutQuality best = refiner_quality(refiner);
    memcpy(diffusion.best_owners, refiner->owners, level->count * sizeof(PartTag));
    for (uint32_t round = 0; best.excess > 0 && round < MOST_ROUNDS / thrift &&
                             diffusion.idle_rounds < PATIENCE / thrift && !metis_cancelled();
         round++) {
        diffuse_once(&diffusion);
        const CutQuality quality = refiner_quality(refiner);
        diffusion.idle_rounds =
            quality.excess < best.excess - best.excess / 16 ? 0 : diffusion.idle_rounds + 1;
        if (quality_better(quality, best)) {
            best = quality;
            memcpy(diffusion.best_owners, refiner->owners, level->count * sizeof(PartTag));
        }
    }
    for (VertexId v = 0; v < level->count; v++)
        refiner_move_and_count(refiner, v, diffusion.best_owners[v]);
    return !metis_cancelled();
}

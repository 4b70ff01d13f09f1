/*
 * Takes vertices out of overloaded parts, those first that lose the least cut for the excess that
 * they remove. A move need only lower the total excess: with two kinds of load, a part that is full
 * of vertices may take a hub, and shed some leaves in the next round.
 *
 * A vertex may go to an adjacent part or to one of the emptiest. So when all vertices weigh the
 * same, no part stays over capacity.
 */
#include "common/parallel.h"
#include "common/sort.h"
#include "partition/methods/metis/refine.h"

enum { ROUNDS = 24, EMPTIEST_TRIED = 16, PART_BITS = 16 };

typedef struct {
    Refiner *refiner;
    uint64_t *by_load[LOAD_KINDS]; /* Each part's load above its number, as the round began. */
    PartId emptiest[LOAD_KINDS];   /* Where in `by_load` the parts with room begin. */
} Balancer;

typedef struct {
    PartTag part;
    Gain gain;
    float relative_gain;
} Eviction;

static int64_t part_excess(const Refiner *refiner, PartId part)
{
    return load_excess(refiner->loads[part], refiner->capacity);
}

ALWAYS_INLINE void consider(const Refiner *refiner, Load load, int64_t shed, PartTag part,
                            Gain gain, Eviction *best)
{
    const int64_t added = load_excess(load_plus(refiner->loads[part], load), refiner->capacity) -
                          part_excess(refiner, part);
    if (added >= shed)
        return;
    const float removed = (float)(shed - added);
    const float relative_gain = gain >= 0 ? (float)gain + 1 - 1 / removed : (float)gain / removed;
    if (best->part == NO_PART || relative_gain > best->relative_gain)
        *best = (Eviction){part, gain, relative_gain};
}

static Eviction best_eviction(const Balancer *balancer, RatingMap map, VertexId v)
{
    const Refiner *refiner = balancer->refiner;
    const PartTag own = refiner->owners[v];
    const Load load = refiner->level->loads[v];
    const int64_t shed = part_excess(refiner, own) -
                         load_excess(load_minus(refiner->loads[own], load), refiner->capacity);
    Eviction best = {.part = NO_PART};
    if (shed == 0)
        return best;
    const uint32_t seen = refiner_rate(refiner, map, v);
    const Gain inside = map.sums[own];
    for (uint32_t i = 0; i < seen; i++) {
        const PartTag part = (PartTag)map.seen[i];
        if (part != own)
            consider(refiner, load, shed, part, map.sums[part] - inside, &best);
    }
    const uint32_t kind = load_main_kind(load_minus(refiner->loads[own], refiner->capacity)) ||
                          !load.of[LOAD_VERTICES];
    const PartId first = balancer->emptiest[kind];
    const PartId end = MIN(first + EMPTIEST_TRIED, refiner->parts);
    for (PartId i = first; i < end && best.part == NO_PART; i++) {
        const PartTag part = (PartTag)balancer->by_load[kind][i];
        if (part != own)
            consider(refiner, load, shed, part, map.sums[part] - inside, &best);
    }
    for (uint32_t i = 0; i < seen; i++)
        map.sums[map.seen[i]] = 0;
    return best;
}

static void skip_full_parts(Balancer *balancer)
{
    const Refiner *refiner = balancer->refiner;
    for (uint32_t kind = 0; kind < LOAD_KINDS; kind++) {
        PartId *i = &balancer->emptiest[kind];
        while (*i < refiner->parts &&
               refiner->loads[(PartTag)balancer->by_load[kind][*i]].of[kind] >=
                   refiner->capacity.of[kind])
            ++*i;
    }
}

/* Returns whether any part is over capacity. */
static bool rank_parts(Balancer *balancer)
{
    const Refiner *refiner = balancer->refiner;
    bool over = false;
    for (PartId part = 0; part < refiner->parts; part++)
        over |= part_excess(refiner, part) > 0;
    for (uint32_t kind = 0; over && kind < LOAD_KINDS; kind++) {
        uint64_t *keys = balancer->by_load[kind];
        for (PartId part = 0; part < refiner->parts; part++)
            keys[part] = (uint64_t)refiner->loads[part].of[kind] << PART_BITS | part;
        sort_keys(keys, refiner->part_keys + (size_t)LOAD_KINDS * refiner->parts, refiner->parts,
                  PART_BITS);
        balancer->emptiest[kind] = 0;
    }
    return over;
}

static void rate_candidates(void *argument, size_t first, size_t end)
{
    const Balancer *balancer = argument;
    const Refiner *refiner = balancer->refiner;
    const RatingMap map = refiner->maps[parallel_thread()];
    for (size_t i = first; i < end; i++) {
        const VertexId v = refiner->list[i];
        const Eviction eviction = best_eviction(balancer, map, v);
        refiner->heap.entries[i + 1] =
            (HeapEntry){eviction.relative_gain, eviction.part == NO_PART ? NO_VERTEX : v};
    }
}

static void queue_candidates(Balancer *balancer)
{
    Refiner *refiner = balancer->refiner;
    Heap *heap = &refiner->heap;
    VertexId count = 0;
    for (VertexId v = 0; v < refiner->level->count; v++) {
        refiner->list[count] = v;
        count += part_excess(refiner, refiner->owners[v]) > 0;
    }
    parallel_run((Loop){count, 256, .threads = refiner->threads}, rate_candidates, balancer);
    /* The heap grows over the entries that have been read. */
    for (VertexId i = 0; i < count; i++) {
        if (heap->entries[i + 1].vertex != NO_VERTEX)
            heap_put(heap, heap->entries[i + 1].vertex, heap->entries[i + 1].key);
    }
}

/* Those left behind have become cheaper to move, so a part sheds a region and not a scatter. */
static void promote_neighbors(const Balancer *balancer, VertexId v, PartTag from)
{
    Refiner *refiner = balancer->refiner;
    const Level *level = refiner->level;
    for (EdgeId arc = level->starts[v]; arc < level->starts[v + 1]; arc++) {
        const VertexId u = level->neighbors[arc];
        const uint32_t position = refiner->heap.positions[u];
        if (position && refiner->owners[u] == from) {
            const float rise =
                2 * (float)level_weight(level, arc) / (float)load_size(level->loads[u]);
            heap_put(&refiner->heap, u, refiner->heap.entries[position].key + rise);
        }
    }
}

/* Returns whether anything moved. */
static bool drain_queue(Balancer *balancer)
{
    Refiner *refiner = balancer->refiner;
    Heap *heap = &refiner->heap;
    PartId overloaded = 0;
    for (PartId part = 0; part < refiner->parts; part++)
        overloaded += part_excess(refiner, part) > 0;
    bool moved = false;
    while (heap->size > 0 && overloaded > 0) {
        const VertexId v = heap_pop(heap).vertex;
        const Eviction eviction = best_eviction(balancer, refiner->maps[0], v);
        if (eviction.part == NO_PART)
            continue;
        if (heap->size > 0 && eviction.relative_gain < heap->entries[1].key) {
            heap_put(heap, v, eviction.relative_gain);
            continue;
        }
        const PartTag from = refiner->owners[v];
        refiner_move(refiner, v, eviction.part);
        overloaded -= part_excess(refiner, from) == 0;
        refiner->cut -= eviction.gain;
        moved = true;
        promote_neighbors(balancer, v, from);
        skip_full_parts(balancer);
    }
    heap_clear(heap);
    return moved;
}

void refine_balance(Refiner *refiner)
{
    Balancer balancer = {refiner, {refiner->part_keys, refiner->part_keys + refiner->parts}, {0}};
    for (uint32_t round = 0; round < ROUNDS && rank_parts(&balancer); round++) {
        queue_candidates(&balancer);
        if (!drain_queue(&balancer))
            break;
    }
}

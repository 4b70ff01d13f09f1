/*
 * Localized k-way Fiduccia-Mattheyses (Sanders and Schulz, ESA 2011). A search starts at one
 * boundary vertex and spreads to the neighbours of those that it moves, the best gain first, losses
 * included; when it stops finding gains it returns to the best state that it met. This is what
 * straightens the boundaries of meshes and road networks, where hardly any single move gains.
 *
 * Keys in the heap are upper bounds, made exact only at the top. Effort is counted in arcs, never
 * in time.
 */
#include "partition/methods/metis/connect.h"

enum {
    PATIENCE_MOVES = 15, /* Without a gain, after which a search ends. */
    PATIENCE_ARCS = 2000,
    FREE_ARCS = 1000,
};

/* The share of its inside weight that a search's first move may lose. */
constexpr double WORST_START = 0.5;

/* In passes over the level: the work that a round would earn by saving the whole cut. */
#define WORK_PER_CUT 40

static void queue_neighbors(Refiner *refiner, VertexId v, PartTag from)
{
    const Level *level = refiner->level;
    Heap *heap = &refiner->heap;
    for (EdgeId arc = level->starts[v]; arc < level->starts[v + 1]; arc++) {
        const VertexId u = level->neighbors[arc];
        if ((refiner->marks[u] & MARK_LOCKED) || refiner->owners[u] == refiner->owners[v])
            continue;
        if (heap->positions[u]) {
            const float rise =
                (float)level_weight(level, arc) * (refiner->owners[u] == from ? 2.0F : 1.0F);
            heap_put(heap, u, heap->entries[heap->positions[u]].key + rise);
            continue;
        }
        const Move move = refiner_best_fitting_move(refiner, refiner->maps[0], u);
        refiner->work += MIN(level_degree(level, u), refiner->parts);
        if (move.part != NO_PART)
            heap_put(heap, u, (float)move.gain);
    }
}

static Gain search_from(Refiner *refiner, VertexId start)
{
    Heap *heap = &refiner->heap;
    uint64_t *earlier_order = refiner->spare_moves; /* Of the vertices in the journal. */
    Gain gained = 0, best = 0;
    VertexId moved = 0, kept = 0;
    uint64_t work_at_best = refiner->work;
    heap_put(heap, start, 0);
    while (heap->size > 0 && moved - kept < PATIENCE_MOVES &&
           refiner->work - work_at_best < PATIENCE_ARCS) {
        const VertexId v = heap_pop(heap).vertex;
        const Move move = refiner_best_fitting_move(refiner, refiner->maps[0], v);
        refiner->work += MIN(level_degree(refiner->level, v), refiner->parts);
        if (move.part == NO_PART)
            continue;
        if (heap->size > 0 && (float)move.gain < heap->entries[1].key) {
            heap_put(heap, v, (float)move.gain);
            continue;
        }
        if (moved == 0 && (double)-move.gain > (double)move.inside * WORST_START)
            break;
        if (refiner->order && !connect_can_leave(refiner, v))
            continue;
        if (refiner->order) {
            earlier_order[moved] = refiner->order[v];
            refiner->order[v] = ++refiner->last_in_order;
        }
        const PartTag from = refiner->owners[v];
        refiner->journal[moved++] = move_pack(v, from, 0);
        refiner->marks[v] |= MARK_LOCKED;
        refiner_move(refiner, v, move.part);
        gained += move.gain;
        if (gained >= best) {
            best = gained;
            kept = moved;
            work_at_best = refiner->work;
        }
        queue_neighbors(refiner, v, from);
    }
    heap_clear(heap);
    for (VertexId i = moved; i-- > kept;)
        refiner_move(refiner, move_vertex(refiner->journal[i]), move_part(refiner->journal[i]));
    for (VertexId i = kept; refiner->order && i < moved; i++)
        refiner->order[move_vertex(refiner->journal[i])] = earlier_order[i];
    return best;
}

static void search_round(Refiner *refiner, SearchSchedule schedule)
{
    PackedMove *list = refiner->moves;
    size_t count = refiner_collect(refiner, MARK_BOUNDARY | MARK_LOCKED, NULL);
    for (size_t i = 0; i < count; i++)
        refiner->marks[move_vertex(list[i])] &= (Marks)~MARK_LOCKED;
    const double arcs = (double)level_arcs(refiner->level);
    const double work_per_gain = WORK_PER_CUT * arcs / (double)(refiner->cut + 1);
    const double limit = (double)refiner->work + schedule.most_work * arcs + FREE_ARCS;
    double budget = (double)refiner->work + schedule.first_work * arcs + FREE_ARCS;
    while (count > 0 && (double)refiner->work < MIN(budget, limit)) {
        const size_t pick = random_below(&refiner->random, count);
        const VertexId v = move_vertex(list[pick]);
        list[pick] = list[--count];
        const Gain gained = refiner->marks[v] & MARK_LOCKED ? 0 : search_from(refiner, v);
        refiner->cut -= gained;
        budget += work_per_gain * (double)gained;
    }
}

void refine_by_search(Refiner *refiner, SearchSchedule schedule)
{
    for (uint32_t round = 0; round < schedule.rounds && !metis_cancelled(); round++) {
        const Gain before = refiner->cut;
        search_round(refiner, schedule);
        if ((double)refiner->cut >= (1 - schedule.worthwhile) * (double)before)
            break;
    }
}

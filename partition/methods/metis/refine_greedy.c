/*
 * One round of label propagation over the vertices whose neighbours have moved. Threads pick out
 * those with a move that loses nothing; one thread then weighs each of these up again and makes the
 * move, so the cut never grows and the result does not depend on the threads.
 */
#include "common/parallel.h"
#include "partition/methods/metis/refine.h"

enum { BATCH = 1 << 15, GRAIN = 128 };

/* A move that changes nothing is made half of the time: it lets the boundary drift off a plateau.
 */
static bool is_worthwhile(const Refiner *refiner, VertexId v, Move move)
{
    return move.part != NO_PART && move.gain + (Gain)(hash_mix(refiner->random.state - v) & 1) > 0;
}

typedef struct {
    const Refiner *refiner;
    Load capacity;
    VertexId *vertices;
} GreedyBatch;

/* Replaces each vertex that has no worthwhile move with NO_VERTEX. */
static void filter_range(void *argument, size_t first, size_t end)
{
    const GreedyBatch *batch = argument;
    const Refiner *refiner = batch->refiner;
    const RatingMap map = refiner->maps[parallel_thread()];
    for (size_t i = first; i < end; i++) {
        const VertexId v = batch->vertices[i];
        refiner->marks[v] &= (PartTag)~MARK_STALE;
        if (!is_worthwhile(refiner, v, refiner_best_move(refiner, map, v, batch->capacity)))
            batch->vertices[i] = NO_VERTEX;
    }
}

void refine_greedily(Refiner *refiner, Load capacity)
{
    random_next(&refiner->random);
    const size_t count = refiner_list(refiner, MARK_STALE);
    VertexId *list = refiner->list;
    const RatingMap map = refiner->maps[0];
    for (size_t first = 0; first < count; first += BATCH) {
        const size_t end = MIN(first + BATCH, count);
        parallel_run((Loop){end - first, GRAIN, .threads = refiner->threads}, filter_range,
                     &(GreedyBatch){refiner, capacity, list + first});
        for (size_t i = first; i < end; i++) {
            if (list[i] == NO_VERTEX)
                continue;
            const Move move = refiner_best_move(refiner, map, list[i], capacity);
            if (is_worthwhile(refiner, list[i], move)) {
                refiner_move(refiner, list[i], move.part);
                refiner->cut -= move.gain;
            }
        }
    }
}

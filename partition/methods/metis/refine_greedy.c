/*
 * One round of label propagation over the vertices whose neighbours have moved. Threads pick out
 * those with a move that loses nothing; one thread then weighs each of these up again and makes the
 * move, so the cut never grows and the result does not depend on the threads.
 */
#include "common/parallel.h"
#include "partition/methods/metis/refine.h"

enum { BATCH = 1 << 15, CHUNK = 64 };

/* A move that changes nothing is made half of the time: it lets the border drift off a plateau. */
static bool is_worthwhile(const Refiner *refiner, VertexId v, Move move)
{
    return move.part != NO_PART && move.gain + (Gain)(hash_mix(refiner->random.state - v) & 1) > 0;
}

void refine_greedily(Refiner *refiner, Load capacity)
{
    random_next(&refiner->random);
    const size_t count = refiner_list(refiner, MARK_STALE);
    VertexId *list = refiner->list;
#pragma omp parallel num_threads(count > 4 * (size_t)CHUNK ? refiner->threads : 1)
    for (size_t first = 0; first < count; first += BATCH) {
        const size_t end = MIN(first + BATCH, count);
        const Tally tally = refiner->tallies[parallel_thread()];
#pragma omp for schedule(dynamic, CHUNK)
        for (size_t i = first; i < end; i++) {
            const VertexId v = list[i];
            refiner->marks[v] &= (PartTag)~MARK_STALE;
            if (!is_worthwhile(refiner, v, refiner_best_move(refiner, tally, v, capacity)))
                list[i] = NO_VERTEX;
        }
#pragma omp single
        for (size_t i = first; i < end; i++) {
            if (list[i] == NO_VERTEX)
                continue;
            const Move move = refiner_best_move(refiner, tally, list[i], capacity);
            if (is_worthwhile(refiner, list[i], move)) {
                refiner_move(refiner, list[i], move.part);
                refiner->cut -= move.gain;
            }
        }
    }
}

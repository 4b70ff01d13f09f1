/*
 * Jet refinement (Gilbert, Madduri, Boman and Rajamanickam, SIAM J. Sci. Comput. 2024). In a round,
 * every vertex whose neighbourhood has changed proposes its best move, whether or not the part has
 * room and even at a small loss. A proposal stands if it loses nothing once the neighbours with
 * better proposals have moved. All that stand are made at once, and the balancer then evicts
 * whichever vertices cost least. Rounds may make the cut worse; the best state met is kept.
 *
 * Each step reads one state and writes the next, so the threads cannot change the result.
 */
#include "partition/methods/metis/refine.h"

enum { HUB_DEGREE = 64 }; /* Moving a hub is too much work to do on the chance of a later gain. */

static size_t propose(const Refiner *refiner, RatingMap map, PackedMove *moves, size_t count)
{
    size_t proposed = 0;
    for (size_t i = 0; i < count; i++) {
        const VertexId v = move_vertex(moves[i]);
        if (refiner->marks[v] & MARK_LOCKED) {
            refiner->marks[v] &= (Marks)~MARK_LOCKED;
            continue;
        }
        refiner->marks[v] &= (Marks) ~(MARK_STALE | MARK_LOOSE);
        const Move move = refiner->jet.within_capacity ? refiner_best_fitting_move(refiner, map, v)
                                                       : refiner_best_move(refiner, map, v);
        if (move.part == NO_PART)
            continue;
        const double loss = (double)-move.gain, inside = (double)move.inside;
        refiner->marks[v] |= loss <= refiner->jet.looseness * inside ? MARK_LOOSE : 0;
        const bool hub = level_degree(refiner->level, v) > HUB_DEGREE;
        if (loss > (hub ? 0 : refiner->jet.temperature * inside))
            continue;
        const float tie_break = (float)(hash_mix(refiner->random.state - v) >> 48) * 0x1p-16F;
        refiner->intents[v].to = move.part;
        refiner->intents[v].priority = (float)move.gain + tie_break;
        moves[proposed++] = move_pack(v, move.part, 0);
    }
    return proposed;
}

/* Gives NO_PART to the proposals that do not stand. */
static void filter_range(void *argument, size_t first, size_t end)
{
    const Refiner *refiner = argument;
    const Level *level = refiner->level;
    const Intent *intents = refiner->intents;
    for (size_t i = first; i < end; i++) {
        const VertexId v = move_vertex(refiner->moves[i]);
        const Intent own = intents[v];
        Gain gain = 0;
        for (EdgeId arc = level->starts[v]; arc < level->starts[v + 1]; arc++) {
            const Intent other = intents[level->neighbors[arc]];
            const int part = other.from + (other.to - other.from) * (other.priority > own.priority);
            gain += (Gain)level_weight(level, arc) * ((part == own.to) - (part == own.from));
        }
        refiner->moves[i] = move_pack(v, gain < 0 ? NO_PART : own.to, 0);
    }
}

static bool may_move(const Refiner *refiner, VertexId v, PartTag part)
{
    return refiner_can_spare(refiner, refiner->owners[v], v) &&
           (!refiner->jet.within_capacity ||
            room_holds(refiner_room(refiner, part), level_loads(refiner->level, v),
                       refiner->kinds));
}

static void move_once(Refiner *refiner)
{
    const Level *level = refiner->level;
    random_next(&refiner->random);
    const size_t count = refiner_collect(refiner, MARK_STALE, propose);
    parallel_run(level_loop(count, count * (level_size(level) / level->count)), filter_range,
                 refiner);
    size_t booked = 0;
    for (size_t i = 0; i < count; i++) {
        const PackedMove move = refiner->moves[i];
        const VertexId v = move_vertex(move);
        if (move_part(move) == NO_PART || !may_move(refiner, v, move_part(move))) {
            refiner->intents[v].to = refiner->owners[v];
            continue;
        }
        refiner_book(refiner, v, move_part(move));
        refiner->marks[v] |= MARK_LOCKED;
        refiner->moves[booked++] = move;
    }
    refiner_apply(refiner, refiner->moves, booked);
}

void refine_by_jet(Refiner *refiner, JetSchedule schedule)
{
    refiner->jet = schedule;
    for (VertexId v = 0; schedule.within_capacity && v < refiner->level->count; v++)
        refiner->marks[v] |= refiner->marks[v] & MARK_BOUNDARY ? MARK_STALE : 0;
    refiner_keep(refiner);
    CutQuality best = refiner_quality(refiner);
    for (uint32_t idle = 0; idle < schedule.patience && !metis_cancelled();) {
        move_once(refiner);
        refine_balance(refiner);
        const CutQuality quality = refiner_quality(refiner);
        idle++;
        if (quality_better(best, quality))
            continue;
        if ((double)quality.cut < (1 - schedule.worthwhile) * (double)best.cut)
            idle = 0;
        best = quality;
        refiner_keep(refiner);
    }
    refiner_undo(refiner);
}

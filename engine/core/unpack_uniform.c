/*
 * Uniform batches. The routes' stretches of the senders' bitmaps are joined into one over this
 * task's positions, for as long as their value is the same, and the value is then given to all at
 * once. A route thus costs a few instructions, and its bits are mostly in the cache.
 */
#include "common/bits.h"
#include "engine/core/combine.h"
#include "engine/core/unpacker.h"

typedef struct {
    const Unpacker *unpacker;
    uint32_t field;
    bool replace;
    uint64_t value;
    uint64_t *positions; /* Those that are yet to get it, none of them below `first`. */
    size_t first;
    uint64_t *masters; /* Empty between uses. */
} Broadcast;

/* Gives the value to the replicas in a range whose bits are set, and clears those. */
static void give(const Broadcast *broadcast, uint64_t *bits, size_t first, size_t end)
{
    Task *task = broadcast->unpacker->task;
    const GeFieldSpec *spec = &task->run->plan.fields[broadcast->field].spec;
    const TaskField *field = &task->fields[broadcast->field];
    first -= first % 64;
    values_broadcast(spec, broadcast->replace, &broadcast->value,
                     (char *)field->public.values + first * spec->size, end - first,
                     bits + first / 64);
    uint64_t any = 0;
    for (size_t word = first / 64; word < bits_words(end); word++) {
        ge_set_add_word(&field->updated, 64 * word, bits[word]);
        any |= bits[word];
        bits[word] = 0;
    }
    task->asleep = task->asleep && !any;
}

/* Delivers to the positions below `end`. */
GE_CLONED static void flush(const Broadcast *broadcast, size_t end)
{
    const GeSubgraph *subgraph = &broadcast->unpacker->task->public;
    const GeVertex *masters = broadcast->unpacker->side.masters;
    uint64_t *positions = broadcast->positions;
    uint64_t *reached = broadcast->masters;
    if (end == broadcast->first)
        return;
    if (!masters) {
        give(broadcast, positions, broadcast->first, end);
        return;
    }
    for (size_t word = broadcast->first / 64; word < bits_words(end); word++) {
        for (uint64_t bits = positions[word]; bits; bits &= bits - 1)
            bits_set(reached, masters[64 * word + bits_lowest(bits)]);
        positions[word] = 0;
    }
    give(broadcast, reached, subgraph->inner_count, subgraph->master_count);
}

ALWAYS_INLINE void add_bits(uint64_t *to, size_t at, uint64_t bits)
{
    to[at / 64] |= bits << at % 64;
    to[at / 64 + 1] |= bits >> 1 >> (63 - at % 64);
}

ALWAYS_INLINE void copy_bits(uint64_t *to, size_t at, const uint64_t *from, size_t first,
                             size_t count)
{
    for (; __builtin_expect(count >= 64, false); at += 64, first += 64, count -= 64)
        add_bits(to, at, bits_window(from, first, 64));
    if (count)
        add_bits(to, at, bits_window(from, first, count));
}

/* The senders' stretches are all fetched first, since each is in a cache line of its own. */
ALWAYS_INLINE void join_routes(Broadcast *broadcast, GeFlow flow)
{
    const Unpacker *unpacker = broadcast->unpacker;
    const Run *run = unpacker->task->run;
    const RouteSide side = unpacker->side;
    const LocalRoutes local = *side.local;
    const uint32_t *starts = side.starts + local.first;
    const size_t count = local.end - local.first;
    const Phase phase = unpacker->phase;
    const UniformView *senders = run->uniforms[phase] + (size_t)broadcast->field * run->task_count;
    side_prefetch(&side);
    for (size_t r = 0; r < count; r++) {
        const uint64_t *bits = senders[local.at_peers[r].peer].bits;
        if (bits)
            __builtin_prefetch(&bits[local.at_peers[r].start / 64]);
    }
    uint64_t *positions = broadcast->positions;
    uint64_t value = 0;
    for (size_t r = 0; r < count; r++) {
        const PeerRoute far = local.at_peers[r];
        const UniformView sender = senders[far.peer];
        if (!sender.bits)
            continue;
        if (sender.value != value) {
            flush(broadcast, starts[r]);
            broadcast->value = value = sender.value;
            broadcast->first = starts[r];
        }
        const RouteRange range = side_range(&side, local.first + r, flow, phase);
        copy_bits(positions, starts[r] + range.first, sender.bits, far.start + range.first,
                  range.size);
    }
    flush(broadcast, starts[count]);
}

GE_CLONED void unpack_uniform(const Unpacker *unpacker, uint32_t f)
{
    Task *task = unpacker->task;
    const RouteSide *side = &unpacker->side;
    const GeFieldSpec *spec = &task->run->plan.fields[f].spec;
    const size_t position_words = bits_words(side->starts[side->local->end]) + 1;
    const size_t words =
        position_words + (side->masters ? bits_words(task->public.master_count) : 0);
    uint64_t *room = ge_zeroed_scratch(&task->public, words, sizeof *room);
    if (!room)
        return;
    Broadcast broadcast = {unpacker,
                           f,
                           unpacker_delivery(unpacker, spec) == DELIVER_CHANGES,
                           .positions = room,
                           .first = side->starts[side->local->first],
                           .masters = room + position_words};
    if (spec->flow == GE_BOTH_WAYS)
        join_routes(&broadcast, GE_BOTH_WAYS);
    else
        join_routes(&broadcast, spec->flow);
}

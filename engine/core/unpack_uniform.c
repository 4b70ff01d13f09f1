/*
 * Uniform batches. The routes' stretches of the senders' bitmaps are joined into one over this
 * task's positions, for as long as their value is the same, and the value is then given to all at
 * once. A route thus costs a few instructions, and its bits are mostly in the cache.
 */
#include "common/bits.h"
#include "engine/core/combine.h"
#include "engine/core/unpacker.h"

enum { ROUTES_AHEAD = 16 };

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

ALWAYS_INLINE void copy_bits(uint64_t *to, size_t at, const uint64_t *from, size_t first,
                             size_t count)
{
    for (size_t done = 0; done < count; done += 64) {
        const uint64_t window = bits_window(from, first + done, count - done);
        to[(at + done) / 64] |= window << at % 64;
        to[(at + done) / 64 + 1] |= window >> 1 >> (63 - at % 64);
    }
}

GE_CLONED void unpack_uniform(const Unpacker *unpacker, uint32_t f)
{
    Task *task = unpacker->task;
    const Run *run = task->run;
    const RouteSide side = unpacker->side;
    const GeFieldSpec *spec = &run->plan.fields[f].spec;
    const GeFlow flow = spec->flow;
    const size_t end = side.starts[side.local->end];
    const size_t position_words = bits_words(end) + 1;
    const size_t words =
        position_words + (side.masters ? bits_words(task->public.master_count) : 0);
    uint64_t *room = ge_zeroed_scratch(&task->public, words, sizeof *room);
    if (!room)
        return;
    Broadcast broadcast = {unpacker,
                           f,
                           unpacker_delivery(unpacker, spec) == DELIVER_CHANGES,
                           .positions = room,
                           .first = end,
                           .masters = room + position_words};
    const Batch *batches = run->batches[unpacker->phase] + (size_t)f * run->task_count;
    const PartId first_part = run->engine->first_part;
    for (uint32_t r = side.local->first, last = side.local->end; r < last; r++) {
        const Route *route = &side.list->routes[r];
        if (r + ROUTES_AHEAD < last) {
            const Batch *later = &batches[route[ROUTES_AHEAD].peer - first_part];
            const size_t start = side.local->at_peers[r + ROUTES_AHEAD - side.local->first].start;
            __builtin_prefetch((const char *)((uintptr_t)later->bits + start / 8 + 4));
        }
        const Batch *batch = &batches[route->peer - first_part];
        if (!batch->bits)
            continue;
        if (batch->value != broadcast.value || broadcast.first == end) {
            if (broadcast.first < end)
                flush(&broadcast, side.starts[r]);
            broadcast.value = batch->value;
            broadcast.first = side.starts[r];
        }
        const RouteRange range = route_range(route, flow, unpacker->phase);
        const PeerRoute far = side.local->at_peers[r - side.local->first];
        copy_bits(room, side.starts[r] + range.first, batch->bits,
                  batch->first_bit + far.start + range.first, range.size);
    }
    if (broadcast.first < end)
        flush(&broadcast, end);
}

/* Packing a batch: one loop gathers the values, however many routes they are for. */
#include "common/bits.h"
#include "common/parallel.h"
#include "engine/core/combine.h"
#include "engine/core/packer.h"

enum { VALUES_PER_RANGE = 4096 };

/* From the values at `positions`, or at those from `first` on if that is NULL, to `packed`. */
typedef struct {
    const Packer *packer;
    const uint32_t *positions;
    uint32_t first;
    char *packed;
} Gathering;

static void gather_range(void *argument, size_t first, size_t end)
{
    const Gathering *gathering = argument;
    const Packer *packer = gathering->packer;
    const GeVertex *masters = packer->side.masters;
    const size_t size = packer->spec->size;
    const uint32_t count = (uint32_t)(end - first);
    char *packed = gathering->packed + first * size;
    GeVertex vertices[VALUES_PER_RANGE];
    if (gathering->positions && masters) {
        values_gather(vertices, masters, gathering->positions + first, count, sizeof *vertices);
        values_gather(packed, packer->values, vertices, count, size);
    } else if (gathering->positions) {
        values_gather(packed, packer->values, gathering->positions + first, count, size);
    } else if (masters) {
        values_gather(packed, packer->values, masters + gathering->first + first, count, size);
    } else {
        memcpy(packed, packer->values + (gathering->first + first) * size, count * size);
    }
}

static void gather(Gathering gathering, uint32_t count)
{
    parallel_for(count, VALUES_PER_RANGE, gather_range, &gathering);
}

/* Tells the receivers of a batch, and adds up what they get. */
typedef struct {
    LocalRoutes routes;
    atomic_bool *addressed;
    uint64_t values;
    uint64_t positions;
} Receivers;

static Receivers receivers_of(const Packer *packer)
{
    const Run *run = packer->task->run;
    side_prefetch(&packer->side);
    return (Receivers){*packer->side.local, .addressed = run->addressed[packer->phase]};
}

/* Notes that `count` of the `range` values of a route are in the batch. */
ALWAYS_INLINE void address(Receivers *receivers, uint32_t route, uint32_t count, uint32_t range)
{
    atomic_bool *addressed =
        &receivers->addressed[receivers->routes.at_peers[route - receivers->routes.first].peer];
    if (!atomic_load_explicit(addressed, memory_order_relaxed) && count)
        atomic_store_explicit(addressed, true, memory_order_relaxed);
    receivers->values += count;
    receivers->positions += count < range ? count : 0;
}

/* Adds the batch to the statistics, and returns whether it has any value. */
static bool count_sent(const Packer *packer, Receivers receivers)
{
    WorkCounts *work = packer->task->work;
    work->values += receivers.values;
    work->bytes += receivers.values * packer->spec->size + receivers.positions * sizeof(uint32_t);
    return receivers.values > 0;
}

static Message batch_header(const Packer *packer)
{
    const RouteSide *side = &packer->side;
    const uint32_t range = side->starts[side->local->end] - side->starts[side->local->first];
    return (Message){.from = (PartTag)packer->task->public.part,
                     .to = (PartTag)packer->task->public.part,
                     .field = (uint8_t)packer->field,
                     .phase = (uint8_t)packer->phase,
                     .range = range,
                     .count = range,
                     .bytes = range * packer->spec->size};
}

/* Returns the room for its contents, or NULL if memory is short. */
static char *add_batch(const Packer *packer, const Message *header)
{
    Message *message = message_add(packer->task, header);
    return message ? (char *)(message + 1) : NULL;
}

void batch_pack_all(const Packer *packer)
{
    const RouteSide *side = &packer->side;
    const size_t size = packer->spec->size;
    const uint32_t start = side->starts[side->local->first];
    Receivers receivers = receivers_of(packer);
    for (uint32_t route = side->local->first; route < side->local->end; route++) {
        const RouteRange range = packer_range(packer, route);
        address(&receivers, route, range.size, range.size);
    }
    Message header = batch_header(packer);
    header.in_place = packer_can_share(packer) ? packer->values + start * size : NULL;
    char *packed = count_sent(packer, receivers) ? add_batch(packer, &header) : NULL;
    if (!packed || header.in_place)
        return;
    if (receivers.values == header.range && !packer_consumes(packer)) {
        gather((Gathering){packer, NULL, start, packed}, header.range);
        return;
    }
    for (uint32_t route = side->local->first; route < side->local->end; route++) {
        const RouteRange range = packer_range(packer, route);
        const uint32_t first = side->starts[route] + range.first;
        gather((Gathering){packer, NULL, first, packed + (first - start) * size}, range.size);
        if (packer_consumes(packer))
            memset(packer->values + first * size, 0, range.size * size);
    }
}

/* Returns whether any route has a value. */
static bool cut_routes(const Packer *packer, const uint32_t *positions, uint32_t count,
                       BatchCut *cuts)
{
    const RouteSide *side = &packer->side;
    Receivers receivers = receivers_of(packer);
    uint32_t at = 0;
    for (uint32_t route = side->local->first; route < side->local->end; route++) {
        const RouteRange range = packer_range(packer, route);
        const uint32_t first = side->starts[route] + range.first;
        while (at < count && positions[at] < first)
            at++;
        const uint32_t from = at;
        while (at < count && positions[at] < first + range.size)
            at++;
        *cuts++ = (BatchCut){from, at};
        address(&receivers, route, at - from, range.size);
    }
    return count_sent(packer, receivers);
}

void batch_pack(const Packer *packer, const uint32_t *positions, uint32_t count)
{
    const RouteSide *side = &packer->side;
    const uint32_t routes = side->local->end - side->local->first;
    const size_t size = packer->spec->size;
    Message header = batch_header(packer);
    if (count == header.range) {
        batch_pack_all(packer);
        return;
    }
    header.count = count;
    header.bytes = batch_cuts_offset(&header, size) + routes * sizeof(BatchCut);
    char *contents = count ? add_batch(packer, &header) : NULL;
    if (!contents)
        return;
    BatchCut *cuts = (void *)(contents + batch_cuts_offset(&header, size));
    if (!cut_routes(packer, positions, count, cuts)) {
        packer->outbox->size -= message_room(&header);
        return;
    }
    uint32_t *relative = (void *)contents;
    const uint32_t start = side->starts[side->local->first];
    for (uint32_t i = 0; i < count; i++)
        relative[i] = positions[i] - start;
    gather((Gathering){packer, positions, 0, contents + message_position_bytes(&header)}, count);
    for (uint32_t route = 0; packer_consumes(packer) && route < routes; route++) {
        for (uint32_t i = cuts[route].first; i < cuts[route].end; i++)
            memset(packer->values + positions[i] * size, 0, size);
    }
}

GE_CLONED void batch_pack_uniform(const Packer *packer, const uint64_t *positions,
                                  const void *value, bool dense)
{
    const RouteSide *side = &packer->side;
    const size_t start = side->starts[side->local->first];
    Message header = batch_header(packer);
    const size_t words = bits_words(header.range);
    header.uniform = true;
    header.bytes = sizeof(UniformBatch) + (words + 1) * sizeof *positions;
    UniformBatch *batch = (void *)add_batch(packer, &header);
    if (!batch)
        return;
    batch->value = 0;
    memcpy(&batch->value, value, packer->spec->size);
    for (size_t word = 0; word < words; word++)
        batch->bits[word] = bits_window(positions, start + 64 * word, header.range - 64 * word);
    batch->bits[words] = 0;

    const Packer own = *packer;
    Receivers receivers = receivers_of(packer);
    for (uint32_t route = side->local->first, end = side->local->end; route < end; route++) {
        const RouteRange range = packer_range(&own, route);
        const size_t first = own.side.starts[route] + range.first - start;
        address(&receivers, route,
                dense ? range.size : bits_count_in(batch->bits, first, range.size), range.size);
    }
    if (!count_sent(packer, receivers))
        packer->outbox->size -= message_room(&header);
}

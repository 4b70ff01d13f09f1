/*
 * In Disseminate a master sends one value to all its mirrors, so the far rank can make exactly the
 * messages that were merged. In Aggregate the mirrors' values are combined before they leave, and
 * the result arrives on the first route that has the vertex. That changes the order of combination,
 * so it is done only where order cannot matter: never for sums of reals, or for a plug-in's own
 * combiner.
 */
#include "engine/core/merge.h"

#include "common/bits.h"
#include "engine/core/combine.h"

#include <math.h>

/* Both ends go through the whole channel, which pays only if one position in this many is sent. */
enum { MERGE_SHARE = 16 };

/* Arrays by slot. Each has room for one more, so that lists can be filled without branches. */
typedef struct {
    char *values;
    uint32_t *slots;
    uint32_t *positions;
    uint8_t *present;
} SlotArrays;

bool merge_is_exact(const GePlan *plan, const Message *message)
{
    if (message->field >= plan->field_count)
        return false;
    const GeFieldSpec *spec = &plan->fields[message->field].spec;
    if (spec->type == GE_BYTES || message->phase == PHASE_DISSEMINATE)
        return spec->type != GE_BYTES;
    const bool real = spec->type == GE_F32 || spec->type == GE_F64;
    return spec->combiner != GE_CUSTOM && !(real && spec->combiner == GE_SUM);
}

static bool lay_out(SlotArrays *arrays, const Channel *channel, size_t size, Buffer *scratch)
{
    /* Not the slot count: a damaged route may name a vertex twice. */
    size_t longest = channel->slot_count;
    for (uint32_t r = 0; r < channel->route_count; r++)
        longest = MAX(longest, route_size(channel->routes[r].route));
    const size_t value_bytes = message_padded(channel->slot_count * size);
    const size_t list_bytes = (longest + 1) * sizeof(uint32_t);
    if (!buffer_reserve(scratch, value_bytes + 2 * list_bytes + channel->slot_count))
        return false;
    char *lists = scratch->data + value_bytes;
    *arrays = (SlotArrays){scratch->data, (void *)lists, (void *)(lists + list_bytes),
                           (void *)(lists + 2 * list_bytes)};
    memset(arrays->present, 0, channel->slot_count);
    return true;
}

static size_t bitmap_bytes(const Channel *channel)
{
    return message_padded(bits_words(channel->slot_count) * sizeof(uint64_t));
}

/* Sets every value to the one that combining leaves no trace of. */
static void fill_with_identity(const GeFieldSpec *spec, char *values, uint32_t count)
{
    const bool least = spec->combiner == GE_MIN;
    const bool ordered = least || spec->combiner == GE_MAX;
    memset(values, least ? 0xff : 0, count * spec->size);
    for (uint32_t i = 0; ordered && spec->type == GE_I64 && i < count; i++)
        ((int64_t *)(void *)values)[i] = least ? INT64_MAX : INT64_MIN;
    for (uint32_t i = 0; spec->type == GE_F32 && i < count; i++)
        ((float *)(void *)values)[i] = least ? INFINITY : -INFINITY;
    for (uint32_t i = 0; spec->type == GE_F64 && i < count; i++)
        ((double *)(void *)values)[i] = least ? INFINITY : -INFINITY;
}

/* If the messages are `complete`, with every position of every route, all slots will be present. */
static void put_in_slots(const GeFieldSpec *spec, const ChannelRoute *route, const Message *message,
                         const SlotArrays *arrays, bool complete)
{
    const uint32_t count = message->count;
    const uint32_t *slots =
        route->slots + route_range(route->route, spec->flow, message->phase).first;
    if (count < message->range) {
        values_gather(arrays->slots, slots, (const void *)message_contents(message), count,
                      sizeof *slots);
        slots = arrays->slots;
    }
    if (message->phase == PHASE_AGGREGATE)
        values_combine(spec, NULL, message_values(message), arrays->values, slots, count,
                       arrays->positions);
    else
        values_scatter(message_values(message), arrays->values, slots, count, spec->size);
    for (uint32_t i = 0; !complete && i < count; i++)
        arrays->present[slots[i]] = 1;
}

/* Lists the slots that are present, and returns their number. */
static uint32_t list_present(const SlotArrays *arrays, uint32_t slot_count)
{
    uint32_t count = 0;
    for (uint32_t slot = 0; slot < slot_count; slot++) {
        arrays->slots[count] = slot;
        count += arrays->present[slot];
    }
    return count;
}

/* False, having written nothing, if the result would not take less than `room`. */
static bool write_merged(const GeFieldSpec *spec, const Channel *channel, const Message *first,
                         const SlotArrays *arrays, bool complete, size_t room, Buffer *out)
{
    const uint32_t count =
        complete ? channel->slot_count : list_present(arrays, channel->slot_count);
    const Message header = {.from = first->from,
                            .to = first->to,
                            .field = first->field,
                            .phase = first->phase,
                            .merged = true,
                            .range = channel->slot_count,
                            .count = count,
                            .bytes = bitmap_bytes(channel) + count * spec->size};
    Message *merged =
        message_room(&header) < room ? buffer_extend(out, message_room(&header)) : NULL;
    if (!merged)
        return false;
    *merged = header;
    uint64_t *bitmap = (void *)(merged + 1);
    memset(bitmap, complete ? 0xff : 0, bitmap_bytes(channel));
    if (complete) {
        memcpy((char *)bitmap + bitmap_bytes(channel), arrays->values, count * spec->size);
        return true;
    }
    for (uint32_t i = 0; i < count; i++)
        bits_set(bitmap, arrays->slots[i]);
    values_gather((char *)bitmap + bitmap_bytes(channel), arrays->values, arrays->slots, count,
                  spec->size);
    return true;
}

void merge_messages(const GePlan *plan, const Channel *channel, const Message *const *messages,
                    size_t count, Buffer *scratch, Buffer *out)
{
    const GeFieldSpec *spec = &plan->fields[messages[0]->field].spec;
    size_t values = 0;
    size_t room = 0;
    for (size_t i = 0; i < count; i++) {
        values += messages[i]->count;
        room += sizeof(Message) + message_padded(messages[i]->bytes);
    }
    const bool complete = values == channel->position_count;
    SlotArrays arrays;
    if (values >= channel->position_count / MERGE_SHARE &&
        lay_out(&arrays, channel, spec->size, scratch)) {
        if (messages[0]->phase == PHASE_AGGREGATE)
            fill_with_identity(spec, arrays.values, channel->slot_count);
        const ChannelRoute *route = channel->routes;
        for (size_t i = 0; i < count; i++) {
            while (route->mirror_part != message_mirror_part(messages[i]))
                route++;
            put_in_slots(spec, route, messages[i], &arrays, complete);
        }
        if (write_merged(spec, channel, messages[0], &arrays, complete, room, out))
            return;
    }
    for (size_t i = 0; i < count; i++)
        message_copy(messages[i], out);
}

/* Appends a route's message with its positions. Returns the room for its values, or NULL. */
static char *add_message(const GeFieldSpec *spec, const ChannelRoute *route, const Message *merged,
                         const uint32_t *positions, uint32_t count, Buffer *out)
{
    const bool aggregate = merged->phase == PHASE_AGGREGATE;
    Message header = {.from = (PartTag)(aggregate ? route->mirror_part : route->master_part),
                      .to = (PartTag)(aggregate ? route->master_part : route->mirror_part),
                      .field = merged->field,
                      .phase = merged->phase,
                      .range = route_range(route->route, spec->flow, merged->phase).size,
                      .count = count};
    const size_t position_bytes = message_position_bytes(&header);
    header.bytes = position_bytes + count * spec->size;
    Message *message = count ? buffer_extend(out, message_room(&header)) : NULL;
    if (!message)
        return NULL;
    *message = header;
    if (position_bytes)
        memcpy(message + 1, positions, count * sizeof(uint32_t));
    return (char *)(message + 1) + position_bytes;
}

static void expand_route(const GeFieldSpec *spec, const ChannelRoute *route, const Message *merged,
                         const SlotArrays *arrays, Buffer *out)
{
    const bool aggregate = merged->phase == PHASE_AGGREGATE;
    const RouteRange range = route_range(route->route, spec->flow, merged->phase);
    uint32_t count = 0;
    for (uint32_t i = 0; i < range.size; i++) {
        const uint32_t slot = route->slots[range.first + i];
        arrays->slots[count] = slot;
        arrays->positions[count] = i;
        count += arrays->present[slot];
        arrays->present[slot] &= !aggregate;
    }
    char *values = add_message(spec, route, merged, arrays->positions, count, out);
    if (values)
        values_gather(values, arrays->values, arrays->slots, count, spec->size);
}

/* Whether every slot has a value, and every position of every route takes part. */
static bool is_complete(const GeFieldSpec *spec, const Channel *channel, const Message *merged)
{
    size_t positions = 0;
    for (uint32_t r = 0; r < channel->route_count; r++)
        positions += route_range(channel->routes[r].route, spec->flow, merged->phase).size;
    return merged->count == channel->slot_count && positions == channel->position_count;
}

static void expand_complete(const GeFieldSpec *spec, const Channel *channel, const Message *merged,
                            Buffer *out)
{
    const bool aggregate = merged->phase == PHASE_AGGREGATE;
    const char *by_slot = (const char *)(merged + 1) + bitmap_bytes(channel);
    for (uint32_t r = 0; r < channel->route_count; r++) {
        const ChannelRoute *route = &channel->routes[r];
        const uint32_t first = route->first_slot;
        const uint32_t count = aggregate ? route->end_slot - first : route_size(route->route);
        char *values =
            add_message(spec, route, merged, channel->first_positions + first, count, out);
        if (values && aggregate)
            memcpy(values, by_slot + first * spec->size, count * spec->size);
        else if (values)
            values_gather(values, by_slot, route->slots, count, spec->size);
    }
}

bool merge_expand(const GePlan *plan, const Channel *channel, const Message *merged,
                  Buffer *scratch, Buffer *out)
{
    if (!channel || channel->slot_count != merged->range)
        return false;
    const GeFieldSpec *spec = &plan->fields[merged->field].spec;
    if (is_complete(spec, channel, merged)) {
        expand_complete(spec, channel, merged, out);
        return true;
    }
    SlotArrays arrays;
    if (!lay_out(&arrays, channel, spec->size, scratch)) {
        out->failed = true;
        return true;
    }
    const uint64_t *bitmap = (const void *)(merged + 1);
    for (uint32_t slot = 0; slot < channel->slot_count; slot++)
        arrays.present[slot] = bits_test(bitmap, slot);
    values_scatter((const char *)bitmap + bitmap_bytes(channel), arrays.values, arrays.slots,
                   list_present(&arrays, channel->slot_count), spec->size);
    for (uint32_t r = 0; r < channel->route_count; r++)
        expand_route(spec, &channel->routes[r], merged, &arrays, out);
    return true;
}

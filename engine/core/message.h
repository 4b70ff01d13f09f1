/*
 * One field's values along one route. Both ends know the route's order, so a message that covers
 * all of its range is bare values, and any other is positions in the range, then values.
 *
 * With many parts, routes hold a few values each, and a message apiece would cost more than its
 * values. So all of a task's routes inside its rank share one message, a batch, from which each
 * receiver reads its own stretch. Its range is those routes, whole. If it is sparse, a BatchCut for
 * each follows the values. If all its values are the same, it is that value and a bitmap.
 */
#pragma once

#include "engine/core/state.h"

enum { MESSAGE_ALIGNMENT = 16 };

/* In place of a field: ge_send's bytes, which follow no route. */
enum { DIRECT_MESSAGE = GE_MAX_FIELDS };

typedef struct {
    PartTag from;
    PartTag to;
    uint8_t field;
    uint8_t phase;
    bool by_reference : 1; /* Its values are the GeBytes themselves, not what they point to. */
    bool merged : 1;       /* It stands for several; see merge.h. */
    bool uniform : 1;      /* A batch whose contents are a UniformBatch. */
    uint32_t range;
    uint32_t count;
    uint64_t bytes; /* Of positions and values, with padding. */
    /* The sender's own array, where that can be read in place; else the contents follow. */
    const void *in_place;
} Message;

/* Whether a field's values give the same result in any order, and however often they come. */
static inline bool field_is_idempotent(const GeFieldSpec *spec)
{
    return spec->type < GE_RECORD && spec->combiner != GE_SUM && spec->combiner != GE_CUSTOM &&
           !(spec->flags & (GE_DISSEMINATE_ONLY | GE_CONSUME));
}

static inline bool message_has_bytes(const Message *message, const GeFieldSpec *spec)
{
    return spec->type == GE_BYTES && !message->by_reference;
}

/* The range of a route whose mirrors take part in a phase. */
typedef struct {
    uint32_t first;
    uint32_t size;
} RouteRange;

static inline RouteRange route_range(const Route *route, GeFlow flow, Phase phase)
{
    if (flow == GE_BOTH_WAYS)
        return (RouteRange){0, route_size(route)};
    if ((flow == GE_FORWARD) == (phase == PHASE_AGGREGATE))
        return (RouteRange){route->out_only, route->both + route->in_only};
    return (RouteRange){0, route->out_only + route->both};
}

/* The same. With many parts, it pays not to read the Route. */
static inline RouteRange side_range(const RouteSide *side, size_t route, GeFlow flow, Phase phase)
{
    if (flow == GE_BOTH_WAYS)
        return (RouteRange){0, side->starts[route + 1] - side->starts[route]};
    return route_range(&side->list->routes[route], flow, phase);
}

static inline size_t message_padded(size_t bytes)
{
    return (bytes + MESSAGE_ALIGNMENT - 1) / MESSAGE_ALIGNMENT * MESSAGE_ALIGNMENT;
}

static inline size_t message_position_bytes(const Message *message)
{
    return message->count == message->range ? 0 : message_padded(message->count * sizeof(uint32_t));
}

static inline const char *message_contents(const Message *message)
{
    return message->in_place ? message->in_place : (const void *)(message + 1);
}

/* For GE_BYTES: each value's size as a uint32_t, then all their bytes. */
static inline const void *message_values(const Message *message)
{
    return message_contents(message) + message_position_bytes(message);
}

/* The room that a message takes in an outbox or a rank's packet. */
static inline size_t message_room(const Message *message)
{
    return sizeof *message + (message->in_place ? 0 : message_padded(message->bytes));
}

static inline bool message_is_batch(const Message *message)
{
    return message->from == message->to && message->field != DIRECT_MESSAGE;
}

static inline size_t batch_cuts_offset(const Message *batch, size_t value_size)
{
    return message_position_bytes(batch) + message_padded(batch->count * value_size);
}

static inline PartId message_master_part(const Message *message)
{
    return message->phase == PHASE_AGGREGATE ? message->to : message->from;
}

static inline PartId message_mirror_part(const Message *message)
{
    return message->phase == PHASE_AGGREGATE ? message->from : message->to;
}

/* Appends a message with its contents, wherever they lie. False if memory is short. */
static inline bool message_copy(const Message *message, Buffer *out)
{
    Message whole = *message;
    whole.in_place = NULL;
    Message *copy = buffer_extend(out, message_room(&whole));
    if (!copy)
        return false;
    *copy = whole;
    memcpy(copy + 1, message_contents(message), message->bytes);
    return true;
}

/* Adds a message to the task's outbox, and leaves its contents unset. NULL if memory is short. */
static inline Message *message_add(Task *task, const Message *header)
{
    Buffer *outbox = task_outbox(task, header->phase, task->run->result.supersteps);
    const size_t room = message_room(header);
    if (room >= outbox->capacity - outbox->size)
        task_grow_outbox(task, header->phase, outbox, room);
    Message *message = buffer_extend(outbox, room);
    if (message)
        *message = *header;
    return message;
}

/* Packs the task's marked mirrors (Aggregate) or masters (Disseminate), and unmarks them. */
void messages_pack(Task *task, Phase phase);

/* Writes what the last exchange has brought to the task's fields, and empties the inbox. */
void messages_unpack(Task *task, Phase phase);

/* What unpacking values of a fixed size and unpacking byte strings share. */
#pragma once

#include "engine/core/message.h"

/* One task's, for one phase. The messages are in part order. */
typedef struct {
    Task *task;
    Phase phase;
    RouteSide side;
    const Message *const *messages;
    size_t message_count;
} Unpacker;

/* Values along one route. Their positions here are `first` plus those listed, or plus 0, 1, ... */
typedef struct {
    const uint32_t *positions;
    const char *values;
    uint32_t first; /* The sum may wrap. */
    uint32_t count;
} Slice;

/* False, failing the task, if the two ends of the message's route do not agree. */
bool unpacker_slice(const Unpacker *unpacker, const Message *message, Slice *slice) MUST_CHECK;

/* The replicas that get a slice's values. The list may be made in `room`. */
const GeVertex *unpacker_receivers(const Unpacker *unpacker, Slice slice, GeVertex *room);

/* Each writes a field's values, notes the updates, and wakes the task if there are any. */
void unpack_fixed(const Unpacker *unpacker, uint32_t field);
void unpack_bytes(const Unpacker *unpacker, uint32_t field);

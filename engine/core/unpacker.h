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

enum { SHORT_SLICE = 128, SLICES_AHEAD = 8 };

ALWAYS_INLINE void slice_prefetch(const Slice *slice, size_t size)
{
    const size_t bytes = MIN(slice->count, SHORT_SLICE) * size;
    __builtin_prefetch(slice->values);
    __builtin_prefetch(slice->values + bytes / 3);
    __builtin_prefetch(slice->values + bytes * 2 / 3);
    __builtin_prefetch(slice->values + bytes - 1);
    __builtin_prefetch(slice->positions);
}

typedef enum {
    DELIVER_COMBINED,
    DELIVER_COPY,    /* Every value counts as an update. */
    DELIVER_CHANGES, /* A copy, in which a mirror's own value coming back wakes nothing. */
} Delivery;

Delivery unpacker_delivery(const Unpacker *unpacker, const GeFieldSpec *spec);

/* False, failing the task, if the two ends of the message's route do not agree. */
bool unpacker_slice(const Unpacker *unpacker, const Message *message, Slice *slice) MUST_CHECK;

/* The replicas that get a slice's values. The list may be made in `room`. */
const GeVertex *unpacker_receivers(const Unpacker *unpacker, Slice slice, GeVertex *room);

/* Each writes a field's values, notes the updates, and wakes the task if there are any. */
void unpack_fixed(const Unpacker *unpacker, uint32_t field);
void unpack_uniform(const Unpacker *unpacker, uint32_t field);
void unpack_bytes(const Unpacker *unpacker, uint32_t field);

/*
 * Writes one or more ascending, dense slices to mirrors, notes the updates, and returns whether
 * there are any. It cannot apply a GE_CUSTOM combiner.
 */
bool unpack_dense(Task *task, uint32_t field, Delivery delivery, const Slice *slices, size_t count);

/*
 * One field's values along one route. Both ends know the route's order, so a parcel that covers all
 * of its span is bare values, and any other is positions in the span, then values.
 */
#pragma once

#include "engine/core/state.h"

enum { PARCEL_ALIGNMENT = 16 };

typedef struct {
    PartTag from;
    PartTag to;
    uint8_t field;
    uint8_t phase;
    bool by_reference; /* Its values are the GeBytes themselves, not what they point to. */
    uint32_t span;
    uint32_t count;
    uint64_t bytes; /* Of positions and values, with padding. */
    /* The sender's own array, where that can be read in place; else the contents follow. */
    const void *lent;
} Parcel;

static inline bool parcel_has_bytes(const Parcel *parcel, const GeFieldSpec *spec)
{
    return spec->type == GE_BYTES && !parcel->by_reference;
}

/* The stretch of a route whose mirrors take part in a phase. */
typedef struct {
    uint32_t first;
    uint32_t size;
} Span;

static inline Span route_span(const Route *route, GeFlow flow, Phase phase)
{
    if (flow == GE_BOTH_WAYS)
        return (Span){0, route_size(route)};
    if ((flow == GE_FORWARD) == (phase == PHASE_AGGREGATE))
        return (Span){route->out_only, route->both + route->in_only};
    return (Span){0, route->out_only + route->both};
}

static inline size_t parcel_padded(size_t bytes)
{
    return (bytes + PARCEL_ALIGNMENT - 1) / PARCEL_ALIGNMENT * PARCEL_ALIGNMENT;
}

static inline size_t parcel_position_bytes(const Parcel *parcel)
{
    return parcel->count == parcel->span ? 0 : parcel_padded(parcel->count * sizeof(uint32_t));
}

static inline const char *parcel_contents(const Parcel *parcel)
{
    return parcel->lent ? parcel->lent : (const void *)(parcel + 1);
}

/* For GE_BYTES: each value's size as a uint32_t, then all their bytes. */
static inline const void *parcel_values(const Parcel *parcel)
{
    return parcel_contents(parcel) + parcel_position_bytes(parcel);
}

/* The room that a parcel takes in an outbox or a rank's message. */
static inline size_t parcel_room(const Parcel *parcel)
{
    return sizeof *parcel + (parcel->lent ? 0 : parcel_padded(parcel->bytes));
}

/* Packs the task's marked mirrors (Aggregate) or masters (Disseminate), and unmarks them. */
void parcels_pack(Task *task, Phase phase);

/* Writes the parcels in the task's inbox to its fields, and empties the inbox. */
void parcels_unpack(Task *task, Phase phase);

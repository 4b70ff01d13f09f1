/*
 * A channel is all the routes between one part's masters and their mirrors on one other rank. A
 * vertex may be on several of them, and has one slot in the channel. Both ranks number the slots in
 * the order in which the routes first name each vertex, so they agree without a message.
 */
#pragma once

#include "common/ranks.h"
#include "engine/core/subgraph.h"

typedef struct {
    PartId master_part;
    PartId mirror_part;
    const Route *route;
    const Subgraph *subgraph; /* The end that is on this rank. */
    uint32_t start;           /* Of the route there; see `mirror_starts` and `master_starts`. */
    uint32_t *slots;          /* For each of the route's positions. */
    uint32_t first_slot;      /* The slots that it is the first to name are from this one up to: */
    uint32_t end_slot;
} ChannelRoute;

typedef struct {
    PartId master_part;
    Rank mirror_rank;
    ChannelRoute *routes; /* By ascending mirror part. */
    uint32_t route_count;
    uint32_t slot_count;
    uint32_t *first_positions; /* For each slot, on the first route that names it. */
    size_t position_count;     /* Of all the routes. */
} Channel;

/* Those that have an end on this rank, by master part and then by rank. */
typedef struct {
    Channel *channels;
    size_t count;
    size_t position_count;
    PartId part_count; /* Of the graph. */
} ChannelList;

/* For this rank's subgraphs, of a graph in `parts` parts. The list lives in `arena`. */
bool channels_build(ChannelList *list, const Subgraph *subgraphs, PartId count, PartId parts,
                    Arena *arena, Error *error) MUST_CHECK;

/* The channel that has the route between two parts, or NULL. */
const Channel *channel_find(const ChannelList *list, PartId master_part, PartId mirror_part);

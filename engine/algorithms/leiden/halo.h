/*
 * Values of nodes that other parts own. A part gives each node that it refers to a slot in its
 * arrays: its own nodes come first, and then the ghosts. It subscribes to the ghosts once; after
 * that both ends know the order, and bare values travel either way.
 *
 * Each pair of functions is one superstep, in `compute` and `apply`, which sends nothing else.
 */
#pragma once

#include "engine/algorithms/kit/vector.h"

/* A node of a graph that is spread over the parts: its owner, above its number there. */
typedef uint64_t NodeId;
typedef uint32_t NodeSlot;

static inline NodeId node_id(uint32_t part, uint32_t number)
{
    return (NodeId)part << 32 | number;
}

static inline uint32_t node_owner(NodeId node)
{
    return (uint32_t)(node >> 32);
}

/* Slots, in runs that each concern one other part. */
typedef struct {
    Vector slots; /* Of NodeSlot. */
    Vector runs;  /* Of HaloRun, by ascending part. */
} HaloSide;

/* Start it zeroed, with halo_reset. If memory is short, every function fails the run. */
typedef struct {
    GeSubgraph *subgraph;
    uint32_t own_count;
    Vector ghosts;           /* Of NodeId. */
    struct HaloEntry *table; /* From a ghost's id to its slot. */
    uint32_t table_bits;
    HaloSide imports; /* The ghosts. */
    HaloSide exports; /* The own nodes that others have subscribed to. */
} Halo;

/* Forgets all ghosts. With `own_count` 0, even this part's nodes are ghosts. */
void halo_reset(Halo *halo, GeSubgraph *subgraph, uint32_t own_count);
void halo_free(Halo *halo);

NodeSlot halo_ghost_slot(Halo *halo, NodeId node);

/* A node's slot, which is new if it has none. */
static inline NodeSlot halo_slot(Halo *halo, NodeId node)
{
    const uint64_t own = node - node_id(halo->subgraph->part, 0);
    return own < halo->own_count ? (NodeSlot)own : halo_ghost_slot(halo, node);
}

/* The same for many, and quicker. */
void halo_slots(Halo *halo, const NodeId *nodes, size_t count, NodeSlot *slots);

static inline NodeId halo_node(const Halo *halo, NodeSlot slot)
{
    return slot < halo->own_count ? node_id(halo->subgraph->part, slot)
                                  : ((const NodeId *)halo->ghosts.items)[slot - halo->own_count];
}

static inline size_t halo_slot_count(const Halo *halo)
{
    return halo->own_count + halo->ghosts.count;
}

void halo_subscribe(Halo *halo);
void halo_accept(Halo *halo);

/* Copies owners' values to their ghosts. The array has `size` bytes per slot. */
void halo_send_to_ghosts(const Halo *halo, const void *values, size_t size);
void halo_receive_at_ghosts(const Halo *halo, void *values, size_t size);

/* The same for node ids, but only the `changed`. Ghosts get them as slots of `numbering`. */
void halo_send_changes(const Halo *halo, const NodeId *values, const bool *changed);
void halo_receive_changes(const Halo *halo, Halo *numbering, NodeSlot *values);

/* Combines ghosts' values into their owners', in part order: doubles by sum, flags by or. */
void halo_send_to_owners(const Halo *halo, const void *values, size_t size);
void halo_sum_at_owners(const Halo *halo, double *values);
void halo_flag_at_owners(const Halo *halo, bool *values);

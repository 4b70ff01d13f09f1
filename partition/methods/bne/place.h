/* Gives each edge a part, from its ends' sets, and evens out the parts' loads. */
#pragma once

#include "partition/method.h"
#include "partition/methods/bne/edge_parts.h"

typedef enum {
    PLACE_ALL,          /* The edges have no parts yet. */
    PLACE_STRANDED,     /* Those whose part has left the set of either end. */
    BALANCE_FREELY,     /* Moves edges to lighter parts where that makes no replica. */
    BALANCE_NEARBY,     /* Also takes edges out of overfull parts at the cost of one replica, */
    BALANCE_ANYWHERE,   /* or of two, */
    BALANCE_EDGES_ONLY, /* or even of overfilling a part with vertices. */
    PAD, /* Makes replicas in parts with room, which raises the mean and so the bound. */
} PlaceMode;

typedef struct {
    PlaceMode mode;
    /* Of a part's excess that may leave at a cost; for BALANCE_FREELY, of what the bound allows
     * over the mean, which is to be cleared as well; for PAD, of all edges. */
    double share;
    uint64_t seed;
} PlaceRule;

/*
 * Collective. One sweep over the edges. It leaves the sets alone, and keeps `loads` up to date: the
 * edges exactly, and the replicas as if no two uncovered edges shared one.
 */
bool place_edges(EdgeParts *edges, const PartSets *sets, PartLoads *loads, PlaceRule rule,
                 Error *error) MUST_CHECK;

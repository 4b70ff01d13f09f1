/*
 * From one level to the next, whose nodes are its clusters. A cluster goes to the part that keeps
 * its community, so the next refinement sees each community whole, however the graph was cut.
 *
 * The functions are in the order of use: pairs for `compute` and `apply`, in four supersteps.
 */
#pragma once

#include "engine/algorithms/leiden/moves.h"

/* Start it zeroed. */
typedef struct {
    uint32_t count;   /* Of this part's clusters, which are numbered by destination. */
    uint32_t *starts; /* Cluster c is members[starts[c]] .. members[starts[c + 1] - 1]. */
    NodeSlot *members;
    Vector senders;  /* Who has sent clusters here, and the number of the first. */
    NodeId *parents; /* Per node slot: its node in the next level. The caller frees it. */
    LeidenLevel next;
    NodeId *labels; /* Per own node of the next level: its community there. Likewise. */
} Contraction;

/* Sends the clusters that refine_communities gave; with `gather`, all to part 0. It changes
 * `clusters`. */
void contraction_send_clusters(Contraction *contraction, const LeidenLevel *level,
                               const NodeId *labels, NodeSlot *clusters, bool gather);
void contraction_receive_clusters(Contraction *contraction, GeSubgraph *subgraph);

void contraction_send_numbers(const Contraction *contraction, GeSubgraph *subgraph);
void contraction_receive_numbers(Contraction *contraction, const LeidenLevel *level);

/* The caller now copies `parents` to the level's ghosts. */

/* leiden_level_receive_rows completes the next level. */
void contraction_send_rows(const Contraction *contraction, const LeidenLevel *level);

/* Frees what the caller has not taken, and zeroes the rest. */
void contraction_free(Contraction *contraction, GeSubgraph *subgraph);

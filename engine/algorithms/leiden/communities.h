/*
 * A part's view of a level's communities. Each is named by a node's id, and that node's owner adds
 * up its total weight. A round of local moving brings the view up to date, with the functions below
 * in their order.
 */
#pragma once

#include "engine/algorithms/leiden/level.h"

/* Start it zeroed. */
typedef struct {
    NodeId *labels;  /* Per own node: its community. */
    bool *moved;     /* Per own node: whether its ghosts have yet to hear of that. */
    NodeSlot *slots; /* Per node slot: its community, as a slot of `halo`. */
    bool *active;    /* Per node slot: whether it may now gain by a move. */
    Halo halo;
    double *totals; /* Per community slot: the weight of all its nodes. */
} Communities;

/* On a new level, whose own nodes have their labels. All nodes are active. */
void communities_start(Communities *communities, const LeidenLevel *level);

void communities_send_labels(const Communities *communities, const LeidenLevel *level);
void communities_receive_labels(Communities *communities, const LeidenLevel *level);

/* With `compact`, it first drops the communities that no node here is in. Then halo_accept. */
void communities_subscribe(Communities *communities, const LeidenLevel *level, bool compact);

/* Sets `totals` to what the own nodes weigh in each. False if memory is short. */
bool communities_sum_weights(Communities *communities, const LeidenLevel *level);

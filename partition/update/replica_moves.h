/* For a vertex-cut's refiner: finding the moves that pay, and making them. */
#pragma once

#include "partition/update/replica_table.h"

/* What is the same for every thread, and changes only between their loops. */
typedef struct {
    ReplicaTable table;
    PartId lightest[2]; /* By edges and by replicas, when last looked for. */
    uint32_t until_look;
    uint64_t seed;
    double noise; /* In replicas: a move may be worse by a random amount up to this. */
    bool all;     /* As for RefinementPass. */
} MoveRules;

/* Sets `lightest`. Moves then keep it roughly up to date. */
void move_rules_look_for_room(MoveRules *rules);

/* What one part has to offer the move being weighed. */
typedef struct {
    float saving; /* The cost of the replicas that it has, and of the edges that would be back. */
    uint32_t replicas;
    bool listed;
    bool holds_first; /* Of the ends: the node whose edges they are. */
} Offer;

/* One thread's scratch space. */
typedef struct {
    MoveRules *rules;
    Offer *offers; /* Per part; zero between moves. */
    PartTag *offered;
    uint32_t offer_count;
    uint32_t *group_ends; /* Per part; zero between nodes. */
    Incidence *grouped;   /* A node's incidences, by part. */
    Replica *visited;     /* Its replicas when it was reached. */
} MoveSearch;

/* For nodes of up to `most_edges` loose edges. It is NULL, or the arena has failed, if memory is
 * short. */
MoveSearch *move_search_create(MoveRules *rules, uint32_t most_edges, Arena *arena);
uint64_t move_search_bytes(PartId parts, uint32_t most_edges);

/* Whether the node has a replica that this pass may move. */
bool node_is_movable(const MoveRules *rules, uint32_t node);

/* Whether some move of the node's edges would pay. It changes nothing, so threads may ask at once.
 */
bool node_has_move(MoveSearch *search, uint32_t node);

/* Makes the moves of the node's edges that pay. */
void node_make_moves(MoveSearch *search, uint32_t node);

/* Puts an edge of the node's that has no part in the one where it costs least. */
void node_place_edge(MoveSearch *search, uint32_t node, Incidence edge);

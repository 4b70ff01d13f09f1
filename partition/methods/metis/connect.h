/*
 * Connected parts. A piece is a connected component of one part, and a part counts as connected if
 * it has at most one piece in each component of the graph.
 */
#pragma once

#include "partition/methods/metis/refine.h"

/* Gives every other piece to a neighbouring part. Counts the parts that still have several. */
bool connect_merge_pieces(Refiner *refiner, PartId *split_parts) MUST_CHECK;

/*
 * Numbers the vertices in `refiner->order`, so that in each piece all but the first have an earlier
 * neighbour. Moves that keep this true keep the piece connected.
 */
void connect_order_vertices(Refiner *refiner);

/* Whether `v` has a neighbour in its part, other than `without`, that is earlier than it is. */
bool connect_is_supported(const Refiner *refiner, VertexId v, VertexId without);

/* Whether that order shows that the rest of its piece stays connected without `v`. */
bool connect_can_leave(const Refiner *refiner, VertexId v);

/* Lowers the excess as far as it can without splitting a piece. Sets `refiner->order`. */
bool connect_balance(Refiner *refiner, Arena *arena) MUST_CHECK;

/* Says so, unless there are none. */
void connect_warn_of_split_parts(PartId split_parts);

/* The graph as the pipeline keeps it: edges in a store, which may be on disk and shared by ranks.
 */
#pragma once

#include "common/texts.h"
#include "partition/method.h"
#include "partition/store/directory.h"

struct StoredGraph {
    bool directed;
    uint64_t vertex_count; /* These two count over all ranks. */
    EdgeId edge_count;
    KeyBounds bounds;

    /*
     * This rank's edges, distinct and ascending, as pairs of held vertices. They are in one bin,
     * and in an undirected graph source <= target. A method must carry each edge's first `width`
     * columns to its result. If there is a further one, it is the edge's position in the input.
     */
    Store *edges;
    uint32_t width;
    bool weighted; /* The second column is a weight. */
    bool consume; /* Nothing reads `edges` afterwards, so a method's last scan should consume it. */
    uint64_t positions; /* Positions in the input are below this. */

    /*
     * The vertices that this rank's edges name. Under several ranks their facts count this rank's
     * edges only; the directory's homes have the totals, and stored_graph_fetch brings those here.
     */
    Vertices *held;
    Directory *directory; /* Linked to `held`. */
    const Texts *names;   /* NULL unless ids are strings, in a single process. */

    const double *vertex_weights; /* As in Graph; only in a single process. */
    uint32_t vertex_weight_count;
};

/* A method's result. The driver frees whatever is set, whether or not the method succeeds. */
struct BinnedEdges {
    /*
     * A bin per part, in any order inside it; any rank may fill any bin. Ends are pairs of held
     * vertices, or under several ranks keys if `by_key` is set (see keyed_open_edges).
     */
    Keyed edges;
    bool by_key;
    PartTag *owners; /* Per home vertex, the part that must hold its master; NULL for any. */
    bool edge_cut;   /* Each edge is with its source's owner. */
};

/* Over all ranks, every vertex once. */
static inline const Vertices *stored_graph_homes(const StoredGraph *graph)
{
    return ranks_count() > 1 ? &graph->directory->home : graph->held;
}

/* Collective. Makes one fact of the held vertices true of the whole graph. */
static inline bool stored_graph_fetch(const StoredGraph *graph, Fact fact, Error *error)
{
    return ranks_count() == 1 ||
           directory_fetch(graph->directory, graph->directory->home.facts[fact],
                           graph->held->facts[fact], error);
}

/*
 * The graph at falling resolution. An item is a set of edges that stay together: on the finest
 * level, those of one vertex to neighbours of higher degree; above it, clusters of items. Each
 * level is a hypergraph whose nets are the vertices that several items share, so the replicas of
 * any assignment of items can be counted.
 */
#pragma once

#include "partition/methods/ne/arcs.h"

enum { MAX_LEVELS = 32 };

/* The two items that a net draws together. */
typedef struct {
    uint32_t home;    /* The one that the vertex itself was clustered into. */
    uint32_t visitor; /* Some other that has the vertex. */
} NetEnds;

typedef struct {
    uint32_t item_count;
    uint64_t *starts; /* Of each item's pins. */
    uint32_t *pins;   /* Nets. */
    uint32_t *inner;  /* Per item: the vertices that it alone has. NULL on the finest level. */
    EdgeId *edges;    /* Per item. */
    float *sizes;     /* Per item: its share of the graph, by edges and vertices alike. */

    uint32_t net_count;
    uint32_t net_weight;  /* Each net stands for this many, of which it is a random one. */
    uint64_t *net_starts; /* Running sum of the nets' pin counts. NULL on the finest level. */
    NetEnds *net_ends;    /* NULL on the finest level, where net v is at home in item v. */

    uint32_t *parents; /* Per item: its item on the next level. NULL on the last. */
} Level;

/* Of the finest level only `item_count` and `parents` are kept. */
typedef struct {
    Level levels[MAX_LEVELS];
    double chance_mirrors; /* The replicas beyond one per vertex, were items dealt at random. */
    uint8_t *classes;      /* Per vertex: its degree, rounded. */
    uint32_t count;
} Hierarchy;

/* Whose item an edge is in: the end with the lower degree, or on a tie the lower number. */
static inline bool owns_edge(uint32_t degree, VertexId vertex, uint32_t other_degree,
                             VertexId other)
{
    return ((uint64_t)degree << 32 | vertex) <= ((uint64_t)other_degree << 32 | other);
}

static inline uint64_t level_pins(const Level *level)
{
    return level->starts[level->item_count];
}

/* coarsen.c: builds at least two levels, the last with only a few items if the graph allows. */
bool coarsen(Hierarchy *hierarchy, const Arcs *arcs, PartId parts, double work,
             uint64_t seed) MUST_CHECK;

/* cluster.c */
enum { STRONGEST_LINK = 127, LINK_OWNED = 128, MOST_LINKS = 128 };

/* What draws items together: per item, a list of others, in which one may recur. */
typedef struct {
    uint64_t *starts;
    uint32_t *targets;
    uint8_t *strengths; /* Clustering ignores the bit LINK_OWNED. */
} Links;

typedef struct {
    float size_limit;
    uint32_t sample; /* How many of an item's links count in one round; MOST_LINKS at most. */
    uint32_t rounds;
    uint64_t seed;
} ClusterRule;

/* Sets the level's `parents`, and returns their number; 0 if memory ran out. */
uint32_t cluster(Level *level, const Links *links, const ClusterRule *rule);

/* contract.c: makes the level whose `count` items are the parents of those of `fine`. */
bool contract(const Level *fine, uint32_t count, double pin_budget, Level *coarse) MUST_CHECK;

/*
 * Lists a level's items by parent, with the parents in `parent_order`, or by number if that is
 * NULL. `ends`, zeroed, gets where each parent's run ends. NULL if memory ran out.
 */
uint32_t *level_group(const Level *level, uint32_t parent_count, const uint32_t *parent_order,
                      uint32_t *ends);

/* Frees all but `parents`, or all. */
void level_strip(Level *level);
void level_free(Level *level);

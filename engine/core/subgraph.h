/* One part, loaded and ready to run on. It does not change during a run. */
#pragma once

#include "common/buffer.h"
#include "engine/core/tiles.h"

/* Everything that can be loaded: what ge_use asks for, and tiles in place of its GE_IN_EDGES. */
enum {
    NEED_TILES = 1 << 7,
    NEED_ALL = GE_OUT_EDGES | GE_IN_EDGES | GE_WEIGHTS | GE_DEGREES | GE_LABELS | NEED_TILES,
};

typedef struct {
    VertexKey min;
    VertexKey max;
} KeyBounds;

/* A route as the peer has it, counted from the first of its LocalRoutes. */
typedef struct {
    PartTag peer; /* Counted from this rank's first part. */
    PartTag route;
    uint32_t start;
} PeerRoute;

/* Those of a list's routes whose peers are on this rank. They are consecutive. */
typedef struct {
    uint32_t first;
    uint32_t end;
    PeerRoute *at_peers; /* One for each. */
} LocalRoutes;

typedef struct {
    Part part; /* Without its edges, which are below. */
    GeEdges out;
    GeEdges in;
    Tiles tiles;

    /* Where each route starts, and the last one ends: among replicas, and in `shared_masters`. */
    uint32_t *mirror_starts;
    uint32_t *master_starts;
    LocalRoutes local_to_masters;
    LocalRoutes local_to_mirrors;

    /*
     * The inverse of `shared_masters`: master inner_count + i stands at positions
     * places[place_starts[i]] .. places[place_starts[i + 1] - 1].
     */
    uint32_t *place_starts;
    uint32_t *places;

    KeyBounds *key_bounds; /* Of blocks of consecutive replicas, for subgraph_find. */
    uint64_t *key_filter;  /* A Bloom filter of the keys that those do not help with. */
    uint32_t *short_keys;  /* The masters', while the part has no keys. */
    uint64_t *own_degrees; /* In a lean engine, the block that the part's degrees lie in. */

    Buffer kept_arrays; /* For sparse runs, which alone change it; see sparse.h. */
} Subgraph;

/* The routes of a subgraph's mirrors, or those of its masters. */
typedef struct {
    const RouteList *list;
    const uint32_t *starts;
    const LocalRoutes *local;
    const LocalVertex
        *masters; /* From position to replica; NULL for mirrors, where they are equal. */
} RouteSide;

static inline RouteSide subgraph_side(const Subgraph *subgraph, bool mirrors)
{
    const Part *part = &subgraph->part;
    return mirrors ? (RouteSide){&part->to_masters, subgraph->mirror_starts,
                                 &subgraph->local_to_masters, NULL}
                   : (RouteSide){&part->to_mirrors, subgraph->master_starts,
                                 &subgraph->local_to_mirrors, part->shared_masters};
}

/* Starts loading what a pass over the local routes reads, which is too short to stream. */
ALWAYS_INLINE void side_prefetch(const RouteSide *side)
{
    const LocalRoutes *local = side->local;
    for (size_t r = local->first; r < local->end; r += CACHE_LINE / sizeof(PeerRoute)) {
        __builtin_prefetch(&local->at_peers[r - local->first]);
        __builtin_prefetch(&side->starts[r]);
    }
}

/* Where subgraphs come from, and where they live. */
typedef struct {
    const char *directory;
    const Manifest *manifest;
    Arena *arena;
    Arena *key_arena;
    Arena *edge_arena;
    uint32_t threads; /* That each subgraph can count on. */
    bool lean;        /* See Engine. */
} SubgraphSource;

/* Loads what every run needs: ids and routes. */
bool subgraph_open(Subgraph *subgraph, const SubgraphSource *source, PartId number,
                   Error *error) MUST_CHECK;

/* The first of a list's routes whose peer is not below `peer`. */
uint32_t subgraph_route_to(const RouteList *list, PartId peer);

/*
 * Fills in the LocalRoutes of all a rank's open subgraphs. False if the arena fails, or if two
 * ends of a route do not agree.
 */
bool subgraphs_link(Subgraph *subgraphs, PartId count, Arena *arena) MUST_CHECK;

/* Loads what `needs` names, as ge_use's flags. */
bool subgraph_load(Subgraph *subgraph, const SubgraphSource *source, uint32_t needs,
                   Error *error) MUST_CHECK;

/* Whether a lean engine holds keys in 32 bits while it runs. */
static inline bool subgraph_keys_are_short(const Manifest *manifest)
{
    return manifest->total.max_key <= UINT32_MAX;
}

/* Whether a lean engine that loads `needs` can free the degrees; labels would lie beside them. */
static inline bool subgraph_owns_degrees(uint32_t needs)
{
    return (needs & (GE_DEGREES | GE_LABELS)) == GE_DEGREES;
}

/* In a lean engine, the degrees are gone after this. */
void subgraph_free_degrees(Subgraph *subgraph);

/*
 * Replaces the part's keys with `short_keys`, or brings those of its masters back from there. If
 * memory is short, an arena fails.
 */
void subgraph_convert_keys(Subgraph *subgraph, const SubgraphSource *source);

/* The replica with this key, or NO_VERTEX. */
LocalVertex subgraph_find(const Subgraph *subgraph, VertexKey key);

/* The least and greatest key of any replica; `min` is the greater if there is none. */
KeyBounds subgraph_key_bounds(const Subgraph *subgraph);

/* Which of `count` routes, starting at `starts`, holds a position. */
uint32_t subgraph_route_at(const uint32_t *starts, uint32_t count, uint32_t position);

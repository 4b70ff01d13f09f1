/* One part, loaded and ready to run on. It does not change during a run. */
#pragma once

#include "common/buffer.h"
#include "formats/bundle/manifest.h"
#include "gengine.h"

/* Everything that ge_use can ask to have loaded. */
enum { NEED_ALL = GE_OUT_EDGES | GE_IN_EDGES | GE_WEIGHTS | GE_DEGREES | GE_LABELS };

typedef struct {
    VertexKey min;
    VertexKey max;
} KeyBounds;

typedef struct {
    Part part; /* Without its edges, which are below. */
    GeEdges out;
    GeEdges in;

    /* Where each route starts, and the last one ends: among replicas, and in `shared_masters`. */
    uint32_t *mirror_starts;
    uint32_t *master_starts;

    /*
     * The inverse of `shared_masters`: master inner_count + i stands at positions
     * places[place_starts[i]] .. places[place_starts[i + 1] - 1].
     */
    uint32_t *place_starts;
    uint32_t *places;

    KeyBounds *key_bounds; /* Of blocks of consecutive replicas, for subgraph_find. */
    uint32_t *short_keys;  /* The masters', while the part has no keys. */

    Buffer kept_arrays; /* For sparse runs, which alone change it; see sparse.h. */
} Subgraph;

/* Where subgraphs come from, and where they live. */
typedef struct {
    const char *directory;
    const Manifest *manifest;
    Arena *arena;
    Arena *key_arena;
    Arena *edge_arena;
    uint32_t threads; /* That each subgraph can count on. */
} SubgraphSource;

/* Loads what every run needs: ids and routes. */
bool subgraph_open(Subgraph *subgraph, const SubgraphSource *source, PartId number,
                   Error *error) MUST_CHECK;

/* Loads what `needs` names, as ge_use's flags. */
bool subgraph_load(Subgraph *subgraph, const SubgraphSource *source, uint32_t needs,
                   Error *error) MUST_CHECK;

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

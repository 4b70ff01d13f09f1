/* This rank's share of a bundle, in memory, for any number of runs. */
#pragma once

#include "engine/core/channel.h"
#include "engine/core/workspace.h"

typedef struct {
    char *directory;
    Manifest manifest;
    GeGraph graph;
    PartId first_part;
    PartId subgraph_count; /* 0 on a rank that has no part. */
    Subgraph *subgraphs;
    bool tiled;          /* Runs that only sum over in-edges get tiles. */
    bool opened;         /* The subgraphs have their ids and routes. */
    uint32_t loaded;     /* As ge_use's flags. */
    double load_seconds; /* All loading so far. */
    bool networked;      /* Bytes between ranks are dear. */
    bool merging;        /* Messages to other ranks are merged, along `channels`. */
    ChannelList channels;
    bool one_run; /* The owner may set this after opening, if it will make no second run. */
    bool lean;    /* That run is GE_LEAN, and so may discard what it has done with. */
    bool spent;   /* That run has begun. */
    Arena arena;
    Arena key_arena;
    Arena edge_arena;
    Workspace workspace;
} Engine;

/* Collective. Loads ids and routes; runs load what else they need. Close it even on failure. */
bool engine_open(Engine *engine, const char *directory, Error *error) MUST_CHECK;

/* All that a run on this graph can need. Once that is loaded, no file is read again. */
static inline uint32_t engine_everything(const Engine *engine)
{
    return engine->tiled ? NEED_ALL : NEED_ALL & ~NEED_TILES;
}

/* Collective. Loads whatever of `needs` is not yet there. */
bool engine_require(Engine *engine, uint32_t needs, Error *error) MUST_CHECK;

/* For a lean engine: before its run's loading, and after its last superstep. */
bool engine_shelve_keys(Engine *engine, Error *error) MUST_CHECK;
bool engine_trade_edges_for_keys(Engine *engine, Error *error) MUST_CHECK;

/* Collective. The key of the vertex whose id a user wrote as `id`; fails if there is none. */
bool engine_find(const Engine *engine, const char *id, VertexKey *key, Error *error) MUST_CHECK;

/* Sets the error for an id that every rank knows to be missing. Returns false. */
bool engine_fail_unknown(const char *id, Error *error);

void engine_close(Engine *engine);

/* What the steps of an update share, and the steps themselves in order. */
#pragma once

#include "common/bits.h"
#include "partition/pipeline/steps.h"
#include "partition/update/loads.h"
#include "partition/update/update.h"

enum { MOST_LOOSE_EDGES = 1 << 29 };

/* An edge that is to be added, or removed, or first removed and then added. */
typedef struct {
    uint64_t pair;
    uint64_t weight; /* As a store's word. */
    bool add;
    bool remove;
    bool found;   /* In the bundle. */
    bool ignored; /* Its weight lost to the one that it had. */
} Change;

/* Open addressing, behind a bit filter that stays in the cache and turns away most other edges. */
typedef struct {
    Change *changes;
    size_t count;
    uint32_t *slots; /* 1 + a change's position, or 0. */
    uint64_t *filter;
    uint32_t slot_bits;
    Arena arena;
} ChangeTable;

typedef struct {
    Edge edge;
    uint64_t weight;
    PartTag part;   /* NO_PART until a new edge is placed. */
    PartTag origin; /* Its part in the old bundle; NO_PART if it is new. */
} LooseEdge;

typedef struct {
    uint32_t quota;  /* Old edges to loosen for each end of a changed edge. */
    uint32_t passes; /* Over all the loose edges. */
} UpdateEffort;

typedef struct {
    const UpdateOptions *options;
    UpdateResult *result;
    Manifest old;
    Pool pool;
    LoadedGraph *added;
    LoadedGraph *removed;
    DuplicateRule duplicates;
    ChangeTable table;

    /* Every vertex of the bundle or of the changes. Degrees are those of the new graph. */
    Vertices held;
    Numbering numbering;  /* Of the bundle's keys; with integer ids, of all keys. */
    VertexId *renumbered; /* With string ids: from that number to the vertex. */
    Texts names;
    NameTable *labels;
    Texts label_names;
    bool *declared;   /* The vertex stays even if it has no edge. */
    uint8_t *changes; /* How many of its edges came or went, up to 255. */
    PartTag *owners;  /* In an edge-cut; NO_PART for a vertex that is new or gone. */

    Store *fixed;      /* The edges that are not loose, binned by part. */
    Store *replicas;   /* In a vertex-cut, likewise: pairs of a vertex and its edges in `fixed`. */
    uint64_t *movable; /* In an edge-cut: a bit for each vertex all of whose edges are loose. */
    Buffer loose;      /* LooseEdge */
    Loads edge_loads;
    Loads vertex_loads; /* Replicas, or in an edge-cut masters. */
    UpdateEffort effort;
    EdgeId moves_allowed; /* Old edges that may move for quality's sake. */
    Arena arena;
} Update;

static inline bool vertex_stays(const Update *update, VertexId v)
{
    return update->held.facts[FACT_DEGREE][v] > 0 || update->declared[v];
}

/* Sets the result's method and settings from the old manifest. */
void recall_settings(Update *update);
void warn_of_lost_demands(const Update *update);

/* What the method bounded keeps its bound. What it did not gets no more uneven than it was. */
void set_bounds(Update *update);

/* The old manifest's account of the method, with the bound that now holds. */
bool start_new_manifest(Update *update, Manifest *manifest, Error *error) MUST_CHECK;

/* Sets `held` but for its degrees, and turns the keys of `added` and `removed` into vertices. */
bool number_vertices(Update *update, Error *error) MUST_CHECK;

/* Replaces each of a part's keys with its vertex. False if the bundle has no such master. */
bool find_vertices(const Update *update, VertexKey *keys, size_t count) MUST_CHECK;

/* Fills the table, and frees `added` and `removed`. */
bool list_changes(Update *update, Error *error) MUST_CHECK;

/*
 * Looks up edges, which in an undirected graph have source <= target. For each that is changed, in
 * order, lists a pair of its position and its change's. Returns how many there are.
 */
size_t find_changes(const ChangeTable *table, const uint64_t *pairs, size_t count, uint64_t *found);

/* Fills `fixed` and `replicas` with the old edges that stay, and `loose` with the new ones. */
bool apply_changes(Update *update, Error *error) MUST_CHECK;

/*
 * Moves more edges from `fixed` to `loose`: in round 0 near the changes, and later from parts that
 * are over a bound.
 */
bool loosen(Update *update, uint32_t round, Error *error) MUST_CHECK;

/* What refining takes for each loose edge, the edge itself included. */
enum { BYTES_PER_LOOSE_EDGE = 128 };

/* How hard one round of refinement tries; see loads.h. */
typedef struct {
    bool improve;       /* Looks at every loose edge at first, and not only at overloaded parts. */
    double top_penalty; /* Gives up on the bounds beyond this. */
} Refinement;

/* Place and move the loose edges, and leave the loads up to date. */
bool refine_vertex_cut(Update *update, Refinement refinement, Error *error) MUST_CHECK;
bool refine_edge_cut(Update *update, Refinement refinement, Error *error) MUST_CHECK;

/* Drops the vertices that are gone from the names and keys, and lists those that have no edge. */
bool finish_vertices(Update *update, Vertices *isolated, Error *error) MUST_CHECK;

/*
 * A partitioner maps each edge to one part. It is one of four kinds, by how it gets the edges:
 *
 *   - a rule places an edge from its ends' keys and degrees: any thread or rank, any order;
 *   - a stream keeps state per vertex, and takes edges one after another: within a memory budget;
 *   - a whole-graph method gets all the edges in memory;
 *   - a stored-graph method reads the pipeline's store of edges itself, on one rank or several.
 *
 * For a given graph and settings, the result is the same at any thread count.
 */
#pragma once

#include "common/error.h"
#include "partition/graph.h"

/* Choices are stored as uint32_t, which is what the option parser writes. */
typedef enum { ORDER_DEGREE, ORDER_INPUT } EdgeOrder;
enum { DIRECTION_OUT, DIRECTION_IN };
enum { BALANCE_VERTICES, BALANCE_EDGES, BALANCE_BOTH };
enum { EFFORT_FAST, EFFORT_NORMAL, EFFORT_HIGH };

typedef struct {
    PartId parts;
    PartId machines; /* Divides `parts`; 1 for a flat partition. */
    uint64_t seed;
    double imbalance;
    double alpha;
    double beta;
    uint32_t order;
    uint64_t threshold;
    uint32_t direction;
    uint32_t balance;
    bool use_weights;
    uint32_t effort;
    bool connected;
    const double *shares;       /* Per part, positive, and adding up to 1; NULL for even parts. */
    const char *share_list;     /* --shares as typed, from which pipeline_run makes `shares`. */
    const char *vertex_weights; /* The file that was named; the weights are the graph's. */
    const char *assignment;     /* The file that method_assignment reads. */
} Settings;

/* The settings that a method heeds, besides `parts` and `machines`. */
typedef enum {
    HEEDS_SEED = 1 << 0,
    HEEDS_IMBALANCE = 1 << 1,
    HEEDS_EBG = 1 << 2,     /* alpha, beta, order */
    HEEDS_HYBRID = 1 << 3,  /* threshold, direction */
    HEEDS_BALANCE = 1 << 4, /* balance, use_weights */
    HEEDS_EFFORT = 1 << 5,
    HEEDS_SHARES = 1 << 6,
    HEEDS_CONNECTED = 1 << 7,
    HEEDS_VERTEX_WEIGHTS = 1 << 8,
} Heeds;

/* Which of a vertex's edges its degree counts. In an undirected graph, always all. */
typedef enum { DEGREES_ALL, DEGREES_OUT, DEGREES_IN } DegreeKind;

typedef struct {
    VertexKey source;
    VertexKey target;
    uint64_t source_degree;
    uint64_t target_degree;
} EdgeEnds;

/* A rule heeds Settings.machines itself. */
typedef struct {
    void (*place)(const Settings *settings, bool directed, const EdgeEnds *edges, size_t count,
                  PartTag *parts);
    /* Optional: the part that must hold a vertex's master, even if it has none of its edges. */
    PartId (*owner)(const Settings *settings, VertexKey key);
    /* Optional: the degrees that `place` reads. Without it they are 0. */
    DegreeKind (*degrees)(const Settings *settings);
} RuleMethod;

/* The Graph has no `edges`, and outlives the state. */
typedef struct {
    void *(*start)(const Graph *graph, const Settings *settings, Error *error);
    bool (*place)(void *state, const Edge *edges, size_t count, PartTag *parts, Error *error);
    void (*stop)(void *state);
    /* Optional. Without it, and among equal degree sums, edges come by source and target. */
    EdgeOrder (*order)(const Settings *settings);
} StreamMethod;

/* See partition/stored_graph.h. */
typedef struct StoredGraph StoredGraph;
typedef struct BinnedEdges BinnedEdges;

/* Such a method heeds Settings.machines itself. */
typedef struct {
    /* Collective. It calls pool_make_room before it allocates. */
    bool (*run)(const StoredGraph *graph, const Settings *settings, BinnedEdges *result,
                Error *error);
    /* The least that it must allocate on this rank, outside the pool. */
    uint64_t (*memory)(const StoredGraph *graph, const Settings *settings);
} StoredMethod;

typedef struct {
    PartTag *edge_parts; /* Per edge; the caller's. */
    PartTag *owners;     /* Per vertex; the caller's. Read only if `edge_cut`. */
    bool edge_cut;       /* The method has set `owners`, and each edge is with its source's. */
} Assignment;

typedef struct {
    const char *name;
    const char *summary;
    uint32_t heeds;
    bool edge_cut;
    bool heeds_machines; /* Else a stream or whole-graph method is run in two levels. */
    bool reads_labels;   /* It goes by the vertices' labels, or else by their string ids. */
    bool fallback;       /* The rule to use when only rules fit in the memory budget. */

    /* Exactly one of these four is set. */
    const RuleMethod *rule;
    const StreamMethod *stream;
    const StoredMethod *stored;
    bool (*whole)(const Graph *graph, const Settings *settings, Assignment *assignment,
                  Error *error);

    /* A bound on the bytes that a stream or whole-graph method itself allocates. */
    uint64_t (*memory)(uint64_t vertices, EdgeId edges, PartId parts);
} Method;

extern const Method method_assignment, method_bne, method_cdbh, method_cvc, method_dbh, method_ebg,
    method_group, method_hash, method_hdrf, method_hybrid, method_metis, method_ne, method_random;

/* The rows of the grid in which `cvc` lays out so many parts. */
PartId cvc_shorter_side(PartId cells);

/* Those that -m can name, the default first, ending with NULL. */
const Method *const *method_list(void);
const Method *method_find(const char *name, Error *error);

/* Every setting at its default, with `parts` 0. */
Settings settings_default(void);

/* Writes the settings that `method` heeds as command-line flags. */
void settings_describe(const Settings *settings, const Method *method, char *text, size_t room);

/* The most of `total` that one part may hold: the bound, or the mean rounded up if that is more. */
uint64_t settings_capacity(const Settings *settings, uint64_t total);

/* The same for a given part, whose due is its share of `total`. Without shares the two agree. */
uint64_t settings_part_capacity(const Settings *settings, PartId part, uint64_t total);

/* How many shares `share_list` gives; 0 without one. */
size_t settings_count_shares(const Settings *settings);

/* Checks `share_list`. Unless `shares` is NULL, fills in each part's fraction of their sum. */
bool settings_parse_shares(const Settings *settings, double *shares, Error *error) MUST_CHECK;

/* Whether --imbalance bounds each part's replicas, as well as its edges. */
static inline bool method_bounds_replicas(const Method *method)
{
    return (method->heeds & HEEDS_IMBALANCE) && !method->edge_cut && !method->stream;
}

/* Refuses settings that ask for a kind of partition that `method` does not make. */
bool method_accepts(const Method *method, const Settings *settings, Error *error) MUST_CHECK;

/* The fraction of the graph that is due to a part. */
static inline double settings_part_share(const Settings *settings, PartId part)
{
    return settings->shares ? settings->shares[part] : 1.0 / settings->parts;
}

/*
 * Runs a method on a graph in memory, in two levels if Settings.machines asks. Under several ranks
 * or inside a parallel loop, the method must be a whole-graph one.
 */
bool method_assign(const Method *method, const Graph *graph, const Settings *settings,
                   Assignment *assignment, Error *error) MUST_CHECK;

/* For edge-cut methods: puts each edge with its source's owner, and sets `edge_cut`. */
void assignment_follow_owners(const Graph *graph, Assignment *assignment);

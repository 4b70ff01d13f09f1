/*
 * A partitioner maps each edge to one part. It is one of three kinds, by how much it must see, and
 * the less it sees the further it scales:
 *
 *   - a rule places an edge from its ends' keys and degrees: any thread or rank, any order;
 *   - a stream keeps state per vertex, and takes edges one after another: within a memory budget;
 *   - a whole-graph method gets all the edges in memory.
 *
 * For a given graph and settings, the result is the same at any thread count.
 */
#pragma once

#include "common/error.h"
#include "partition/graph.h"

/* Choices are stored as uint32_t, which is what the option parser writes. */
enum { ORDER_DEGREE, ORDER_INPUT };
enum { DIRECTION_OUT, DIRECTION_IN };
enum { BALANCE_VERTICES, BALANCE_EDGES, BALANCE_BOTH };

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
    const char *assignment; /* The file that method_assignment reads. */
} Settings;

/* The settings that a method heeds, besides `parts` and `machines`. */
typedef enum {
    HEEDS_SEED = 1 << 0,
    HEEDS_IMBALANCE = 1 << 1,
    HEEDS_EBG = 1 << 2,     /* alpha, beta, order */
    HEEDS_HYBRID = 1 << 3,  /* threshold, direction */
    HEEDS_BALANCE = 1 << 4, /* balance, use_weights */
} Heeds;

/*
 * Degrees are those of Graph, except under HEEDS_HYBRID in a directed graph, where they count only
 * the edges that point in Settings.direction.
 */
typedef struct {
    VertexKey source;
    VertexKey target;
    uint64_t source_degree;
    uint64_t target_degree;
} EdgeEnds;

/* A rule heeds Settings.machines itself. Other methods need method_assign for it. */
typedef struct {
    void (*place)(const Settings *settings, bool directed, const EdgeEnds *edges, size_t count,
                  PartTag *parts);
    /* Optional: the part that must hold a vertex's master, even if it has none of its edges. */
    PartId (*owner)(const Settings *settings, VertexKey key);
    bool needs_degrees;
} RuleMethod;

/*
 * Edges come sorted by source and target; under HEEDS_EBG they come in Settings.order, in which
 * equal degree sums keep that sorted order. The Graph has no `edges`, and outlives the state.
 */
typedef struct {
    void *(*start)(const Graph *graph, const Settings *settings, Error *error);
    bool (*place)(void *state, const Edge *edges, size_t count, PartTag *parts, Error *error);
    void (*stop)(void *state);
} StreamMethod;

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

    /* Exactly one of these three is set. */
    const RuleMethod *rule;
    const StreamMethod *stream;
    bool (*whole)(const Graph *graph, const Settings *settings, Assignment *assignment,
                  Error *error);

    /* A bound on the bytes that a stream or whole-graph method itself allocates. */
    uint64_t (*memory)(uint64_t vertices, EdgeId edges, PartId parts);
} Method;

extern const Method method_assignment, method_bne, method_cdbh, method_cvc, method_dbh, method_ebg,
    method_group, method_hash, method_hdrf, method_hybrid, method_metis, method_ne, method_random;

/* Those that -m can name, the default first, ending with NULL. */
const Method *const *method_list(void);
const Method *method_find(const char *name, Error *error);

/* Every setting at its default, with `parts` 0. */
Settings settings_default(void);

/* Writes the settings that `method` heeds as command-line flags. */
void settings_describe(const Settings *settings, const Method *method, char *text, size_t room);

/* The most of `total` that one part may hold: the bound, or the mean rounded up if that is more. */
uint64_t settings_capacity(const Settings *settings, uint64_t total);

/* Runs a method of any kind on a graph in memory, in two levels if Settings.machines asks. */
bool method_assign(const Method *method, const Graph *graph, const Settings *settings,
                   Assignment *assignment, Error *error) MUST_CHECK;

/* For edge-cut methods: puts each edge with its source's owner, and sets `edge_cut`. */
void assignment_follow_owners(const Graph *graph, Assignment *assignment);

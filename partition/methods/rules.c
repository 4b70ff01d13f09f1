/*
 * The methods that place an edge by hashing its ends: random, dbh, cdbh, cvc, hybrid and hash. They
 * hash keys, never positions, so every thread and rank agrees without talking.
 *
 * A hash is scaled onto the parts, not taken modulo them. The part that it picks of p therefore
 * lies in the machine that it would pick of K, and a flat partition is already a two-level one.
 * Only cvc's grid has to be nested.
 */
#include "common/hash.h"
#include "partition/method.h"

static PartId hash_owner(const Settings *settings, VertexKey key)
{
    return (PartId)hash_below(hash_with(settings->seed, key), settings->parts);
}

/* Defines the `place` of a rule that sends an edge to the owner of the key `pick`. */
#define DEFINE_PLACE(name, pick)                                                                   \
    static void name(const Settings *settings, bool directed, const EdgeEnds *edges, size_t count, \
                     PartTag *parts)                                                               \
    {                                                                                              \
        (void)directed;                                                                            \
        const Settings fixed = *settings;                                                          \
        for (size_t i = 0; i < count; i++)                                                         \
            parts[i] = (PartTag)hash_owner(&fixed, pick);                                          \
    }

static VertexKey unordered_pair(EdgeEnds edge)
{
    return hash_with(MIN(edge.source, edge.target), MAX(edge.source, edge.target));
}

/* Xie et al., NIPS 2014. */
static VertexKey lower_degree_end(EdgeEnds edge)
{
    return edge.source_degree <= edge.target_degree ? edge.source : edge.target;
}

/* DRONE's canonical form: a tie goes to the lower id, whichever way the edge points. */
static VertexKey canonical_end(EdgeEnds edge)
{
    return edge.source_degree == edge.target_degree ? MIN(edge.source, edge.target)
                                                    : lower_degree_end(edge);
}

/* GraphDuo's hybrid-cut: a vertex keeps its edges of one direction, unless it has too many. */
static VertexKey keeping_end(const Settings *settings, EdgeEnds edge)
{
    if (settings->direction == DIRECTION_OUT)
        return edge.source_degree <= settings->threshold ? edge.source : edge.target;
    return edge.target_degree <= settings->threshold ? edge.target : edge.source;
}

static DegreeKind all_degrees(const Settings *settings)
{
    (void)settings;
    return DEGREES_ALL;
}

static DegreeKind kept_degrees(const Settings *settings)
{
    return settings->direction == DIRECTION_OUT ? DEGREES_OUT : DEGREES_IN;
}

DEFINE_PLACE(place_random, unordered_pair(edges[i]))
DEFINE_PLACE(place_dbh, lower_degree_end(edges[i]))
DEFINE_PLACE(place_cdbh, canonical_end(edges[i]))
DEFINE_PLACE(place_hybrid, keeping_end(&fixed, edges[i]))
DEFINE_PLACE(place_hash, edges[i].source)

typedef struct {
    PartId rows;
    PartId columns;
} Grid;

PartId cvc_shorter_side(PartId cells)
{
    PartId side = 1;
    for (PartId divisor = 2; divisor * divisor <= cells; divisor++) {
        if (cells % divisor == 0)
            side = divisor;
    }
    return side;
}

static Grid squarest_grid(PartId cells)
{
    const PartId rows = cvc_shorter_side(cells);
    return (Grid){rows, cells / rows};
}

static PartId grid_cell(Grid grid, uint64_t source_hash, uint64_t target_hash)
{
    return (PartId)(hash_below(source_hash, grid.rows) * grid.columns +
                    hash_below(target_hash, grid.columns));
}

/* Boman et al., SC 2013. A vertex's edges all lie in its own row or its own column. */
static void place_cvc(const Settings *settings, bool directed, const EdgeEnds *edges, size_t count,
                      PartTag *parts)
{
    (void)directed;
    const PartId per_machine = settings->parts / settings->machines;
    const Grid outer = squarest_grid(settings->machines);
    Grid inner = squarest_grid(per_machine);
    if (outer.rows < outer.columns) /* Crosswise, the two together are squarer. */
        inner = (Grid){inner.columns, inner.rows};
    for (size_t i = 0; i < count; i++) {
        const uint64_t source = hash_with(settings->seed, edges[i].source);
        const uint64_t target = hash_with(settings->seed, edges[i].target);
        /* The products wrap, leaving the part of each hash that the outer grid did not use. */
        parts[i] = (PartTag)(grid_cell(outer, source, target) * per_machine +
                             grid_cell(inner, source * outer.rows, target * outer.columns));
    }
}

const Method method_random = {
    .name = "random",
    .summary = "hash of the edge; the baseline",
    .heeds = HEEDS_SEED,
    .rule = &(const RuleMethod){.place = place_random},
};

const Method method_dbh = {
    .name = "dbh",
    .summary = "hash of the end with the lower degree",
    .heeds = HEEDS_SEED,
    .rule = &(const RuleMethod){.place = place_dbh, .degrees = all_degrees},
};

const Method method_cdbh = {
    .name = "cdbh",
    .summary = "dbh that keeps an edge and its reverse together",
    .heeds = HEEDS_SEED,
    .fallback = true,
    .rule = &(const RuleMethod){.place = place_cdbh, .degrees = all_degrees},
};

const Method method_cvc = {
    .name = "cvc",
    .summary = "grid of parts, which bounds every vertex's replicas",
    .heeds = HEEDS_SEED,
    .rule = &(const RuleMethod){.place = place_cvc},
};

const Method method_hybrid = {
    .name = "hybrid",
    .summary = "a vertex keeps its edges, unless it has more than --threshold",
    .heeds = HEEDS_SEED | HEEDS_HYBRID,
    .rule =
        &(const RuleMethod){.place = place_hybrid, .owner = hash_owner, .degrees = kept_degrees},
};

const Method method_hash = {
    .name = "hash",
    .summary = "edge-cut by hash of the vertex",
    .heeds = HEEDS_SEED,
    .edge_cut = true,
    .rule = &(const RuleMethod){.place = place_hash, .owner = hash_owner},
};

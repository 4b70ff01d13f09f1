/*
 * Union-find with Afforest's sampling (Sutton, Ben-Nun and Barak, IPDPS 2018). Two edges per
 * replica are enough to form most of a giant component. Only the replicas outside it, the strays,
 * then follow their other edges, because an edge that leaves the giant is seen from its other end.
 *
 * A parent is always a lower number than its child. So whatever order the threads join trees in,
 * each component's root is its lowest replica.
 */
#include "engine/algorithms/kit/local_components.h"

#include "engine/algorithms/kit/atomic.h"
#include "engine/algorithms/kit/sides.h"

enum { SAMPLES = 64, GRAIN = 128 * 64, ROWS_AHEAD = 24 };

typedef struct {
    Sides sides;
    GeVertex *parents; /* In the end, the components' numbers. */
    GeVertex *seconds; /* Each replica's second sample. */
    GeVertex giant;    /* Its root, which in the end counts as a stray. */
    uint64_t *strays;  /* A bit per replica, as are the roots. */
    uint64_t *roots;
    uint32_t *roots_before; /* Per word of `roots`. */
    GeId *least_ids;
} Forest;

static inline GeVertex root_of(const GeVertex *parents, GeVertex v)
{
    /* Most trees are this shallow, and loads cost less than a mispredicted branch. */
    v = LOAD_SHARED(&parents[LOAD_SHARED(&parents[v])]);
    for (GeVertex parent; (parent = LOAD_SHARED(&parents[v])) != v;)
        v = parent;
    return v;
}

/* Climbs from the higher end, and halves the path as it goes. Only a root's link can conflict. */
static inline void join(GeVertex *parents, GeVertex u, GeVertex v)
{
    u = LOAD_SHARED(&parents[LOAD_SHARED(&parents[u])]);
    v = LOAD_SHARED(&parents[LOAD_SHARED(&parents[v])]);
    while (u != v) {
        const GeVertex high = u > v ? u : v;
        v = u > v ? v : u;
        u = LOAD_SHARED(&parents[high]);
        if (u == high && REPLACE_SHARED(&parents[high], &u, v))
            return;
        const GeVertex grandparent = LOAD_SHARED(&parents[u]);
        if (grandparent != u)
            STORE_SHARED(&parents[high], u = grandparent);
    }
}

/* Replica v's neighbour at a position in its row, or v if the row is shorter. */
static inline GeVertex neighbour_at(const GeEdges *edges, GeVertex v, uint32_t position)
{
    const GeVertex found = edges->vertices[edges->offsets[v] + position];
    return position < ge_local_degree(edges, v) ? found : v;
}

/* Hangs each replica from its lowest neighbour, and notes a second while the row is at hand. */
static void take_samples(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const Forest forest = *(const Forest *)context;
    const GeEdges *out = &forest.sides.edges[0];
    const GeEdges *in = &forest.sides.edges[1];
    const GeVertex first = (GeVertex)range->first;
    const GeVertex end = (GeVertex)range->end;
    for (GeVertex v = first; v < end; v++) {
        if (v + ROWS_AHEAD < end)
            __builtin_prefetch(out->vertices + out->offsets[v + ROWS_AHEAD]);
        const GeVertex child = neighbour_at(out, v, 0);
        const GeVertex parent = forest.sides.count > 1 ? neighbour_at(in, v, 0) : child;
        const GeVertex lowest = child < parent ? child : parent;
        forest.parents[v] = lowest < v ? lowest : v;
        forest.seconds[v] = neighbour_at(out, v, 1);
    }
    ge_count_work(subgraph, end - first, end - first);
}

static void join_samples(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    (void)subgraph;
    const Forest forest = *(const Forest *)context;
    for (GeVertex v = (GeVertex)range->first, end = (GeVertex)range->end; v < end; v++) {
        const GeVertex grandparent = LOAD_SHARED(&forest.parents[LOAD_SHARED(&forest.parents[v])]);
        if (grandparent != v)
            STORE_SHARED(&forest.parents[v], grandparent);
        join(forest.parents, v, forest.seconds[v]);
    }
}

/* The root that the most edges lead to, by a sample. */
static GeVertex commonest_root(const GeSubgraph *subgraph, const GeVertex *parents)
{
    const uint64_t arcs = subgraph->out.offsets[subgraph->vertex_count];
    GeVertex roots[SAMPLES];
    GeVertex best = 0;
    uint32_t best_count = 0;
    for (uint32_t i = 0; arcs && i < SAMPLES; i++) {
        roots[i] = root_of(parents, subgraph->out.vertices[arcs * i / SAMPLES]);
        uint32_t count = 0;
        for (uint32_t j = 0; j <= i; j++)
            count += roots[j] == roots[i];
        best = count > best_count ? roots[i] : best;
        best_count = count > best_count ? count : best_count;
    }
    return best;
}

static void find_strays(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    (void)subgraph;
    const Forest forest = *(const Forest *)context;
    for (size_t first = range->first; first < range->end; first += 64) {
        const size_t count = range->end - first < 64 ? range->end - first : 64;
        uint64_t bits = 0;
        for (size_t i = 0; i < count; i++) {
            const GeVertex v = (GeVertex)(first + i);
            const GeVertex root = root_of(forest.parents, v);
            STORE_SHARED(&forest.parents[v], root);
            bits |= (uint64_t)(root != forest.giant) << i;
        }
        forest.strays[first / 64] = bits;
    }
}

static void join_strays(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const Forest forest = *(const Forest *)context;
    uint64_t arcs = 0;
    for (size_t first = range->first; first < range->end; first += 64) {
        for (uint64_t bits = forest.strays[first / 64]; bits; bits &= bits - 1) {
            const GeVertex v = (GeVertex)first + (GeVertex)__builtin_ctzll(bits);
            for (uint32_t side = 0; side < forest.sides.count; side++) {
                const GeEdges *edges = &forest.sides.edges[side];
                for (GeEdge e = edges->offsets[v], end = edges->offsets[v + 1]; e < end; e++)
                    join(forest.parents, v, edges->vertices[e]);
                arcs += ge_local_degree(edges, v);
            }
        }
    }
    ge_count_work(subgraph, 0, arcs);
}

/* Hangs each stray from its root, and lists the roots, which are all strays. */
static void find_roots(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    (void)subgraph;
    const Forest forest = *(const Forest *)context;
    for (size_t first = range->first; first < range->end; first += 64) {
        uint64_t roots = 0;
        for (uint64_t bits = forest.strays[first / 64]; bits; bits &= bits - 1) {
            const GeVertex v = (GeVertex)first + (GeVertex)__builtin_ctzll(bits);
            const GeVertex root = root_of(forest.parents, v);
            STORE_SHARED(&forest.parents[v], root);
            roots |= (uint64_t)(root == v) << v % 64;
        }
        forest.roots[first / 64] = roots;
    }
}

GE_INLINE uint32_t number_of(const Forest *forest, GeVertex root)
{
    const uint64_t lower = forest->roots[root / 64] & ~(UINT64_MAX << root % 64);
    return forest->roots_before[root / 64] + (uint32_t)__builtin_popcountll(lower);
}

static inline void lower_to(GeId *least, GeId id)
{
    for (GeId seen = LOAD_SHARED(least); id < seen && !REPLACE_SHARED(least, &seen, id);)
        continue;
}

/* The giant's least id is kept apart, so that the threads do not contend for it. */
GE_CLONED static void number_replicas(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const Forest forest = *(const Forest *)context;
    const GeId *ids = subgraph->ids;
    const uint32_t giant = number_of(&forest, forest.giant);
    GeId least = UINT64_MAX;
    for (size_t first = range->first; first < range->end; first += 64) {
        const size_t end = range->end - first < 64 ? range->end : first + 64;
        const uint64_t strays = forest.strays[first / 64];
        for (size_t v = first; v < end; v++) {
            const uint32_t number =
                strays >> v % 64 & 1 ? number_of(&forest, forest.parents[v]) : giant;
            forest.parents[v] = number;
            if (number != giant)
                lower_to(&forest.least_ids[number], ids[v]);
            else if (ids[v] < least)
                least = ids[v];
        }
    }
    lower_to(&forest.least_ids[giant], least);
}

bool local_components(GeSubgraph *subgraph, GeVertex *spare, LocalComponents *components)
{
    *components = (LocalComponents){0};
    if (subgraph->vertex_count == 0)
        return true;
    const GeLoop all = {.end = subgraph->vertex_count, .grain = GRAIN};
    const size_t words = (all.end + 63) / 64;
    Forest forest = {
        .sides = sides_of(subgraph),
        .parents = ge_alloc(subgraph, all.end, sizeof(GeVertex)),
        .seconds = spare,
        .strays = ge_alloc(subgraph, words, sizeof(uint64_t)),
        .roots = ge_alloc(subgraph, words, sizeof(uint64_t)),
        .roots_before = ge_alloc(subgraph, words, sizeof(uint32_t)),
    };
    if (!ge_for(subgraph, &all, take_samples, &forest) ||
        !ge_for(subgraph, &all, join_samples, &forest))
        return false;
    forest.giant = commonest_root(subgraph, forest.parents);
    ge_for(subgraph, &all, find_strays, &forest);
    ge_for(subgraph, &all, join_strays, &forest);
    forest.strays[forest.giant / 64] |= UINT64_C(1) << forest.giant % 64;
    ge_for(subgraph, &all, find_roots, &forest);
    forest.giant = forest.parents[forest.giant];

    uint32_t count = 0;
    for (size_t word = 0; word < words; word++) {
        forest.roots_before[word] = count;
        count += forest.roots[word] ? (uint32_t)__builtin_popcountll(forest.roots[word]) : 0;
    }
    forest.least_ids = ge_alloc(subgraph, count, sizeof(GeId));
    for (uint32_t c = 0; forest.least_ids && c < count; c++)
        forest.least_ids[c] = UINT64_MAX;
    *components = (LocalComponents){count, forest.parents, forest.least_ids};
    return ge_for(subgraph, &all, number_replicas, &forest);
}

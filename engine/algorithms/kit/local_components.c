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

enum { SAMPLES = 64, GRAIN = 128 * 64, ROWS_AHEAD = 24, BATCH = 256 };

typedef struct {
    Sides sides;
    GeVertex *parents; /* In the end, the components' numbers. */
    GeVertex *seconds; /* Each replica's second sample. */
    GeVertex giant;    /* Its root. */
    uint64_t *strays;  /* A bit per replica, as are the roots. */
    uint64_t *roots;
    uint32_t *roots_before; /* Per word of `roots`. */
    GeId *least_ids;
} Forest;

static inline GeVertex lower(GeVertex u, GeVertex v)
{
    return u < v ? u : v;
}

static inline GeVertex grandparent_of(const GeVertex *parents, GeVertex v)
{
    return LOAD_SHARED(&parents[LOAD_SHARED(&parents[v])]);
}

static inline GeVertex root_of(const GeVertex *parents, GeVertex v)
{
    /* Most trees are this shallow, and loads cost less than a mispredicted branch. */
    v = grandparent_of(parents, v);
    for (GeVertex parent; (parent = LOAD_SHARED(&parents[v])) != v;)
        v = parent;
    return v;
}

/* Climbs from the higher end, and halves the path as it goes. Only a root's link can conflict. */
static inline void join(GeVertex *parents, GeVertex u, GeVertex v)
{
    u = grandparent_of(parents, u);
    v = grandparent_of(parents, v);
    while (u != v) {
        const GeVertex high = u > v ? u : v;
        v = lower(u, v);
        GeVertex *link = &parents[high];
        u = LOAD_SHARED(link);
        if (u == high && REPLACE_SHARED(link, &u, v))
            return;
        const GeVertex grandparent = LOAD_SHARED(&parents[u]);
        if (grandparent != u)
            STORE_SHARED(link, u = grandparent);
    }
}

/* Notes each replica's lowest neighbour as its parent, and its highest while the row is at hand. */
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
        const GeEdge start = out->offsets[v];
        const GeEdge stop = out->offsets[v + 1];
        GeVertex lowest = start < stop ? out->vertices[start] : v;
        if (forest.sides.count > 1 && ge_local_degree(in, v))
            lowest = lower(lowest, in->vertices[in->offsets[v]]);
        forest.parents[v] = lowest;
        forest.seconds[v] = start < stop ? out->vertices[stop - 1] : v;
    }
    ge_count_work(subgraph, end - first, end - first);
}

/*
 * Makes the samples a forest. Where v's lowest neighbour is higher than v, that one's lowest is
 * not, being v at worst. Elsewhere the step shortens the path, mostly all the way to a root.
 */
static void form_trees(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    (void)subgraph;
    GeVertex *parents = ((const Forest *)context)->parents;
    for (size_t v = range->first, end = range->end; v < end; v++) {
        const GeVertex parent = LOAD_SHARED(&parents[v]);
        STORE_SHARED(&parents[v], lower(parent, LOAD_SHARED(&parents[parent])));
    }
}

/* Most samples lie in their replica's tree already. They are sifted out without a branch. */
static void join_samples(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    (void)subgraph;
    const Forest forest = *(const Forest *)context;
    GeVertex ends[BATCH][2];
    for (size_t first = range->first; first < range->end; first += BATCH) {
        const size_t end = range->end - first < BATCH ? range->end : first + BATCH;
        size_t count = 0;
        for (size_t v = first; v < end; v++) {
            const GeVertex own = grandparent_of(forest.parents, (GeVertex)v);
            const GeVertex other = grandparent_of(forest.parents, forest.seconds[v]);
            ends[count][0] = own;
            ends[count][1] = other;
            count += own != other;
        }
        for (size_t i = 0; i < count; i++)
            join(forest.parents, ends[i][0], ends[i][1]);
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

/* Returns v's root, and hangs v's parent from it, for the sake of v's siblings. */
static inline GeVertex shorten_path(GeVertex *parents, GeVertex v)
{
    const GeVertex parent = LOAD_SHARED(&parents[v]);
    const GeVertex root = root_of(parents, parent);
    if (LOAD_SHARED(&parents[parent]) > root)
        STORE_SHARED(&parents[parent], root);
    return root;
}

static inline void join_row(GeVertex *parents, const GeEdges *edges, GeVertex v)
{
    GeVertex ancestor = LOAD_SHARED(&parents[v]);
    const GeVertex *end = edges->vertices + edges->offsets[v + 1];
    for (const GeVertex *w = edges->vertices + edges->offsets[v]; w < end; w++) {
        const GeVertex other = LOAD_SHARED(&parents[*w]);
        if (other != ancestor) {
            join(parents, ancestor, other);
            ancestor = other;
        }
    }
}

/* A stray that has meanwhile come to the giant, with the rest of its tree, is skipped too. */
static void join_strays(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const Forest forest = *(const Forest *)context;
    GeVertex giant = forest.giant;
    uint64_t arcs = 0;
    for (size_t first = range->first; first < range->end; first += 64) {
        for (uint64_t bits = forest.strays[first / 64]; bits; bits &= bits - 1) {
            const GeVertex v = (GeVertex)first + (GeVertex)__builtin_ctzll(bits);
            if (shorten_path(forest.parents, v) == giant)
                continue;
            for (uint32_t side = 0; side < forest.sides.count; side++)
                join_row(forest.parents, &forest.sides.edges[side], v);
            arcs += sides_arcs(&forest.sides, v, v + 1);
            giant = shorten_path(forest.parents, giant);
        }
    }
    ge_count_work(subgraph, 0, arcs);
}

/* Hangs each stray from its root, lists those roots, and drops the strays that are in the giant. */
static void find_roots(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    (void)subgraph;
    const Forest forest = *(const Forest *)context;
    for (size_t first = range->first; first < range->end; first += 64) {
        uint64_t roots = 0;
        uint64_t strays = 0;
        for (uint64_t bits = forest.strays[first / 64]; bits; bits &= bits - 1) {
            const GeVertex v = (GeVertex)first + (GeVertex)__builtin_ctzll(bits);
            const GeVertex root = root_of(forest.parents, v);
            STORE_SHARED(&forest.parents[v], root);
            roots |= (uint64_t)(root == v) << v % 64;
            strays |= (uint64_t)(root != forest.giant) << v % 64;
        }
        forest.roots[first / 64] = roots;
        forest.strays[first / 64] = strays;
    }
}

GE_INLINE uint32_t number_of(const Forest *forest, GeVertex root)
{
    const uint64_t before = forest->roots[root / 64] & ~(UINT64_MAX << root % 64);
    return forest->roots_before[root / 64] + (uint32_t)__builtin_popcountll(before);
}

static inline void offer_id(const Forest *forest, uint32_t component, GeId id)
{
    GeId *least = &forest->least_ids[component];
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
        for (uint64_t bits = strays; bits; bits &= bits - 1) {
            const size_t v = first + (size_t)__builtin_ctzll(bits);
            forest.parents[v] = number_of(&forest, forest.parents[v]);
            offer_id(&forest, forest.parents[v], ids[v]);
        }
        for (size_t v = first; v < end; v++) {
            if (strays >> v % 64 & 1)
                continue;
            forest.parents[v] = giant;
            least = ids[v] < least ? ids[v] : least;
        }
    }
    offer_id(&forest, giant, least);
}

bool local_components(GeSubgraph *subgraph, void *spare, LocalComponents *components)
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
    if (!ge_for(subgraph, &all, take_samples, &forest))
        return false;
    ge_for(subgraph, &all, form_trees, &forest);
    ge_for(subgraph, &all, join_samples, &forest);
    forest.giant = commonest_root(subgraph, forest.parents);
    ge_for(subgraph, &all, find_strays, &forest);
    ge_for(subgraph, &all, join_strays, &forest);
    forest.giant = root_of(forest.parents, forest.giant);
    ge_for(subgraph, &all, find_roots, &forest);
    forest.roots[forest.giant / 64] |= UINT64_C(1) << forest.giant % 64;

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

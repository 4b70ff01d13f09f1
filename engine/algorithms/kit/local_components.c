/*
 * Union-find with Afforest's sampling (Sutton, Ben-Nun and Barak, IPDPS 2018). Two edges per
 * replica are enough to form most of a giant component, and in a small-world graph few replicas
 * need their second. Only the replicas outside the giant, the strays, then follow their other
 * edges, because an edge that leaves the giant is seen from its other end.
 *
 * A parent is always a lower number than its child. So whatever order the threads join trees in,
 * each component's root is its lowest replica.
 */
#include "engine/algorithms/kit/local_components.h"

#include "engine/algorithms/kit/atomic.h"
#include "engine/algorithms/kit/sides.h"

enum { SAMPLES = 64, GRAIN = 128 * 64, ROWS_AHEAD = 24, BATCH = 256 };

/* The first round joins the second samples of one in so many batches. */
enum { FIRST_ROUND_SHARE = 4 };

typedef struct {
    Sides sides;
    GeVertex *parents;
    GeVertex *seconds; /* Each replica's second sample. */
    bool second_round;
    GeVertex giant;   /* Its root. */
    uint64_t *strays; /* A bit per replica, as are the roots. */
    uint64_t *roots;
    uint32_t *roots_before; /* Per word of `roots`. */
    LocalComponents *result;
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

/* Whether the replicas are undirected, and have no second edge. */
static bool are_leaves(const Sides *sides, size_t first, size_t end)
{
    const GeEdge *offsets = sides->edges[0].offsets;
    if (sides->count > 1 || offsets[end] - offsets[first] > end - first)
        return false;
    uint32_t degrees = 0;
    for (size_t v = first; v < end; v++)
        degrees |= offsets[v + 1] - offsets[v];
    return degrees <= 1;
}

/* Most samples lie in their replica's tree already. They are sifted out without a branch. */
static void join_samples(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    (void)subgraph;
    const Forest forest = *(const Forest *)context;
    GeVertex ends[BATCH][2];
    for (size_t first = range->first; first < range->end; first += BATCH) {
        if ((first / BATCH % FIRST_ROUND_SHARE != 0) != forest.second_round)
            continue;
        const size_t end = range->end - first < BATCH ? range->end : first + BATCH;
        if (are_leaves(&forest.sides, first, end))
            continue;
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

/* Takes the root that most of a sample of the arcs lead to. True if nearly all of them do. */
static bool choose_giant(const GeSubgraph *subgraph, Forest *forest)
{
    const GeVertex *parents = forest->parents;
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
    forest->giant = best;
    return best_count >= SAMPLES - SAMPLES / 16;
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

/* A stray that comes to the giant with the rest of its tree, or by its sample, is skipped too. */
static void join_strays(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const Forest forest = *(const Forest *)context;
    GeVertex giant = forest.giant;
    uint64_t arcs = 0;
    for (size_t first = range->first; first < range->end; first += 64) {
        for (uint64_t bits = forest.strays[first / 64]; bits; bits &= bits - 1) {
            const GeVertex v = (GeVertex)first + (GeVertex)__builtin_ctzll(bits);
            /* The samples are all the edges of a replica that has two, and most have no more. */
            const uint32_t degree =
                forest.sides.count > 1 ? UINT32_MAX : ge_local_degree(forest.sides.edges, v);
            if (degree > 1 && !forest.second_round)
                join(forest.parents, v, forest.seconds[v]);
            if (degree <= 2 || shorten_path(forest.parents, v) == giant)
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

static inline void offer_id(const LocalComponents *result, uint32_t component, GeId id)
{
    GeId *least = &result->least_ids[component];
    for (GeId seen = LOAD_SHARED(least); id < seen && !REPLACE_SHARED(least, &seen, id);)
        continue;
}

/* The giant's least id is kept apart, so that the threads do not contend for it. */
GE_CLONED static void number_strays(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const Forest forest = *(const Forest *)context;
    const LocalComponents result = *forest.result;
    const GeId *ids = subgraph->ids;
    /* Another part has a mirror's id too, so they are read only until there is some id. */
    const size_t masters = subgraph->master_count;
    uint32_t *next = result.numbers + result.strays_before[range->first / 64];
    GeId least = UINT64_MAX;
    for (size_t first = range->first; first < range->end; first += 64) {
        const uint64_t strays = forest.strays[first / 64];
        for (uint64_t bits = strays; bits; bits &= bits - 1, next++) {
            const size_t v = first + (size_t)__builtin_ctzll(bits);
            *next = rank_of(forest.roots, forest.roots_before, forest.parents[v]);
            offer_id(&result, *next, ids[v]);
        }
        if (first >= masters && least < UINT64_MAX)
            continue;
        for (size_t i = 0, count = range->end - first < 64 ? range->end - first : 64; i < count;
             i++) {
            const GeId id = ids[first + i] | -(strays >> i & 1);
            least = id < least ? id : least;
        }
    }
    offer_id(&result, result.giant, least);
}

/* Fills in `before` for rank_of, and returns the number of bits that are set. */
GE_CLONED static uint32_t count_bits(const uint64_t *bits, size_t words, uint32_t *before)
{
    uint32_t count = 0;
    for (size_t word = 0; word < words; word++) {
        before[word] = count;
        count += (uint32_t)__builtin_popcountll(bits[word]);
    }
    return count;
}

static bool grow_forest(GeSubgraph *subgraph, const GeLoop *all, Forest *forest)
{
    if (!ge_for(subgraph, all, take_samples, forest))
        return false;
    ge_for(subgraph, all, form_trees, forest);
    ge_for(subgraph, all, join_samples, forest);
    if (!choose_giant(subgraph, forest)) {
        forest->second_round = true;
        ge_for(subgraph, all, join_samples, forest);
        choose_giant(subgraph, forest);
    }
    ge_for(subgraph, all, find_strays, forest);
    ge_for(subgraph, all, join_strays, forest);
    forest->giant = root_of(forest->parents, forest->giant);
    ge_for(subgraph, all, find_roots, forest);
    forest->roots[forest->giant / 64] |= UINT64_C(1) << forest->giant % 64;
    return true;
}

bool local_components(GeSubgraph *subgraph, LocalComponents *components)
{
    *components = (LocalComponents){0};
    const size_t count = subgraph->vertex_count;
    if (count == 0)
        return true;
    const GeLoop all = {.end = count, .grain = GRAIN};
    const size_t words = (count + 63) / 64;
    Forest forest = {
        .sides = sides_of(subgraph),
        .parents = ge_scratch(subgraph, 2 * count, sizeof(GeVertex)),
        .strays = components->strays = ge_alloc(subgraph, words, sizeof(uint64_t)),
        .roots = ge_alloc(subgraph, words, sizeof(uint64_t)),
        .roots_before = ge_alloc(subgraph, words, sizeof(uint32_t)),
        .result = components,
    };
    components->strays_before = ge_alloc(subgraph, words, sizeof(uint32_t));
    forest.seconds = forest.parents ? forest.parents + count : NULL;
    if (!grow_forest(subgraph, &all, &forest))
        return false;

    const uint32_t strays = count_bits(forest.strays, words, components->strays_before);
    components->count = count_bits(forest.roots, words, forest.roots_before);
    components->giant = rank_of(forest.roots, forest.roots_before, forest.giant);
    components->numbers = ge_alloc(subgraph, strays, sizeof(uint32_t));
    components->least_ids = ge_alloc(subgraph, components->count, sizeof(GeId));
    for (uint32_t c = 0; components->least_ids && c < components->count; c++)
        components->least_ids[c] = UINT64_MAX;
    return ge_for(subgraph, &all, number_strays, &forest);
}

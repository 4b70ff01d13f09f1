/*
 * Size-bounded label propagation (Meyerhenke, Sanders and Schulz, SEA 2014). Low degrees first,
 * each vertex joins the neighbouring cluster to which it has the most weight and which has room.
 * Matching stalls on a star; this does not, and the leaves that a full hub turns away are then
 * grouped with each other, as are isolated vertices.
 *
 * Threads choose for a batch of vertices from the same state, and one thread commits the choices in
 * order. Batches depend on the graph alone, so the clusters do too.
 */
#include "common/bits.h"
#include "common/hash.h"
#include "partition/methods/metis/coarsen.h"
#include "partition/methods/metis/ratings.h"

enum {
    RUN = 64, /* Vertices that stay together in the shuffle, for the cache. */
    DEGREE_CLASSES = 65,
    EARLY_SHARE = 6, /* The second round covers one arc in this many. */
    BATCHES = 64,
    LARGEST_BATCH = 1 << 14,
    BATCH_FROM_ARCS = 1 << 16,
};

typedef struct {
    const Level *level;
    const uint32_t *groups;
    Load heaviest;
    uint64_t seed;
    VertexId *labels;    /* Per vertex: its cluster, named after the vertex that it began with. */
    Load *sizes;         /* Per cluster; one more than the load for each member, so 0 is empty. */
    VertexId *favorites; /* Per vertex: its choice had there been room. */
    VertexId *order;
    VertexId *choices; /* Per position in the batch. */
    uint32_t *sums;    /* Per thread and cluster. */
} LabelPropagation;

static Load size_of(const Level *level, VertexId v)
{
    return level_load(level, v) + 1;
}

/* Sorts by the degree's width in bits, within which runs of vertices come in random order. */
static void order_vertices(const LabelPropagation *state, VertexId *runs)
{
    const Level *level = state->level;
    VertexId starts[DEGREE_CLASSES + 1] = {0};
    for (VertexId v = 0; v < level->count; v++)
        starts[bits_width(level_degree(level, v)) + 1]++;
    for (uint32_t width = 1; width < DEGREE_CLASSES; width++)
        starts[width] += starts[width - 1];
    const VertexId run = MIN(1 + level->count / 1024, RUN);
    const VertexId run_count = (level->count - 1) / run + 1;
    Random random = {state->seed};
    for (VertexId i = 0; i < run_count; i++) {
        const size_t other = random_below(&random, i + 1);
        runs[i] = runs[other];
        runs[other] = i * run;
    }
    for (VertexId i = 0; i < run_count; i++) {
        for (VertexId v = runs[i]; v < level->count && v - runs[i] < run; v++)
            state->order[starts[bits_width(level_degree(level, v))]++] = v;
    }
}

/*
 * `sums` is 0 per cluster, before and after. Sums only grow, so the best is known as soon as they
 * are made, and the other clusters' sizes need looking up only if that one is full.
 */
ALWAYS_INLINE VertexId choose_within(const LabelPropagation *state, const uint32_t *groups,
                                     uint32_t *sums, VertexId v)
{
    const Level *level = state->level;
    const VertexId *labels = state->labels;
    const VertexId *neighbors = level->neighbors + level->starts[v];
    const uint32_t *weights = level->weights ? level->weights + level->starts[v] : NULL;
    const EdgeId degree = level_degree(level, v);
    const uint32_t scramble = (uint32_t)(((state->seed + v) * GOLDEN_GAMMA) >> 32);
    const VertexId own = labels[v];
    Rating best = rating_of(0, own, scramble);
    for (EdgeId i = 0; i < degree; i++) {
        if (groups && groups[neighbors[i]] != groups[v])
            continue;
        const VertexId label = labels[neighbors[i]];
        sums[label] += weights ? weights[i] : 1;
        best = MAX(best, rating_of(sums[label], label, scramble));
    }
    const VertexId favorite = state->favorites[v] = rating_label(best, scramble);
    const Load room = state->heaviest - size_of(level, v);
    if (favorite == own || state->sizes[favorite] <= room) {
        for (EdgeId i = 0; i < degree; i++)
            sums[labels[neighbors[i]]] = 0;
        return favorite;
    }
    best = rating_of(sums[own], own, scramble);
    for (EdgeId i = 0; i < degree; i++) {
        const VertexId label = labels[neighbors[i]];
        const Rating fits = -(Rating)((state->sizes[label] <= room) & (!groups || sums[label]));
        best = MAX(best, rating_of(sums[label], label, scramble) & fits);
        sums[label] = 0;
    }
    return rating_label(best, scramble);
}

static VertexId choose(const LabelPropagation *state, uint32_t *sums, VertexId v)
{
    return state->groups ? choose_within(state, state->groups, sums, v)
                         : choose_within(state, NULL, sums, v);
}

/* The choice may be stale: since it was made, the cluster may have filled up or dissolved. */
static bool join(const LabelPropagation *state, VertexId v, VertexId label)
{
    if (label == state->labels[v])
        return false;
    const Load size = size_of(state->level, v);
    if (state->sizes[label] == 0 || state->sizes[label] + size > state->heaviest)
        return false;
    state->sizes[state->labels[v]] -= size;
    state->sizes[label] += size;
    state->labels[v] = label;
    return true;
}

typedef struct {
    const LabelPropagation *state;
    const VertexId *vertices;
} ClusterBatch;

static void choose_range(void *argument, size_t first, size_t end)
{
    const ClusterBatch *batch = argument;
    const LabelPropagation *state = batch->state;
    const Level *level = state->level;
    uint32_t *sums = state->sums + (size_t)parallel_thread() * level->count;
    for (size_t i = first; i < end; i++) {
        __builtin_prefetch(&level->neighbors[level->starts[batch->vertices[MIN(i + 4, end - 1)]]]);
        state->choices[i] = choose(state, sums, batch->vertices[i]);
    }
}

/* One round over the first `count` vertices of the order. */
static void propagate(const LabelPropagation *state, VertexId count, uint32_t threads)
{
    const Level *level = state->level;
    const VertexId *order = state->order;
    if (level_arcs(level) < BATCH_FROM_ARCS) {
        for (VertexId i = 0; i < count; i++)
            join(state, order[i], choose(state, state->sums, order[i]));
        return;
    }
    const size_t batch = MIN(1 + level->count / BATCHES, LARGEST_BATCH);
    for (size_t first = 0; first < count; first += batch) {
        const size_t end = MIN(first + batch, count);
        parallel_run((Loop){end - first, 1 + batch / 64, .threads = threads}, choose_range,
                     &(ClusterBatch){state, order + first});
        for (size_t i = first; i < end; i++)
            join(state, order[i], state->choices[i - first]);
    }
}

/* Those who chose first saw no clusters yet. They have few arcs, so a second round costs little. */
static VertexId count_early_choosers(const LabelPropagation *state)
{
    const Level *level = state->level;
    VertexId count = 0;
    for (EdgeId arcs = 0; arcs < level_arcs(level) / EARLY_SHARE; count++)
        arcs += level_degree(level, state->order[count]);
    return count;
}

/* Clusters the vertices that are still alone by the cluster that they wanted. */
static void cluster_singletons(const LabelPropagation *state, VertexId *open)
{
    const Level *level = state->level;
    for (size_t label = 0; label <= level->count; label++)
        open[label] = NO_VERTEX;
    for (VertexId v = 0; v < level->count; v++) {
        if (state->sizes[state->labels[v]] != size_of(level, v))
            continue;
        VertexId *partner = &open[level_degree(level, v) ? state->favorites[v] : level->count];
        const uint32_t *groups = state->groups;
        if (*partner == NO_VERTEX || (groups && groups[*partner] != groups[v]) ||
            !join(state, v, *partner))
            *partner = state->labels[v];
    }
}

static VertexId count_clusters(const LabelPropagation *state)
{
    VertexId count = 0;
    for (VertexId label = 0; label < state->level->count; label++)
        count += state->sizes[label] != 0;
    return count;
}

static VertexId renumber(VertexId *labels, VertexId count, VertexId *numbers)
{
    for (VertexId label = 0; label < count; label++)
        numbers[label] = NO_VERTEX;
    VertexId clusters = 0;
    for (VertexId v = 0; v < count; v++) {
        const VertexId number = MIN(numbers[labels[v]], clusters);
        clusters += number == clusters;
        numbers[labels[v]] = number;
        labels[v] = number;
    }
    return clusters;
}

bool metis_cluster(const Level *level, const uint32_t *groups, Load heaviest, uint64_t seed,
                   VertexId *parents, VertexId *cluster_count)
{
    Arena arena = {0};
    const uint32_t threads = level_threads(level);
    VertexId *scratch = ARENA_NEW(&arena, VertexId, (size_t)level->count + 1);
    LabelPropagation state = {
        .level = level,
        .groups = groups,
        .heaviest = heaviest,
        .seed = seed,
        .labels = parents,
        .sizes = ARENA_NEW(&arena, Load, level->count),
        .favorites = ARENA_NEW(&arena, VertexId, level->count),
        .order = ARENA_NEW(&arena, VertexId, level->count),
        .choices = scratch,
        .sums = ARENA_NEW(&arena, uint32_t, (size_t)threads * level->count),
    };
    const bool ok = !arena.failed;
    if (ok) {
        for (VertexId v = 0; v < level->count; v++) {
            parents[v] = v;
            state.sizes[v] = size_of(level, v);
        }
        order_vertices(&state, scratch);
        propagate(&state, level->count, threads);
        propagate(&state, count_early_choosers(&state), threads);
        if (count_clusters(&state) > level->count / 2)
            cluster_singletons(&state, scratch);
        *cluster_count = renumber(parents, level->count, scratch);
    }
    arena_free(&arena);
    return ok;
}

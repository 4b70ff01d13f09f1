/*
 * Chooses the old edges that refinement may move, and takes them out of the store.
 *
 * In a vertex-cut a move pays only if it empties a replica, which is likely only if the replica has
 * few edges. So each part loosens all the edges of its smallest replicas, up to a quota. In an
 * edge-cut a vertex moves with all its edges, so those of the vertices of least degree are
 * loosened.
 */
#include "common/log.h"
#include "partition/store/bin_loop.h"
#include "partition/update/steps.h"

enum {
    RANKS = 1024, /* Candidates are taken by ascending rank, which is below this. */
    EDGES_PER_EXCESS =
        8, /* The quota for each edge's worth over a bound, doubled in every round. */
    BYTES_PER_VERTEX = 16, /* That refining takes. */
    LARGE_REPLICA = 255,   /* In edges; it moves only for the sake of balance. */
    LOOK_AHEAD = 24,
};

static const char purpose[] = "refine the parts";

/* The candidates below a rank, and of those at that rank, the ones whose hash is below a limit. */
typedef struct {
    uint64_t edges[RANKS + 1]; /* By rank. */
    uint32_t rank;
    uint64_t hash_limit;
} Threshold;

typedef struct {
    Update *update;
    uint32_t round;
    uint64_t room;        /* For each part: the most edges that memory allows. */
    size_t most_replicas; /* In any part. */
    Store *kept;
    Store *kept_replicas;
    Buffer *loosened; /* Per part. */
} Loosening;

/* For a vertex-cut. The arrays per vertex are all 0 between parts. */
typedef struct {
    const Loosening *loosening;
    uint64_t *replicas; /* The part's. */
    uint64_t *chosen;   /* A bit per vertex. */
    uint32_t *lost;     /* Per vertex: its edges that the part has just loosened. */
    Threshold threshold;
} LooseningThread;

static void set_threshold(Threshold *threshold, double quota)
{
    uint32_t rank = 0;
    for (; rank < RANKS && (double)threshold->edges[rank] <= quota; rank++)
        quota -= (double)threshold->edges[rank];
    threshold->rank = rank;
    threshold->hash_limit =
        rank < RANKS ? (uint64_t)(quota / (double)threshold->edges[rank] * 0x1p32) : 0;
}

/* Salted with the bundle, so that one update after another does not pick the same vertices. */
static bool is_under(const Update *update, const Threshold *threshold, uint32_t rank, VertexId v)
{
    return rank < threshold->rank ||
           (rank == threshold->rank && hash_with(update->old.id, v) >> 32 < threshold->hash_limit);
}

/* How many edges a part would have to give up to keep both bounds, roughly. */
static double excess_edges(const Update *update, PartId part)
{
    const double edges = (double)update->edge_loads.parts[part].size;
    const double vertices = (double)MAX(update->vertex_loads.parts[part].size, 1);
    return (double)loads_excess(&update->edge_loads, part) +
           (double)loads_excess(&update->vertex_loads, part) * MAX(edges / vertices, 1);
}

static double balancing_quota(const Loosening *loosening, PartId part)
{
    return excess_edges(loosening->update, part) *
           (double)((uint64_t)EDGES_PER_EXCESS << loosening->round);
}

/* RANKS for a replica that is no candidate. */
static uint32_t replica_rank(const Loosening *loosening, uint64_t replica)
{
    const Update *update = loosening->update;
    const VertexId v = pair_first(replica);
    const uint32_t here = MIN(pair_second(replica), LARGE_REPLICA);
    if (loosening->round == 0)
        return update->changes[v] && here < LARGE_REPLICA ? here : RANKS;
    /* A replica with less than half of its vertex's edges is cheaper to move. */
    return 2 * here <= update->held.facts[FACT_DEGREE][v] ? here : 2 * here + 1;
}

static void choose_replicas(LooseningThread *thread, PartId part, size_t count)
{
    const Loosening *loosening = thread->loosening;
    const Update *update = loosening->update;
    const uint32_t *degrees = update->held.facts[FACT_DEGREE];
    const uint64_t *replicas = thread->replicas;
    Threshold *threshold = memset(&thread->threshold, 0, sizeof *threshold);
    double changes = 0; /* Each vertex's are shared among its parts as its edges are. */
    for (size_t i = 0; i < count; i++) {
        const VertexId soon = pair_first(replicas[MIN(i + LOOK_AHEAD, count - 1)]);
        __builtin_prefetch(&update->changes[soon]);
        __builtin_prefetch(&degrees[soon]);
        const VertexId v = pair_first(replicas[i]);
        const uint32_t edges = pair_second(replicas[i]);
        threshold->edges[replica_rank(loosening, replicas[i])] += edges;
        changes += (double)update->changes[v] * edges / degrees[v];
    }
    const double quota =
        loosening->round ? balancing_quota(loosening, part) : changes * update->effort.quota;
    set_threshold(threshold, MIN(quota, (double)loosening->room));
    for (size_t i = 0; i < count; i++) {
        const VertexId v = pair_first(replicas[i]);
        if (is_under(update, threshold, replica_rank(loosening, replicas[i]), v))
            bits_set(thread->chosen, v);
    }
}

/* Loosens the part's edges that have a chosen end. */
static void split_edges(const Loosening *loosening, PartId part, const uint64_t *chosen)
{
    Store *fixed = loosening->update->fixed;
    const bool weighted = fixed->width > 1;
    Chunk chunk = chunk_of_thread(fixed->pool);
    uint64_t *pairs = chunk.columns[0];
    uint64_t *weights = chunk.columns[1];
    for (BlockRange range = {.bin = part}; store_next(fixed, &range, true, &chunk);) {
        size_t kept = 0;
        for (size_t i = 0, count = chunk.count; i < count; i++) {
            const Edge edge = {pair_first(pairs[i]), pair_second(pairs[i])};
            if (bits_test(chosen, edge.source) || bits_test(chosen, edge.target)) {
                const LooseEdge loose = {edge, weighted ? weights[i] : 0, (PartTag)part,
                                         (PartTag)part};
                buffer_append(&loosening->loosened[part], &loose, sizeof loose);
                continue;
            }
            if (weighted)
                weights[kept] = weights[i];
            pairs[kept++] = pairs[i];
        }
        progress_advance(chunk.count);
        chunk.count = kept;
        store_append(loosening->kept, part, &chunk);
    }
}

/* Takes the loosened edges off the replicas' counts. Returns how many replicas have any left. */
static size_t discount_loosened(const LooseningThread *thread, PartId part, size_t count)
{
    const Buffer *loosened = &thread->loosening->loosened[part];
    const LooseEdge *edges = BUFFER_ITEMS(loosened, LooseEdge);
    for (size_t e = 0; e < BUFFER_COUNT(loosened, LooseEdge); e++) {
        const Edge edge = edges[e].edge;
        thread->lost[edge.source]++;
        thread->lost[edge.target] += edge.source != edge.target;
    }
    uint64_t *replicas = thread->replicas;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(&thread->lost[pair_first(replicas[MIN(i + LOOK_AHEAD, count - 1)])], 1);
        const VertexId v = pair_first(replicas[i]);
        const uint32_t left = pair_second(replicas[i]) - thread->lost[v];
        thread->lost[v] = 0;
        bits_clear(thread->chosen, v);
        replicas[kept] = pair_of(v, left);
        kept += left > 0;
    }
    return kept;
}

static void loosen_vertex_cut(void *state, PartId part)
{
    LooseningThread *thread = state;
    const Loosening *loosening = thread->loosening;
    Store *before = loosening->update->replicas;
    Chunk replicas = {.columns = {thread->replicas}};
    store_read(before, store_whole_bin(before, part), true, &replicas);
    choose_replicas(thread, part, replicas.count);
    split_edges(loosening, part, thread->chosen);
    replicas.count = discount_loosened(thread, part, replicas.count);
    store_append(loosening->kept_replicas, part, &replicas);
}

static void *start_thread(void *context, Arena *arena)
{
    const Loosening *loosening = context;
    const Update *update = loosening->update;
    LooseningThread *thread = ARENA_NEW(arena, LooseningThread, 1);
    if (thread) {
        thread->loosening = loosening;
        thread->replicas = ARENA_NEW(arena, uint64_t, loosening->most_replicas);
        thread->chosen = ARENA_NEW(arena, uint64_t, bits_words(update->held.count));
        thread->lost = ARENA_NEW(arena, uint32_t, update->held.count);
    }
    return thread;
}

static void loosen_edge_cut(void *state, PartId part)
{
    const Loosening *loosening = state;
    split_edges(loosening, part, loosening->update->movable);
}

static bool is_candidate(const Loosening *loosening, VertexId v)
{
    const Update *update = loosening->update;
    if (bits_test(update->movable, v) || update->owners[v] == NO_PART)
        return false;
    return loosening->round ? excess_edges(update, update->owners[v]) > 0 : update->changes[v] > 0;
}

/* Marks new vertices as movable, and old ones up to the quota. */
static void choose_vertices(const Loosening *loosening)
{
    enum { QUOTA_FACTOR = 4 }; /* A vertex needs all its edges, and a replica only a few. */
    const Update *update = loosening->update;
    const uint32_t *degrees = update->held.facts[FACT_DEGREE];
    Threshold threshold = {0};
    double quota = 0;
    for (VertexId v = 0; v < update->held.count; v++) {
        if (is_candidate(loosening, v))
            threshold.edges[MIN(degrees[v], RANKS - 1)] += degrees[v];
        quota += loosening->round ? 0 : update->changes[v] * update->effort.quota;
    }
    for (PartId part = 0; loosening->round && part < update->old.part_count; part++)
        quota += balancing_quota(loosening, part);
    set_threshold(&threshold, MIN(quota * QUOTA_FACTOR, (double)loosening->room));
    for (VertexId v = 0; v < update->held.count; v++) {
        if (is_candidate(loosening, v) ? is_under(update, &threshold, MIN(degrees[v], RANKS - 1), v)
                                       : update->owners[v] == NO_PART && vertex_stays(update, v))
            bits_set(update->movable, v);
    }
}

/* How many more edges can be loose, if a third of the free memory is left to the stores. */
static uint64_t room_for_edges(const Update *update)
{
    const Pool *pool = &update->pool;
    const uint64_t loose = BUFFER_COUNT(&update->loose, LooseEdge);
    const uint64_t bytes =
        (uint64_t)update->held.count * BYTES_PER_VERTEX + loose * BYTES_PER_LOOSE_EDGE;
    const uint64_t spare =
        pool->budget - MIN(pool->budget, pool_needs(pool, bytes, update->old.part_count));
    return MIN(spare / 3 * 2 / BYTES_PER_LOOSE_EDGE,
               MOST_LOOSE_EDGES - MIN(loose, MOST_LOOSE_EDGES));
}

static bool gather_loosened(Update *update, Buffer *loosened, Error *error)
{
    size_t bytes = 0;
    bool failed = false;
    for (PartId part = 0; part < update->old.part_count; part++) {
        bytes += loosened[part].size;
        failed |= loosened[part].failed;
    }
    if (!pool_make_room(&update->pool, update->loose.size + bytes, 0, purpose, error))
        return false;
    if (failed || !buffer_reserve(&update->loose, bytes))
        return FAIL_MEMORY(error);
    for (PartId part = 0; part < update->old.part_count; part++) {
        buffer_append(&update->loose, loosened[part].data, loosened[part].size);
        buffer_free(&loosened[part]);
    }
    return true;
}

static void prepare_vertex_cut(Loosening *loosening, BinLoop *loop)
{
    const Update *update = loosening->update;
    const size_t vertices = update->held.count;
    PartId takers = 0;
    for (PartId part = 0; part < loop->end; part++)
        takers += loosening->round == 0 || excess_edges(update, part) > 0;
    loosening->room /= MAX(takers, 1);
    loosening->most_replicas = store_largest_bin(update->replicas);
    loop->bytes = vertices * sizeof(uint32_t) +
                  (bits_words(vertices) + loosening->most_replicas) * sizeof(uint64_t);
    loop->start = start_thread;
    loop->work = loosen_vertex_cut;
}

static bool prepare_edge_cut(const Loosening *loosening, BinLoop *loop, Error *error)
{
    Update *update = loosening->update;
    if (!update->movable)
        update->movable = ARENA_NEW(&update->arena, uint64_t, bits_words(update->held.count));
    if (!update->movable)
        return FAIL_MEMORY(error);
    choose_vertices(loosening);
    loop->work = loosen_edge_cut;
    return true;
}

bool loosen(Update *update, uint32_t round, Error *error)
{
    const PartId parts = update->old.part_count;
    Loosening loosening = {update,
                           round,
                           room_for_edges(update),
                           .kept = store_open(&update->pool, update->fixed->width, parts, error),
                           .kept_replicas = store_open(&update->pool, 1, parts, error),
                           .loosened = NEW(Buffer, parts)};
    BinLoop loop = {.end = parts,
                    .step = "choosing edges to refine",
                    .total = store_count(update->fixed),
                    .purpose = purpose,
                    .context = &loosening};
    loop.shared_bytes = MIN(loosening.room, loop.total) * 2 * sizeof(LooseEdge);
    if (!update->owners)
        prepare_vertex_cut(&loosening, &loop);
    const bool ok = loosening.kept && loosening.kept_replicas &&
                    (loosening.loosened || FAIL_MEMORY(error)) &&
                    (!update->owners || prepare_edge_cut(&loosening, &loop, error)) &&
                    for_each_bin(&update->pool, &loop, error) &&
                    gather_loosened(update, loosening.loosened, error);
    for (PartId part = 0; loosening.loosened && part < parts; part++)
        buffer_free(&loosening.loosened[part]);
    memory_free(loosening.loosened);
    store_close(update->fixed);
    store_close(update->replicas);
    update->fixed = loosening.kept;
    update->replicas = loosening.kept_replicas;
    return ok;
}

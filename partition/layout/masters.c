/*
 * Chooses each vertex's master so that every part aggregates about as many mirrors as any other.
 *
 * This is weighted rendezvous hashing. A replica's score is a hash of its key and part, times its
 * part's penalty, and the replica with the lowest score is the master. That is a minimum, so
 * threads and ranks can take replicas in any order and agree. The penalties are tuned beforehand on
 * a sample of the vertices, which every rank has whole: a part that would get too many mirrors to
 * aggregate gets a higher one.
 */
#include "common/parallel.h"
#include "common/sort.h"
#include "common/spin.h"
#include "partition/layout/steps.h"

#include <math.h>

enum {
    PART_BITS = 15,
    SAMPLE_REPLICAS = 1 << 17,
    SAMPLE_PER_PART = 128,
    TUNING_ROUNDS = 12,
    SMOOTHING = 4, /* Added to each load, so that a few mirrors do not swing a penalty. */
};
static_assert(MAX_PARTS <= 1U << PART_BITS, "a score must hold its part");

#define PART_MASK ((1U << PART_BITS) - 1)
#define PENALTY_RANGE 1e6F

static const char purpose[] = "choose the masters";

typedef struct {
    const Vertices *held;
    uint64_t sample_below; /* A vertex is in the sample if its hash is at most this. */
    Buffer sample;         /* Per replica: the low bits of its vertex's hash, then its part. */
    float *penalties;
    uint32_t *scores; /* Per held vertex: the lowest so far. */
    PartTag *masters;
    atomic_bool locked;
} MasterChoice;

/* Fills the chunk's spare room with its vertices' hashes. */
static void hash_vertices(const Vertices *held, const Chunk *chunk)
{
    const uint64_t *replicas = chunk->columns[0];
    const VertexKey *keys = held->keys;
    uint64_t *hashes = chunk->spare;
    const size_t count = chunk->count;
    const bool gapless = vertices_are_gapless(held);
    const VertexKey low = gapless ? keys[0] : 0;
    for (size_t i = 0; i < count; i++)
        hashes[i] = gapless ? low + replica_vertex(replicas[i]) : keys[replica_vertex(replicas[i])];
    for (size_t i = 0; i < count; i++)
        hashes[i] = hash_mix(hashes[i] ^ GOLDEN_GAMMA);
}

static uint64_t entry_of(uint64_t hash, PartId part)
{
    return hash << PART_BITS | part;
}

/* Positive floats order as their bits do; the lowest bits make way for the part. */
static uint32_t score_of(uint64_t entry, float penalty)
{
    const float real = (float)(int32_t)(hash_mix(entry) >> 33) * penalty;
    uint32_t bits;
    memcpy(&bits, &real, sizeof bits);
    return (bits << 1 & ~PART_MASK) | (entry & PART_MASK);
}

static void sample_chunk(void *context, Chunk *chunk)
{
    MasterChoice *choice = context;
    const uint64_t below = choice->sample_below;
    hash_vertices(choice->held, chunk);
    size_t kept = 0;
    for (size_t i = 0, count = chunk->count; i < count; i++) {
        const uint64_t hash = chunk->spare[i];
        chunk->spare[kept] = entry_of(hash, chunk->bin);
        kept += hash <= below;
    }
    spin_lock(&choice->locked);
    buffer_append(&choice->sample, chunk->spare, kept * sizeof *chunk->spare);
    spin_unlock(&choice->locked);
}

/* Adds to each part the mirrors of the sampled vertices that it would win. Returns their sum. */
static uint64_t count_sample_loads(const uint64_t *entries, size_t count, const float *penalties,
                                   uint64_t *loads)
{
    uint64_t total = 0;
    uint32_t lowest = UINT32_MAX;
    uint64_t mirrors = 0;
    for (size_t i = 0; i < count; i++) {
        const uint32_t score = score_of(entries[i], penalties[entries[i] & PART_MASK]);
        lowest = MIN(lowest, score);
        /* Masks in place of a branch, which would be mispredicted once a vertex. */
        const uint64_t last =
            -(uint64_t)(i + 1 == count || (entries[i] ^ entries[i + 1]) > PART_MASK);
        loads[lowest & PART_MASK] += mirrors & last;
        total += mirrors & last;
        mirrors = (mirrors + 1) & ~last;
        lowest |= (uint32_t)last;
    }
    return total;
}

static void tune_penalties(const uint64_t *entries, size_t count, PartId parts, uint64_t *loads,
                           float *penalties)
{
    for (PartId part = 0; part < parts; part++)
        penalties[part] = 1;
    for (uint32_t round = 0; round < TUNING_ROUNDS; round++) {
        memset(loads, 0, parts * sizeof *loads);
        const float mean =
            (float)count_sample_loads(entries, count, penalties, loads) / (float)parts;
        /* Long steps first, then short ones that settle. */
        for (PartId part = 0; part < parts; part++) {
            const float excess = ((float)loads[part] + SMOOTHING) / (mean + SMOOTHING);
            const float penalty =
                penalties[part] * (round < TUNING_ROUNDS / 2 ? excess : sqrtf(excess));
            penalties[part] = MIN(MAX(penalty, 1 / PENALTY_RANGE), PENALTY_RANGE);
        }
    }
}

static uint64_t all_replicas(const Layout *layout)
{
    uint64_t replicas = 0;
    for (PartId part = 0; part < layout->manifest->part_count; part++)
        replicas += layout->sizes[part];
    return replicas;
}

static uint64_t sample_size(const Layout *layout)
{
    const uint64_t wanted = (uint64_t)SAMPLE_PER_PART * layout->manifest->part_count;
    return MIN(MAX(wanted, SAMPLE_REPLICAS), all_replicas(layout));
}

static bool set_penalties(const Layout *layout, MasterChoice *choice, Error *error)
{
    const PartId parts = layout->manifest->part_count;
    const uint64_t replicas = all_replicas(layout);
    const uint64_t size = sample_size(layout);
    choice->sample_below = replicas <= size ? UINT64_MAX : UINT64_MAX / replicas * size;
    Buffer all = {0};
    const Buffer *own = &choice->sample;
    bool ok =
        store_scan(layout->replicas,
                   (Scan){.visit = sample_chunk, .context = choice, .interleaved = true}, error) &&
        (!own->failed || FAIL_MEMORY(error)) && ranks_gather_all(own->data, own->size, &all, error);
    buffer_free(&choice->sample);
    const size_t count = BUFFER_COUNT(&all, uint64_t);
    uint64_t *spare = ok ? NEW(uint64_t, MAX(count, parts)) : NULL;
    ok = ok && (spare || FAIL_MEMORY(error));
    if (ok) {
        sort_keys(BUFFER_ITEMS(&all, uint64_t), spare, count, PART_BITS);
        tune_penalties(BUFFER_ITEMS(&all, uint64_t), count, parts, spare, choice->penalties);
    }
    memory_free(spare);
    buffer_free(&all);
    return ok;
}

static void score_chunk(void *context, Chunk *chunk)
{
    MasterChoice *choice = context;
    const float penalty = choice->penalties[chunk->bin];
    uint64_t *words = chunk->columns[0];
    const size_t count = chunk->count;
    uint32_t *scores = choice->scores;
    hash_vertices(choice->held, chunk);
    for (size_t i = 0; i < count; i++) {
        const VertexId v = replica_vertex(words[i]);
        __builtin_prefetch(&scores[v], 1);
        words[i] = pair_of(v, score_of(entry_of(chunk->spare[i], chunk->bin), penalty));
    }
    /* The lock is held briefly, and is cheaper than an atomic minimum for each score. */
    spin_lock(&choice->locked);
    for (size_t i = 0; i < count; i++) {
        uint32_t *lowest = &scores[pair_first(words[i])];
        *lowest = MIN(*lowest, pair_second(words[i]));
    }
    spin_unlock(&choice->locked);
}

static void note_masters(void *context, size_t first, size_t end)
{
    const MasterChoice *choice = context;
    for (size_t v = first; v < end; v++)
        choice->masters[v] = choice->scores[v] & PART_MASK;
}

static uint32_t *highest_scores(Arena *arena, VertexId count)
{
    uint32_t *scores = ARENA_NEW(arena, uint32_t, count);
    return scores ? memset(scores, UINT8_MAX, count * sizeof *scores) : NULL;
}

bool choose_masters(Layout *layout, Error *error)
{
    Placement *placement = layout->placement;
    const VertexId count = placement->held->count;
    const VertexId homes = ranks_count() > 1 ? placement->home->count : 0;
    const uint64_t bytes = count * (sizeof(uint32_t) + sizeof(PartTag)) + homes * sizeof(uint32_t) +
                           3 * sample_size(layout) * sizeof(uint64_t);
    if (!pool_make_room(layout->pool, bytes, 0, purpose, error))
        return false;
    Arena arena = {0};
    MasterChoice choice = {.held = placement->held,
                           .penalties = ARENA_NEW(&arena, float, layout->manifest->part_count),
                           .scores = highest_scores(&arena, count)};
    uint32_t *at_home = highest_scores(&arena, homes);
    placement->masters = choice.masters = NEW(PartTag, count);
    /* Interleaved, the parts come to the same vertices at about the same time, in the cache. */
    const Scan scan = {score_chunk, &choice, .step = "choosing masters", .interleaved = true};
    const bool ok =
        ((!arena.failed && placement->masters) || FAIL_MEMORY(error)) &&
        set_penalties(layout, &choice, error) && store_scan(layout->replicas, scan, error) &&
        (ranks_count() == 1 ||
         (directory_send(placement->directory, choice.scores, FOLD_MIN, at_home, error) &&
          directory_fetch(placement->directory, at_home, choice.scores, error)));
    if (ok)
        parallel_for(count, CHUNK, note_masters, &choice);
    arena_free(&arena);
    return ok;
}

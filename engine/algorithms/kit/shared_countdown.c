/*
 * In rounds. First each shard's thread reads some of the rows, and posts their ends to the shards
 * that own them. Then each takes what was posted to it.
 */
#include "engine/algorithms/kit/shared_countdown.h"

#include "engine/algorithms/kit/atomic.h"
#include "engine/algorithms/kit/prefetch.h"
#include "engine/algorithms/kit/shard.h"

enum { BATCH = 512, AHEAD = 32, CLAIMED_ROWS = 32 };

/* Arcs for each shard: the least in a step, and about the most in a round. */
enum { SHARED_FROM = 4096, ROUND_ARCS = 1 << 17 };

typedef struct {
    const SharedCountdown *countdown;
    uint32_t shard_count;
    GeVertices removed;
    uint32_t claimed; /* Of those. */
    GeVertex *due;
    uint32_t due_count;
} Step;

/* A sender's outboxes are followed by a gap, so that no two senders' share a cache line. */
static size_t outbox_stride(uint32_t shard_count)
{
    return shard_count + LINE_BYTES / sizeof(Vector) + 1;
}

/* Overwrites `ends`. */
static void post(GeSubgraph *subgraph, const Step *step, Vector *outboxes, GeVertex *ends,
                 size_t count)
{
    const bool *gone = step->countdown->gone;
    const uint32_t shard_count = step->shard_count;
    bool live[BATCH];
    for (size_t i = 0; i < count; i++)
        live[i] = !gone[ends[i]];
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        ends[kept] = ends[i];
        kept += live[i];
    }
    GeVertex *next[MOST_SHARDS];
    for (uint32_t s = 0; s < shard_count; s++) {
        next[s] = vector_reserve(subgraph, &outboxes[s], kept, sizeof(GeVertex));
        if (!next[s])
            return;
    }
    for (size_t i = 0; i < kept; i++)
        *next[shard_among(shard_count, ends[i])]++ = ends[i];
    for (uint32_t s = 0; s < shard_count; s++)
        outboxes[s].count = (size_t)(next[s] - (GeVertex *)outboxes[s].items);
}

/* Returns the number of their arcs. */
static uint64_t post_rows(GeSubgraph *subgraph, const Step *step, Vector *outboxes, GeEdges edges,
                          GeVertices rows)
{
    GeVertex ends[BATCH];
    size_t count = 0;
    uint64_t arcs = 0;
    for (uint32_t i = 0; i < rows.count; i++) {
        __builtin_prefetch(&edges.vertices[edges.offsets[rows.vertices[i]]]);
        arcs += ge_local_degree(&edges, rows.vertices[i]);
    }
    for (uint32_t i = 0; i < rows.count; i++) {
        const size_t end = edges.offsets[rows.vertices[i] + 1];
        for (size_t e = edges.offsets[rows.vertices[i]]; e < end;) {
            const size_t taken = end - e < BATCH - count ? end - e : BATCH - count;
            memcpy(ends + count, edges.vertices + e, taken * sizeof *ends);
            e += taken;
            count += taken;
            if (count == BATCH) {
                post(subgraph, step, outboxes, ends, count);
                count = 0;
            }
        }
    }
    post(subgraph, step, outboxes, ends, count);
    return arcs;
}

static void send_ends(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    Step *step = context;
    const Sides *sides = step->countdown->sides;
    Vector *outboxes = step->countdown->outboxes + range->index * outbox_stride(step->shard_count);
    for (uint32_t s = 0; s < step->shard_count; s++)
        outboxes[s].count = 0;
    uint64_t arcs = 0;
    while (arcs < ROUND_ARCS) {
        const uint32_t first = ADD_SHARED(&step->claimed, CLAIMED_ROWS);
        if (first >= step->removed.count)
            break;
        const uint32_t left = step->removed.count - first;
        const GeVertices rows = {step->removed.vertices + first,
                                 left < CLAIMED_ROWS ? left : CLAIMED_ROWS};
        for (uint32_t side = 0; side < sides->count; side++)
            arcs += post_rows(subgraph, step, outboxes, sides->edges[side], rows);
    }
    ge_count_work(subgraph, 0, arcs);
}

static void take_ends(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    Step *step = context;
    const GeField field = *step->countdown->counts;
    const GeVertex master_count = subgraph->master_count;
    const int64_t limit = step->countdown->limit;
    int64_t *counts = field.values;
    for (uint32_t s = 0; s < step->shard_count; s++) {
        const Vector inbox =
            step->countdown->outboxes[s * outbox_stride(step->shard_count) + range->index];
        GeVertex *ends = inbox.items;
        uint32_t due = 0;
        for (size_t i = 0; i < inbox.count; i++) {
            if (i + AHEAD < inbox.count)
                __builtin_prefetch(&counts[ends[i + AHEAD]], 1);
            const GeVertex w = ends[i];
            if (--counts[w] == limit)
                ends[due++] = w;
            if (w >= master_count)
                ge_set_add_atomic(&field.marks, w);
        }
        if (due)
            memcpy(step->due + ADD_SHARED(&step->due_count, due), ends, due * sizeof *ends);
    }
}

bool shared_countdown_pays(const GeSubgraph *subgraph, uint64_t arcs)
{
    const uint64_t shards = shards_for(subgraph);
    return shards > 1 && arcs >= SHARED_FROM * shards;
}

uint32_t shared_countdown(GeSubgraph *subgraph, SharedCountdown *countdown, GeVertices removed,
                          GeVertex *due)
{
    Step step = {countdown, shards_for(subgraph), .removed = removed};
    step.due = due;
    if (!countdown->outboxes)
        countdown->outboxes =
            ge_alloc(subgraph, step.shard_count * outbox_stride(step.shard_count), sizeof(Vector));
    const GeLoop shards = {.end = step.shard_count, .grain = 1};
    while (step.claimed < removed.count && ge_for(subgraph, &shards, send_ends, &step))
        ge_for(subgraph, &shards, take_ends, &step);
    return step.due_count;
}

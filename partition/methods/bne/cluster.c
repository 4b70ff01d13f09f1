/*
 * Size-constrained label propagation (Meyerhenke, Sanders and Schulz, 2014): each vertex asks to
 * join the commonest cluster among a sample of its neighbours, and the commit grants that if there
 * is room. In the last round, vertices that are still alone because their favourite cluster is
 * full, as a hub's leaves are, join others with the same favourite. So do those with no neighbour
 * at all.
 */
#include "partition/methods/bne/cluster.h"

#include "common/hash.h"
#include "common/parallel.h"
#include "common/system.h"
#include "partition/methods/bne/lanes.h"
#include "partition/methods/bne/sweep.h"

enum { SAMPLE = 32, STRIDE = 8, TRIES = 3, LOOK_AHEAD = 16 };

/* A message. */
typedef struct {
    VertexId vertex;
    VertexId label; /* The number of vertices, for a vertex with no neighbour. */
} JoinRequest;

typedef struct {
    uint64_t *words;
    VertexId *labels; /* The block's, as they would be if every request were granted. */
} ClusterRoom;

typedef struct {
    const Rows *rows;
    const ClusterRule *rule;
    VertexId *labels;
    uint32_t *sizes;    /* Per label. */
    VertexId *overflow; /* Per label: 1 + the cluster for those that it turned away, or 0. */
    ClusterRoom *rooms;
    uint64_t seed;
    bool last_round;
    bool avx2;
} Clustering;

/* Shortens the block's rows in place, so that the labels to come can be prefetched. */
static void sample_rows(const RowBlock *block, uint64_t seed, VertexId *sample)
{
    const VertexId *row = block->neighbours;
    for (VertexId i = 0; i < block->count; row += block->degrees[i++]) {
        const uint32_t degree = block->degrees[i], count = MIN(degree, SAMPLE);
        const uint32_t step = degree > SAMPLE ? degree : SAMPLE;
        const uint32_t offset = (uint32_t)hash_below(seed, step);
        for (uint32_t j = 0; j < count; j++)
            sample[j] = row[(offset + j * step) / SAMPLE];
        sample += count;
    }
}

/* A rating is how often the label occurs, then ten random bits that are its own, then its index. */
ALWAYS_INLINE void rate_labels(const VertexId *labels, uint32_t count, uint32_t salt,
                               int32_t *ratings)
{
    for (uint32_t first = 0; first < count; first += STRIDE) {
        int32_t equal[STRIDE] = {0};
        for (uint32_t j = 0; j < count; j++) {
#pragma omp simd
            for (size_t i = 0; i < STRIDE; i++)
                equal[i] += labels[first + i] == labels[j];
        }
#pragma omp simd
        for (size_t i = 0; i < STRIDE; i++)
            ratings[first + i] = equal[i] << 15 | (int32_t)((labels[first + i] * salt) >> 22 << 5) |
                                 (int32_t)(first + i);
    }
}

/* The best label that has room; or, for one that is to join the overflow, the best of all. */
ALWAYS_INLINE VertexId choose_label(const Clustering *clustering, VertexId vertex, VertexId own,
                                    const VertexId *labels, uint32_t count)
{
    int32_t ratings[SAMPLE];
    rate_labels(labels, count, (uint32_t)hash_mix(clustering->seed + vertex) | 1, ratings);
    const uint64_t size = clustering->rule->sizes[vertex];
    VertexId favourite = clustering->rows->blocks.vertex_count;
    for (uint32_t tries = 0; tries < TRIES; tries++) {
        int32_t best = 0;
        for (uint32_t i = 0; i < count; i++)
            best = MAX(best, ratings[i]);
        if (!best)
            break;
        const VertexId label = labels[best % SAMPLE];
        if (label == own || clustering->sizes[label] + size <= clustering->rule->size_limit)
            return label;
        favourite = tries ? favourite : label;
        for (uint32_t i = 0; i < count; i++)
            ratings[i] = labels[i] == label ? 0 : ratings[i];
    }
    return clustering->last_round && clustering->sizes[own] == size ? favourite : own;
}

ALWAYS_INLINE void visit_block(const Clustering *clustering, uint32_t number, Buffer *messages)
{
    const ClusterRoom *room = &clustering->rooms[parallel_thread()];
    const RowBlock block = rows_read(clustering->rows, number, room->words);
    const VertexId *all = clustering->labels;
    VertexId *row = (VertexId *)room->words + (block.neighbours - block.degrees);
    sample_rows(&block, hash_mix(clustering->seed + number), row);
    memcpy(room->labels, all + block.first, block.count * sizeof *all);
    VertexId labels[SAMPLE] = {0};
    for (VertexId i = 0; i < block.count; i++) {
        const uint32_t count = MIN(block.degrees[i], SAMPLE);
        for (uint32_t j = 0; j < count; j++, row++) {
            __builtin_prefetch(&all[row[ROW_LOOK_AHEAD]]);
            const VertexId offset = *row - block.first;
            labels[j] = *(offset < block.count ? &room->labels[offset] : &all[*row]);
        }
        const JoinRequest request = {block.first + i, choose_label(clustering, block.first + i,
                                                                   room->labels[i], labels, count)};
        if (request.label == room->labels[i])
            continue;
        buffer_append(messages, &request, sizeof request);
        room->labels[i] = count ? request.label : room->labels[i];
    }
}

TARGET_AVX2 static void visit_avx2(const Clustering *clustering, uint32_t block, Buffer *messages)
{
    visit_block(clustering, block, messages);
}

static void visit(void *context, uint32_t block, SweepOutput *output)
{
    const Clustering *clustering = context;
    if (clustering->avx2)
        visit_avx2(clustering, block, &output->messages);
    else
        visit_block(clustering, block, &output->messages);
}

static bool join(const Clustering *clustering, VertexId vertex, VertexId label)
{
    const uint32_t size = clustering->rule->sizes[vertex];
    if (label == clustering->rows->blocks.vertex_count ||
        (uint64_t)clustering->sizes[label] + size > clustering->rule->size_limit)
        return false;
    clustering->sizes[clustering->labels[vertex]] -= size;
    clustering->sizes[label] += size;
    clustering->labels[vertex] = label;
    return true;
}

static void commit(void *context, uint32_t batch, const SweepOutput *output)
{
    (void)batch;
    const Clustering *clustering = context;
    const JoinRequest *requests = BUFFER_ITEMS(&output->messages, JoinRequest);
    const size_t count = BUFFER_COUNT(&output->messages, JoinRequest);
    for (size_t i = 0; i < count; i++) {
        const JoinRequest soon = requests[MIN(i + LOOK_AHEAD, count - 1)];
        __builtin_prefetch(&clustering->sizes[soon.label]);
        __builtin_prefetch(&clustering->sizes[clustering->labels[soon.vertex]]);
        const VertexId vertex = requests[i].vertex, own = clustering->labels[vertex];
        if (join(clustering, vertex, requests[i].label) || !clustering->last_round ||
            clustering->sizes[own] != clustering->rule->sizes[vertex])
            continue;
        VertexId *overflow = &clustering->overflow[requests[i].label];
        if (!*overflow || !join(clustering, vertex, *overflow - 1))
            *overflow = own + 1;
    }
}

/* Numbers the labels in use, in order of their first vertices. */
static VertexId compact_labels(VertexId *labels, VertexId vertices, VertexId *numbers)
{
    VertexId count = 0;
    memset(numbers, 0, vertices * sizeof *numbers);
    for (VertexId vertex = 0; vertex < vertices; vertex++) {
        __builtin_prefetch(&numbers[labels[MIN(vertex + LOOK_AHEAD, vertices - 1)]]);
        VertexId *number = &numbers[labels[vertex]];
        if (!*number)
            *number = ++count;
        labels[vertex] = *number - 1;
    }
    return count;
}

static void start_alone(void *context, size_t first, size_t end)
{
    const Clustering *clustering = context;
    for (size_t vertex = first; vertex < end; vertex++) {
        clustering->labels[vertex] = (VertexId)vertex;
        clustering->sizes[vertex] = clustering->rule->sizes[vertex];
        clustering->overflow[vertex] = 0;
    }
}

bool cluster_vertices(const Rows *rows, const ClusterRule *rule, VertexId *labels, VertexId *count,
                      Error *error)
{
    const VertexId vertices = rows->blocks.vertex_count;
    Arena arena = {0};
    Clustering clustering = {rows,
                             rule,
                             labels,
                             ARENA_NEW(&arena, uint32_t, (size_t)vertices + 1),
                             ARENA_NEW(&arena, VertexId, (size_t)vertices + 1),
                             ARENA_NEW(&arena, ClusterRoom, parallel_threads()),
                             .avx2 = system_simd() != SIMD_NONE};
    for (uint32_t thread = 0; !arena.failed && thread < parallel_threads(); thread++)
        clustering.rooms[thread] = (ClusterRoom){ARENA_NEW(&arena, uint64_t, rows_room(rows)),
                                                 ARENA_NEW(&arena, VertexId, rows->most_vertices)};
    bool ok = !arena.failed || FAIL_MEMORY(error);
    if (ok)
        parallel_for(vertices, CHUNK, start_alone, &clustering);
    for (uint32_t round = 1; ok && round <= rule->rounds; round++) {
        clustering.seed = hash_with(rule->seed, round);
        clustering.last_round = round == rule->rounds;
        ok = sweep_run(&rows->blocks, rows->pool, (Sweep){&clustering, 0, visit, commit}, error);
    }
    *count = ok && rule->rounds ? compact_labels(labels, vertices, clustering.sizes) : vertices;
    arena_free(&arena);
    return ok;
}

/*
 * The cut of the coarse graph stands in for replication. An edge at a hub weighs little, since a
 * hub is replicated widely whatever is cut, and an edge's load goes to its end of lower degree.
 *
 * Threshold sampling keeps the cuts unbiased: an edge lighter than the threshold is kept with
 * probability weight / threshold, and then weighs the threshold. A first look at some blocks finds
 * the threshold that keeps the wanted number.
 */
#include "partition/methods/bne/contract.h"

#include "common/bits.h"
#include "common/hash.h"
#include "common/parallel.h"
#include "common/ranks.h"
#include "partition/store/records.h"

#include <math.h>

enum {
    WEIGHT_CLASSES = 64,
    SURVEYED_EDGES = 1 << 17,
    SURVEYED_BLOCKS = 1 << 10,
    BLOCKS_PER_TASK = 8,
    LOOK_AHEAD = 16,
};

/* The cut edges that a survey saw, by the width of their weights. */
typedef struct {
    uint64_t counts[WEIGHT_CLASSES];
    uint64_t weights[WEIGHT_CLASSES];
} WeightSurvey;

typedef struct {
    uint64_t *records;
    uint64_t *weights;
    WeightSurvey survey;
} ContractRoom;

typedef struct {
    const Contraction *input;
    CoarseGraph *coarse;
    ContractRoom *rooms;
    float mean_degree;
    uint32_t block_step; /* A survey looks at one block and one edge in so many. */
    uint32_t edge_step;
    uint64_t threshold;
} Contractor;

static EdgeBlock read_block(const Contractor *contractor, uint32_t block, const ContractRoom *room)
{
    const Rows *rows = contractor->input->rows;
    if (contractor->input->loads)
        store_read_range(rows->edges, rows_edge_range(rows, block), 1, room->weights);
    return rows_read_edges(rows, block, room->records);
}

static uint64_t weigh_by_degree(const Contractor *contractor, Edge edge)
{
    const uint32_t *degrees = contractor->input->degrees;
    const float higher = (float)MAX(degrees[edge.source], degrees[edge.target]);
    return 1 + (uint64_t)((FULL_WEIGHT - 1) * sqrtf(MIN(contractor->mean_degree / higher, 1)));
}

static uint32_t own_block(const Blocks *blocks, size_t i)
{
    return blocks_first_of(blocks, blocks->first_slice) + (uint32_t)i;
}

static void survey_blocks(void *context, size_t first, size_t end)
{
    const Contractor *contractor = context;
    const Contraction *input = contractor->input;
    ContractRoom *room = &contractor->rooms[parallel_thread()];
    for (size_t i = first; i < end; i++) {
        const uint32_t number = own_block(&input->rows->blocks, i);
        if (number % contractor->block_step)
            continue;
        const EdgeBlock block = read_block(contractor, number, room);
        for (EdgeId e = hash_mix(number) % contractor->edge_step; e < block.count;
             e += contractor->edge_step) {
            const Edge edge = edge_block_ends(&block, e);
            if (input->labels[edge.source] == input->labels[edge.target])
                continue;
            const uint64_t weight =
                input->loads ? room->weights[e] : weigh_by_degree(contractor, edge);
            room->survey.counts[bits_width(weight)]++;
            room->survey.weights[bits_width(weight)] += weight;
        }
    }
}

static bool choose_threshold(Contractor *contractor, uint32_t blocks, Error *error)
{
    const Rows *rows = contractor->input->rows;
    contractor->block_step = rows->blocks.count / SURVEYED_BLOCKS + 1;
    contractor->edge_step =
        (uint32_t)(rows->edge_count / contractor->block_step / SURVEYED_EDGES + 1);
    parallel_for(blocks, BLOCKS_PER_TASK, survey_blocks, contractor);
    WeightSurvey *all = &contractor->rooms[0].survey;
    for (uint32_t thread = 1; thread < parallel_threads(); thread++) {
        for (uint32_t width = 0; width < WEIGHT_CLASSES; width++) {
            all->counts[width] += contractor->rooms[thread].survey.counts[width];
            all->weights[width] += contractor->rooms[thread].survey.weights[width];
        }
    }
    if (!ranks_sum(all->counts, WEIGHT_CLASSES, error) ||
        !ranks_sum(all->weights, WEIGHT_CLASSES, error))
        return false;
    for (contractor->threshold = 1;; contractor->threshold += contractor->threshold / 16 + 1) {
        uint64_t kept = 0;
        for (uint32_t width = 0; width < WEIGHT_CLASSES; width++)
            kept += MIN(all->counts[width], all->weights[width] / contractor->threshold);
        if (kept * contractor->block_step * contractor->edge_step <= contractor->input->most_edges)
            return true;
    }
}

/*
 * Gives each edge a random number below the threshold, and moves those to the front whose weights
 * may exceed it. That spares most of the original graph's edges any look at their ends.
 */
static EdgeId draw_numbers(const Contractor *contractor, const EdgeBlock *block, uint64_t seed,
                           const ContractRoom *room)
{
    const bool weighted = contractor->input->loads != NULL;
    EdgeId kept = 0;
    for (EdgeId e = 0; e < block->count; e++) {
        const uint64_t drawn = hash_below(hash_mix(seed + e), contractor->threshold);
        const uint64_t weight = weighted ? room->weights[e] : FULL_WEIGHT;
        room->records[kept] = room->records[e];
        room->weights[kept] = weighted ? weight : drawn;
        kept += drawn < weight;
    }
    return kept;
}

static void add_edge_load(const Contractor *contractor, Edge edge)
{
    const uint32_t *degrees = contractor->input->degrees;
    const VertexId owner = degrees[edge.source] <= degrees[edge.target] ? edge.source : edge.target;
    __atomic_fetch_add(&contractor->coarse->loads[2 * (size_t)contractor->input->labels[owner] + 1],
                       1, __ATOMIC_RELAXED);
}

static void sample_blocks(void *context, size_t first, size_t end)
{
    const Contractor *contractor = context;
    const Contraction *input = contractor->input;
    const ContractRoom *room = &contractor->rooms[parallel_thread()];
    Chunk chunk = chunk_of_thread(input->rows->pool);
    for (size_t i = first; i < end; i++) {
        const uint32_t number = own_block(&input->rows->blocks, i);
        const EdgeBlock block = read_block(contractor, number, room);
        const EdgeId count = draw_numbers(contractor, &block, hash_with(input->seed, number), room);
        for (EdgeId e = 0; e < count; e++) {
            const VertexId soon = record_other(block.records[MIN(e + LOOK_AHEAD, count - 1)]);
            __builtin_prefetch(&input->labels[soon]);
            const Edge edge = edge_block_ends(&block, e);
            const VertexId one = input->labels[edge.source], other = input->labels[edge.target];
            uint64_t weight = room->weights[e];
            if (!input->loads) {
                __builtin_prefetch(&input->degrees[soon]);
                add_edge_load(contractor, edge);
                weight = one == other ? 0 : weigh_by_degree(contractor, edge);
                if (room->weights[e] >= weight)
                    continue;
            }
            chunk.columns[0][chunk.count] = pair_of(MIN(one, other), MAX(one, other));
            chunk.columns[1][chunk.count] = MAX(weight, contractor->threshold);
            chunk.count += one != other;
            if (chunk.count == CHUNK) {
                store_append(contractor->coarse->edges, 0, &chunk);
                chunk.count = 0;
            }
        }
    }
    store_append(contractor->coarse->edges, 0, &chunk);
}

/* Of the original graph's edges, only those that drew a low enough number have been counted. */
static bool add_loads(const Contractor *contractor, Error *error)
{
    const Contraction *input = contractor->input;
    uint64_t *loads = contractor->coarse->loads;
    if (!input->loads && !ranks_sum(loads, 2 * (size_t)input->count, error))
        return false;
    for (size_t cluster = 0; cluster < input->count; cluster++)
        loads[2 * cluster + 1] =
            loads[2 * cluster + 1] * MAX(contractor->threshold, FULL_WEIGHT) / FULL_WEIGHT;
    for (size_t vertex = 0; vertex < input->rows->blocks.vertex_count; vertex++) {
        uint64_t *load = loads + 2 * (size_t)input->labels[vertex];
        load[0] += input->loads ? input->loads[2 * vertex] : input->degrees[vertex] > 0;
        load[1] += input->loads ? input->loads[2 * vertex + 1] : 0;
    }
    return true;
}

bool contract(const Contraction *contraction, CoarseGraph *coarse, Error *error)
{
    const Rows *rows = contraction->rows;
    const Blocks *blocks = &rows->blocks;
    const uint32_t own_blocks = blocks_first_of(blocks, blocks->end_slice) - own_block(blocks, 0);
    const uint64_t bytes = (uint64_t)contraction->count * CONTRACT_BYTES_PER_CLUSTER +
                           parallel_threads() * rows->most_edges * 2 * sizeof(uint64_t);
    *coarse = (CoarseGraph){contraction->count, .edges = store_open(rows->pool, 2, 1, error)};
    if (!coarse->edges || !pool_make_room(rows->pool, bytes, 1, "contract the clusters", error))
        return false;
    coarse->loads = NEW(uint64_t, 2 * (size_t)coarse->count);
    Arena arena = {0};
    Contractor contractor = {
        contraction, coarse, ARENA_NEW(&arena, ContractRoom, parallel_threads()),
        .mean_degree = 2 * (float)rows->edge_count / (float)blocks->vertex_count};
    for (uint32_t thread = 0; !arena.failed && thread < parallel_threads(); thread++) {
        contractor.rooms[thread].records = ARENA_NEW(&arena, uint64_t, rows->most_edges);
        contractor.rooms[thread].weights = ARENA_NEW(&arena, uint64_t, rows->most_edges);
    }
    bool ok = ((coarse->loads && !arena.failed) || FAIL_MEMORY(error)) &&
              choose_threshold(&contractor, own_blocks, error);
    if (ok)
        parallel_for(own_blocks, BLOCKS_PER_TASK, sample_blocks, &contractor);
    coarse->edge_count = store_count(coarse->edges);
    ok = ok && pool_ok(rows->pool, error) && ranks_sum(&coarse->edge_count, 1, error) &&
         add_loads(&contractor, error);
    arena_free(&arena);
    return ok;
}

void coarse_graph_free(CoarseGraph *coarse)
{
    store_close(coarse->edges);
    memory_free(coarse->loads);
    *coarse = (CoarseGraph){0};
}

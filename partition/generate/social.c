/*
 * A social network: power-law degrees in nested communities, with shuffled ids.
 *
 * Each vertex has a capped Pareto weight, and starts edges in proportion to it. An edge's other end
 * is picked by weight from the vertex's community of 128, 4,096 or 131,072 vertices, or from the
 * whole graph. Before the shuffle a community is an aligned range of ids, so a pick is a binary
 * search in a range of the weights' running sum.
 *
 * Weights repeat every 2^22 vertices. That bounds the table at any scale, and loses nothing: so
 * many draws cover the distribution up to its cap.
 */
#include "partition/generate/family.h"

#include "common/memory.h"

#include <math.h>

enum { MEAN_EDGES = 10, PERIOD_SCALE = 22, WEIGHT_CAP = 5000, WEIGHT_UNIT = 1024 };

static const double tail_exponent = 1.4;

static uint64_t period_of(const Recipe *recipe)
{
    return UINT64_C(1) << MIN(recipe->scale, PERIOD_SCALE);
}

/* Item v is the sum of the weights of the vertices before v. */
static void *prepare(const Recipe *recipe)
{
    const uint64_t period = period_of(recipe);
    uint64_t *sums = NEW(uint64_t, period + 1);
    Random random = {hash_mix(recipe->seed)};
    for (uint64_t v = 0; sums && v < period; v++) {
        const double weight = pow(1 - random_unit(&random), -1 / tail_exponent);
        sums[v + 1] = sums[v] + (uint64_t)(MIN(weight, WEIGHT_CAP) * WEIGHT_UNIT);
    }
    return sums;
}

static uint32_t draw_community_scale(Random *random)
{
    const uint64_t percentile = random_below(random, 100);
    if (percentile < 55)
        return 7;
    if (percentile < 55 + 25)
        return 12;
    return percentile < 55 + 25 + 12 ? 17 : MAX_SCALE;
}

/* One of `size` consecutive vertices, by weight; `size` is a power of two. */
static uint64_t pick_by_weight(const uint64_t *sums, uint64_t size, Random *random)
{
    const uint64_t mark = sums[0] + random_below(random, sums[size] - sums[0]);
    uint64_t at = 0;
    for (uint64_t step = size / 2; step > 0; step /= 2)
        at += step & -(uint64_t)(sums[at + step] <= mark);
    return at;
}

static VertexKey pick_neighbour(const Recipe *recipe, const uint64_t *sums, VertexKey vertex,
                                Random *random)
{
    const uint32_t scale = draw_community_scale(random);
    const uint64_t period = period_of(recipe);
    const uint64_t community = UINT64_C(1) << MIN(scale, recipe->scale);
    if (community > period)
        vertex = random_below(random, community); /* Every repeat weighs the same. */
    const uint64_t size = MIN(community, period);
    const VertexKey first = vertex & ~(size - 1);
    return first + pick_by_weight(sums + (first & (period - 1)), size, random);
}

static void draw(const Recipe *recipe, const void *table, uint64_t first, uint64_t end,
                 Random *random, Buffer *edges)
{
    const uint64_t *sums = table;
    const uint64_t period = period_of(recipe);
    const uint64_t key = hash_mix(~recipe->seed);
    const double edges_per_weight = MEAN_EDGES * (double)period / (double)sums[period];
    for (VertexKey vertex = first; vertex < end; vertex++) {
        const uint64_t *sum = sums + (vertex & (period - 1));
        const double due = (double)(sum[1] - sum[0]) * edges_per_weight;
        const VertexKey source = family_shuffle(recipe, key, vertex);
        for (uint64_t left = (uint64_t)(due + random_unit(random)); left > 0; left--) {
            const VertexKey neighbour = pick_neighbour(recipe, sums, vertex, random);
            family_add_edge(edges, source, family_shuffle(recipe, key, neighbour));
        }
    }
}

const Family family_social = {"social", 12, prepare, draw};

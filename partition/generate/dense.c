/*
 * A dense social network: overlapping circles of friends, with shuffled ids.
 *
 * A circle has a capped Pareto size. Nine circles in ten draw their members from one region, which
 * before the shuffle is an aligned range of ids, and the rest from the whole graph. A member's
 * position in that range is the square of a uniform one, so degrees are skewed. Each member links
 * to 12 random members.
 */
#include "partition/generate/family.h"

#include <math.h>

enum {
    CIRCLES_PER_1000_IDS = 60,
    SMALLEST_CIRCLE = 20,
    LARGEST_CIRCLE = 3000,
    REGION_SCALE = 13,
    PERCENT_REGIONAL = 90,
    LINKS_PER_MEMBER = 12,
};

static const double tail_exponent = 1.5;

static uint32_t draw_members(const Recipe *recipe, Random *random,
                             VertexKey members[static LARGEST_CIRCLE])
{
    const double pareto = SMALLEST_CIRCLE * pow(1 - random_unit(random), -1 / tail_exponent);
    const uint32_t size = (uint32_t)MIN(pareto, LARGEST_CIRCLE);
    const bool regional = random_below(random, 100) < PERCENT_REGIONAL;
    const uint64_t range = UINT64_C(1) << MIN(regional ? REGION_SCALE : MAX_SCALE, recipe->scale);
    const VertexKey first = random_below(random, UINT64_C(1) << recipe->scale) & ~(range - 1);
    const uint64_t key = hash_mix(~recipe->seed);
    for (uint32_t i = 0; i < size; i++) {
        const uint64_t uniform = random_next(random);
        const uint64_t squared = hash_below(uniform, uniform); /* As fractions of 2^64. */
        members[i] = family_shuffle(recipe, key, first + hash_below(squared, range));
    }
    return size;
}

static void draw(const Recipe *recipe, const void *table, uint64_t first, uint64_t end,
                 Random *random, Buffer *edges)
{
    (void)table;
    VertexKey members[LARGEST_CIRCLE];
    for (uint64_t left = ((end - first) * CIRCLES_PER_1000_IDS + 999) / 1000; left > 0; left--) {
        const uint32_t size = draw_members(recipe, random, members);
        for (uint32_t i = 0; i < size; i++) {
            for (int link = 0; link < LINKS_PER_MEMBER; link++)
                family_add_edge(edges, members[i], members[random_below(random, size)]);
        }
    }
}

const Family family_dense = {"dense", 11, NULL, draw};

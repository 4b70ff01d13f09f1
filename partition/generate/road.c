/*
 * A road network: a grid, square or twice as wide as high, with 35% of its streets closed. Ids run
 * along the rows. Degrees are at most 4, and the diameter grows as the root of the size.
 */
#include "partition/generate/family.h"

enum { PERCENT_CLOSED = 35 };

static bool is_open(Random *random)
{
    return random_below(random, 100) >= PERCENT_CLOSED;
}

static void draw(const Recipe *recipe, const void *table, uint64_t first, uint64_t end,
                 Random *random, Buffer *edges)
{
    (void)table;
    const uint64_t size = UINT64_C(1) << recipe->scale;
    const uint64_t width = UINT64_C(1) << (recipe->scale + 1) / 2;
    for (VertexKey vertex = first; vertex < end; vertex++) {
        if (((vertex + 1) & (width - 1)) != 0 && is_open(random))
            family_add_edge(edges, vertex, vertex + 1);
        if (vertex + width < size && is_open(random))
            family_add_edge(edges, vertex, vertex + width);
    }
}

const Family family_road = {"road", 15, NULL, draw};

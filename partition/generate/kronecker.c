/*
 * Graph500's Kronecker graph: 16 edges per id, each placed by descending the adjacency matrix into
 * its four quadrants with odds of 57, 19, 19 and 5%. Ids are then shuffled, so that they say
 * nothing about degree. Many ids get no edge.
 *
 * The odds are whole hundredths, so one base-10000 digit of a random fraction settles two levels
 * through a table.
 */
#include "partition/generate/family.h"

#include "common/memory.h"

enum { EDGE_FACTOR = 16, OUTCOMES = 100 * 100, DIGITS_PER_DRAW = 3 };

/* The two bits that two levels add to each end. */
typedef struct {
    uint8_t row;
    uint8_t column;
} Descent;

/* The row is bit 1 and the column bit 0. */
static uint32_t quadrant(uint32_t percentile)
{
    return percentile < 57 ? 0 : percentile < 57 + 19 ? 1 : percentile < 57 + 19 + 19 ? 2 : 3;
}

static void *prepare(const Recipe *recipe)
{
    (void)recipe;
    Descent *descents = NEW(Descent, OUTCOMES);
    for (uint32_t digit = 0; descents && digit < OUTCOMES; digit++) {
        const uint32_t upper = quadrant(digit / 100);
        const uint32_t lower = quadrant(digit % 100);
        descents[digit] = (Descent){(uint8_t)((upper & 2) | lower >> 1),
                                    (uint8_t)((upper & 1) << 1 | (lower & 1))};
    }
    return descents;
}

static void draw(const Recipe *recipe, const void *table, uint64_t first, uint64_t end,
                 Random *random, Buffer *edges)
{
    const Descent *descents = table;
    const uint64_t key = hash_mix(~recipe->seed);
    for (uint64_t left = (end - first) * EDGE_FACTOR; left > 0; left--) {
        uint64_t row = 0;
        uint64_t column = 0;
        uint32_t levels = 0;
        for (; levels < recipe->scale; levels += 2 * DIGITS_PER_DRAW) {
            uint64_t fraction = random_next(random);
            for (int i = 0; i < DIGITS_PER_DRAW; i++, fraction *= OUTCOMES) {
                const Descent descent = descents[hash_below(fraction, OUTCOMES)];
                row = row << 2 | descent.row;
                column = column << 2 | descent.column;
            }
        }
        const uint32_t excess = levels - recipe->scale;
        family_add_edge(edges, family_shuffle(recipe, key, row >> excess),
                        family_shuffle(recipe, key, column >> excess));
    }
}

const Family family_kronecker = {"kronecker", 12, prepare, draw};

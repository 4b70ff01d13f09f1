/* What a report falls back on when a meta-graph is too large to measure exactly. */
#include "common/hash.h"
#include "partition/report/distances.h"
#include "test/unit/unit.h"

#include <math.h>

enum { MOST = 300 };

static Arena arena;
static Error error;
static Piece pieces[MOST];

static MetaLinks random_links(MetaVertex count, uint32_t pairs, uint64_t seed)
{
    MetaLinks links;
    ck_assert(links_start(&links, count, &arena));
    for (int pass = 0; pass < 2; pass++) {
        ck_assert(pass == 0 || links_make_room(&links, &arena));
        Random random = {seed};
        for (uint32_t i = 0; i < pairs; i++) {
            const MetaVertex a = (MetaVertex)random_below(&random, count);
            links_join(&links, a, (MetaVertex)random_below(&random, count));
        }
    }
    return links;
}

static uint64_t plain_diameter(const MetaLinks *links)
{
    uint64_t diameter = 0;
    for (MetaVertex root = 0; root < links->count; root++) {
        uint32_t level[MOST] = {0};
        MetaVertex queue[MOST] = {root};
        level[root] = 1;
        for (uint32_t head = 0, tail = 1; head < tail; head++) {
            diameter = MAX(diameter, level[queue[head]] - 1);
            const IndexRange members = links_members(links, queue[head]);
            for (const MetaVertex *member = members.first; member < members.end; member++) {
                if (!level[*member])
                    level[queue[tail++] = *member] = level[queue[head]] + 1;
            }
        }
    }
    return diameter;
}

START_TEST(bounds_hold_the_diameter_and_effort_closes_them)
{
    uint32_t left_open = 0;
    for (uint32_t trial = 1; trial <= 100; trial++) {
        const MetaVertex count = 3 * trial;
        const MetaLinks links = random_links(count, count * (1 + trial % 6) / 2, trial);
        const uint64_t diameter = plain_diameter(&links);
        Distances hasty;
        Distances thorough;
        ASSERT_OK(distances_measure(&links, pieces, 1, &hasty, &error), error);
        ASSERT_OK(distances_measure(&links, pieces, UINT32_MAX, &thorough, &error), error);
        ck_assert(hasty.diameter.least <= diameter && diameter <= hasty.diameter.most);
        ck_assert(thorough.diameter.least == diameter && thorough.diameter.most == diameter);
        left_open += hasty.diameter.least < hasty.diameter.most;
        arena_free(&arena);
    }
    ck_assert_uint_gt(left_open, 0);
}
END_TEST

START_TEST(a_sample_estimates_the_edges)
{
    enum { PAIRS = 400000 };
    const MetaLinks links = random_links(40000, PAIRS, 1);
    MetaEdges exact;
    MetaEdges sampled;
    ASSERT_OK(links_count_edges(&links, UINT32_MAX, &exact, &arena, &error), error);
    ASSERT_OK(links_count_edges(&links, PAIRS / 5, &sampled, &arena, &error), error);
    ck_assert(exact.exact && exact.list && !sampled.exact && !sampled.list);
    ck_assert_double_lt(fabs((double)sampled.count / (double)exact.count - 1), 0.05);
    arena_free(&arena);
}
END_TEST

SUITE(meta_graph, bounds_hold_the_diameter_and_effort_closes_them, a_sample_estimates_the_edges)

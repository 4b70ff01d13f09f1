/* metis on graphs whose best cuts are known, and its bounds on random ones. */
#include "common/hash.h"
#include "partition/methods/metis/coarsen.h"
#include "partition/methods/metis/refine.h"
#include "test/unit/partition/samples.h"
#include "test/unit/unit.h"

static EdgeId cut_of(const Graph *graph, const PartTag *owners)
{
    EdgeId cut = 0;
    for (EdgeId e = 0; e < graph->edge_count; e++)
        cut += owners[graph->edges[e].source] != owners[graph->edges[e].target];
    return cut;
}

static uint64_t largest_part(Sample *sample, const PartTag *parts, size_t count)
{
    uint64_t *sizes = ARENA_NEW(&sample->arena, uint64_t, MAX_PARTS);
    uint64_t largest = 0;
    for (size_t i = 0; i < count; i++) {
        sizes[parts[i]]++;
        largest = MAX(largest, sizes[parts[i]]);
    }
    return largest;
}

static void sample_grid(Sample *sample, VertexId side)
{
    Edge *edges = NEW(Edge, 2 * (size_t)side * side);
    size_t count = 0;
    for (VertexId v = 0; v < side * side; v++) {
        if (v % side + 1 < side)
            edges[count++] = (Edge){v, v + 1};
        if (v / side + 1 < side)
            edges[count++] = (Edge){v, v + side};
    }
    sample_from_edges(sample, side * side, edges, count, false);
    memory_free(edges);
}

START_TEST(finds_planted_communities)
{
    enum { GROUPS = 12, MEMBERS = 200, INNER = 20000 };
    static Edge edges[INNER + GROUPS];
    Random random = {1};
    for (VertexId i = 0; i < INNER; i++) {
        edges[i] = (Edge){i % (GROUPS * MEMBERS),
                          (VertexId)random_below(&random, MEMBERS) * GROUPS + i % GROUPS};
    }
    for (VertexId group = 0; group < GROUPS; group++)
        edges[INNER + group] = (Edge){group, (group + 1) % GROUPS};
    Sample sample;
    sample_from_edges(&sample, GROUPS * MEMBERS, edges, COUNT_OF(edges), true);
    const Settings settings = sample_settings(GROUPS);
    sample_assign(&sample, &method_metis, &settings);
    ck_assert_uint_eq(cut_of(&sample.graph, sample.assignment.owners), GROUPS);
    arena_free(&sample.arena);
}
END_TEST

START_TEST(cuts_a_grid_nearly_straight)
{
    enum { SIDE = 100 };
    Sample sample;
    sample_grid(&sample, SIDE);
    const Settings settings = sample_settings(16);
    sample_assign(&sample, &method_metis, &settings);
    ck_assert_uint_le(cut_of(&sample.graph, sample.assignment.owners), 6 * SIDE * 115 / 100);
    arena_free(&sample.arena);
}
END_TEST

START_TEST(cuts_light_edges_when_asked)
{
    enum { SIDE = 40 };
    Sample sample;
    sample_grid(&sample, SIDE);
    const Edge *edges = sample.graph.edges;
    double *weights = ARENA_NEW(&sample.arena, double, sample.graph.edge_count);
    for (EdgeId e = 0; e < sample.graph.edge_count; e++)
        weights[e] = edges[e].target == edges[e].source + 1 ? 0.5 : 0.001;
    sample.graph.weights = weights;
    const Settings settings = sample_settings(10);
    sample_assign(&sample, &method_metis, &settings);
    const PartTag *owners = sample.assignment.owners;
    size_t heavy = 0;
    for (EdgeId e = 0; e < sample.graph.edge_count; e++)
        heavy += owners[edges[e].source] != owners[edges[e].target] && weights[e] > 0.1;
    ck_assert_uint_eq(heavy, 0);

    Error error;
    weights[3] = -1;
    ck_assert(!method_assign(&method_metis, &sample.graph, &settings, &sample.assignment, &error));
    arena_free(&sample.arena);
}
END_TEST

START_TEST(keeps_the_vertex_bound_whatever_the_graph)
{
    Random random = {2};
    for (uint64_t trial = 0; trial < 60; trial++) {
        Sample sample;
        const VertexId vertices = 1 + (VertexId)random_below(&random, 3000);
        sample_skewed(&sample, vertices, random_below(&random, 4 * (uint64_t)vertices), trial % 2,
                      trial);
        Settings settings = sample_settings(2 + (PartId)random_below(&random, 2U << trial % 12));
        settings.imbalance = trial % 3 ? 1.03 : 1;
        sample_assign(&sample, &method_metis, &settings);
        ck_assert_uint_le(largest_part(&sample, sample.assignment.owners, vertices),
                          settings_capacity(&settings, vertices));
        arena_free(&sample.arena);
    }
}
END_TEST

START_TEST(balances_both_kinds_on_one_level_or_two)
{
    for (uint64_t trial = 0; trial < 6; trial++) {
        Sample sample;
        sample_skewed(&sample, 6000, 30000, trial % 2, trial);
        Settings settings = sample_settings(6);
        settings.balance = BALANCE_BOTH;
        settings.machines = 1 + trial % 3;
        sample_assign(&sample, &method_metis, &settings);
        ck_assert_uint_le(largest_part(&sample, sample.assignment.owners, 6000), 1030);
        const EdgeId edges = sample.graph.edge_count;
        ck_assert_uint_le(largest_part(&sample, sample.assignment.edge_parts, edges),
                          edges * 103 / 600);
        arena_free(&sample.arena);
    }
}
END_TEST

/* Gains are counted on coarse levels and from cached rows; the graph itself must agree. */
START_TEST(the_tracked_cut_is_the_true_cut)
{
    enum { VERTICES = 4000, PARTS = 5 };
    static PartTag marks[VERTICES];
    Sample sample;
    sample_skewed(&sample, VERTICES, 20000, true, 5);
    Load loads[PARTS] = {0};
    Partition partition = {PARTS, sample.assignment.owners, marks, loads, 0};
    Level finest;
    Hierarchy hierarchy;
    ck_assert(level_from_graph(&finest, &sample.graph, (Load){{1}}));
    ck_assert(metis_coarsen(&hierarchy, &finest, &(Coarsening){.vertices = 100, .heaviest = 100}));
    ck_assert_uint_gt(hierarchy.depth, 1);
    /* Everything starts in part 0, with nothing cut. */
    loads[0] = finest.total;
    for (;; hierarchy_pop(&hierarchy)) {
        ck_assert(metis_refine(&hierarchy.levels[hierarchy.depth], (Load){{820}}, 1, &partition));
        if (hierarchy.depth == 0)
            break;
        hierarchy_project(&hierarchy, partition.owners);
        hierarchy_project(&hierarchy, partition.marks);
    }
    ck_assert_int_eq(partition.cut, cut_of(&sample.graph, partition.owners));
    ck_assert_uint_le(largest_part(&sample, partition.owners, VERTICES), 820);
    level_release(&finest);
    arena_free(&sample.arena);
}
END_TEST

SUITE(metis, finds_planted_communities, cuts_a_grid_nearly_straight, cuts_light_edges_when_asked,
      keeps_the_vertex_bound_whatever_the_graph, balances_both_kinds_on_one_level_or_two,
      the_tracked_cut_is_the_true_cut)

/* metis on graphs whose best cuts are known, and its bounds on random ones. */
#include "common/hash.h"
#include "common/parallel.h"
#include "partition/methods/metis/multilevel.h"
#include "partition/methods/metis/targets.h"
#include "test/unit/partition/samples.h"
#include "test/unit/unit.h"

#include <string.h>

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
    for (uint32_t trial = 0; trial < 6; trial++) {
        Sample sample;
        sample_skewed(&sample, 3000, 15000, true, trial);
        const Settings settings = sample_settings(5 + trial);
        Level finest;
        PartTargets targets;
        ck_assert(level_from_graph(&finest, &sample.graph, 1));
        ck_assert(targets_create(&targets, &finest, &sample.graph, &settings, &sample.arena));
        const Tactics tactics = tactics_for(&finest, trial % 3);
        const CutProblem problem = {&finest, &targets, &tactics, trial % 2};
        CutSolution solution = {.owners = sample.assignment.owners};
        ck_assert(
            (trial < 4 ? multilevel_partition : evolve_partition)(&problem, trial, &solution));
        ck_assert_int_eq(solution.quality.cut, cut_of(&sample.graph, solution.owners));
        level_release(&finest);
        arena_free(&sample.arena);
    }
}
END_TEST

static void give_shares(Sample *sample, Settings *settings, Random *random)
{
    double *shares = ARENA_NEW(&sample->arena, double, settings->parts);
    double sum = 0;
    for (PartId part = 0; part < settings->parts; part++)
        sum += shares[part] = 1 + 4 * random_unit(random);
    for (PartId part = 0; part < settings->parts; part++)
        shares[part] /= sum;
    settings->shares = shares;
}

/* The first weight is even, the second is in one region only, and the third is real. */
static void give_weights(Sample *sample, uint32_t count, Random *random)
{
    const VertexId vertices = sample->graph.vertex_count;
    double *weights = ARENA_NEW(&sample->arena, double, (size_t)vertices * count);
    for (size_t v = 0; v < vertices; v++) {
        const double all[] = {(double)random_below(random, 9), v < vertices / 3,
                              random_unit(random) * 1e-3};
        for (uint32_t i = 0; i < count; i++)
            weights[v * count + i] = all[i];
    }
    sample->graph.vertex_weights = weights;
    sample->graph.vertex_weight_count = count;
}

static void assert_weights_balanced(Sample *sample, const Settings *settings)
{
    const Graph *graph = &sample->graph;
    for (uint32_t i = 0; i < graph->vertex_weight_count; i++) {
        double *sums = ARENA_NEW(&sample->arena, double, settings->parts);
        double total = 0;
        for (size_t v = 0; v < graph->vertex_count; v++) {
            const double weight = graph->vertex_weights[v * graph->vertex_weight_count + i];
            sums[sample->assignment.owners[v]] += weight;
            total += weight;
        }
        for (PartId part = 0; part < settings->parts; part++)
            ck_assert_double_le(sums[part],
                                settings->imbalance * settings_part_share(settings, part) * total);
    }
}

START_TEST(balances_weights_against_shares)
{
    Random random = {3};
    for (uint32_t trial = 0; trial < 24; trial++) {
        Sample sample;
        if (trial % 2)
            sample_skewed(&sample, 5000, 15000, false, trial);
        else
            sample_grid(&sample, 70);
        give_weights(&sample, 1 + trial % 3, &random);
        Settings settings = sample_settings(2 + 2 * (PartId)random_below(&random, 5));
        settings.seed = trial;
        settings.machines = trial % 5 ? 1 : 2;
        if (trial % 4 > 1)
            give_shares(&sample, &settings, &random);
        sample_assign(&sample, &method_metis, &settings);
        assert_weights_balanced(&sample, &settings);
        arena_free(&sample.arena);
    }
}
END_TEST

START_TEST(leaves_no_part_empty)
{
    Random random = {4};
    for (uint32_t trial = 0; trial < 60; trial++) {
        Sample sample;
        const VertexId vertices = 2 + (VertexId)random_below(&random, 200);
        sample_skewed(&sample, vertices, random_below(&random, 3 * (uint64_t)vertices), false,
                      trial);
        Settings settings = sample_settings(2 + (PartId)random_below(&random, vertices - 1));
        settings.imbalance = trial % 2 ? 1.03 : 50;
        settings.connected = trial % 3 == 0;
        settings.balance = trial % 7 ? BALANCE_VERTICES : BALANCE_EDGES;
        if (trial % 5 == 0)
            give_weights(&sample, 2, &random);
        sample_assign(&sample, &method_metis, &settings);
        bool *used = ARENA_NEW(&sample.arena, bool, settings.parts);
        for (VertexId v = 0; v < vertices; v++)
            used[sample.assignment.owners[v]] = true;
        for (PartId part = 0; part < settings.parts; part++)
            ck_assert(used[part]);
        arena_free(&sample.arena);
    }
}
END_TEST

START_TEST(threads_do_not_change_the_result)
{
    for (uint32_t trial = 0; trial < 4; trial++) {
        Sample sample;
        if (trial % 2)
            sample_skewed(&sample, 12000, 60000, true, trial);
        else
            sample_grid(&sample, 140);
        Settings settings = sample_settings(6);
        settings.effort = trial == 2 ? EFFORT_HIGH : EFFORT_NORMAL;
        settings.connected = trial == 3;
        const size_t bytes = sample.graph.vertex_count * sizeof(PartTag);
        parallel_set_threads(1);
        sample_assign(&sample, &method_metis, &settings);
        void *first =
            memcpy(ARENA_NEW(&sample.arena, char, bytes), sample.assignment.owners, bytes);
        parallel_set_threads(5);
        sample_assign(&sample, &method_metis, &settings);
        ck_assert(memcmp(first, sample.assignment.owners, bytes) == 0);
        arena_free(&sample.arena);
    }
}
END_TEST

SUITE(metis, finds_planted_communities, cuts_a_grid_nearly_straight, cuts_light_edges_when_asked,
      keeps_the_vertex_bound_whatever_the_graph, balances_both_kinds_on_one_level_or_two,
      the_tracked_cut_is_the_true_cut, balances_weights_against_shares, leaves_no_part_empty,
      threads_do_not_change_the_result)

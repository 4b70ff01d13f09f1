/* What every method promises, and what each rule promises besides. */
#include "common/bits.h"
#include "test/unit/partition/samples.h"
#include "test/unit/unit.h"

#include <string.h>

/* Each vertex's parts, of at most 64, as a bit set. */
static uint64_t *replica_sets(Sample *sample)
{
    uint64_t *sets = ARENA_NEW(&sample->arena, uint64_t, sample->graph.vertex_count);
    for (EdgeId e = 0; e < sample->graph.edge_count; e++) {
        bits_set(&sets[sample->graph.edges[e].source], sample->assignment.edge_parts[e]);
        bits_set(&sets[sample->graph.edges[e].target], sample->assignment.edge_parts[e]);
    }
    return sets;
}

START_TEST(every_method_takes_tiny_graphs)
{
    static const PartId shapes[][2] = {{1, 1}, {2, 1}, {7, 1}, {6, 2}, {6, 3}, {4096, 1}};
    static const VertexId sizes[][2] = {{0, 0}, {1, 0}, {1, 1}, {9, 0}, {5, 2}, {40, 90}};
    for (const Method *const *method = method_list(); *method; method++) {
        for (size_t trial = 0; trial < COUNT_OF(shapes) * COUNT_OF(sizes); trial++) {
            Sample sample;
            const VertexId *size = sizes[trial / COUNT_OF(shapes)];
            sample_skewed(&sample, size[0], size[1], trial % 2, trial);
            Settings settings = sample_settings(shapes[trial % COUNT_OF(shapes)][0]);
            settings.machines = shapes[trial % COUNT_OF(shapes)][1];
            sample_assign(&sample, *method, &settings);
            ck_assert(sample.assignment.edge_cut == (*method)->edge_cut);
            arena_free(&sample.arena);
        }
    }
}
END_TEST

/* The parts of one machine hold together what the machine alone would have been given. */
START_TEST(two_levels_refine_the_split_into_machines)
{
    Sample sample;
    sample_skewed(&sample, 1500, 9000, true, 1);
    PartTag *machines = ARENA_NEW(&sample.arena, PartTag, sample.graph.edge_count);
    for (const Method *const *method = method_list(); *method; method++) {
        if ((*method)->stored) /* It weighs both levels at once. */
            continue;
        Settings settings = sample_settings(3);
        settings.imbalance = 1.25;
        settings.balance = BALANCE_EDGES;
        sample_assign(&sample, *method, &settings);
        memcpy(machines, sample.assignment.edge_parts, sample.graph.edge_count * sizeof *machines);
        settings.parts = 12;
        settings.machines = 3;
        settings.imbalance = 1.25 * 1.25;
        sample_assign(&sample, *method, &settings);
        uint64_t used = 0;
        size_t moved = 0;
        for (EdgeId e = 0; e < sample.graph.edge_count; e++) {
            moved += sample.assignment.edge_parts[e] / 4 != machines[e];
            bits_set(&used, sample.assignment.edge_parts[e]);
        }
        ck_assert_msg(moved == 0 && bits_count(used) >= 9, "%s", (*method)->name);
    }
    arena_free(&sample.arena);
}
END_TEST

START_TEST(cdbh_and_random_keep_reversed_edges_together)
{
    const Method *const methods[] = {&method_cdbh, &method_random};
    const Settings settings = sample_settings(64);
    size_t apart = 0;
    for (uint64_t i = 0; i < 2000; i++) {
        const EdgeEnds edges[] = {{i, i * i, i % 3, i % 5}, {i * i, i, i % 5, i % 3}};
        PartTag parts[2];
        methods[i % 2]->rule->place(&settings, true, edges, 2, parts);
        apart += parts[0] != parts[1];
    }
    ck_assert_uint_eq(apart, 0);
}
END_TEST

START_TEST(dbh_never_cuts_a_leaf_of_two_hubs)
{
    enum { VERTICES = 300 };
    Edge edges[2 * VERTICES];
    for (size_t v = 0; v < VERTICES; v++) {
        edges[2 * v] = (Edge){0, (VertexId)v};
        edges[2 * v + 1] = (Edge){(VertexId)v, 1};
    }
    Sample sample;
    sample_from_edges(&sample, VERTICES, edges, COUNT_OF(edges), true);
    const Settings settings = sample_settings(8);
    sample_assign(&sample, &method_dbh, &settings);
    const uint64_t *sets = replica_sets(&sample);
    for (VertexId v = 0; v < VERTICES; v++)
        ck_assert_uint_eq(bits_count(sets[v]), v < 2 ? 8 : 1);
    arena_free(&sample.arena);
}
END_TEST

START_TEST(cvc_reaches_its_bound_and_no_more)
{
    /* Parts, machines, and rows + columns - 1. */
    static const PartId cases[][3] = {{64, 1, 15}, {32, 1, 11}, {7, 1, 7}, {16, 2, 7}, {36, 4, 11}};
    Sample sample;
    sample_skewed(&sample, 2000, 20000, true, 2);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        Settings settings = sample_settings(cases[i][0]);
        settings.machines = cases[i][1];
        sample_assign(&sample, &method_cvc, &settings);
        const uint64_t *sets = replica_sets(&sample);
        uint32_t most = 0;
        for (VertexId v = 0; v < sample.graph.vertex_count; v++)
            most = MAX(most, bits_count(sets[v]));
        ck_assert_uint_eq(most, cases[i][2]);
    }
    arena_free(&sample.arena);
}
END_TEST

START_TEST(hybrid_keeps_a_low_degree_vertexs_edges_with_its_master)
{
    Sample sample;
    sample_skewed(&sample, 500, 5000, true, 3);
    Settings settings = sample_settings(16);
    settings.threshold = 12;
    for (settings.direction = 0; settings.direction <= DIRECTION_IN; settings.direction++) {
        sample_assign(&sample, &method_hybrid, &settings);
        uint32_t degrees[500] = {0};
        const Edge *edges = sample.graph.edges;
        const bool out = settings.direction == DIRECTION_OUT;
        for (EdgeId e = 0; e < sample.graph.edge_count; e++)
            degrees[out ? edges[e].source : edges[e].target]++;
        size_t wrong = 0;
        for (EdgeId e = 0; e < sample.graph.edge_count; e++) {
            const VertexId near = out ? edges[e].source : edges[e].target;
            const VertexId far = out ? edges[e].target : edges[e].source;
            wrong += sample.assignment.edge_parts[e] !=
                     method_hybrid.rule->owner(&settings, degrees[near] <= 12 ? near : far);
        }
        ck_assert_uint_eq(wrong, 0);
    }
    arena_free(&sample.arena);
}
END_TEST

SUITE(methods, every_method_takes_tiny_graphs, two_levels_refine_the_split_into_machines,
      cdbh_and_random_keep_reversed_edges_together, dbh_never_cuts_a_leaf_of_two_hubs,
      cvc_reaches_its_bound_and_no_more, hybrid_keeps_a_low_degree_vertexs_edges_with_its_master)

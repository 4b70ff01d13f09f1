/* ebg and hdrf against their papers' rules, written out with no regard for speed. */
#include "common/hash.h"
#include "test/unit/partition/samples.h"
#include "test/unit/unit.h"

#include <stdlib.h>

static const PartId part_counts[] = {1, 2, 7, 32, 33, 64, 65, 128, 129, 256, 257, 1100};
static const char *const instruction_sets[] = {"none", "avx2", "best"};

typedef struct {
    bool *keep; /* Per vertex and part. */
    uint64_t *edges;
    uint64_t *vertices;
} PartLoads;

static PartLoads loads_start(Sample *sample, PartId parts)
{
    return (PartLoads){ARENA_NEW(&sample->arena, bool, (size_t)sample->graph.vertex_count * parts),
                       ARENA_NEW(&sample->arena, uint64_t, parts),
                       ARENA_NEW(&sample->arena, uint64_t, parts)};
}

static void loads_add(const PartLoads *loads, PartId parts, Edge edge, PartId part)
{
    const size_t ends[] = {edge.source, edge.target};
    loads->edges[part]++;
    for (size_t end = 0; end < 2; end++) {
        loads->vertices[part] += !loads->keep[ends[end] * parts + part];
        loads->keep[ends[end] * parts + part] = true;
    }
}

/* Algorithm 1. Scores are multiplied by 10 E V, so alpha and beta come in tenths. */
static PartTag *naive_ebg(Sample *sample, const Settings *settings, uint64_t alpha, uint64_t beta)
{
    const Graph *graph = &sample->graph;
    const uint64_t p = settings->parts, all_edges = graph->edge_count, all = graph->vertex_count;
    const PartLoads loads = loads_start(sample, settings->parts);
    PartTag *parts = ARENA_NEW(&sample->arena, PartTag, all_edges);
    for (uint64_t sum = 0, done = 0; done < all_edges; sum++) {
        for (EdgeId e = 0; e < all_edges; e++) {
            const VertexId u = graph->edges[e].source, v = graph->edges[e].target;
            if (settings->order == ORDER_DEGREE && graph->degrees[u] + graph->degrees[v] != sum)
                continue;
            uint64_t best = UINT64_MAX;
            for (PartId i = 0; i < p; i++) {
                const uint64_t misses = !loads.keep[u * p + i] + !loads.keep[v * p + i];
                const uint64_t score = misses * 10 * all_edges * all +
                                       alpha * loads.edges[i] * p * all +
                                       beta * loads.vertices[i] * p * all_edges;
                if (score < best) {
                    best = score;
                    parts[e] = (PartTag)i;
                }
            }
            loads_add(&loads, settings->parts, graph->edges[e], parts[e]);
            done++;
        }
    }
    return parts;
}

START_TEST(ebg_cuts_only_a_in_the_papers_example)
{
    enum { A, B, C, D, E, F, VERTICES };
    const Edge edges[] = {{A, B}, {A, C}, {A, D}, {A, E}, {A, F}, {B, C}};
    /* The paper breaks its first tie the other way, so its two parts are swapped. */
    const PartTag expected[] = {0, 0, 1, 1, 1, 0};
    Sample sample;
    sample_from_edges(&sample, VERTICES, edges, COUNT_OF(edges), false);
    const Settings settings = sample_settings(2);
    sample_assign(&sample, &method_ebg, &settings);
    ck_assert_mem_eq(sample.assignment.edge_parts, expected, sizeof expected);
    arena_free(&sample.arena);
}
END_TEST

START_TEST(ebg_is_algorithm_1_on_every_instruction_set)
{
    static const uint64_t tenths[] = {10, 10, 0, 1, 25, 1000};
    Random random = {3};
    for (size_t trial = 0; trial < 5 * COUNT_OF(part_counts); trial++) {
        Sample sample;
        const VertexId vertices = 1 + (VertexId)random_below(&random, 400);
        sample_skewed(&sample, vertices, random_below(&random, 2500), trial % 2, trial);
        const uint64_t alpha = tenths[random_below(&random, COUNT_OF(tenths))];
        const uint64_t beta = tenths[random_below(&random, COUNT_OF(tenths))];
        Settings settings = sample_settings(part_counts[trial % COUNT_OF(part_counts)]);
        settings.alpha = (double)alpha / 10;
        settings.beta = (double)beta / 10;
        settings.order = trial % 4 == 3 ? ORDER_INPUT : ORDER_DEGREE;
        const PartTag *expected = naive_ebg(&sample, &settings, alpha, beta);
        for (size_t set = 0; set < COUNT_OF(instruction_sets); set++) {
            setenv("GPART_SIMD", instruction_sets[set], 1);
            sample_assign(&sample, &method_ebg, &settings);
            ck_assert_mem_eq(sample.assignment.edge_parts, expected,
                             sample.graph.edge_count * sizeof(PartTag));
        }
        arena_free(&sample.arena);
    }
    unsetenv("GPART_SIMD");
}
END_TEST

/* How far the chosen part's score falls short of the best open part's, in edges of load. */
static double hdrf_shortfall(const Graph *graph, const PartLoads *loads, const Settings *settings,
                             Edge edge, PartId chosen)
{
    const size_t p = settings->parts;
    uint64_t heaviest = 0, lightest = UINT64_MAX;
    for (PartId i = 0; i < p; i++) {
        heaviest = MAX(heaviest, loads->edges[i]);
        lightest = MIN(lightest, loads->edges[i]);
    }
    const double per_edge = 1.1 / (double)(1 + heaviest - lightest);
    const double theta = graph->degrees[edge.source] /
                         (double)(graph->degrees[edge.source] + graph->degrees[edge.target]);
    double best = 0, own = -1e9;
    for (PartId i = 0; i < p; i++) {
        if (loads->edges[i] >= settings_capacity(settings, graph->edge_count))
            continue;
        const double score = loads->keep[edge.source * p + i] * (2 - theta) +
                             loads->keep[edge.target * p + i] * (1 + theta) +
                             per_edge * (double)(heaviest - loads->edges[i]);
        best = MAX(best, score);
        own = i == chosen ? score : own;
    }
    return (best - own) / per_edge;
}

START_TEST(hdrf_picks_the_best_open_part)
{
    for (size_t trial = 0; trial < COUNT_OF(part_counts); trial++) {
        Sample sample;
        sample_skewed(&sample, 500, 4000, trial % 2, trial);
        const Settings settings = sample_settings(part_counts[trial]);
        sample_assign(&sample, &method_hdrf, &settings);
        const PartLoads loads = loads_start(&sample, settings.parts);
        size_t wrong = 0;
        for (EdgeId e = 0; e < sample.graph.edge_count; e++) {
            const Edge edge = sample.graph.edges[e];
            const PartId part = sample.assignment.edge_parts[e];
            wrong += hdrf_shortfall(&sample.graph, &loads, &settings, edge, part) > 0.01;
            loads_add(&loads, settings.parts, edge, part);
        }
        ck_assert_uint_eq(wrong, 0);
        arena_free(&sample.arena);
    }
}
END_TEST

SUITE(greedy, ebg_cuts_only_a_in_the_papers_example, ebg_is_algorithm_1_on_every_instruction_set,
      hdrf_picks_the_best_open_part)

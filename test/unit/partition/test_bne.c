/* `ne` and `bne` on graphs whose best partition is known, and on random ones of every shape. */
#include "test/unit/unit.h"

#include "common/buffer.h"
#include "common/hash.h"
#include "common/parallel.h"
#include "common/sort.h"
#include "test/unit/partition/samples.h"

typedef struct {
    PartTag *parts;
    uint64_t replicas; /* Isolated vertices included. */
    uint64_t most_vertices;
    uint64_t most_edges;
} Outcome;

static void add_edge(Buffer *edges, VertexId source, VertexId target)
{
    buffer_append(edges, &(Edge){MIN(source, target), MAX(source, target)}, sizeof(Edge));
}

static void make_undirected(Sample *sample, VertexId vertices, Buffer *edges)
{
    sample_from_edges(sample, vertices, BUFFER_ITEMS(edges, Edge), BUFFER_COUNT(edges, Edge),
                      false);
    buffer_free(edges);
}

/* Runs a method, and counts its result by sorting (part, vertex) pairs. */
static Outcome run(const Method *method, Sample *sample, PartId parts, double imbalance)
{
    const Graph *graph = &sample->graph;
    Arena *arena = &sample->arena;
    Settings settings = sample_settings(parts);
    settings.imbalance = imbalance;
    /* Large cases keep their meaning with fewer sweeps. */
    settings.effort = parts > 1000 || graph->edge_count > 50000 ? EFFORT_FAST : EFFORT_NORMAL;
    Outcome outcome = {.parts = ARENA_NEW(arena, PartTag, graph->edge_count)};
    Error error = {0};
    ASSERT_OK(
        method_assign(method, graph, &settings, &(Assignment){.edge_parts = outcome.parts}, &error),
        error);

    const size_t count = 2 * graph->edge_count;
    uint64_t *keys = ARENA_NEW(arena, uint64_t, count);
    uint64_t *edges = ARENA_NEW(arena, uint64_t, parts);
    uint64_t *vertices = ARENA_NEW(arena, uint64_t, parts);
    for (EdgeId edge = 0; edge < graph->edge_count; edge++) {
        const uint64_t part = outcome.parts[edge];
        if (part >= parts)
            ck_abort_msg("an edge has no part");
        edges[part]++;
        keys[2 * edge] = part << 32 | graph->edges[edge].source;
        keys[2 * edge + 1] = part << 32 | graph->edges[edge].target;
    }
    sort_keys(keys, ARENA_NEW(arena, uint64_t, count), count, 0);
    for (size_t i = 0; i < count; i++)
        vertices[keys[i] >> 32] += !i || keys[i] != keys[i - 1];
    for (PartId part = 0; part < parts; part++) {
        outcome.replicas += vertices[part];
        outcome.most_vertices = MAX(outcome.most_vertices, vertices[part]);
        outcome.most_edges = MAX(outcome.most_edges, edges[part]);
    }
    for (VertexId vertex = 0; vertex < graph->vertex_count; vertex++)
        outcome.replicas += !graph->degrees[vertex];
    return outcome;
}

static Outcome run_balanced(Sample *sample, PartId parts, double imbalance)
{
    const Outcome outcome = run(&method_bne, sample, parts, imbalance);
    ck_assert_double_le(outcome.most_edges, imbalance * sample->graph.edge_count / parts + 1);
    ck_assert_double_le(outcome.most_vertices, imbalance * outcome.replicas / parts + 1);
    return outcome;
}

START_TEST(bne_is_balanced_with_fewer_replicas_than_ne)
{
    static const PartId parts[] = {2, 7, 64, 65, 200};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        Sample sample;
        sample_skewed(&sample, 4000, 10000, i % 2, i);
        const Outcome ne = run(&method_ne, &sample, parts[i], 1.03);
        ck_assert_uint_le(ne.most_edges, sample.graph.edge_count / parts[i] + 2);
        ck_assert_uint_le(run_balanced(&sample, parts[i], 1.03).replicas, ne.replicas);
        arena_free(&sample.arena);
    }
}
END_TEST

START_TEST(bne_keeps_tight_and_loose_bounds)
{
    Sample sample = {0};
    sample_skewed(&sample, 2000, 6000, false, 2);
    const Outcome tight = run_balanced(&sample, 16, 1), loose = run_balanced(&sample, 16, 2);
    ck_assert_uint_lt(loose.replicas, tight.replicas);
    arena_free(&sample.arena);
}
END_TEST

START_TEST(tiny_graphs_get_valid_and_even_parts)
{
    Random random = {3};
    for (uint32_t trial = 0; trial < 100; trial++) {
        Sample sample = {0};
        sample_skewed(&sample, 2 + (VertexId)random_below(&random, 30), trial % 50, trial % 2,
                      trial);
        const PartId parts = trial % 41 == 9 ? 1024 : 1 + (PartId)random_below(&random, 12);
        const uint64_t share = (sample.graph.edge_count + parts - 1) / parts;
        const uint64_t pair = sample.graph.directed; /* Opposite edges stay together. */
        ck_assert_uint_le(run(&method_ne, &sample, parts, 1.03).most_edges, share + pair);
        ck_assert_uint_le(run(&method_bne, &sample, parts, 1.03).most_edges, share + 1 + pair);
        arena_free(&sample.arena);
    }
}
END_TEST

START_TEST(a_star_replicates_only_its_hub)
{
    enum { LEAVES = 20000 };
    Sample sample = {0};
    Buffer edges = {0};
    for (VertexId leaf = 1; leaf <= LEAVES; leaf++)
        add_edge(&edges, 0, leaf);
    make_undirected(&sample, LEAVES + 1, &edges);
    for (PartId parts = 16; parts <= 4096; parts *= 256) {
        ck_assert_uint_eq(run(&method_ne, &sample, parts, 1.03).replicas, LEAVES + parts);
        ck_assert_uint_le(run_balanced(&sample, parts, 1.03).replicas, LEAVES + parts);
    }
    arena_free(&sample.arena);
}
END_TEST

START_TEST(bne_finds_a_ring_of_cliques)
{
    enum { CLIQUES = 64, SIZE = 12, VERTICES = CLIQUES * SIZE, SHUFFLE = 331, PARTS = 8 };
    Sample sample = {0};
    Buffer edges = {0};
    for (VertexId vertex = 0; vertex < VERTICES; vertex++)
        for (VertexId other = vertex + 1; other == vertex + 1 || other / SIZE == vertex / SIZE;
             other++)
            add_edge(&edges, vertex * SHUFFLE % VERTICES, other * SHUFFLE % VERTICES);
    make_undirected(&sample, VERTICES, &edges);
    ck_assert_uint_le(run_balanced(&sample, PARTS, 1.03).replicas, VERTICES + 2 * PARTS);
    arena_free(&sample.arena);
}
END_TEST

START_TEST(bne_cuts_a_grid_into_compact_parts)
{
    enum { SIDE = 128, VERTICES = SIDE * SIDE, SQUARE_BORDERS = 6 * SIDE };
    Sample sample = {0};
    Buffer edges = {0};
    for (VertexId vertex = 0; vertex < VERTICES; vertex++) {
        if ((vertex + 1) % SIDE)
            add_edge(&edges, vertex, vertex + 1);
        if (vertex + SIDE < VERTICES)
            add_edge(&edges, vertex, vertex + SIDE);
    }
    make_undirected(&sample, VERTICES, &edges);
    ck_assert_uint_le(run_balanced(&sample, 16, 1.03).replicas - VERTICES, SQUARE_BORDERS * 1.1);
    arena_free(&sample.arena);
}
END_TEST

/* Its blocks lie each in one part, so a batch is no fair sample of the parts' loads. */
START_TEST(bne_cuts_a_long_path_about_once_per_part)
{
    enum { VERTICES = 300000, PARTS = 128 };
    Sample sample = {0};
    Buffer edges = {0};
    for (VertexId vertex = 1; vertex < VERTICES; vertex++)
        add_edge(&edges, vertex - 1, vertex);
    make_undirected(&sample, VERTICES, &edges);
    ck_assert_uint_le(run_balanced(&sample, PARTS, 1.03).replicas, VERTICES + 3 * PARTS);
    arena_free(&sample.arena);
}
END_TEST

START_TEST(threads_do_not_change_the_result)
{
    Sample sample = {0};
    sample_skewed(&sample, 20000, 80000, true, 4);
    const Method *const methods[] = {&method_ne, &method_bne, &method_bne};
    for (size_t i = 0; i < COUNT_OF(methods); i++) {
        const PartId parts = i < 2 ? 12 : 100;
        parallel_set_threads(1);
        const Outcome alone = run(methods[i], &sample, parts, 1.03);
        parallel_set_threads(3);
        const Outcome shared = run(methods[i], &sample, parts, 1.03);
        ck_assert(!memcmp(alone.parts, shared.parts, sample.graph.edge_count * sizeof(PartTag)));
    }
    parallel_set_threads(0);
    arena_free(&sample.arena);
}
END_TEST

SUITE(bne, bne_is_balanced_with_fewer_replicas_than_ne, bne_keeps_tight_and_loose_bounds,
      tiny_graphs_get_valid_and_even_parts, a_star_replicates_only_its_hub,
      bne_finds_a_ring_of_cliques, bne_cuts_a_grid_into_compact_parts,
      bne_cuts_a_long_path_about_once_per_part)
SUITE(bne_threads, threads_do_not_change_the_result)

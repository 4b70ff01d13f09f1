#include "test/unit/partition/samples.h"

#include "common/hash.h"
#include "common/sort.h"
#include "test/unit/unit.h"

void sample_from_edges(Sample *sample, VertexId vertices, const Edge *edges, size_t count,
                       bool directed)
{
    *sample = (Sample){0};
    uint64_t *pairs = ARENA_NEW(&sample->arena, uint64_t, 2 * count);
    Edge *sorted = ARENA_NEW(&sample->arena, Edge, count);
    VertexKey *keys = ARENA_NEW(&sample->arena, VertexKey, vertices);
    uint32_t *degrees = ARENA_NEW(&sample->arena, uint32_t, vertices);
    sample->assignment.edge_parts = ARENA_NEW(&sample->arena, PartTag, count);
    sample->assignment.owners = ARENA_NEW(&sample->arena, PartTag, vertices);
    ck_assert(!sample->arena.failed);
    for (size_t i = 0; i < count; i++) {
        const uint64_t source = edges[i].source, target = edges[i].target;
        pairs[i] = directed || source < target ? source << 32 | target : target << 32 | source;
    }
    sort_keys(pairs, pairs + count, count, 0);
    EdgeId kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (i > 0 && pairs[i] == pairs[i - 1])
            continue;
        const Edge edge = {(VertexId)(pairs[i] >> 32), (VertexId)pairs[i]};
        sorted[kept++] = edge;
        degrees[edge.source]++;
        degrees[edge.target] += edge.source != edge.target;
    }
    for (VertexId v = 0; v < vertices; v++)
        keys[v] = v;
    sample->graph = (Graph){.directed = directed,
                            .vertex_count = vertices,
                            .edge_count = kept,
                            .keys = keys,
                            .degrees = degrees,
                            .edges = sorted};
}

void sample_skewed(Sample *sample, VertexId vertices, size_t tries, bool directed, uint64_t seed)
{
    Random random = {seed};
    Edge *edges = NEW(Edge, tries);
    ck_assert_ptr_nonnull(edges);
    for (size_t i = 0; i < tries; i++) {
        VertexId ends[2];
        for (size_t end = 0; end < 2; end++) {
            const double x = random_unit(&random);
            ends[end] = (VertexId)(hash_mix((uint64_t)(x * x * x * vertices)) % vertices);
        }
        edges[i] = i % 8 == 7 ? (Edge){edges[i - 1].target, edges[i - 1].source}
                              : (Edge){ends[0], ends[1]};
    }
    sample_from_edges(sample, vertices, edges, tries, directed);
    memory_free(edges);
}

void sample_assign(Sample *sample, const Method *method, const Settings *settings)
{
    Error error = {0};
    Assignment *assignment = &sample->assignment;
    ASSERT_OK(method_assign(method, &sample->graph, settings, assignment, &error), error);
    size_t wrong = 0;
    for (EdgeId e = 0; e < sample->graph.edge_count; e++) {
        wrong += assignment->edge_parts[e] >= settings->parts;
        wrong += assignment->edge_cut &&
                 assignment->edge_parts[e] != assignment->owners[sample->graph.edges[e].source];
    }
    for (VertexId v = 0; assignment->edge_cut && v < sample->graph.vertex_count; v++)
        wrong += assignment->owners[v] >= settings->parts;
    ck_assert_msg(wrong == 0, "%s gave %zu invalid parts", method->name, wrong);
}

Settings sample_settings(PartId parts)
{
    Settings settings = settings_default();
    settings.parts = parts;
    return settings;
}

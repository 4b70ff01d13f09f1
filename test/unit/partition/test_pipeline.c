/* The pipeline, from files to parts, against the same methods on graphs built by hand. */
#include "common/parallel.h"
#include "partition/pipeline/pipeline.h"
#include "test/unit/partition/samples.h"
#include "test/unit/unit.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { PARTS = 6, EXACT_DEGREES = 64 };

static Error error;

static FILE *create(char *name_template)
{
    const int descriptor = mkstemp(name_template);
    FILE *file = descriptor < 0 ? NULL : fdopen(descriptor, "w");
    if (!file)
        abort();
    return file;
}

/* Writes the edges backwards, a third of them twice, and declares every vertex. */
static LoadedGraph *load(const Graph *graph)
{
    char edges[] = P_tmpdir "/gpart-edges-XXXXXX";
    char vertices[] = P_tmpdir "/gpart-vertices-XXXXXX";
    FILE *file = create(edges);
    for (EdgeId e = graph->edge_count; e-- > 0;) {
        for (int copy = 0; copy <= (e % 3 == 0); copy++)
            fprintf(file, "%" PRIu64 " %" PRIu64 "\n", graph->keys[graph->edges[e].source],
                    graph->keys[graph->edges[e].target]);
    }
    fclose(file);
    file = create(vertices);
    for (VertexId v = 0; v < graph->vertex_count; v++)
        fprintf(file, "%" PRIu64 "\n", graph->keys[v]);
    fclose(file);
    char *paths[] = {edges};
    const LoadOptions options = {
        .input = {paths, 1, vertices, "edges", .undirected = !graph->directed}};
    LoadedGraph *loaded = pipeline_load(&options, &error);
    unlink(edges);
    unlink(vertices);
    ASSERT_OK(loaded, error);
    return loaded;
}

typedef struct {
    const Sample *sample;
    _Atomic uint64_t edges;
    _Atomic uint64_t misplaced;
    _Atomic uint64_t disordered;
    uint64_t served[PARTS];
} Audit;

static int compare_keys(const void *a, const void *b)
{
    return (*(const VertexKey *)a > *(const VertexKey *)b) -
           (*(const VertexKey *)a < *(const VertexKey *)b);
}

static int compare_edges(const void *a, const void *b)
{
    const Edge *x = a;
    const Edge *y = b;
    return x->source != y->source ? (int)(x->source - y->source) : (int)(x->target - y->target);
}

static PartId expected_part(const Sample *sample, VertexKey source, VertexKey target)
{
    const Graph *graph = &sample->graph;
    const bool swap = !graph->directed && source > target;
    const VertexKey *ends[] = {swap ? &target : &source, swap ? &source : &target};
    for (int i = 0; i < 2; i++)
        ends[i] = bsearch(ends[i], graph->keys, graph->vertex_count, sizeof source, compare_keys);
    const Edge edge = {ends[0] - graph->keys, ends[1] - graph->keys};
    const Edge *found = bsearch(&edge, graph->edges, graph->edge_count, sizeof edge, compare_edges);
    return found ? sample->assignment.edge_parts[found - graph->edges] : NO_PART;
}

/* Counts replicas in [first, first + count) that break "most arcs first, then by key". */
static uint64_t disorder(const Part *part, const uint32_t *arcs, LocalVertex first, uint32_t count)
{
    uint64_t wrong = 0;
    for (LocalVertex v = first + 1; v < first + count; v++) {
        if (MIN(arcs[v - 1], arcs[v]) >= EXACT_DEGREES)
            wrong += 2 * arcs[v - 1] < arcs[v];
        else
            wrong += arcs[v - 1] < arcs[v] ||
                     (arcs[v - 1] == arcs[v] && part->keys[v - 1] >= part->keys[v]);
    }
    return wrong;
}

static bool audit_part(void *context, Manifest *manifest, const Part *part, Error *unused)
{
    (void)unused;
    Audit *audit = context;
    uint32_t *arcs = calloc(part->vertex_count + 1, sizeof *arcs);
    for (LocalVertex v = 0; v < part->vertex_count; v++) {
        for (LocalEdge e = part->offsets[v]; e < part->offsets[v + 1]; e++) {
            const LocalVertex target = part->targets[e];
            arcs[v]++;
            arcs[target] += manifest->directed || target != v;
            audit->disordered += e > part->offsets[v] && part->targets[e - 1] >= target;
            audit->misplaced +=
                expected_part(audit->sample, part->keys[v], part->keys[target]) != part->number;
        }
    }
    audit->disordered +=
        disorder(part, arcs, 0, part->inner_count) +
        disorder(part, arcs, part->inner_count, part->master_count - part->inner_count);
    LocalVertex first = part->master_count;
    for (uint32_t i = 0; i < part->to_masters.count; i++) {
        const Route *route = &part->to_masters.routes[i];
        const uint32_t sizes[] = {route->out_only, route->both, route->in_only};
        for (size_t kind = 0; kind < COUNT_OF(sizes); first += sizes[kind++])
            audit->disordered += disorder(part, arcs, first, sizes[kind]);
    }
    audit->edges += part->edge_count;
    audit->served[part->number] = part->shared_count;
    free(arcs);
    return true;
}

static void run_and_audit(LoadedGraph *loaded, Sample *sample, const Method *method, Audit *audit)
{
    const Settings settings = sample_settings(PARTS);
    sample_assign(sample, method, &settings);
    audit->sample = sample;
    const PartSink sink = {audit, audit_part};
    Outcome outcome;
    ASSERT_OK(pipeline_run(loaded, method, &settings, false, &sink, &outcome, &error), error);
    ck_assert_uint_eq(audit->edges, sample->graph.edge_count);
    ck_assert_msg(audit->misplaced == 0, "%s misplaces edges", method->name);
    ck_assert_msg(audit->disordered == 0, "%s's parts are out of order", method->name);
    manifest_free(&outcome.manifest);
}

START_TEST(every_method_places_edges_as_it_does_in_memory)
{
    parallel_set_threads(3);
    for (int directed = 0; directed < 2; directed++) {
        Sample sample;
        sample_skewed(&sample, 900, 6000, directed, 5);
        LoadedGraph *loaded = load(&sample.graph);
        ck_assert_uint_eq(pipeline_facts(loaded)->vertices, sample.graph.vertex_count);
        ck_assert_uint_eq(pipeline_facts(loaded)->duplicates, (sample.graph.edge_count + 2) / 3);
        for (const Method *const *method = method_list(); *method; method++)
            run_and_audit(loaded, &sample, *method, &(Audit){0});
        pipeline_free(loaded);
        arena_free(&sample.arena);
    }
}
END_TEST

/* Large enough for several chunks and long rows; ne's parts differ widely in their boundaries. */
START_TEST(parts_share_the_aggregation)
{
    parallel_set_threads(3);
    Sample sample;
    sample_skewed(&sample, 30000, 150000, false, 6);
    LoadedGraph *loaded = load(&sample.graph);
    const Method *const methods[] = {&method_ebg, &method_ne};
    for (size_t i = 0; i < COUNT_OF(methods); i++) {
        Audit audit = {0};
        run_and_audit(loaded, &sample, methods[i], &audit);
        uint64_t most = 0;
        uint64_t total = 0;
        for (PartId part = 0; part < PARTS; part++) {
            most = MAX(most, audit.served[part]);
            total += audit.served[part];
        }
        ck_assert_double_le((double)most * PARTS / (double)total, 1.05);
    }
    pipeline_free(loaded);
    arena_free(&sample.arena);
}
END_TEST

SUITE(pipeline, every_method_places_edges_as_it_does_in_memory, parts_share_the_aggregation)

/*
 * The first half of the pipeline: from files to sorted, distinct edges between numbered vertices.
 * Under several ranks each does this for the edges that hash to it, and the vertices' homes then
 * add up the degrees.
 */
#include "common/budget.h"
#include "common/context.h"
#include "common/log.h"
#include "partition/pipeline/steps.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* A vertex that the input gives two labels. */
typedef struct {
    bool found;
    VertexKey key;
    uint32_t labels[2];
} LabelConflict;

/* Collective, since another rank may have the vertex's name. */
static bool check_labels(const LoadedGraph *graph, const LabelConflict *conflict, Error *error)
{
    const bool shared = graph->facts.named && ranks_count() > 1;
    Arena arena = {0};
    Texts fetched;
    bool ok = !shared || shared_names_fetch(&graph->shared_names, &conflict->key, conflict->found,
                                            &arena, &fetched, error);
    if (ok && conflict->found) {
        char digits[24];
        snprintf(digits, sizeof digits, "%" PRIu64, conflict->key);
        const char *id = shared               ? texts_get(&fetched, 0)
                         : graph->facts.named ? texts_get(&graph->names, (uint32_t)conflict->key)
                                              : digits;
        ok = FAIL(error, "vertex %s has two labels, '%s' and '%s'; give each vertex at most one",
                  id, texts_get(&graph->label_names, conflict->labels[0]),
                  texts_get(&graph->label_names, conflict->labels[1]));
    }
    arena_free(&arena);
    return ok;
}

static bool attach_labels(LoadedGraph *graph, const Keyed *declared, const Numbering *numbering,
                          Error *error)
{
    uint32_t *labels = graph->held.facts[FACT_LABEL];
    LabelConflict conflict = {0};
    Chunk chunk = chunk_of_thread(&graph->pool);
    BlockRange range = {.bin = ranks_self()};
    while (labels && !conflict.found && store_next(declared->store, &range, true, &chunk)) {
        numbering_apply(numbering, declared, &chunk);
        for (size_t i = 0; i < chunk.count && !conflict.found; i++) {
            const VertexId v = (VertexId)chunk.columns[0][i];
            const uint32_t low = MIN(labels[v], (uint32_t)chunk.columns[1][i]);
            const uint32_t high = MAX(labels[v], (uint32_t)chunk.columns[1][i]);
            if (high != NO_LABEL && low != high)
                conflict = (LabelConflict){true, graph->held.keys[v], {low, high}};
            labels[v] = low;
        }
    }
    store_close(declared->store);
    return pool_ok(&graph->pool, error) && (!labels || check_labels(graph, &conflict, error));
}

/* The step that ran short knows only its own need. This names one that covers the later steps too.
 */
static void explain_shortage(const LoadedGraph *graph, uint64_t needed_before, Error *error)
{
    enum {
        VERTEX_BYTES = 26,    /* With the state of a greedy method. */
        PART_EDGE_BYTES = 16, /* These two in building a part. */
        PART_REPLICA_BYTES = 64,
    };
    const GraphFacts *facts = &graph->facts;
    const uint64_t vertices = graph->held.count;
    const PartId parts =
        pipeline_default_parts(&(GraphFacts){.vertices = vertices, .edges = graph->records}, 1);
    const uint64_t edges = graph->records / parts;
    const uint64_t each =
        VERTEX_BYTES + sizeof(uint32_t) * (2U * facts->directed + facts->labelled);
    const uint64_t needed = needed_before + vertices * each +
                            (edges * PART_EDGE_BYTES << facts->weighted) +
                            MIN(vertices, 2 * edges) * PART_REPLICA_BYTES;
    if (needed > graph->pool.budget)
        (void)FAIL(error,
                   "too little memory for %" PRIu64
                   " vertices: this graph takes about --memory %s in %" PRIu32
                   " parts, less in more, and the budget is %s",
                   vertices, size_text(needed + needed / 4).text, parts,
                   size_text(graph->pool.budget).text);
}

static bool number_and_merge(LoadedGraph *graph, const Keyed *edges, const Keyed *declared,
                             Error *error)
{
    const GraphFacts *facts = &graph->facts;
    const Keyed stores[] = {*edges, *declared};
    const uint64_t needed_before = pool_needs(&graph->pool, 0, 0);
    Numbering numbering;
    bool ok = numbering_build(&numbering, &graph->pool, stores, COUNT_OF(stores), graph->bounds,
                              &graph->held.keys, error);
    graph->held.count = numbering.count;
    ok = ok &&
         vertices_add_facts(&graph->held, &graph->pool, facts->directed, facts->labelled, error) &&
         attach_labels(graph, declared, &numbering, error) &&
         merge_edges(graph, edges, &numbering, error);
    numbering_free(&numbering);
    if (!ok && graph->pool.short_of_memory && graph->held.count > 0)
        explain_shortage(graph, needed_before, error);
    return ok;
}

static bool send_facts_home(LoadedGraph *graph, Error *error)
{
    Directory *directory = &graph->directory;
    Vertices *held = &graph->held;
    bool ok = directory_build(directory, &graph->pool, held, graph->bounds, error) &&
              directory_link(directory, &graph->pool, held, error) &&
              vertices_add_facts(&directory->home, &graph->pool, graph->facts.directed,
                                 graph->facts.labelled, error);
    for (Fact fact = 0; ok && fact < FACT_COUNT; fact++) {
        ok = !held->facts[fact] ||
             directory_send(directory, held->facts[fact], fact == FACT_LABEL ? FOLD_MIN : FOLD_SUM,
                            directory->home.facts[fact], error);
    }
    return ok;
}

static StoredGraph view_for_methods(LoadedGraph *graph)
{
    return (StoredGraph){.directed = graph->facts.directed,
                         .vertex_count = graph->facts.vertices,
                         .edge_count = graph->facts.edges,
                         .bounds = graph->bounds,
                         .edges = graph->edges,
                         .width = 1 + graph->facts.weighted,
                         .weighted = graph->facts.weighted,
                         .positions = graph->records,
                         .held = &graph->held,
                         .directory = &graph->directory,
                         .names = graph->facts.named && ranks_count() == 1 ? &graph->names : NULL};
}

static bool count_totals(LoadedGraph *graph, const InputOptions *options, uint64_t stated_vertices,
                         Error *error)
{
    uint64_t totals[] = {home_vertices(graph)->count, store_count(graph->edges), graph->records,
                         graph->unequal_copies};
    if (!ranks_sum(totals, COUNT_OF(totals), error))
        return false;
    graph->facts.vertices = totals[0];
    graph->facts.edges = totals[1];
    graph->facts.duplicates = totals[2] - totals[1];
    graph->pool.most_records = 2 * totals[1] + totals[0];
    graph->stored = view_for_methods(graph);
    if (totals[3] && !options->duplicates &&
        !input_doubt(options, error,
                     "some edges are repeated with different weights, and each keeps its smallest; "
                     "choose with --duplicates min, max, sum or count"))
        return false;
    return !stated_vertices || stated_vertices == totals[0] ||
           input_doubt(
               options, error,
               "the file's comment declares %" PRIu64 " vertices, but the graph has %" PRIu64 "%s",
               stated_vertices, totals[0],
               stated_vertices > totals[0] ? "; list any isolated ones with --vertices" : "");
}

static const char *spill_folder(const LoadOptions *options)
{
    const char *const choices[] = {options->tmp_dir, options->default_tmp_dir, getenv("TMPDIR")};
    for (size_t i = 0; i < COUNT_OF(choices); i++) {
        if (choices[i])
            return choices[i];
    }
    return "/tmp";
}

bool pipeline_open_pool(Pool *pool, const LoadOptions *options, Error *error)
{
    const uint64_t given = context_current()->memory_budget;
    return pool_open(pool, given ? given : budget_available(), spill_folder(options), error) &&
           (!options->tmp_dir || pool_open_file(pool, error));
}

static bool load(LoadedGraph *graph, const LoadOptions *options, Error *error)
{
    if (!pipeline_open_pool(&graph->pool, options, error))
        return false;
    RawInput raw;
    Keyed edges;
    Keyed declared;
    const bool keyed =
        read_input(graph, options, &raw, error) && key_input(graph, &raw, &edges, &declared, error);
    const uint64_t stated_vertices = raw.summary.stated_vertices;
    graph->duplicates = raw.summary.duplicates;
    input_summary_free(&raw.summary);
    return keyed && number_and_merge(graph, &edges, &declared, error) &&
           (ranks_count() == 1 || send_facts_home(graph, error)) &&
           count_totals(graph, &options->input, stated_vertices, error) &&
           (ranks_count() > 1 || attach_vertex_weights(graph, options->vertex_weights, error));
}

LoadedGraph *pipeline_load(const LoadOptions *options, Error *error)
{
    LoadedGraph *graph = NEW(LoadedGraph, 1);
    if (graph ? load(graph, options, error) : FAIL_MEMORY(error))
        return graph;
    pipeline_free(graph);
    return NULL;
}

const GraphFacts *pipeline_facts(const LoadedGraph *graph)
{
    return &graph->facts;
}

uint64_t pipeline_spilled_bytes(const LoadedGraph *graph)
{
    return graph->pool.spilled_bytes;
}

void pipeline_free(LoadedGraph *graph)
{
    if (!graph)
        return;
    pool_close(&graph->pool);
    vertices_free(&graph->held);
    directory_free(&graph->directory);
    shared_names_free(&graph->shared_names);
    buffer_free(&graph->input_weights.ids);
    buffer_free(&graph->input_weights.weights);
    arena_free(&graph->arena);
    memory_free(graph);
}

/* The steps of an update in order, and the bounds that it aims for. */
#include "common/log.h"
#include "common/number.h"
#include "common/system.h"
#include "partition/update/steps.h"

#include <stdio.h>
#include <stdlib.h>

/* For each edge that came or went, this many old ones may move for quality's sake. */
#define MOVES_PER_CHANGE 1.25

enum { ROUNDS = 8 };

static LoadedGraph *load_changes(const Update *update, LoadOptions options, Error *error)
{
    InputOptions *input = &options.input;
    const bool directed = update->old.directed;
    if (directed ? input->undirected : input->directed) {
        (void)FAIL_USAGE(error,
                         "%s is %s, and an update cannot change that; partition it again instead",
                         update->options->bundle, directed ? "directed" : "undirected");
        return NULL;
    }
    input->directed = directed;
    input->undirected = !directed;
    input->string_ids |= update->old.named;
    LoadedGraph *graph = pipeline_load(&options, error);
    if (graph)
        pool_trim(&graph->pool);
    return graph;
}

static bool load_both(Update *update, Error *error)
{
    const Manifest *old = &update->old;
    const char *bundle = update->options->bundle;
    LoadOptions removed = update->options->removed;
    removed.input.vertices = removed.input.weight_column = removed.input.duplicates = NULL;
    removed.input.no_weights = true;
    update->added = load_changes(update, update->options->added, error);
    update->removed = update->added ? load_changes(update, removed, error) : NULL;
    if (!update->removed)
        return false;
    const GraphFacts *added = &update->added->facts;
    if (added->edges && added->weighted && !old->weighted)
        return FAIL(
            error,
            "the edges to add have weights, but %s has none; pass --no-weights to ignore them",
            bundle);
    if (added->edges && !added->weighted && old->weighted)
        return FAIL(error,
                    "%s has weights, but the edges to add have none; give them a third column",
                    bundle);
    GraphFacts *facts = &update->result->facts;
    *facts = added->edges ? *added : update->removed->facts;
    facts->vertices = facts->edges = 0;
    facts->duplicates = added->duplicates;
    facts->weighted = old->weighted;
    facts->named = old->named || added->named;
    facts->labelled = old->labelled || added->labelled;
    update->duplicates = update->added->duplicates;
    return true;
}

/* The text after a flag among the bundle's settings, or NULL. */
static const char *recorded(const Manifest *old, const char *flag)
{
    const char *found = strstr(old->settings, flag);
    return found ? found + strlen(flag) : NULL;
}

static void recall_settings(Update *update)
{
    const Manifest *old = &update->old;
    UpdateResult *result = update->result;
    Error unknown;
    result->method = method_find(old->method, &unknown);
    if (!result->method)
        result->method = &method_assignment;
    Settings *settings = &result->settings;
    *settings = settings_default();
    settings->parts = old->part_count;
    const char *bound = recorded(old, "--imbalance ");
    const double imbalance = bound ? strtod(bound, NULL) : 0;
    if (update->options->imbalance > 0)
        settings->imbalance = update->options->imbalance;
    else if (imbalance >= 1 && imbalance <= MAX_PARTS)
        settings->imbalance = imbalance;
    if (recorded(old, "--balance edges"))
        settings->balance = BALANCE_EDGES;
    if (recorded(old, "--balance both"))
        settings->balance = BALANCE_BOTH;
    if (old->vertex_weight_count || recorded(old, "--connected"))
        log_warning("an update does not heed %s; to restore that, partition the bundle again",
                    old->vertex_weight_count ? "vertex weights" : "--connected");
}

static double master_imbalance(const Manifest *manifest)
{
    double most = 1;
    for (PartId p = 0; manifest->total.masters && p < manifest->part_count; p++) {
        const double due = manifest_due(manifest, p, (double)manifest->total.masters);
        most = MAX(most, (double)manifest->parts[p].masters / due);
    }
    return most;
}

/* What the method bounded keeps its bound. What it did not gets no more uneven than it was. */
static void set_bounds(Update *update)
{
    const Manifest *old = &update->old;
    const Settings *settings = &update->result->settings;
    const Method *method = update->result->method;
    const bool asked = update->options->imbalance > 0;
    const bool bounded = asked || ((method->heeds & HEEDS_IMBALANCE) && !old->vertex_weight_count);
    Settings *edges = &update->edge_loads.bound;
    Settings *vertices = &update->vertex_loads.bound;
    *edges = *vertices = *settings;
    edges->shares = vertices->shares = old->shares;
    if (!old->edge_cut) {
        if (!bounded)
            edges->imbalance = MAX(edges->imbalance, manifest_edge_imbalance(old));
        if (!asked && !method_bounds_replicas(method))
            vertices->imbalance = MAX(vertices->imbalance, manifest_vertex_imbalance(old));
        return;
    }
    if (settings->balance == BALANCE_VERTICES)
        edges->imbalance = MAX_PARTS;
    if (settings->balance == BALANCE_EDGES)
        vertices->imbalance = MAX_PARTS;
    else if (!bounded)
        vertices->imbalance = MAX(vertices->imbalance, master_imbalance(old));
}

static bool start_loads(Update *update, Error *error)
{
    const Manifest *old = &update->old;
    Loads *edges = &update->edge_loads;
    Loads *vertices = &update->vertex_loads;
    edges->parts = ARENA_NEW(&update->arena, PartLoad, old->part_count);
    vertices->parts = ARENA_NEW(&update->arena, PartLoad, old->part_count);
    if (update->arena.failed)
        return FAIL_MEMORY(error);
    set_bounds(update);
    for (PartId part = 0; part < old->part_count; part++)
        edges->parts[part].size = (int64_t)update->fixed->bins[part].count;
    edges->unplaced = BUFFER_COUNT(&update->loose, LooseEdge);
    const uint32_t *degrees = update->held.facts[FACT_DEGREE];
    for (VertexId v = 0; v < update->held.count; v++) {
        if (!update->owners)
            vertices->unplaced += degrees[v] == 0 && update->declared[v];
        else if (!vertex_stays(update, v))
            update->owners[v] = NO_PART;
        else if (update->owners[v] == NO_PART)
            vertices->unplaced++;
        else
            vertices->parts[update->owners[v]].size++;
    }
    vertices->unit = 1;
    edges->unit = MIN((double)(old->total.vertices + 1) / (double)(old->total.edges + 1), 1);
    vertices->penalty = FIRST_PENALTY;
    edges->penalty = FIRST_PENALTY * edges->unit;
    return true;
}

/* By default a small change gets more effort for its size, since that still takes a moment. */
static UpdateEffort choose_effort(uint32_t effort, EdgeId changes)
{
    enum { SMALL_CHANGE = 1 << 16 };
    if (effort == EFFORT_NORMAL)
        return changes <= SMALL_CHANGE ? (UpdateEffort){6, 8} : (UpdateEffort){2, 3};
    return effort == EFFORT_HIGH ? (UpdateEffort){12, 16} : (UpdateEffort){1, 2};
}

/* Each round loosens more of the overloaded parts, and will pay more to relieve them. */
static bool refine(Update *update, Error *error)
{
    UpdateResult *result = update->result;
    result->facts.edges = store_count(update->fixed) + BUFFER_COUNT(&update->loose, LooseEdge);
    update->moves_allowed = (EdgeId)(MOVES_PER_CHANGE * (double)(result->added + result->removed));
    update->effort = choose_effort(update->options->effort, result->added + result->removed);
    if (!start_loads(update, error))
        return false;
    for (uint32_t round = 0; round < ROUNDS; round++) {
        const Refinement refinement = {round == 0, (double)(1U << round)};
        if (!loosen(update, round, error) ||
            !(update->owners ? refine_edge_cut : refine_vertex_cut)(update, refinement, error))
            return false;
        if (loads_review(&update->edge_loads) + loads_review(&update->vertex_loads) == 0)
            break;
    }
    store_close(update->replicas);
    return true;
}

static void return_loose_edges(Update *update)
{
    const LooseEdge *edges = BUFFER_ITEMS(&update->loose, LooseEdge);
    const size_t count = BUFFER_COUNT(&update->loose, LooseEdge);
    Chunk chunk = chunk_of_thread(&update->pool);
    for (size_t first = 0; first < count; first += CHUNK) {
        chunk.count = MIN(count - first, CHUNK);
        for (size_t i = 0; i < chunk.count; i++) {
            const LooseEdge *loose = &edges[first + i];
            chunk.columns[0][i] = pair_of(loose->edge.source, loose->edge.target);
            chunk.columns[1][i] = loose->weight;
            chunk.bins[i] = loose->part;
        }
        store_scatter(update->fixed, &chunk);
    }
    buffer_free(&update->loose);
}

static bool list_owned(Update *update, Placement *placement, Error *error)
{
    placement->owned = store_open(&update->pool, 1, update->old.part_count, error);
    if (!placement->owned)
        return false;
    Chunk chunk = chunk_of_thread(&update->pool);
    for (size_t first = 0; first < update->held.count; first += CHUNK) {
        chunk.count = 0;
        for (size_t v = first; v < MIN(first + CHUNK, update->held.count); v++) {
            chunk.columns[0][chunk.count] = v;
            chunk.bins[chunk.count] = update->owners[v];
            chunk.count += update->owners[v] != NO_PART;
        }
        store_scatter(placement->owned, &chunk);
    }
    placement->masters = update->owners;
    update->owners = NULL;
    return true;
}

/* The old manifest's account of the method, with the bound that now holds. */
static bool start_manifest(Update *update, Manifest *manifest, Error *error)
{
    Manifest *old = &update->old;
    const GraphFacts *facts = &update->result->facts;
    *manifest = (Manifest){.directed = facts->directed,
                           .weighted = facts->weighted,
                           .named = facts->named,
                           .labelled = facts->labelled,
                           .edge_cut = old->edge_cut,
                           .machines = old->machines,
                           .part_count = old->part_count,
                           .parts = NEW(PartSummary, old->part_count),
                           .shares = old->shares};
    old->shares = NULL;
    memcpy(manifest->method, old->method, sizeof manifest->method);
    memcpy(manifest->settings, old->settings, sizeof manifest->settings);
    const char *bound = recorded(old, "--imbalance ");
    if (bound && update->options->imbalance > 0) {
        char digits[NUMBER_ROOM + 1];
        *number_format_real(digits, update->options->imbalance) = '\0';
        snprintf(manifest->settings, sizeof manifest->settings, "%.*s%s%s",
                 (int)(bound - old->settings), old->settings, digits, bound + strcspn(bound, " "));
    }
    return manifest->parts || FAIL_MEMORY(error);
}

static bool write_parts(Update *update, const PartSink *sink, Error *error)
{
    Outcome *outcome = &update->result->outcome;
    if (!pool_make_room(&update->pool, 0, 2 * update->old.part_count, "lay out the parts", error))
        return false;
    return_loose_edges(update);
    Vertices isolated = {0};
    Directory no_directory = {0};
    Placement placement = {.held = &update->held,
                           .home = &isolated,
                           .directory = &no_directory,
                           .names = &update->names,
                           .label_names = &update->label_names,
                           .edges = update->fixed,
                           .edge_cut = update->old.edge_cut};
    const bool ok = finish_vertices(update, &isolated, error) &&
                    (!update->owners || list_owned(update, &placement, error)) &&
                    start_manifest(update, &outcome->manifest, error) &&
                    lay_out(&placement, &outcome->manifest, sink, &outcome->cut_edges, error);
    placement_free(&placement);
    vertices_free(&isolated);
    return ok;
}

static bool run_steps(Update *update, const PartSink *sink, Error *error)
{
    UpdateResult *result = update->result;
    const double started = system_seconds();
    if (!manifest_read(&update->old, update->options->bundle, error) || !load_both(update, error))
        return false;
    recall_settings(update);
    update->pool.most_records = 2 * (update->old.total.edges + update->added->facts.edges) +
                                update->old.total.vertices + update->added->facts.vertices;
    if (!number_vertices(update, error) || !list_changes(update, error) ||
        !apply_changes(update, error))
        return false;
    result->read_seconds = system_seconds() - started;
    if (!refine(update, error))
        return false;
    result->outcome.assign_seconds = system_seconds() - started - result->read_seconds;
    return write_parts(update, sink, error);
}

bool update_run(const UpdateOptions *options, const PartSink *sink, UpdateResult *result,
                Error *error)
{
    *result = (UpdateResult){0};
    Update update = {.options = options, .result = result};
    const bool ok =
        pipeline_open_pool(&update.pool, &options->added, error) && run_steps(&update, sink, error);
    result->spilled_bytes = update.pool.spilled_bytes;
    pipeline_free(update.added);
    pipeline_free(update.removed);
    pool_close(&update.pool);
    manifest_free(&update.old);
    arena_free(&update.table.arena);
    vertices_free(&update.held);
    numbering_free(&update.numbering);
    names_free(update.labels);
    memory_free(update.owners);
    buffer_free(&update.loose);
    arena_free(&update.arena);
    return ok;
}

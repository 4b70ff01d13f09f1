/* The steps of an update in order. */
#include "common/log.h"
#include "common/system.h"
#include "partition/update/steps.h"

/* For each edge that came or went, this many old ones may move for quality's sake. */
constexpr double MOVES_PER_CHANGE = 1.25;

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
    if (update->owners) {
        loads_warn_of_excess(&update->vertex_loads, "vertices");
        loads_warn_of_excess(&update->edge_loads, "edges");
    }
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
                    start_new_manifest(update, &outcome->manifest, error) &&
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
    warn_of_lost_demands(update);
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

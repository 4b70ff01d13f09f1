#include "engine/core/engine.h"

#include "common/context.h"
#include "common/log.h"
#include "common/parallel.h"
#include "common/ranks.h"
#include "common/spin.h"
#include "common/system.h"
#include "engine/core/footprint.h"
#include "engine/core/sparse.h"
#include "formats/bundle/reader.h"
#include "formats/input/input.h"

#include <stdlib.h>

static SubgraphSource source_of(Engine *engine)
{
    const uint32_t threads = (parallel_threads() - 1) / engine->subgraph_count + 1;
    return (SubgraphSource){engine->directory,  &engine->manifest,   &engine->arena,
                            &engine->key_arena, &engine->edge_arena, threads,
                            engine->lean};
}

static bool read_manifest(Engine *engine, const char *directory, Error *error)
{
    const Manifest *manifest = &engine->manifest;
    if (!manifest_read(&engine->manifest, directory, error))
        return false;
    engine->graph = (GeGraph){
        .vertex_count = manifest->total.masters,
        .edge_count = manifest->total.edges,
        .max_id = manifest->total.max_key,
        .min_weight = manifest->total.min_weight,
        .max_weight = manifest->total.max_weight,
        .part_count = manifest->part_count,
        .directed = manifest->directed,
        .weighted = manifest->weighted,
        .labelled = manifest->labelled,
        .named = manifest->named,
    };
    engine->tiled = tiles_suit(manifest);
    engine->first_part = ranks_first_part(ranks_self(), ranks_count(), manifest->part_count);
    engine->subgraph_count =
        ranks_first_part(ranks_self() + 1, ranks_count(), manifest->part_count) -
        engine->first_part;
    engine->directory = arena_copy_text(&engine->arena, directory);
    engine->subgraphs = ARENA_NEW(&engine->arena, Subgraph, engine->subgraph_count);
    return !engine->arena.failed || FAIL_MEMORY(error);
}

typedef struct {
    Engine *engine;
    uint32_t needs;
    _Atomic uint64_t balance;
    atomic_bool locked; /* Guards the two below. */
    size_t first_failed;
    Error *error;
} LoadLoop;

static bool load_subgraph(LoadLoop *loop, PartId i, Error *error)
{
    const SubgraphSource source = source_of(loop->engine);
    Subgraph *subgraph = &loop->engine->subgraphs[i];
    if (loop->needs)
        return subgraph_load(subgraph, &source, loop->needs, error);
    if (!subgraph_open(subgraph, &source, loop->engine->first_part + i, error))
        return false;
    loop->balance += part_route_balance(&subgraph->part);
    return true;
}

static void load_range(void *argument, size_t first, size_t end)
{
    LoadLoop *loop = argument;
    for (size_t i = first; i < end; i++) {
        Error own;
        if (!context_check(&own) || !load_subgraph(loop, (PartId)i, &own)) {
            spin_lock(&loop->locked);
            if (i < loop->first_failed) {
                loop->first_failed = i;
                *loop->error = own;
            }
            spin_unlock(&loop->locked);
        }
        progress_advance(1);
    }
}

/* Opens this rank's subgraphs if `needs` is 0, else loads that. Reports the lowest part's error. */
static bool load_subgraphs(Engine *engine, uint32_t needs, uint64_t *balance, Error *error)
{
    LoadLoop loop = {.engine = engine, .needs = needs, .first_failed = SIZE_MAX, .error = error};
    progress_start("loading", engine->subgraph_count);
    parallel_run((Loop){engine->subgraph_count, .nests = true}, load_range, &loop);
    progress_end();
    *balance = loop.balance;
    return loop.first_failed == SIZE_MAX;
}

static bool check_one_bundle(const Engine *engine, Error *error)
{
    uint64_t extremes[] = {engine->manifest.id, ~engine->manifest.id};
    return ranks_max(extremes, COUNT_OF(extremes), error) &&
           (extremes[0] == ~extremes[1] ||
            FAIL(error, "%s: the ranks see different bundles here; copy the same one to every host",
                 engine->directory));
}

/* Merging and bit-packing pay on a network, but cost more than a copy through shared memory. */
static bool build_channels(Engine *engine, Error *error)
{
    const char *choice = getenv("GENGINE_MERGE");
    uint64_t wanted = choice ? strcmp(choice, "0") != 0 : ranks_on_host() < ranks_count();
    if (!ranks_max(&wanted, 1, error))
        return false;
    const PartId parts = engine->graph.part_count;
    engine->networked = wanted && ranks_count() > 1;
    engine->merging = engine->networked && parts > ranks_count();
    return !engine->merging || channels_build(&engine->channels, engine->subgraphs,
                                              engine->subgraph_count, parts, &engine->arena, error);
}

/* `balance` is this rank's share of the check on the routes' keys. */
static bool link_routes(Engine *engine, uint64_t balance, Error *error)
{
    if (!ranks_sum(&balance, 1, error))
        return false;
    if (balance == 0 && subgraphs_link(engine->subgraphs, engine->subgraph_count, &engine->arena))
        return true;
    return engine->arena.failed
               ? FAIL_MEMORY(error)
               : FAIL(error, "%s: the parts' routes do not agree; the bundle is damaged",
                      engine->directory);
}

bool engine_open(Engine *engine, const char *directory, Error *error)
{
    const double started = system_seconds();
    *engine = (Engine){0};
    uint64_t balance = 0;
    const bool ok = read_manifest(engine, directory, error) && check_one_bundle(engine, error) &&
                    footprint_check(engine, (RunDemand){0}, error) &&
                    load_subgraphs(engine, 0, &balance, error) &&
                    link_routes(engine, balance, error) && build_channels(engine, error);
    if (!ok)
        footprint_explain(engine, (RunDemand){0}, error);
    engine->opened = true;
    engine->load_seconds = system_seconds() - started;
    return ranks_agree(ok, error);
}

bool engine_require(Engine *engine, uint32_t needs, Error *error)
{
    const uint32_t edges = GE_OUT_EDGES | GE_IN_EDGES;
    if (!engine->graph.directed && needs & edges)
        needs |= edges;
    if (!engine->graph.weighted || !(needs & edges))
        needs &= ~(uint32_t)GE_WEIGHTS;
    uint32_t missing = needs & engine_everything(engine) & ~engine->loaded;
    if (!missing)
        return true;
    /* Weights lie beside their edges, so once wanted they come with every direction. */
    if (missing & GE_WEIGHTS)
        missing |= (needs | engine->loaded) & edges;
    missing |= engine->loaded & GE_WEIGHTS;

    const double started = system_seconds();
    uint64_t unused;
    if (!ranks_agree(load_subgraphs(engine, missing, &unused, error), error))
        return false;
    engine->loaded |= missing;
    engine->load_seconds += system_seconds() - started;
    return true;
}

static void convert_keys(void *argument, size_t first, size_t end)
{
    const SubgraphSource source = source_of(argument);
    for (size_t i = first; i < end; i++)
        subgraph_convert_keys(&((Engine *)argument)->subgraphs[i], &source);
}

bool engine_shelve_keys(Engine *engine, Error *error)
{
    if (!subgraph_keys_are_short(&engine->manifest))
        return true;
    const double started = system_seconds();
    parallel_run((Loop){engine->subgraph_count, .nests = true}, convert_keys, engine);
    arena_free(&engine->key_arena);
    engine->load_seconds += system_seconds() - started;
    return !engine->arena.failed || FAIL_MEMORY(error);
}

bool engine_trade_edges_for_keys(Engine *engine, Error *error)
{
    arena_free(&engine->edge_arena);
    if (subgraph_keys_are_short(&engine->manifest))
        parallel_run((Loop){engine->subgraph_count, .nests = true}, convert_keys, engine);
    return !engine->key_arena.failed || FAIL_MEMORY(error);
}

static bool find_name(const Part *part, const char *name, VertexKey *key)
{
    const size_t length = strlen(name);
    for (LocalVertex v = 0; v < part->master_count; v++) {
        if (texts_length(&part->names, v) == length &&
            memcmp(texts_get(&part->names, v), name, length) == 0) {
            *key = part->keys[v];
            return true;
        }
    }
    return false;
}

bool engine_find(const Engine *engine, const char *id, VertexKey *key, Error *error)
{
    const bool named = engine->graph.named;
    const bool possible = named || input_parse_id(id, strlen(id), key);
    bool found = false;
    for (PartId i = 0; possible && !found && i < engine->subgraph_count; i++) {
        const Subgraph *subgraph = &engine->subgraphs[i];
        found = named ? find_name(&subgraph->part, id, key)
                      : subgraph_find(subgraph, *key) != NO_VERTEX;
    }
    uint64_t answer[] = {found, found ? *key : 0};
    if (!ranks_max(answer, COUNT_OF(answer), error))
        return false;
    *key = answer[1];
    return answer[0] || engine_fail_unknown(id, error);
}

bool engine_fail_unknown(const char *id, Error *error)
{
    error_set(error, ERROR_FAILURE, "the graph has no vertex '%.200s'", id);
    error->agreed = error->unknown_vertex = true;
    return false;
}

void engine_close(Engine *engine)
{
    for (PartId i = 0; engine->subgraphs && i < engine->subgraph_count; i++) {
        sparse_free(&engine->subgraphs[i]);
        subgraph_free_degrees(&engine->subgraphs[i]);
    }
    manifest_free(&engine->manifest);
    arena_free(&engine->arena);
    arena_free(&engine->key_arena);
    arena_free(&engine->edge_arena);
    workspace_free(&engine->workspace);
}

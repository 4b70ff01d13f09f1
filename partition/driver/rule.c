/*
 * Applies a rule, from every thread of every rank. Under several ranks this is the distributed
 * CDBH of the DRONE paper: degrees come back from the vertices' homes, and the edges leave as keys.
 */
#include "common/parallel.h"
#include "partition/driver/kinds.h"

enum { BATCH = 256, LOOK_AHEAD = 16 };

typedef struct {
    const StoredGraph *graph;
    const RuleMethod *rule;
    const Settings *settings;
    const uint32_t *degrees; /* NULL if the rule wants none. */
    BinnedEdges *result;
} RuleRun;

static void place_chunk(void *context, Chunk *chunk)
{
    const RuleRun *run = context;
    const VertexKey *keys = run->graph->held->keys;
    const uint32_t *degrees = run->degrees;
    const bool by_key = run->result->by_key;
    for (size_t first = 0; first < chunk->count; first += BATCH) {
        const uint64_t *pairs = chunk->columns[0] + first;
        const size_t count = MIN(chunk->count - first, BATCH);
        EdgeEnds ends[BATCH];
        for (size_t i = 0; i < count; i++) {
            /* Sources ascend, so only targets miss the cache. */
            const VertexId soon = pair_second(pairs[MIN(i + LOOK_AHEAD, chunk->count - first - 1)]);
            __builtin_prefetch(&keys[soon]);
            if (degrees)
                __builtin_prefetch(&degrees[soon]);
            const VertexId source = pair_first(pairs[i]);
            const VertexId target = pair_second(pairs[i]);
            ends[i] = (EdgeEnds){keys[source], keys[target], degrees ? degrees[source] : 0,
                                 degrees ? degrees[target] : 0};
        }
        run->rule->place(run->settings, run->graph->directed, ends, count, chunk->bins + first);
        for (size_t i = 0; by_key && i < count; i++) {
            chunk->spare[first + i] = ends[i].source;
            chunk->spare[chunk->count + first + i] = ends[i].target;
        }
    }
    if (by_key)
        keyed_pack(&run->result->edges, chunk);
    store_scatter(run->result->edges.store, chunk);
}

static bool fetch_degrees(RuleRun *run, Error *error)
{
    static const Fact facts[] = {[DEGREES_ALL] = FACT_DEGREE,
                                 [DEGREES_OUT] = FACT_OUT_DEGREE,
                                 [DEGREES_IN] = FACT_IN_DEGREE};
    const Fact fact = run->graph->directed ? facts[run->rule->degrees(run->settings)] : FACT_DEGREE;
    run->degrees = run->graph->held->facts[fact];
    return stored_graph_fetch(run->graph, fact, error);
}

static void find_owners(void *context, size_t first, size_t end)
{
    const RuleRun *run = context;
    const VertexKey *keys = stored_graph_homes(run->graph)->keys;
    for (size_t v = first; v < end; v++)
        run->result->owners[v] = (PartTag)run->rule->owner(run->settings, keys[v]);
}

static bool set_owners(RuleRun *run, Error *error)
{
    const VertexId count = stored_graph_homes(run->graph)->count;
    if (!pool_make_room(run->graph->edges->pool, count * sizeof(PartTag), 0, ASSIGN_PURPOSE, error))
        return false;
    run->result->owners = NEW(PartTag, count);
    if (!run->result->owners)
        return FAIL_MEMORY(error);
    parallel_for(count, CHUNK, find_owners, run);
    return true;
}

static bool run_rule(const Method *method, const StoredGraph *graph, const Settings *settings,
                     BinnedEdges *result, Error *error)
{
    Pool *pool = graph->edges->pool;
    const RuleMethod *rule = method->rule;
    /* The keys are at hand here, which saves move_to_parts a pass. */
    result->by_key = ranks_count() > 1;
    result->edge_cut = method->edge_cut;
    const KeyBounds bounds = result->by_key ? graph->bounds : (KeyBounds){0, graph->held->count};
    result->edges = keyed_open_edges(pool, graph->width, settings->parts, bounds, error);
    RuleRun run = {graph, rule, settings, NULL, result};
    const Scan scan = {place_chunk, &run, ASSIGN_STEP, .consume = graph->consume};
    return result->edges.store && (!rule->degrees || fetch_degrees(&run, error)) &&
           pool_make_room(pool, 0, settings->parts, ASSIGN_PURPOSE, error) &&
           store_scan(graph->edges, scan, error) && (!rule->owner || set_owners(&run, error));
}

static uint64_t rule_bytes(const Method *method, const StoredGraph *graph, const Settings *settings)
{
    (void)method, (void)graph, (void)settings;
    return 0;
}

const MethodKind rule_kind = {run_rule, rule_bytes, .on_ranks = true};

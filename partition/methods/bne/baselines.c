#include "partition/methods/bne/baselines.h"

#include "common/sort.h"

enum {
    MOST_NE_SIZE = 1 << 18, /* In edges and in vertices: `ne` needs them all in one thread. */
    RULE_BATCH = 256,
    TABULATED_DEGREES = 256,
};

static void assign_by_grid(const void *context, uint32_t block, const PlacedBlock *placed)
{
    (void)block;
    const Baselines *baselines = context;
    for (EdgeId first = 0; first < placed->edges.count; first += RULE_BATCH) {
        EdgeEnds ends[RULE_BATCH];
        const size_t count = MIN(placed->edges.count - first, RULE_BATCH);
        for (size_t i = 0; i < count; i++) {
            const Edge edge = edge_block_get(&placed->edges, first + i);
            ends[i] = (EdgeEnds){.source = all_vertices_key(baselines->vertices, edge.source),
                                 .target = all_vertices_key(baselines->vertices, edge.target)};
        }
        method_cvc.rule->place(baselines->loads->settings, baselines->edges->rows->directed, ends,
                               count, placed->parts + first);
    }
}

/* What `cvc` can expect at best: each vertex's edges fall at random along the grid's shorter side.
 */
static double fewest_grid_replicas(const AllVertices *vertices, PartId parts)
{
    const PartId side = cvc_shorter_side(parts);
    double reached[TABULATED_DEGREES] = {0}, replicas = 0;
    for (uint32_t degree = 1; degree < TABULATED_DEGREES; degree++)
        reached[degree] = reached[degree - 1] + 1 - reached[degree - 1] / side;
    for (VertexId v = 0; v < vertices->count; v++)
        replicas += reached[MIN(vertices->degrees[v], TABULATED_DEGREES - 1)];
    return replicas;
}

static void assign_as_ne_did(const void *context, uint32_t block, const PlacedBlock *placed)
{
    (void)block;
    const Baselines *baselines = context;
    const uint64_t *pairs = BUFFER_ITEMS(&baselines->pairs, uint64_t);
    for (EdgeId e = 0; e < placed->edges.count; e++) {
        const Edge edge = edge_block_get(&placed->edges, e);
        size_t found = 0;
        for (size_t left = BUFFER_COUNT(&baselines->pairs, uint64_t); left > 1; left -= left / 2)
            found += pairs[found + left / 2] <= pair_of(edge.source, edge.target) ? left / 2 : 0;
        placed->parts[e] = baselines->parts[found];
    }
}

static bool gather_pairs(Baselines *baselines, Error *error)
{
    const Rows *rows = baselines->edges->rows;
    const uint32_t end = blocks_first_of(&rows->blocks, rows->blocks.end_slice);
    Buffer own = {0};
    for (uint32_t block = blocks_first_of(&rows->blocks, rows->blocks.first_slice); block < end;
         block++) {
        const EdgeBlock edges = edge_parts_read(baselines->edges, block).edges;
        for (EdgeId e = 0; e < edges.count; e++) {
            const Edge edge = edge_block_get(&edges, e);
            buffer_append(&own, &(uint64_t){pair_of(edge.source, edge.target)}, sizeof(uint64_t));
        }
    }
    const bool ok = pool_ok(rows->pool, error) && (!own.failed || FAIL_MEMORY(error)) &&
                    ranks_gather_all(own.data, own.size, &baselines->pairs, error);
    buffer_free(&own);
    return ok;
}

static bool run_ne(Baselines *baselines, Error *error)
{
    const Rows *rows = baselines->edges->rows;
    const Settings *settings = baselines->loads->settings;
    const EdgeId count = rows->edge_count;
    if (!pool_make_room(rows->pool,
                        baselines_bytes(baselines->vertices->count, count, settings->parts), 0,
                        "try ne", error) ||
        !gather_pairs(baselines, error))
        return false;
    uint64_t *pairs = BUFFER_ITEMS(&baselines->pairs, uint64_t);
    Edge *edges = NEW(Edge, count);
    baselines->parts = NEW(PartTag, count);
    bool ok = (edges && baselines->parts) || FAIL_MEMORY(error);
    if (ok) {
        sort_keys(pairs, (void *)edges, count, 0);
        for (EdgeId e = 0; e < count; e++)
            edges[e] = (Edge){pair_first(pairs[e]), pair_second(pairs[e])};
        const Graph graph = {rows->directed, baselines->vertices->count, count,
                             .degrees = baselines->vertices->degrees, .edges = edges};
        ok =
            method_ne.whole(&graph, settings, &(Assignment){.edge_parts = baselines->parts}, error);
    }
    memory_free(edges);
    return ok;
}

static bool challenge(Baselines *baselines, OtherAssignment other, PartSets *sets, Error *error)
{
    PartLoads *best = baselines->loads, loads = *best;
    int64_t *room = NEW(int64_t, (size_t)BOUNDED_LOADS * sets->parts);
    if (!room)
        return FAIL_MEMORY(error);
    for (size_t kind = 0; kind < BOUNDED_LOADS; kind++)
        loads.of[kind] = room + kind * sets->parts;
    const bool ok = edge_parts_measure(baselines->edges, &other, sets, &loads, error);
    if (ok && loads_within_bound(&loads) &&
        (!loads_within_bound(best) ||
         loads_sum(&loads, REPLICA_LOAD) < loads_sum(best, REPLICA_LOAD))) {
        baselines->winner = other;
        for (size_t kind = 0; kind < BOUNDED_LOADS; kind++)
            memcpy(best->of[kind], loads.of[kind], sets->parts * sizeof *room);
    }
    memory_free(room);
    return ok;
}

bool baselines_try(Baselines *baselines, PartSets *sets, Error *error)
{
    const PartLoads *loads = baselines->loads;
    const bool small = MAX(loads->edge_count, baselines->vertices->count) <= MOST_NE_SIZE;
    const bool grid_may_win = small || !loads_within_bound(loads) ||
                              (double)loads_sum(loads, REPLICA_LOAD) >
                                  0.98 * fewest_grid_replicas(baselines->vertices, sets->parts);
    if (grid_may_win &&
        !challenge(baselines, (OtherAssignment){assign_by_grid, baselines}, sets, error))
        return false;
    return !small || parts_per_machine(loads->settings) > 1 ||
           (run_ne(baselines, error) &&
            challenge(baselines, (OtherAssignment){assign_as_ne_did, baselines}, sets, error));
}

uint64_t baselines_bytes(uint64_t vertices, EdgeId edges, PartId parts)
{
    const uint64_t copies = edges * (2 * sizeof(Edge) + sizeof(PartTag));
    return MAX(vertices, edges) <= MOST_NE_SIZE ? copies + method_ne.memory(vertices, edges, parts)
                                                : 0;
}

void baselines_free(Baselines *baselines)
{
    buffer_free(&baselines->pairs);
    memory_free(baselines->parts);
}

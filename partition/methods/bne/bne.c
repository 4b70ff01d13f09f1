/*
 * The default method: few replicas, with both edges and vertices balanced.
 *
 *   1. Coarsen: cluster the edges into ever larger items.
 *   2. Split: line the items up so that each cluster is contiguous, and cut the line into parts.
 *   3. Refine items: on each level back down, anneal on the number of replicas.
 *   4. Cover: if that found no structure, start afresh from the hubs down.
 *   5. Refine edges: anneal the edges of single vertices, and then enforce the bound.
 *
 * Balance is a price throughout, so that good moves are never simply barred. Effort follows from
 * the graph's size alone, and the result from the seed alone. docs/bne.md has the full account.
 */
#include "partition/method.h"

#include "common/hash.h"
#include "common/memory.h"
#include "common/parallel.h"
#include "partition/methods/bne/refine.h"
#include "partition/methods/bne/replicas.h"

#include <math.h>
#include <string.h>

enum { AHEAD = 32, PARALLEL_FROM = 1 << 16 };

static const double SPLIT_ITEMS = 8; /* Per part, at least, on the level that is split. */

/* Clusters that leave more than this share of a random assignment's mirrors have found nothing. */
static const double NO_STRUCTURE = 0.7;

/* The edges' budget, in pins judged: a sweep or so of large graphs, and dozens of small. */
static const double WORK_PER_EDGE = 1.2;
static const double WORK_PER_ROOT = 2.7e5; /* Times the cube root of the edges. */
static const double ITEM_WORK = 0.15;      /* Each coarse level gets this share of as much again. */

typedef struct {
    Arcs arcs;
    Hierarchy hierarchy;
    Prices prices;
    double work;
    uint64_t seed;
    /* For the level reached on the way down. */
    uint32_t *order; /* Its items, with those of each cluster on any higher level together. */
    PartTag *parts;  /* Per item; NULL above the level that is split. */
} Run;

/* Hands the order and the parts down from the level above. */
static bool descend(Run *run, const Level *level, uint32_t parent_count)
{
    uint32_t *ends = NEW(uint32_t, parent_count);
    uint32_t *order = ends ? level_group(level, parent_count, run->order, ends) : NULL;
    memory_free(ends);
    memory_free(run->order);
    run->order = order;
    if (!order || !run->parts)
        return order;
    PartTag *parts = NEW(PartTag, level->item_count);
    for (uint32_t item = 0; parts && item < level->item_count; item++)
        parts[item] = run->parts[level->parents[item]];
    memory_free(run->parts);
    run->parts = parts;
    return parts;
}

static bool split(Run *run, const Level *level)
{
    const PartId parts = run->prices.parts;
    run->parts = NEW(PartTag, level->item_count);
    if (!run->parts)
        return false;
    double total = 0, before = 0;
    for (uint32_t item = 0; item < level->item_count; item++)
        total += level->sizes[item];
    for (uint32_t i = 0; i < level->item_count; i++) {
        const uint32_t item = run->order ? run->order[i] : i;
        const double middle = (before + level->sizes[item] / 2) / total;
        run->parts[item] = (PartTag)MIN((PartId)(middle * parts), parts - 1);
        before += level->sizes[item];
    }
    return true;
}

/* Ends with an order and a part for the vertices. */
static bool refine_levels(Run *run)
{
    for (uint32_t depth = run->hierarchy.count - 1; depth > 0; depth--) {
        Level *level = &run->hierarchy.levels[depth];
        const bool first =
            !run->parts && (depth == 1 || level->item_count >= SPLIT_ITEMS * run->prices.parts);
        if (first && !split(run, level))
            return false;
        if (run->parts && !refine_items(level, run->parts, &run->prices, first,
                                        ITEM_WORK * run->work, hash_with(run->seed, depth)))
            return false;
        level_free(level);
        if (!descend(run, level - 1, level->item_count))
            return false;
    }
    level_free(run->hierarchy.levels);
    return true;
}

typedef struct {
    VertexId number; /* In the graph. */
    PartTag part;
    uint8_t degree_class;
} Home;

typedef struct {
    const Run *run;
    Home *homes;
} HomeLoop;

static void find_homes(void *context, size_t from, size_t to)
{
    const HomeLoop *loop = context;
    const Run *run = loop->run;
    for (VertexId old = (VertexId)from; old < to; old++)
        loop->homes[run->arcs.numbers[old]] =
            (Home){old, run->parts[old], run->hierarchy.classes[old]};
}

static void follow_homes(void *context, size_t from, size_t to)
{
    const HomeLoop *loop = context;
    const Arcs *arcs = &loop->run->arcs;
    const Home *homes = loop->homes;
    const EdgeId last = arcs_count(arcs) - 1;
    for (VertexId vertex = (VertexId)from; vertex < to; vertex++) {
        const Home own = homes[vertex];
        for (EdgeId arc = arcs->starts[vertex]; arc < arcs->starts[vertex + 1]; arc++) {
            const VertexId neighbour = arcs->neighbours[arc];
            __builtin_prefetch(&homes[arcs->neighbours[MIN(arc + AHEAD, last)]]);
            const Home other = homes[neighbour];
            const int owned =
                owns_edge(own.degree_class, own.number, other.degree_class, other.number);
            arcs->parts[arc] = (PartTag)(other.part ^ ((own.part ^ other.part) & -owned));
        }
    }
}

/* Renumbers the vertices so that neighbours are near, and gives each edge its owner's part. */
static bool assign_arcs(Run *run)
{
    Arcs *arcs = &run->arcs;
    if (!arcs_renumber(arcs, run->order))
        return false;
    Home *homes = NEW(Home, arcs->vertex_count);
    arcs->parts = NEW(PartTag, arcs_count(arcs));
    const bool ok = homes && arcs->parts;
    if (ok) {
        HomeLoop loop = {run, homes};
        parallel_run(
            (Loop){arcs->vertex_count, 4096, .threads = arcs_count(arcs) > PARALLEL_FROM ? 0 : 1},
            find_homes, &loop);
        parallel_run(
            (Loop){arcs->vertex_count, 1024, .threads = arcs_count(arcs) > PARALLEL_FROM ? 0 : 1},
            follow_homes, &loop);
    }
    memory_free(homes);
    return ok;
}

/* Starts the edges from the clusters' parts, unless those are little better than random. */
static bool start_edges(Run *run)
{
    Prices *prices = &run->prices;
    const double replicas = (double)market_total(&prices->vertices, prices->parts);
    const double mirrors = replicas - (run->arcs.vertex_count - prices->isolated);
    if (prices->parts > LANES || mirrors <= NO_STRUCTURE * run->hierarchy.chance_mirrors)
        return assign_arcs(run);
    prices_forget(prices);
    return cover(&run->arcs, run->hierarchy.classes, prices->parts, replicas);
}

static void free_levels(Run *run)
{
    for (uint32_t depth = 0; depth < run->hierarchy.count; depth++)
        level_free(&run->hierarchy.levels[depth]);
    memory_free(run->hierarchy.classes);
    memory_free(run->order);
    memory_free(run->parts);
}

static bool assign(const Graph *graph, const Settings *settings, Assignment *assignment,
                   Error *error)
{
    if (!graph->edge_count)
        return true;
    if (settings->parts == 1) {
        memset(assignment->edge_parts, 0, graph->edge_count * sizeof(PartTag));
        return true;
    }
    if (!arcs_fit(graph, error))
        return false;
    VertexId isolated = 0;
    for (VertexId vertex = 0; vertex < graph->vertex_count; vertex++)
        isolated += !graph->degrees[vertex];

    Run run = {.seed = settings->seed};
    run.work =
        WORK_PER_ROOT * cbrt((double)graph->edge_count) + WORK_PER_EDGE * (double)graph->edge_count;
    bool ok = prices_create(&run.prices, settings->parts, settings->imbalance, isolated) &&
              arcs_build(&run.arcs, graph, assignment->edge_parts) &&
              coarsen(&run.hierarchy, &run.arcs, settings->parts, run.work, run.seed) &&
              refine_levels(&run) && start_edges(&run);
    free_levels(&run);
    ok = ok && refine_edges(&run.arcs, &run.prices, run.work, run.seed) &&
         arcs_export(&run.arcs, graph, assignment->edge_parts);
    arcs_free(&run.arcs);
    prices_free(&run.prices);
    return ok || FAIL_MEMORY(error);
}

static uint64_t memory(uint64_t vertices, EdgeId edges, PartId parts)
{
    /* With only a few vertices to a part, the first levels are no smaller than the graph. */
    const uint64_t unshrunk = 16 * MIN(edges, 16384 * (uint64_t)parts) + 8192 * (uint64_t)parts;
    const uint64_t per_thread = vertices / 8 + 1024 * (uint64_t)parts;
    return 88 * vertices + 30 * edges + unshrunk + per_thread * parallel_threads();
}

const Method method_bne = {
    .name = "bne",
    .summary = "least replication, with edges and vertices both balanced",
    .heeds = HEEDS_CONNECTED | HEEDS_SEED | HEEDS_IMBALANCE,
    .whole = assign,
    .memory = memory,
};

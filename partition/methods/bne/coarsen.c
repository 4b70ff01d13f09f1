/*
 * Builds the hierarchy: link, cluster, contract, and again.
 *
 * On the finest level the links are the graph's edges. Above it, an item is linked through each of
 * its nets to the item that the vertex itself went into, which costs one look per pin however large
 * the net. A link through a large net is weak: that vertex ends up in many parts whatever is done,
 * so it says little about what belongs together.
 */
#include "partition/methods/bne/levels.h"

#include "common/hash.h"
#include "common/memory.h"
#include "common/parallel.h"

#include <math.h>

enum { AHEAD = 32, PARALLEL_FROM = 1 << 16 };
enum { ROUNDS = 3, FIRST_SAMPLE = 24, SAMPLE = 64 };

static const double FIRST_GROWTH = 256;  /* The largest cluster, in average vertices. */
static const double GROWTH = 5;          /* The same on later levels, in average items, */
static const double HEAVY_GROWTH = 40;   /* and on those that are costly to refine, */
static const double HEAVY_PINS = 1e6;    /* which have this many pins. */
static const double ITEMS_PER_PART = 12; /* No cluster outgrows this until it must. */
static const double LEAST_SHRINK = 0.8;  /* A level with more of its items left has stalled. */

/* A level keeps this share of the whole budget in pins, within these limits per item. */
static const double PIN_SHARE = 0.02;
static const double FEWEST_ITEM_PINS = 24;
static const double MOST_ITEM_PINS = 256;

/* A degree in one byte, in order: exact while small, then to 4 significant bits. */
static uint8_t degree_class(uint32_t degree)
{
    uint32_t shift = 0;
    while (degree >> shift >= 32)
        shift++;
    return (uint8_t)MIN(16 * shift + (degree >> shift), (uint32_t)UINT8_MAX);
}

typedef struct {
    const Arcs *arcs;
    const uint8_t *classes;
    uint8_t *strengths;
    Level *level;
} WeighLoop;

static void weigh_range(void *context, size_t from, size_t to)
{
    const WeighLoop *loop = context;
    const Arcs *arcs = loop->arcs;
    const uint8_t *classes = loop->classes;
    uint8_t *strengths = loop->strengths;
    Level *level = loop->level;
    const EdgeId count = arcs_count(arcs);
    for (VertexId vertex = (VertexId)from; vertex < to; vertex++) {
        const EdgeId first = arcs->starts[vertex], end = arcs->starts[vertex + 1];
        const uint8_t own = classes[vertex];
        EdgeId edges = 0, pins = 0;
        for (EdgeId arc = first; arc < end; arc++) {
            __builtin_prefetch(&classes[arcs->neighbours[MIN(arc + AHEAD, count - 1)]]);
            const VertexId neighbour = arcs->neighbours[arc];
            const uint32_t owned = owns_edge(own, vertex, classes[neighbour], neighbour);
            strengths[arc] = (uint8_t)(1 | owned * LINK_OWNED);
            edges += (EdgeId)(owned * arcs_weight(arcs, arc));
            pins += owned;
        }
        level->edges[vertex] = edges;
        level->starts[vertex + 1] = pins + (pins > 0);
    }
}

/* Sets each arc's strength and ownership, and each vertex's edges, size and number of pins. */
static void weigh_arcs(const Arcs *arcs, const uint8_t *classes, uint8_t *strengths, Level *level)
{
    parallel_run(
        (Loop){arcs->vertex_count, 1024, .threads = arcs_count(arcs) > PARALLEL_FROM ? 0 : 1},
        weigh_range, &(WeighLoop){arcs, classes, strengths, level});
}

typedef struct {
    const Arcs *arcs;
    const uint8_t *strengths;
    Level *level;
    float per_edge;
    float per_vertex;
} PinLoop;

static void pin_range(void *context, size_t from, size_t to)
{
    const PinLoop *loop = context;
    const Arcs *arcs = loop->arcs;
    const uint8_t *strengths = loop->strengths;
    Level *level = loop->level;
    for (VertexId vertex = (VertexId)from; vertex < to; vertex++) {
        if (arcs_degree(arcs, vertex))
            level->sizes[vertex] = loop->per_vertex + loop->per_edge * (float)level->edges[vertex];
        if (!level->edges[vertex])
            continue;
        uint32_t *pin = level->pins + level->starts[vertex];
        for (EdgeId arc = arcs->starts[vertex]; arc < arcs->starts[vertex + 1]; arc++) {
            *pin = arcs->neighbours[arc];
            pin += strengths[arc] / LINK_OWNED;
        }
        *pin = vertex;
    }
}

static bool pin_owned_arcs(const Arcs *arcs, const uint8_t *strengths, Level *level)
{
    EdgeId edges = 0;
    VertexId vertices = 0;
    for (VertexId vertex = 0; vertex < arcs->vertex_count; vertex++) {
        level->starts[vertex + 1] += level->starts[vertex];
        edges += level->edges[vertex];
        vertices += arcs_degree(arcs, vertex) > 0;
    }
    level->pins = NEW(uint32_t, level_pins(level));
    if (!level->pins)
        return false;
    const float per_edge = 0.5F / (float)edges, per_vertex = 0.5F / (float)vertices;
    parallel_run((Loop){arcs->vertex_count, 1024, .threads = edges > PARALLEL_FROM ? 0 : 1},
                 pin_range, &(PinLoop){arcs, strengths, level, per_edge, per_vertex});
    return true;
}

/* `level->starts` holds each vertex's number of pins, shifted by one. */
static double mirrors_by_chance(const Arcs *arcs, const Level *level, PartId parts)
{
    enum { TABLE = 1024 };
    double missed[TABLE] = {1}, mirrors = 0;
    for (uint32_t items = 1; items < TABLE; items++)
        missed[items] = missed[items - 1] * (parts - 1) / parts;
    for (VertexId vertex = 0; vertex < arcs->vertex_count; vertex++) {
        const uint64_t pins = level->starts[vertex + 1];
        const uint64_t items = arcs_degree(arcs, vertex) + (pins ? 2 - pins : 0);
        mirrors += items ? parts * (1 - missed[MIN(items, TABLE - 1)]) - 1 : 0;
    }
    return mirrors;
}

/* Makes the finest level, and clusters it along the graph's edges. */
static uint32_t cluster_vertices(Hierarchy *hierarchy, const Arcs *arcs, PartId parts,
                                 float size_limit, uint64_t seed)
{
    Level *level = hierarchy->levels;
    uint8_t *classes = hierarchy->classes;
    const VertexId count = arcs->vertex_count;
    *level = (Level){
        .item_count = count,
        .net_count = count,
        .net_weight = 1,
        .starts = NEW(uint64_t, (size_t)count + 1),
        .edges = NEW(EdgeId, count),
        .sizes = NEW(float, count),
    };
    const Links links = {arcs->starts, arcs->neighbours, NEW(uint8_t, arcs_count(arcs))};
    uint32_t clusters = 0;
    if (level->starts && level->edges && level->sizes && links.strengths) {
        for (VertexId vertex = 0; vertex < count; vertex++)
            classes[vertex] = degree_class(arcs_degree(arcs, vertex));
        weigh_arcs(arcs, classes, links.strengths, level);
        hierarchy->chance_mirrors = mirrors_by_chance(arcs, level, parts);
        const ClusterRule rule = {MIN(size_limit, (float)(FIRST_GROWTH / count)), FIRST_SAMPLE,
                                  ROUNDS, seed};
        if (pin_owned_arcs(arcs, links.strengths, level))
            clusters = cluster(level, &links, &rule);
    }
    memory_free(links.strengths);
    return clusters;
}

/* Links the item to the homes of an even sample of its nets. */
static void link_to_homes(const Level *level, uint32_t item, const Links *links)
{
    const uint32_t *pins = level->pins + level->starts[item];
    const uint64_t pin_count = level->starts[item + 1] - level->starts[item];
    const uint64_t first = links->starts[item], count = links->starts[item + 1] - first;
    const uint64_t step = (pin_count << 16) / MAX(count, 1);
    for (uint64_t i = 0; i < count; i++)
        links->targets[first + i] = pins[i * step >> 16];
    for (uint64_t link = first; link < first + count; link++) {
        const uint32_t net = links->targets[link];
        const NetEnds ends = level->net_ends[net];
        const float others = (float)(level->net_starts[net + 1] - level->net_starts[net] - 1);
        links->targets[link] = ends.home == item ? ends.visitor : ends.home;
        links->strengths[link] = (uint8_t)(1 + (STRONGEST_LINK - 1) / sqrtf(others));
    }
}

static void find_visitors(Level *level)
{
    for (uint32_t item = 0; item < level->item_count; item++) {
        for (uint64_t pin = level->starts[item]; pin < level->starts[item + 1]; pin++) {
            NetEnds *ends = &level->net_ends[level->pins[pin]];
            ends->visitor = ends->home == item ? ends->visitor : item;
        }
    }
}

typedef struct {
    Level *level;
    Links *links;
} LinkLoop;

static void link_range(void *context, size_t from, size_t to)
{
    const LinkLoop *loop = context;
    for (size_t item = from; item < to; item++)
        link_to_homes(loop->level, (uint32_t)item, loop->links);
}

static uint32_t cluster_items(Level *level, const ClusterRule *rule)
{
    const uint32_t count = level->item_count;
    Links links = {.starts = NEW(uint64_t, (size_t)count + 1)};
    if (!links.starts)
        return 0;
    for (uint32_t item = 0; item < count; item++) {
        const uint64_t pins = level->starts[item + 1] - level->starts[item];
        links.starts[item + 1] = links.starts[item] + MIN(pins, (uint64_t)MOST_LINKS);
    }
    links.targets = NEW(uint32_t, links.starts[count]);
    links.strengths = NEW(uint8_t, links.starts[count]);
    uint32_t clusters = 0;
    if (links.targets && links.strengths) {
        find_visitors(level);
        parallel_run((Loop){count, 64, .threads = links.starts[count] > PARALLEL_FROM ? 0 : 1},
                     link_range, &(LinkLoop){level, &links});
        clusters = cluster(level, &links, rule);
    }
    memory_free(links.starts);
    memory_free(links.targets);
    memory_free(links.strengths);
    return clusters;
}

bool coarsen(Hierarchy *hierarchy, const Arcs *arcs, PartId parts, double work, uint64_t seed)
{
    Level *level = hierarchy->levels;
    double size_limit = 1 / (ITEMS_PER_PART * parts);
    hierarchy->count = 1;
    hierarchy->classes = NEW(uint8_t, arcs->vertex_count);
    if (!hierarchy->classes)
        return false;
    uint32_t count = cluster_vertices(hierarchy, arcs, parts, (float)size_limit, seed);
    while (count) {
        hierarchy->count++;
        const double pins = MIN(work * PIN_SHARE, count * MOST_ITEM_PINS);
        if (!contract(level, count, MAX(pins, count * FEWEST_ITEM_PINS), level + 1))
            return false;
        if (level == hierarchy->levels)
            level_strip(level);
        if (count > LEAST_SHRINK * level->item_count || count < 2 / size_limit)
            size_limit *= 3;
        level++;
        if (count <= 4 || size_limit > 1 || hierarchy->count == MAX_LEVELS)
            return true;
        const double growth = (double)level_pins(level) > HEAVY_PINS ? HEAVY_GROWTH : GROWTH;
        const ClusterRule rule = {(float)MIN(size_limit, growth / count), SAMPLE, ROUNDS,
                                  hash_with(seed, hierarchy->count)};
        count = cluster_items(level, &rule);
    }
    return false;
}

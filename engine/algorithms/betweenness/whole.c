#include "engine/algorithms/betweenness/whole.h"

#include <string.h>

enum { NUMBERS = BRANDES_FIELDS };
enum { OVERFLOWED = BRANDES_REDUCTIONS };
enum { SEND_COUNTS, SEND_ARCS, SEARCH };

/* In vertices and edges. A larger copy leaves the cache, and then lanes win, if they share reads.
 */
enum { LARGEST_COPY = 1 << 17, ALL_COPIES = 1 << 23, MESSAGE_COST = 16 };
enum { LEAST_SOURCES_PER_PART = 4 };

/* Threads share a part's sources in ranges, each of which has a sum for every vertex. */
enum { RANGES_OF_ALL_PARTS = 32, LEAST_SOURCES_PER_RANGE = 16, MOST_SUMS = 1 << 22 };

constexpr double MOST_PATHS = 0x1p900;

typedef struct {
    uint32_t from;
    uint32_t to;
} Arc;

/* Its vertices are the masters, part by part. */
typedef struct WholeGraph {
    uint32_t *firsts; /* Per part, and one more: the number of its first master. */
    uint32_t *offsets;
    uint32_t *targets;
} WholeGraph;

/* One search's memory. Between searches `levels` is all GE_NONE, and `credits` all 0. */
typedef struct {
    double *paths;
    double *credits;      /* The children's, summed. */
    double *dependencies; /* Summed over the searches. */
    uint32_t *levels;
    uint32_t *queue;
    Arc *path_arcs; /* The arcs on shortest paths, by ascending level. */
} Search;

bool whole_graph_suits(const GeGraph *graph, uint64_t sources)
{
    const uint64_t size = graph->vertex_count + graph->edge_count;
    const uint64_t parts = graph->part_count;
    return (size <= LARGEST_COPY || is_road_like(graph)) &&
           (size + MESSAGE_COST * parts) * parts <= ALL_COPIES &&
           sources >= LEAST_SOURCES_PER_PART * parts;
}

void whole_graph_plan(GePlan *plan)
{
    ge_declare_field(plan, NUMBERS, &(GeFieldSpec){GE_U32, .flags = GE_DISSEMINATE_ONLY});
    ge_declare_reduction(plan, OVERFLOWED, GE_U64, GE_OR);
}

static void send_counts(GeSubgraph *subgraph)
{
    for (uint32_t part = 0; part < subgraph->graph->part_count; part++) {
        uint32_t *count = ge_send(subgraph, part, sizeof *count);
        if (count)
            *count = subgraph->master_count;
    }
}

static void number_masters(GeSubgraph *subgraph)
{
    const GeMessages counts = ge_received(subgraph);
    WholeGraph *whole = ((Brandes *)subgraph->state)->whole = ge_alloc(subgraph, 1, sizeof *whole);
    uint32_t *firsts = ge_alloc(subgraph, counts.count + 1, sizeof *firsts);
    if (!whole || !firsts)
        return;
    whole->firsts = firsts;
    for (size_t part = 0; part < counts.count; part++)
        firsts[part + 1] = firsts[part] + *(const uint32_t *)counts.items[part].data;
    uint32_t *numbers = ge_values(subgraph, NUMBERS);
    for (GeVertex v = 0; v < subgraph->master_count; v++)
        numbers[v] = firsts[subgraph->part] + v;
    ge_mark_all(subgraph, NUMBERS);
}

static void send_arcs(GeSubgraph *subgraph)
{
    const uint32_t *numbers = ge_values(subgraph, NUMBERS);
    const GeEdges out = subgraph->out;
    const size_t count = out.offsets[subgraph->vertex_count];
    for (uint32_t part = 0; count && part < subgraph->graph->part_count; part++) {
        Arc *arcs = ge_send(subgraph, part, count * sizeof *arcs);
        for (GeVertex v = 0; arcs && v < subgraph->vertex_count; v++) {
            for (GeEdge e = out.offsets[v]; e < out.offsets[v + 1]; e++)
                arcs[e] = (Arc){numbers[v], numbers[out.vertices[e]]};
        }
    }
}

/* A counting sort: lengths go two places up, so that filling the rows leaves the offsets right. */
static void receive_arcs(GeSubgraph *subgraph, WholeGraph *whole)
{
    const GeMessages messages = ge_received(subgraph);
    const size_t count = subgraph->graph->vertex_count;
    uint32_t *offsets = whole->offsets = ge_alloc(subgraph, count + 2, sizeof *offsets);
    if (!offsets)
        return;
    for (size_t m = 0; m < messages.count; m++) {
        const Arc *arcs = messages.items[m].data;
        for (size_t i = 0; i < messages.items[m].size / sizeof *arcs; i++)
            offsets[arcs[i].from + 2]++;
    }
    for (size_t v = 0; v < count; v++)
        offsets[v + 2] += offsets[v + 1];
    whole->targets = ge_alloc(subgraph, offsets[count + 1], sizeof *whole->targets);
    for (size_t m = 0; whole->targets && m < messages.count; m++) {
        const Arc *arcs = messages.items[m].data;
        for (size_t i = 0; i < messages.items[m].size / sizeof *arcs; i++)
            whole->targets[offsets[arcs[i].from + 1]++] = arcs[i].to;
    }
}

/* Adds one source's dependencies. False if it has too many paths to some vertex. */
static bool search_from(GeSubgraph *subgraph, const WholeGraph *whole, Search search,
                        uint32_t source)
{
    const uint32_t *offsets = whole->offsets;
    const uint32_t *targets = whole->targets;
    const size_t vertex_count = subgraph->graph->vertex_count;
    size_t reached = 1;
    size_t arc_count = 0;
    uint64_t work = 0;
    search.queue[0] = source;
    search.levels[source] = 0;
    search.paths[source] = 1;
    for (size_t i = 0; i < reached; i++) {
        const uint32_t v = search.queue[i];
        const uint32_t next = search.levels[v] + 1;
        const double paths = search.paths[v];
        if (paths > MOST_PATHS)
            return false;
        /* Once all are reached, the last level's rows lead nowhere further. */
        if (reached == vertex_count && search.levels[search.queue[reached - 1]] < next)
            break;
        work += offsets[v + 1] - offsets[v];
        for (size_t e = offsets[v], end = offsets[v + 1]; e < end; e++) {
            const uint32_t w = targets[e];
            if (search.levels[w] < next)
                continue;
            if (search.levels[w] == GE_NONE) {
                search.levels[w] = next;
                search.paths[w] = paths;
                search.queue[reached++] = w;
            } else {
                search.paths[w] += paths;
            }
            search.path_arcs[arc_count++] = (Arc){v, w};
        }
    }
    /* A vertex's own arcs come after those that lead to it, so its sum is whole when it is read. */
    while (arc_count) {
        const Arc arc = search.path_arcs[--arc_count];
        search.credits[arc.from] += 1 / search.paths[arc.to] + search.credits[arc.to];
    }
    search.credits[source] = 0;
    for (size_t i = 0; i < reached; i++) {
        const uint32_t v = search.queue[i];
        search.dependencies[v] += search.paths[v] * search.credits[v];
        search.credits[v] = 0;
        search.levels[v] = GE_NONE;
    }
    ge_count_work(subgraph, reached, work);
    return true;
}

/* `sums` has a row of dependencies for each range. */
static void search_range(GeSubgraph *subgraph, const GeRange *range, void *sums)
{
    const Brandes *state = subgraph->state;
    const WholeGraph *whole = state->whole;
    const size_t count = subgraph->graph->vertex_count;
    const size_t vertex_bytes = count * (2 * sizeof(double) + 2 * sizeof(uint32_t));
    double *block = ge_scratch(subgraph, 1, vertex_bytes + whole->offsets[count] * sizeof(Arc));
    if (!block)
        return;
    uint32_t *levels = (uint32_t *)(block + 2 * count);
    const Search search = {block,  block + count,  (double *)sums + range->index * count,
                           levels, levels + count, (Arc *)(levels + 2 * count)};
    for (size_t v = 0; v < count; v++) {
        search.credits[v] = search.dependencies[v] = 0;
        search.levels[v] = GE_NONE;
    }
    for (size_t i = range->first; i < range->end; i++) {
        if (!search_from(subgraph, whole, search,
                         whole->firsts[subgraph->part] + state->sources.masters[i])) {
            ge_reduce_u64(subgraph, OVERFLOWED, true);
            return;
        }
    }
}

static GeLoop loop_over_sources(const GeGraph *graph, size_t sources)
{
    const size_t by_parts = RANGES_OF_ALL_PARTS / graph->part_count;
    const size_t by_memory = MOST_SUMS / graph->vertex_count;
    const size_t ranges = by_parts < by_memory ? by_parts : by_memory;
    const size_t grain = sources / (ranges ? ranges : 1) + 1;
    return (GeLoop){.end = sources,
                    .grain = grain > LEAST_SOURCES_PER_RANGE ? grain : LEAST_SOURCES_PER_RANGE};
}

/* Sends each part its masters' dependencies on this part's sources. */
static void search_all(GeSubgraph *subgraph)
{
    const Brandes *state = subgraph->state;
    const uint32_t *firsts = state->whole->firsts;
    const size_t count = subgraph->graph->vertex_count;
    if (state->sources.count == 0)
        return;
    const GeLoop loop = loop_over_sources(subgraph->graph, state->sources.count);
    const size_t ranges = ge_range_count(&loop);
    double *sums = ge_scratch(subgraph, ranges * count, sizeof *sums);
    if (!sums || !ge_for(subgraph, &loop, search_range, sums))
        return;
    for (size_t row = 1; row < ranges; row++) {
        for (size_t v = 0; v < count; v++)
            sums[v] += sums[row * count + v];
    }
    for (uint32_t part = 0; part < subgraph->graph->part_count; part++) {
        const size_t bytes = (firsts[part + 1] - firsts[part]) * sizeof *sums;
        void *message = ge_send(subgraph, part, bytes);
        if (message)
            memcpy(message, sums + firsts[part], bytes);
    }
}

static void add_dependencies(GeSubgraph *subgraph)
{
    const GeMessages messages = ge_received(subgraph);
    double *dependencies = ((Brandes *)subgraph->state)->dependencies;
    for (size_t m = 0; m < messages.count; m++) {
        for (GeVertex v = 0; v < subgraph->master_count; v++)
            dependencies[v] += ((const double *)messages.items[m].data)[v];
    }
}

void whole_graph_compute(GeSubgraph *subgraph)
{
    if (subgraph->superstep == SEND_COUNTS)
        send_counts(subgraph);
    else if (subgraph->superstep == SEND_ARCS)
        send_arcs(subgraph);
    else
        search_all(subgraph);
}

bool whole_graph_apply(GeSubgraph *subgraph)
{
    if (subgraph->superstep == SEND_COUNTS) {
        number_masters(subgraph);
    } else if (subgraph->superstep == SEND_ARCS) {
        receive_arcs(subgraph, ((Brandes *)subgraph->state)->whole);
    } else {
        ge_vote_to_halt(subgraph);
        if (ge_reduced_u64(subgraph, OVERFLOWED))
            return true;
        add_dependencies(subgraph);
    }
    return false;
}

/*
 * A vertex-cut as an edge-cut of its replicas. In that graph each edge joins its ends' replicas in
 * its own part, and the replicas of one vertex are linked to one another. An edge follows the
 * replica of its end of lower degree. Replicas that are connected then have edges that are
 * connected.
 *
 * A replica has two weights: the edges that follow it, and those edges' shares of the replicas at
 * their ends. The second is only an estimate of what a move does.
 */
#include "common/sort.h"
#include "partition/driver/connect.h"
#include "partition/driver/kinds.h"

enum { LINKS_PER_REPLICA = 6 };

/* The replicas so far. They count from 1, part by part. */
typedef struct {
    VertexId *latest; /* Per vertex. */
    Buffer previous;  /* Per replica: the same vertex's before it, or 0. */
    Buffer pairs;     /* The replica graph's edges, as sort keys. */
    VertexId count;
    VertexId before_part;
} ReplicaList;

static void add_pair(ReplicaList *list, VertexId a, VertexId b)
{
    const uint64_t pair = pair_of(a - 1, b - 1);
    buffer_append(&list->pairs, &pair, sizeof pair);
}

static VertexId replica_of(ReplicaList *list, VertexId v)
{
    VertexId other = list->latest[v];
    if (other > list->before_part)
        return other;
    buffer_append(&list->previous, &other, sizeof other);
    list->previous.failed |= list->count == NO_VERTEX - 1;
    if (list->previous.failed)
        return 1;
    list->latest[v] = ++list->count;
    for (uint32_t links = 0; other && links < LINKS_PER_REPLICA; links++) {
        add_pair(list, other, list->count);
        other = BUFFER_ITEMS(&list->previous, VertexId)[other - 1];
    }
    return list->count;
}

void group_edges_by_part(const Graph *graph, const PartTag *edge_parts, PartId parts, EdgeId *ends,
                         EdgeId *grouped)
{
    memset(ends, 0, (parts + 1) * sizeof *ends);
    for (EdgeId e = 0; e < graph->edge_count; e++)
        ends[edge_parts[e] + 1]++;
    for (PartId part = 0; part < parts; part++)
        ends[part + 1] += ends[part];
    for (EdgeId e = 0; e < graph->edge_count; e++)
        grouped[ends[edge_parts[e]]++] = e;
}

static uint64_t part_excess(const Settings *settings, PartId part, uint64_t own, uint64_t total)
{
    return own - MIN(own, settings_part_capacity(settings, part, total));
}

/* `firsts` has each part's first replica, and one more. */
static bool finish_graph(ReplicaGraph *replicas, const ReplicaList *list, const VertexId *firsts,
                         const Graph *graph, const Settings *settings)
{
    const size_t count = BUFFER_COUNT(&list->pairs, uint64_t);
    uint64_t *pairs = BUFFER_ITEMS(&list->pairs, uint64_t);
    void *spare = ARENA_NEW(&replicas->arena, uint64_t, count);
    double *weights = ARENA_NEW(&replicas->arena, double, WEIGHTS * (size_t)list->count);
    uint32_t *degrees = ARENA_NEW(&replicas->arena, uint32_t, list->count);
    replicas->owners = ARENA_NEW(&replicas->arena, PartTag, list->count);
    if (replicas->arena.failed)
        return false;
    sort_keys(pairs, spare, count, 32);
    Edge *edges = spare;
    for (size_t i = 0; i < count; i++)
        edges[i] = (Edge){pair_first(pairs[i]), pair_second(pairs[i])};
    for (EdgeId e = 0; e < graph->edge_count; e++) {
        degrees[replicas->ends[e].source]++;
        degrees[replicas->ends[e].target]++;
    }
    for (EdgeId e = 0; e < graph->edge_count; e++) {
        const Edge ends = replicas->ends[e];
        weights[WEIGHTS * (size_t)ends.source + WEIGHT_EDGES]++;
        weights[WEIGHTS * (size_t)ends.source + WEIGHT_VERTICES] +=
            1.0 / degrees[ends.source] + 1.0 / degrees[ends.target];
    }
    for (PartId part = 0; part < settings->parts; part++) {
        replicas->excess[WEIGHT_VERTICES] +=
            part_excess(settings, part, firsts[part + 1] - firsts[part], list->count);
        for (size_t replica = firsts[part]; replica < firsts[part + 1]; replica++)
            replicas->owners[replica] = (PartTag)part;
    }
    replicas->weights = weights;
    replicas->graph = (Graph){.vertex_count = list->count,
                              .edge_count = count,
                              .edges = edges,
                              .vertex_weights = weights,
                              .vertex_weight_count = WEIGHTS};
    return true;
}

bool build_replica_graph(ReplicaGraph *replicas, const Graph *graph, const Settings *settings,
                         const PartTag *edge_parts)
{
    Arena scratch = {0};
    *replicas = (ReplicaGraph){0};
    replicas->ends = ARENA_NEW(&replicas->arena, Edge, graph->edge_count);
    EdgeId *ends = ARENA_NEW(&scratch, EdgeId, settings->parts + 1);
    EdgeId *grouped = ARENA_NEW(&scratch, EdgeId, graph->edge_count);
    VertexId *firsts = ARENA_NEW(&scratch, VertexId, settings->parts + 1);
    ReplicaList list = {.latest = ARENA_NEW(&scratch, VertexId, graph->vertex_count)};
    bool ok = replicas->ends && !scratch.failed;
    if (ok)
        group_edges_by_part(graph, edge_parts, settings->parts, ends, grouped);
    EdgeId next = 0;
    for (PartId part = 0; ok && part < settings->parts; part++) {
        replicas->excess[WEIGHT_EDGES] +=
            part_excess(settings, part, ends[part] - next, graph->edge_count);
        for (; next < ends[part]; next++) {
            const Edge edge = graph->edges[grouped[next]];
            const VertexId source = replica_of(&list, edge.source);
            const VertexId target = replica_of(&list, edge.target);
            const bool by_source = graph->degrees[edge.source] <= graph->degrees[edge.target];
            replicas->ends[grouped[next]] =
                by_source ? (Edge){source - 1, target - 1} : (Edge){target - 1, source - 1};
            add_pair(&list, source, target);
        }
        firsts[part + 1] = list.before_part = list.count;
    }
    ok = ok && !list.previous.failed && !list.pairs.failed &&
         finish_graph(replicas, &list, firsts, graph, settings);
    buffer_free(&list.previous);
    buffer_free(&list.pairs);
    arena_free(&scratch);
    return ok;
}

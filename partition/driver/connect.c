/*
 * Makes the parts of a finished vertex-cut connected, by treating it as an edge-cut of its
 * replicas. In that graph each edge joins its ends' replicas in its own part, and the replicas of
 * one vertex are linked to one another. An edge follows the replica of its end of lower degree.
 * Replicas that are connected then have edges that are connected, so metis's repair applies as it
 * is.
 *
 * A replica has two weights: the edges that follow it, and those edges' shares of the replicas at
 * their ends. The second is only an estimate of what a move does, so the graph is rebuilt and
 * balanced again until both bounds hold, or that stops helping.
 */
#include "partition/methods/metis/connect.h"
#include "common/sort.h"
#include "partition/driver/kinds.h"
#include "partition/methods/metis/metis.h"

enum { ROUNDS = 12, PATIENCE = 3, LINKS_PER_REPLICA = 6 };
enum { WEIGHT_EDGES, WEIGHT_VERTICES, WEIGHTS };

#define MARGIN 0.85 /* The share of the allowed imbalance that a round aims for. */

typedef struct {
    Graph graph;
    PartTag *owners; /* Per replica. */
    Edge *ends;      /* Per edge of the real graph: the replica that it follows, and the other. */
    uint64_t excess; /* Edges and replicas beyond their parts' capacities. */
    Arena arena;
} ReplicaGraph;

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

/* Lists the edges part by part, and leaves where each part's end in `ends`. */
static void group_edges(const Graph *graph, const PartTag *edge_parts, PartId parts, EdgeId *ends,
                        EdgeId *grouped)
{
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
    double *weights = ARENA_NEW(&replicas->arena, double, WEIGHTS *(size_t)list->count);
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
        replicas->excess +=
            part_excess(settings, part, firsts[part + 1] - firsts[part], list->count);
        for (size_t replica = firsts[part]; replica < firsts[part + 1]; replica++)
            replicas->owners[replica] = (PartTag)part;
    }
    replicas->graph = (Graph){.vertex_count = list->count,
                              .edge_count = count,
                              .edges = edges,
                              .vertex_weights = weights,
                              .vertex_weight_count = WEIGHTS};
    return true;
}

/* Free the arena whether or not this succeeds. */
static bool build_replica_graph(ReplicaGraph *replicas, const Graph *graph,
                                const Settings *settings, const PartTag *edge_parts)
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
        group_edges(graph, edge_parts, settings->parts, ends, grouped);
    EdgeId next = 0;
    for (PartId part = 0; ok && part < settings->parts; part++) {
        replicas->excess += part_excess(settings, part, ends[part] - next, graph->edge_count);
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

bool connect_edge_parts(const Graph *graph, const Settings *settings, PartTag *edge_parts,
                        Error *error)
{
    if (graph->edge_count == 0)
        return true;
    Settings aim = *settings;
    aim.balance = BALANCE_VERTICES;
    aim.imbalance = 1 + MARGIN * (settings->imbalance - 1);
    PartTag *trial = NEW(PartTag, graph->edge_count);
    uint64_t least_excess = UINT64_MAX;
    PartId split_parts = 0;
    bool ok = trial != NULL;
    bool done = false;
    for (uint32_t round = 0, idle = 0; ok && !done; round++) {
        ReplicaGraph replicas;
        ok = build_replica_graph(&replicas, graph, settings, round ? trial : edge_parts);
        if (ok && round > 0) {
            idle = replicas.excess < least_excess - least_excess / 8 ? 0 : idle + 1;
            if (replicas.excess < least_excess)
                memcpy(edge_parts, trial, graph->edge_count * sizeof *trial);
            least_excess = MIN(least_excess, replicas.excess);
        }
        done = least_excess == 0 || idle == PATIENCE || round == ROUNDS;
        if (ok && !done) {
            aim.seed = hash_with(settings->seed, round);
            ok = metis_connect(&replicas.graph, &aim, replicas.owners, &split_parts);
            for (EdgeId e = 0; ok && e < graph->edge_count; e++)
                trial[e] = replicas.owners[replicas.ends[e].source];
        }
        arena_free(&replicas.arena);
    }
    memory_free(trial);
    if (ok)
        connect_warn_of_split_parts(split_parts);
    return ok || (context_check(error) && FAIL_MEMORY(error));
}

/*
 * Runs a method of any kind on a graph in memory. Rules are applied to batches of edges by all
 * threads. A stream gets the edges in its order, through a counting sort that is later replayed to
 * carry the parts back, so no permutation is stored.
 */
#include "partition/method.h"

#include "common/arena.h"
#include "common/parallel.h"
#include "partition/two_levels.h"

#include <inttypes.h>

enum { RULE_BATCH = 512, LOOK_AHEAD = 32 };

void assignment_follow_owners(const Graph *graph, Assignment *assignment)
{
#pragma omp parallel for schedule(static)
    for (EdgeId e = 0; e < graph->edge_count; e++)
        assignment->edge_parts[e] = assignment->owners[graph->edges[e].source];
    assignment->edge_cut = true;
}

static uint32_t *count_one_way_degrees(const Graph *graph, uint32_t direction)
{
    uint32_t *degrees = NEW(uint32_t, graph->vertex_count);
    for (EdgeId e = 0; degrees && e < graph->edge_count; e++)
        degrees[direction == DIRECTION_OUT ? graph->edges[e].source : graph->edges[e].target]++;
    return degrees;
}

static bool run_rule(const Method *method, const Graph *graph, const Settings *settings,
                     Assignment *assignment, Error *error)
{
    const RuleMethod *rule = method->rule;
    const uint32_t *degrees = graph->degrees;
    uint32_t *one_way = NULL;
    if ((method->heeds & HEEDS_HYBRID) && graph->directed) {
        degrees = one_way = count_one_way_degrees(graph, settings->direction);
        if (!one_way)
            return FAIL_MEMORY(error);
    }
#pragma omp parallel for schedule(static)
    for (EdgeId first = 0; first < graph->edge_count; first += RULE_BATCH) {
        EdgeEnds ends[RULE_BATCH];
        const size_t count = MIN(graph->edge_count - first, RULE_BATCH);
        for (size_t i = 0; i < count; i++) {
            const Edge edge = graph->edges[first + i];
            ends[i] = (EdgeEnds){graph->keys[edge.source], graph->keys[edge.target],
                                 rule->needs_degrees ? degrees[edge.source] : 0,
                                 rule->needs_degrees ? degrees[edge.target] : 0};
        }
        rule->place(settings, graph->directed, ends, count, assignment->edge_parts + first);
    }
    memory_free(one_way);
    assignment->edge_cut = method->edge_cut;
    if (method->edge_cut) {
#pragma omp parallel for schedule(static)
        for (VertexId v = 0; v < graph->vertex_count; v++)
            assignment->owners[v] = (PartTag)rule->owner(settings, graph->keys[v]);
    }
    return true;
}

/* A stable counting sort by degree sum, in which each thread has a slice of the edges. */
typedef struct {
    const Graph *graph;
    uint32_t slices;
    size_t sums;     /* One more than the largest sum that could occur. */
    EdgeId *cursors; /* Per slice and sum. */
    Edge *edges;     /* In order. */
    PartTag *parts;  /* Of `edges`. */
} DegreeOrder;

typedef enum { PASS_COUNT, PASS_SCATTER, PASS_GATHER } Pass;

/* Gathering runs backwards, to undo what scattering did to the cursors. */
ALWAYS_INLINE void pass_over_slice(const DegreeOrder *order, uint32_t slice, Pass pass,
                                   PartTag *edge_parts)
{
    const Edge *edges = order->graph->edges;
    const uint32_t *degrees = order->graph->degrees;
    const EdgeId first = order->graph->edge_count * slice / order->slices;
    const EdgeId count = order->graph->edge_count * (slice + 1) / order->slices - first;
    EdgeId *cursors = order->cursors + slice * order->sums;
    for (EdgeId i = 0; i < count; i++) {
        const EdgeId e = first + (pass == PASS_GATHER ? count - 1 - i : i);
        if (i + LOOK_AHEAD < count)
            __builtin_prefetch(
                &degrees[edges[pass == PASS_GATHER ? e - LOOK_AHEAD : e + LOOK_AHEAD].target]);
        EdgeId *cursor = &cursors[(size_t)degrees[edges[e].source] + degrees[edges[e].target]];
        if (pass == PASS_COUNT)
            ++*cursor;
        else if (pass == PASS_SCATTER)
            order->edges[(*cursor)++] = edges[e];
        else
            edge_parts[e] = order->parts[--*cursor];
    }
}

static void sort_by_degree(const DegreeOrder *order)
{
#pragma omp parallel for schedule(static)
    for (uint32_t slice = 0; slice < order->slices; slice++)
        pass_over_slice(order, slice, PASS_COUNT, NULL);
    EdgeId position = 0;
    for (size_t sum = 0; sum < order->sums; sum++) {
        for (uint32_t slice = 0; slice < order->slices; slice++) {
            const EdgeId count = order->cursors[slice * order->sums + sum];
            order->cursors[slice * order->sums + sum] = position;
            position += count;
        }
    }
#pragma omp parallel for schedule(static)
    for (uint32_t slice = 0; slice < order->slices; slice++)
        pass_over_slice(order, slice, PASS_SCATTER, NULL);
}

static bool place_by_degree(const StreamMethod *stream, void *state, const Graph *graph,
                            PartTag *edge_parts, Error *error)
{
    uint32_t highest = 0;
    for (VertexId v = 0; v < graph->vertex_count; v++)
        highest = MAX(highest, graph->degrees[v]);
    DegreeOrder order = {.graph = graph, .sums = 2 * (size_t)highest + 1};
    /* Few enough slices that their cursors stay small beside the edges. */
    order.slices = (uint32_t)MIN(parallel_threads(), 1 + graph->edge_count / 8 / order.sums);
    Arena arena = {0};
    order.cursors = ARENA_NEW(&arena, EdgeId, order.slices * order.sums);
    order.edges = ARENA_NEW(&arena, Edge, graph->edge_count);
    order.parts = ARENA_NEW(&arena, PartTag, graph->edge_count);
    bool ok = !arena.failed || FAIL_MEMORY(error);
    if (ok) {
        sort_by_degree(&order);
        ok = stream->place(state, order.edges, graph->edge_count, order.parts, error);
    }
    if (ok) {
#pragma omp parallel for schedule(static)
        for (uint32_t slice = 0; slice < order.slices; slice++)
            pass_over_slice(&order, slice, PASS_GATHER, edge_parts);
    }
    arena_free(&arena);
    return ok;
}

static bool run_flat(const Method *method, const Graph *graph, const Settings *settings,
                     Assignment *assignment, Error *error)
{
    assignment->edge_cut = false;
    if (method->rule)
        return run_rule(method, graph, settings, assignment, error);
    if (method->whole)
        return method->whole(graph, settings, assignment, error);
    const StreamMethod *stream = method->stream;
    void *state = stream->start(graph, settings, error);
    if (!state)
        return false;
    const bool ok =
        (method->heeds & HEEDS_EBG) && settings->order == ORDER_DEGREE
            ? place_by_degree(stream, state, graph, assignment->edge_parts, error)
            : stream->place(state, graph->edges, graph->edge_count, assignment->edge_parts, error);
    stream->stop(state);
    return ok;
}

bool method_assign(const Method *method, const Graph *graph, const Settings *settings,
                   Assignment *assignment, Error *error)
{
    if (settings->machines == 0 || settings->parts % settings->machines != 0) {
        return FAIL_USAGE(error,
                          "%" PRIu32 " parts cannot be shared evenly by %" PRIu32
                          " machines; make --parts a multiple of --machines",
                          settings->parts, settings->machines);
    }
    /* Rules nest by themselves, and another tool's assignment is taken as it is. */
    const bool flat = settings->machines == 1 || settings->machines == settings->parts ||
                      method->rule || settings->assignment;
    return (flat ? run_flat : assign_in_two_levels)(method, graph, settings, assignment, error);
}

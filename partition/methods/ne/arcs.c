/*
 * Builds rows of arcs from the sorted edge list by a counting sort. A row holds the edges that
 * point at its vertex, by source, and then those that leave it, in the list's order; so the way
 * back from arcs to edges needs no index. Threads take slices of the list, each with its own
 * cursor into every row, which gives the same rows however many slices there are.
 */
#include "partition/methods/ne/arcs.h"

#include "common/memory.h"
#include "common/parallel.h"

#include <string.h>

/* The notes in `edge_parts`. Of two opposite edges the first is mutual, and the second its reverse.
 */
enum { NOTE_PLAIN, NOTE_MUTUAL, NOTE_REVERSE = NO_PART };

enum { MAX_SLICES = 4, AHEAD = 16, EDGE_GRAIN = 1 << 16, VERTEX_GRAIN = 1 << 12 };

constexpr EdgeId NO_EDGE = UINT64_MAX;

typedef struct {
    const Graph *graph;
    Arcs *arcs;
    PartTag *notes;
    EdgeId *firsts; /* Where each source's edges begin. */
    uint32_t slice_count;
    VertexId bounds[MAX_SLICES + 1]; /* A slice is a range of sources. */
    uint32_t *cursors[MAX_SLICES];
} ArcBuilder;

typedef struct {
    const Graph *graph;
    EdgeId *firsts;
} SourceIndex;

static void index_range(void *argument, size_t first, size_t end)
{
    const SourceIndex *index = argument;
    const Graph *graph = index->graph;
    for (EdgeId edge = first; edge < end; edge++) {
        const uint64_t last =
            edge < graph->edge_count ? graph->edges[edge].source : graph->vertex_count;
        for (uint64_t vertex = edge ? graph->edges[edge - 1].source + 1 : 0; vertex <= last;)
            index->firsts[vertex++] = edge;
    }
}

static EdgeId *index_sources(const Graph *graph)
{
    SourceIndex index = {graph, NEW(EdgeId, (size_t)graph->vertex_count + 1)};
    if (index.firsts)
        parallel_for(graph->edge_count + 1, EDGE_GRAIN, index_range, &index);
    return index.firsts;
}

static EdgeId find_opposite(const Graph *graph, const EdgeId *firsts, EdgeId edge)
{
    const Edge *edges = graph->edges;
    if (edge + 2 * (EdgeId)AHEAD < graph->edge_count) {
        __builtin_prefetch(&firsts[edges[edge + 2 * (EdgeId)AHEAD].target]);
        __builtin_prefetch(&edges[firsts[edges[edge + AHEAD].target]]);
    }
    const Edge ends = edges[edge];
    EdgeId low = firsts[ends.target];
    EdgeId count = firsts[ends.target + 1] - low;
    for (; count > 1; count -= count / 2)
        low += edges[low + count / 2].target <= ends.source ? count / 2 : 0;
    return count && edges[low].target == ends.source ? low : NO_EDGE;
}

static void note_opposites(void *argument, size_t first, size_t end)
{
    const ArcBuilder *builder = argument;
    const Graph *graph = builder->graph;
    for (EdgeId edge = first; edge < end; edge++) {
        if (graph->edges[edge].source <= graph->edges[edge].target)
            continue;
        const EdgeId opposite = find_opposite(graph, builder->firsts, edge);
        if (opposite != NO_EDGE) {
            builder->notes[opposite] = NOTE_MUTUAL;
            builder->notes[edge] = NOTE_REVERSE;
        }
    }
}

/* Counts incoming arcs in the slice's cursors, and outgoing ones in `starts`. */
static void count_slice(void *argument, size_t slice, size_t next_slice)
{
    const ArcBuilder *builder = argument;
    const Arcs *arcs = builder->arcs;
    const Edge *edges = builder->graph->edges;
    uint32_t *counts = builder->cursors[slice];
    const EdgeId end = builder->firsts[builder->bounds[next_slice]];
    for (EdgeId edge = builder->firsts[builder->bounds[slice]]; edge < end; edge++) {
        __builtin_prefetch(&counts[edges[MIN(edge + 2 * (EdgeId)AHEAD, end - 1)].target], 1);
        if (builder->notes[edge] == NOTE_REVERSE)
            continue;
        arcs->starts[edges[edge].source]++;
        counts[edges[edge].target] += edges[edge].source != edges[edge].target;
    }
}

static void place_rows(const ArcBuilder *builder, Arcs *arcs)
{
    EdgeId start = 0;
    for (VertexId vertex = 0; vertex < arcs->vertex_count; vertex++) {
        uint32_t incoming = 0;
        for (uint32_t slice = 0; slice < builder->slice_count; slice++) {
            const uint32_t count = builder->cursors[slice][vertex];
            builder->cursors[slice][vertex] = incoming;
            incoming += count;
        }
        const EdgeId outgoing = arcs->starts[vertex];
        arcs->starts[vertex] = start;
        start += incoming + outgoing;
    }
    arcs->starts[arcs->vertex_count] = start;
}

/* The place in its row of a vertex's first outgoing arc. */
static uint32_t first_outgoing(uint32_t degree, const PartTag *notes, EdgeId first, EdgeId end)
{
    for (EdgeId edge = first; edge < end; edge++)
        degree -= notes[edge] != NOTE_REVERSE;
    return degree;
}

static void fill_slice(void *argument, size_t slice, size_t next_slice)
{
    const ArcBuilder *builder = argument;
    const Arcs *arcs = builder->arcs;
    const Edge *edges = builder->graph->edges;
    const EdgeId last = builder->graph->edge_count - 1;
    uint32_t *cursors = builder->cursors[slice];
    for (VertexId source = builder->bounds[slice]; source < builder->bounds[next_slice]; source++) {
        const EdgeId first = builder->firsts[source], end = builder->firsts[source + 1];
        uint32_t place = first_outgoing(arcs_degree(arcs, source), builder->notes, first, end);
        for (EdgeId edge = first; edge < end; edge++) {
            const VertexId far = edges[MIN(edge + 2 * (EdgeId)AHEAD, last)].target;
            const VertexId near = edges[MIN(edge + AHEAD, last)].target;
            __builtin_prefetch(&cursors[far], 1);
            __builtin_prefetch(&arcs->starts[far]);
            __builtin_prefetch(&arcs->neighbours[arcs->starts[near] + cursors[near]], 1);
            __builtin_prefetch(&arcs->twins[arcs->starts[near] + cursors[near]], 1);
            if (builder->notes[edge] == NOTE_REVERSE)
                continue;
            const VertexId target = edges[edge].target;
            const uint32_t mutual = builder->notes[edge] == NOTE_MUTUAL ? ARC_MUTUAL : 0;
            const uint32_t twin = target == source ? place : cursors[target]++;
            arcs->neighbours[arcs->starts[target] + twin] = source;
            arcs->twins[arcs->starts[target] + twin] = place | mutual;
            arcs->neighbours[arcs->starts[source] + place] = target;
            arcs->twins[arcs->starts[source] + place++] = twin | mutual;
        }
    }
}

static bool fill_rows(ArcBuilder *builder)
{
    const Graph *graph = builder->graph;
    Arcs *arcs = builder->arcs;
    memset(builder->notes, NOTE_PLAIN, graph->edge_count * sizeof(PartTag));
    if (graph->directed)
        parallel_for(graph->edge_count, EDGE_GRAIN, note_opposites, builder);
    parallel_for(builder->slice_count, 1, count_slice, builder);
    place_rows(builder, arcs);
    arcs->neighbours = NEW(VertexId, arcs_count(arcs));
    arcs->twins = NEW(uint32_t, arcs_count(arcs));
    if (!arcs->neighbours || !arcs->twins)
        return false;
    parallel_for(builder->slice_count, 1, fill_slice, builder);
    return true;
}

bool arcs_build(Arcs *arcs, const Graph *graph, PartTag *edge_parts)
{
    const VertexId vertices = graph->vertex_count;
    const uint32_t slices =
        graph->edge_count > EDGE_GRAIN ? MIN(parallel_threads(), (uint32_t)MAX_SLICES) : 1;
    *arcs = (Arcs){.vertex_count = vertices, .starts = NEW(EdgeId, (size_t)vertices + 1)};
    ArcBuilder builder = {
        .graph = graph, .arcs = arcs, .firsts = index_sources(graph), .slice_count = slices};
    builder.notes = edge_parts;
    bool ok = arcs->starts && builder.firsts;
    for (uint32_t slice = 0; slice < slices; slice++) {
        if (slice)
            builder.bounds[slice] = graph->edges[graph->edge_count / slices * slice].source;
        builder.cursors[slice] = NEW(uint32_t, vertices);
        ok = ok && builder.cursors[slice];
    }
    builder.bounds[slices] = vertices;
    ok = ok && fill_rows(&builder);
    for (uint32_t slice = 0; slice < slices; slice++)
        memory_free(builder.cursors[slice]);
    memory_free(builder.firsts);
    return ok;
}

typedef struct {
    const Arcs *arcs;
    const Graph *graph;
    EdgeId *firsts;
    PartTag *edge_parts;
} ArcExport;

static void export_sources(void *argument, size_t first, size_t end)
{
    const ArcExport *export = argument;
    const Arcs *arcs = export->arcs;
    for (size_t source = first; source < end; source++) {
        EdgeId arc = arcs->starts[source + 1];
        for (EdgeId edge = export->firsts[source + 1]; edge-- > export->firsts[source];)
            if (export->edge_parts[edge] != NOTE_REVERSE)
                export->edge_parts[edge] = arcs->parts[--arc];
    }
}

static void export_reverses(void *argument, size_t first, size_t end)
{
    const ArcExport *export = argument;
    PartTag *edge_parts = export->edge_parts;
    for (EdgeId edge = first; edge < end; edge++)
        if (edge_parts[edge] == NOTE_REVERSE)
            edge_parts[edge] = edge_parts[find_opposite(export->graph, export->firsts, edge)];
}

bool arcs_export(const Arcs *arcs, const Graph *graph, PartTag *edge_parts)
{
    ArcExport export = {.arcs = arcs, .graph = graph, .firsts = index_sources(graph)};
    export.edge_parts = edge_parts;
    if (!export.firsts)
        return false;
    parallel_for(graph->vertex_count, VERTEX_GRAIN, export_sources, &export);
    if (graph->directed)
        parallel_for(graph->edge_count, EDGE_GRAIN, export_reverses, &export);
    memory_free(export.firsts);
    return true;
}

void arcs_free(Arcs *arcs)
{
    memory_free(arcs->starts);
    memory_free(arcs->neighbours);
    memory_free(arcs->twins);
    memory_free(arcs->parts);
    *arcs = (Arcs){0};
}

bool arcs_fit(const Graph *graph, Error *error)
{
    for (VertexId vertex = 0; vertex < graph->vertex_count; vertex++)
        if (graph->degrees[vertex] >= ARC_MUTUAL)
            return FAIL(error, "a vertex has 2^31 edges or more, which is too many for this "
                               "method; use -m dbh");
    return true;
}

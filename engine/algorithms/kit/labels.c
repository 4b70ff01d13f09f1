#include "engine/algorithms/kit/labels.h"

enum { FEW = 4 }; /* So few labels are compared with each other, without a histogram. */

GE_INLINE void count_labels(LabelCounter *counter, GeVertex v, bool wide)
{
    Histogram histogram = counter->histogram;
    const void *labels = counter->labels;
    for (uint32_t side = 0; side < counter->sides.count; side++) {
        const GeEdges edges = counter->sides.edges[side];
        for (GeEdge e = edges.offsets[v], end = edges.offsets[v + 1]; e < end; e++) {
            if (edges.vertices[e] != v)
                histogram_add(&histogram, id_load(labels, edges.vertices[e], wide), 1);
        }
    }
    counter->histogram.filled_count = histogram.filled_count;
}

static inline GeId smaller(GeId a, GeId b)
{
    return a < b ? a : b;
}

/* The smallest label around v in an undirected graph, with a count of 0 if there is none. */
GE_INLINE Bin least_label(const LabelCounter *counter, GeVertex v, bool wide)
{
    const GeEdges *edges = counter->sides.edges;
    Bin least = {UINT64_MAX, 0};
    for (GeEdge e = edges->offsets[v], end = edges->offsets[v + 1]; e < end; e++) {
        if (edges->vertices[e] == v)
            continue;
        const GeId label = id_load(counter->labels, edges->vertices[e], wide);
        least = (Bin){smaller(label, least.id), 1};
    }
    return least;
}

GE_INLINE void put_pair(void *report, size_t i, Bin pair, bool wide)
{
    id_store(report, 2 * i, pair.id, wide);
    id_store(report, 2 * i + 1, pair.count, wide);
}

/* Reports each arc of v's on its own, and returns their number. */
GE_INLINE size_t list_labels(const LabelCounter *counter, GeVertex v, void *report, bool wide)
{
    size_t count = 0;
    for (uint32_t side = 0; side < counter->sides.count; side++) {
        const GeEdges edges = counter->sides.edges[side];
        for (GeEdge e = edges.offsets[v], end = edges.offsets[v + 1]; e < end; e++) {
            const GeVertex w = edges.vertices[e];
            put_pair(report, count, (Bin){id_load(counter->labels, w, wide), 1}, wide);
            count += w != v;
        }
    }
    return count;
}

/* Writes a mirror's report, and returns the number of pairs. */
GE_INLINE size_t write_report(LabelCounter *counter, GeVertex v, void *report, bool wide)
{
    const size_t arcs = sides_arcs(&counter->sides, v, v + 1);
    size_t count = 0;
    if (counter->distinct && arcs) {
        const Bin least = least_label(counter, v, wide);
        put_pair(report, 0, least, wide);
        count = least.count;
    } else if (arcs <= FEW) {
        count = list_labels(counter, v, report, wide);
    } else if (histogram_start(counter->subgraph, &counter->histogram, arcs)) {
        count_labels(counter, v, wide);
        while (counter->histogram.filled_count)
            put_pair(report, count++, histogram_pop(&counter->histogram), wide);
    }
    return count;
}

GE_INLINE void report_all(LabelCounter *counter, GeVertices mirrors, bool wide)
{
    GeSubgraph *subgraph = counter->subgraph;
    const size_t pair_size = 2 * id_size(wide);
    const size_t most = sides_arcs(&counter->sides, subgraph->master_count, subgraph->vertex_count);
    char *report = ge_scratch(subgraph, most, pair_size);
    for (uint32_t i = 0; report && i < mirrors.count; i++) {
        const GeVertex v = mirrors.vertices[i];
        const size_t size = write_report(counter, v, report, wide) * pair_size;
        ((GeBytes *)counter->reports.values)[v] = (GeBytes){report, size};
        ge_mark(&counter->reports, v);
        report += size;
    }
}

void labels_report(LabelCounter *counter, GeVertices mirrors)
{
    if (ids_are_wide(counter->subgraph->graph))
        report_all(counter, mirrors, true);
    else
        report_all(counter, mirrors, false);
}

/* The one with the higher count, or else the smaller id; chosen by a mask, not a branch. */
static inline Bin commoner(Bin a, Bin b)
{
    const uint64_t take = -(uint64_t)(b.count + (b.id < a.id) > a.count);
    return (Bin){a.id ^ ((a.id ^ b.id) & take), a.count ^ ((a.count ^ b.count) & take)};
}

/* Among FEW labels the commonest is the smallest that occurs twice, or else the smallest. */
GE_INLINE bool choose_among(const void *labels, const GeVertex *row, uint32_t count, GeVertex v,
                            GeId *choice, bool wide)
{
    GeId sorted[FEW];
#pragma GCC unroll 4
    for (uint32_t i = 0; i < count; i++) {
        if (row[i] == v)
            return false;
        GeId label = id_load(labels, row[i], wide);
#pragma GCC unroll 4
        for (uint32_t k = 0; k < i; k++) {
            const GeId larger = sorted[k] > label ? sorted[k] : label;
            sorted[k] = smaller(sorted[k], label);
            label = larger;
        }
        sorted[i] = label;
    }
    *choice = sorted[0];
#pragma GCC unroll 4
    for (uint32_t i = count - 1; count > 2 && i > 0; i--)
        *choice ^= (*choice ^ sorted[i]) & -(GeId)(sorted[i] == sorted[i - 1]);
    return true;
}

/* Chooses for a vertex with FEW arcs, all in `edges`; false for any other, or one with a loop. */
GE_INLINE bool choose_quickly(const GeEdges *edges, const void *labels, GeVertex v, GeId *choice,
                              bool wide)
{
    const GeVertex *row = edges->vertices + edges->offsets[v];
    const uint32_t count = ge_local_degree(edges, v);
    return count == 3   ? choose_among(labels, row, 3, v, choice, wide)
           : count == 2 ? choose_among(labels, row, 2, v, choice, wide)
           : count == 4 ? choose_among(labels, row, 4, v, choice, wide)
                        : count == 1 && choose_among(labels, row, 1, v, choice, wide);
}

/* A master's next label, from its own arcs and its mirrors' reports. */
GE_INLINE GeId choose(LabelCounter *counter, GeVertex v, GeBytes reports, bool wide)
{
    const size_t pairs = reports.size / (2 * id_size(wide));
    const size_t arcs = sides_arcs(&counter->sides, v, v + 1);
    Bin best = {0};
    if (counter->distinct) {
        best = least_label(counter, v, wide);
        for (size_t i = 0; i < pairs; i++)
            best = commoner(best, (Bin){id_load(reports.data, 2 * i, wide), 1});
    } else if (histogram_start(counter->subgraph, &counter->histogram, arcs + pairs)) {
        count_labels(counter, v, wide);
        Histogram histogram = counter->histogram;
        for (size_t i = 0; i < 2 * pairs; i += 2)
            histogram_add(&histogram, id_load(reports.data, i, wide),
                          id_load(reports.data, i + 1, wide));
        while (histogram.filled_count)
            best = commoner(best, histogram_pop(&histogram));
        counter->histogram.filled_count = 0;
    }
    return best.count ? best.id : id_load(counter->labels, v, wide);
}

/* Not inlined, which would take registers from the loop around choose_quickly. */
__attribute__((noinline)) static GeId choose_slowly(LabelCounter *counter, GeVertex v)
{
    const GeBytes reports = v < counter->subgraph->inner_count
                                ? (GeBytes){0}
                                : ((const GeBytes *)counter->reports.values)[v];
    return ids_are_wide(counter->subgraph->graph) ? choose(counter, v, reports, true)
                                                  : choose(counter, v, reports, false);
}

GE_INLINE uint32_t choose_all(LabelCounter *counter, GeVertex *due, uint32_t count, bool wide)
{
    GeSubgraph *subgraph = counter->subgraph;
    const GeEdges edges = subgraph->out;
    const GeVertex quick_end = subgraph->graph->directed ? 0 : subgraph->inner_count;
    void *labels = counter->labels;
    void *chosen = ge_scratch(subgraph, count, id_size(wide));
    size_t changed = 0;
    uint64_t arcs = 0;
    for (const GeVertex *at = due, *end = due + (chosen ? count : 0); at < end; at++) {
        const GeVertex v = *at;
        GeId label;
        if (v < quick_end && choose_quickly(&edges, labels, v, &label, wide)) {
            arcs += ge_local_degree(&edges, v);
        } else {
            label = choose_slowly(counter, v);
            arcs += sides_arcs(&counter->sides, v, v + 1);
        }
        const bool differs = label != id_load(labels, v, wide);
        id_store(chosen, changed, label, wide);
        due[changed] = v;
        changed += differs;
    }
    for (size_t i = 0; i < changed; i++)
        id_store(labels, due[i], id_load(chosen, i, wide), wide);
    ge_count_work(subgraph, count, arcs);
    return (uint32_t)changed;
}

uint32_t labels_choose(LabelCounter *counter, GeVertex *masters, uint32_t count)
{
    return ids_are_wide(counter->subgraph->graph) ? choose_all(counter, masters, count, true)
                                                  : choose_all(counter, masters, count, false);
}

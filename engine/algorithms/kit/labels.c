#include "engine/algorithms/kit/labels.h"

#include "engine/algorithms/kit/replicas.h"
#include "engine/algorithms/kit/vector.h"

enum { FEW = 4 }; /* So few labels are compared with each other, without a histogram. */

/* The masters that one range has changed, as positions in a Round's arrays. */
typedef struct {
    uint32_t first;
    uint32_t count;
} Changes;

/* One loop over a list of replicas. */
typedef struct {
    const LabelCounter *counter;
    GeVertices due;
    Histogram *histograms; /* Per thread. */
    char *reports;
    Changes *changes; /* Per range. */
    GeVertex *changed;
    void *chosen; /* Their labels. */
} Round;

static LabelCounter counter_for(GeSubgraph *subgraph, const Round *round, const GeRange *range)
{
    LabelCounter counter = *round->counter;
    counter.subgraph = subgraph;
    counter.histogram = round->histograms[range->thread];
    return counter;
}

static bool count_in_ranges(Round *round, const GeLoop *loop, GeLoopBody *body)
{
    GeSubgraph *subgraph = round->counter->subgraph;
    const uint32_t threads = ge_max_threads(subgraph);
    round->histograms = zeroed_block(subgraph, threads, sizeof(Histogram));
    if (!ge_for(subgraph, loop, body, round))
        return false;
    for (uint32_t i = 0; i < threads; i++)
        ge_release(subgraph, round->histograms[i].slots);
    ge_release(subgraph, round->histograms);
    return true;
}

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

GE_INLINE void report_all(LabelCounter *counter, GeVertices mirrors, char *report, bool wide)
{
    for (uint32_t i = 0; i < mirrors.count; i++) {
        const GeVertex v = mirrors.vertices[i];
        const size_t size = write_report(counter, v, report, wide) * 2 * id_size(wide);
        ((GeBytes *)counter->reports.values)[v] = (GeBytes){report, size};
        report += size;
    }
}

/* A range writes where its first mirror's report would be, if every arc before it made a pair. */
static void report_range(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const Round *round = context;
    LabelCounter counter = counter_for(subgraph, round, range);
    const bool wide = ids_are_wide(subgraph->graph);
    const size_t before =
        sides_arcs(&counter.sides, subgraph->master_count, (GeVertex)range->first);
    char *reports = round->reports + before * 2 * id_size(wide);
    if (wide)
        report_all(&counter, vertices_in(round->due, range), reports, true);
    else
        report_all(&counter, vertices_in(round->due, range), reports, false);
    round->histograms[range->thread] = counter.histogram;
}

void labels_report(const LabelCounter *counter, GeVertices mirrors)
{
    GeSubgraph *subgraph = counter->subgraph;
    const size_t most = sides_arcs(&counter->sides, subgraph->master_count, subgraph->vertex_count);
    Round round = {counter, mirrors,
                   .reports =
                       ge_scratch(subgraph, most, 2 * id_size(ids_are_wide(subgraph->graph)))};
    const GeLoop loop = loop_over_rows(mirrors, &subgraph->out);
    if (count_in_ranges(&round, &loop, report_range))
        ge_set_add_all(&counter->reports.marks, mirrors.vertices, mirrors.count);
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

/* Lists the masters whose label changes, with their new ones, and returns their number. */
GE_INLINE uint32_t choose_all(LabelCounter *counter, GeVertices due, GeVertex *changed,
                              void *chosen, bool wide)
{
    GeSubgraph *subgraph = counter->subgraph;
    const GeEdges edges = subgraph->out;
    const GeVertex quick_end = subgraph->graph->directed ? 0 : subgraph->inner_count;
    const void *labels = counter->labels;
    size_t count = 0;
    uint64_t arcs = 0;
    for (const GeVertex *at = due.vertices, *end = at + due.count; at < end; at++) {
        const GeVertex v = *at;
        GeId label;
        if (v < quick_end && choose_quickly(&edges, labels, v, &label, wide)) {
            arcs += ge_local_degree(&edges, v);
        } else {
            label = choose_slowly(counter, v);
            arcs += sides_arcs(&counter->sides, v, v + 1);
        }
        const bool differs = label != id_load(labels, v, wide);
        id_store(chosen, count, label, wide);
        changed[count] = v;
        count += differs;
    }
    ge_count_work(subgraph, due.count, arcs);
    return (uint32_t)count;
}

static void choose_range(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const Round *round = context;
    LabelCounter counter = counter_for(subgraph, round, range);
    const GeVertices due = vertices_in(round->due, range);
    const uint32_t first = (uint32_t)(due.vertices - round->due.vertices);
    GeVertex *changed = round->changed + first;
    const uint32_t count =
        ids_are_wide(subgraph->graph)
            ? choose_all(&counter, due, changed, (GeId *)round->chosen + first, true)
            : choose_all(&counter, due, changed, (uint32_t *)round->chosen + first, false);
    round->changes[range->index] = (Changes){first, count};
    round->histograms[range->thread] = counter.histogram;
}

static void adopt_choices(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const Round round = *(const Round *)context;
    const Changes changes = round.changes[range->index];
    const bool wide = ids_are_wide(subgraph->graph);
    void *labels = round.counter->labels;
    for (size_t i = changes.first; i < changes.first + changes.count; i++)
        id_store(labels, round.changed[i], id_load(round.chosen, i, wide), wide);
}

uint32_t labels_choose(const LabelCounter *counter, GeVertex *masters, uint32_t count)
{
    GeSubgraph *subgraph = counter->subgraph;
    Round round = {counter, .due = {masters, count}};
    const GeLoop loop = loop_over_rows(round.due, &subgraph->out);
    const size_t ranges = ge_range_count(&loop);
    const size_t label_bytes = count * id_size(ids_are_wide(subgraph->graph));
    round.changes =
        ge_scratch(subgraph, 1, ranges * sizeof(Changes) + label_bytes + count * sizeof *masters);
    if (!round.changes)
        return 0;
    round.chosen = round.changes + ranges;
    round.changed = (GeVertex *)((char *)round.chosen + label_bytes);
    if (!count_in_ranges(&round, &loop, choose_range))
        return 0;
    ge_for(subgraph, &loop, adopt_choices, &round);
    uint32_t changed = 0;
    for (const Changes *own = round.changes; own < round.changes + ranges; own++) {
        memcpy(masters + changed, round.changed + own->first, own->count * sizeof *masters);
        changed += own->count;
    }
    return changed;
}

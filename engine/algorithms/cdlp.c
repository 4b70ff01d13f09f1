/*
 * Community detection by label propagation, as LDBC Graphalytics defines it. Labels start as ids;
 * in each round every vertex takes the commonest label at the far ends of its arcs, ties going to
 * the smallest.
 *
 * A round is two supersteps. In the first, mirrors report how often they see each label, and
 * masters add their own arcs and choose. In the second, the labels that changed stir up their
 * neighbours, and only those are counted in the next round. A vertex's label is the commonest
 * around it, so a neighbour that changes *to* that label cannot unseat it, and stirs nothing.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/sides.h"
#include "engine/algorithms/kit/tally.h"

enum { LABEL, REPORT, STIRRED };

enum {
    FEW = 4,        /* So few labels are compared with each other, not tallied. */
    STIR_SHARE = 4, /* With one in this many arcs changed, everything is recounted. */
};

typedef struct {
    uint64_t rounds;
} Settings;

typedef struct {
    GeVertex *due; /* The replicas to count, ascending; after that, the masters that changed. */
    uint32_t due_count;
    GeSet stirred;
    bool any_stirred;
    bool all_stirred;
    Tally tally;
} State;

/* What counting one vertex reads. A report is pairs of a label and its count, each an id wide. */
typedef struct {
    GeSubgraph *subgraph;
    Sides sides;
    const void *labels;
    const GeBytes *reports;
    Tally tally;
    bool distinct; /* No label occurs twice around a vertex, so the smallest wins. */
} Counter;

static void plan(GePlan *plan)
{
    Settings *settings = ge_shared(plan, sizeof *settings);
    if (!settings)
        return;
    settings->rounds = ge_option_integer(plan, "iterations");
    const GeType label = ids_are_wide(ge_graph(plan)) ? GE_U64 : GE_U32;
    ge_use(plan, GE_OUT_EDGES | GE_IN_EDGES);
    ge_declare_field(plan, LABEL, &(GeFieldSpec){.type = label, .flags = GE_DISSEMINATE_ONLY});
    ge_declare_field(plan, REPORT, &(GeFieldSpec){.type = GE_BYTES, .flags = GE_AGGREGATE_ONLY});
    ge_declare_field(plan, STIRRED, &(GeFieldSpec){.type = GE_U8, .combiner = GE_OR});
    ge_declare_column(plan, 0, "label", GE_COLUMN_ID);
}

static void init(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    state->due = ge_alloc(subgraph, subgraph->vertex_count, sizeof *state->due);
    state->stirred = ge_set_create(subgraph);
    state->all_stirred = true;
    void *labels = ge_values(subgraph, LABEL);
    const bool wide = ids_are_wide(subgraph->graph);
    for (GeVertex v = 0; v < subgraph->vertex_count; v++)
        id_store(labels, v, subgraph->ids[v], wide);
}

static Counter counter_of(GeSubgraph *subgraph)
{
    return (Counter){
        .subgraph = subgraph,
        .sides = sides_of(subgraph),
        .labels = ge_values(subgraph, LABEL),
        .reports = ge_values(subgraph, REPORT),
        .tally = ((State *)subgraph->state)->tally,
        .distinct = subgraph->superstep == 0 && !subgraph->graph->directed,
    };
}

GE_INLINE void tally_labels(Counter *counter, GeVertex v, bool wide)
{
    Tally tally = counter->tally;
    const void *labels = counter->labels;
    for (uint32_t side = 0; side < counter->sides.count; side++) {
        const GeEdges edges = counter->sides.edges[side];
        for (GeEdge e = edges.offsets[v], end = edges.offsets[v + 1]; e < end; e++) {
            if (edges.vertices[e] != v)
                tally_add(&tally, id_load(labels, edges.vertices[e], wide), 1);
        }
    }
    counter->tally.filled_count = tally.filled_count;
}

static inline GeId smaller(GeId a, GeId b)
{
    return a < b ? a : b;
}

/* The smallest label around v in an undirected graph, with a count of 0 if there is none. */
GE_INLINE TallySlot least_label(const Counter *counter, GeVertex v, bool wide)
{
    const GeEdges *edges = counter->sides.edges;
    TallySlot least = {UINT64_MAX, 0};
    for (GeEdge e = edges->offsets[v], end = edges->offsets[v + 1]; e < end; e++) {
        if (edges->vertices[e] == v)
            continue;
        const GeId label = id_load(counter->labels, edges->vertices[e], wide);
        least = (TallySlot){smaller(label, least.id), 1};
    }
    return least;
}

GE_INLINE void put_pair(void *report, size_t i, TallySlot pair, bool wide)
{
    id_store(report, 2 * i, pair.id, wide);
    id_store(report, 2 * i + 1, pair.count, wide);
}

/* Reports each arc of v's on its own, and returns their number. */
GE_INLINE size_t list_labels(const Counter *counter, GeVertex v, void *report, bool wide)
{
    size_t count = 0;
    for (uint32_t side = 0; side < counter->sides.count; side++) {
        const GeEdges edges = counter->sides.edges[side];
        for (GeEdge e = edges.offsets[v], end = edges.offsets[v + 1]; e < end; e++) {
            const GeVertex w = edges.vertices[e];
            put_pair(report, count, (TallySlot){id_load(counter->labels, w, wide), 1}, wide);
            count += w != v;
        }
    }
    return count;
}

/* Writes a mirror's report, and returns the number of pairs. */
GE_INLINE size_t write_report(Counter *counter, GeVertex v, void *report, bool wide)
{
    const size_t arcs = sides_arcs(&counter->sides, v, v + 1);
    size_t count = 0;
    if (counter->distinct && arcs) {
        const TallySlot least = least_label(counter, v, wide);
        put_pair(report, 0, least, wide);
        count = least.count;
    } else if (arcs <= FEW) {
        count = list_labels(counter, v, report, wide);
    } else if (tally_start(counter->subgraph, &counter->tally, arcs)) {
        tally_labels(counter, v, wide);
        while (counter->tally.filled_count)
            put_pair(report, count++, tally_pop(&counter->tally), wide);
    }
    return count;
}

/* Has the mirrors that are due report, and leaves the masters on the list. */
GE_INLINE void report_mirrors(GeSubgraph *subgraph, bool wide)
{
    State *state = subgraph->state;
    Counter counter = counter_of(subgraph);
    const GeField *field = ge_field(subgraph, REPORT);
    const size_t pair_size = 2 * id_size(wide);
    const size_t most = sides_arcs(&counter.sides, subgraph->master_count, subgraph->vertex_count);
    char *report = ge_scratch(subgraph, most, pair_size);
    uint32_t masters = state->due_count;
    while (masters && state->due[masters - 1] >= subgraph->master_count)
        masters--;
    for (uint32_t i = masters; report && i < state->due_count; i++) {
        const GeVertex v = state->due[i];
        const size_t size = write_report(&counter, v, report, wide) * pair_size;
        ((GeBytes *)field->values)[v] = (GeBytes){report, size};
        ge_mark(field, v);
        report += size;
    }
    state->due_count = masters;
    state->tally = counter.tally;
}

static inline TallySlot commoner(TallySlot a, TallySlot b)
{
    const uint64_t take = -(uint64_t)(b.count + (b.id < a.id) > a.count);
    return (TallySlot){a.id ^ ((a.id ^ b.id) & take), a.count ^ ((a.count ^ b.count) & take)};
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
GE_INLINE GeId choose(Counter *counter, GeVertex v, GeBytes reports, bool wide)
{
    const size_t pairs = reports.size / (2 * id_size(wide));
    const size_t arcs = sides_arcs(&counter->sides, v, v + 1);
    TallySlot best = {0};
    if (counter->distinct) {
        best = least_label(counter, v, wide);
        for (size_t i = 0; i < pairs; i++)
            best = commoner(best, (TallySlot){id_load(reports.data, 2 * i, wide), 1});
    } else if (tally_start(counter->subgraph, &counter->tally, arcs + pairs)) {
        tally_labels(counter, v, wide);
        Tally tally = counter->tally;
        for (size_t i = 0; i < 2 * pairs; i += 2)
            tally_add(&tally, id_load(reports.data, i, wide), id_load(reports.data, i + 1, wide));
        while (tally.filled_count)
            best = commoner(best, tally_pop(&tally));
        counter->tally.filled_count = 0;
    }
    return best.count ? best.id : id_load(counter->labels, v, wide);
}

/* Out of line, so that the quick way has the registers to itself. */
__attribute__((noinline)) static GeId choose_slowly(Counter *counter, GeVertex v)
{
    const GeBytes reports = v < counter->subgraph->inner_count ? (GeBytes){0} : counter->reports[v];
    return ids_are_wide(counter->subgraph->graph) ? choose(counter, v, reports, true)
                                                  : choose(counter, v, reports, false);
}

/* Relabels the masters that are due, all at once, and leaves those that changed on the list. */
GE_INLINE void relabel_masters(GeSubgraph *subgraph, bool wide)
{
    State *state = subgraph->state;
    Counter counter = counter_of(subgraph);
    const GeEdges edges = subgraph->out;
    const GeVertex quick_end = subgraph->graph->directed ? 0 : subgraph->inner_count;
    void *labels = ge_values(subgraph, LABEL);
    void *chosen = ge_scratch(subgraph, state->due_count, id_size(wide));
    GeVertex *due = state->due;
    size_t changed = 0;
    uint64_t arcs = 0;
    for (const GeVertex *at = due, *end = due + (chosen ? state->due_count : 0); at < end; at++) {
        const GeVertex v = *at;
        GeId label;
        if (v < quick_end && choose_quickly(&edges, labels, v, &label, wide)) {
            arcs += ge_local_degree(&edges, v);
        } else {
            label = choose_slowly(&counter, v);
            arcs += sides_arcs(&counter.sides, v, v + 1);
        }
        const bool differs = label != id_load(labels, v, wide);
        id_store(chosen, changed, label, wide);
        due[changed] = v;
        changed += differs;
    }
    for (size_t i = 0; i < changed; i++)
        id_store(labels, due[i], id_load(chosen, i, wide), wide);
    ge_count_work(subgraph, state->due_count, arcs);
    state->due_count = (uint32_t)changed;
    state->tally = counter.tally;
}

static void list_stirred(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    uint8_t *flags = ge_values(subgraph, STIRRED);
    const GeVertex count = subgraph->vertex_count;
    if (state->all_stirred) {
        for (GeVertex v = 0; v < count; v++)
            state->due[v] = v;
        state->due_count = count;
        memset(flags + subgraph->inner_count, 0, count - subgraph->inner_count);
    } else {
        const GeVertices updated = ge_updated(subgraph, STIRRED);
        for (uint32_t i = 0; i < updated.count; i++)
            ge_set_add(&state->stirred, updated.vertices[i]);
        state->due_count = ge_set_take(subgraph, &state->stirred, state->due);
        for (uint32_t i = state->due_count; i > 0 && state->due[i - 1] >= subgraph->inner_count;)
            flags[state->due[--i]] = 0;
    }
    state->any_stirred = state->all_stirred = false;
}

static void stir_around(GeSubgraph *subgraph, const Sides *sides, GeVertex v)
{
    State *state = subgraph->state;
    const GeField *field = ge_field(subgraph, STIRRED);
    const void *labels = ge_values(subgraph, LABEL);
    const bool wide = ids_are_wide(subgraph->graph);
    const GeId label = id_load(labels, v, wide);
    for (uint32_t side = 0; side < sides->count; side++) {
        const GeEdges *edges = &sides->edges[side];
        for (GeEdge e = edges->offsets[v]; e < edges->offsets[v + 1]; e++) {
            const GeVertex w = edges->vertices[e];
            if (id_load(labels, w, wide) == label)
                continue;
            ge_set_add(&state->stirred, w);
            state->any_stirred = true;
            if (w >= subgraph->inner_count) {
                ((uint8_t *)field->values)[w] = 1;
                ge_mark(field, w);
            }
        }
    }
}

static void stir(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const Sides sides = sides_of(subgraph);
    const GeVertices mirrors = ge_updated(subgraph, LABEL);
    for (uint32_t i = 0; i < mirrors.count; i++)
        state->due[state->due_count++] = mirrors.vertices[i];

    const size_t many = sides_arcs(&sides, 0, subgraph->vertex_count) / STIR_SHARE;
    size_t arcs = state->due_count; /* A vertex costs about as much as an arc. */
    for (uint32_t i = 0; i < state->due_count && arcs <= many; i++)
        arcs += sides_arcs(&sides, state->due[i], state->due[i] + 1);
    if (arcs > many) {
        uint8_t *flags = ge_values(subgraph, STIRRED);
        memset(flags + subgraph->inner_count, 1, subgraph->vertex_count - subgraph->inner_count);
        ge_mark_all(subgraph, STIRRED);
        state->any_stirred = state->all_stirred = true;
    }
    for (uint32_t i = 0; !state->all_stirred && i < state->due_count; i++)
        stir_around(subgraph, &sides, state->due[i]);
    state->due_count = 0;
}

static void compute(GeSubgraph *subgraph)
{
    if (((const Settings *)subgraph->shared)->rounds == 0)
        return;
    if (subgraph->superstep % 2) {
        stir(subgraph);
        return;
    }
    list_stirred(subgraph);
    if (ids_are_wide(subgraph->graph))
        report_mirrors(subgraph, true);
    else
        report_mirrors(subgraph, false);
}

static void apply(GeSubgraph *subgraph)
{
    const Settings *settings = subgraph->shared;
    State *state = subgraph->state;
    if (subgraph->superstep % 2) {
        if (!state->any_stirred && ge_updated(subgraph, STIRRED).count == 0)
            ge_vote_to_halt(subgraph);
        return;
    }
    if (ids_are_wide(subgraph->graph))
        relabel_masters(subgraph, true);
    else
        relabel_masters(subgraph, false);
    if (state->due_count == 0 || subgraph->superstep / 2 + 1 >= settings->rounds) {
        ge_vote_to_halt(subgraph);
        return;
    }
    const GeField *labels = ge_field(subgraph, LABEL);
    for (uint32_t i = state->due_count; i > 0 && state->due[i - 1] >= subgraph->inner_count;)
        ge_mark(labels, state->due[--i]);
}

static void finish(GeSubgraph *subgraph)
{
    const void *labels = ge_values(subgraph, LABEL);
    if (ids_are_wide(subgraph->graph)) {
        ge_output(subgraph, 0, labels);
        return;
    }
    GeId *ids = ge_alloc(subgraph, subgraph->master_count, sizeof *ids);
    for (GeVertex v = 0; ids && v < subgraph->master_count; v++)
        ids[v] = id_load(labels, v, false);
    ge_output(subgraph, 0, ids);
}

const GeAlgorithm algorithm_cdlp = {
    .abi_version = GE_ABI_VERSION,
    .name = "cdlp",
    .help = "communities, by label propagation as Graphalytics defines it",
    .options =
        (const GeOption[]){
            {.name = "iterations", .type = GE_OPTION_INTEGER, .help = "rounds", .fallback = "10"},
            {0},
        },
    .state_size = sizeof(State),
    .plan = plan,
    .init = init,
    .compute = compute,
    .apply = apply,
    .finish = finish,
};

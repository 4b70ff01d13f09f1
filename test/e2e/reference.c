/*
 * Serial textbook algorithms, for graphs too large for the Python references. It shares no code
 * with the product.
 *
 *     reference directed|undirected SOURCE NAME... < EDGES
 *
 * Edges are `source target [weight]` lines with small ids. Each result goes to the file NAME, as
 * `id TAB value` lines.
 */
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    int32_t from;
    int32_t to;
    double weight;
} Arc;

typedef struct {
    Arc *arcs;
    size_t *starts;
} Rows;

#define FOR_NEIGHBOURS(arc, rows, v)                        \
    for (const Arc *(arc) = (rows).arcs + (rows).starts[v]; \
         (arc) < (rows).arcs + (rows).starts[(v) + 1]; (arc)++)

static int32_t count; /* One more than the largest id; ids without an edge are not vertices. */
static int32_t source;
static Rows out, in;
static Rows around; /* Distinct neighbours, either way, without the vertex itself. */

static void *zeroed(size_t items, size_t size)
{
    void *memory = calloc(items + 1, size);
    if (!memory)
        abort();
    return memory;
}

static int compare_arcs(const void *a, const void *b)
{
    const Arc *x = a;
    const Arc *y = b;
    if (x->from != y->from || x->to != y->to)
        return x->from != y->from ? x->from - y->from : x->to - y->to;
    return (x->weight > y->weight) - (x->weight < y->weight);
}

static Rows make_rows(const Arc *edges, size_t size, bool forward, bool backward, bool loops)
{
    Rows rows = {zeroed(2 * size, sizeof(Arc)), zeroed((size_t)count, sizeof(size_t))};
    size_t all = 0;
    for (const Arc *edge = edges; edge < edges + size; edge++) {
        if (forward && (loops || edge->from != edge->to))
            rows.arcs[all++] = *edge;
        if (backward && (loops || edge->from != edge->to))
            rows.arcs[all++] = (Arc){edge->to, edge->from, edge->weight};
    }
    qsort(rows.arcs, all, sizeof(Arc), compare_arcs);
    for (size_t i = 0, kept = 0; i < all; i++) {
        const Arc arc = rows.arcs[i];
        if (kept && arc.from == rows.arcs[kept - 1].from && arc.to == rows.arcs[kept - 1].to)
            continue;
        rows.arcs[kept++] = arc;
        rows.starts[arc.from + 1]++;
    }
    for (int32_t v = 0; v < count; v++)
        rows.starts[v + 1] += rows.starts[v];
    return rows;
}

static void read_graph(bool directed)
{
    Arc *edges = NULL;
    size_t size = 0;
    for (char line[256]; fgets(line, sizeof line, stdin);) {
        if (line[0] == '#')
            continue;
        if ((size & (size - 1)) == 0) {
            Arc *larger = realloc(edges, (2 * size + 1) * sizeof *edges);
            if (!larger)
                abort();
            edges = larger;
        }
        char *rest;
        char *end;
        Arc *edge = &edges[size++];
        edge->from = (int32_t)strtol(line, &rest, 10);
        edge->to = (int32_t)strtol(rest, &rest, 10);
        edge->weight = strtod(rest, &end);
        edge->weight = end == rest ? 1 : edge->weight;
        count = (int32_t)fmax(count, fmax(edge->from, edge->to) + 1);
    }
    out = make_rows(edges, size, true, !directed, true);
    in = directed ? make_rows(edges, size, false, true, true) : out;
    around = make_rows(edges, size, true, true, false);
    free(edges);
}

static size_t degree(Rows rows, int32_t v)
{
    return rows.starts[v + 1] - rows.starts[v];
}

static bool exists(int32_t v)
{
    return degree(out, v) + degree(in, v) > 0;
}

static void fill(double *values, double value)
{
    for (int32_t v = 0; v < count; v++)
        values[v] = value;
}

/* Breadth first through the vertices whose hops are infinite; returns how many are in `order`. */
static int32_t search(Rows rows, int32_t start, double *hops, int32_t *order)
{
    int32_t size = 0;
    hops[order[size++] = start] = 0;
    for (int32_t i = 0; i < size; i++) {
        FOR_NEIGHBOURS(arc, rows, order[i]) {
            if (isinf(hops[arc->to]))
                hops[order[size++] = arc->to] = hops[arc->from] + 1;
        }
    }
    return size;
}

/* Each algorithm gets its result and spare arrays, all zeroed. */
typedef struct {
    double *result;
    double *reals[2];
    int32_t *lists[3];
} Work;

static void bfs(Work work)
{
    fill(work.result, INFINITY);
    search(out, source, work.result, work.lists[0]);
}

/* Bellman and Ford, with a queue. */
static void sssp(Work work)
{
    int32_t *queue = work.lists[0];
    int32_t *queued = work.lists[1];
    fill(work.result, INFINITY);
    work.result[queue[0] = source] = 0;
    for (int64_t head = 0, tail = 1; head < tail; head++) {
        const int32_t v = queue[head % count];
        queued[v] = false;
        FOR_NEIGHBOURS(arc, out, v) {
            if (work.result[v] + arc->weight >= work.result[arc->to])
                continue;
            work.result[arc->to] = work.result[v] + arc->weight;
            if (!queued[arc->to])
                queued[queue[tail++ % count] = arc->to] = true;
        }
    }
}

/* Searches from each start in turn, last first, and names what each finds by its smallest id. */
static void name_searches(Work work, Rows rows, const int32_t *starts)
{
    fill(work.reals[0], INFINITY);
    for (int32_t i = count - 1; i >= 0; i--) {
        const int32_t v = starts ? starts[i] : i;
        const int32_t size =
            isinf(work.reals[0][v]) ? search(rows, v, work.reals[0], work.lists[0]) : 0;
        double least = INFINITY;
        for (int32_t k = 0; k < size; k++)
            least = fmin(least, work.lists[0][k]);
        for (int32_t k = 0; k < size; k++)
            work.result[work.lists[0][k]] = least;
    }
}

static void wcc(Work work)
{
    name_searches(work, around, NULL);
}

/* Kosaraju. */
static void scc(Work work)
{
    int32_t *stack = work.lists[0];
    int32_t *steps = work.lists[1]; /* One more than the arcs followed; 0 before the visit. */
    int32_t *finished = work.lists[2];
    for (int32_t root = 0, done = 0; root < count; root++) {
        int32_t depth = 0;
        if (!steps[root])
            steps[stack[depth++] = root] = 1;
        while (depth > 0) {
            const int32_t v = stack[depth - 1];
            const size_t next = out.starts[v] + (size_t)steps[v]++ - 1;
            if (next == out.starts[v + 1])
                finished[done++] = stack[--depth];
            else if (!steps[out.arcs[next].to])
                steps[stack[depth++] = out.arcs[next].to] = 1;
        }
    }
    name_searches(work, in, finished);
}

static void iterate_ranks(Work work, int32_t rounds, bool weighted)
{
    double *totals = work.reals[0];
    double *sums = work.reals[1];
    double vertices = 0;
    for (int32_t v = 0; v < count; v++) {
        vertices += exists(v);
        FOR_NEIGHBOURS(arc, out, v)
            totals[v] += weighted ? arc->weight : 1;
    }
    fill(work.result, 1 / vertices);
    for (int32_t round = 0; round < rounds; round++) {
        double sunk = 0;
        fill(sums, 0);
        for (int32_t v = 0; v < count; v++) {
            sunk += exists(v) && totals[v] == 0 ? work.result[v] : 0;
            FOR_NEIGHBOURS(arc, out, v)
                sums[arc->to] +=
                    totals[v] ? work.result[v] * (weighted ? arc->weight : 1) / totals[v] : 0;
        }
        for (int32_t v = 0; v < count; v++)
            work.result[v] = (0.15 + 0.85 * sunk) / vertices + 0.85 * sums[v];
    }
}

static void ranks(Work work)
{
    iterate_ranks(work, 150, false);
}

static void ten_rounds(Work work)
{
    iterate_ranks(work, 10, false);
}

static void ten_weighted_rounds(Work work)
{
    iterate_ranks(work, 10, true);
}

static void cdlp(Work work)
{
    int32_t *labels = work.lists[0];
    int32_t *votes = work.lists[1];
    const Rows sides[] = {out, in};
    for (int32_t v = 0; v < count; v++)
        work.result[v] = v;
    for (int32_t round = 0; round < 10; round++) {
        for (int32_t v = 0; v < count; v++)
            labels[v] = (int32_t)work.result[v];
        for (int32_t v = 0; v < count; v++) {
            int32_t best = labels[v];
            for (int side = 0; side < 2; side++) {
                FOR_NEIGHBOURS(arc, sides[side], v) {
                    const int32_t label = labels[arc->to];
                    if (arc->to != v && ++votes[label] + (label < best) > votes[best])
                        best = label;
                }
            }
            FOR_NEIGHBOURS(arc, around, v)
                votes[labels[arc->to]] = 0;
            work.result[v] = best;
        }
    }
}

/* For each vertex, the arcs of `rows` between two of its neighbours. */
static void count_arcs_around(Work work, Rows rows)
{
    int32_t *next_to = work.lists[0];
    for (int32_t v = 0; v < count; v++) {
        FOR_NEIGHBOURS(arc, around, v)
            next_to[arc->to] = v + 1;
        FOR_NEIGHBOURS(arc, around, v) {
            int32_t arcs = 0;
            FOR_NEIGHBOURS(far, rows, arc->to)
                arcs += far->to != far->from && next_to[far->to] == v + 1;
            work.result[v] += arcs;
        }
    }
}

static void lcc(Work work)
{
    count_arcs_around(work, out);
    for (int32_t v = 0; v < count; v++)
        work.result[v] /= fmax(1, (double)degree(around, v) * ((double)degree(around, v) - 1));
}

static void triangles(Work work)
{
    count_arcs_around(work, around);
    for (int32_t v = 0; v < count; v++)
        work.result[v] /= 2;
}

/* Lowers each bound until that many neighbours have one as high. */
static void kcore(Work work)
{
    for (int32_t v = 0; v < count; v++)
        work.result[v] = (double)degree(around, v);
    for (bool changed = true; changed;) {
        changed = false;
        for (int32_t v = 0; v < count; v++) {
            int32_t *at = work.lists[0];
            int32_t bound = (int32_t)work.result[v];
            memset(at, 0, ((size_t)bound + 1) * sizeof *at);
            FOR_NEIGHBOURS(arc, around, v)
                at[(int32_t)fmin(bound, work.result[arc->to])]++;
            for (int32_t high = at[bound]; high < bound; changed = true)
                high += at[--bound];
            work.result[v] = bound;
        }
    }
}

static void betweenness(Work work)
{
    double *hops = work.reals[0];
    double *paths = work.reals[1];
    const int32_t *order = work.lists[0];
    fill(hops, INFINITY);
    const int32_t size = search(out, source, hops, work.lists[0]);
    paths[source] = 1;
    for (int32_t i = 0; i < size; i++) {
        FOR_NEIGHBOURS(arc, out, order[i])
            paths[arc->to] += hops[arc->to] > hops[arc->from] ? paths[arc->from] : 0;
    }
    for (int32_t i = size - 1; i > 0; i--) {
        FOR_NEIGHBOURS(arc, out, order[i]) {
            if (hops[arc->to] > hops[arc->from])
                work.result[arc->from] +=
                    paths[arc->from] / paths[arc->to] * (1 + work.result[arc->to]);
        }
    }
}

/* Not by vertex: the number of pairs at each distance. */
static void distances(Work work)
{
    fill(work.reals[0], INFINITY);
    for (int32_t v = 0; v < count; v++) {
        for (int32_t i = search(out, v, work.reals[0], work.lists[0]) - 1; i >= 0; i--) {
            work.result[(int32_t)work.reals[0][work.lists[0][i]]]++;
            work.reals[0][work.lists[0][i]] = INFINITY;
        }
    }
}

static const struct {
    const char *name;
    void (*run)(Work);
} algorithms[] = {
    {"bfs", bfs},
    {"sssp", sssp},
    {"wcc", wcc},
    {"scc", scc},
    {"ranks", ranks},
    {"ten-rounds", ten_rounds},
    {"ten-weighted-rounds", ten_weighted_rounds},
    {"cdlp", cdlp},
    {"lcc", lcc},
    {"triangles", triangles},
    {"kcore", kcore},
    {"betweenness", betweenness},
    {"distances", distances},
};

static void write_result(const char *name, void (*run)(Work))
{
    const size_t size = (size_t)count;
    double *reals = zeroed(3 * size, sizeof *reals);
    int32_t *lists = zeroed(3 * size, sizeof *lists);
    run((Work){reals, {reals + size, reals + 2 * size}, {lists, lists + size, lists + 2 * size}});
    FILE *file = fopen(name, "w");
    for (int32_t v = 0; file && v < count; v++) {
        if (run == distances ? reals[v] > 0 : exists(v))
            fprintf(file, "%d\t%.17g\n", v, reals[v]);
    }
    if (!file || fclose(file) != 0)
        abort();
    free(reals);
    free(lists);
}

int main(int argc, char **argv)
{
    if (argc < 3)
        return 2;
    read_graph(strcmp(argv[1], "directed") == 0);
    source = (int32_t)strtol(argv[2], NULL, 10);
    for (int i = 3; i < argc; i++) {
        for (size_t a = 0; a < sizeof algorithms / sizeof *algorithms; a++) {
            if (strcmp(argv[i], algorithms[a].name) == 0)
                write_result(argv[i], algorithms[a].run);
        }
    }
    return 0;
}

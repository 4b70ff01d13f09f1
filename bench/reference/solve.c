/* The right answers, by the plainest serial methods that finish on tens of millions of edges. */
#include "bench/reference/reference.h"

#include "common/buffer.h"

#include <math.h>

enum { ROUNDS = 10 };

/* `values` start as zero. A solver returns early if memory is short, leaving the arena failed. */
typedef struct {
    const PlainGraph *graph;
    VertexId source;
    double *values;
    Arena *arena;
} Instance;

#define FOR_NEIGHBOURS(v, graph, u)                                                                \
    for (const VertexId *(v) = row_of(graph, u), *end_##v = row_of(graph, (u) + 1); (v) < end_##v; \
         (v)++)

static const VertexId *row_of(const PlainGraph *graph, VertexId v)
{
    return graph->neighbours + graph->starts[v];
}

static double degree_of(const PlainGraph *graph, VertexId v)
{
    return (double)(graph->starts[v + 1] - graph->starts[v]);
}

static void fill(const Instance *instance, double value)
{
    for (VertexId v = 0; v < instance->graph->count; v++)
        instance->values[v] = value;
}

/* Breadth first from `root`, giving each infinite value its parent's plus `step`. */
static void flood(const Instance *instance, VertexId *queue, VertexId root, double value,
                  double step)
{
    queue[0] = root;
    instance->values[root] = value;
    for (size_t head = 0, tail = 1; head < tail; head++) {
        FOR_NEIGHBOURS(v, instance->graph, queue[head]) {
            if (isinf(instance->values[*v])) {
                instance->values[*v] = instance->values[queue[head]] + step;
                queue[tail++] = *v;
            }
        }
    }
}

static void solve_bfs(const Instance *instance)
{
    VertexId *queue = ARENA_NEW(instance->arena, VertexId, instance->graph->count);
    fill(instance, INFINITY);
    if (queue)
        flood(instance, queue, instance->source, 0, 1);
}

static void solve_wcc(const Instance *instance)
{
    VertexId *queue = ARENA_NEW(instance->arena, VertexId, instance->graph->count);
    fill(instance, INFINITY);
    for (VertexId v = 0; queue && v < instance->graph->count; v++) {
        if (isinf(instance->values[v]))
            flood(instance, queue, v, v, 0);
    }
}

/* Dijkstra's method on a ring of buckets, one per distance (Dial). */
static void solve_sssp(const Instance *instance)
{
    enum { RING = MAX_WEIGHT + 1 };
    Buffer ring[RING] = {{0}};
    double *distance = instance->values;
    fill(instance, INFINITY);
    distance[instance->source] = 0;
    buffer_append(&ring[0], &instance->source, sizeof(VertexId));
    for (uint64_t now = 0, furthest = 0; now <= furthest; now++) {
        Buffer *bucket = &ring[now % RING];
        for (size_t i = 0; i < BUFFER_COUNT(bucket, VertexId); i++) {
            const VertexId u = BUFFER_ITEMS(bucket, VertexId)[i];
            if (distance[u] < (double)now)
                continue;
            FOR_NEIGHBOURS(v, instance->graph, u) {
                const uint64_t offer = now + plain_weight(u, *v);
                if ((double)offer < distance[*v]) {
                    distance[*v] = (double)offer;
                    furthest = MAX(furthest, offer);
                    buffer_append(&ring[offer % RING], v, sizeof *v);
                }
            }
        }
        bucket->size = 0;
    }
    for (size_t i = 0; i < RING; i++) {
        if (ring[i].failed)
            instance->arena->failed = true;
        buffer_free(&ring[i]);
    }
}

static void solve_pagerank(const Instance *instance)
{
    const double damping = 0.85;
    const PlainGraph *graph = instance->graph;
    double *share = ARENA_NEW(instance->arena, double, graph->count);
    fill(instance, 1.0 / graph->count);
    for (int round = 0; share && round < ROUNDS; round++) {
        for (VertexId u = 0; u < graph->count; u++)
            share[u] = instance->values[u] / degree_of(graph, u);
        for (VertexId u = 0; u < graph->count; u++) {
            double sum = 0;
            FOR_NEIGHBOURS(v, graph, u)
                sum += share[*v];
            instance->values[u] = (1 - damping) / graph->count + damping * sum;
        }
    }
}

static void solve_cdlp(const Instance *instance)
{
    const PlainGraph *graph = instance->graph;
    VertexId *labels = ARENA_NEW(instance->arena, VertexId, graph->count);
    uint32_t *votes = ARENA_NEW(instance->arena, uint32_t, graph->count);
    for (int round = 0; labels && votes && round < ROUNDS; round++) {
        for (VertexId u = 0; u < graph->count; u++)
            labels[u] = round ? (VertexId)instance->values[u] : u;
        for (VertexId u = 0; u < graph->count; u++) {
            VertexId best = NO_VERTEX;
            uint32_t most = 0;
            FOR_NEIGHBOURS(v, graph, u) {
                const uint32_t tally = ++votes[labels[*v]];
                if (tally > most || (tally == most && labels[*v] < best)) {
                    best = labels[*v];
                    most = tally;
                }
            }
            FOR_NEIGHBOURS(v, graph, u)
                votes[labels[*v]] = 0;
            instance->values[u] = best;
        }
    }
}

/* Each triangle is found once, along edges that lead to the end of higher degree. */
static void solve_triangles(const Instance *instance)
{
    const PlainGraph *graph = instance->graph;
    PlainGraph up = {graph->count, ARENA_NEW(instance->arena, EdgeId, (size_t)graph->count + 1),
                     ARENA_NEW(instance->arena, VertexId, graph->starts[graph->count] / 2)};
    bool *marked = ARENA_NEW(instance->arena, bool, graph->count);
    if (instance->arena->failed)
        return;
    for (VertexId u = 0; u < graph->count; u++) {
        up.starts[u + 1] = up.starts[u];
        FOR_NEIGHBOURS(v, graph, u) {
            const double rise = degree_of(graph, *v) - degree_of(graph, u);
            if (rise > 0 || (rise == 0 && *v > u))
                up.neighbours[up.starts[u + 1]++] = *v;
        }
    }
    for (VertexId u = 0; u < graph->count; u++) {
        FOR_NEIGHBOURS(v, &up, u)
            marked[*v] = true;
        FOR_NEIGHBOURS(v, &up, u) {
            uint64_t found = 0;
            FOR_NEIGHBOURS(w, &up, *v) {
                if (marked[*w]) {
                    found++;
                    instance->values[*w]++;
                }
            }
            instance->values[u] += (double)found;
            instance->values[*v] += (double)found;
        }
        FOR_NEIGHBOURS(v, &up, u)
            marked[*v] = false;
    }
}

static void solve_lcc(const Instance *instance)
{
    solve_triangles(instance);
    for (VertexId v = 0; v < instance->graph->count; v++) {
        const double degree = degree_of(instance->graph, v);
        instance->values[v] *= degree < 2 ? 0 : 2 / (degree * (degree - 1));
    }
}

double *plain_solve(const PlainGraph *graph, const char *algorithm, VertexId source, Arena *arena,
                    Error *error)
{
    static const struct {
        const char *name;
        void (*solve)(const Instance *instance);
    } solvers[] = {
        {"bfs", solve_bfs},
        {"sssp", solve_sssp},
        {"wcc", solve_wcc},
        {"cdlp", solve_cdlp},
        {"pagerank", solve_pagerank},
        {"lcc", solve_lcc},
        {"triangles", solve_triangles},
    };
    const Instance instance = {graph, source, ARENA_NEW(arena, double, graph->count), arena};
    for (size_t i = 0; i < COUNT_OF(solvers); i++) {
        if (strcmp(algorithm, solvers[i].name) != 0)
            continue;
        if (instance.values)
            solvers[i].solve(&instance);
        return !arena->failed || FAIL_MEMORY(error) ? instance.values : NULL;
    }
    error_set(error, ERROR_USAGE, "no reference for '%s'", algorithm);
    return NULL;
}

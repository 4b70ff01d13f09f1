/*
 * High-degree replicated first (Petroni et al., CIKM 2015). Edge (u, v) goes to the part with the
 * highest
 *
 *     g(u) + g(v) + lambda * (heaviest - E_i) / (1 + heaviest - lightest),
 *
 * where g(u) is 0 if the part lacks u, and otherwise 2 - d(u) / (d(u) + d(v)): keeping the end of
 * lower degree counts for more. Degrees are the true ones, which the paper has to estimate.
 *
 * On sorted edges that rule alone lets one part run away, so a part closes at --imbalance.
 */
#include "partition/methods/greedy/greedy.h"

constexpr double LAMBDA = 1.1;

enum { EDGE_COST = 256 }; /* Scores resolve this fraction of an edge. */

typedef struct {
    Greedy greedy;
    const uint32_t *degrees;
    EdgeId capacity;
    EdgeId *sizes;
    EdgeId heaviest;
    EdgeId lightest;
    PartId lightest_count; /* The parts of that size. */
} Hdrf;

static void stop(void *state)
{
    Hdrf *hdrf = state;
    if (hdrf)
        arena_free(&hdrf->greedy.arena);
    memory_free(hdrf);
}

static void *start(const Graph *graph, const Settings *settings, Error *error)
{
    Hdrf *hdrf = NEW(Hdrf, 1);
    if (hdrf)
        hdrf->sizes = ARENA_NEW(&hdrf->greedy.arena, EdgeId, settings->parts);
    if (!hdrf || !greedy_start(&hdrf->greedy, graph, settings->parts)) {
        stop(hdrf);
        (void)FAIL_MEMORY(error);
        return NULL;
    }
    hdrf->greedy.edge_cost = (Score)EDGE_COST << hdrf->greedy.tag_bits;
    hdrf->degrees = graph->degrees;
    hdrf->capacity = settings_capacity(settings, graph->edge_count);
    hdrf->lightest_count = settings->parts;
    return hdrf;
}

static void count_edge(Hdrf *hdrf, PartId part)
{
    const EdgeId size = ++hdrf->sizes[part];
    hdrf->heaviest = MAX(hdrf->heaviest, size);
    if (size == hdrf->capacity)
        greedy_close(&hdrf->greedy, part);
    hdrf->lightest_count -= size == hdrf->lightest + 1;
    if (hdrf->lightest_count > 0)
        return;
    /* Every part has grown since the last recount, which pays for this one. */
    hdrf->lightest++;
    for (PartId other = 0; other < hdrf->greedy.parts; other++)
        hdrf->lightest_count += hdrf->sizes[other] == hdrf->lightest;
}

static bool place(void *state, const Edge *edges, size_t count, PartTag *parts, Error *error)
{
    (void)error;
    Hdrf *hdrf = state;
    Greedy *greedy = &hdrf->greedy;
    for (size_t i = 0; i < count; i++) {
        greedy_prefetch(greedy, edges, i, count);
        for (size_t e = i + GREEDY_BATCH;
             i % GREEDY_BATCH == 0 && e < MIN(i + 2 * (size_t)GREEDY_BATCH, count); e++)
            __builtin_prefetch(&hdrf->degrees[edges[e].target]);
        const double source_degree = hdrf->degrees[edges[i].source];
        const double share = source_degree / (source_degree + hdrf->degrees[edges[i].target]);
        /* The rule, negated and scaled so that one edge of load costs EDGE_COST. */
        const double unit = (double)(1 + hdrf->heaviest - hdrf->lightest) * (EDGE_COST / LAMBDA);
        const Score source_miss = (Score)((2 - share) * unit) << greedy->tag_bits;
        const Score target_miss = (Score)((1 + share) * unit) << greedy->tag_bits;
        parts[i] = (PartTag)greedy->place(greedy, edges[i], source_miss, target_miss);
        count_edge(hdrf, parts[i]);
    }
    return true;
}

const Method method_hdrf = {
    .name = "hdrf",
    .summary = "greedy in one pass, replicating high-degree vertices first",
    .heeds = HEEDS_IMBALANCE,
    .stream = &(const StreamMethod){start, place, stop, .order = NULL},
    .memory = greedy_memory,
};

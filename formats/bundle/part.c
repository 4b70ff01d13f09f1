/* What follows from a part in memory: its summary, and its share of the check on routes. */
#include "common/hash.h"
#include "common/parallel.h"
#include "common/spin.h"
#include "formats/bundle/reader.h"

enum { ITEMS_PER_RANGE = 1 << 17 };

typedef struct {
    const Part *part;
    PartSummary *summary;
    atomic_bool locked;
} SummaryLoop;

static void summarize_weights(void *argument, size_t first, size_t end)
{
    SummaryLoop *loop = argument;
    const double *weights = loop->part->weights;
    double least = weights[first];
    double most = weights[first];
    bool exact = true;
    for (size_t e = first; e < end; e++) {
        least = MIN(least, weights[e]);
        most = MAX(most, weights[e]);
        exact &= weights[e] == (double)(float)weights[e];
    }
    /* In order, since -0 and 0 are equal but are not written alike. */
    parallel_ordered_begin();
    PartSummary *summary = loop->summary;
    summary->min_weight = first ? MIN(summary->min_weight, least) : least;
    summary->max_weight = first ? MAX(summary->max_weight, most) : most;
    summary->float_weights &= exact;
    parallel_ordered_end();
}

static void summarize_keys(void *argument, size_t first, size_t end)
{
    SummaryLoop *loop = argument;
    VertexKey most = 0;
    for (size_t v = first; v < end; v++)
        most = MAX(most, loop->part->keys[v]);
    spin_lock(&loop->locked);
    loop->summary->max_key = MAX(loop->summary->max_key, most);
    spin_unlock(&loop->locked);
}

static uint64_t count_mirror_edges(const Part *part)
{
    uint64_t count = 0;
    for (size_t e = part->offsets[part->master_count]; e < part->edge_count; e++)
        count += part->targets[e] >= part->master_count;
    return count;
}

PartSummary part_summarize(const Part *part)
{
    PartSummary summary = {
        .vertices = part->vertex_count,
        .masters = part->master_count,
        .edges = part->edge_count,
        .mirror_edges = part->offsets ? count_mirror_edges(part) : 0,
        .min_weight = 1,
        .max_weight = 1,
        .float_weights = true,
    };
    for (uint32_t i = 0; i < part->to_masters.count; i++) {
        const Route *route = &part->to_masters.routes[i];
        summary.mirrors_with_out += route->out_only + route->both;
        summary.mirrors_with_in += route->both + route->in_only;
    }
    SummaryLoop loop = {.part = part, .summary = &summary};
    parallel_for(part->keys ? part->vertex_count : 0, ITEMS_PER_RANGE, summarize_keys, &loop);
    parallel_run((Loop){part->weights ? part->edge_count : 0, ITEMS_PER_RANGE, .ordered = true},
                 summarize_weights, &loop);
    return summary;
}

static uint64_t hash_route(const Route *route, PartId masters, PartId mirrors)
{
    const uint64_t ends = hash_with(masters, mirrors);
    return hash_with(hash_with(hash_with(ends, route->out_only), route->both), route->in_only);
}

/* Each position has its own salt, so the sum depends on the order but not on the previous hash. */
static uint64_t hash_key(VertexKey key, Random *salts)
{
    return hash_mix(key ^ random_next(salts));
}

uint64_t part_route_balance(const Part *part)
{
    uint64_t balance = 0;
    const LocalVertex *master = part->shared_masters;
    for (uint32_t i = 0; i < part->to_mirrors.count; i++) {
        const Route *route = &part->to_mirrors.routes[i];
        Random salts = {hash_route(route, part->number, route->peer)};
        for (uint32_t left = route_size(route); left; left--)
            balance += hash_key(part->keys[*master++], &salts);
    }
    LocalVertex mirror = part->master_count;
    for (uint32_t i = 0; i < part->to_masters.count; i++) {
        const Route *route = &part->to_masters.routes[i];
        Random salts = {hash_route(route, route->peer, part->number)};
        for (uint32_t left = route_size(route); left; left--)
            balance -= hash_key(part->keys[mirror++], &salts);
    }
    return balance;
}

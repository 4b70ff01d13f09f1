/* What follows from a part in memory: its summary, and its share of the check on routes. */
#include "common/hash.h"
#include "formats/bundle/reader.h"

static void summarize_weights(PartSummary *summary, const double *weights, size_t count)
{
    double least = weights[0];
    double most = weights[0];
    bool exact = true;
    for (size_t e = 0; e < count; e++) {
        least = MIN(least, weights[e]);
        most = MAX(most, weights[e]);
        exact &= weights[e] == (double)(float)weights[e];
    }
    summary->min_weight = least;
    summary->max_weight = most;
    summary->float_weights = exact;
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
    for (size_t v = 0; part->keys && v < part->vertex_count; v++)
        summary.max_key = MAX(summary.max_key, part->keys[v]);
    if (part->weights && part->edge_count)
        summarize_weights(&summary, part->weights, part->edge_count);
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

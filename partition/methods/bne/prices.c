#include "partition/methods/bne/prices.h"

#include "common/memory.h"

#include <math.h>

static const double LEAST_REPLICA_COST = 0.25;

bool prices_create(Prices *prices, PartId parts, double imbalance, VertexId isolated)
{
    *prices = (Prices){.parts = parts, .imbalance = imbalance, .isolated = isolated};
    prices->vertices.accounts = NEW(Account, parts);
    prices->edges.accounts = NEW(Account, parts);
    return prices->vertices.accounts && prices->edges.accounts;
}

void prices_free(Prices *prices)
{
    memory_free(prices->vertices.accounts);
    memory_free(prices->edges.accounts);
}

void prices_clear_loads(Prices *prices)
{
    for (PartId part = 0; part < prices->parts; part++)
        prices->vertices.accounts[part].load = prices->edges.accounts[part].load = 0;
}

void prices_forget(Prices *prices)
{
    for (PartId part = 0; part < prices->parts; part++)
        prices->vertices.accounts[part] = prices->edges.accounts[part] = (Account){0};
}

uint64_t market_total(const Market *market, PartId parts)
{
    int64_t total = 0;
    for (PartId part = 0; part < parts; part++)
        total += market->accounts[part].load;
    return (uint64_t)total;
}

static double mean_vertices(const Prices *prices)
{
    return (double)(market_total(&prices->vertices, prices->parts) + prices->isolated) /
           prices->parts;
}

static double mean_edges(const Prices *prices)
{
    return (double)market_total(&prices->edges, prices->parts) / prices->parts;
}

/* Loads are whole numbers, so some part must reach the mean rounded up. */
static double cap_for(double mean, double imbalance)
{
    return MAX(floor(mean * imbalance), ceil(mean));
}

/* Returns the lightest part. */
static PartId update_market(Market *market, PartId parts, double step)
{
    PartId lightest = 0;
    for (PartId part = 0; part < parts; part++) {
        Account *account = &market->accounts[part];
        const double rise = step * market->slope * ((double)account->load - market->cap);
        account->multiplier = MAX(account->multiplier + rise, 0);
        account->threshold = market->cap - account->multiplier / market->slope;
        if (account->load < market->accounts[lightest].load)
            lightest = part;
    }
    return lightest;
}

void prices_update(Prices *prices, double stiffness, double slack, double step)
{
    const double vertices = mean_vertices(prices), edges = mean_edges(prices);
    const double imbalance = slack < 1 ? 1 + (prices->imbalance - 1) * slack : prices->imbalance;
    prices->vertices.cap = cap_for(vertices, imbalance);
    prices->vertices.slope = stiffness / vertices;
    prices->edges.cap = cap_for(edges, imbalance);
    prices->edges.slope = stiffness * vertices / (edges * edges);
    prices->lightest[0] = update_market(&prices->vertices, prices->parts, step);
    prices->lightest[1] = update_market(&prices->edges, prices->parts, step);

    double multipliers = 0;
    for (PartId part = 0; part < prices->parts; part++)
        multipliers += prices->vertices.accounts[part].multiplier;
    prices->replica_cost = MAX(1 - multipliers / prices->parts, LEAST_REPLICA_COST);
}

bool prices_within_bound(const Prices *prices)
{
    const double vertex_cap = cap_for(mean_vertices(prices), prices->imbalance);
    const double edge_cap = cap_for(mean_edges(prices), prices->imbalance);
    for (PartId part = 0; part < prices->parts; part++)
        if ((double)prices->vertices.accounts[part].load > vertex_cap ||
            (double)prices->edges.accounts[part].load > edge_cap)
            return false;
    return true;
}

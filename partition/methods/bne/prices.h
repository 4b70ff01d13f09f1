/*
 * The two balance bounds as prices, counted in replicas.
 *
 * Each part pays, for its vertices and for its edges, a penalty that is quadratic in the load above
 * a threshold. From time to time the threshold of a part that stays over its cap sinks, and that of
 * a part under it rises back: the method of multipliers. A part in demand thus ends at its cap,
 * with a price on its load that is just what the last taker gains, and other parts charge nothing.
 */
#pragma once

#include "common/types.h"

typedef struct {
    int64_t load;
    double threshold;
    double multiplier; /* The price of one unit when the load is at the cap. */
} Account;

/* One kind of load. */
typedef struct {
    Account *accounts; /* Per part. */
    double cap;
    double slope; /* How much the price rises with each unit of load. */
} Market;

typedef struct {
    PartId parts;
    double imbalance;
    VertexId isolated; /* Vertices that will join the parts later, and count in the mean. */
    Market vertices;
    Market edges;
    double replica_cost; /* Under 1 while vertices have a price: a new replica lifts their cap. */
    PartId lightest[2];  /* In vertices, and in edges, at the last update. */
} Prices;

bool prices_create(Prices *prices, PartId parts, double imbalance, VertexId isolated) MUST_CHECK;
void prices_free(Prices *prices);

/* Zeroes the loads; or the multipliers too. */
void prices_clear_loads(Prices *prices);
void prices_forget(Prices *prices);

/*
 * Sets caps and thresholds from the loads. At `stiffness` k, a load 1% over its cap costs k / 100
 * replicas per vertex, or per average vertex's share of edges. Caps use the share `slack` of what
 * the bound allows over the mean. Multipliers go the share `step` of the way to the current price.
 */
void prices_update(Prices *prices, double stiffness, double slack, double step);

bool prices_within_bound(const Prices *prices);

uint64_t market_total(const Market *market, PartId parts);

static inline double market_over(const Market *market, PartId part)
{
    return (double)market->accounts[part].load - market->accounts[part].threshold;
}

/* What a part's penalty changes by if its load changes by `change`. */
static inline double market_charge(const Market *market, PartId part, double change)
{
    const double over = market_over(market, part);
    const double before = MAX(over, 0), after = MAX(over + change, 0);
    return market->slope / 2 * (after - before) * (after + before);
}

static inline double prices_charge(const Prices *prices, PartId part, double vertices, double edges)
{
    return prices->replica_cost * vertices + market_charge(&prices->vertices, part, vertices) +
           market_charge(&prices->edges, part, edges);
}

static inline bool prices_over_cap(const Prices *prices, PartId part)
{
    return (double)prices->vertices.accounts[part].load > prices->vertices.cap ||
           (double)prices->edges.accounts[part].load > prices->edges.cap;
}

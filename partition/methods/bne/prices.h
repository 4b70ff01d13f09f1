/*
 * The two balance bounds as prices, counted in replicas.
 *
 * A part's price for a kind of load is its multiplier plus a term that grows with its excess, and
 * never negative. The multiplier rises while the part stays over its target and falls while it is
 * under: the augmented Lagrangian method. A part in demand thus ends at its target, and keeps what
 * gains most from being there.
 */
#pragma once

#include "common/arena.h"
#include "partition/methods/bne/loads.h"

#include <math.h>

/* How one part's replica price follows its load. */
typedef struct {
    float surcharge; /* At the present load; negative below the point where it starts. */
    float slope;
    float room; /* Under the bound. */
} PriceCurve;

typedef struct {
    const Settings *settings;
    double *multipliers[BOUNDED_LOADS];

    /* Per part, in whole planes; no vertex can afford a part that does not exist. */
    PriceCurve *curves;
    float *edge;

    float base;     /* Of a replica. */
    float overfull; /* More for a replica beyond the bound. */
    float least_replica;
    float least_edge;
    float mean_edge;
    float edge_slope; /* What one more edge adds to an average part's price. */
    float replicas_per_edge;
} Prices;

typedef struct {
    double stiffness; /* A load 1% over its target costs this many hundredths of a replica. */
    double step;      /* The share of that term that is added to the multiplier. */
    double overfull;  /* If not 0, edge prices are just their multipliers. */
} PricePolicy;

/* The most stiffness that a price bears: the smaller the parts, the noisier their loads. */
static inline double prices_steady_stiffness(double edges_per_part)
{
    return 0.1 * sqrt(edges_per_part);
}

/* The price of a part's last replica, were it to have `more` than now. */
static inline float prices_replica(const Prices *prices, PartId part, float more)
{
    const PriceCurve curve = prices->curves[part];
    const float depth = MIN(0.75F + (more - curve.room) / 4, 2); /* So that an excess spreads. */
    const float surcharge = curve.surcharge + curve.slope * more;
    return prices->base + MAX(surcharge, 0) + (more > curve.room ? prices->overfull * depth : 0);
}

/* The arena's `failed` tells whether memory ran out. */
void prices_create(Prices *prices, const Settings *settings, Arena *arena);

/* `isolated` vertices will join the lightest parts later, and so count in the mean. */
void prices_update(Prices *prices, double *const loads[BOUNDED_LOADS], VertexId isolated,
                   PricePolicy policy);

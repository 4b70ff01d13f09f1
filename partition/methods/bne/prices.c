#include "partition/methods/bne/prices.h"

#include "partition/methods/bne/part_sets.h"

#include <math.h>

static const float UNAFFORDABLE = 1e9F;

/* A new replica raises the mean, and so every part's target; but it never becomes quite free. */
static const double LEAST_REPLICA_COST = 0.25;

/* A larger excess, relative to what is due, moves a multiplier no faster. */
static const double LARGEST_ERROR = 0.1;

/* An excess of edges is the dearer one to mend afterwards, so their targets keep further off. */
static const double EDGE_SLACK = 0.7;

/* Hubs make the estimates of edges jump at any size, and a price that followed would waste
 * replicas. */
static const double MOST_EDGE_STIFFNESS = 10;

void prices_create(Prices *prices, const Settings *settings, Arena *arena)
{
    const uint32_t lanes = planes_of(settings->parts) * PLANE_PARTS;
    *prices = (Prices){.settings = settings,
                       .curves = ARENA_NEW(arena, PriceCurve, lanes),
                       .edge = ARENA_NEW(arena, float, lanes)};
    for (BoundedLoad kind = 0; kind < BOUNDED_LOADS; kind++)
        prices->multipliers[kind] = ARENA_NEW(arena, double, settings->parts);
    for (PartId part = settings->parts; prices->curves && part < lanes; part++)
        prices->curves[part].surcharge = UNAFFORDABLE;
}

static double sum_of(const double *loads, PartId parts)
{
    double sum = 0;
    for (PartId part = 0; part < parts; part++)
        sum += loads[part];
    return MAX(sum, 1);
}

/* The share of what the bound allows over the mean that a target uses; less where loads are noisy.
 */
static double slack_for(double edges_per_part)
{
    return MIN(MAX(0.05 * log2(edges_per_part), 0.2), 0.7);
}

/* One kind of load, in one update. */
typedef struct {
    double total;
    double target; /* Over the mean. */
    double stiffness;
    double gain; /* Of the multipliers. */
} LoadControl;

/* Moves one part's multiplier on, and returns its price, which may yet be negative. */
static double advance(const LoadControl *control, double share, double load, double *multiplier)
{
    const double due = share * control->total;
    const double error = (load - MAX(due * control->target, due + 0.5)) / MAX(due, 1);
    *multiplier =
        MAX(*multiplier + control->gain * MAX(MIN(error, LARGEST_ERROR), -LARGEST_ERROR), 0);
    return *multiplier + control->stiffness * error;
}

static void price_replicas(Prices *prices, const double *loads, const LoadControl *control)
{
    const Settings *settings = prices->settings;
    double mean = 0, least = INFINITY;
    for (PartId part = 0; part < settings->parts; part++) {
        const double share = settings_part_share(settings, part);
        const double surcharge =
            advance(control, share, loads[part], &prices->multipliers[REPLICA_LOAD][part]);
        const uint64_t capacity = settings_part_capacity(settings, part, (uint64_t)control->total);
        prices->curves[part] = (PriceCurve){
            (float)surcharge, (float)(control->stiffness / MAX(share * control->total, 1)),
            (float)((double)capacity - loads[part])};
        mean += share * MAX(surcharge, 0);
        least = MIN(least, MAX(surcharge, 0));
    }
    prices->base = (float)MAX(1 - mean, LEAST_REPLICA_COST);
    prices->least_replica = prices->base + (float)least;
}

static void price_edges(Prices *prices, const double *loads, const LoadControl *control)
{
    const Settings *settings = prices->settings;
    double mean = 0;
    prices->least_edge = INFINITY;
    for (PartId part = 0; part < settings->parts; part++) {
        const double share = settings_part_share(settings, part);
        const double price =
            advance(control, share, loads[part], &prices->multipliers[EDGE_LOAD][part]);
        prices->edge[part] = (float)MAX(price, 0);
        mean += share * prices->edge[part];
        prices->least_edge = MIN(prices->least_edge, prices->edge[part]);
    }
    prices->mean_edge = (float)mean;
    prices->edge_slope = (float)(control->stiffness * settings->parts / control->total);
}

void prices_update(Prices *prices, double *const loads[BOUNDED_LOADS], VertexId isolated,
                   PricePolicy policy)
{
    const Settings *settings = prices->settings;
    const double replicas = sum_of(loads[REPLICA_LOAD], settings->parts);
    const double edges = sum_of(loads[EDGE_LOAD], settings->parts);
    const double allowed = (settings->imbalance - 1) * slack_for(edges / settings->parts);
    const double gain = policy.step * policy.stiffness, worth = replicas / edges;
    const double steady =
        policy.overfull > 0 ? 0 : prices_steady_stiffness(edges / settings->parts);
    price_replicas(prices, loads[REPLICA_LOAD],
                   &(LoadControl){replicas + isolated, 1 + allowed, policy.stiffness, gain});
    price_edges(prices, loads[EDGE_LOAD],
                &(LoadControl){edges, 1 + EDGE_SLACK * allowed,
                               worth * MIN(MIN(policy.stiffness, steady), MOST_EDGE_STIFFNESS),
                               worth * gain});
    prices->overfull = (float)policy.overfull;
    prices->replicas_per_edge = (float)worth;
}

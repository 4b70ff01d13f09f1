/*
 * The annealing leaves the loads near their targets, and placing the edges usually finishes the
 * job. If it does not, rounds of dearer remedies follow:
 *
 *   - edges are forced out of parts that have too many, at a replica or two each;
 *   - vertices are evicted from parts that have too many, at a rising penalty;
 *   - when that stalls, because every part is full of one or the other, the parts with room for
 *     vertices are padded with replicas. That raises the mean, and so makes room everywhere.
 */
#include "partition/methods/bne/balance.h"

#include "common/hash.h"
#include "common/log.h"
#include "partition/methods/bne/place.h"

#include <math.h>

enum { MOST_ROUNDS = 48, PATIENT_STALLS = 2 };

/* A step that leaves more than this share of the excess has stalled. */
static const double DIFFUSION_STALL = 0.9;
static const double ROUND_STALL = 0.85;

/* As shares of all replicas. */
static const double CHEAP = 0.002;
static const double CHEAPER_THAN_A_ROUND = 0.02; /* Without patience. */
static const double LARGEST_PADDING = 0.05;
static const double ALL_PADDING = 0.5;

/* For an evicted replica. */
static const double FIRST_PENALTY = 0.4;
static const double PENALTY_GROWTH = 1.4;
static const double LEAST_PENALTY_LIMIT = 2;
static const double MOST_PENALTY = 16;

typedef struct {
    Balancer balancer;
    Random random;
    double penalty;
    double padding; /* The share of all replicas that the next padding may add. */
    double padding_left;
    uint64_t least_excess;
    uint32_t stalls;
} Balancing;

static bool place(Balancing *balancing, PlaceMode mode, double share, Error *error)
{
    const Balancer *balancer = &balancing->balancer;
    const PlaceRule rule = {mode, share, random_next(&balancing->random)};
    progress_start(mode == PLACE_ALL ? "placing edges" : "balancing",
                   balancer->edges->rows->blocks.batches);
    const bool ok = place_edges(balancer->edges, balancer->sets, balancer->loads, rule, error);
    progress_end();
    return ok;
}

static bool measure(const Balancer *balancer, Error *error)
{
    return edge_parts_measure(balancer->edges, NULL, balancer->sets, balancer->loads, error);
}

/* What free moves might mend: an excess of edges, or of the replicas that uncovered edges make. */
static uint64_t movable_excess(const Balancer *balancer)
{
    const PartLoads *loads = balancer->loads;
    PartLoads covered = *loads;
    covered.of[REPLICA_LOAD] = balancer->sets->sizes;
    covered.isolated += loads_sum(loads, REPLICA_LOAD) - loads_sum(&covered, REPLICA_LOAD);
    const uint64_t excess = loads_excess(loads, REPLICA_LOAD);
    const uint64_t fixed = loads_excess(&covered, REPLICA_LOAD);
    return loads_excess(loads, EDGE_LOAD) +
           ((double)fixed < DIFFUSION_STALL * (double)excess ? excess - fixed : 0);
}

static bool diffuse_edges(Balancing *balancing, Error *error)
{
    const Balancer *balancer = &balancing->balancer;
    const double cheaper_to_force =
        balancer->patient ? 0 : CHEAP * (double)loads_total(balancer->loads, REPLICA_LOAD);
    for (double before = INFINITY;;) {
        const double excess = (double)movable_excess(balancer);
        if (excess <= cheaper_to_force || excess > DIFFUSION_STALL * before)
            return true;
        if (!place(balancing, BALANCE_FREELY, balancer->patient ? 1 : 0.25, error))
            return false;
        before = excess;
    }
}

/* Of a large excess only half is forced out, since more edges can follow those replicas for free.
 */
static bool force_edges(Balancing *balancing, Error *error)
{
    const PartLoads *loads = balancing->balancer.loads;
    const double before = (double)loads_excess(loads, EDGE_LOAD);
    const double share = before < CHEAP * (double)loads_total(loads, REPLICA_LOAD) ? 1 : 0.5;
    if (before > 0 && !place(balancing, BALANCE_NEARBY, share, error))
        return false;
    const double after = (double)loads_excess(loads, EDGE_LOAD);
    return after <= (1 - share / 2) * before || place(balancing, BALANCE_ANYWHERE, share, error);
}

/* The fewest further replicas that would raise the bound above the fullest part. */
static uint64_t padding_needed(const PartLoads *loads)
{
    PartLoads padded = *loads;
    for (uint64_t step = UINT64_C(1) << 40; step; step /= 2) {
        padded.isolated += step;
        if (!loads_excess(&padded, REPLICA_LOAD))
            padded.isolated -= step;
    }
    return padded.isolated - loads->isolated + 1;
}

/* The replicas to pad with in this round; 0 while other remedies still make progress. */
static double choose_padding(Balancing *balancing)
{
    const PartLoads *loads = balancing->balancer.loads;
    const bool patient = balancing->balancer.patient;
    const double replicas = (double)loads_total(loads, REPLICA_LOAD);
    const uint64_t edge_excess = loads_excess(loads, EDGE_LOAD);
    const uint64_t excess = loads_excess(loads, REPLICA_LOAD) + edge_excess;
    const double needed = edge_excess ? replicas : (double)padding_needed(loads);
    if (!patient && needed <= CHEAPER_THAN_A_ROUND * replicas)
        return needed;
    /* Evictions may get as dear as padding would be, and until then they have not stalled. */
    const double limit = edge_excess || !patient ? 0 : needed / (double)excess / 4;
    const double penalty = MIN(balancing->penalty * PENALTY_GROWTH,
                               MIN(MAX(limit, LEAST_PENALTY_LIMIT), MOST_PENALTY));
    const bool rising = patient && penalty > balancing->penalty;
    balancing->penalty = penalty;
    balancing->stalls += !rising && (double)excess > ROUND_STALL * (double)balancing->least_excess;
    balancing->least_excess = MIN(balancing->least_excess, excess);
    if (balancing->stalls < (patient ? PATIENT_STALLS : 1))
        return 0;
    /* One replica for each part raises the bound by one. */
    const double step = MAX(loads->settings->parts, balancing->padding * replicas);
    balancing->padding = MIN(2 * balancing->padding, LARGEST_PADDING);
    balancing->stalls = 0;
    balancing->least_excess = UINT64_MAX;
    return MIN(step, needed);
}

static bool pad(Balancing *balancing, Error *error)
{
    const double replicas = choose_padding(balancing);
    if (replicas == 0 || replicas > balancing->padding_left)
        return true;
    balancing->padding_left -= replicas;
    /* Not every edge that is tried makes a replica. */
    const double tried = (1.2 * replicas + 4) / (double)balancing->balancer.loads->edge_count;
    return place(balancing, PAD, tried, error) && measure(&balancing->balancer, error);
}

static bool evict(Balancing *balancing, Error *error)
{
    return !loads_excess(balancing->balancer.loads, REPLICA_LOAD) ||
           (annealer_evict(balancing->balancer.annealer, balancing->penalty, error) &&
            place(balancing, PLACE_STRANDED, 0, error));
}

bool balance_parts(const Balancer *balancer, Error *error)
{
    const PartLoads *loads = balancer->loads;
    Balancing balancing = {*balancer,
                           {loads->settings->seed},
                           FIRST_PENALTY,
                           balancer->patient ? CHEAP : CHEAPER_THAN_A_ROUND,
                           .least_excess = UINT64_MAX};
    if (!place(&balancing, PLACE_ALL, 0, error))
        return false;
    balancing.padding_left = ALL_PADDING * (double)loads_total(loads, REPLICA_LOAD);
    for (uint32_t round = 0; round < MOST_ROUNDS; round++) {
        if (!diffuse_edges(&balancing, error) || !force_edges(&balancing, error) ||
            !measure(balancer, error))
            return false;
        if (!loads_within_bound(loads) && !pad(&balancing, error))
            return false;
        if (loads_within_bound(loads))
            return true;
        if (!evict(&balancing, error))
            return false;
    }
    /* The bound on edges, at least, can always be kept. */
    for (uint32_t round = 0; round < MOST_ROUNDS && loads_excess(loads, EDGE_LOAD); round++) {
        if (!place(&balancing, BALANCE_EDGES_ONLY, 1, error))
            return false;
    }
    return measure(balancer, error);
}

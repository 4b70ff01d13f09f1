/*
 * Runs the sweeps, and between batches moves the schedule and the prices on.
 *
 * The penalty for an uncovered edge starts far below a replica's cost. Only hubs then replicate,
 * and other vertices move freely towards their neighbours, as in an edge-cut. It ends a little
 * above, where every edge is worth covering. The more sweeps there are, the lower it can afford to
 * start.
 *
 * No edge has a part yet. A part's edges are taken to be half the arcs that it served when each
 * batch was last visited, which is the load of some fractional assignment. An uncovered edge will
 * later make one replica at either end, so each end's part is charged with half of that.
 */
#include "partition/methods/bne/anneal.h"

#include "common/hash.h"
#include "common/log.h"
#include "common/parallel.h"

#include <math.h>

enum {
    MOST_BLOCK_ARCS = 1 << 14,
    MOST_EXTRA_SWEEPS = 8,
    MOST_SAMPLE_WEIGHT = 16,
    SAMPLED_EDGES_PER_PART = 2048
};

/* A value at the start of the schedule, and at its end. It changes geometrically. */
typedef struct {
    double first;
    double last;
} Ramp;

static const double LAST_PENALTY = 1.25;
static const Ramp TEMPERATURE = {0.1, 0.08};
static const Ramp STIFFNESS = {8,
                               100}; /* The range of the last value, which starts at a quarter. */
static const double QUENCH = 0.87;   /* The ramps end at this share of the sweeps. */
static const double QUENCHED_TEMPERATURE = 0.02;
static const double ORDER_NOISE = 0.02;       /* Times the replicas per edge. */
static const double TOLERATED_EXCESS = 0.002; /* Over the bounds, as a share of all replicas. */

static const float MACHINE_PRICE = 1; /* More for a vertex's first replica on a machine. */

static const double EVICTION_PENALTY = 1.5;
static const double EVICTION_STIFFNESS = 4;

struct Annealer {
    PartSets *sets;
    VertexId isolated;
    double mean_degree;
    Prices prices;
    CoverProblem problem;
    CoverRoom **rooms; /* Per thread. */
    uint32_t *latest;  /* Each batch's counters from its last visit. */
    int64_t *totals;   /* Their sums. */
    double *loads[BOUNDED_LOADS];

    uint32_t sweeps;
    Ramp penalty;
    Ramp stiffness;
    uint64_t batches_done;
    double overfull;
    Arena arena;
};

static double ramp_at(Ramp ramp, double progress)
{
    return ramp.first * pow(ramp.last / ramp.first, progress);
}

static void pose_problem(Annealer *annealer, PricePolicy policy, double penalty, double temperature)
{
    Prices *prices = &annealer->prices;
    CoverProblem *problem = &annealer->problem;
    prices_update(prices, annealer->loads, annealer->isolated, policy);
    problem->uncovered = (float)penalty * (1 + problem->machine_price) + prices->mean_edge;
    problem->temperature = (float)temperature;
    problem->order_noise = (float)ORDER_NOISE * prices->replicas_per_edge;
    problem->seed = hash_mix(problem->seed + GOLDEN_GAMMA);
}

static void prepare_batch(Annealer *annealer)
{
    const double batches = annealer->problem.rows->blocks.batches;
    const double progress =
        MIN((double)annealer->batches_done / (batches * annealer->sweeps * QUENCH), 1);
    const double penalty = ramp_at(annealer->penalty, progress);
    for (size_t part = 0; part < annealer->sets->parts; part++) {
        const int64_t *totals = annealer->totals + COVER_COUNTS * part;
        annealer->loads[REPLICA_LOAD][part] = (double)annealer->sets->sizes[part] +
                                              MIN(penalty, 1) * (double)totals[COUNT_UNCOVERED] / 2;
        annealer->loads[EDGE_LOAD][part] =
            (double)(totals[COUNT_SERVED] + totals[COUNT_UNCOVERED]) / 2;
    }
    pose_problem(annealer, (PricePolicy){ramp_at(annealer->stiffness, progress), 1 / batches, 0},
                 penalty, progress < 1 ? ramp_at(TEMPERATURE, progress) : QUENCHED_TEMPERATURE);
}

static void visit(void *context, uint32_t block, SweepOutput *output)
{
    const Annealer *annealer = context;
    cover_block(&annealer->problem, annealer->rooms[parallel_thread()], block, output);
}

static void commit(void *context, uint32_t batch, const SweepOutput *output)
{
    Annealer *annealer = context;
    part_sets_apply(annealer->sets, BUFFER_ITEMS(&output->messages, SetChange),
                    BUFFER_COUNT(&output->messages, SetChange));
    const size_t count = (size_t)COVER_COUNTS * annealer->sets->parts;
    uint32_t *latest = annealer->latest + batch * count;
    for (size_t i = 0; i < count; i++) {
        annealer->totals[i] -= latest[i];
        latest[i] = (uint32_t)MIN(output->counters[i], UINT32_MAX);
        annealer->totals[i] += latest[i];
    }
    annealer->batches_done++;
    prepare_batch(annealer);
}

/* Whether placing the edges can be left to do the rest cheaply. */
static bool is_nearly_balanced(const Annealer *annealer)
{
    const Settings *settings = annealer->prices.settings;
    double totals[BOUNDED_LOADS] = {annealer->isolated}, excess = 0;
    for (BoundedLoad kind = 0; kind < BOUNDED_LOADS; kind++) {
        for (PartId part = 0; part < settings->parts; part++)
            totals[kind] += annealer->loads[kind][part];
        for (PartId part = 0; part < settings->parts; part++) {
            const uint64_t capacity =
                settings_part_capacity(settings, part, (uint64_t)totals[kind]);
            excess += MAX(annealer->loads[kind][part] - (double)capacity, 0);
        }
    }
    return excess <= TOLERATED_EXCESS * totals[REPLICA_LOAD];
}

/* With many edges to a vertex, even a low penalty pays for a replica. */
static double first_penalty(const Annealer *annealer, uint32_t sweeps)
{
    return MIN(MAX(MIN(1.6 * pow(sweeps, -0.72), 12 / annealer->mean_degree), 0.04), 0.7);
}

bool annealer_run(Annealer *annealer, uint32_t sweeps, Error *error)
{
    const Rows *rows = annealer->problem.rows;
    const PartId parts = annealer->sets->parts;
    const double steady = prices_steady_stiffness((double)rows->edge_count / parts);
    const double stiffness = MIN(MAX(steady, STIFFNESS.first), STIFFNESS.last);
    annealer->sweeps = sweeps;
    annealer->penalty = (Ramp){first_penalty(annealer, sweeps), LAST_PENALTY};
    annealer->stiffness = (Ramp){stiffness / 4, stiffness};
    prepare_batch(annealer);
    const Sweep sweep = {annealer, COVER_COUNTS * parts, visit, commit};
    const uint32_t extra_sweeps = MIN(sweeps / 3, MOST_EXTRA_SWEEPS);
    bool ok = true;
    progress_start("choosing replicas", (uint64_t)sweeps * rows->blocks.batches);
    for (uint32_t done = 0; ok && done < sweeps + extra_sweeps; done++) {
        if (done >= sweeps && is_nearly_balanced(annealer))
            break;
        ok = sweep_run(&rows->blocks, rows->pool, sweep, error);
    }
    progress_end();
    return ok;
}

/* Edge prices stay at their multipliers: a sweep of some vertices says nothing of the edges. */
static void prepare_eviction(Annealer *annealer)
{
    for (PartId part = 0; part < annealer->sets->parts; part++)
        annealer->loads[REPLICA_LOAD][part] = (double)annealer->sets->sizes[part];
    pose_problem(annealer, (PricePolicy){EVICTION_STIFFNESS, 0, annealer->overfull},
                 EVICTION_PENALTY, QUENCHED_TEMPERATURE);
}

static void commit_eviction(void *context, uint32_t batch, const SweepOutput *output)
{
    (void)batch;
    Annealer *annealer = context;
    part_sets_apply(annealer->sets, BUFFER_ITEMS(&output->messages, SetChange),
                    BUFFER_COUNT(&output->messages, SetChange));
    prepare_eviction(annealer);
}

bool annealer_evict(Annealer *annealer, double penalty, Error *error)
{
    const Rows *rows = annealer->problem.rows;
    annealer->overfull = penalty;
    prepare_eviction(annealer);
    const Sweep sweep = {annealer, COVER_COUNTS * annealer->sets->parts, visit, commit_eviction};
    return sweep_run(&rows->blocks, rows->pool, sweep, error);
}

static void draw_gumbel(float *noise, uint64_t seed)
{
    Random random = {seed};
    for (uint32_t i = 0; i < NOISE_COUNT + PLANE_PARTS; i++) {
        const uint64_t other = random_below(&random, i + 1);
        noise[i] = noise[other];
        noise[other] = (float)-log(-log((i + 0.5) / (NOISE_COUNT + PLANE_PARTS)));
    }
}

typedef struct {
    const Annealer *annealer;
    const uint32_t *degrees;
} FirstEstimate;

static void count_first_arcs(void *context, size_t first, size_t end)
{
    const FirstEstimate *estimate = context;
    const PartSets *sets = estimate->annealer->sets;
    const Blocks *blocks = &estimate->annealer->problem.rows->blocks;
    for (size_t batch = first; batch < end; batch++) {
        uint32_t *latest = estimate->annealer->latest + batch * sets->parts * COVER_COUNTS;
        for (size_t block = batch; block < blocks->count; block += blocks->batches) {
            for (VertexId v = blocks->starts[block]; v < blocks->starts[block + 1]; v++) {
                const PartSet set = part_sets_get(sets, v);
                if (!estimate->degrees[v] || !part_set_is_single(set, sets->planes))
                    continue;
                uint32_t *arcs =
                    &latest[part_set_pick(set, sets->planes, 0) * COVER_COUNTS + COUNT_SERVED];
                *arcs += MIN(estimate->degrees[v], UINT32_MAX - *arcs);
            }
        }
    }
}

/*
 * Before the first sweep, every part is taken to have the edges that it should. They are spread
 * over the batches as its vertices' degrees are, which is unevenly if neighbours have nearby ids.
 */
static void assume_balance(Annealer *annealer, const uint32_t *degrees)
{
    const Settings *settings = annealer->prices.settings;
    const Rows *rows = annealer->problem.rows;
    const size_t batches = rows->blocks.batches, stride = (size_t)settings->parts * COVER_COUNTS;
    parallel_for(batches, 1, count_first_arcs, &(FirstEstimate){annealer, degrees});
    for (size_t part = 0; part < settings->parts; part++) {
        uint32_t *arcs = annealer->latest + part * COVER_COUNTS + COUNT_SERVED;
        const double due =
            2 * (double)rows->edge_count * settings_part_share(settings, (PartId)part);
        double counted = 0;
        for (size_t batch = 0; batch < batches; batch++)
            counted += arcs[batch * stride];
        const double scale = due / MAX(counted, due),
                     rest = MAX(due - counted, 0) / (double)batches;
        for (size_t batch = 0; batch < batches; batch++) {
            arcs[batch * stride] =
                (uint32_t)MIN(ceil(scale * arcs[batch * stride] + rest), UINT32_MAX);
            annealer->totals[part * COVER_COUNTS + COUNT_SERVED] += arcs[batch * stride];
        }
    }
}

/* A power of two. Small parts are not sampled, since their loads are noisy enough. */
static uint32_t sample_weight(EdgeId edges_per_part)
{
    uint32_t weight = 1;
    while (weight < MOST_SAMPLE_WEIGHT &&
           edges_per_part / weight >= 2 * (EdgeId)SAMPLED_EDGES_PER_PART)
        weight *= 2;
    return weight;
}

Annealer *annealer_create(const Rows *rows, PartSets *sets, const Settings *settings,
                          const AllVertices *vertices, Error *error)
{
    Annealer *annealer = NEW(Annealer, 1);
    if (!annealer) {
        (void)FAIL_MEMORY(error);
        return NULL;
    }
    Arena *arena = &annealer->arena;
    const size_t counters = (size_t)COVER_COUNTS * settings->parts;
    float *noise = ARENA_NEW(arena, float, NOISE_COUNT + PLANE_PARTS);
    annealer->sets = sets;
    annealer->isolated = vertices->isolated;
    annealer->mean_degree = all_vertices_mean_degree(vertices, rows->edge_count);
    annealer->problem =
        (CoverProblem){rows,
                       sets,
                       &annealer->prices,
                       noise,
                       .seed = settings->seed,
                       .sample_weight = sample_weight(rows->edge_count / settings->parts),
                       .per_machine = parts_per_machine(settings),
                       .machine_price = parts_per_machine(settings) > 1 ? MACHINE_PRICE : 0};
    prices_create(&annealer->prices, settings, arena);
    annealer->latest = ARENA_NEW(arena, uint32_t, rows->blocks.batches * counters);
    annealer->totals = ARENA_NEW(arena, int64_t, counters);
    for (BoundedLoad kind = 0; kind < BOUNDED_LOADS; kind++)
        annealer->loads[kind] = ARENA_NEW(arena, double, settings->parts);
    annealer->rooms = ARENA_NEW(arena, CoverRoom *, parallel_threads());
    for (uint32_t thread = 0; !arena->failed && thread < parallel_threads(); thread++)
        annealer->rooms[thread] = cover_room_create(&annealer->problem, arena);
    if (arena->failed) {
        annealer_free(annealer);
        (void)FAIL_MEMORY(error);
        return NULL;
    }
    draw_gumbel(noise, settings->seed);
    assume_balance(annealer, vertices->degrees);
    return annealer;
}

uint64_t annealer_bytes(PartId parts, uint32_t highest_degree)
{
    const uint64_t room =
        cover_room_bytes(parts, MIN(highest_degree, LONGEST_ROW), MOST_BLOCK_ARCS);
    return parallel_threads() * room +
           (uint64_t)parts * (MOST_BATCHES + 8) * COVER_COUNTS * sizeof(uint32_t);
}

void annealer_free(Annealer *annealer)
{
    if (annealer)
        arena_free(&annealer->arena);
    memory_free(annealer);
}

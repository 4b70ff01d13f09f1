/*
 * Annealing on the edges themselves, and the passes that then enforce the bound.
 *
 * The main move evicts a vertex from a part: its star of edges there leaves, each edge for a part
 * that already has both its ends if there is one, and the rest for the one part where they cost
 * least. Single edges also leave parts whose edges have a price, which is how the edges between
 * hubs, free to go almost anywhere, come to fill the parts that have room.
 *
 * A vertex sleeps while it and all its neighbours are in one part only, so on a graph that
 * partitions well a sweep costs as much as the borders are long.
 */
#include "partition/methods/bne/refine.h"

#include "common/hash.h"
#include "common/memory.h"
#include "partition/methods/bne/judge.h"
#include "partition/methods/bne/sweep.h"

#include <math.h>

enum { AHEAD = 24, PARALLEL_FROM = 1 << 16 };

/* A proposal's detail is the part to evict the vertex from, or this and an arc's place in its row.
 */
#define ONE_ARC (UINT32_C(1) << 31)

static const double EDGE_HEAT = 0.2;
static const double EDGE_COLD = 0.05;
static const double MOST_EDGE_SWEEPS = 100;
static const double FIRST_STIFFNESS = 3;
static const double LAST_STIFFNESS = 20;
static const double EDGE_STEP = 0.3;
static const double EDGE_SLACK = 0.9;
static const double ENFORCE_ROUNDS = 40;
static const double ENFORCE_GROWTH = 2;
static const double STAR_LIMIT = 64;
static const double SHED_EVERY = 4;

/* A vertex's arcs in one part, as places in its row. */
typedef struct {
    uint32_t count; /* May exceed the room in `places`. */
    uint32_t places[MAX_STAR];
} Star;

typedef struct {
    _Alignas(CACHE_LINE) Judge judge;
    Star *stars;
    PartTag *star_parts;
    PartTag *star_numbers; /* Per part: its place in `stars` plus 1, or 0. */
    uint64_t arcs_read;
} Worker;

typedef struct {
    Arcs *arcs;
    Prices *prices;
    Replicas replicas;
    Worker workers[SWEEP_WORKERS];
    bool *asleep;
    bool enforcing;
    double temperature;
    uint64_t seed;
} Refinement;

/* Sorts a vertex's arcs into stars, and returns how many there are. */
static uint32_t collect_stars(const Refinement *refinement, Worker *worker, VertexId vertex)
{
    const Arcs *arcs = refinement->arcs;
    const PartTag *parts = arcs->parts + arcs->starts[vertex];
    const uint32_t degree = arcs_degree(arcs, vertex);
    uint32_t count = 0;
    for (uint32_t place = 0; place < degree; place++) {
        PartTag *number = &worker->star_numbers[parts[place]];
        if (!*number) {
            worker->star_parts[count] = parts[place];
            worker->stars[count++].count = 0;
            *number = (PartTag)count;
        }
        Star *star = &worker->stars[*number - 1];
        star->places[star->count++ % MAX_STAR] = place;
    }
    for (uint32_t i = 0; i < count; i++)
        worker->star_numbers[worker->star_parts[i]] = 0;
    return count;
}

/* Judges moving the arcs at `places`, which are all that the vertex has in their part if `whole`.
 */
static bool judge_arcs(const Refinement *refinement, Worker *worker, VertexId vertex,
                       const uint32_t *places, uint32_t count, bool whole, Verdict *verdict)
{
    const Arcs *arcs = refinement->arcs;
    const EdgeId row = arcs->starts[vertex];
    VertexId pins[MAX_STAR];
    uint8_t weights[MAX_STAR];
    Group group = {.from = arcs->parts[row + places[0]], .pins = pins, .centre = vertex};
    group.centre_leaves = whole;
    group.weights = weights;
    for (uint32_t i = 0; i < count; i++) {
        const VertexId neighbour = pins[group.pin_count] = arcs->neighbours[row + places[i]];
        weights[group.pin_count] = (uint8_t)arcs_weight(arcs, row + places[i]);
        group.pin_count += neighbour != vertex;
    }
    group.edges = count - group.pin_count;
    const uint64_t luck = hash_mix(refinement->seed + row + places[0]);
    const double allowance = whole ? sweep_allowance(refinement->temperature, luck) + 1e-9 : -1e-9;
    return judge_group(&worker->judge, &group, allowance, luck, verdict);
}

static bool worth_shedding(const Refinement *refinement, VertexId vertex, EdgeId arc)
{
    const PartId part = refinement->arcs->parts[arc];
    if (refinement->enforcing && prices_over_cap(refinement->prices, part))
        return true;
    if (market_over(&refinement->prices->edges, part) <= 0)
        return false;
    const VertexId neighbour = refinement->arcs->neighbours[arc];
    const PartMasks *masks = refinement->replicas.masks;
    if (!masks)
        return replicas_several(&refinement->replicas, neighbour);
    return masks[vertex].present & masks[neighbour].present & ~(UINT64_C(1) << part);
}

/* Looks at a sample of the vertex's edges one by one. */
static void propose_arcs(Refinement *refinement, Worker *worker, VertexId vertex, Buffer *out)
{
    const Arcs *arcs = refinement->arcs;
    const uint32_t every = (uint32_t)SHED_EVERY, degree = arcs_degree(arcs, vertex);
    Verdict verdict;
    for (uint32_t place = (uint32_t)((refinement->seed + vertex) % every); place < degree;
         place += every)
        if (worth_shedding(refinement, vertex, arcs->starts[vertex] + place) &&
            judge_arcs(refinement, worker, vertex, &place, 1, false, &verdict))
            sweep_propose(out, vertex, ONE_ARC | place);
}

static void propose_vertex(Refinement *refinement, Worker *worker, VertexId vertex, Buffer *out)
{
    const Arcs *arcs = refinement->arcs;
    const uint32_t star_count = collect_stars(refinement, worker, vertex);
    bool shared = star_count > 1;
    for (uint32_t i = 0; i < star_count; i++) {
        const Star *star = &worker->stars[i];
        if (star->count > STAR_LIMIT)
            continue;
        Verdict verdict;
        if (judge_arcs(refinement, worker, vertex, star->places, star->count, true, &verdict))
            sweep_propose(out, vertex, worker->star_parts[i]);
        shared = shared || worker->judge.shared;
    }
    if (star_count > 1 || refinement->enforcing)
        propose_arcs(refinement, worker, vertex, out);
    refinement->asleep[vertex] = !shared;
    worker->arcs_read += arcs_degree(arcs, vertex) + 4 * (uint64_t)star_count;
}

static void propose(void *context, uint32_t number, uint32_t first, uint32_t end, Buffer *out)
{
    Refinement *refinement = context;
    const Arcs *arcs = refinement->arcs;
    EdgeId fetched = 0;
    for (VertexId vertex = first; vertex < end; vertex++) {
        if (refinement->asleep[vertex] &&
            !(refinement->enforcing && arcs_degree(arcs, vertex) &&
              prices_over_cap(refinement->prices, arcs->parts[arcs->starts[vertex]])))
            continue;
        const EdgeId row = arcs->starts[vertex];
        const EdgeId until =
            MIN(row + MIN(arcs_degree(arcs, vertex), 512) + AHEAD, arcs_count(arcs));
        for (fetched = MAX(fetched, row); fetched < until; fetched++)
            replicas_prefetch(&refinement->replicas, arcs->neighbours[fetched]);
        propose_vertex(refinement, &refinement->workers[number], vertex, out);
    }
}

/* Moves one of a vertex's arcs in the books. */
static void move_end(Refinement *refinement, VertexId vertex, PartId from, PartId to)
{
    Replicas *replicas = &refinement->replicas;
    Account *accounts = refinement->prices->vertices.accounts;
    accounts[from].load -= replicas_remove(replicas, vertex, from, 1);
    accounts[to].load += replicas_add(replicas, vertex, to, 1);
}

static void wake_around(Refinement *refinement, VertexId vertex)
{
    const Arcs *arcs = refinement->arcs;
    refinement->asleep[vertex] = false;
    for (EdgeId arc = arcs->starts[vertex]; arc < arcs->starts[vertex + 1]; arc++)
        refinement->asleep[arcs->neighbours[arc]] = false;
}

static void move_arc(Refinement *refinement, VertexId vertex, EdgeId arc, PartId to)
{
    Arcs *arcs = refinement->arcs;
    const VertexId neighbour = arcs->neighbours[arc];
    const PartId from = arcs->parts[arc];
    arcs_assign(arcs, arc, to);
    refinement->prices->edges.accounts[from].load -= arcs_weight(arcs, arc);
    refinement->prices->edges.accounts[to].load += arcs_weight(arcs, arc);
    move_end(refinement, vertex, from, to);
    if (neighbour == vertex)
        return;
    if (!replicas_several(&refinement->replicas, neighbour))
        wake_around(refinement, neighbour);
    move_end(refinement, neighbour, from, to);
}

static void commit_one(Refinement *refinement, Proposal proposal)
{
    const Arcs *arcs = refinement->arcs;
    const VertexId vertex = proposal.subject;
    const EdgeId row = arcs->starts[vertex];
    uint32_t places[MAX_STAR + 1], count = 0;
    bool whole = true;
    if (proposal.detail & ONE_ARC) {
        places[count++] = proposal.detail % ONE_ARC;
        whole = replicas_count(&refinement->replicas, vertex, arcs->parts[row + places[0]]) == 1;
    } else {
        const uint32_t expected = replicas_count(&refinement->replicas, vertex, proposal.detail);
        if (!expected || expected > MAX_STAR)
            return;
        for (uint32_t place = 0; count < expected; place++) {
            places[count] = place;
            count += arcs->parts[row + place] == proposal.detail;
        }
    }
    Verdict verdict;
    if (!judge_arcs(refinement, &refinement->workers[0], vertex, places, count, whole, &verdict))
        return;
    if (!replicas_several(&refinement->replicas, vertex))
        wake_around(refinement, vertex);
    for (uint32_t i = 0, pin = 0; i < count; i++) {
        const EdgeId arc = row + places[i];
        move_arc(refinement, vertex, arc,
                 arcs->neighbours[arc] == vertex ? verdict.target : verdict.pin_targets[pin++]);
    }
}

static void commit(void *context, const Proposal *proposals, size_t count)
{
    for (size_t i = 0; i < count; i++)
        commit_one(context, proposals[i]);
}

static void open_books(Refinement *refinement)
{
    const Arcs *arcs = refinement->arcs;
    Prices *prices = refinement->prices;
    prices_clear_loads(prices);
    for (VertexId vertex = 0; vertex < arcs->vertex_count; vertex++) {
        Worker *worker = &refinement->workers[0];
        const uint32_t count = collect_stars(refinement, worker, vertex);
        for (uint32_t i = 0; i < count; i++) {
            replicas_add(&refinement->replicas, vertex, worker->star_parts[i],
                         worker->stars[i].count);
            prices->vertices.accounts[worker->star_parts[i]].load++;
        }
        for (EdgeId arc = arcs->starts[vertex]; arc < arcs->starts[vertex + 1]; arc++)
            prices->edges.accounts[arcs->parts[arc]].load +=
                arcs->neighbours[arc] >= vertex ? arcs_weight(arcs, arc) : 0;
    }
}

/* Runs a sweep, and leaves in `sweep->work` what it took, as a guess for the next. */
static bool run_sweep(Refinement *refinement, Sweep *sweep)
{
    refinement->seed = hash_with(refinement->seed, 1);
    if (!sweep_run(sweep, refinement->seed))
        return false;
    sweep->work = sweep->subjects / 16;
    for (uint32_t i = 0; i < SWEEP_WORKERS; i++) {
        sweep->work += refinement->workers[i].arcs_read;
        refinement->workers[i].arcs_read = 0;
    }
    return true;
}

static bool search(Refinement *refinement, double work)
{
    Prices *prices = refinement->prices;
    const Arcs *arcs = refinement->arcs;
    Sweep sweep = {refinement, arcs->vertex_count, arcs_count(arcs), propose, commit};
    open_books(refinement);
    for (double progress = 0; progress < 1;) {
        const double share = MAX((double)sweep.work / work, 1 / MOST_EDGE_SWEEPS);
        const bool last = progress + share >= 1;
        refinement->temperature = last ? 0 : EDGE_HEAT + (EDGE_COLD - EDGE_HEAT) * progress;
        prices_update(prices, FIRST_STIFFNESS + (LAST_STIFFNESS - FIRST_STIFFNESS) * progress,
                      EDGE_SLACK, EDGE_STEP);
        if (!run_sweep(refinement, &sweep))
            return false;
        progress += share;
    }
    refinement->enforcing = true;
    double stiffness = LAST_STIFFNESS;
    for (uint32_t round = 0; round < ENFORCE_ROUNDS && prices_excess(prices) > 0; round++) {
        stiffness *= ENFORCE_GROWTH;
        prices_update(prices, stiffness, EDGE_SLACK, EDGE_STEP);
        if (!run_sweep(refinement, &sweep))
            return false;
    }
    return true;
}

bool refine_edges(Arcs *arcs, Prices *prices, double work, uint64_t seed)
{
    Refinement refinement = {.arcs = arcs, .prices = prices, .seed = seed};
    refinement.asleep = NEW(bool, arcs->vertex_count);
    bool ok = refinement.asleep && replicas_create(&refinement.replicas, arcs->vertex_count,
                                                   arcs->starts, prices->parts);
    for (uint32_t i = 0; ok && i < sweep_workers(); i++) {
        Worker *worker = &refinement.workers[i];
        worker->stars = NEW(Star, prices->parts);
        worker->star_parts = NEW(PartTag, prices->parts);
        worker->star_numbers = NEW(PartTag, prices->parts);
        ok = worker->stars && worker->star_parts && worker->star_numbers &&
             judge_create(&worker->judge, &refinement.replicas, prices, MAX_STAR);
    }
    ok = ok && search(&refinement, work);
    for (uint32_t i = 0; i < sweep_workers(); i++) {
        judge_free(&refinement.workers[i].judge);
        memory_free(refinement.workers[i].stars);
        memory_free(refinement.workers[i].star_parts);
        memory_free(refinement.workers[i].star_numbers);
    }
    replicas_free(&refinement.replicas);
    memory_free(refinement.asleep);
    return ok;
}

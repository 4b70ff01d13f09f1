/*
 * A vertex sleeps while it and all its neighbours are in one part only, so on a graph that
 * partitions well a sweep costs as much as the borders are long.
 *
 * A proposal names an arc by its place in the row: the first of a star, or one to move alone.
 */
#include "partition/methods/bne/stars.h"

#include "common/arena.h"
#include "common/hash.h"
#include "common/parallel.h"
#include "partition/methods/bne/judge.h"

#define ALONE (UINT32_C(1) << 31)

enum { AHEAD = 24, MOST_FETCHED = 256, PARALLEL_FROM = 1 << 16 };

/* What each step costs, in pins judged. */
enum {
    WORK_OF_VERDICT = 4,
    WORK_OF_MOVE = 12,
    ARCS_SCANNED_PER_WORK = 2,
    VERTICES_SKIPPED_PER_WORK = 16
};

/* A vertex's arcs in one part, as places in its row. */
typedef struct {
    uint32_t count; /* May exceed the room in `places`. */
    uint32_t places[MAX_STAR];
} Star;

typedef struct {
    Judge judge;
    Star *stars;
    PartTag *star_parts;
    PartTag *star_numbers; /* Per part: its place in `stars` plus 1, or 0. */
    int64_t *vertex_loads;
    int64_t *edge_loads;
    uint64_t work;
} Worker;

struct Stars {
    Arcs *arcs;
    Prices *prices;
    const StarPolicy *policy;
    Replicas replicas;
    Worker *workers[SWEEP_WORKERS];
    uint32_t worker_count;
    bool *asleep;
    Arena arena;
};

/* Sorts a vertex's arcs into stars, and returns how many there are. */
static uint32_t collect_stars(const Stars *stars, Worker *worker, VertexId vertex)
{
    const Arcs *arcs = stars->arcs;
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

/* Judges moving the arcs at `places`, which if `whole` are all the vertex's in their part. */
static bool judge_arcs(const Stars *stars, Worker *worker, VertexId vertex, const uint32_t *places,
                       uint32_t count, bool whole, Verdict *verdict)
{
    const Arcs *arcs = stars->arcs;
    const EdgeId row = arcs->starts[vertex];
    VertexId pins[MAX_STAR];
    uint8_t weights[MAX_STAR];
    Group group = {.from = arcs->parts[row + places[0]], .pins = pins, .centre = vertex};
    group.pin_weight = 1;
    group.centre_leaves = whole;
    group.weights = weights;
    for (uint32_t i = 0; i < count; i++) {
        const VertexId neighbour = pins[group.pin_count] = arcs->neighbours[row + places[i]];
        weights[group.pin_count] = (uint8_t)arcs_weight(arcs, row + places[i]);
        group.pin_count += neighbour != vertex;
    }
    group.edges = count - group.pin_count;
    const StarPolicy *policy = stars->policy;
    const uint64_t luck = hash_mix(policy->seed + row + places[0]);
    /* An edge alone must halve its price, or edges would shuttle between parts for trifles. */
    const double allowance = whole ? sweep_allowance(policy->temperature, luck) - policy->margin
                             : policy->urgent_only
                                 ? 0
                                 : market_charge(&stars->prices->edges, group.from, -1) / 2;
    worker->work += WORK_OF_VERDICT + count;
    return judge_group(&worker->judge, &group, allowance, luck, verdict);
}

static bool worth_judging_alone(const Stars *stars, VertexId vertex, EdgeId arc)
{
    const PartId part = stars->arcs->parts[arc];
    if (stars->policy->urgent_only)
        return prices_over_cap(stars->prices, part);
    if (market_over(&stars->prices->edges, part) <= 0)
        return false;
    const VertexId neighbour = stars->arcs->neighbours[arc];
    const PartMasks *masks = stars->replicas.masks;
    if (!masks)
        return replicas_several(&stars->replicas, neighbour);
    return masks[vertex].present & masks[neighbour].present & ~(UINT64_C(1) << part);
}

static void propose_alone(const Stars *stars, Worker *worker, VertexId vertex, Buffer *out)
{
    const Arcs *arcs = stars->arcs;
    const uint32_t step = stars->policy->one_in, degree = arcs_degree(arcs, vertex);
    const uint64_t luck = stars->policy->seed + vertex * GOLDEN_GAMMA;
    Verdict verdict;
    for (uint32_t place = (uint32_t)hash_below(luck, step); place < degree; place += step)
        if (worth_judging_alone(stars, vertex, arcs->starts[vertex] + place) &&
            judge_arcs(stars, worker, vertex, &place, 1, false, &verdict))
            sweep_propose(out, vertex, ALONE | place);
}

static void propose_vertex(Stars *stars, Worker *worker, VertexId vertex, Buffer *out)
{
    const StarPolicy *policy = stars->policy;
    const uint32_t star_count = collect_stars(stars, worker, vertex);
    const uint32_t limit = star_count > 1 ? MIN(policy->star_limit, MAX_STAR) : MAX_STAR;
    bool shared = star_count > 1;
    for (uint32_t i = 0; i < star_count; i++) {
        const Star *star = &worker->stars[i];
        if (star->count > limit ||
            (policy->urgent_only && !prices_over_cap(stars->prices, worker->star_parts[i])))
            continue;
        Verdict verdict;
        if (judge_arcs(stars, worker, vertex, star->places, star->count, true, &verdict))
            sweep_propose(out, vertex, star->places[0]);
        shared = shared || worker->judge.shared;
    }
    if (star_count > 1 || policy->urgent_only)
        propose_alone(stars, worker, vertex, out);
    stars->asleep[vertex] = !shared;
    worker->work += arcs_degree(stars->arcs, vertex) / ARCS_SCANNED_PER_WORK;
}

static bool is_urgent(const Stars *stars, VertexId vertex)
{
    const Arcs *arcs = stars->arcs;
    return arcs_degree(arcs, vertex) &&
           (replicas_several(&stars->replicas, vertex) ||
            prices_over_cap(stars->prices, arcs->parts[arcs->starts[vertex]]));
}

void stars_propose(Stars *stars, uint32_t worker, VertexId first, VertexId end, Buffer *out)
{
    const Arcs *arcs = stars->arcs;
    const bool urgent_only = stars->policy->urgent_only;
    EdgeId fetched = 0;
    for (VertexId vertex = first; vertex < end; vertex++) {
        if (urgent_only ? !is_urgent(stars, vertex) : stars->asleep[vertex])
            continue;
        const EdgeId row = arcs->starts[vertex];
        const EdgeId until =
            MIN(row + MIN(arcs_degree(arcs, vertex), MOST_FETCHED) + AHEAD, arcs_count(arcs));
        for (fetched = MAX(fetched, row); fetched < until && !urgent_only; fetched++)
            replicas_prefetch(&stars->replicas, arcs->neighbours[fetched]);
        propose_vertex(stars, stars->workers[worker], vertex, out);
    }
    stars->workers[worker]->work += (end - first) / VERTICES_SKIPPED_PER_WORK;
}

/* Moves one of a vertex's arcs in the books. */
static void move_end(Stars *stars, VertexId vertex, PartId from, PartId to)
{
    Replicas *replicas = &stars->replicas;
    Account *accounts = stars->prices->vertices.accounts;
    accounts[from].load -= replicas_remove(replicas, vertex, from, 1);
    accounts[to].load += replicas_add(replicas, vertex, to, 1);
}

static void wake_around(Stars *stars, VertexId vertex)
{
    const Arcs *arcs = stars->arcs;
    stars->asleep[vertex] = false;
    for (EdgeId arc = arcs->starts[vertex]; arc < arcs->starts[vertex + 1]; arc++)
        stars->asleep[arcs->neighbours[arc]] = false;
}

static void move_arc(Stars *stars, VertexId vertex, EdgeId arc, PartId to)
{
    Arcs *arcs = stars->arcs;
    const VertexId neighbour = arcs->neighbours[arc];
    const PartId from = arcs->parts[arc];
    arcs_assign(arcs, arc, to);
    stars->prices->edges.accounts[from].load -= arcs_weight(arcs, arc);
    stars->prices->edges.accounts[to].load += arcs_weight(arcs, arc);
    move_end(stars, vertex, from, to);
    if (neighbour == vertex)
        return;
    if (!replicas_several(&stars->replicas, neighbour))
        wake_around(stars, neighbour);
    move_end(stars, neighbour, from, to);
}

/* The two steps of fetching all that a move reads at an arc's far end. */
static void fetch_far_rows(const Stars *stars, EdgeId arc)
{
    const VertexId neighbour = stars->arcs->neighbours[arc];
    replicas_prefetch(&stars->replicas, neighbour);
    __builtin_prefetch(&stars->replicas.starts[neighbour]);
    __builtin_prefetch(&stars->arcs->starts[neighbour]);
}

static void fetch_far_entries(const Stars *stars, EdgeId arc)
{
    replicas_prefetch_counts(&stars->replicas, stars->arcs->neighbours[arc]);
    __builtin_prefetch(&stars->arcs->parts[arcs_twin(stars->arcs, arc)], 1);
}

static EdgeId proposed_arc(const Stars *stars, Proposal proposal)
{
    return stars->arcs->starts[proposal.subject] + proposal.detail % ALONE;
}

/* Finds up to `wanted` places with the part that `place` has. Most of a hub's row has none. */
static uint32_t find_places(const PartTag *parts, uint32_t degree, uint32_t place, uint32_t wanted,
                            uint32_t *places)
{
    enum { RUN = 32 };
    const PartTag part = parts[place];
    uint32_t count = 0;
    while (count < wanted && place < degree) {
        const uint32_t end = MIN(place + RUN, degree);
        if (end - place == RUN) {
            const PartTag *run = parts + place;
            uint16_t matches = 0;
            for (uint32_t i = 0; i < RUN; i++)
                matches |= (uint16_t) - (run[i] == part);
            place = matches ? place : end;
        }
        for (; count < wanted && place < end; place++) {
            places[count] = place;
            count += parts[place] == part;
        }
    }
    return count;
}

static void commit_one(Stars *stars, Proposal proposal)
{
    const Arcs *arcs = stars->arcs;
    const VertexId vertex = proposal.subject;
    const EdgeId row = arcs->starts[vertex];
    const PartId from = arcs->parts[proposed_arc(stars, proposal)];
    const uint32_t held = replicas_count(&stars->replicas, vertex, from);
    const uint32_t wanted = proposal.detail & ALONE ? 1 : held, degree = arcs_degree(arcs, vertex);
    if (wanted > MAX_STAR)
        return;
    uint32_t places[MAX_STAR] = {0};
    const uint32_t count =
        find_places(arcs->parts + row, degree, proposal.detail % ALONE, wanted, places);
    for (uint32_t i = 1; i < count; i++)
        fetch_far_rows(stars, row + places[i]);

    Verdict verdict;
    if (count < wanted ||
        !judge_arcs(stars, stars->workers[0], vertex, places, count, count == held, &verdict))
        return;
    stars->workers[0]->work += (uint64_t)WORK_OF_MOVE * count;
    for (uint32_t i = 1; i < count; i++)
        fetch_far_entries(stars, row + places[i]);
    if (!replicas_several(&stars->replicas, vertex))
        wake_around(stars, vertex);
    for (uint32_t i = 0, pin = 0; i < count; i++) {
        const EdgeId arc = row + places[i];
        move_arc(stars, vertex, arc,
                 arcs->neighbours[arc] == vertex ? verdict.target : verdict.pin_targets[pin++]);
    }
}

void stars_commit(Stars *stars, const Proposal *proposals, size_t count)
{
    const Arcs *arcs = stars->arcs;
    for (size_t i = 0; i < count; i++) {
        if (i + 6 < count) {
            const EdgeId arc = proposed_arc(stars, proposals[i + 6]);
            __builtin_prefetch(&arcs->neighbours[arc]);
            __builtin_prefetch(&arcs->twins[arc]);
            __builtin_prefetch(&arcs->parts[arc], 1);
            replicas_prefetch_counts(&stars->replicas, proposals[i + 6].subject);
        }
        if (i + 4 < count)
            fetch_far_rows(stars, proposed_arc(stars, proposals[i + 4]));
        if (i + 2 < count)
            fetch_far_entries(stars, proposed_arc(stars, proposals[i + 2]));
        commit_one(stars, proposals[i]);
    }
}

static void book_vertex(Stars *stars, Worker *worker, VertexId vertex)
{
    const Arcs *arcs = stars->arcs;
    const uint32_t count = collect_stars(stars, worker, vertex);
    for (uint32_t i = 0; i < count; i++) {
        replicas_add(&stars->replicas, vertex, worker->star_parts[i], worker->stars[i].count);
        worker->vertex_loads[worker->star_parts[i]]++;
    }
    for (EdgeId arc = arcs->starts[vertex]; arc < arcs->starts[vertex + 1]; arc++)
        worker->edge_loads[arcs->parts[arc]] +=
            (int64_t)(arcs->neighbours[arc] >= vertex) * arcs_weight(arcs, arc);
}

static void book_range(void *context, size_t from, size_t to)
{
    Stars *stars = context;
    for (VertexId vertex = (VertexId)from; vertex < to; vertex++)
        book_vertex(stars, stars->workers[parallel_thread()], vertex);
}

static void open_books(Stars *stars)
{
    Prices *prices = stars->prices;
    parallel_run(
        (Loop){stars->arcs->vertex_count, 1024,
               .threads = arcs_count(stars->arcs) > PARALLEL_FROM ? stars->worker_count : 1},
        book_range, stars);
    prices_clear_loads(prices);
    for (uint32_t i = 0; i < stars->worker_count; i++) {
        for (PartId part = 0; part < prices->parts; part++) {
            prices->vertices.accounts[part].load += stars->workers[i]->vertex_loads[part];
            prices->edges.accounts[part].load += stars->workers[i]->edge_loads[part];
        }
    }
}

static bool add_worker(Stars *stars)
{
    Arena *arena = &stars->arena;
    const PartId parts = stars->prices->parts;
    Worker *worker = stars->workers[stars->worker_count++] = ARENA_NEW(arena, Worker, 1);
    if (!worker)
        return false;
    worker->stars = ARENA_NEW(arena, Star, parts);
    worker->star_parts = ARENA_NEW(arena, PartTag, parts);
    worker->star_numbers = ARENA_NEW(arena, PartTag, parts);
    worker->vertex_loads = ARENA_NEW(arena, int64_t, parts);
    worker->edge_loads = ARENA_NEW(arena, int64_t, parts);
    judge_start(&worker->judge, &stars->replicas, stars->prices, MAX_STAR, arena);
    return !arena->failed;
}

Stars *stars_create(Arcs *arcs, Prices *prices, const StarPolicy *policy)
{
    Stars *stars = NEW(Stars, 1);
    if (!stars)
        return NULL;
    *stars = (Stars){.arcs = arcs, .prices = prices, .policy = policy};
    stars->asleep = ARENA_NEW(&stars->arena, bool, arcs->vertex_count);
    bool ok = replicas_create(&stars->replicas, arcs->vertex_count, arcs->starts, prices->parts);
    while (ok && stars->worker_count < sweep_workers())
        ok = add_worker(stars);
    if (!ok) {
        stars_free(stars);
        return NULL;
    }
    open_books(stars);
    return stars;
}

void stars_free(Stars *stars)
{
    replicas_free(&stars->replicas);
    arena_free(&stars->arena);
    memory_free(stars);
}

uint64_t stars_take_work(Stars *stars)
{
    uint64_t work = 0;
    for (uint32_t i = 0; i < stars->worker_count; i++) {
        work += stars->workers[i]->work;
        stars->workers[i]->work = 0;
    }
    return work;
}

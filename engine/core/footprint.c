/*
 * There are two figures. A run is refused only on the arrays that it is sure to fill, against
 * limits that cannot give way. What it is told, and warned on, adds what a typical run has besides.
 */
#include "engine/core/footprint.h"

#include "common/budget.h"
#include "common/log.h"
#include "common/ranks.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    /* Smaller graphs are not worth the look at the system's limits. */
    CHECKED_FROM = 8 << 20,
    /* The program and the idle ends of huge pages; on several ranks, MPI and buffers as much again.
     */
    PROCESS_BYTES = 32 << 20,
    /* Messages, marks and a simple algorithm's own arrays; and the index that orders the rows. */
    WORK_BYTES_PER_REPLICA = 24,
    ROW_BYTES_PER_MASTER = 16,
};

typedef struct {
    const Manifest *manifest;
    RunDemand run;
    bool typical; /* Else the least. */
} Footprint;

/* What the engine has loaded, with GE_LEAN if it holds that sparingly. */
static uint32_t held_by(const Engine *engine)
{
    return engine->loaded | (engine->lean ? GE_LEAN : 0);
}

static uint64_t edge_bytes(const Footprint *footprint, const PartSummary *part)
{
    const Manifest *manifest = footprint->manifest;
    const uint32_t needs = footprint->run.needs;
    const uint64_t directions = (needs & GE_OUT_EDGES ? 1U : 0) + (needs & GE_IN_EDGES ? 1U : 0);
    const bool weighted = manifest->weighted && needs & GE_WEIGHTS;
    const size_t weight = !weighted                       ? 0
                          : manifest->total.float_weights ? sizeof(float)
                                                          : sizeof(double);
    const uint64_t arcs = part->edges * (sizeof(LocalVertex) + weight);
    const uint64_t offsets = part->vertices * sizeof(LocalEdge);
    /* Tiles take two bytes for an arc, and two for each run. */
    const uint64_t tiles = needs & NEED_TILES ? part->edges * (footprint->typical ? 3 : 2) : 0;
    if (manifest->directed)
        return directions * (arcs + offsets) + tiles;
    return (directions ? 2 * arcs + offsets : 0) + 2 * tiles;
}

static uint64_t part_bytes(const Footprint *footprint, const PartSummary *part)
{
    const Manifest *manifest = footprint->manifest;
    const bool lean = footprint->run.needs & GE_LEAN;
    const bool short_keys = lean && subgraph_keys_are_short(manifest);
    const uint64_t keys =
        short_keys ? part->masters * sizeof(uint32_t) : part->vertices * sizeof(VertexKey);
    size_t per_replica = footprint->run.value_bytes;
    if (footprint->run.needs & GE_DEGREES && !(lean && subgraph_owns_degrees(footprint->run.needs)))
        per_replica += (1U + manifest->directed) * sizeof(uint64_t);
    if (footprint->run.needs & GE_LABELS && manifest->labelled)
        per_replica += sizeof(uint32_t);
    /* Each mirror is listed twice with its master; a part has about as many of those as its own. */
    const uint64_t routes = (part->vertices - part->masters) * 2 * sizeof(LocalVertex);
    const uint64_t least =
        part->vertices * per_replica + keys + routes + edge_bytes(footprint, part);
    if (!footprint->typical)
        return least;
    return least + least / 8 + part->vertices * WORK_BYTES_PER_REPLICA +
           part->masters * ROW_BYTES_PER_MASTER + part->vertices * footprint->run.own_per_replica +
           part->edges * footprint->run.own_per_edge;
}

static uint64_t rank_bytes(const Footprint *footprint, Rank rank, Rank ranks)
{
    const Manifest *manifest = footprint->manifest;
    uint64_t bytes = footprint->typical ? MIN(ranks, 2U) * PROCESS_BYTES : 0;
    const PartId end = ranks_first_part(rank + 1, ranks, manifest->part_count);
    for (PartId p = ranks_first_part(rank, ranks, manifest->part_count); p < end; p++)
        bytes += part_bytes(footprint, &manifest->parts[p]);
    return bytes;
}

static bool fits(const Footprint *footprint, Rank ranks, uint64_t room)
{
    for (Rank rank = 0; rank < ranks; rank++) {
        if (rank_bytes(footprint, rank, ranks) > room)
            return false;
    }
    return true;
}

typedef enum { LIMIT_HOST, LIMIT_ULIMIT } LimitKind;

/* Words a shortage as an error. `room` is all that the run can have. */
static void describe(const Footprint *typical, LimitKind kind, uint64_t room, Error *error)
{
    /* A ulimit also counts room that is reserved and never touched. */
    const uint64_t usable = kind == LIMIT_ULIMIT ? room / 2 : room;
    char remedy[96] = "give it more, or partition it into more parts for several hosts";
    if (fits(typical, typical->manifest->part_count, usable)) {
        Rank ranks = 2;
        while (!fits(typical, ranks, usable))
            ranks++;
        snprintf(remedy, sizeof remedy, "%" PRIu32 " ranks with that much each would hold it",
                 ranks);
    }
    error_set(error, ERROR_FAILURE, "this graph needs about %s of memory, and %s %s; %s",
              size_text(rank_bytes(typical, 0, 1)).text,
              kind == LIMIT_ULIMIT ? "ulimit allows a process" : "this host can give",
              size_text(MAX(room, 1)).text, remedy);
}

/* Before the algorithm is known, it is taken to want edges and one value. */
static Footprint typical_run(const Engine *engine, RunDemand run)
{
    const RunDemand guess = {.needs = GE_OUT_EDGES, .value_bytes = sizeof(double)};
    run.needs |= held_by(engine);
    return (Footprint){&engine->manifest, engine->opened ? run : guess, true};
}

static bool is_small(const Engine *engine, uint32_t needs)
{
    const Footprint graph = {&engine->manifest, {.needs = held_by(engine) | needs}, false};
    return part_bytes(&graph, &engine->manifest.total) < CHECKED_FROM;
}

bool footprint_check(const Engine *engine, RunDemand run, Error *error)
{
    const Manifest *manifest = &engine->manifest;
    const Footprint loaded = {manifest, {.needs = held_by(engine)}, false};
    run.needs |= held_by(engine);
    const Footprint least = {manifest, run, false};
    const Footprint typical = typical_run(engine, run);
    const Footprint graph = {manifest, {.needs = run.needs}, false};
    if (is_small(engine, run.needs) ||
        (engine->opened &&
         part_bytes(&graph, &manifest->total) == part_bytes(&loaded, &manifest->total)))
        return true;

    enum { HELD, LEAST, TYPICAL, FIGURES };
    const Rank self = ranks_self();
    const uint64_t own[FIGURES] = {engine->opened ? rank_bytes(&loaded, self, ranks_count()) : 0,
                                   rank_bytes(&least, self, ranks_count()),
                                   rank_bytes(&typical, self, ranks_count())};
    uint64_t host[FIGURES];
    memcpy(host, own, sizeof host);
    if (!ranks_sum_on_host(host, FIGURES, error))
        return false;

    const MemoryRoom room = budget_room();
    bool ok = false;
    if (own[LEAST] - own[HELD] > room.in_process)
        describe(&typical, LIMIT_ULIMIT, room.process_limit, error);
    else if (host[LEAST] - host[HELD] > room.host)
        describe(&typical, LIMIT_HOST, host[HELD] + room.host, error);
    else
        ok = true;
    if (ok && engine->opened && host[TYPICAL] - host[HELD] > room.without_swapping) {
        describe(&typical, LIMIT_HOST, host[HELD] + room.without_swapping, error);
        log_warning("%s", error->message);
    }
    return ranks_agree(ok, error);
}

void footprint_explain(const Engine *engine, RunDemand run, Error *error)
{
    if (!error_is_out_of_memory(error) || is_small(engine, run.needs))
        return;
    const Footprint typical = typical_run(engine, run);
    const uint64_t limit = budget_room().process_limit;
    const bool agreed = error->agreed;
    if (rank_bytes(&typical, ranks_self(), ranks_count()) > limit / 2) {
        describe(&typical, LIMIT_ULIMIT, limit, error);
        error_prefix(error, "out of memory");
    } else {
        error_set(error, ERROR_FAILURE,
                  "out of memory: this graph needs about %s, besides what the algorithm keeps for "
                  "itself; more ranks would each need less",
                  size_text(rank_bytes(&typical, 0, 1)).text);
    }
    error->agreed = agreed;
}

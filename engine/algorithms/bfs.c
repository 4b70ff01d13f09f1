/*
 * Breadth-first search: the hops from a source along edge direction.
 *
 * Each subgraph expands its own frontier level by level, as far as the window allows. A small level
 * pushes along its out-edges; a large one has the unreached vertices look for a parent in it, and
 * stop at the first (Beamer, Asanović and Patterson, SC 2012). Subgraphs choose for themselves.
 *
 * A depth is only an upper bound until the window has passed it: a shorter path may come in from
 * another subgraph, and the vertex is then expanded again. Both directions therefore test for
 * "deeper than the next level" rather than "unreached".
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/paths.h"
#include "engine/algorithms/kit/window.h"

#include <stdlib.h>
#include <string.h>

enum {
    PULL_ADVANTAGE = 6, /* What a pushed arc costs, over one that a pull may have to look at. */
    PULL_BLOCK = 1024,
    AHEAD = 8, /* Of prefetching. */
};

typedef struct {
    GeSet waiting;          /* Reached, but not expanded. */
    uint64_t waiting_level; /* The lowest among them. */
    uint64_t expanded_arcs;
} State;

/* One `compute`: the level being expanded, and the waiting vertices of later ones. */
typedef struct {
    GeSubgraph *subgraph;
    uint32_t *depths;
    Window window;
    uint32_t level;
    GeVertex *frontier;
    uint32_t count;
    GeVertex *next;
    uint64_t *later; /* Depth << 32 | vertex, ascending. */
    uint32_t later_count;
    uint64_t *bits; /* Room for a bit per replica. */
} Search;

static void plan(GePlan *plan)
{
    paths_plan(plan, true);
    ge_use(plan, GE_IN_EDGES);
}

static void init(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const GeVertex source = paths_init(subgraph);
    state->waiting = ge_set_create(subgraph);
    state->waiting_level = source == GE_NONE ? WINDOW_IDLE : 0;
    if (source != GE_NONE && state->waiting.bits)
        ge_set_add(&state->waiting, source);
}

static uint32_t push(Search *search)
{
    const GeEdges out = search->subgraph->out;
    const GeVertex *frontier = search->frontier;
    const uint32_t count = search->count;
    const uint32_t depth = search->level + 1;
    uint32_t *depths = search->depths;
    GeVertex *next = search->next;
    size_t found = 0;
    size_t fresh = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (i + AHEAD < count)
            __builtin_prefetch(&out.vertices[out.offsets[frontier[i + AHEAD]]]);
        const GeEdge end = out.offsets[frontier[i] + 1];
        for (GeEdge e = out.offsets[frontier[i]]; e < end; e++) {
            const GeVertex v = out.vertices[e];
            const uint32_t old = depths[v];
            depths[v] = old < depth ? old : depth;
            next[found] = v;
            found += old > depth;
            fresh += old == GE_NONE;
        }
    }
    search->window.waste += found - fresh;
    return (uint32_t)found;
}

static inline uint64_t bit_of(const uint64_t *bits, GeVertex v)
{
    return bits[v / 64] >> (v % 64);
}

/* Short rows are read whole: their lengths are predictable, and where a parent turns up is not. */
static inline bool has_parent(const GeEdges *in, GeVertex v, const uint64_t *bits)
{
    const GeVertex *parent = in->vertices + in->offsets[v];
    const GeVertex *end = in->vertices + in->offsets[v + 1];
    for (; end - parent > 8; parent += 4) {
        if ((bit_of(bits, parent[0]) | bit_of(bits, parent[1]) | bit_of(bits, parent[2]) |
             bit_of(bits, parent[3])) &
            1)
            return true;
    }
    uint64_t any = 0;
    for (; parent < end; parent++)
        any |= bit_of(bits, *parent);
    return any & 1;
}

static uint32_t pull(Search *search)
{
    const GeEdges in = search->subgraph->in;
    const GeVertex count = search->subgraph->vertex_count;
    const uint32_t depth = search->level + 1;
    uint32_t *depths = search->depths;
    uint64_t *bits = memset(search->bits, 0, (count / 64 + 1) * sizeof *bits);
    for (uint32_t i = 0; i < search->count; i++)
        bits[search->frontier[i] / 64] |= UINT64_C(1) << (search->frontier[i] % 64);

    GeVertex *next = search->next;
    size_t found = 0;
    for (GeVertex first = 0; first < count; first += PULL_BLOCK) {
        const GeVertex end = count - first < PULL_BLOCK ? count : first + PULL_BLOCK;
        GeVertex deeper[PULL_BLOCK];
        size_t deeper_count = 0;
        for (GeVertex v = first; v < end; v++) {
            deeper[deeper_count] = v;
            deeper_count += depths[v] > depth;
        }
        for (size_t i = 0; i < deeper_count; i++) {
            if (i + AHEAD < deeper_count)
                __builtin_prefetch(&in.vertices[in.offsets[deeper[i + AHEAD]]]);
            next[found] = deeper[i];
            found += has_parent(&in, deeper[i], bits);
        }
    }
    for (size_t i = 0; i < found; i++) {
        search->window.waste += depths[next[i]] != GE_NONE;
        depths[next[i]] = depth;
    }
    return (uint32_t)found;
}

/* Replaces the frontier with the next level's, if the window admits it. */
static bool expand(Search *search)
{
    GeSubgraph *subgraph = search->subgraph;
    State *state = subgraph->state;
    uint64_t arcs = 0;
    for (uint32_t i = 0; i < search->count; i++)
        arcs += ge_local_degree(&subgraph->out, search->frontier[i]);
    if (!window_admits(&search->window, search->level, arcs))
        return false;
    const uint64_t all = subgraph->out.offsets[subgraph->vertex_count];
    state->expanded_arcs += arcs;
    const uint64_t unexplored = state->expanded_arcs < all ? all - state->expanded_arcs : 0;
    const bool dense = PULL_ADVANTAGE * arcs > unexplored + subgraph->vertex_count &&
                       ge_is_dense(subgraph, &subgraph->out, 4 * arcs);
    const uint32_t found = dense ? pull(search) : push(search);
    ge_count_work(subgraph, search->count, arcs);

    GeVertex *reached = search->next;
    search->next = search->frontier;
    search->frontier = reached;
    search->count = found;
    search->level++;
    search->window.work += found;
    const GeField field = *ge_field(subgraph, PATHS_DISTANCES);
    const GeVertex inner_count = subgraph->inner_count;
    for (uint32_t i = 0; i < found; i++) {
        if (reached[i] >= inner_count) {
            ge_mark(&field, reached[i]);
            window_note_pending(&search->window, search->level);
        }
    }
    return true;
}

static int ascending(const void *a, const void *b)
{
    const uint64_t x = *(const uint64_t *)a;
    const uint64_t y = *(const uint64_t *)b;
    return (x > y) - (x < y);
}

/* Splits the waiting vertices into the lowest level and the later ones. */
static void take_waiting(Search *search, const GeSet *waiting)
{
    const uint32_t taken = ge_set_take(search->subgraph, waiting, search->frontier);
    for (uint32_t i = 0; i < taken; i++) {
        const GeVertex v = search->frontier[i];
        if (search->depths[v] == search->level)
            search->frontier[search->count++] = v;
        else
            search->later[search->later_count++] = (uint64_t)search->depths[v] << 32 | v;
    }
    qsort(search->later, search->later_count, sizeof *search->later, ascending);
}

/* Adds the waiting vertices whose level has come, unless the search has reached them sooner. */
static void admit_later(Search *search)
{
    for (; search->later_count; search->later++, search->later_count--) {
        const uint32_t depth = (uint32_t)(*search->later >> 32);
        const GeVertex v = (GeVertex)*search->later;
        if (search->count && depth > search->level)
            return;
        search->level = depth;
        if (search->depths[v] == depth)
            search->frontier[search->count++] = v;
    }
}

static void search_levels(Search *search)
{
    GeSubgraph *subgraph = search->subgraph;
    State *state = subgraph->state;
    const size_t room = subgraph->vertex_count + 1;
    search->later = ge_scratch(subgraph, 2 * room + room / 64 + 1, sizeof(uint64_t));
    if (!search->later)
        return;
    search->frontier = (GeVertex *)(search->later + room);
    search->next = search->frontier + room;
    search->bits = search->later + 2 * room;
    search->level = (uint32_t)state->waiting_level;
    take_waiting(search, &state->waiting);
    while (search->count && expand(search))
        admit_later(search);

    const GeSet waiting = state->waiting;
    state->waiting_level = search->count ? search->level : WINDOW_IDLE;
    for (uint32_t i = 0; i < search->count; i++)
        ge_set_add(&waiting, search->frontier[i]);
    for (uint32_t i = 0; i < search->later_count; i++) {
        if (search->depths[(GeVertex)search->later[i]] == search->later[i] >> 32)
            ge_set_add(&waiting, (GeVertex)search->later[i]);
    }
}

static void compute(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    if (subgraph->stage > 0) {
        paths_find_parents(subgraph, &state->waiting);
        return;
    }
    Search search = {.subgraph = subgraph,
                     .depths = ge_values(subgraph, PATHS_DISTANCES),
                     .window = window_open(subgraph)};
    const GeVertices updated = ge_updated(subgraph, PATHS_DISTANCES);
    const GeSet waiting = state->waiting;
    uint64_t level = state->waiting_level;
    for (uint32_t i = 0; i < updated.count; i++) {
        const GeVertex v = updated.vertices[i];
        ge_set_add(&waiting, v);
        level = search.depths[v] < level ? search.depths[v] : level;
    }
    state->waiting_level = level;
    if (level != WINDOW_IDLE && window_covers(&search.window, level))
        search_levels(&search);
    window_note_pending(&search.window, state->waiting_level);
    window_close(subgraph, &search.window);
    if (state->waiting_level == WINDOW_IDLE)
        ge_vote_to_halt(subgraph);
}

const GeAlgorithm algorithm_bfs = {
    .abi_version = GE_ABI_VERSION,
    .name = "bfs",
    .help = "hops from a source, along edge direction",
    .options = paths_options,
    .state_size = sizeof(State),
    .plan = plan,
    .init = init,
    .compute = compute,
    .finish = paths_finish,
};

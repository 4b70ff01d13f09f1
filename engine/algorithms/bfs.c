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
    PULL_ADVANTAGE = 5, /* What a pushed arc costs, over one that a pull may have to look at. */
    SHORT_ROW = 4,
    BATCH = 512,
};

/* The vertices that are reached but not expanded. Nearly always they are all of one level. */
typedef struct {
    GeSet set;
    uint64_t lowest;
    uint64_t highest;
    uint64_t arcs;
} Waiting;

typedef struct {
    Waiting waiting;
    GeSet spare;
    uint64_t expanded_arcs;
} State;

/* One `compute`. A push keeps lists: the level being expanded, the next, and later ones. */
typedef struct {
    GeSubgraph *subgraph;
    State *state;
    GeField field;
    Window window;
    uint32_t level;
    GeVertex *frontier;
    uint32_t count;
    GeVertex *next;
    uint64_t *later; /* Depth << 32 | vertex, ascending. */
    uint32_t later_count;
} Search;

static void plan(GePlan *plan)
{
    paths_plan(plan, true);
    ge_use(plan, GE_IN_EDGES);
}

static Waiting none_waiting(GeSet empty)
{
    return (Waiting){.set = empty, .lowest = WINDOW_IDLE};
}

static void add_waiting(GeSubgraph *subgraph, const GeVertex *vertices, size_t count)
{
    const uint32_t *depths = ge_values(subgraph, PATHS_DISTANCES);
    const GeEdges out = subgraph->out;
    State *state = subgraph->state;
    Waiting waiting = state->waiting;
    for (size_t i = 0; i < count; i++) {
        const uint64_t depth = depths[vertices[i]];
        waiting.lowest = depth < waiting.lowest ? depth : waiting.lowest;
        waiting.highest = depth > waiting.highest ? depth : waiting.highest;
        waiting.arcs += ge_local_degree(&out, vertices[i]);
    }
    ge_set_add_all(&waiting.set, vertices, count);
    state->waiting = waiting;
}

static void init(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const GeVertex source = paths_init(subgraph);
    state->waiting = none_waiting(ge_set_create(subgraph));
    state->spare = ge_set_create(subgraph);
    if (source != GE_NONE && state->waiting.set.bits)
        add_waiting(subgraph, &source, 1);
}

static bool is_dense(const Search *search, uint64_t arcs)
{
    const uint64_t replicas = search->subgraph->vertex_count;
    const uint64_t all = search->subgraph->out.offsets[replicas];
    const uint64_t explored = search->state->expanded_arcs + arcs;
    const uint64_t unexplored = explored < all ? all - explored : 0;
    return PULL_ADVANTAGE * arcs > unexplored + 2 * replicas;
}

static inline uint64_t bit_of(const uint64_t *bits, GeVertex v)
{
    return bits[v / 64] >> (v % 64);
}

/*
 * From the end of the row, since shared vertices are the likeliest to be hubs. Short rows are read
 * whole: their lengths are predictable, and where a parent turns up is not.
 */
GE_INLINE uint64_t has_parent(const GeEdges *in, size_t v, const uint64_t *bits)
{
    const GeVertex *row = in->vertices + in->offsets[v];
    size_t left = in->offsets[v + 1] - in->offsets[v];
    for (; left > 8; left -= 4) {
        if ((bit_of(bits, row[left - 1]) | bit_of(bits, row[left - 2]) |
             bit_of(bits, row[left - 3]) | bit_of(bits, row[left - 4])) &
            1)
            return 1;
    }
    uint64_t any = 0;
#pragma GCC unroll 8
    for (size_t i = 0; i < 8 && i < left; i++)
        any |= bit_of(bits, row[i]);
    return any & 1;
}

/* A bit for each of up to 64 depths that is over `depth`. */
GE_INLINE uint64_t deeper_than(const uint32_t *depths, size_t count, uint32_t depth)
{
    uint8_t flags[64] = {0};
    for (size_t i = 0; i < count; i++)
        flags[i] = depths[i] > depth;
    uint64_t bits = 0;
    for (size_t i = 0; i < 8; i++) {
        uint64_t eight;
        memcpy(&eight, flags + 8 * i, sizeof eight);
        bits |= eight * UINT64_C(0x0102040810204080) >> 56 << 8 * i;
    }
    return bits;
}

/* Which of 64 replicas are deeper than `depth`. Starts loading their rows. */
GE_INLINE uint64_t open_rows(const GeSubgraph *subgraph, const uint32_t *depths, size_t first,
                             uint32_t depth)
{
    const size_t left = subgraph->vertex_count - first;
    const uint64_t open = left < 64 ? deeper_than(depths + first, left, depth)
                                    : deeper_than(depths + first, 64, depth);
    const GeEdge *ends = subgraph->in.offsets + first + 1;
    for (uint64_t rest = open; rest; rest &= rest - 1)
        __builtin_prefetch(subgraph->in.vertices + ends[__builtin_ctzll(rest)] - 1);
    return open;
}

/* Expands the waiting vertices, which are all of one level, 64 possible children at a time. */
GE_CLONED static void pull(Search *search)
{
    GeSubgraph *subgraph = search->subgraph;
    State *state = search->state;
    const GeEdges in = subgraph->in;
    const GeEdges out = subgraph->out;
    const Waiting parents = state->waiting;
    const uint32_t depth = (uint32_t)parents.lowest + 1;
    const size_t count = subgraph->vertex_count;
    uint32_t *depths = search->field.values;
    Waiting children = {state->spare, depth, depth, 0};
    uint64_t reached = 0;
    uint64_t fresh = 0;
    uint64_t ahead = open_rows(subgraph, depths, 0, depth);
    for (size_t first = 0; first < count; first += 64) {
        uint64_t open = ahead;
        ahead = first + 64 < count ? open_rows(subgraph, depths, first + 64, depth) : 0;
        uint64_t found = 0;
        for (; open; open &= open - 1) {
            const size_t bit = (size_t)__builtin_ctzll(open);
            found |= has_parent(&in, first + bit, parents.set.bits) << bit;
        }
        ge_set_add_word(&children.set, first, found);
        ge_set_add_word(&search->field.marks, first, found);
        for (; found; found &= found - 1, reached++) {
            const GeVertex v = (GeVertex)first + (GeVertex)__builtin_ctzll(found);
            fresh += depths[v] == GE_NONE;
            depths[v] = depth;
            children.arcs += ge_local_degree(&out, v);
        }
    }
    ge_count_work(subgraph, reached, parents.arcs);
    search->window.work += reached;
    search->window.waste += reached - fresh;
    state->expanded_arcs += parents.arcs;
    state->waiting = reached ? children : none_waiting(children.set);
    state->spare = parents.set;
    ge_set_take(subgraph, &state->spare, NULL);
}

/* Gives the next level's depth to those of a batch of arcs' ends that are deeper. */
GE_CLONED static size_t reach(Search *search, const GeVertex *ends, size_t count, GeVertex *next)
{
    const GeEdge *offsets = search->subgraph->out.offsets;
    const uint32_t depth = search->level + 1;
    uint32_t *depths = search->field.values;
    /* First only loads, so that all their cache misses overlap. */
    bool deeper[BATCH + SHORT_ROW];
    for (size_t i = 0; i < count; i++)
        deeper[i] = depths[ends[i]] > depth;
    GeVertex candidates[BATCH + SHORT_ROW];
    size_t listed = 0;
    for (size_t i = 0; i < count; i++) {
        candidates[listed] = ends[i];
        listed += deeper[i];
    }
    size_t found = 0;
    size_t fresh = 0;
    for (size_t i = 0; i < listed; i++) {
        const GeVertex v = next[found] = candidates[i];
        __builtin_prefetch(&offsets[v]);
        found += depths[v] > depth;
        fresh += depths[v] == GE_NONE;
        depths[v] = depth;
    }
    search->window.waste += found - fresh;
    return found;
}

/* The start of a long row, after which the processor follows it by itself. */
static inline void prefetch_row(const GeEdges *edges, GeVertex v)
{
    enum { LINE = 16, LINES = 12 };
    const GeEdge first = edges->offsets[v];
    const uint32_t length = ge_local_degree(edges, v);
    for (uint32_t at = LINE; at < length && at < LINES * LINE; at += LINE)
        __builtin_prefetch(edges->vertices + first + at);
}

/* Copies the frontier's rows end to end, so that no later loop depends on their lengths. */
GE_CLONED static uint32_t push(Search *search)
{
    const GeEdges out = search->subgraph->out;
    GeVertex ends[BATCH + SHORT_ROW];
    size_t count = 0;
    size_t found = 0;
    for (size_t i = 0; i < search->count; i++) {
        size_t e = out.offsets[search->frontier[i]];
        const size_t end = out.offsets[search->frontier[i] + 1];
        if (i + 1 < search->count)
            prefetch_row(&out, search->frontier[i + 1]);
        do {
            memcpy(ends + count, out.vertices + e, SHORT_ROW * sizeof *ends);
            count += end - e < SHORT_ROW ? end - e : SHORT_ROW;
            if (count >= BATCH) {
                found += reach(search, ends, count, search->next + found);
                count = 0;
            }
        } while ((e += SHORT_ROW) < end);
    }
    return (uint32_t)(found + reach(search, ends, count, search->next + found));
}

/* Replaces the frontier with the next level's, if the window admits it and a push suits it. */
static bool expand(Search *search)
{
    GeSubgraph *subgraph = search->subgraph;
    /* The vertices alone may rule a level out, before their rows are fetched. */
    if (!window_has_room(&search->window, search->level, search->count))
        return false;
    uint64_t arcs = 0;
    for (uint32_t i = 0; i < search->count; i++) {
        arcs += ge_local_degree(&subgraph->out, search->frontier[i]);
        __builtin_prefetch(&subgraph->out.vertices[subgraph->out.offsets[search->frontier[i]]]);
    }
    if (is_dense(search, arcs) || !window_admits(&search->window, search->level, arcs))
        return false;
    search->state->expanded_arcs += arcs;
    const uint32_t found = push(search);
    ge_count_work(subgraph, found, arcs);

    GeVertex *reached = search->next;
    search->next = search->frontier;
    search->frontier = reached;
    search->count = found;
    search->level++;
    search->window.work += found;
    size_t shared = 0;
    for (uint32_t i = 0; i < found; i++) {
        search->next[shared] = reached[i];
        shared += reached[i] >= subgraph->inner_count;
    }
    ge_set_add_all(&search->field.marks, search->next, shared);
    if (shared)
        window_note_pending(&search->window, search->level);
    return true;
}

static int ascending(const void *a, const void *b)
{
    const uint64_t x = *(const uint64_t *)a;
    const uint64_t y = *(const uint64_t *)b;
    return (x > y) - (x < y);
}

/* Splits the waiting vertices into the lowest level and the later ones. */
static bool take_waiting(Search *search)
{
    const uint32_t *depths = search->field.values;
    Waiting *waiting = &search->state->waiting;
    const size_t room = search->subgraph->vertex_count + 1;
    search->frontier = ge_scratch(search->subgraph, room, 2 * sizeof(GeVertex) + sizeof(uint64_t));
    if (!search->frontier)
        return false;
    search->next = search->frontier + room;
    search->later = (uint64_t *)(search->next + room);
    search->level = (uint32_t)waiting->lowest;
    const uint32_t taken = ge_set_take(search->subgraph, &waiting->set, search->frontier);
    *waiting = none_waiting(waiting->set);
    for (uint32_t i = 0; i < taken; i++) {
        const GeVertex v = search->frontier[i];
        if (depths[v] == search->level)
            search->frontier[search->count++] = v;
        else
            search->later[search->later_count++] = (uint64_t)depths[v] << 32 | v;
    }
    qsort(search->later, search->later_count, sizeof *search->later, ascending);
    return true;
}

/* Adds later vertices to the frontier, up to a level, unless the search has reached them sooner. */
static void admit_later(Search *search, uint32_t level)
{
    const uint32_t *depths = search->field.values;
    for (; search->later_count && *search->later >> 32 <= level;
         search->later++, search->later_count--) {
        if (depths[(GeVertex)*search->later] == *search->later >> 32)
            search->frontier[search->count++] = (GeVertex)*search->later;
    }
}

static void search_levels(Search *search)
{
    GeSubgraph *subgraph = search->subgraph;
    const Waiting *waiting = &search->state->waiting;
    if (waiting->lowest < waiting->highest || !is_dense(search, waiting->arcs)) {
        if (!take_waiting(search))
            return;
        while (search->count && expand(search)) {
            admit_later(search, search->level);
            while (search->count == 0 && search->later_count)
                admit_later(search, search->level = (uint32_t)(*search->later >> 32));
        }
        add_waiting(subgraph, search->frontier, search->count);
    }
    if (waiting->arcs && is_dense(search, waiting->arcs) &&
        window_admits(&search->window, waiting->lowest, waiting->arcs))
        pull(search);
    search->count = 0;
    admit_later(search, GE_NONE);
    add_waiting(subgraph, search->frontier, search->count);
}

static void compute(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    if (subgraph->stage > 0) {
        paths_find_parents(subgraph, &state->spare);
        return;
    }
    Search search = {subgraph, state, *ge_field(subgraph, PATHS_DISTANCES),
                     .window = window_open(subgraph)};
    const GeVertices updated = ge_updated(subgraph, PATHS_DISTANCES);
    add_waiting(subgraph, updated.vertices, updated.count);
    if (state->waiting.lowest != WINDOW_IDLE &&
        window_covers(&search.window, state->waiting.lowest))
        search_levels(&search);
    window_note_pending(&search.window, state->waiting.lowest);
    window_close(subgraph, &search.window);
    if (state->waiting.lowest == WINDOW_IDLE)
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

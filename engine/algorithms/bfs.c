/*
 * Breadth-first search: the hops from the nearest source, along edge direction or against it.
 *
 * Each subgraph expands its own frontier level by level, as far as the window allows. A narrow
 * level is a list, and pushes along its out-edges. A wide one is a set, which threads share. It
 * pushes too, unless it is so dense that the unreached vertices had better look for a parent in it,
 * and stop at the first (Beamer, Asanović and Patterson, SC 2012). Subgraphs choose for themselves.
 *
 * A depth is only an upper bound until the window has passed it: a shorter path may come in from
 * another subgraph, and the vertex is then expanded again. Both directions therefore test for
 * "deeper than the next level" rather than "unreached".
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/paths.h"
#include "engine/algorithms/kit/sweep.h"
#include "engine/algorithms/kit/word.h"

#include <string.h>

enum {
    PULL_ADVANTAGE = 2, /* What a pushed arc costs, over one that a pull may look at. */
    WIDE_SHARE = 128,   /* A level is wide with an arc for every so many replicas, */
    LEAST_WIDE = 4096,  /* and this many more. */
};

/* The vertices that are reached but not expanded. Nearly always they are all of one level. */
typedef struct {
    GeSet set;
    uint64_t lowest;
    uint64_t highest;
    uint64_t arcs;
} Waiting;

typedef struct {
    Paths paths; /* First, where paths.c finds it. */
    Waiting waiting;
    GeSet spare;
    uint64_t **bitmaps; /* For sweep_push. */
    uint64_t expanded_arcs;
} State;

/* One `compute`. A push keeps lists: the level being expanded, the next, and later ones. */
typedef struct {
    GeSubgraph *subgraph;
    State *state;
    LevelGraph graph;
    Window window;
    uint32_t level;
    GeVertex *frontier;
    uint32_t count;
    GeVertex *next;
    uint64_t *later; /* Depth << 32 | vertex, ascending. */
    uint32_t later_count;
} LevelSearch;

static void plan(GePlan *plan)
{
    paths_plan(plan, true);
    ge_use(plan, GE_OUT_EDGES | GE_IN_EDGES);
}

static Waiting none_waiting(GeSet empty)
{
    return (Waiting){.set = empty, .lowest = WINDOW_IDLE};
}

GE_INLINE void note_waiting(Waiting *waiting, uint64_t depth, uint32_t arcs)
{
    waiting->lowest = depth < waiting->lowest ? depth : waiting->lowest;
    waiting->highest = depth > waiting->highest ? depth : waiting->highest;
    waiting->arcs += arcs;
}

static void add_waiting(GeSubgraph *subgraph, const GeVertex *vertices, size_t count)
{
    const uint32_t *depths = ge_values(subgraph, PATHS_DISTANCES);
    State *state = subgraph->state;
    const GeEdges out = state->paths.edges;
    Waiting waiting = state->waiting;
    for (size_t i = 0; i < count; i++)
        note_waiting(&waiting, depths[vertices[i]], ge_local_degree(&out, vertices[i]));
    ge_set_add_all(&waiting.set, vertices, count);
    state->waiting = waiting;
}

/* Adds those of the 64 replicas from `first` whose bits are set. */
GE_INLINE void add_waiting_word(const LevelGraph *graph, Waiting *waiting, size_t first,
                                uint64_t bits)
{
    const uint32_t *depths = graph->depths + first;
    const GeEdge *offsets = graph->children.offsets + first;
    ge_set_add_word(&waiting->set, first, bits);
    if (waiting->lowest != WINDOW_IDLE && word_is_dense(graph->subgraph, first, bits)) {
        WordLanes others = {0};
        WordLanes arcs = {0};
        for (size_t i = 0; i < 64; i += WORD_LANES) {
            const WordLanes mask = LANES_MASK(bits, i);
            others -= mask & (WordLanes)(LANES_LOAD(depths + i) != (uint32_t)waiting->lowest);
            arcs += mask & (LANES_LOAD(offsets + i + 1) - LANES_LOAD(offsets + i));
        }
        if (lanes_sum(&others) == 0) {
            waiting->arcs += lanes_sum(&arcs);
            return;
        }
    }
    for (; bits; bits &= bits - 1) {
        const size_t i = (size_t)__builtin_ctzll(bits);
        note_waiting(waiting, depths[i], offsets[i + 1] - offsets[i]);
    }
}

GE_CLONED static void add_updated(const LevelGraph *graph, Waiting *waiting)
{
    const GeSubgraph *subgraph = graph->subgraph;
    const GeSet updated = *ge_updated_set(subgraph, PATHS_DISTANCES);
    Waiting own = *waiting;
    for (size_t group = subgraph->inner_count / 4096; 4096 * group < subgraph->vertex_count;
         group++) {
        for (uint64_t words = updated.words[group]; words; words &= words - 1) {
            const size_t word = 64 * group + (size_t)__builtin_ctzll(words);
            add_waiting_word(graph, &own, 64 * word, updated.bits[word]);
        }
    }
    *waiting = own;
}

static void init(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    paths_init(subgraph);
    state->waiting = none_waiting(ge_set_create(subgraph));
    state->spare = ge_set_create(subgraph);
    if (state->waiting.set.bits)
        add_waiting(subgraph, state->paths.sources.vertices, state->paths.sources.count);
}

static bool is_dense(const LevelSearch *search, uint64_t arcs)
{
    const uint64_t replicas = search->subgraph->vertex_count;
    const uint64_t all = search->graph.children.offsets[replicas];
    const uint64_t explored = search->state->expanded_arcs + arcs;
    const uint64_t unexplored = explored < all ? all - explored : 0;
    return PULL_ADVANTAGE * arcs > unexplored + replicas;
}

static bool is_wide(const LevelSearch *search, uint64_t arcs)
{
    return arcs > search->subgraph->vertex_count / WIDE_SHARE + LEAST_WIDE ||
           is_dense(search, arcs);
}

static bool is_within_bound(const State *state, uint64_t level)
{
    return (double)level + 1 <= state->paths.bound;
}

/* Expands the waiting vertices, which are all of one level, as a set. */
static void sweep(LevelSearch *search)
{
    GeSubgraph *subgraph = search->subgraph;
    State *state = search->state;
    const Waiting parents = state->waiting;
    const uint32_t depth = (uint32_t)parents.lowest + 1;
    const Expansion found =
        is_dense(search, parents.arcs)
            ? sweep_pull(&search->graph, &parents.set, depth, &state->spare)
            : sweep_push(&search->graph, &parents.set, depth, &state->spare, &state->bitmaps);
    ge_count_work(subgraph, found.reached, parents.arcs);
    search->window.work += found.reached;
    search->window.waste += found.repeated;
    state->expanded_arcs += parents.arcs;
    state->waiting = found.reached ? (Waiting){state->spare, depth, depth, found.arcs}
                                   : none_waiting(state->spare);
    state->spare = parents.set;
    ge_set_take(subgraph, &state->spare, NULL);
}

/* Expands the frontier as a list, unless the window forbids it or it is wide. */
static bool push(LevelSearch *search)
{
    /* The vertices alone may rule a level out, before their rows are fetched. */
    if (!is_within_bound(search->state, search->level) ||
        !window_has_room(&search->window, search->level, search->count))
        return false;
    const GeVertices frontier = {search->frontier, search->count};
    const uint64_t arcs = frontier_arcs(&search->graph, frontier);
    if (is_wide(search, arcs) || !window_admits(&search->window, search->level, arcs))
        return false;
    const Expansion found = frontier_push(&search->graph, frontier, ++search->level, search->next);
    ge_count_work(search->subgraph, found.reached, arcs);
    search->state->expanded_arcs += arcs;
    search->window.work += found.reached;
    search->window.waste += found.repeated;
    if (found.any_shared)
        window_note_pending(&search->window, search->level);

    GeVertex *reached = search->next;
    search->next = search->frontier;
    search->frontier = reached;
    search->count = found.reached;
    return true;
}

/* A radix sort, for depths up to `lowest` + `spread`; one pass is nearly always enough. */
static void sort_by_depth(GeVertex *vertices, GeVertex *spare, size_t count, const uint32_t *depths,
                          uint32_t lowest, uint64_t spread)
{
    enum { BITS = 7, DIGITS = 1 << BITS };
    for (uint32_t shift = 0; count > 1 && spread >> shift; shift += BITS) {
        uint32_t starts[DIGITS + 1] = {0};
        for (size_t i = 0; i < count; i++)
            starts[((depths[vertices[i]] - lowest) >> shift) % DIGITS + 1]++;
        for (size_t digit = 1; digit < DIGITS; digit++)
            starts[digit] += starts[digit - 1];
        for (size_t i = 0; i < count; i++)
            spare[starts[((depths[vertices[i]] - lowest) >> shift) % DIGITS]++] = vertices[i];
        memcpy(vertices, spare, count * sizeof *vertices);
    }
}

/* Splits the waiting vertices into the lowest level and the later ones. */
static bool take_waiting(LevelSearch *search)
{
    const uint32_t *depths = search->graph.depths;
    Waiting *waiting = &search->state->waiting;
    const size_t room = search->subgraph->vertex_count + 1;
    search->frontier = ge_scratch(search->subgraph, room, 2 * sizeof(GeVertex) + sizeof(uint64_t));
    if (!search->frontier)
        return false;
    search->next = search->frontier + room;
    search->later = (uint64_t *)(search->next + room);
    search->level = (uint32_t)waiting->lowest;
    const uint32_t taken = ge_set_take(search->subgraph, &waiting->set, search->frontier);
    const uint64_t spread = waiting->highest - waiting->lowest;
    *waiting = none_waiting(waiting->set);
    for (uint32_t i = 0; i < taken; i++) {
        const GeVertex v = search->frontier[i];
        if (depths[v] == search->level)
            search->frontier[search->count++] = v;
        else
            search->next[search->later_count++] = v;
    }
    sort_by_depth(search->next, search->frontier + search->count, search->later_count, depths,
                  search->level + 1, spread - 1);
    for (uint32_t i = 0; i < search->later_count; i++)
        search->later[i] = (uint64_t)depths[search->next[i]] << 32 | search->next[i];
    return true;
}

/* Adds later vertices to the frontier, up to a level, unless the search has reached them sooner. */
static void admit_later(LevelSearch *search, uint32_t level)
{
    const uint32_t *depths = search->graph.depths;
    for (; search->later_count && *search->later >> 32 <= level;
         search->later++, search->later_count--) {
        if (depths[(GeVertex)*search->later] == *search->later >> 32)
            search->frontier[search->count++] = (GeVertex)*search->later;
    }
}

static void search_levels(LevelSearch *search)
{
    GeSubgraph *subgraph = search->subgraph;
    const Waiting *waiting = &search->state->waiting;
    if (waiting->lowest < waiting->highest || !is_wide(search, waiting->arcs)) {
        if (!take_waiting(search))
            return;
        while (search->count && push(search)) {
            admit_later(search, search->level);
            while (search->count == 0 && search->later_count)
                admit_later(search, search->level = (uint32_t)(*search->later >> 32));
        }
        add_waiting(subgraph, search->frontier, search->count);
    }
    if (waiting->arcs && is_within_bound(search->state, waiting->lowest) &&
        is_wide(search, waiting->arcs) &&
        window_admits(&search->window, waiting->lowest, waiting->arcs))
        sweep(search);
    search->count = 0;
    admit_later(search, GE_NONE);
    add_waiting(subgraph, search->frontier, search->count);
}

static void compute(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    if (subgraph->stage != PATHS_SEARCH) {
        paths_compute(subgraph);
        return;
    }
    const GeField *field = ge_field(subgraph, PATHS_DISTANCES);
    const bool reverse = ((const PathQuery *)subgraph->shared)->reverse;
    LevelSearch search = {
        .subgraph = subgraph,
        .state = state,
        .graph = {subgraph, state->paths.edges, reverse ? subgraph->out : subgraph->in,
                  field->values, field->marks, ge_touched(subgraph)},
        .window = window_open(subgraph, &state->paths.edges),
    };
    add_updated(&search.graph, &state->waiting);
    paths_update_bound(subgraph);
    if (state->waiting.lowest != WINDOW_IDLE &&
        window_covers(&search.window, state->waiting.lowest))
        search_levels(&search);
    paths_update_bound(subgraph);
    if (!is_within_bound(state, state->waiting.lowest)) {
        ge_set_take(subgraph, &state->waiting.set, NULL);
        state->waiting = none_waiting(state->waiting.set);
    }
    window_note_pending(&search.window, state->waiting.lowest);
    window_close(subgraph, &search.window);
    if (state->waiting.lowest == WINDOW_IDLE)
        ge_vote_to_halt(subgraph);
}

const GeAlgorithm algorithm_bfs = {
    .abi_version = GE_ABI_VERSION,
    .name = "bfs",
    .help = "hops from the nearest source, along edge direction",
    .options = paths_options,
    .state_size = sizeof(State),
    .plan = plan,
    .init = init,
    .compute = compute,
    .apply = paths_apply,
    .finish = paths_finish,
};

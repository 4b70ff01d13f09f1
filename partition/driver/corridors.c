/*
 * To even out both edges and vertices, a vertex-cut often gives a part some of a dense region and
 * some of a sparse one, far apart. Handing either piece to its neighbours would undo that balance.
 * So large pieces are joined instead, by giving their part the edges of a shortest path between
 * them: a corridor. It costs at most a replica for each edge. The parts that it crosses keep their
 * other edges at its vertices, so they mostly stay whole; a later round joins what does come apart.
 */
#include "common/arena.h"
#include "common/bits.h"
#include "common/context.h"
#include "partition/driver/connect.h"

enum {
    ROUNDS = 4,
    MOST_PASSES = 256,    /* Over the graph, in all the searches together. */
    LARGE_PIECE_IN = 128, /* A large piece has one of this many of its part's edges, */
    LEAST_LARGE_PIECE = 8,
    EDGES_PER_STEP = 2, /* and earns a step of corridor for this many. */
};

constexpr EdgeId NO_EDGE = UINT64_MAX;
constexpr uint64_t UNSEEN = UINT64_MAX - 1;

typedef struct {
    const Graph *graph;
    PartTag *edge_parts;
    EdgeId *starts; /* Per vertex and one more, into `incident`. */
    EdgeId *incident;
    uint64_t *in_corridor; /* A bit per edge. No later corridor may take it. */
    uint64_t work_left;
    bool changed;

    /* The part at hand. */
    PartTag part;
    const EdgeId *edges; /* Those that it had when the round began. */
    EdgeId edge_count;
    VertexId *parents; /* A union-find forest of its pieces; NO_VERTEX for other vertices. */
    EdgeId *sizes;     /* Per root: the piece's edges. */

    VertexId *queue;
    EdgeId *reached_by; /* Per vertex: an edge, NO_EDGE at a search's start, or UNSEEN. */
} Corridors;

static void list_incident_edges(const Corridors *state)
{
    const Graph *graph = state->graph;
    EdgeId *next = state->starts + 1;
    for (EdgeId e = 0; e < graph->edge_count; e++) {
        next[(size_t)graph->edges[e].source + 1]++;
        next[(size_t)graph->edges[e].target + 1]++;
    }
    for (size_t v = 0; v < graph->vertex_count; v++) {
        next[v + 1] += next[v];
        state->parents[v] = NO_VERTEX;
        state->reached_by[v] = UNSEEN;
    }
    for (EdgeId e = 0; e < graph->edge_count; e++) {
        state->incident[next[graph->edges[e].source]++] = e;
        state->incident[next[graph->edges[e].target]++] = e;
    }
}

static VertexId other_end(const Corridors *state, EdgeId e, VertexId v)
{
    return state->graph->edges[e].source ^ state->graph->edges[e].target ^ v;
}

static VertexId find_piece(const Corridors *state, VertexId v)
{
    VertexId *parents = state->parents;
    while (parents[v] != v)
        v = parents[v] = parents[parents[v]];
    return v;
}

static void unite(const Corridors *state, VertexId u, VertexId v)
{
    u = find_piece(state, u);
    v = find_piece(state, v);
    const VertexId root = state->sizes[u] >= state->sizes[v] ? u : v;
    state->sizes[root] = state->sizes[u] + (u == v ? 0 : state->sizes[v]) + 1;
    state->parents[u] = state->parents[v] = root;
}

/* Makes each end of the part's edges a piece of its own, or forgets it. */
static void reset_pieces(const Corridors *state, bool forget)
{
    for (EdgeId i = 0; i < state->edge_count; i++) {
        const Edge edge = state->graph->edges[state->edges[i]];
        state->parents[edge.source] = forget ? NO_VERTEX : edge.source;
        state->parents[edge.target] = forget ? NO_VERTEX : edge.target;
        state->sizes[edge.source] = state->sizes[edge.target] = 0;
    }
}

static bool is_large(const Corridors *state, VertexId piece)
{
    return state->sizes[piece] >= MAX(state->edge_count / LARGE_PIECE_IN, LEAST_LARGE_PIECE);
}

static size_t queue_piece(Corridors *state, VertexId piece)
{
    size_t tail = 0;
    for (EdgeId i = 0; i < state->edge_count; i++) {
        const Edge edge = state->graph->edges[state->edges[i]];
        const VertexId ends[] = {edge.source, edge.target};
        for (size_t end = 0; end < COUNT_OF(ends); end++) {
            if (state->reached_by[ends[end]] == UNSEEN && find_piece(state, ends[end]) == piece) {
                state->reached_by[ends[end]] = NO_EDGE;
                state->queue[tail++] = ends[end];
            }
        }
    }
    state->work_left -= MIN(state->work_left, state->edge_count);
    return tail;
}

/* Breadth first from the queue. Returns the nearest vertex of another large piece, or NO_VERTEX. */
static VertexId search(Corridors *state, size_t *tail, EdgeId most_steps)
{
    for (size_t head = 0, level_end = *tail; head < *tail && state->work_left > 0; head++) {
        if (head == level_end && --most_steps == 0)
            break;
        level_end = head == level_end ? *tail : level_end;
        const VertexId v = state->queue[head];
        state->work_left -= MIN(state->work_left, state->starts[v + 1] - state->starts[v]);
        for (EdgeId i = state->starts[v]; i < state->starts[v + 1]; i++) {
            const EdgeId e = state->incident[i];
            const VertexId u = other_end(state, e, v);
            if (state->reached_by[u] != UNSEEN ||
                (bits_test(state->in_corridor, e) && state->edge_parts[e] != state->part))
                continue;
            state->reached_by[u] = e;
            state->queue[(*tail)++] = u;
            if (state->parents[u] != NO_VERTEX && is_large(state, find_piece(state, u)))
                return u;
        }
    }
    return NO_VERTEX;
}

static void join_to_nearest(Corridors *state, VertexId piece)
{
    size_t tail = queue_piece(state, piece);
    VertexId v = search(state, &tail, state->sizes[piece] / EDGES_PER_STEP);
    if (v != NO_VERTEX) {
        unite(state, piece, v);
        state->changed = true;
    }
    for (; v != NO_VERTEX && state->reached_by[v] != NO_EDGE;
         v = other_end(state, state->reached_by[v], v)) {
        state->edge_parts[state->reached_by[v]] = state->part;
        bits_set(state->in_corridor, state->reached_by[v]);
    }
    for (size_t i = 0; i < tail; i++)
        state->reached_by[state->queue[i]] = UNSEEN;
}

/* Each large piece but the largest seeks one other. What they then form may seek in the next round.
 */
static void join_pieces(Corridors *state)
{
    reset_pieces(state, false);
    for (EdgeId i = 0; i < state->edge_count; i++) {
        const Edge edge = state->graph->edges[state->edges[i]];
        if (state->edge_parts[state->edges[i]] == state->part)
            unite(state, edge.source, edge.target);
    }
    VertexId large[LARGE_PIECE_IN + LARGE_PIECE_IN / LEAST_LARGE_PIECE];
    size_t count = 0, largest = 0;
    for (EdgeId i = 0; i < state->edge_count && count < COUNT_OF(large); i++) {
        const VertexId piece = find_piece(state, state->graph->edges[state->edges[i]].source);
        if (!is_large(state, piece) || state->reached_by[piece] != UNSEEN)
            continue;
        state->reached_by[piece] = NO_EDGE;
        large[count] = piece;
        largest = state->sizes[piece] > state->sizes[large[largest]] ? count : largest;
        count++;
    }
    for (size_t i = 0; i < count; i++)
        state->reached_by[large[i]] = UNSEEN;
    for (size_t i = 0; i < count && state->work_left > 0; i++) {
        if (find_piece(state, large[i]) != find_piece(state, large[largest]))
            join_to_nearest(state, find_piece(state, large[i]));
    }
    reset_pieces(state, true);
}

bool add_corridors(const Graph *graph, PartId parts, PartTag *edge_parts)
{
    Arena arena = {0};
    const size_t vertices = graph->vertex_count;
    Corridors state = {
        .graph = graph,
        .starts = ARENA_NEW(&arena, EdgeId, vertices + 2),
        .incident = ARENA_NEW(&arena, EdgeId, 2 * graph->edge_count),
        .in_corridor = ARENA_NEW(&arena, uint64_t, bits_words(graph->edge_count)),
        .work_left = MOST_PASSES * graph->edge_count * 2,
        .changed = true,
        .parents = ARENA_NEW(&arena, VertexId, vertices),
        .sizes = ARENA_NEW(&arena, EdgeId, vertices),
        .queue = ARENA_NEW(&arena, VertexId, vertices),
        .reached_by = ARENA_NEW(&arena, EdgeId, vertices),
    };
    state.edge_parts = edge_parts;
    EdgeId *ends = ARENA_NEW(&arena, EdgeId, parts + 1);
    EdgeId *grouped = ARENA_NEW(&arena, EdgeId, graph->edge_count);
    const bool ok = !arena.failed;
    if (ok)
        list_incident_edges(&state);
    for (uint32_t round = 0; ok && round < ROUNDS && state.changed; round++) {
        state.changed = false;
        group_edges_by_part(graph, edge_parts, parts, ends, grouped);
        for (PartId part = 0; part < parts && !context_current()->cancelled; part++) {
            const EdgeId first = part ? ends[part - 1] : 0;
            state.part = (PartTag)part;
            state.edges = grouped + first;
            state.edge_count = ends[part] - first;
            join_pieces(&state);
        }
    }
    arena_free(&arena);
    return ok;
}

/*
 * Neighbour expansion (Zhang et al., KDD 2017): low replication and even edge counts, with no
 * regard for vertex counts.
 *
 * Parts are grown one at a time. The members of the growing part wait in a heap, keyed by how many
 * unassigned edges they have; the one with the fewest is expanded, which makes members of all its
 * neighbours. Every edge between two members is assigned as the second of them joins, so a member's
 * unassigned edges all leave the part, and its key is the number of replicas its expansion makes.
 */
#include "partition/method.h"

#include "common/arena.h"
#include "common/bits.h"
#include "common/context.h"
#include "common/hash.h"
#include "partition/methods/ne/arcs.h"

#include <string.h>

enum { HEAP_ARITY = 4, AHEAD = 4 };

constexpr uint32_t NOT_QUEUED = UINT32_MAX;

typedef struct {
    uint32_t open;     /* Its unassigned arcs. */
    uint32_t skipped;  /* This many at the start of its row are known to be assigned. */
    uint32_t position; /* In the heap, while a member. */
} VertexState;

typedef struct {
    uint32_t open;
    VertexId vertex;
} QueuedMember;

typedef struct {
    Arcs arcs;
    VertexState *states;
    Random random;
    VertexId *seeds; /* Every vertex with an unassigned edge is among them. */
    VertexId seed_count;

    PartId part;
    int64_t room;
    uint64_t *is_member;
    VertexId *members;
    VertexId member_count;
    EdgeId member_arcs;
    QueuedMember *heap;
    uint32_t heap_size;
} PartExpansion;

static void heap_put(PartExpansion *expansion, uint32_t position, QueuedMember entry)
{
    expansion->heap[position] = entry;
    expansion->states[entry.vertex].position = position;
}

static void heap_raise(PartExpansion *expansion, uint32_t position, QueuedMember entry)
{
    while (position) {
        const uint32_t parent = (position - 1) / HEAP_ARITY;
        if (expansion->heap[parent].open <= entry.open)
            break;
        heap_put(expansion, position, expansion->heap[parent]);
        position = parent;
    }
    heap_put(expansion, position, entry);
}

static VertexId heap_pop(PartExpansion *expansion)
{
    const QueuedMember *heap = expansion->heap;
    const VertexId top = heap[0].vertex;
    const uint64_t size = --expansion->heap_size;
    const QueuedMember entry = heap[size];
    uint64_t position = 0;
    for (uint64_t first = 1; first < size; first = position * HEAP_ARITY + 1) {
        uint64_t least = first;
        for (uint64_t child = first + 1; child < MIN(first + HEAP_ARITY, size); child++)
            least = heap[child].open < heap[least].open ? child : least;
        if (heap[least].open >= entry.open)
            break;
        heap_put(expansion, (uint32_t)position, heap[least]);
        position = least;
    }
    heap_put(expansion, (uint32_t)position, entry);
    expansion->states[top].position = NOT_QUEUED;
    return top;
}

static void close_arc(PartExpansion *expansion, VertexId vertex)
{
    VertexState *state = &expansion->states[vertex];
    state->open--;
    if (state->position != NOT_QUEUED)
        heap_raise(expansion, state->position, (QueuedMember){state->open, vertex});
}

/* Assigns the edges from `vertex` to members: to all of them, or to `only` that one. */
static void assign_inner_edges(PartExpansion *expansion, VertexId vertex, VertexId only)
{
    Arcs *arcs = &expansion->arcs;
    const EdgeId end = arcs->starts[vertex + 1];
    for (EdgeId arc = arcs->starts[vertex] + expansion->states[vertex].skipped; arc < end; arc++) {
        const VertexId neighbour = arcs->neighbours[arc];
        if (only == NO_VERTEX ? !bits_test(expansion->is_member, neighbour) : neighbour != only)
            continue;
        if (arcs->parts[arc] != NO_PART)
            continue;
        if (expansion->room <= 0)
            return;
        arcs_assign(arcs, arc, expansion->part);
        expansion->room -= arcs_weight(arcs, arc);
        close_arc(expansion, vertex);
        if (neighbour != vertex)
            close_arc(expansion, neighbour);
    }
}

static void join(PartExpansion *expansion, VertexId vertex)
{
    VertexState *state = &expansion->states[vertex];
    const uint32_t degree = arcs_degree(&expansion->arcs, vertex);
    bits_set(expansion->is_member, vertex);
    state->position = NOT_QUEUED;
    /* A hub joins many small parts, and must not have its whole row read for each. */
    if (degree > expansion->member_arcs) {
        for (VertexId i = 0; i < expansion->member_count; i++)
            assign_inner_edges(expansion, expansion->members[i], vertex);
    } else {
        assign_inner_edges(expansion, vertex, NO_VERTEX);
    }
    expansion->members[expansion->member_count++] = vertex;
    expansion->member_arcs += degree;
    if (state->open)
        heap_raise(expansion, expansion->heap_size++, (QueuedMember){state->open, vertex});
}

static void expand(PartExpansion *expansion, VertexId vertex)
{
    const Arcs *arcs = &expansion->arcs;
    VertexState *state = &expansion->states[vertex];
    const EdgeId end = arcs->starts[vertex + 1];
    while (state->open && expansion->room > 0) {
        const EdgeId arc = arcs->starts[vertex] + state->skipped;
        const VertexId next = arcs->neighbours[MIN(arc + AHEAD, end - 1)];
        __builtin_prefetch(&arcs->starts[next]);
        __builtin_prefetch(&expansion->states[next]);
        if (arcs->parts[arc] != NO_PART)
            state->skipped++;
        else if (arcs->neighbours[arc] == vertex)
            assign_inner_edges(expansion, vertex, vertex);
        else
            join(expansion, arcs->neighbours[arc]);
    }
}

/* A random vertex that has an unassigned edge; there must be one. */
static VertexId draw_seed(PartExpansion *expansion)
{
    for (;;) {
        VertexId *seed = &expansion->seeds[random_below(&expansion->random, expansion->seed_count)];
        if (expansion->states[*seed].open)
            return *seed;
        *seed = expansion->seeds[--expansion->seed_count];
    }
}

static void grow_part(PartExpansion *expansion)
{
    while (expansion->room > 0) {
        if (expansion->heap_size)
            expand(expansion, heap_pop(expansion));
        else
            join(expansion, draw_seed(expansion));
    }
    for (VertexId i = 0; i < expansion->member_count; i++)
        bits_clear(expansion->is_member, expansion->members[i]);
    expansion->member_count = expansion->heap_size = 0;
    expansion->member_arcs = 0;
}

static bool grow_parts(PartExpansion *expansion, EdgeId edges, PartId parts, Arena *arena,
                       Error *error)
{
    Arcs *arcs = &expansion->arcs;
    const VertexId count = arcs->vertex_count;
    expansion->states = ARENA_NEW(arena, VertexState, count);
    expansion->seeds = ARENA_NEW(arena, VertexId, count);
    expansion->is_member = ARENA_NEW(arena, uint64_t, bits_words(count));
    expansion->members = ARENA_NEW(arena, VertexId, count);
    expansion->heap = ARENA_NEW(arena, QueuedMember, count);
    arcs->parts = NEW(PartTag, arcs_count(arcs));
    if (arena->failed || !arcs->parts)
        return FAIL_MEMORY(error);

    memset(arcs->parts, 0xff, arcs_count(arcs) * sizeof(PartTag));
    for (VertexId vertex = 0; vertex < count; vertex++) {
        expansion->states[vertex].open = arcs_degree(arcs, vertex);
        expansion->seeds[expansion->seed_count++] = vertex;
    }
    for (PartId left = parts; left > 1; left--, expansion->part++) {
        if (!context_check(error))
            return false;
        const int64_t share = (int64_t)((edges + left - 1) / left);
        expansion->room = share;
        grow_part(expansion);
        edges -= (EdgeId)(share - expansion->room);
    }
    for (EdgeId arc = 0; arc < arcs_count(arcs); arc++)
        arcs->parts[arc] = (PartTag)MIN(arcs->parts[arc], parts - 1);
    return true;
}

static bool assign(const Graph *graph, const Settings *settings, Assignment *assignment,
                   Error *error)
{
    if (!graph->edge_count)
        return true;
    if (!arcs_fit(graph, error))
        return false;
    Arena arena = {0};
    PartExpansion expansion = {.random = {settings->seed}};
    const bool ok =
        (arcs_build(&expansion.arcs, graph, assignment->edge_parts) || FAIL_MEMORY(error)) &&
        grow_parts(&expansion, graph->edge_count, settings->parts, &arena, error) &&
        (arcs_export(&expansion.arcs, graph, assignment->edge_parts) || FAIL_MEMORY(error));
    arena_free(&arena);
    arcs_free(&expansion.arcs);
    return ok;
}

static uint64_t memory(uint64_t vertices, EdgeId edges, PartId parts)
{
    (void)parts;
    return 45 * vertices + 20 * edges;
}

const Method method_ne = {
    .name = "ne",
    .summary = "neighbour expansion: low replication, uneven vertex counts",
    .heeds = HEEDS_SEED,
    .whole = assign,
    .memory = memory,
};

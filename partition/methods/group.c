/*
 * Keeps all out-edges of a group of vertices in one part (ETSCH, III-C). Groups go largest first,
 * each to the part with the fewest edges so far. A vertex's group is its label; failing that the
 * host of its id, if that is a URL; failing that the vertex alone.
 */
#include "common/arena.h"
#include "common/hash.h"
#include "common/parallel.h"
#include "common/sort.h"
#include "partition/method.h"

#include <ctype.h>
#include <string.h>

/* A group's key is its kind, above a number or a hash. */
enum { KIND_LABEL, KIND_HOST, KIND_ALONE, KIND_SHIFT = 62, PART_BITS = 16 };
enum { GRAIN = 1 << 14 };

typedef struct {
    const Graph *graph;
    uint64_t *keys; /* Per vertex, these three. */
    uint64_t *vertices;
    const uint32_t *groups;
    const PartTag *group_parts;
    PartTag *edge_parts;
} Grouping;

/* Hashes the host of scheme://user@host:port/path, whatever its case. False if there is none. */
static bool hash_host(const char *id, uint64_t *hash)
{
    const char *host = id + strcspn(id, ":/");
    if (strncmp(host, "://", 3) != 0)
        return false;
    host += 3;
    const char *end = host + strcspn(host, "/?#");
    const char *user_end = memrchr(host, '@', (size_t)(end - host));
    if (user_end)
        host = user_end + 1;
    const char last = *host == '[' ? ']' : ':'; /* An IPv6 address has colons of its own. */
    *hash = 0;
    for (const char *c = host; c < end && *c != last; c++)
        *hash = hash_with(*hash, (uint64_t)tolower((unsigned char)*c));
    return host < end;
}

static uint64_t group_key(const Graph *graph, VertexId v)
{
    uint64_t hash;
    if (graph->labels && graph->labels[v] != UINT32_MAX)
        return (uint64_t)KIND_LABEL << KIND_SHIFT | graph->labels[v];
    if (graph->names && hash_host(texts_get(graph->names, (uint32_t)graph->keys[v]), &hash))
        return (uint64_t)KIND_HOST << KIND_SHIFT | hash >> (64 - KIND_SHIFT);
    return (uint64_t)KIND_ALONE << KIND_SHIFT | v;
}

static void key_vertices(void *context, size_t first, size_t end)
{
    const Grouping *grouping = context;
    for (size_t v = first; v < end; v++) {
        grouping->keys[v] = group_key(grouping->graph, (VertexId)v);
        grouping->vertices[v] = v;
    }
}

static void place_edges(void *context, size_t first, size_t end)
{
    const Grouping *grouping = context;
    const Edge *edges = grouping->graph->edges;
    for (size_t e = first; e < end; e++)
        grouping->edge_parts[e] = grouping->group_parts[grouping->groups[edges[e].source]];
}

/* `heap` holds each part's edges above its number, the least first. */
static PartTag add_to_lightest(uint64_t *heap, PartId parts, EdgeId edges)
{
    const uint64_t grown = heap[0] + (edges << PART_BITS);
    size_t hole = 0;
    for (size_t child = 1; child < parts; child = 2 * hole + 1) {
        child += child + 1 < parts && heap[child + 1] < heap[child];
        if (heap[child] > grown)
            break;
        heap[hole] = heap[child];
        hole = child;
    }
    heap[hole] = grown;
    return (PartTag)grown;
}

static bool assign(const Graph *graph, const Settings *settings, Assignment *assignment,
                   Error *error)
{
    const VertexId count = graph->vertex_count;
    Arena arena = {0};
    uint64_t *keys = ARENA_NEW(&arena, uint64_t, count);
    uint64_t *items = ARENA_NEW(&arena, uint64_t, count);
    uint64_t *spare = ARENA_NEW(&arena, uint64_t, 2 * (size_t)count);
    uint32_t *groups = ARENA_NEW(&arena, uint32_t, count);
    PartTag *group_parts = ARENA_NEW(&arena, PartTag, count);
    uint64_t *heap = ARENA_NEW(&arena, uint64_t, settings->parts);
    if (arena.failed) {
        arena_free(&arena);
        return FAIL_MEMORY(error);
    }
    Grouping grouping = {graph, keys, items, groups, group_parts, assignment->edge_parts};
    parallel_for(count, GRAIN, key_vertices, &grouping);
    sort_pairs(keys, items, spare, spare + count, count);
    uint32_t group_count = 0;
    for (VertexId i = 0; i < count; i++) {
        group_count += i == 0 || keys[i] != keys[i - 1];
        groups[items[i]] = group_count - 1;
    }

    /* Counting down makes an ascending sort put the largest group first. */
    for (uint32_t group = 0; group < group_count; group++) {
        keys[group] = graph->edge_count;
        items[group] = group;
    }
    for (EdgeId e = 0; e < graph->edge_count; e++)
        keys[groups[graph->edges[e].source]]--;
    sort_pairs(keys, items, spare, spare + count, group_count);
    for (PartId part = 0; part < settings->parts; part++)
        heap[part] = part;
    for (uint32_t i = 0; i < group_count; i++)
        group_parts[items[i]] = add_to_lightest(heap, settings->parts, graph->edge_count - keys[i]);

    parallel_for(graph->edge_count, GRAIN, place_edges, &grouping);
    arena_free(&arena);
    return true;
}

static uint64_t memory(uint64_t vertices, EdgeId edges, PartId parts)
{
    (void)edges;
    return vertices * (4 * sizeof(uint64_t) + sizeof(uint32_t) + sizeof(PartTag)) +
           parts * sizeof(uint64_t);
}

const Method method_group = {
    .name = "group",
    .summary = "keeps the out-edges of a label, or of a URL's host, together",
    .reads_labels = true,
    .whole = assign,
    .memory = memory,
};

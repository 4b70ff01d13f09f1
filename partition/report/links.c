/*
 * Each meta-vertex counts the higher-numbered members of its groups, so a pair is seen once
 * however many groups it shares. That costs the sum of the groups' squared sizes. Where the sum is
 * out of reach, as with hubs copied into thousands of parts, a fixed sample of meta-vertices is
 * counted and its edges are scaled by the sample's share of the cost.
 */
#include "partition/report/links.h"

#include "common/buffer.h"
#include "common/hash.h"
#include "common/parallel.h"
#include "common/sort.h"

enum { TASKS = 4096, PREFETCH_GROUPS = 16 };

bool links_start(MetaLinks *links, MetaVertex count, Arena *arena)
{
    *links = (MetaLinks){.count = count, .group_count = count};
    links->member_starts = ARENA_NEW(arena, uint64_t, (size_t)count + 1);
    return links->member_starts != NULL;
}

bool links_make_room(MetaLinks *links, Arena *arena)
{
    for (size_t group = 1; group <= links->group_count; group++)
        links->member_starts[group] += links->member_starts[group - 1];
    links->members = ARENA_NEW(arena, MetaVertex, links->member_starts[links->group_count]);
    return links->members != NULL;
}

/* One thread's counts. `weights` is all zero between meta-vertices. */
typedef struct {
    uint32_t *weights;
    MetaVertex *touched;
    Buffer listed;
    uint64_t visits;
    uint64_t edges;
} PairCounter;

static void count_pairs_of(const MetaLinks *links, MetaVertex vertex, bool listing,
                           PairCounter *counter)
{
    uint32_t *weights = counter->weights;
    MetaVertex *end = counter->touched;
    const IndexRange groups = links_groups(links, &vertex);
    for (const uint32_t *group = groups.first; group < groups.end; group++) {
        if (groups.end - group > 2L * PREFETCH_GROUPS) {
            __builtin_prefetch(&links->member_starts[group[2L * PREFETCH_GROUPS]]);
            __builtin_prefetch(links_members(links, group[PREFETCH_GROUPS]).first);
        }
        const IndexRange members = links_members(links, *group);
        counter->visits += (uint64_t)(members.end - members.first);
        for (const MetaVertex *member = members.first; member < members.end; member++) {
            if (weights[*member]++ == 0)
                *end++ = *member;
        }
    }
    for (const MetaVertex *other = counter->touched; other < end; other++) {
        counter->edges += *other > vertex;
        if (listing && *other > vertex)
            buffer_append(&counter->listed, &(MetaEdge){vertex, *other, weights[*other]},
                          sizeof(MetaEdge));
        weights[*other] = 0;
    }
}

static uint64_t total_visits(const MetaLinks *links)
{
    if (!links->groups)
        return links->member_starts[links->group_count];
    uint64_t visits = 0;
    for (uint32_t group = 0; group < links->group_count; group++) {
        const uint64_t size = links->member_starts[group + 1] - links->member_starts[group];
        visits += size * size;
    }
    return visits;
}

typedef struct {
    const MetaLinks *links;
    uint64_t stride;
    PairCounter *counters; /* Per thread. */
    atomic_size_t listed;
    atomic_bool failed;
} PairCounting;

static void count_range(void *argument, size_t first, size_t end)
{
    PairCounting *counting = argument;
    const MetaLinks *links = counting->links;
    PairCounter own = counting->counters[parallel_thread()];
    if (!own.weights && !own.touched) {
        own.weights = NEW(uint32_t, links->count);
        own.touched = NEW(MetaVertex, links->count);
    }
    const bool ready = own.weights && own.touched;
    for (MetaVertex vertex = (MetaVertex)first; ready && vertex < end; vertex++) {
        if (hash_below(hash_with(0, vertex), counting->stride) != 0)
            continue;
        const bool listing = counting->listed <= MOST_LISTED_EDGES;
        const uint64_t before = own.edges;
        count_pairs_of(links, vertex, listing, &own);
        if (listing && own.edges > before)
            counting->listed += own.edges - before;
    }
    if (!ready || own.listed.failed)
        counting->failed = true;
    counting->counters[parallel_thread()] = own;
}

/* Adds the pairs of one meta-vertex in `stride` to `total`, and lists them up to a limit. */
static bool count_pairs(const MetaLinks *links, uint64_t stride, PairCounter *total)
{
    PairCounting counting = {links, stride, NEW(PairCounter, parallel_threads()),
                             .listed = stride > 1 ? MOST_LISTED_EDGES + 1 : 0};
    if (!counting.counters)
        return false;
    parallel_for(links->count, links->count / TASKS + 1, count_range, &counting);
    for (uint32_t i = 0; i < parallel_threads(); i++) {
        PairCounter *own = &counting.counters[i];
        total->visits += own->visits;
        total->edges += own->edges;
        if (counting.listed <= MOST_LISTED_EDGES)
            buffer_append(&total->listed, own->listed.data, own->listed.size);
        memory_free(own->weights);
        memory_free(own->touched);
        buffer_free(&own->listed);
    }
    memory_free(counting.counters);
    return !counting.failed && !total->listed.failed;
}

static MetaEdge *sort_edges(const Buffer *listed, Arena *arena)
{
    const MetaEdge *unsorted = BUFFER_ITEMS(listed, MetaEdge);
    const size_t count = BUFFER_COUNT(listed, MetaEdge);
    MetaEdge *list = ARENA_NEW(arena, MetaEdge, count);
    uint64_t *keys = list ? memory_alloc(count, 4 * sizeof *keys) : NULL;
    if (!keys)
        return NULL;
    uint64_t *weights = keys + count;
    for (size_t i = 0; i < count; i++) {
        keys[i] = (uint64_t)unsorted[i].low << 32 | unsorted[i].high;
        weights[i] = unsorted[i].weight;
    }
    sort_pairs(keys, weights, keys + 2 * count, keys + 3 * count, count);
    for (size_t i = 0; i < count; i++)
        list[i] =
            (MetaEdge){(MetaVertex)(keys[i] >> 32), (MetaVertex)keys[i], (uint32_t)weights[i]};
    memory_free(keys);
    return list;
}

bool links_count_edges(const MetaLinks *links, uint64_t effort, MetaEdges *edges, Arena *arena,
                       Error *error)
{
    const uint64_t visits = total_visits(links);
    const uint64_t stride = visits / effort + 1;
    PairCounter total = {0};
    bool ok = count_pairs(links, stride, &total);
    *edges = (MetaEdges){.count = total.edges, .exact = stride == 1};
    if (!edges->exact)
        edges->count = (uint64_t)((Uint128)total.edges * visits / MAX(total.visits, 1));
    if (ok && edges->exact && edges->count <= MOST_LISTED_EDGES) {
        edges->list = sort_edges(&total.listed, arena);
        ok = edges->list != NULL;
    }
    buffer_free(&total.listed);
    return ok || FAIL_MEMORY(error);
}

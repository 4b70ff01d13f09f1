/*
 * Each meta-vertex tallies the higher-numbered members of its groups, so a pair is seen once
 * however many groups it shares. That costs the sum of the groups' squared sizes. Where the sum is
 * out of reach, as with hubs copied into thousands of parts, a fixed sample of meta-vertices is
 * tallied and its edges are scaled by the sample's share of the cost.
 */
#include "partition/report/links.h"

#include "common/buffer.h"
#include "common/hash.h"
#include "common/sort.h"

enum { TASKS = 4096, PREFETCH_GROUPS = 16 };

bool links_start(Links *links, MetaVertex count, Arena *arena)
{
    *links = (Links){.count = count, .group_count = count};
    links->member_starts = ARENA_NEW(arena, uint64_t, (size_t)count + 1);
    return links->member_starts != NULL;
}

bool links_make_room(Links *links, Arena *arena)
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
} Tally;

static void tally_vertex(const Links *links, MetaVertex vertex, bool listing, Tally *tally)
{
    uint32_t *weights = tally->weights;
    MetaVertex *end = tally->touched;
    const Span groups = links_groups(links, &vertex);
    for (const uint32_t *group = groups.first; group < groups.end; group++) {
        if (groups.end - group > 2L * PREFETCH_GROUPS) {
            __builtin_prefetch(&links->member_starts[group[2L * PREFETCH_GROUPS]]);
            __builtin_prefetch(links_members(links, group[PREFETCH_GROUPS]).first);
        }
        const Span members = links_members(links, *group);
        tally->visits += (uint64_t)(members.end - members.first);
        for (const MetaVertex *member = members.first; member < members.end; member++) {
            if (weights[*member]++ == 0)
                *end++ = *member;
        }
    }
    for (const MetaVertex *other = tally->touched; other < end; other++) {
        tally->edges += *other > vertex;
        if (listing && *other > vertex)
            buffer_append(&tally->listed, &(MetaEdge){vertex, *other, weights[*other]},
                          sizeof(MetaEdge));
        weights[*other] = 0;
    }
}

static uint64_t total_visits(const Links *links)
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

/* Tallies one meta-vertex in `stride` into `total`, and lists their edges up to a limit. */
static bool tally_all(const Links *links, uint64_t stride, Tally *total)
{
    atomic_size_t listed = stride > 1 ? MOST_LISTED_EDGES + 1 : 0;
    bool failed = false;
#pragma omp parallel reduction(|| : failed)
    {
        Tally own = {.weights = NEW(uint32_t, links->count),
                     .touched = NEW(MetaVertex, links->count)};
        failed = !own.weights || !own.touched;
#pragma omp for schedule(dynamic, links->count / TASKS + 1)
        for (MetaVertex vertex = 0; vertex < links->count; vertex++) {
            if (failed || hash_below(hash_with(0, vertex), stride) != 0)
                continue;
            const bool listing = listed <= MOST_LISTED_EDGES;
            const uint64_t before = own.edges;
            tally_vertex(links, vertex, listing, &own);
            if (listing && own.edges > before)
                listed += own.edges - before;
        }
#pragma omp critical(tally_all)
        {
            total->visits += own.visits;
            total->edges += own.edges;
            if (listed <= MOST_LISTED_EDGES)
                buffer_append(&total->listed, own.listed.data, own.listed.size);
        }
        failed = failed || own.listed.failed;
        memory_free(own.weights);
        memory_free(own.touched);
        buffer_free(&own.listed);
    }
    return !failed && !total->listed.failed;
}

static MetaEdge *sort_edges(const MetaEdge *unsorted, size_t count, Arena *arena)
{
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

bool links_count_edges(const Links *links, uint64_t effort, MetaEdges *edges, Arena *arena,
                       Error *error)
{
    const uint64_t visits = total_visits(links);
    const uint64_t stride = visits / effort + 1;
    Tally total = {0};
    bool ok = tally_all(links, stride, &total);
    *edges = (MetaEdges){.count = total.edges, .exact = stride == 1};
    if (!edges->exact)
        edges->count = (uint64_t)((Uint128)total.edges * visits / MAX(total.visits, 1));
    if (ok && edges->exact && edges->count <= MOST_LISTED_EDGES) {
        edges->list = sort_edges(BUFFER_ITEMS(&total.listed, MetaEdge), edges->count, arena);
        ok = edges->list != NULL;
    }
    buffer_free(&total.listed);
    return ok || FAIL_MEMORY(error);
}

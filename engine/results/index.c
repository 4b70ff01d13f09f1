/*
 * Subgraphs number their masters for the cache, not by id. One parallel pass deals the masters into
 * buckets by the leading bits of their keys; each bucket is then small enough to sort in the cache.
 */
#include "engine/results/index.h"

#include "common/bits.h"
#include "common/buffer.h"
#include "common/parallel.h"
#include "common/ranks.h"
#include "common/sort.h"
#include "formats/input/input.h"

enum { BUCKET_SIZE_BITS = 13, MAX_BUCKET_BITS = 11 };

typedef struct {
    VertexKey min_key;
    uint32_t shift;
    size_t count;
    uint32_t dealers; /* Each takes a block of subgraphs, and has its own cursor in every bucket. */
    size_t *cursors;
} Buckets;

static Buckets plan_buckets(const Engine *engine, size_t masters)
{
    VertexKey low = UINT64_MAX;
    VertexKey high = 0;
#pragma omp parallel for schedule(dynamic) reduction(min : low) reduction(max : high)
    for (PartId s = 0; s < engine->subgraph_count; s++) {
        const Part *part = &engine->subgraphs[s].part;
        for (LocalVertex v = 0; v < part->master_count; v++) {
            low = MIN(low, part->keys[v]);
            high = MAX(high, part->keys[v]);
        }
    }
    const uint32_t bits = MIN(bits_width(masters >> BUCKET_SIZE_BITS | 1), MAX_BUCKET_BITS);
    const uint32_t span_bits = bits_width(high - low);
    return (Buckets){.min_key = low,
                     .shift = span_bits - MIN(span_bits, bits),
                     .count = (size_t)1 << bits,
                     .dealers = MAX(MIN(parallel_threads(), engine->subgraph_count), 1)};
}

/* Advances the cursors over every master, and if `place` is set, leaves the master there. */
static void deal(VertexIndex *index, const Buckets *buckets, bool place)
{
    const Engine *engine = index->engine;
    const VertexKey min_key = buckets->min_key;
    const uint32_t shift = buckets->shift;
#pragma omp parallel for
    for (uint32_t dealer = 0; dealer < buckets->dealers; dealer++) {
        size_t *cursors = buckets->cursors + dealer * buckets->count;
        const PartId end = engine->subgraph_count * (dealer + 1) / buckets->dealers;
        for (PartId s = engine->subgraph_count * dealer / buckets->dealers; s < end; s++) {
            const Part *part = &engine->subgraphs[s].part;
            for (LocalVertex v = 0; v < part->master_count; v++) {
                const VertexKey key = part->keys[v];
                const size_t at = cursors[(key - min_key) >> shift]++;
                if (place) {
                    index->keys[at] = key;
                    index->homes[at] = home_at(s, v);
                }
            }
        }
    }
}

static void turn_counts_into_starts(const Buckets *buckets)
{
    size_t start = 0;
    for (size_t bucket = 0; bucket < buckets->count; bucket++) {
        for (uint32_t dealer = 0; dealer < buckets->dealers; dealer++) {
            size_t *cursor = &buckets->cursors[dealer * buckets->count + bucket];
            const size_t size = *cursor;
            *cursor = start;
            start += size;
        }
    }
}

static bool sort_buckets(VertexIndex *index, const Buckets *buckets)
{
    const size_t *ends = buckets->cursors + (buckets->dealers - 1) * buckets->count;
    bool ok = true;
#pragma omp parallel reduction(&& : ok)
    {
        Buffer spare = {0};
#pragma omp for schedule(dynamic)
        for (size_t bucket = 0; bucket < buckets->count; bucket++) {
            const size_t start = bucket ? ends[bucket - 1] : 0;
            const size_t size = ends[bucket] - start;
            if (buffer_reserve(&spare, 2 * size * sizeof(uint64_t)))
                sort_pairs(index->keys + start, index->homes + start,
                           BUFFER_ITEMS(&spare, uint64_t), BUFFER_ITEMS(&spare, uint64_t) + size,
                           size);
        }
        ok = !spare.failed;
        buffer_free(&spare);
    }
    return ok;
}

bool index_require(VertexIndex *index, Error *error)
{
    if (index->keys)
        return true;
    for (PartId s = 0; s < index->engine->subgraph_count; s++)
        index->count += index->engine->subgraphs[s].part.master_count;
    Buckets buckets = plan_buckets(index->engine, index->count);
    buckets.cursors = NEW(size_t, buckets.dealers * buckets.count);
    index->keys = NEW(VertexKey, index->count);
    index->homes = NEW(Home, index->count);
    bool ok = buckets.cursors && index->keys && index->homes;
    if (ok) {
        deal(index, &buckets, false);
        turn_counts_into_starts(&buckets);
        deal(index, &buckets, true);
        ok = sort_buckets(index, &buckets);
    }
    memory_free(buckets.cursors);
    if (!ok)
        index_free(index);
    return ok || FAIL_MEMORY(error);
}

void index_free(VertexIndex *index)
{
    memory_free(index->keys);
    memory_free(index->homes);
    *index = (VertexIndex){.engine = index->engine};
}

size_t index_find_key(const VertexIndex *index, VertexKey key)
{
    /* String ids have consecutive keys, so a lone rank never searches for one. */
    if (key < index->count && index->keys[key] == key)
        return key;
    size_t at = 0;
    for (size_t size = index->count; size > 1; size -= size / 2)
        at += index->keys[at + size / 2] <= key ? size / 2 : 0;
    return index->count && index->keys[at] == key ? at : NOT_INDEXED;
}

static size_t find_id(const VertexIndex *index, const char *id)
{
    if (!index->engine->graph.named) {
        VertexKey key;
        return input_parse_id(id, strlen(id), &key) ? index_find_key(index, key) : NOT_INDEXED;
    }
    for (size_t low = 0, high = index->count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        const int order = strcmp(home_name(index->engine, index->homes[middle]), id);
        if (order == 0)
            return middle;
        if (order < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return NOT_INDEXED;
}

bool index_find_ids(VertexIndex *index, IdList list, VertexKey *keys, Error *error)
{
    if (!index_require(index, error))
        return false;
    uint64_t *found = NEW(uint64_t, list.count);
    if (!found)
        return FAIL_MEMORY(error);
    for (size_t i = 0; i < list.count; i++) {
        const size_t at = find_id(index, list.ids[i]);
        found[i] = at != NOT_INDEXED;
        keys[i] = found[i] ? index->keys[at] : 0;
    }
    bool ok = ranks_max(found, list.count, error) && ranks_max(keys, list.count, error);
    for (size_t i = 0; ok && i < list.count; i++)
        ok = found[i] || FAIL(error, "the graph has no vertex '%.200s'", list.ids[i]);
    memory_free(found);
    return ok;
}

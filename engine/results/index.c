/*
 * Subgraphs number their masters for the cache, not by id. One parallel pass distributes the
 * masters into buckets by the leading bits of their keys; each bucket is then small enough to sort
 * in the cache.
 */
#include "engine/results/index.h"

#include "common/bits.h"
#include "common/buffer.h"
#include "common/parallel.h"
#include "common/ranks.h"
#include "common/sort.h"
#include "formats/input/input.h"

enum { BUCKET_SIZE_BITS = 13, MAX_BUCKET_BITS = 11, LEAST_RANGE = 1 << 15 };

static size_t ranges_per_subgraph(const Engine *engine)
{
    const uint64_t most = engine->graph.vertex_count / engine->graph.part_count / LEAST_RANGE;
    return MIN((parallel_threads() - 1) / MAX(engine->subgraph_count, 1), most) + 1;
}

size_t master_range_count(const Engine *engine)
{
    return engine->subgraph_count * ranges_per_subgraph(engine);
}

MasterRange master_range(const Engine *engine, size_t i)
{
    const size_t ranges = ranges_per_subgraph(engine);
    const size_t masters = engine->subgraphs[i / ranges].part.master_count;
    return (MasterRange){(PartId)(i / ranges), (LocalVertex)(masters * (i % ranges) / ranges),
                         (LocalVertex)(masters * (i % ranges + 1) / ranges)};
}

/* Masters are distributed in blocks of ranges, and each block has a cursor in every bucket. */
typedef struct {
    VertexIndex *index;
    VertexKey min_key;
    uint32_t shift;
    size_t count;
    uint32_t blocks;
    size_t *cursors;
    bool storing;   /* Else the cursors only count. */
    Buffer *spares; /* For each thread's sort. */
} KeyBuckets;

KeyBounds index_key_bounds(const Engine *engine)
{
    KeyBounds keys = {UINT64_MAX, 0};
    for (PartId s = 0; s < engine->subgraph_count; s++) {
        const KeyBounds own = subgraph_key_bounds(&engine->subgraphs[s]);
        keys = (KeyBounds){MIN(keys.min, own.min), MAX(keys.max, own.max)};
    }
    return keys;
}

static void plan_buckets(KeyBuckets *buckets, VertexIndex *index)
{
    const Engine *engine = index->engine;
    const KeyBounds keys = index_key_bounds(engine);
    const uint32_t bits = MIN(bits_width(index->count >> BUCKET_SIZE_BITS | 1), MAX_BUCKET_BITS);
    const uint32_t key_bits = bits_width(keys.max - keys.min);
    *buckets = (KeyBuckets){
        .index = index,
        .min_key = keys.min,
        .shift = key_bits - MIN(key_bits, bits),
        .count = (size_t)1 << bits,
        .blocks = (uint32_t)MAX(MIN(parallel_threads(), master_range_count(engine)), 1)};
}

/* Advances the blocks' cursors over their masters. */
static void distribute(void *argument, size_t first, size_t end)
{
    const KeyBuckets buckets = *(const KeyBuckets *)argument;
    const VertexIndex *index = buckets.index;
    const Engine *engine = index->engine;
    for (uint32_t block = (uint32_t)first; block < end; block++) {
        size_t *cursors = buckets.cursors + block * buckets.count;
        const size_t ranges = master_range_count(engine);
        const size_t next = ranges * (block + 1) / buckets.blocks;
        for (size_t i = ranges * block / buckets.blocks; i < next; i++) {
            const MasterRange range = master_range(engine, i);
            const Part *part = &engine->subgraphs[range.subgraph].part;
            for (LocalVertex v = range.first; v < range.end; v++) {
                const VertexKey key = part->keys[v];
                const size_t at = cursors[(key - buckets.min_key) >> buckets.shift]++;
                if (buckets.storing) {
                    index->keys[at] = key;
                    index->masters[at] = master_at(range.subgraph, v);
                }
            }
        }
    }
}

static void turn_counts_into_starts(const KeyBuckets *buckets)
{
    size_t start = 0;
    for (size_t bucket = 0; bucket < buckets->count; bucket++) {
        for (uint32_t block = 0; block < buckets->blocks; block++) {
            size_t *cursor = &buckets->cursors[block * buckets->count + bucket];
            const size_t size = *cursor;
            *cursor = start;
            start += size;
        }
    }
}

static void sort_buckets(void *argument, size_t first, size_t end)
{
    const KeyBuckets *buckets = argument;
    const size_t *ends = buckets->cursors + (buckets->blocks - 1) * buckets->count;
    Buffer *spare = &buckets->spares[parallel_thread()];
    for (size_t bucket = first; bucket < end; bucket++) {
        const size_t start = bucket ? ends[bucket - 1] : 0;
        const size_t size = ends[bucket] - start;
        if (buffer_reserve(spare, 2 * size * sizeof(uint64_t)))
            sort_pairs(buckets->index->keys + start, buckets->index->masters + start,
                       BUFFER_ITEMS(spare, uint64_t), BUFFER_ITEMS(spare, uint64_t) + size, size);
    }
}

static bool fill_index(KeyBuckets *buckets)
{
    parallel_for(buckets->blocks, 1, distribute, buckets);
    turn_counts_into_starts(buckets);
    buckets->storing = true;
    parallel_for(buckets->blocks, 1, distribute, buckets);
    parallel_for(buckets->count, 1, sort_buckets, buckets);
    bool ok = true;
    for (uint32_t i = 0; i < parallel_threads(); i++) {
        ok = ok && !buckets->spares[i].failed;
        buffer_free(&buckets->spares[i]);
    }
    return ok;
}

bool index_require(VertexIndex *index, Error *error)
{
    if (index->keys)
        return true;
    for (PartId s = 0; s < index->engine->subgraph_count; s++)
        index->count += index->engine->subgraphs[s].part.master_count;
    KeyBuckets buckets;
    plan_buckets(&buckets, index);
    buckets.cursors = NEW(size_t, buckets.blocks * buckets.count);
    buckets.spares = NEW(Buffer, parallel_threads());
    index->keys = NEW(VertexKey, index->count);
    index->masters = NEW(MasterRef, index->count);
    const bool ok =
        buckets.cursors && buckets.spares && index->keys && index->masters && fill_index(&buckets);
    memory_free(buckets.cursors);
    memory_free(buckets.spares);
    if (!ok)
        index_free(index);
    return ok || FAIL_MEMORY(error);
}

void index_free(VertexIndex *index)
{
    memory_free(index->keys);
    memory_free(index->masters);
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
        const int order = strcmp(master_name(index->engine, index->masters[middle]), id);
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
        ok = found[i] || engine_fail_unknown(list.ids[i], error);
    memory_free(found);
    return ok;
}

/*
 * Under several ranks, the reader's table of string ids is only a cache. Whenever it has grown to a
 * fraction of a rank's share, the ranks trade its strings for provisional ids, rewrite the records
 * that were read since the last time, and empty it. So no rank holds all the strings that it reads.
 */
#include "partition/pipeline/steps.h"

enum {
    LEAST_CACHE_BYTES = 4 << 20,
    CACHES_PER_SHARE = 2,
    CACHE_BYTES_PER_RECORD = 32, /* Ranks meet after this many records too, to keep in step. */
};

typedef struct {
    const uint32_t *ids; /* By number in the reader's table. */
    Keyed to;
} IdRewriter;

static void rewrite_ids(void *context, Chunk *chunk)
{
    const IdRewriter *rewriter = context;
    const size_t count = keyed_unpack(&rewriter->to, chunk);
    for (size_t i = 0; i < count; i++)
        chunk->spare[i] = rewriter->ids[chunk->spare[i]];
    keyed_pack(&rewriter->to, chunk);
    store_append(rewriter->to.store, chunk->bin, chunk);
}

static bool rewrite_recent(Keyed *recent, Keyed *shared, const uint32_t *ids, Error *error)
{
    Store *from = recent->store;
    if (!from)
        return true;
    if (!shared->store)
        *shared =
            (Keyed){store_open(from->pool, from->width, from->bin_count, error), recent->shape};
    const Scan scan = {rewrite_ids, &(IdRewriter){ids, *shared}, .consume = true};
    const bool ok = shared->store && store_scan(from, scan, error);
    store_close(from);
    recent->store = NULL;
    return ok;
}

/* Collective. Sets *ended once no rank is still reading. */
static bool share_cache(LoadedGraph *graph, RawInput *raw, bool reading, bool *ended, Error *error)
{
    NameTable *cache = raw->summary.names;
    uint64_t ranks[] = {reading, cache != NULL};
    if (!ranks_sum(ranks, COUNT_OF(ranks), error))
        return false;
    *ended = ranks[0] == 0;
    if (ranks[1] == 0)
        return true;
    uint32_t *ids = NEW(uint32_t, cache ? names_count(cache) : 0);
    bool ok = (ids || FAIL_MEMORY(error)) &&
              shared_names_add(&graph->shared_names, &graph->pool, cache, ids, error);
    for (size_t i = 0; ok && i < COUNT_OF(raw->provisional); i++)
        ok = rewrite_recent(&raw->stores[RAW_INTEGER_KINDS + i], &raw->provisional[i], ids, error);
    memory_free(ids);
    if (cache)
        names_clear(cache);
    raw->records_shared = graph->records;
    return ok;
}

bool share_strings_if_due(LoadedGraph *graph, RawInput *raw, Error *error)
{
    const NameTable *cache = raw->summary.names;
    if (ranks_count() == 1 || !cache)
        return true;
    const NameTable *share = graph->shared_names.table;
    const uint64_t limit =
        MAX(share ? names_text_bytes(share) / CACHES_PER_SHARE : 0, LEAST_CACHE_BYTES);
    bool ended;
    return (names_text_bytes(cache) < limit &&
            graph->records - raw->records_shared < limit / CACHE_BYTES_PER_RECORD) ||
           share_cache(graph, raw, true, &ended, error);
}

bool share_last_strings(LoadedGraph *graph, RawInput *raw, Error *error)
{
    for (bool ended = ranks_count() == 1; !ended;) {
        if (!share_cache(graph, raw, false, &ended, error))
            return false;
    }
    return true;
}

void use_provisional_ids(RawInput *raw)
{
    for (size_t i = 0; i < COUNT_OF(raw->provisional); i++) {
        if (raw->provisional[i].store)
            raw->stores[RAW_INTEGER_KINDS + i] = raw->provisional[i];
    }
}

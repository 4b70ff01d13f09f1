/*
 * The largest values are found in one parallel scan. Every column type maps onto unsigned scores in
 * the same order; each thread keeps its best rows in a heap with the worst of them on top, so that
 * nearly every row costs one comparison that the processor predicts.
 */
#include "engine/results/select.h"

#include "common/parallel.h"
#include "common/sort.h"

#include <math.h>
#include <stdlib.h>

/* Fewer rows than this are scanned sooner than a thread wakes. */
enum { PARALLEL_FROM = 1 << 16 };

bool select_all(VertexIndex *index, RowList *list, Error *error)
{
    if (!index_require(index, error))
        return false;
    *list = (RowList){.keys = index->keys, .masters = index->masters, .count = index->count};
    return true;
}

bool select_named(VertexIndex *index, IdList named, Arena *arena, RowList *list, Error *error)
{
    VertexKey *keys = ARENA_NEW(arena, VertexKey, named.count);
    MasterRef *masters = ARENA_NEW(arena, MasterRef, named.count);
    if (arena->failed)
        return FAIL_MEMORY(error);
    if (!index_find_ids(index, named, keys, error))
        return FAIL_WITHIN(error, "--vertex");
    sort_keys(keys, masters, named.count, 0);
    size_t count = 0;
    for (size_t i = 0; i < named.count; i++) {
        const size_t at = index_find_key(index, keys[i]);
        if (at != NOT_INDEXED && (count == 0 || keys[count - 1] != keys[i])) {
            keys[count] = keys[i];
            masters[count++] = index->masters[at];
        }
    }
    *list = (RowList){.keys = keys, .masters = masters, .count = count};
    return true;
}

typedef struct {
    RowKey row_key;
    MasterRef master;
} Candidate;

/* A RowList while it is being filled in. */
typedef struct {
    uint64_t *scores;
    VertexKey *keys;
    MasterRef *masters;
} RowArrays;

static RowArrays row_arrays(Arena *arena, size_t count)
{
    return (RowArrays){ARENA_NEW(arena, uint64_t, count), ARENA_NEW(arena, VertexKey, count),
                       ARENA_NEW(arena, MasterRef, count)};
}

static void put_candidate(RowArrays rows, size_t i, Candidate candidate)
{
    rows.scores[i] = candidate.row_key.score;
    rows.keys[i] = candidate.row_key.key;
    rows.masters[i] = candidate.master;
}

static int compare_keys(const void *a, const void *b)
{
    const VertexKey x = *(const VertexKey *)a;
    const VertexKey y = *(const VertexKey *)b;
    return (x > y) - (x < y);
}

static int compare_candidates(const void *a, const void *b)
{
    const RowKey x = ((const Candidate *)a)->row_key;
    const RowKey y = ((const Candidate *)b)->row_key;
    return row_key_before(y, x) - row_key_before(x, y);
}

bool select_listed(const Engine *engine, const RunResult *result, const RowList *among,
                   Arena *arena, RowList *list, Error *error)
{
    Buffer found = {0};
    for (PartId s = 0; s < engine->subgraph_count; s++) {
        const Buffer *listed = &result->rows[s].listed;
        for (size_t i = 0; i < BUFFER_COUNT(listed, ListedRow); i++) {
            const ListedRow row = BUFFER_ITEMS(listed, ListedRow)[i];
            const VertexKey key = engine->subgraphs[s].part.keys[row.master];
            const Candidate candidate = {{~row.position, key}, master_at(s, row.master)};
            if (!among || bsearch(&key, among->keys, among->count, sizeof key, compare_keys))
                buffer_append(&found, &candidate, sizeof candidate);
        }
    }
    const size_t count = BUFFER_COUNT(&found, Candidate);
    const RowArrays rows = row_arrays(arena, count);
    const bool ok = !found.failed && !arena->failed;
    if (ok && count)
        qsort(found.data, count, sizeof(Candidate), compare_candidates);
    for (size_t i = 0; ok && i < count; i++)
        put_candidate(rows, i, BUFFER_ITEMS(&found, Candidate)[i]);
    buffer_free(&found);
    *list = (RowList){rows.scores, rows.keys, rows.masters, count};
    return ok || FAIL_MEMORY(error);
}

typedef struct {
    Buffer heap; /* Of candidates; no child comes after its parent. */
    uint64_t limit;
    RowKey threshold; /* A row must not come after this. */
} TopRows;

/* Puts a candidate in place of the heap's top. */
static void sift_down(Candidate *heap, size_t count, Candidate candidate)
{
    size_t at = 0;
    for (size_t child = 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count && row_key_before(heap[child].row_key, heap[child + 1].row_key);
        if (!row_key_before(candidate.row_key, heap[child].row_key))
            break;
        heap[at] = heap[child];
    }
    heap[at] = candidate;
}

static void heap_insert(TopRows *best, Candidate candidate)
{
    const size_t count = BUFFER_COUNT(&best->heap, Candidate);
    if (count < best->limit && !buffer_extend(&best->heap, sizeof candidate))
        return;
    Candidate *heap = BUFFER_ITEMS(&best->heap, Candidate);
    if (count < best->limit) {
        size_t at = count;
        for (; at > 0 && row_key_before(heap[(at - 1) / 2].row_key, candidate.row_key);
             at = (at - 1) / 2)
            heap[at] = heap[(at - 1) / 2];
        heap[at] = candidate;
    } else {
        sift_down(heap, count, candidate);
    }
    if (count + 1 >= best->limit)
        best->threshold = heap[0].row_key;
}

/* In the two types that have an unreachable value, that alone (and NaN) scores 0. */
ALWAYS_INLINE uint64_t score_of(const void *values, LocalVertex v, GeColumnType type)
{
    if (type == GE_COLUMN_U32 || type == GE_COLUMN_HOPS)
        return (uint32_t)(((const uint32_t *)values)[v] + (type == GE_COLUMN_HOPS));
    if (type != GE_COLUMN_F64)
        return ((const uint64_t *)values)[v] ^ (type == GE_COLUMN_I64 ? SIGN_BIT : 0);
    const double real = ((const double *)values)[v];
    return real_order(real) & -(uint64_t)(real < INFINITY);
}

typedef struct {
    const Engine *engine;
    const RunResult *result;
    TopRows best;
} TopScan;

ALWAYS_INLINE void scan_as(TopScan *scan, MasterRef first, LocalVertex count, GeColumnType type)
{
    const PartId s = master_subgraph(first);
    const Rows *rows = &scan->result->rows[s];
    const void *values = rows->values[0];
    const VertexKey *keys = scan->engine->subgraphs[s].part.keys;
    RowKey threshold = scan->best.threshold;
    for (LocalVertex v = master_vertex(first), end = v + count; v < end; v++) {
        const uint64_t score = score_of(values, v, type);
        if (__builtin_expect(score < threshold.score, 1) ||
            (score == threshold.score && keys[v] > threshold.key) || row_is_omitted(rows, v) ||
            row_lacks_value(rows, 0, v))
            continue;
        heap_insert(&scan->best, (Candidate){{score, keys[v]}, master_at(s, v)});
        threshold = scan->best.threshold;
    }
}

static void scan_rows(TopScan *scan, MasterRef first, LocalVertex count)
{
    switch (scan->result->columns[0].type) {
    case GE_COLUMN_U32:
        scan_as(scan, first, count, GE_COLUMN_U32);
        break;
    case GE_COLUMN_HOPS:
        scan_as(scan, first, count, GE_COLUMN_HOPS);
        break;
    case GE_COLUMN_I64:
        scan_as(scan, first, count, GE_COLUMN_I64);
        break;
    case GE_COLUMN_F64:
        scan_as(scan, first, count, GE_COLUMN_F64);
        break;
    default:
        scan_as(scan, first, count, GE_COLUMN_U64);
    }
}

/* `argument` has a scan for each thread. */
static void scan_ranges(void *argument, size_t first, size_t end)
{
    TopScan *stored = (TopScan *)argument + parallel_thread();
    TopScan own = *stored; /* A copy, since the threads' scans share cache lines. */
    for (size_t i = first; i < end; i++) {
        const MasterRange range = master_range(own.engine, i);
        scan_rows(&own, master_at(range.subgraph, range.first), range.end - range.first);
    }
    *stored = own;
}

/* Offers every row of `other` to `best`, and frees it. */
static void merge_best(TopRows *best, TopRows *other)
{
    const Candidate *rows = BUFFER_ITEMS(&other->heap, Candidate);
    for (size_t i = BUFFER_COUNT(&other->heap, Candidate); i-- > 0;) {
        if (!row_key_before(best->threshold, rows[i].row_key))
            heap_insert(best, rows[i]);
    }
    best->heap.failed |= other->heap.failed;
    buffer_free(&other->heap);
}

static void scan_all(TopScan *all, Arena *arena)
{
    const Engine *engine = all->engine;
    const uint32_t threads = engine->graph.vertex_count >= PARALLEL_FROM ? parallel_available() : 1;
    TopScan *scans = ARENA_NEW(arena, TopScan, threads);
    if (!scans)
        return;
    for (uint32_t i = 0; i < threads; i++)
        scans[i] = *all;
    parallel_run((Loop){master_range_count(engine), .threads = threads}, scan_ranges, scans);
    all->best = scans[0].best;
    for (uint32_t i = 1; i < threads; i++)
        merge_best(&all->best, &scans[i].best);
}

/* Empties the heap, worst first. */
static bool list_best(TopRows *best, Arena *arena, RowList *list)
{
    Candidate *heap = BUFFER_ITEMS(&best->heap, Candidate);
    const size_t count = BUFFER_COUNT(&best->heap, Candidate);
    const RowArrays rows = row_arrays(arena, count);
    if (arena->failed || best->heap.failed)
        return false;
    for (size_t i = count; i-- > 0;) {
        put_candidate(rows, i, heap[0]);
        sift_down(heap, i, heap[i]);
    }
    *list = (RowList){rows.scores, rows.keys, rows.masters, count};
    return true;
}

bool select_top(const Engine *engine, const RunResult *result, const RowList *among, uint64_t top,
                Arena *arena, RowList *list, Error *error)
{
    const GeColumnType type = result->columns[0].type;
    const uint64_t lowest_score = type == GE_COLUMN_HOPS || type == GE_COLUMN_F64;
    TopScan scan = {engine, result, {.limit = top, .threshold = {lowest_score, UINT64_MAX}}};
    if (among) {
        for (size_t i = 0; i < among->count; i++)
            scan_rows(&scan, among->masters[i], 1);
    } else {
        scan_all(&scan, arena);
    }
    const bool ok = list_best(&scan.best, arena, list);
    buffer_free(&scan.best.heap);
    return ok || FAIL_MEMORY(error);
}

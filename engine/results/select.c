/*
 * The largest values are found in one parallel scan. Every column type maps onto unsigned scores in
 * the same order; each thread keeps its best rows in a heap with the worst of them on top, so that
 * nearly every row costs one comparison that the processor predicts.
 */
#include "engine/results/select.h"

#include "common/sort.h"

#include <math.h>

/* Fewer rows than this are scanned sooner than a thread wakes. */
enum { PARALLEL_FROM = 1 << 16 };

#define SIGN_BIT (UINT64_C(1) << 63)

bool select_all(VertexIndex *index, RowList *list, Error *error)
{
    if (!index_require(index, error))
        return false;
    *list = (RowList){.keys = index->keys, .homes = index->homes, .count = index->count};
    return true;
}

bool select_named(VertexIndex *index, IdList named, Arena *arena, RowList *list, Error *error)
{
    VertexKey *keys = ARENA_NEW(arena, VertexKey, named.count);
    Home *homes = ARENA_NEW(arena, Home, named.count);
    if (arena->failed)
        return FAIL_MEMORY(error);
    if (!index_find_ids(index, named, keys, error))
        return FAIL_WITHIN(error, "--vertex");
    sort_keys(keys, homes, named.count, 0);
    size_t count = 0;
    for (size_t i = 0; i < named.count; i++) {
        const size_t at = index_find_key(index, keys[i]);
        if (at != NOT_INDEXED && (count == 0 || keys[count - 1] != keys[i])) {
            keys[count] = keys[i];
            homes[count++] = index->homes[at];
        }
    }
    *list = (RowList){.keys = keys, .homes = homes, .count = count};
    return true;
}

typedef struct {
    Place place;
    Home home;
} Candidate;

typedef struct {
    Buffer heap; /* Of candidates; no child comes after its parent. */
    uint64_t limit;
    Place bar; /* A row must not come after this. */
} Leaders;

/* Puts a candidate in place of the heap's top. */
static void sift_down(Candidate *heap, size_t count, Candidate candidate)
{
    size_t at = 0;
    for (size_t child = 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count && place_before(heap[child].place, heap[child + 1].place);
        if (!place_before(candidate.place, heap[child].place))
            break;
        heap[at] = heap[child];
    }
    heap[at] = candidate;
}

static void admit(Leaders *leaders, Candidate candidate)
{
    const size_t count = BUFFER_COUNT(&leaders->heap, Candidate);
    if (count < leaders->limit && !buffer_extend(&leaders->heap, sizeof candidate))
        return;
    Candidate *heap = BUFFER_ITEMS(&leaders->heap, Candidate);
    if (count < leaders->limit) {
        size_t at = count;
        for (; at > 0 && place_before(heap[(at - 1) / 2].place, candidate.place); at = (at - 1) / 2)
            heap[at] = heap[(at - 1) / 2];
        heap[at] = candidate;
    } else {
        sift_down(heap, count, candidate);
    }
    if (count + 1 >= leaders->limit)
        leaders->bar = heap[0].place;
}

/* In the two types that have an unreachable value, that alone (and NaN) scores 0. */
ALWAYS_INLINE uint64_t score_of(const void *values, LocalVertex v, GeColumnType type)
{
    if (type == GE_COLUMN_U32 || type == GE_COLUMN_HOPS)
        return (uint32_t)(((const uint32_t *)values)[v] + (type == GE_COLUMN_HOPS));
    if (type != GE_COLUMN_F64)
        return ((const uint64_t *)values)[v] ^ (type == GE_COLUMN_I64 ? SIGN_BIT : 0);
    const double real = ((const double *)values)[v] + 0.0; /* Makes -0 tie with 0. */
    uint64_t bits;
    memcpy(&bits, &real, sizeof bits);
    return (bits ^ (-(bits >> 63) | SIGN_BIT)) & -(uint64_t)(real < INFINITY);
}

typedef struct {
    const Engine *engine;
    const RunResult *result;
    Leaders leaders;
} Scan;

ALWAYS_INLINE void scan_as(Scan *scan, Home first, LocalVertex count, GeColumnType type)
{
    const PartId s = home_subgraph(first);
    const Rows *rows = &scan->result->rows[s];
    const void *values = rows->values[0];
    const VertexKey *keys = scan->engine->subgraphs[s].part.keys;
    Place bar = scan->leaders.bar;
    for (LocalVertex v = home_vertex(first), end = v + count; v < end; v++) {
        const uint64_t score = score_of(values, v, type);
        if (__builtin_expect(score < bar.score, 1) || (score == bar.score && keys[v] > bar.key) ||
            row_is_omitted(rows, v) || row_lacks_value(rows, 0, v))
            continue;
        admit(&scan->leaders, (Candidate){{score, keys[v]}, home_at(s, v)});
        bar = scan->leaders.bar;
    }
}

static void scan_rows(Scan *scan, Home first, LocalVertex count)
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

static void scan_all(Scan *all)
{
    const Engine *engine = all->engine;
    const Scan fresh = *all;
#pragma omp parallel if (engine->graph.vertex_count >= PARALLEL_FROM)
    {
        Scan own = fresh;
#pragma omp for schedule(dynamic) nowait
        for (PartId s = 0; s < engine->subgraph_count; s++)
            scan_rows(&own, home_at(s, 0), engine->subgraphs[s].part.master_count);
#pragma omp critical(select_top)
        {
            const Candidate *best = BUFFER_ITEMS(&own.leaders.heap, Candidate);
            for (size_t i = BUFFER_COUNT(&own.leaders.heap, Candidate); i-- > 0;) {
                if (!place_before(all->leaders.bar, best[i].place))
                    admit(&all->leaders, best[i]);
            }
            all->leaders.heap.failed |= own.leaders.heap.failed;
        }
        buffer_free(&own.leaders.heap);
    }
}

/* Empties the heap, worst first. */
static bool list_leaders(Leaders *leaders, Arena *arena, RowList *list)
{
    Candidate *heap = BUFFER_ITEMS(&leaders->heap, Candidate);
    const size_t count = BUFFER_COUNT(&leaders->heap, Candidate);
    uint64_t *scores = ARENA_NEW(arena, uint64_t, count);
    VertexKey *keys = ARENA_NEW(arena, VertexKey, count);
    Home *homes = ARENA_NEW(arena, Home, count);
    if (arena->failed || leaders->heap.failed)
        return false;
    for (size_t i = count; i-- > 0;) {
        scores[i] = heap[0].place.score;
        keys[i] = heap[0].place.key;
        homes[i] = heap[0].home;
        sift_down(heap, i, heap[i]);
    }
    *list = (RowList){scores, keys, homes, count};
    return true;
}

bool select_top(const Engine *engine, const RunResult *result, const RowList *among, uint64_t top,
                Arena *arena, RowList *list, Error *error)
{
    const GeColumnType type = result->columns[0].type;
    const uint64_t lowest_score = type == GE_COLUMN_HOPS || type == GE_COLUMN_F64;
    Scan scan = {engine, result, {.limit = top, .bar = {lowest_score, UINT64_MAX}}};
    if (among) {
        for (size_t i = 0; i < among->count; i++)
            scan_rows(&scan, among->homes[i], 1);
    } else {
        scan_all(&scan);
    }
    const bool ok = list_leaders(&scan.leaders, arena, list);
    buffer_free(&scan.leaders.heap);
    return ok || FAIL_MEMORY(error);
}

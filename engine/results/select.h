/* Which of this rank's rows are wanted, in order: all, the named, the listed or the largest. */
#pragma once

#include "common/bits.h"
#include "engine/core/run.h"
#include "engine/results/index.h"

/* Where a row stands among all ranks' rows: by descending score, then by ascending key. */
typedef struct {
    uint64_t score;
    VertexKey key;
} RowKey;

static inline bool row_key_before(RowKey a, RowKey b)
{
    return a.score != b.score ? a.score > b.score : a.key < b.key;
}

constexpr uint64_t SIGN_BIT = UINT64_C(1) << 63;

/* A real's bits, changed so that they sort as it does. */
static inline uint64_t real_order(double real)
{
    real += 0.0; /* Makes -0 tie with 0. */
    uint64_t bits;
    memcpy(&bits, &real, sizeof bits);
    return bits ^ (-(bits >> 63) | SIGN_BIT);
}

/* Masters in the order of their rows. */
typedef struct {
    const uint64_t *scores; /* NULL if they are all 0. */
    const VertexKey *keys;
    const MasterRef *masters;
    size_t count;
} RowList;

static inline RowKey row_key(const RowList *list, size_t i)
{
    return (RowKey){list->scores ? list->scores[i] : 0, list->keys[i]};
}

static inline bool row_is_omitted(const Rows *rows, LocalVertex v)
{
    return rows->omitted_rows && bits_test(rows->omitted_rows, v);
}

static inline bool row_lacks_value(const Rows *rows, uint32_t column, LocalVertex v)
{
    return rows->omitted_values[column] && bits_test(rows->omitted_values[column], v);
}

bool select_all(VertexIndex *index, RowList *list, Error *error) MUST_CHECK;

/* Collective. Each named vertex once; fails if the graph lacks one. */
bool select_named(VertexIndex *index, IdList named, Arena *arena, RowList *list,
                  Error *error) MUST_CHECK;

/* The rows that the algorithm has listed, in its order; only those in `among`, unless it is NULL.
 */
bool select_listed(const Engine *engine, const RunResult *result, const RowList *among,
                   Arena *arena, RowList *list, Error *error) MUST_CHECK;

/*
 * This rank's `top` rows with the largest numbers in the first column, from `among` or, if that is
 * NULL, from all. An unreachable vertex has no value, and is left out. One scan, and no index.
 */
bool select_top(const Engine *engine, const RunResult *result, const RowList *among, uint64_t top,
                Arena *arena, RowList *list, Error *error) MUST_CHECK;

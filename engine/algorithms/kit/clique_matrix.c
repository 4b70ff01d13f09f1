/*
 * Small cliques are enumerated down to their last two vertices, which a population count settles.
 *
 * Large ones, and those of a nearly complete graph, can be too many for that. They are counted by
 * pivoting (Jain and Seshadhri, WSDM 2020): each branch of the search ends with some vertices that
 * its cliques must have, and some, the pivots, of which they may have any. A binomial counts those.
 */
#include "engine/algorithms/kit/clique_matrix.h"

enum { LARGEST_ENUMERATED = 4 };
constexpr double NEARLY_COMPLETE = 0.95;

/* The cliques of one branch: all, and those that have any one of the pivots that it was given. */
typedef struct {
    uint64_t all;
    uint64_t per_pivot;
} BranchCount;

/* The rows and `through` are followed by two sets for each depth of the search. */
bool clique_matrix_start(CliqueMatrix *matrix, uint32_t count)
{
    const size_t words = matrix_words(count);
    const size_t cleared = count * (words + 1);
    matrix->rows = vector_reserve(matrix->subgraph, &matrix->memory,
                                  cleared + 2 * words * (count + 2), sizeof(uint64_t));
    if (!matrix->rows)
        return false;
    memset(matrix->rows, 0, cleared * sizeof(uint64_t));
    matrix->through = matrix->rows + count * words;
    matrix->count = count;
    matrix->words = words;
    matrix->edges = 0;
    return true;
}

void clique_matrix_free(CliqueMatrix *matrix)
{
    vector_free(matrix->subgraph, &matrix->memory);
    vector_free(matrix->subgraph, &matrix->binomials);
}

GE_INLINE uint64_t count_common(const uint64_t *a, const uint64_t *b, size_t words)
{
    uint64_t count = 0;
    for (size_t i = 0; i < words; i++)
        count += (uint64_t)__builtin_popcountll(a[i] & b[i]);
    return count;
}

GE_INLINE void intersect(uint64_t *into, const uint64_t *a, const uint64_t *b, size_t words)
{
    for (size_t i = 0; i < words; i++)
        into[i] = a[i] & b[i];
}

GE_INLINE size_t lowest_member(size_t word, uint64_t bits)
{
    return 64 * word + (size_t)__builtin_ctzll(bits);
}

GE_INLINE uint64_t count_edges(const CliqueMatrix *matrix, const uint64_t *set, size_t words)
{
    uint64_t ends = 0;
    for (size_t i = 0; i < words; i++) {
        for (uint64_t rest = set[i]; rest; rest &= rest - 1) {
            const size_t v = lowest_member(i, rest);
            const uint64_t degree = count_common(set, matrix->rows + v * words, words);
            matrix->through[v] += degree;
            ends += degree;
        }
    }
    return ends / 2;
}

/* Each clique is found from its lowest vertex. This empties the set. */
GE_INLINE uint64_t count_triangles(const CliqueMatrix *matrix, uint64_t *set, size_t words)
{
    uint64_t total = 0;
    for (size_t i = 0; i < words; i++) {
        for (; set[i]; set[i] &= set[i] - 1) {
            const size_t v = lowest_member(i, set[i]);
            intersect(set + words, set, matrix->rows + v * words, words);
            const uint64_t found = count_edges(matrix, set + words, words);
            matrix->through[v] += found;
            total += found;
        }
    }
    return total;
}

GE_INLINE uint64_t enumerate(const CliqueMatrix *matrix, uint64_t *set, size_t words)
{
    if (matrix->clique_size == 2)
        return count_edges(matrix, set, words);
    if (matrix->clique_size == 3)
        return count_triangles(matrix, set, words);
    uint64_t total = 0;
    for (size_t i = 0; i < words; i++) {
        for (; set[i]; set[i] &= set[i] - 1) {
            const size_t v = lowest_member(i, set[i]);
            intersect(set + words, set, matrix->rows + v * words, words);
            const uint64_t found = count_triangles(matrix, set + words, words);
            matrix->through[v] += found;
            total += found;
        }
    }
    return total;
}

/* Extends Pascal's triangle, whose rows end at the cliques' size, to the graph's vertices. */
static bool extend_binomials(CliqueMatrix *matrix)
{
    const size_t width = (size_t)matrix->clique_size + 1;
    for (size_t n = matrix->binomials.count / width; n <= matrix->count; n++) {
        uint64_t *row = vector_reserve(matrix->subgraph, &matrix->binomials, width, sizeof *row);
        if (!row)
            return false;
        row[0] = 1;
        for (size_t k = 1; k < width; k++)
            row[k] = n ? saturating_sum((row - width)[k - 1], (row - width)[k]) : 0;
        matrix->binomials.count += width;
    }
    return true;
}

static uint64_t binomial(const CliqueMatrix *matrix, size_t n, size_t k)
{
    return ((const uint64_t *)matrix->binomials.items)[n * (matrix->clique_size + 1) + k];
}

static void credit_members(const CliqueMatrix *matrix, const uint64_t *set, uint64_t amount)
{
    for (size_t i = 0; i < matrix->words; i++) {
        for (uint64_t rest = set[i]; rest; rest &= rest - 1) {
            uint64_t *through = &matrix->through[lowest_member(i, rest)];
            *through = saturating_sum(*through, amount);
        }
    }
}

/*
 * Moves to `pivots` the members that are joined to all the others. Returns the one of the rest
 * with the most neighbours, or GE_NONE.
 */
GE_INLINE uint32_t take_pivots(const CliqueMatrix *matrix, uint64_t *set, uint64_t size,
                               uint64_t *pivots)
{
    const size_t words = matrix->words;
    uint32_t best = GE_NONE;
    uint64_t most = 0;
    for (size_t i = 0; i < words; i++) {
        pivots[i] = 0;
        for (uint64_t rest = set[i]; rest; rest &= rest - 1) {
            const size_t v = lowest_member(i, rest);
            const uint64_t covered = count_common(set, matrix->rows + v * words, words) + 1;
            if (covered == size) {
                pivots[i] |= rest & -rest;
            } else if (covered > most) {
                most = covered;
                best = (uint32_t)v;
            }
        }
    }
    for (size_t i = 0; i < words; i++)
        set[i] &= ~pivots[i];
    return best;
}

/* Counts the ways to add `wanted` vertices, from so many pivots and from the set, which it changes.
 */
GE_CLONED static BranchCount branch(const CliqueMatrix *matrix, uint64_t *set, uint32_t wanted,
                                    uint64_t pivot_count)
{
    const size_t words = matrix->words;
    const uint64_t size = count_common(set, set, words);
    if (wanted == 0 || size + pivot_count < wanted)
        return (BranchCount){wanted == 0, 0};
    if (wanted == 1) {
        credit_members(matrix, set, 1);
        return (BranchCount){size + pivot_count, 1};
    }
    uint64_t *pivots = set + words;
    uint64_t *next = pivots + words;
    const uint32_t best = take_pivots(matrix, set, size, pivots);
    pivot_count += count_common(pivots, pivots, words);
    BranchCount total;
    if (best == GE_NONE) {
        total = (BranchCount){binomial(matrix, pivot_count, wanted),
                              binomial(matrix, pivot_count - 1, wanted - 1)};
    } else {
        /* A clique lies among the best one and its neighbours, or has a first member that does not.
         */
        const uint64_t *around = matrix->rows + best * words;
        intersect(next, set, around, words);
        total = branch(matrix, next, wanted, pivot_count + 1);
        matrix->through[best] = saturating_sum(matrix->through[best], total.per_pivot);
        set[best / 64] &= ~(UINT64_C(1) << best % 64);
        for (size_t i = 0; i < words; i++) {
            for (uint64_t rest = set[i] & ~around[i]; rest; rest &= rest - 1) {
                const size_t v = lowest_member(i, rest);
                set[i] &= ~(rest & -rest);
                intersect(next, set, matrix->rows + v * words, words);
                const BranchCount found = branch(matrix, next, wanted - 1, pivot_count);
                matrix->through[v] = saturating_sum(matrix->through[v], found.all);
                total = (BranchCount){saturating_sum(total.all, found.all),
                                      saturating_sum(total.per_pivot, found.per_pivot)};
            }
        }
    }
    credit_members(matrix, pivots, total.per_pivot);
    return total;
}

GE_CLONED uint64_t clique_matrix_count(CliqueMatrix *matrix)
{
    const uint32_t count = matrix->count;
    const uint32_t size = matrix->clique_size;
    if (matrix->edges < (uint64_t)size * (size - 1) / 2)
        return 0;
    uint64_t *all = matrix->through + count;
    for (size_t i = 0; i < matrix->words; i++)
        all[i] = count - 64 * i < 64 ? (UINT64_C(1) << count % 64) - 1 : UINT64_MAX;
    const bool nearly_complete = (double)matrix->edges > NEARLY_COMPLETE * count * (count - 1) / 2;
    if (size < 2 || size > LARGEST_ENUMERATED || (size > 2 && nearly_complete))
        return extend_binomials(matrix) ? branch(matrix, all, size, 0).all : 0;
    /* Most graphs are small enough for a set to be one or two registers. */
    return matrix->words == 1   ? enumerate(matrix, all, 1)
           : matrix->words == 2 ? enumerate(matrix, all, 2)
                                : enumerate(matrix, all, matrix->words);
}

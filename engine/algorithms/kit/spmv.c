#include "engine/algorithms/kit/spmv.h"

enum { ARCS_AHEAD = 512 }; /* The loads of x keep the processor from fetching rows so early. */
enum { BLOCK = 16, SHORT_ROW = 8 };

GE_INLINE double term(const GeEdges *rows, const void *x, size_t e, bool narrow, bool weighted)
{
    const GeVertex column = rows->vertices[e];
    const double value = narrow ? ((const float *)x)[column] : ((const double *)x)[column];
    return weighted ? value * ge_weight(rows, (GeEdge)e) : value;
}

GE_INLINE void sum_rows(GeEdges rows, size_t first, size_t end, const void *x, double *sums,
                        bool narrow, bool weighted)
{
    size_t e = rows.offsets[first];
    for (size_t v = first; v < end; v++) {
        const size_t last = rows.offsets[v + 1];
        double sum = 0;
        /* Summed as a tree, so that the additions do not wait for one another. */
        for (; e + 4 <= last; e += 4) {
            __builtin_prefetch(&rows.vertices[e + ARCS_AHEAD]);
            sum +=
                (term(&rows, x, e, narrow, weighted) + term(&rows, x, e + 1, narrow, weighted)) +
                (term(&rows, x, e + 2, narrow, weighted) + term(&rows, x, e + 3, narrow, weighted));
        }
        for (; e < last; e++)
            sum += term(&rows, x, e, narrow, weighted);
        sums[v] = sum;
    }
}

/* A block of rows of one constant length, so that no row needs a test or its offsets. */
GE_INLINE void sum_equal_rows(GeEdges rows, size_t first, size_t length, const void *x,
                              double *sums, bool narrow)
{
    size_t e = rows.offsets[first];
#pragma GCC unroll 2
    for (size_t v = first; v < first + BLOCK; v++, e += length) {
        __builtin_prefetch(&rows.vertices[e + ARCS_AHEAD]);
        double sum = term(&rows, x, e, narrow, false);
#pragma GCC unroll 8
        for (size_t i = 1; i < length; i++)
            sum += term(&rows, x, e + i, narrow, false);
        sums[v] = sum;
    }
}

/* The length that a block's rows all have, or 0. Bundles keep rows of one length together. */
GE_INLINE uint32_t common_length(const GeEdge *offsets)
{
    const uint32_t length = offsets[1] - offsets[0];
    uint32_t differences = 0;
    for (size_t i = 0; i < BLOCK; i++)
        differences |= (offsets[i + 1] - offsets[i]) ^ length;
    return differences ? 0 : length;
}

GE_INLINE void multiply(GeEdges rows, size_t first, size_t end, const void *x, double *sums,
                        bool narrow)
{
    for (; first + BLOCK <= end; first += BLOCK) {
        const uint32_t common = common_length(rows.offsets + first);
        if (common == 0 || common > SHORT_ROW)
            sum_rows(rows, first, first + BLOCK, x, sums, narrow, false);
#pragma GCC unroll 8
        for (uint32_t length = 1; length <= SHORT_ROW; length++) {
            if (common == length)
                sum_equal_rows(rows, first, length, x, sums, narrow);
        }
    }
    sum_rows(rows, first, end, x, sums, narrow, false);
}

GE_CLONED void spmv(const GeEdges *rows, GeVertex first, GeVertex end, const void *x, bool narrow,
                    double *sums)
{
    if (narrow)
        multiply(*rows, first, end, x, sums, true);
    else if (rows->float_weights || rows->weights)
        sum_rows(*rows, first, end, x, sums, false, true);
    else
        multiply(*rows, first, end, x, sums, false);
}

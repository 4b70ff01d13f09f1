#include "engine/algorithms/kit/spmv.h"

enum { ARCS_AHEAD = 512 }; /* The loads of x keep the processor from fetching rows so early. */

GE_INLINE double term(const GeEdges *rows, const void *x, size_t e, bool narrow, bool weighted)
{
    const GeVertex column = rows->vertices[e];
    const double value = narrow ? ((const float *)x)[column] : ((const double *)x)[column];
    return weighted ? value * ge_weight(rows, (GeEdge)e) : value;
}

GE_INLINE void multiply(GeEdges rows, GeVertex first, GeVertex end, const void *x, double *sums,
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

GE_CLONED void spmv(const GeEdges *rows, GeVertex first, GeVertex end, const void *x, bool narrow,
                    double *sums)
{
    if (narrow)
        multiply(*rows, first, end, x, sums, true, false);
    else if (rows->float_weights || rows->weights)
        multiply(*rows, first, end, x, sums, false, true);
    else
        multiply(*rows, first, end, x, sums, false, false);
}

/* ge_sum_parents, over plain rows or over tiles. */
#include "engine/core/state.h"

enum { ARCS_AHEAD = 512 }; /* The loads of x keep the processor from fetching rows so early. */
enum { BLOCK = 16, SHORT_ROW = 8, ROWS_GRAIN = 32768 };

ALWAYS_INLINE double term(const GeEdges *rows, const void *x, size_t e, bool narrow, bool weighted)
{
    const GeVertex column = rows->vertices[e];
    const double value = narrow ? ((const float *)x)[column] : ((const double *)x)[column];
    return weighted ? value * ge_weight(rows, (GeEdge)e) : value;
}

ALWAYS_INLINE void sum_rows(GeEdges rows, size_t first, size_t end, const void *x, double *sums,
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
ALWAYS_INLINE void sum_equal_rows(GeEdges rows, size_t first, size_t length, const void *x,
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
ALWAYS_INLINE uint32_t common_length(const GeEdge *offsets)
{
    const uint32_t length = offsets[1] - offsets[0];
    uint32_t differences = 0;
    for (size_t i = 0; i < BLOCK; i++)
        differences |= (offsets[i + 1] - offsets[i]) ^ length;
    return differences ? 0 : length;
}

ALWAYS_INLINE void multiply(GeEdges rows, size_t first, size_t end, const void *x, double *sums,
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

typedef struct {
    const void *x;
    bool narrow;
    double *sums;
    GeLoopBody *then;
    void *context;
} Product;

GE_CLONED static void multiply_rows(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const Product product = *(const Product *)context;
    const GeEdges rows = subgraph->in;
    if (rows.float_weights || rows.weights) {
        if (product.narrow)
            sum_rows(rows, range->first, range->end, product.x, product.sums, true, true);
        else
            sum_rows(rows, range->first, range->end, product.x, product.sums, false, true);
    } else if (product.narrow) {
        multiply(rows, range->first, range->end, product.x, product.sums, true);
    } else {
        multiply(rows, range->first, range->end, product.x, product.sums, false);
    }
    ge_count_work(subgraph, 0, rows.offsets[range->end] - rows.offsets[range->first]);
    if (product.then)
        product.then(subgraph, range, product.context);
}

static void multiply_block(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const Product *product = context;
    const TileBlock *block = &task_of(subgraph)->subgraph->tiles.blocks[range->first];
    tiles_multiply(block, product->x, product->narrow, product->sums);
    ge_count_work(subgraph, 0, block->arc_count);
    const GeRange rows = {block->first_row, block->end_row, range->index, range->thread};
    if (product->then)
        product->then(subgraph, &rows, product->context);
}

/* What is wrong with a call, or NULL. */
static const char *fault_of(const GeSubgraph *subgraph, GeVertex first, GeVertex end, GeType type)
{
    const GePlan *plan = &task_of(subgraph)->run->plan;
    GeVertex first_row;
    GeVertex end_row;
    ge_rows(subgraph, &first_row, &end_row);
    if (!plan->tiled && !subgraph->in.offsets)
        return "needs GE_IN_EDGES";
    if (type != GE_F32 && type != GE_F64)
        return "sums only GE_F32 or GE_F64";
    if (plan->uses & GE_ONLY_SUMS && (first != first_row || end != end_row))
        return "takes only the rows of ge_rows, under GE_ONLY_SUMS";
    return end > subgraph->vertex_count ? "was given a replica that does not exist" : NULL;
}

bool ge_sum_parents(GeSubgraph *subgraph, GeVertex first, GeVertex end, GeType type,
                    const void *values, double *sums, GeLoopBody *then, void *context)
{
    const Task *task = task_of(subgraph);
    const char *fault = fault_of(subgraph, first, end, type);
    if (fault) {
        ge_fail(subgraph, "ge_sum_parents %s", fault);
        return false;
    }
    Product product = {values, type == GE_F32, .then = then, .context = context};
    product.sums = sums;
    if (!task->run->plan.tiled) {
        const GeLoop rows = {first, end, ROWS_GRAIN, .edges = &subgraph->in};
        return ge_for(subgraph, &rows, multiply_rows, &product);
    }
    const Tiles *tiles = &task->subgraph->tiles;
    const GeLoop blocks = {first ? tiles->master_blocks : 0,
                           end < subgraph->vertex_count ? tiles->master_blocks : tiles->block_count,
                           .grain = 1};
    return ge_for(subgraph, &blocks, multiply_block, &product);
}

/*
 * Turns a part's edges, which come in any order, into sorted rows. They are distributed into bands
 * of rows, each band into its rows, and each row is sorted by itself, so that no pass writes to
 * more places at once than the cache holds.
 */
#include "common/bits.h"
#include "common/sort.h"
#include "partition/layout/builder.h"

enum {
    MOST_BAND_BITS = 9,
    LEAST_ROW_BITS = 11,
    SHORT_ROW = 96,
    LANES = 4,
    LOOK_AHEAD = 16,
};

typedef struct {
    uint32_t shift; /* From a row to its band. */
    LocalEdge starts[(1 << MOST_BAND_BITS) + 2];
} Bands;

/* Reads the edges as pairs of local numbers, and counts each band two places ahead. */
static void read_edges(PartBuilder *builder, uint64_t *pairs, Bands *bands)
{
    Part *part = &builder->part;
    Store *edges = builder->layout->edges;
    const bool directed = builder->layout->manifest->directed;
    const LocalVertex *locals = builder->locals;
    const LocalVertex first_mirror = part->master_count;
    const uint32_t shift = bands->shift;
    EdgeId cut = 0;
    Chunk chunk = chunk_of_thread(edges->pool);
    const uint64_t *positions = chunk.columns[0];
    part->edge_count = 0;
    for (BlockRange range = {.bin = part->number}; store_next(edges, &range, true, &chunk);) {
        const size_t count = chunk.count;
        uint64_t *local_pairs = pairs + part->edge_count;
        for (size_t i = 0; i < count; i++) {
            if (i + LOOK_AHEAD < count) {
                __builtin_prefetch(&locals[pair_first(positions[i + LOOK_AHEAD])]);
                __builtin_prefetch(&locals[pair_second(positions[i + LOOK_AHEAD])]);
            }
            const LocalVertex source = locals[pair_first(positions[i])];
            const LocalVertex target = locals[pair_second(positions[i])];
            const uint64_t pair = pair_of(source, target);
            const uint64_t other_way = directed ? pair : pair_of(target, source);
            local_pairs[i] = MIN(pair, other_way);
            cut += MAX(source, target) >= first_mirror;
        }
        for (size_t i = 0; i < count; i++)
            bands->starts[(pair_first(local_pairs[i]) >> shift) + 2]++;
        for (size_t i = 0; part->weights && i < count; i++)
            part->weights[part->edge_count + i] = weight_of_word(chunk.columns[1][i]);
        part->edge_count += (LocalEdge)count;
    }
    builder->cut_edges += cut;
}

/*
 * A row's targets are distinct, so each one's place is the number of smaller ones. Counting those
 * is quadratic, but vectorizes and has no branch to mispredict.
 */
ALWAYS_INLINE void sort_short_row(LocalVertex *targets, double *weights, uint32_t count)
{
    typedef int32_t Lanes __attribute__((vector_size(LANES * sizeof(int32_t))));
    int32_t unsorted[SHORT_ROW + LANES];
    double unsorted_weights[SHORT_ROW];
    /* Most rows are this short, and a copy of fixed length is a few instructions. */
    memcpy(unsorted, targets, EDGE_PADDING * sizeof *targets);
    if (weights)
        memcpy(unsorted_weights, weights, EDGE_PADDING * sizeof *weights);
    if (count > EDGE_PADDING) {
        memmove(unsorted, targets, (count + LANES - 1) * sizeof *targets);
        if (weights)
            memmove(unsorted_weights, weights, count * sizeof *weights);
    }
    for (uint32_t first = 0; first < count; first += LANES) {
        Lanes these;
        memcpy(&these, unsorted + first, sizeof these);
        Lanes places = {0};
        for (uint32_t i = 0; i < count; i++)
            places -= these > unsorted[i];
        for (uint32_t i = first; i < MIN(first + LANES, count); i++) {
            targets[places[i - first]] = (LocalVertex)unsorted[i];
            if (weights)
                weights[places[i - first]] = unsorted_weights[i];
        }
    }
}

/* `first` is the row's offset; the arrays that it came from are free there. */
static void sort_long_row(const PartBuilder *builder, LocalEdge first, uint32_t count)
{
    LocalVertex *targets = builder->part.targets + first;
    uint64_t *words = builder->replicas;
    for (uint32_t i = 0; i < count; i++)
        words[i] = pair_of(targets[i], i);
    sort_keys(words, (uint64_t *)builder->scratch[1] + first, count, 32);
    for (uint32_t i = 0; i < count; i++)
        targets[i] = pair_first(words[i]);
    if (!builder->part.weights)
        return;
    double *weights = builder->part.weights + first;
    const double *unsorted =
        memcpy(builder->spare_weights + first, weights, count * sizeof *weights);
    for (uint32_t i = 0; i < count; i++)
        weights[i] = unsorted[pair_second(words[i])];
}

ALWAYS_INLINE void fill_band(const PartBuilder *builder, const Bands *bands, size_t band,
                             bool weighted)
{
    const Part part = builder->part;
    const uint64_t *pairs = builder->scratch[1];
    const size_t first_row = band << bands->shift;
    const size_t end_row = MIN((band + 1) << bands->shift, part.vertex_count);
    const LocalEdge first = bands->starts[band];
    const LocalEdge end = bands->starts[band + 1];
    /* Each row's cursor is kept one place ahead, where it ends up as the next row's offset. */
    LocalEdge *next = part.offsets + 1;
    memset(next + first_row, 0, (end_row - first_row) * sizeof *next);
    for (size_t e = first; e < end; e++)
        next[pair_first(pairs[e])]++;
    for (size_t e = first; e < end; e += CACHE_LINE / sizeof *part.targets)
        __builtin_prefetch(&part.targets[e], 1);
    LocalVertex *unsorted_rows = builder->locals;
    size_t unsorted = 0;
    for (size_t row = first_row, start = first; row < end_row; row++) {
        const LocalEdge count = next[row];
        next[row] = (LocalEdge)start;
        start += count;
        unsorted_rows[unsorted] = (LocalVertex)row;
        unsorted += count > 1;
    }
    for (size_t e = first; e < end; e++) {
        const LocalEdge place = next[pair_first(pairs[e])]++;
        part.targets[place] = pair_second(pairs[e]);
        if (weighted)
            part.weights[place] = builder->spare_weights[e];
    }
    for (size_t i = 0; i < unsorted; i++) {
        const LocalEdge start = part.offsets[unsorted_rows[i]];
        const uint32_t count = next[unsorted_rows[i]] - start;
        if (count > SHORT_ROW)
            sort_long_row(builder, start, count);
        else
            sort_short_row(part.targets + start, weighted ? part.weights + start : NULL, count);
    }
}

ALWAYS_INLINE void sort_edges(const PartBuilder *builder, Bands *bands, bool weighted)
{
    const Part part = builder->part;
    const uint64_t *pairs = builder->scratch[0];
    uint64_t *banded = builder->scratch[1];
    const uint32_t shift = bands->shift;
    for (size_t band = 2; band < COUNT_OF(bands->starts); band++)
        bands->starts[band] += bands->starts[band - 1];
    for (size_t e = 0; e < part.edge_count; e++) {
        const LocalEdge place = bands->starts[(pair_first(pairs[e]) >> shift) + 1]++;
        __builtin_prefetch(&banded[MIN(place + LOOK_AHEAD, part.edge_count)], 1);
        banded[place] = pairs[e];
        if (weighted)
            builder->spare_weights[place] = part.weights[e];
    }
    part.offsets[0] = 0;
    for (size_t band = 0; band << shift < part.vertex_count; band++)
        fill_band(builder, bands, band, weighted);
}

void build_edges(PartBuilder *builder)
{
    static_assert((int)LANES <= (int)EDGE_PADDING, "a short row is read in whole vectors");
    Part *part = &builder->part;
    const uint32_t row_bits = bits_width(part->vertex_count);
    Bands bands = {.shift = MAX(row_bits, LEAST_ROW_BITS + MOST_BAND_BITS) - MOST_BAND_BITS};
    read_edges(builder, builder->scratch[0], &bands);
    part->targets = builder->scratch[0]; /* Its pairs are all read before a target is written. */
    if (part->weights)
        sort_edges(builder, &bands, true);
    else
        sort_edges(builder, &bands, false);
}

/*
 * The greedy choice among at most 64 parts. A vertex's replicas are one word, and all parts are
 * scored at once without a branch: which parts hold an edge's ends is too random to predict.
 *
 * Each edge waits for the load that the one before it changed, so the minimum is taken as a tree,
 * and the misses, which do not wait, are summed first. One body makes the portable, AVX2 and
 * AVX-512 variants; they differ only in the number of lanes and in how a minimum is spelt.
 */
#include "partition/methods/greedy/greedy.h"

#include "common/system.h"

#ifdef __x86_64__
#include <immintrin.h>
#endif

#define FOUR_BITS(i) UINT64_C(1) << (i), UINT64_C(2) << (i), UINT64_C(4) << (i), UINT64_C(8) << (i)
#define SIXTEEN_BITS(i) FOUR_BITS(i), FOUR_BITS((i) + 4), FOUR_BITS((i) + 8), FOUR_BITS((i) + 12)

static const alignas(CACHE_LINE) uint64_t part_bits[WORD_PARTS] = {
    SIXTEEN_BITS(0), SIXTEEN_BITS(16), SIXTEEN_BITS(32), SIXTEEN_BITS(48)};

/* Sets are half a word up to 32 parts, so that twice as many stay in the cache. */
ALWAYS_INLINE uint64_t get_set(const Greedy *greedy, uint32_t width, VertexId v)
{
    const void *sets = greedy->records;
    return width == 32 ? ((const uint32_t *)sets)[v] : ((const uint64_t *)sets)[v];
}

ALWAYS_INLINE void put_set(const Greedy *greedy, uint32_t width, VertexId v, uint64_t set)
{
    void *sets = greedy->records;
    if (width == 32)
        ((uint32_t *)sets)[v] = (uint32_t)set;
    else
        ((uint64_t *)sets)[v] = set;
}

ALWAYS_INLINE PartId record(const Greedy *greedy, uint32_t width, Edge edge, uint64_t source,
                            uint64_t target, Score best)
{
    const PartId part = greedy_part(greedy, best);
    const uint64_t new_target = edge.source == edge.target ? 0 : ~target;
    const Score replicas = (Score)((~source >> part & 1) + (new_target >> part & 1));
    greedy->loads[part] += greedy->edge_cost + replicas * greedy->replica_cost;
    put_set(greedy, width, edge.source, source | UINT64_C(1) << part);
    put_set(greedy, width, edge.target, target | UINT64_C(1) << part);
    return part;
}

/* Defines a GreedyPlace for `width` parts, given lesser_ISA of two vectors and least_ISA of one. */
#define DEFINE_PLACE(isa, width)                                                                   \
    TARGET_##isa static PartId place_##isa##_##width(Greedy *greedy, Edge edge, Score source_miss, \
                                                     Score target_miss)                            \
    {                                                                                              \
        enum { VECTORS = (width) * sizeof(Score) / sizeof(Lanes_##isa) };                          \
        const Lanes_##isa *bits = (const void *)part_bits;                                         \
        const Lanes_##isa *loads = (const void *)greedy->loads;                                    \
        const uint64_t source = get_set(greedy, width, edge.source);                               \
        const uint64_t target = get_set(greedy, width, edge.target);                               \
        Lanes_##isa scores[2 * VECTORS - 1]; /* A tree: the leaves first, the root last. */        \
        _Pragma("GCC unroll 32") for (size_t i = 0; i < VECTORS; i++) scores[i] =                  \
            loads[i] + ((((bits[i] & (Score)source) == 0) & source_miss) +                         \
                        (((bits[i] & (Score)target) == 0) & target_miss));                         \
        _Pragma("GCC unroll 32") for (size_t i = 0; i < VECTORS - 1; i++) scores[VECTORS + i] =    \
            lesser_##isa(scores[2 * i], scores[2 * i + 1]);                                        \
        return record(greedy, width, edge, source, target, least_##isa(scores[2 * VECTORS - 2]));  \
    }

#define TARGET_portable
typedef Score Lanes_portable __attribute__((vector_size(16), may_alias));

ALWAYS_INLINE Lanes_portable lesser_portable(Lanes_portable a, Lanes_portable b)
{
    return b ^ ((a ^ b) & (a < b));
}

ALWAYS_INLINE Score least_portable(Lanes_portable a)
{
    return MIN(a[0], a[1]);
}

DEFINE_PLACE(portable, 32)
DEFINE_PLACE(portable, 64)

#ifdef __x86_64__
#define TARGET_avx2 __attribute__((target("avx2")))
typedef Score Lanes_avx2 __attribute__((vector_size(32), may_alias));

/* AVX2 has no 64-bit integer minimum, but scores are ordered as the doubles with the same bits. */
TARGET_avx2 ALWAYS_INLINE Lanes_avx2 lesser_avx2(Lanes_avx2 a, Lanes_avx2 b)
{
    return (Lanes_avx2)_mm256_min_pd((__m256d)a, (__m256d)b);
}

TARGET_avx2 ALWAYS_INLINE Score least_avx2(Lanes_avx2 a)
{
    const __m128d pair =
        _mm_min_pd(_mm256_castpd256_pd128((__m256d)a), _mm256_extractf128_pd((__m256d)a, 1));
    return _mm_cvtsi128_si64(_mm_castpd_si128(_mm_min_pd(pair, _mm_unpackhi_pd(pair, pair))));
}

DEFINE_PLACE(avx2, 32)
DEFINE_PLACE(avx2, 64)

#define TARGET_avx512 __attribute__((target("avx512f")))
typedef Score Lanes_avx512 __attribute__((vector_size(64), may_alias));

TARGET_avx512 ALWAYS_INLINE Lanes_avx512 lesser_avx512(Lanes_avx512 a, Lanes_avx512 b)
{
    return (Lanes_avx512)_mm512_min_epi64((__m512i)a, (__m512i)b);
}

TARGET_avx512 ALWAYS_INLINE Score least_avx512(Lanes_avx512 a)
{
    return _mm512_reduce_min_epi64((__m512i)a);
}

DEFINE_PLACE(avx512, 32)
DEFINE_PLACE(avx512, 64)
#endif

void few_parts_start(Greedy *greedy, const Graph *graph)
{
    static const GreedyPlace variants[][2] = {
        [SIMD_NONE] = {place_portable_32, place_portable_64},
#ifdef __x86_64__
        [SIMD_AVX2] = {place_avx2_32, place_avx2_64},
        [SIMD_AVX512] = {place_avx512_32, place_avx512_64},
#endif
    };
    const bool wide = greedy->parts > 32;
    greedy->place = variants[system_simd()][wide];
    greedy->record_size = wide ? sizeof(uint64_t) : sizeof(uint32_t);
    greedy->records = arena_alloc(&greedy->arena, graph->vertex_count, greedy->record_size);
}

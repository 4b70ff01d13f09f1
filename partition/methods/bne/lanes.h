/*
 * Operations on the 32 parts of a plane at once, each part in a lane. `avx2` must be a constant;
 * the two forms give the same results.
 */
#pragma once

#include "partition/methods/bne/part_sets.h"

#define FOUR_BITS(first) 1U << (first), 2U << (first), 4U << (first), 8U << (first)

/* For loops over lanes, which vectorize better with a table than with shifts. */
static const uint32_t LANE_BITS[PLANE_PARTS] = {FOUR_BITS(0),  FOUR_BITS(4),  FOUR_BITS(8),
                                                FOUR_BITS(12), FOUR_BITS(16), FOUR_BITS(20),
                                                FOUR_BITS(24), FOUR_BITS(28)};

#ifdef __x86_64__
#include <immintrin.h>

#define TARGET_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))

TARGET_AVX2 static inline void transpose_avx2(const uint32_t *rows, uint32_t *columns)
{
    /* First gathers byte k of all 32 rows in vector k. */
    const __m256i by_byte = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15));
    const __m256i join_halves = _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7);
    __m256i eight[4];
    for (size_t i = 0; i < 4; i++) {
        const __m256i loaded = _mm256_loadu_si256((const void *)(rows + 8 * i));
        eight[i] = _mm256_permutevar8x32_epi32(_mm256_shuffle_epi8(loaded, by_byte), join_halves);
    }
    const __m256i even[] = {_mm256_unpacklo_epi64(eight[0], eight[1]),
                            _mm256_unpacklo_epi64(eight[2], eight[3])};
    const __m256i odd[] = {_mm256_unpackhi_epi64(eight[0], eight[1]),
                           _mm256_unpackhi_epi64(eight[2], eight[3])};
    __m256i bytes[] = {_mm256_permute2x128_si256(even[0], even[1], 0x20),
                       _mm256_permute2x128_si256(odd[0], odd[1], 0x20),
                       _mm256_permute2x128_si256(even[0], even[1], 0x31),
                       _mm256_permute2x128_si256(odd[0], odd[1], 0x31)};
    /* Then peels off the bytes' top bits, one after another. */
    for (size_t bit = 8; bit-- > 0;) {
        for (size_t k = 0; k < 4; k++) {
            columns[8 * k + bit] = (uint32_t)_mm256_movemask_epi8(bytes[k]);
            bytes[k] = _mm256_add_epi8(bytes[k], bytes[k]);
        }
    }
}

TARGET_AVX2 static inline void count_avx2(const uint32_t *columns, uint32_t mask, int32_t *counts)
{
    const __m256i nibble = _mm256_set1_epi8(15);
    const __m256i ones_in =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    for (size_t lane = 0; lane < PLANE_PARTS; lane += 8) {
        const __m256i bits =
            _mm256_loadu_si256((const void *)(columns + lane)) & _mm256_set1_epi32((int32_t)mask);
        const __m256i per_byte =
            _mm256_add_epi8(_mm256_shuffle_epi8(ones_in, bits & nibble),
                            _mm256_shuffle_epi8(ones_in, _mm256_srli_epi16(bits, 4) & nibble));
        const __m256i per_lane = _mm256_madd_epi16(
            _mm256_maddubs_epi16(per_byte, _mm256_set1_epi8(1)), _mm256_set1_epi16(1));
        void *sums = counts + lane;
        _mm256_storeu_si256(sums, _mm256_add_epi32(_mm256_loadu_si256(sums), per_lane));
    }
}

TARGET_AVX2 static inline uint32_t best_avx2(const float *scores)
{
    __m256 eight[4];
    for (size_t i = 0; i < 4; i++)
        eight[i] = _mm256_loadu_ps(scores + 8 * i);
    __m256 top =
        _mm256_max_ps(_mm256_max_ps(eight[0], eight[1]), _mm256_max_ps(eight[2], eight[3]));
    top = _mm256_max_ps(top, _mm256_permute2f128_ps(top, top, 1));
    top = _mm256_max_ps(top, _mm256_permute_ps(top, 0x4e));
    top = _mm256_max_ps(top, _mm256_permute_ps(top, 0xb1));
    uint32_t lanes = 0;
    for (size_t i = 0; i < 4; i++)
        lanes |= (uint32_t)_mm256_movemask_ps(_mm256_cmp_ps(eight[i], top, _CMP_EQ_OQ)) << 8 * i;
    return bits_lowest(lanes);
}

TARGET_AVX2 static inline uint32_t lacking_avx2(const uint32_t *rows, uint32_t count, uint32_t bit)
{
    const __m128i to_sign = _mm_cvtsi32_si128(__builtin_clz(bit));
    uint32_t having = 0;
    for (uint32_t first = 0; first < count; first += 16) {
        const __m256i low =
            _mm256_sll_epi32(_mm256_loadu_si256((const void *)(rows + first)), to_sign);
        const __m256i high =
            _mm256_sll_epi32(_mm256_loadu_si256((const void *)(rows + first + 8)), to_sign);
        const uint32_t signs = (uint32_t)(_mm256_movemask_ps(_mm256_castsi256_ps(low)) |
                                          _mm256_movemask_ps(_mm256_castsi256_ps(high)) << 8);
        having += bits_count(_bzhi_u32(signs, MIN(count - first, 16)));
    }
    return count - having;
}
#else
#define TARGET_AVX2
#endif

/* Bit j of columns[i] becomes bit i of rows[j]. */
ALWAYS_INLINE void lanes_transpose(bool avx2, const uint32_t *rows, uint32_t *columns)
{
#ifdef __x86_64__
    if (avx2) {
        transpose_avx2(rows, columns);
        return;
    }
#endif
    (void)avx2;
    memcpy(columns, rows, PLANE_PARTS * sizeof *rows);
    uint32_t mask = UINT16_MAX;
    for (uint32_t half = PLANE_PARTS / 2; half; half /= 2, mask ^= mask << half) {
        for (uint32_t first = 0; first < PLANE_PARTS; first += 2 * half) {
            for (uint32_t i = first; i < first + half; i++) {
                const uint32_t swapped = (columns[i] >> half ^ columns[i + half]) & mask;
                columns[i] ^= swapped << half;
                columns[i + half] ^= swapped;
            }
        }
    }
}

/* Adds to each lane's count the bits that its column shares with `mask`. */
ALWAYS_INLINE void lanes_count(bool avx2, const uint32_t *columns, uint32_t mask, int32_t *counts)
{
#ifdef __x86_64__
    if (avx2) {
        count_avx2(columns, mask, counts);
        return;
    }
#endif
    (void)avx2;
    for (uint32_t lane = 0; lane < PLANE_PARTS; lane++) {
        uint32_t sums = columns[lane] & mask;
        sums -= sums >> 1 & 0x55555555;
        sums = (sums & 0x33333333) + (sums >> 2 & 0x33333333);
        sums = (sums + (sums >> 4)) & 0x0f0f0f0f;
        sums += sums >> 8;
        counts[lane] += (int32_t)((sums + (sums >> 16)) & 63);
    }
}

/* The first lane with the highest score. */
ALWAYS_INLINE uint32_t lanes_best(bool avx2, const float *scores)
{
#ifdef __x86_64__
    if (avx2)
        return best_avx2(scores);
#endif
    (void)avx2;
    uint32_t best = 0;
    float top = scores[0];
    for (uint32_t lane = 1; lane < PLANE_PARTS; lane++) {
        best = scores[lane] > top ? lane : best;
        top = MAX(top, scores[lane]);
    }
    return best;
}

/* How many of `count` rows lack one bit. It may read 16 rows beyond them. */
ALWAYS_INLINE uint32_t lanes_count_lacking(bool avx2, const uint32_t *rows, uint32_t count,
                                           uint32_t bit)
{
#ifdef __x86_64__
    if (avx2)
        return lacking_avx2(rows, count, bit);
#endif
    (void)avx2;
    uint32_t lacking = 0;
    for (uint32_t i = 0; i < count; i++)
        lacking += !(rows[i] & bit);
    return lacking;
}

/* A bit for each plane in which two sets share a part. Both have a word for every plane. */
ALWAYS_INLINE uint32_t lanes_planes_shared(PartSet one, PartSet other)
{
    uint32_t planes = 0, plane = 0;
#ifdef __x86_64__
    for (; plane + 4 <= one.length; plane += 4) {
        const __m128i both = _mm_loadu_si128((const void *)(one.words + plane)) &
                             _mm_loadu_si128((const void *)(other.words + plane));
        const __m128i empty = _mm_cmpeq_epi32(both, _mm_setzero_si128());
        planes |= (uint32_t)(15 ^ _mm_movemask_ps(_mm_castsi128_ps(empty))) << plane;
    }
#endif
    for (; plane < one.length; plane++)
        planes |= (uint32_t)((one.words[plane] & other.words[plane]) != 0) << plane;
    return planes;
}

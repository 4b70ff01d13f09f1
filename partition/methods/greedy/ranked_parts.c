/*
 * The greedy choice among 65 to 256 parts, with AVX2. A vertex's replicas are a bit set of 16 or 32
 * bytes, which costs one cache miss, and no branch depends on them.
 *
 * Scoring every part would take four parts to a vector. But only four parts can win: the lightest
 * of all, and the lightest that holds the source, the target, or both. Finding those needs just the
 * order of the loads. So each part has a 16-bit key, its place in that order above its number, and
 * sixteen keys fit a vector. After each edge, the winner's key moves past the loads that it passed.
 */
#include "partition/methods/greedy/greedy.h"

#ifdef __x86_64__
#include "common/system.h"

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))

enum { KEYS_PER_VECTOR = 16, LOADS_PER_VECTOR = 4, PLACE_SHIFT = 8, PART_MASK = 255 };

/* All ones in the lane of each of 16 parts that the set lacks. */
AVX2 ALWAYS_INLINE __m256i lacking(const uint64_t *set, size_t vector)
{
    const __m256i bits = _mm256_setr_epi16(1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096,
                                           8192, 16384, INT16_MIN);
    int16_t members;
    memcpy(&members, (const char *)set + vector * sizeof members, sizeof members);
    return _mm256_cmpeq_epi16(_mm256_set1_epi16(members) & bits, _mm256_setzero_si256());
}

AVX2 ALWAYS_INLINE PartId part_of_least(__m256i keys)
{
    const __m128i half =
        _mm_min_epu16(_mm256_castsi256_si128(keys), _mm256_extracti128_si256(keys, 1));
    return (PartId)_mm_cvtsi128_si32(_mm_minpos_epu16(half)) & PART_MASK;
}

/* In every 16-bit lane: how many of the loads are greater than `load`, negated. */
AVX2 ALWAYS_INLINE __m256i count_heavier(const Score *loads, size_t width, Score load)
{
    const __m256i *vectors = (const void *)loads;
    const __m256i limit = _mm256_set1_epi64x(load);
    __m256i sums[2] = {_mm256_setzero_si256(), _mm256_setzero_si256()};
#pragma GCC unroll 64
    for (size_t i = 0; i < width / LOADS_PER_VECTOR; i++)
        sums[i % 2] = _mm256_add_epi16(sums[i % 2], _mm256_cmpgt_epi64(vectors[i], limit));
    __m256i sum = _mm256_add_epi16(sums[0], sums[1]);
    sum = _mm256_add_epi16(sum, _mm256_permute2x128_si256(sum, sum, 1));
    return _mm256_add_epi16(sum, _mm256_shuffle_epi32(sum, _MM_SHUFFLE(1, 0, 3, 2)));
}

/* A load never falls, and no two are equal. */
AVX2 ALWAYS_INLINE void raise_load(const Greedy *greedy, size_t width, PartId part, Score load)
{
    __m256i *keys = (void *)greedy->keys;
    const __m256i old_key = _mm256_set1_epi16((int16_t)greedy->keys[part]);
    const __m256i place = _mm256_add_epi16(count_heavier(greedy->loads, width, load),
                                           _mm256_set1_epi16((int16_t)(width - 1)));
    const __m256i new_key =
        _mm256_slli_epi16(place, PLACE_SHIFT) | _mm256_set1_epi16((int16_t)part);
    /* The keys after the old one, up to the last with the new place, each move down a place. */
    const __m256i last = _mm256_sub_epi16(new_key | _mm256_set1_epi16(PART_MASK), old_key);
    const __m256i one_place = _mm256_set1_epi16(1 << PLACE_SHIFT);
#pragma GCC unroll 16
    for (size_t i = 0; i < width / KEYS_PER_VECTOR; i++) {
        const __m256i after = _mm256_sub_epi16(keys[i], old_key);
        const __m256i passed = _mm256_cmpeq_epi16(_mm256_min_epu16(after, last), after);
        keys[i] = _mm256_blendv_epi8(_mm256_sub_epi16(keys[i], passed & one_place), new_key,
                                     _mm256_cmpeq_epi16(keys[i], old_key));
    }
    greedy->loads[part] = load;
}

/* Returns whether the replica is new. */
ALWAYS_INLINE bool add_replica(uint64_t *set, PartId part)
{
    const bool held = bits_test(set, part);
    bits_set(set, part);
    return !held;
}

AVX2 ALWAYS_INLINE PartId place(Greedy *greedy, size_t width, Edge edge, Score source_miss,
                                Score target_miss)
{
    const size_t words = width / WORD_PARTS;
    uint64_t *source = (uint64_t *)(void *)greedy->records + edge.source * words;
    uint64_t *target = (uint64_t *)(void *)greedy->records + edge.target * words;
    const __m256i *keys = (const void *)greedy->keys;
    __m256i any = _mm256_set1_epi16(-1), with_source = any, with_target = any, with_both = any;
#pragma GCC unroll 16
    for (size_t i = 0; i < width / KEYS_PER_VECTOR; i++) {
        const __m256i of_source = keys[i] | lacking(source, i);
        const __m256i of_target = keys[i] | lacking(target, i);
        any = _mm256_min_epu16(any, keys[i]);
        with_source = _mm256_min_epu16(with_source, of_source);
        with_target = _mm256_min_epu16(with_target, of_target);
        with_both = _mm256_min_epu16(with_both, of_source | of_target);
    }
    /* An empty class names some part. Charged both misses, that cannot beat the lightest of all. */
    uint64_t has_source = 0, has_target = 0, has_both = 0;
    for (size_t w = 0; w < words; w++) {
        has_source |= source[w];
        has_target |= target[w];
        has_both |= source[w] & target[w];
    }
    const Score *loads = greedy->loads;
    const Score misses = source_miss + target_miss;
    const Score scores[] = {
        loads[part_of_least(any)] + misses,
        loads[part_of_least(with_source)] + (misses - (source_miss & -(Score)(has_source != 0))),
        loads[part_of_least(with_target)] + (misses - (target_miss & -(Score)(has_target != 0))),
        loads[part_of_least(with_both)] + (misses & -(Score)(has_both == 0)),
    };
    const Score first = MIN(scores[0], scores[1]), second = MIN(scores[2], scores[3]);
    const PartId part = greedy_part(greedy, MIN(first, second));
    Score replicas = add_replica(source, part);
    replicas += add_replica(target, part);
    raise_load(greedy, width, part,
               loads[part] + greedy->edge_cost + replicas * greedy->replica_cost);
    return part;
}

AVX2 static PartId place_128(Greedy *greedy, Edge edge, Score source_miss, Score target_miss)
{
    return place(greedy, RANKED_PARTS / 2, edge, source_miss, target_miss);
}

AVX2 static PartId place_256(Greedy *greedy, Edge edge, Score source_miss, Score target_miss)
{
    return place(greedy, RANKED_PARTS, edge, source_miss, target_miss);
}

AVX2 static void load_grew(Greedy *greedy, PartId part)
{
    raise_load(greedy, RANKED_PARTS, part, greedy->loads[part]);
}

bool ranked_parts_start(Greedy *greedy, const Graph *graph)
{
    if (greedy->parts > RANKED_PARTS || system_simd() == SIMD_NONE)
        return false;
    greedy->place = greedy->parts > RANKED_PARTS / 2 ? place_256 : place_128;
    greedy->load_grew = load_grew;
    greedy->record_size = ranked_parts_record_size(greedy->parts);
    greedy->records = greedy_allocate(greedy, graph->vertex_count * greedy->record_size);
    greedy->keys = greedy_allocate(greedy, RANKED_PARTS * sizeof *greedy->keys);
    for (PartId part = 0; greedy->keys && part < RANKED_PARTS; part++)
        greedy->keys[part] = (uint16_t)(part << PLACE_SHIFT | part);
    return true;
}
#else
bool ranked_parts_start(Greedy *greedy, const Graph *graph)
{
    (void)greedy, (void)graph;
    return false;
}
#endif

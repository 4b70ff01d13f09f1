#include "engine/algorithms/kit/countdown.h"

/* A bit for each of up to 64 replicas that has a change and is not gone. */
GE_INLINE uint64_t due_bits(const int64_t *changes, const bool *gone, size_t count)
{
    const uint8_t *flags = (const uint8_t *)gone; /* Loops over bool are not vectorised. */
    uint64_t bits = 0;
#pragma omp simd reduction(| : bits)
    for (size_t i = 0; i < count; i++)
        bits |= ((uint64_t)(changes[i] != 0) & ~(uint64_t)flags[i]) << i;
    return bits;
}

GE_CLONED void countdown_mark_mirrors(const GeSubgraph *subgraph, const GeField *counts,
                                      const bool *gone)
{
    const int64_t *changes = counts->values;
    const size_t end = subgraph->vertex_count;
    for (size_t v = subgraph->master_count, count; v < end; v += count) {
        count = 64 - v % 64 < end - v ? 64 - v % 64 : end - v;
        ge_set_add_word(&counts->marks, v - v % 64,
                        due_bits(changes + v, gone + v, count) << v % 64);
    }
}

#include "engine/core/set.h"

#include "common/bits.h"

#include <string.h>

size_t set_bytes(uint32_t size)
{
    return (bits_words(size) + bits_words(bits_words(size))) * sizeof(uint64_t);
}

GeSet set_within(void *memory, uint32_t size)
{
    uint64_t *bits = memory;
    return (GeSet){bits, bits ? bits + bits_words(size) : NULL};
}

static void set_bits(uint64_t *bits, size_t first, size_t end)
{
    const size_t last = (end - 1) / 64;
    bits[first / 64] |= bits_within(first / 64, first, end);
    for (size_t word = first / 64 + 1; word < last; word++)
        bits[word] = UINT64_MAX;
    bits[last] |= bits_within(last, first, end);
}

void set_add_range(const GeSet *set, uint32_t first, uint32_t end)
{
    if (first < end) {
        set_bits(set->bits, first, end);
        set_bits(set->words, first / 64, bits_words(end));
    }
}

/* Where members are dense, each word is built in a register: memory would make them queue. */
GE_CLONED void ge_set_add_all(const GeSet *set, const GeVertex *vertices, size_t count)
{
    enum { DENSE_SPREAD = 8 };
    const GeSet own = *set;
    if (count == 0 || vertices[count - 1] - vertices[0] > DENSE_SPREAD * count) {
        for (size_t i = 0; i < count; i++)
            ge_set_add(&own, vertices[i]);
        return;
    }
    for (size_t i = 0; i < count;) {
        const size_t first = vertices[i] / 64 * (size_t)64;
        uint64_t bits = 0;
        for (; i < count && vertices[i] - first < 64; i++)
            bits |= UINT64_C(1) << (vertices[i] % 64);
        ge_set_add_word(&own, first, bits);
    }
}

typedef enum { VISIT_LIST, VISIT_COUNT, VISIT_COPY, VISIT_CLEAR } SetOperation;

enum { STRIDE = 8 };

static inline bool are_zero(const uint64_t *words)
{
    uint64_t any = 0;
    for (size_t i = 0; i < STRIDE; i++)
        any |= words[i];
    return any == 0;
}

/* Does one thing with the members in a range; `target` is the list, or the set copied to. */
ALWAYS_INLINE uint32_t visit(GeSet set, uint32_t first, uint32_t end, SetOperation what,
                             void *target)
{
    if (first == end)
        return 0;
    const size_t first_word = first / 64;
    const size_t end_word = bits_words(end);
    uint32_t count = 0;
    for (size_t group = first_word / 64; group < bits_words(end_word); group++) {
        /* A search in a deep graph visits its sets at every step, and finds them nearly empty. */
        while (group + STRIDE < bits_words(end_word) && are_zero(set.words + group))
            group += STRIDE;
        if (!set.words[group])
            continue;
        uint64_t words = set.words[group] & bits_within(group, first_word, end_word);
        if (what == VISIT_CLEAR && words == UINT64_MAX && 4096 * group >= first &&
            4096 * (group + 1) <= end) {
            memset(set.bits + 64 * group, 0, 64 * sizeof *set.bits);
            set.words[group] = words = 0;
        }
        for (; words; words &= words - 1) {
            const size_t word = 64 * group + bits_lowest(words);
            uint64_t members = set.bits[word] & bits_within(word, first, end);
            for (; what == VISIT_LIST && members; members &= members - 1)
                ((uint32_t *)target)[count++] = (uint32_t)(64 * word) + bits_lowest(members);
            if (what == VISIT_COUNT)
                count += bits_count(members);
            if (what == VISIT_COPY)
                ge_set_add_word(target, 64 * word, members);
            if (what == VISIT_CLEAR && !(set.bits[word] ^= members))
                bits_clear(set.words, word);
        }
    }
    return count;
}

void set_clear(const GeSet *set, uint32_t first, uint32_t end)
{
    visit(*set, first, end, VISIT_CLEAR, NULL);
}

GE_CLONED uint32_t set_count(const GeSet *set, uint32_t first, uint32_t end)
{
    return visit(*set, first, end, VISIT_COUNT, NULL);
}

void set_add_from(const GeSet *set, const GeSet *other, uint32_t first, uint32_t end)
{
    GeSet target = *set;
    visit(*other, first, end, VISIT_COPY, &target);
}

GE_CLONED uint32_t set_list(const GeSet *set, uint32_t first, uint32_t end, uint32_t *list)
{
    return visit(*set, first, end, VISIT_LIST, list);
}

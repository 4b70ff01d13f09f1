#include "engine/core/set.h"

#include "common/bits.h"

/* The bits of word `word` that lie in a range which overlaps it. */
static uint64_t bits_within(size_t word, size_t first, size_t end)
{
    const uint64_t from = word == first / 64 ? UINT64_MAX << first % 64 : UINT64_MAX;
    const uint64_t to = word == end / 64 ? ~(UINT64_MAX << end % 64) : UINT64_MAX;
    return from & to;
}

GeSet set_create(Arena *arena, uint32_t size)
{
    const size_t words = bits_words(size);
    uint64_t *bits = ARENA_NEW(arena, uint64_t, words + bits_words(words));
    return (GeSet){bits, bits ? bits + words : NULL};
}

void set_add_range(const GeSet *set, uint32_t first, uint32_t end)
{
    for (size_t word = first / 64; word < bits_words(end); word++) {
        set->bits[word] |= bits_within(word, first, end);
        bits_set(set->words, word);
    }
}

void set_add_list(const GeSet *set, const uint32_t *list, uint32_t count)
{
    const GeSet own = *set;
    for (uint32_t i = 0; i < count; i++)
        ge_set_add(&own, list[i]);
}

/* Lists the members in a range, or without a list removes them. */
ALWAYS_INLINE uint32_t visit(GeSet set, uint32_t first, uint32_t end, uint32_t *list, bool listing)
{
    const size_t first_word = first / 64;
    const size_t end_word = bits_words(end);
    uint32_t count = 0;
    for (size_t group = first_word / 64; group < bits_words(end_word); group++) {
        if (!set.words[group])
            continue;
        uint64_t words = set.words[group] & bits_within(group, first_word, end_word);
        for (; words; words &= words - 1) {
            const size_t word = 64 * group + bits_lowest(words);
            uint64_t members = set.bits[word] & bits_within(word, first, end);
            if (listing) {
                for (; members; members &= members - 1)
                    list[count++] = (uint32_t)(64 * word) + bits_lowest(members);
            } else if (!(set.bits[word] ^= members)) {
                bits_clear(set.words, word);
            }
        }
    }
    return count;
}

void set_clear(const GeSet *set, uint32_t first, uint32_t end)
{
    visit(*set, first, end, NULL, false);
}

uint32_t set_list(const GeSet *set, uint32_t first, uint32_t end, uint32_t *list)
{
    return visit(*set, first, end, list, true);
}

/*
 * A bit set with running counts. It numbers dense ids, and each part's replicas: at a sixteenth of
 * the size of a table of numbers, it stays in the cache where the table would not.
 */
#include "partition/store/id_set.h"

#include "common/bits.h"
#include "common/parallel.h"
#include "common/system.h"

#include <string.h>

static size_t page_count(uint64_t last)
{
    return last / ID_WORD_BITS / ID_PAGE_WORDS + 1;
}

IdSet id_set_create(Arena *arena, uint64_t last)
{
    const size_t pages = page_count(last);
    return (IdSet){ARENA_NEW(arena, uint32_t, pages * ID_PAGE_WORDS),
                   ARENA_NEW(arena, IdWord, pages * ID_PAGE_WORDS), ARENA_NEW(arena, bool, pages),
                   pages};
}

uint64_t id_set_bytes(uint64_t last)
{
    return page_count(last) * (ID_PAGE_WORDS * (sizeof(uint32_t) + sizeof(IdWord)) + sizeof(bool));
}

void id_set_add_shared(const IdSet *set, uint64_t *ids, size_t count, uint64_t base)
{
    if (parallel_threads() == 1) {
        const IdSet own = *set;
        for (size_t i = 0; i < count; i++)
            id_set_add(&own, ids[i] - base);
        return;
    }
    uint32_t *added = set->added;
    /* Most ids have been seen before, and reading leaves their lines shared. */
    size_t unseen = 0;
    for (size_t i = 0; i < count; i++) {
        const uint64_t id = ids[unseen] = ids[i] - base;
        const uint32_t members = __atomic_load_n(&added[id / ID_WORD_BITS], __ATOMIC_RELAXED);
        unseen += ~members >> id % ID_WORD_BITS & 1;
    }
    for (size_t i = 0; i < unseen;) {
        const uint64_t word = ids[i] / ID_WORD_BITS;
        uint32_t bits = 0;
        for (; i < unseen && ids[i] / ID_WORD_BITS == word; i++)
            bits |= UINT32_C(1) << ids[i] % ID_WORD_BITS;
        if (!__atomic_fetch_or(&added[word], bits, __ATOMIC_RELAXED))
            __atomic_store_n(&set->pages[word / ID_PAGE_WORDS], true, __ATOMIC_RELAXED);
    }
}

/* Not bits_count, which is a library call where the instruction cannot be assumed. */
ALWAYS_INLINE uint32_t count_members(uint32_t members, bool has_instruction)
{
    if (has_instruction)
        return bits_count(members);
    members -= members >> 1 & 0x55555555;
    members = (members & 0x33333333) + (members >> 2 & 0x33333333);
    return ((members + (members >> 4)) & 0x0f0f0f0f) * 0x01010101 >> 24;
}

uint64_t id_set_seal(const IdSet *set)
{
    uint64_t count = 0;
    for (size_t page = 0; page < set->page_count; page++) {
        if (!set->pages[page])
            continue;
        for (size_t i = page * ID_PAGE_WORDS; i < (page + 1) * ID_PAGE_WORDS; i++) {
            set->words[i] = (IdWord){set->added[i], (uint32_t)count};
            count += count_members(set->added[i], false);
        }
    }
    return count;
}

void id_set_list(const IdSet *set, uint64_t base, uint64_t *ids)
{
    for (size_t page = 0; page < set->page_count; page++) {
        if (!set->pages[page])
            continue;
        for (size_t i = page * ID_PAGE_WORDS; i < (page + 1) * ID_PAGE_WORDS; i++) {
            for (uint32_t members = set->added[i]; members; members &= members - 1)
                *ids++ = base + i * ID_WORD_BITS + bits_lowest(members);
        }
    }
}

ALWAYS_INLINE uint64_t position(const IdWord *words, uint64_t id, bool has_instruction)
{
    const IdWord word = words[id / ID_WORD_BITS];
    const uint32_t below = (UINT32_C(1) << id % ID_WORD_BITS) - 1;
    return word.before + count_members(word.members & below, has_instruction);
}

ALWAYS_INLINE void find(const IdWord *words, uint64_t base, uint64_t *ids, size_t count, bool pairs,
                        bool has_instruction)
{
    for (size_t i = 0; i < count; i++) {
        ids[i] = pairs ? position(words, (ids[i] >> 32) - base, has_instruction) << 32 |
                             position(words, (uint32_t)ids[i] - base, has_instruction)
                       : position(words, ids[i] - base, has_instruction);
    }
}

#ifdef __x86_64__
__attribute__((target("avx2,popcnt")))
#endif
static void find_quickly(const IdWord *words, uint64_t base, uint64_t *ids, size_t count,
                         bool pairs)
{
    find(words, base, ids, count, pairs, true);
}

static void dispatch(const IdSet *set, uint64_t base, uint64_t *ids, size_t count, bool pairs)
{
    if (system_simd() == SIMD_NONE)
        find(set->words, base, ids, count, pairs, false);
    else
        find_quickly(set->words, base, ids, count, pairs);
}

void id_set_find(const IdSet *set, uint64_t base, uint64_t *ids, size_t count)
{
    dispatch(set, base, ids, count, false);
}

void id_set_find_pairs(const IdSet *set, uint64_t base, uint64_t *pairs, size_t count)
{
    dispatch(set, base, pairs, count, true);
}

void id_set_clear(const IdSet *set)
{
    for (size_t page = 0; page < set->page_count; page++) {
        if (set->pages[page])
            memset(set->added + page * ID_PAGE_WORDS, 0, ID_PAGE_WORDS * sizeof *set->added);
        set->pages[page] = false;
    }
}

/*
 * Lengths below a huge page share one, a slab, which is cut into 64 units. Slabs are listed by
 * their longest run of free units, so the tightest fit is found at once however many there are.
 * Empty slabs go back to the kernel, all but one.
 *
 * Like malloc's heap, the slabs serve the whole process, and are locked across a fork. Those on
 * small pages are listed apart, so that one context's tight budget never slows another.
 */
#include "common/pages.h"

#include "common/bits.h"
#include "common/context.h"
#include "common/spin.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { UNITS = 64, UNIT = HUGE_PAGE / UNITS - CACHE_LINE };

/* In the first cache line of its huge page. */
typedef struct Slab {
    struct Slab *next;
    struct Slab **link; /* What points to this slab. */
    uint64_t taken;     /* A bit for each unit. */
    uint64_t written;   /* Those that may no longer be zero. */
    bool small_pages;
} Slab;

static Slab *slabs_by_room[2][UNITS + 1]; /* First by `small_pages`. */
static atomic_bool slabs_locked;

static void lock_slabs(void)
{
    spin_lock(&slabs_locked);
}

static void unlock_slabs(void)
{
    spin_unlock(&slabs_locked);
}

static void guard_forks(void)
{
    pthread_atfork(lock_slabs, unlock_slabs, unlock_slabs);
}

/* Not every kernel aligns a mapping to huge pages, so this maps one more and trims the ends. */
static void *map_aligned(size_t length)
{
    char *mapping =
        mmap(NULL, length + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapping == MAP_FAILED)
        return NULL;
    const size_t lead = -(uintptr_t)mapping % HUGE_PAGE;
    if (lead)
        munmap(mapping, lead);
    munmap(mapping + lead + length, HUGE_PAGE - lead);
    madvise(mapping + lead, length,
            context_current()->small_pages ? MADV_NOHUGEPAGE : MADV_HUGEPAGE);
    return mapping + lead;
}

static uint64_t run_of(size_t first, size_t units)
{
    return UINT64_MAX >> (UNITS - units) << first;
}

static size_t longest_room(const Slab *slab)
{
    size_t longest = 0;
    for (uint64_t starts = ~slab->taken; starts; starts &= starts >> 1)
        longest++;
    return longest;
}

static size_t first_room(const Slab *slab, size_t units)
{
    uint64_t starts = ~slab->taken;
    for (size_t i = 1; i < units; i++)
        starts &= starts >> 1;
    return bits_lowest(starts);
}

static void list(Slab *slab)
{
    slab->link = &slabs_by_room[slab->small_pages][longest_room(slab)];
    slab->next = *slab->link;
    if (slab->next)
        slab->next->link = &slab->next;
    *slab->link = slab;
}

static void unlist(const Slab *slab)
{
    *slab->link = slab->next;
    if (slab->next)
        slab->next->link = slab->link;
}

/* Under the lock. The slab is in no list. */
static Slab *find_slab(size_t units)
{
    const bool small_pages = context_current()->small_pages;
    for (size_t room = units; room <= UNITS; room++) {
        Slab *slab = slabs_by_room[small_pages][room];
        if (slab) {
            unlist(slab);
            return slab;
        }
    }
    Slab *slab = map_aligned(HUGE_PAGE);
    if (slab)
        slab->small_pages = small_pages;
    return slab;
}

static void *take_units(size_t units)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, guard_forks);
    lock_slabs();
    Slab *slab = find_slab(units);
    if (!slab) {
        unlock_slabs();
        return NULL;
    }
    const size_t first = first_room(slab, units);
    const bool written = slab->written & run_of(first, units);
    slab->taken |= run_of(first, units);
    slab->written |= slab->taken;
    list(slab);
    unlock_slabs();
    char *start = (char *)slab + CACHE_LINE + first * UNIT;
    return written ? memset(start, 0, units * UNIT) : start;
}

static void give_back_units(char *start, size_t units)
{
    const size_t offset = (uintptr_t)start % HUGE_PAGE;
    Slab *slab = (Slab *)(void *)(start - offset);
    const size_t lead = -offset % SMALL_PAGE;
    if (slab->small_pages && getpagesize() == SMALL_PAGE)
        madvise(start + lead, (units * UNIT - lead) / SMALL_PAGE * SMALL_PAGE, MADV_DONTNEED);
    lock_slabs();
    unlist(slab);
    slab->taken &= ~run_of(offset / UNIT, units);
    const bool keep = slab->taken || !slabs_by_room[slab->small_pages][UNITS];
    if (keep)
        list(slab);
    unlock_slabs();
    if (!keep)
        munmap(slab, HUGE_PAGE);
}

size_t pages_length(size_t bytes)
{
    const size_t step = bytes <= (size_t)UNITS * UNIT ? UNIT : HUGE_PAGE;
    return (MAX(bytes, 1) + step - 1) / step * step;
}

void *pages_take(size_t length)
{
    return length < HUGE_PAGE ? take_units(length / UNIT) : map_aligned(length);
}

void *pages_resize(void *start, size_t length, size_t new_length)
{
    void *moved = mremap(start, length, new_length, MREMAP_MAYMOVE);
    return moved == MAP_FAILED ? NULL : moved;
}

void pages_give_back(void *start, size_t length)
{
    if (length < HUGE_PAGE)
        give_back_units(start, length / UNIT);
    else
        munmap(start, length);
}

/*
 * Merges each cluster of items into one. Its pins are the union of its members'; a net left with a
 * single pin can never be cut, and becomes one of that item's inner vertices.
 *
 * In a power-law graph pins shrink far more slowly than items. So a level with more pins than its
 * budget keeps a random sample of its nets, each weighing for those left out: counts of replicas
 * become unbiased estimates, which for items of hundreds of pins are close enough.
 */
#include "partition/methods/bne/levels.h"

#include "common/arena.h"
#include "common/bits.h"
#include "common/hash.h"
#include "common/parallel.h"

#include <string.h>

enum { AHEAD = 8, FAR_AHEAD = 48, PARALLEL_FROM = 1 << 16 };

typedef struct {
    const Level *fine;
    Level *coarse;
    double pin_budget;
    uint32_t *members; /* Fine items, by parent. */
    uint32_t *member_ends;
    uint32_t *pin_counts; /* Per coarse item, whose `starts` at first leave room for repeats. */
} Contraction;

uint32_t *level_group(const Level *level, uint32_t parent_count, const uint32_t *parent_order,
                      uint32_t *ends)
{
    uint32_t *items = NEW(uint32_t, level->item_count);
    if (!items)
        return NULL;
    for (uint32_t item = 0; item < level->item_count; item++)
        ends[level->parents[item]]++;
    uint32_t start = 0;
    for (uint32_t i = 0; i < parent_count; i++) {
        const uint32_t parent = parent_order ? parent_order[i] : i, count = ends[parent];
        ends[parent] = start;
        start += count;
    }
    for (uint32_t item = 0; item < level->item_count; item++)
        items[ends[level->parents[item]]++] = item;
    return items;
}

static void add_up_members(const Level *fine, Level *coarse)
{
    for (uint32_t item = 0; item < fine->item_count; item++) {
        const uint32_t parent = fine->parents[item];
        coarse->starts[parent + 1] += fine->starts[item + 1] - fine->starts[item];
        coarse->edges[parent] += fine->edges[item];
        coarse->sizes[parent] += fine->sizes[item];
        if (fine->inner)
            coarse->inner[parent] += fine->inner[item];
    }
    for (uint32_t item = 0; item < coarse->item_count; item++)
        coarse->starts[item + 1] += coarse->starts[item];
}

/* `seen` has a bit per net, clear before and after. */
static void unite_pins(const Contraction *contraction, uint32_t item, uint64_t *seen)
{
    const Level *fine = contraction->fine;
    const uint32_t *members = contraction->members, *ends = contraction->member_ends;
    uint32_t *pins = contraction->coarse->pins + contraction->coarse->starts[item], count = 0;
    for (uint32_t i = item ? ends[item - 1] : 0; i < ends[item]; i++) {
        if (fine->item_count - i > 2 * AHEAD) {
            __builtin_prefetch(&fine->starts[members[i + 2 * AHEAD]]);
            __builtin_prefetch(&fine->pins[fine->starts[members[i + AHEAD]]]);
        }
        const uint64_t end = fine->starts[members[i] + 1];
        for (uint64_t pin = fine->starts[members[i]]; pin < end; pin++) {
            const uint32_t net = pins[count] = fine->pins[pin];
            count += !bits_test(seen, net);
            bits_set(seen, net);
        }
    }
    for (uint32_t i = 0; i < count; i++)
        seen[pins[i] / 64] = 0;
    contraction->pin_counts[item] = count;
}

typedef struct {
    const Contraction *contraction;
    uint64_t *seen; /* `words` for each thread. */
    size_t words;
} UniteLoop;

static void unite_range(void *context, size_t from, size_t to)
{
    const UniteLoop *loop = context;
    for (size_t item = from; item < to; item++)
        unite_pins(loop->contraction, (uint32_t)item, loop->seen + parallel_thread() * loop->words);
}

typedef struct {
    uint32_t *pins;
    const uint32_t *numbers;
} RenumberLoop;

static void renumber_range(void *context, size_t from, size_t to)
{
    const RenumberLoop *loop = context;
    for (size_t pin = from; pin < to; pin++)
        loop->pins[pin] = loop->numbers[loop->pins[pin]];
}

static bool unite_all_pins(const Contraction *contraction, Arena *arena)
{
    const size_t words = bits_words(contraction->fine->net_count) + 8;
    UniteLoop loop = {contraction, ARENA_NEW(arena, uint64_t, words * parallel_threads()), words};
    if (loop.seen)
        parallel_run((Loop){contraction->coarse->item_count, 16,
                            .threads = level_pins(contraction->fine) > PARALLEL_FROM ? 0 : 1},
                     unite_range, &loop);
    return !arena->failed;
}

/* What a net's number is if it has none on the coarse level. */
#define INNER_NET UINT32_MAX
#define OMITTED_NET (UINT32_MAX - 1)

/* Turns each net's pin count in `numbers` into its number on the coarse level. */
static bool number_shared_nets(const Contraction *contraction, uint32_t *numbers)
{
    const Level *fine = contraction->fine;
    Level *coarse = contraction->coarse;
    uint64_t pins = 0;
    for (uint32_t net = 0; net < fine->net_count; net++)
        pins += numbers[net] > 1 ? numbers[net] : 0;
    const uint32_t one_in = (uint32_t)MAX((double)pins / contraction->pin_budget, 1);
    coarse->net_weight = fine->net_weight * one_in;
    uint32_t shared = 0;
    for (uint32_t net = 0; net < fine->net_count; net++) {
        const bool kept = !hash_below(hash_with(coarse->net_weight, net), one_in);
        numbers[net] = numbers[net] <= 1 ? INNER_NET : kept ? numbers[net] : OMITTED_NET;
        shared += numbers[net] < OMITTED_NET;
    }
    coarse->net_starts = NEW(uint64_t, (size_t)shared + 1);
    coarse->net_ends = NEW(NetEnds, shared);
    if (!coarse->net_starts || !coarse->net_ends)
        return false;
    for (uint32_t net = 0; net < fine->net_count; net++) {
        const uint32_t pin_count = numbers[net], number = coarse->net_count;
        if (pin_count >= OMITTED_NET)
            continue;
        numbers[net] = number;
        const uint32_t home = fine->parents[fine->net_ends ? fine->net_ends[net].home : net];
        coarse->net_ends[number] = (NetEnds){home, home};
        coarse->net_starts[number + 1] = coarse->net_starts[number] + pin_count;
        coarse->net_count++;
    }
    return true;
}

/* Drops the nets with one pin, renumbers the others, and closes the gaps between items. */
static bool keep_shared_nets(const Contraction *contraction, uint32_t *numbers)
{
    Level *coarse = contraction->coarse;
    uint32_t *pins = coarse->pins;
    uint64_t count = 0;
    for (uint32_t item = 0; item < coarse->item_count; item++) {
        memmove(pins + count, pins + coarse->starts[item],
                contraction->pin_counts[item] * sizeof *pins);
        coarse->starts[item] = count;
        count += contraction->pin_counts[item];
    }
    for (uint64_t pin = 0; pin < count; pin++) {
        __builtin_prefetch(&numbers[pins[MIN(pin + FAR_AHEAD, count - 1)]], 1);
        numbers[pins[pin]]++;
    }
    if (!number_shared_nets(contraction, numbers))
        return false;

    parallel_for(count, PARALLEL_FROM, renumber_range, &(RenumberLoop){pins, numbers});
    uint64_t kept = 0;
    for (uint32_t item = 0; item < coarse->item_count; item++) {
        const uint64_t first = coarse->starts[item], end = first + contraction->pin_counts[item];
        coarse->starts[item] = kept;
        uint32_t inner = 0;
        for (uint64_t pin = first; pin < end; pin++) {
            const uint32_t net = pins[kept] = pins[pin];
            kept += net < OMITTED_NET;
            inner += net == INNER_NET;
        }
        coarse->inner[item] += inner * contraction->fine->net_weight;
    }
    coarse->starts[coarse->item_count] = kept;
    pins = memory_resize(pins, kept, sizeof *pins);
    coarse->pins = pins ? pins : coarse->pins;
    return true;
}

bool contract(const Level *fine, uint32_t count, double pin_budget, Level *coarse)
{
    *coarse = (Level){
        .item_count = count,
        .starts = NEW(uint64_t, (size_t)count + 1),
        .pins = NEW(uint32_t, level_pins(fine)),
        .inner = NEW(uint32_t, count),
        .edges = NEW(EdgeId, count),
        .sizes = NEW(float, count),
    };
    Arena arena = {0};
    Contraction contraction = {fine,
                               coarse,
                               pin_budget,
                               NULL,
                               ARENA_NEW(&arena, uint32_t, count),
                               ARENA_NEW(&arena, uint32_t, count)};
    uint32_t *numbers = ARENA_NEW(&arena, uint32_t, fine->net_count);
    bool ok = !arena.failed && coarse->starts && coarse->pins && coarse->inner && coarse->edges &&
              coarse->sizes;
    if (ok) {
        add_up_members(fine, coarse);
        contraction.members = level_group(fine, count, NULL, contraction.member_ends);
        ok = contraction.members && unite_all_pins(&contraction, &arena) &&
             keep_shared_nets(&contraction, numbers);
    }
    memory_free(contraction.members);
    arena_free(&arena);
    return ok;
}

void level_strip(Level *level)
{
    memory_free(level->starts);
    memory_free(level->pins);
    memory_free(level->inner);
    memory_free(level->edges);
    memory_free(level->sizes);
    memory_free(level->net_starts);
    memory_free(level->net_ends);
    *level = (Level){.item_count = level->item_count, .parents = level->parents};
}

void level_free(Level *level)
{
    level_strip(level);
    memory_free(level->parents);
    level->parents = NULL;
}

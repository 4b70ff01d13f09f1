#include "engine/core/places.h"

#include "common/bits.h"
#include "common/parallel.h"
#include "engine/core/set.h"

/* With more than one in this many masters marked, testing every place beats looking theirs up. */
enum { SWEEP_SHARE = 6 };

enum { WORDS_PER_RANGE = 256 };

void places_index(Subgraph *subgraph)
{
    const Part *part = &subgraph->part;
    uint32_t *starts = subgraph->place_starts;
    for (uint32_t i = 0; i < part->shared_count; i++)
        starts[part->shared_masters[i] - part->inner_count + 2]++;
    for (uint32_t i = 0; i < part->master_count - part->inner_count; i++)
        starts[i + 2] += starts[i + 1];
    for (uint32_t i = 0; i < part->shared_count; i++)
        subgraph->places[starts[part->shared_masters[i] - part->inner_count + 1]++] = i;
}

/* A master's places are two cache misses away, so both are fetched ahead. */
ALWAYS_INLINE void add_places(const Subgraph *subgraph, const GeVertex *masters, size_t count,
                              GeSet set)
{
    enum { AHEAD = 12 };
    const uint32_t *starts = subgraph->place_starts;
    const uint32_t *places = subgraph->places;
    const GeVertex first = subgraph->part.inner_count;
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(&starts[masters[MIN(i + AHEAD + AHEAD, count - 1)] - first]);
        __builtin_prefetch(&places[starts[masters[MIN(i + AHEAD, count - 1)] - first]]);
        const uint32_t *own = &starts[masters[i] - first];
        for (uint32_t at = own[0], end = own[1]; at < end; at++)
            ge_set_add(&set, places[at]);
    }
}

typedef struct {
    const Part *part;
    const uint64_t *marks;
    uint64_t *places;
} PlaceSweep;

GE_CLONED static void sweep_places(void *argument, size_t first_word, size_t end_word)
{
    const PlaceSweep sweep = *(const PlaceSweep *)argument;
    for (size_t word = first_word; word < end_word; word++) {
        const GeVertex *masters = sweep.part->shared_masters + 64 * word;
        uint64_t bits = 0;
        for (size_t i = MIN(sweep.part->shared_count - 64 * word, 64); i-- > 0;)
            bits = 2 * bits + bits_test(sweep.marks, masters[i]);
        sweep.places[word] = bits;
    }
}

GE_CLONED void places_find(const Subgraph *subgraph, const GeSet *marks, uint32_t count,
                           GeVertex *room, const GeSet *places)
{
    const Part *part = &subgraph->part;
    if (count > (part->master_count - part->inner_count) / SWEEP_SHARE) {
        set_add_range(places, 0, part->shared_count);
        parallel_for(bits_words(part->shared_count), WORDS_PER_RANGE, sweep_places,
                     &(PlaceSweep){part, marks->bits, places->bits});
    } else {
        set_list(marks, part->inner_count, part->master_count, room);
        add_places(subgraph, room, count, *places);
    }
}

#include "partition/methods/bne/part_sets.h"

#include "common/hash.h"
#include "common/memory.h"
#include "common/parallel.h"

enum {
    LOOK_AHEAD = 16,
    WORDS_PER_TASK = 1 << 17,
};

uint64_t part_sets_bytes(uint64_t vertices, EdgeId edges, PartId parts)
{
    const uint64_t planes = planes_of(parts);
    const uint64_t words = planes <= MOST_DENSE_PLANES
                               ? vertices * planes
                               : 2 * vertices + MIN(vertices * planes, 4 * edges);
    return words * sizeof(uint32_t) + parts * sizeof(int64_t);
}

bool part_sets_create(PartSets *sets, const uint32_t *degrees, VertexId vertex_count, PartId parts,
                      Error *error)
{
    *sets = (PartSets){vertex_count, parts, planes_of(parts), .sizes = NEW(int64_t, parts)};
    if (sets->planes > MOST_DENSE_PLANES) {
        sets->starts = NEW(uint64_t, (size_t)vertex_count + 1);
        if (!sets->starts)
            return FAIL_MEMORY(error);
        for (VertexId v = 0; v < vertex_count; v++)
            sets->starts[v + 1] = sets->starts[v] + MIN(2 * (uint64_t)degrees[v], sets->planes);
    }
    sets->words = NEW(uint32_t, part_sets_start(sets, vertex_count));
    if (!sets->sizes || !sets->words)
        return FAIL_MEMORY(error);
    part_sets_clear(sets); /* So that all threads share the page faults. */
    return true;
}

static void clear_words(void *context, size_t first, size_t end)
{
    memset((uint32_t *)context + first, 0, (end - first) * sizeof(uint32_t));
}

void part_sets_clear(PartSets *sets)
{
    parallel_for(part_sets_start(sets, sets->vertex_count), WORDS_PER_TASK, clear_words,
                 sets->words);
    memset(sets->sizes, 0, sets->parts * sizeof *sets->sizes);
}

void part_sets_apply(PartSets *sets, const SetChange *changes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        part_sets_prefetch(sets, changes[MIN(i + LOOK_AHEAD, count - 1)].vertex);
        const PartSet set = part_sets_get(sets, changes[i].vertex);
        if (changes[i].replaces) {
            for (PlaneCursor old = {0}; part_set_next(set, sets->planes, &old);) {
                for (uint32_t rest = old.word; rest; rest &= rest - 1)
                    sets->sizes[old.plane * PLANE_PARTS + bits_lowest(rest)]--;
            }
            part_set_clear(set);
        }
        sets->sizes[changes[i].part] += part_set_add(set, sets->planes, changes[i].part);
    }
}

void part_sets_free(PartSets *sets)
{
    memory_free(sets->words);
    memory_free(sets->starts);
    memory_free(sets->sizes);
    *sets = (PartSets){0};
}

PartId part_set_pick(PartSet set, uint32_t planes, uint64_t hash)
{
    const uint32_t lane = (uint32_t)hash;
    if (set.length < planes) {
        uint32_t count = 1;
        while (2 * count < set.length && set.words[2 * count + 1])
            count++;
        const uint32_t *pair = set.words + 2 * hash_below(hash, count);
        return pair[0] * PLANE_PARTS + lane_from(pair[1], lane);
    }
    uint32_t plane = (uint32_t)hash_below(hash, planes);
    while (!set.words[plane])
        plane = plane + 1 < planes ? plane + 1 : 0;
    return plane * PLANE_PARTS + lane_from(set.words[plane], lane);
}

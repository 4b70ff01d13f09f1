/* Sets up the loads, and picks the way of choosing that suits the number of parts. */
#include "partition/methods/greedy/greedy.h"

/* Loads start here, so that no score has the bits of a subnormal double, which can be slow. */
constexpr int64_t SCORE_BASE = INT64_C(1) << 52;

void *greedy_allocate(Greedy *greedy, size_t bytes)
{
    char *room = arena_alloc(&greedy->arena, bytes + CACHE_LINE, 1);
    return room ? room + -(uintptr_t)room % CACHE_LINE : NULL;
}

bool greedy_start(Greedy *greedy, const Graph *graph, PartId parts)
{
    const size_t padded = MAX(bits_words(parts) * WORD_PARTS, RANKED_PARTS);
    greedy->parts = parts;
    greedy->tag_bits = bits_width(parts - 1);
    greedy->loads = greedy_allocate(greedy, padded * sizeof(Score));
    if (!greedy->loads)
        return false;
    for (PartId part = 0; part < padded; part++)
        greedy->loads[part] = part < parts ? SCORE_BASE + part : 2 * SCORE_LIMIT;
    if (parts <= WORD_PARTS)
        few_parts_start(greedy, graph);
    else if (!ranked_parts_start(greedy, graph))
        many_parts_start(greedy, graph);
    return !greedy->arena.failed;
}

void greedy_close(Greedy *greedy, PartId part)
{
    greedy->loads[part] = SCORE_BASE + SCORE_LIMIT + part;
    if (greedy->load_grew)
        greedy->load_grew(greedy, part);
}

uint64_t greedy_memory(uint64_t vertices, EdgeId edges, PartId parts)
{
    const uint64_t per_part = 32 * (uint64_t)parts + (64 << 10);
    const uint64_t ranked = parts <= RANKED_PARTS ? vertices * ranked_parts_record_size(parts) : 0;
    if (parts > WORD_PARTS)
        return per_part + MAX(many_parts_memory(vertices, edges, parts), ranked);
    return per_part + vertices * (parts <= 32 ? sizeof(uint32_t) : sizeof(uint64_t));
}

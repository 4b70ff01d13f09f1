/* Sets up the loads, and picks the way of choosing that suits the number of parts. */
#include "partition/methods/greedy/greedy.h"

/* Loads start here, so that no score has the bits of a subnormal double, which can be slow. */
#define SCORE_BASE (INT64_C(1) << 52)

bool greedy_start(Greedy *greedy, const Graph *graph, PartId parts)
{
    const size_t padded = bits_words(parts) * WORD_PARTS;
    greedy->parts = parts;
    greedy->tag_bits = bits_width(parts - 1);
    /* Vector loads must not straddle cache lines. */
    char *room = arena_alloc(&greedy->arena, padded * sizeof(Score) + CACHE_LINE, 1);
    if (!room)
        return false;
    greedy->loads = (Score *)(void *)(room + -(uintptr_t)room % CACHE_LINE);
    for (PartId part = 0; part < padded; part++)
        greedy->loads[part] = part < parts ? SCORE_BASE + part : 2 * SCORE_LIMIT;
    if (parts <= WORD_PARTS)
        few_parts_start(greedy, graph);
    else
        many_parts_start(greedy, graph);
    return !greedy->arena.failed;
}

void greedy_close(Greedy *greedy, PartId part)
{
    greedy->loads[part] = SCORE_BASE + SCORE_LIMIT + part;
    if (greedy->parts > WORD_PARTS)
        many_parts_load_grew(greedy, part);
}

uint64_t greedy_memory(uint64_t vertices, EdgeId edges, PartId parts)
{
    const uint64_t per_part = 32 * (uint64_t)parts + (64 << 10);
    if (parts > WORD_PARTS)
        return per_part + many_parts_memory(vertices, edges, parts);
    return per_part + vertices * (parts <= 32 ? sizeof(uint32_t) : sizeof(uint64_t));
}

#include "partition/methods/metis/level.h"

enum { ARCS_PER_RANGE = 1 << 12, MOST_RANGES = 1 << 10 };

bool level_allocate(Level *level, VertexId count, EdgeId arcs, uint32_t kinds, bool weighted)
{
    *level = (Level){
        .count = count,
        .kinds = kinds,
        .starts = NEW(EdgeId, (size_t)count + 1),
        .neighbors = NEW(VertexId, arcs),
        .weights = weighted ? NEW(uint32_t, arcs) : NULL,
        .loads = NEW(Load, (size_t)count * kinds),
    };
    return level->starts && level->neighbors && (level->weights || !weighted) && level->loads;
}

void level_release(Level *level)
{
    memory_free(level->starts);
    memory_free(level->neighbors);
    memory_free(level->weights);
    memory_free(level->loads);
    *level = (Level){0};
}

Loop level_loop(size_t count, EdgeId arcs)
{
    const size_t ranges = MIN(1 + arcs / ARCS_PER_RANGE, MOST_RANGES);
    return (Loop){.count = count, .grain = 1 + count / ranges};
}

uint32_t level_threads(const Level *level)
{
    const EdgeId useful = 1 + level_size(level) / ARCS_PER_RANGE;
    const EdgeId affordable = 16 + 3 * level_arcs(level) / MAX(level->count, 1);
    return (uint32_t)MIN(parallel_available(), MIN(useful, affordable));
}

bool level_extract(Level *level, const Level *whole, const PartTag *sides, PartTag side)
{
    VertexId *numbers = NEW(VertexId, whole->count);
    VertexId count = 0;
    EdgeId arcs = 0;
    for (VertexId v = 0; numbers && v < whole->count; v++) {
        numbers[v] = sides[v] == side ? count++ : NO_VERTEX;
        arcs += sides[v] == side ? level_degree(whole, v) : 0;
    }
    const bool ok = level_allocate(level, count, arcs, whole->kinds, true) && numbers;
    EdgeId kept = 0;
    for (VertexId v = 0; ok && v < whole->count; v++) {
        if (sides[v] != side)
            continue;
        for (EdgeId arc = whole->starts[v], end = whole->starts[v + 1]; arc < end; arc++) {
            const VertexId neighbor = numbers[whole->neighbors[arc]];
            level->neighbors[kept] = neighbor;
            level->weights[kept] = level_weight(whole, arc);
            kept += neighbor != NO_VERTEX;
        }
        level->starts[numbers[v] + 1] = kept;
        loads_add(level_loads(level, numbers[v]), level_loads(whole, v), whole->kinds);
        loads_add(level->total, level_loads(whole, v), whole->kinds);
    }
    memory_free(numbers);
    return ok;
}

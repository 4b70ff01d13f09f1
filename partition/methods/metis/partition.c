/* A partition's life outside the refiners: measuring it at the start, and a last look at the end.
 */
#include "common/sort.h"
#include "partition/methods/metis/refine.h"

#include <string.h>

typedef struct {
    const Level *level;
    const Partition *partition;
    _Atomic Gain twice_cut;
} CutCount;

static void measure_range(void *argument, size_t first, size_t end)
{
    CutCount *count = argument;
    const Level *level = count->level;
    const PartTag *owners = count->partition->owners;
    Gain twice_cut = 0;
    for (size_t v = first; v < end; v++) {
        Gain across = 0;
        for (EdgeId arc = level->starts[v]; arc < level->starts[v + 1]; arc++)
            across += owners[level->neighbors[arc]] != owners[v] ? level_weight(level, arc) : 0;
        count->partition->marks[v] = across ? MARK_BOUNDARY : 0;
        twice_cut += across;
    }
    count->twice_cut += twice_cut;
}

bool partition_open(Partition *partition, const Level *level, const PartTargets *targets,
                    PartTag *owners, VertexId most_vertices)
{
    const size_t kinds = level->kinds;
    *partition = (Partition){targets, NULL, NEW(Marks, most_vertices),
                             NEW(Load, targets->parts * kinds), 0};
    partition->owners = owners;
    if (!partition->marks || !partition->rooms)
        return false;
    memcpy(partition->rooms, targets->capacities, targets->parts * kinds * sizeof(Load));
    for (VertexId v = 0; v < level->count; v++)
        loads_subtract(partition->rooms + owners[v] * kinds, level_loads(level, v), level->kinds);
    CutCount count = {level, partition, 0};
    parallel_run(level_loop(level->count, level_size(level)), measure_range, &count);
    partition->cut = count.twice_cut / 2;
    return true;
}

void partition_close(Partition *partition)
{
    memory_free(partition->marks);
    memory_free(partition->rooms);
}

/* Lists every vertex in `moves`: the lightest first, and among equals those with the fewest arcs.
 */
static void list_by_cost(const Refiner *refiner)
{
    const Level *level = refiner->level;
    for (VertexId v = 0; v < level->count; v++) {
        const PartTag degree = (PartTag)MIN(level_degree(level, v), NO_PART);
        refiner->moves[v] = move_pack(v, degree, move_rank(-(float)level_load(level, v)));
    }
    sort_keys(refiner->moves, refiner->spare_moves, level->count, 32);
}

bool refine_fill_empty_parts(Refiner *refiner)
{
    const Level *level = refiner->level;
    VertexId *sizes = NEW(VertexId, refiner->parts);
    if (!sizes)
        return false;
    for (VertexId v = 0; v < level->count; v++)
        sizes[refiner->owners[v]]++;
    VertexId next = 0;
    for (PartId part = 0; part < refiner->parts; part++) {
        if (sizes[part] == 0 && next == 0)
            list_by_cost(refiner);
        while (sizes[part] == 0 && next < level->count) {
            const VertexId v = move_vertex(refiner->moves[next++]);
            if (sizes[refiner->owners[v]] < 2)
                continue;
            sizes[refiner->owners[v]]--;
            sizes[part]++;
            refiner_move_and_count(refiner, v, (PartTag)part);
        }
    }
    memory_free(sizes);
    return true;
}

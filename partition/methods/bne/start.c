/*
 * Each vertex starts in its own part, and a hub also in the parts of a sample of its neighbours.
 * Otherwise the vertices that the first sweep visits before a hub would follow it, or replicate to
 * reach it, though it is about to come to them.
 */
#include "partition/methods/bne/start.h"

#include "common/hash.h"
#include "common/parallel.h"
#include "partition/methods/bne/sweep.h"
#include "partition/methods/bne/touched_parts.h"

enum { HUB_DEGREE = 256, ARCS_PER_SAMPLE = 16 };

typedef struct {
    uint64_t *words;
    TouchedParts found;
} StartRoom;

typedef struct {
    PartSets *sets;
    const Rows *rows;
    const uint32_t *degrees;
    const PartTag *parts;
    StartRoom *rooms; /* Per thread. */
} Start;

static void add_own_parts(void *context, size_t first, size_t end)
{
    const Start *start = context;
    for (VertexId v = (VertexId)first; v < end; v++) {
        if (start->degrees[v])
            part_set_add(part_sets_get(start->sets, v), start->sets->planes, start->parts[v]);
    }
}

static void visit_hubs(void *context, uint32_t number, SweepOutput *output)
{
    const Start *start = context;
    StartRoom room = start->rooms[parallel_thread()];
    const RowBlock block = rows_read(start->rows, number, room.words);
    const VertexId *row = block.neighbours;
    for (VertexId i = 0; i < block.count; row += block.degrees[i++]) {
        const VertexId vertex = block.first + i;
        output->counters[start->parts[vertex]] += start->degrees[vertex] > 0;
        if (block.degrees[i] < HUB_DEGREE)
            continue;
        for (uint64_t arc = hash_mix(vertex) % ARCS_PER_SAMPLE; arc < block.degrees[i];
             arc += ARCS_PER_SAMPLE)
            touched_parts_add(&room.found, start->parts[row[arc]]);
        while (room.found.count) {
            const SetChange change = {vertex, (PartTag)touched_parts_take(&room.found), false};
            if (change.part != start->parts[vertex])
                buffer_append(&output->messages, &change, sizeof change);
        }
    }
}

static void commit(void *context, uint32_t batch, const SweepOutput *output)
{
    (void)batch;
    PartSets *sets = ((const Start *)context)->sets;
    part_sets_apply(sets, BUFFER_ITEMS(&output->messages, SetChange),
                    BUFFER_COUNT(&output->messages, SetChange));
    for (PartId part = 0; part < sets->parts; part++)
        sets->sizes[part] += output->counters[part];
}

bool start_sets(PartSets *sets, const Rows *rows, const uint32_t *degrees, const PartTag *parts,
                Error *error)
{
    Arena arena = {0};
    Start start = {sets, rows, degrees, parts, ARENA_NEW(&arena, StartRoom, parallel_threads())};
    for (uint32_t thread = 0; !arena.failed && thread < parallel_threads(); thread++)
        start.rooms[thread] = (StartRoom){ARENA_NEW(&arena, uint64_t, rows_room(rows)),
                                          touched_parts_create(sets->parts, &arena)};
    parallel_for(sets->vertex_count, CHUNK, add_own_parts, &start);
    const Sweep sweep = {&start, sets->parts, visit_hubs, commit};
    const bool ok =
        (!arena.failed || FAIL_MEMORY(error)) && sweep_run(&rows->blocks, rows->pool, sweep, error);
    arena_free(&arena);
    return ok;
}

/*
 * Two passes over the parts. The first counts each replica's arcs, which gives every replica a
 * slice of its vertex's row to itself; the second fills the slices, in parallel and without
 * atomics.
 */
#include "formats/bundle/adjacency.h"

#include "common/parallel.h"
#include "common/sort.h"

enum { ROWS_PER_RANGE = 1024 };

typedef struct {
    const Bundle *bundle;
    ArcChoice choice;
    Arena *arena;
    VertexId *numbers;    /* Per master. */
    VertexId **vertices;  /* Per part and replica. */
    EdgeId **cursors;     /* Likewise: first its number of arcs, then where its next one goes. */
    VertexId *neighbours; /* NULL while counting. */
} Assembly;

static void add_arc(VertexId *neighbours, EdgeId *cursor, VertexId neighbour)
{
    if (neighbours)
        neighbours[*cursor] = neighbour;
    ++*cursor;
}

/* Both passes see the same edges, since the manifest pins each part's contents. */
static bool add_arcs(void *context, const Part *part, Error *error)
{
    (void)error;
    const Assembly *assembly = context;
    const VertexId *vertices = assembly->vertices[part->number];
    EdgeId *cursors = assembly->cursors[part->number];
    VertexId *neighbours = assembly->neighbours;
    const bool symmetric = assembly->choice == ARCS_SYMMETRIC;
    const bool directed = assembly->bundle->manifest.directed;
    for (LocalVertex u = 0; u < part->vertex_count; u++) {
        for (LocalEdge e = part->offsets[u]; e < part->offsets[u + 1]; e++) {
            const LocalVertex v = part->targets[e];
            if (!symmetric) {
                const bool forward = directed || vertices[u] <= vertices[v];
                add_arc(neighbours, &cursors[forward ? u : v], vertices[forward ? v : u]);
            } else if (u != v) {
                add_arc(neighbours, &cursors[u], vertices[v]);
                add_arc(neighbours, &cursors[v], vertices[u]);
            }
        }
    }
    return true;
}

static void number_parts(void *argument, size_t first, size_t end)
{
    const Assembly *assembly = argument;
    for (size_t p = first; p < end; p++) {
        const Part *part = &assembly->bundle->parts[p];
        assembly->cursors[p] = ARENA_NEW(assembly->arena, EdgeId, part->vertex_count);
        VertexId *vertices = ARENA_NEW(assembly->arena, VertexId, part->vertex_count);
        for (LocalVertex v = 0; vertices && v < part->vertex_count; v++)
            vertices[v] = assembly->numbers[bundle_vertex(assembly->bundle, part, v)];
        assembly->vertices[p] = vertices;
    }
}

static bool number_replicas(Assembly *assembly, const MasterIndex *order)
{
    const Manifest *manifest = &assembly->bundle->manifest;
    Arena *arena = assembly->arena;
    assembly->numbers = ARENA_NEW(arena, VertexId, manifest->total.masters);
    assembly->vertices = ARENA_NEW(arena, VertexId *, manifest->part_count);
    assembly->cursors = ARENA_NEW(arena, EdgeId *, manifest->part_count);
    if (arena->failed)
        return false;
    for (VertexId i = 0; i < manifest->total.masters; i++)
        assembly->numbers[order[i]] = i;
    parallel_for(manifest->part_count, 1, number_parts, assembly);
    return !arena->failed;
}

/* Turns the replicas' counts into cursors, and fills in `starts`. */
static void share_out_rows(const Assembly *assembly, EdgeId *starts, VertexId vertex_count)
{
    const Bundle *bundle = assembly->bundle;
    for (PartId p = 0; p < bundle->manifest.part_count; p++) {
        for (LocalVertex v = 0; v < bundle->parts[p].vertex_count; v++)
            starts[assembly->vertices[p][v]] += assembly->cursors[p][v];
    }
    for (size_t v = 1; v <= vertex_count; v++)
        starts[v] += starts[v - 1];
    for (PartId p = 0; p < bundle->manifest.part_count; p++) {
        for (LocalVertex v = 0; v < bundle->parts[p].vertex_count; v++)
            assembly->cursors[p][v] = starts[assembly->vertices[p][v]] -= assembly->cursors[p][v];
    }
}

/* Sorts a row and drops its repeats. Returns how many are left. */
static uint32_t sort_row(VertexId *row, size_t count, Buffer *scratch)
{
    if (!buffer_reserve(scratch, 2 * count * sizeof(uint64_t)))
        return 0;
    uint64_t *keys = BUFFER_ITEMS(scratch, uint64_t);
    for (size_t i = 0; i < count; i++)
        keys[i] = row[i];
    sort_keys(keys, keys + count, count, 0);
    uint32_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (i == 0 || keys[i] != keys[i - 1])
            row[kept++] = (VertexId)keys[i];
    }
    return kept;
}

typedef struct {
    Adjacency *adjacency;
    Buffer *scratch; /* One per thread. */
    _Atomic EdgeId kept;
} RowSorting;

static void sort_row_range(void *argument, size_t first, size_t end)
{
    RowSorting *sorting = argument;
    const Adjacency *adjacency = sorting->adjacency;
    const EdgeId *starts = adjacency->starts;
    Buffer *scratch = &sorting->scratch[parallel_thread()];
    EdgeId kept = 0;
    for (size_t v = first; v < end; v++)
        kept += adjacency->lengths[v] =
            sort_row(adjacency->neighbours + starts[v], starts[v + 1] - starts[v], scratch);
    sorting->kept += kept;
}

static bool sort_rows(Adjacency *adjacency)
{
    RowSorting sorting = {adjacency, NEW(Buffer, parallel_threads()), 0};
    if (!sorting.scratch)
        return false;
    parallel_for(adjacency->vertex_count, ROWS_PER_RANGE, sort_row_range, &sorting);
    bool ok = true;
    for (uint32_t i = 0; i < parallel_threads(); i++) {
        ok = ok && !sorting.scratch[i].failed;
        buffer_free(&sorting.scratch[i]);
    }
    memory_free(sorting.scratch);
    adjacency->arc_count = sorting.kept;
    adjacency->repeats = adjacency->starts[adjacency->vertex_count] - sorting.kept;
    return ok;
}

bool bundle_assemble(Adjacency *adjacency, Bundle *bundle, const MasterIndex *order,
                     ArcChoice choice, Error *error)
{
    const uint64_t count = bundle->manifest.total.masters;
    if (count >= NO_VERTEX)
        return FAIL(error, "%s: this command takes graphs of fewer than 2^32 vertices",
                    bundle->directory);
    *adjacency = (Adjacency){
        .vertex_count = (VertexId)count,
        .starts = ARENA_NEW(&bundle->arena, EdgeId, count + 1),
        .lengths = ARENA_NEW(&bundle->arena, uint32_t, count),
    };
    Arena scratch = {0};
    Assembly assembly = {.bundle = bundle, .choice = choice, .arena = &scratch};
    bool ok =
        ((!bundle->arena.failed && number_replicas(&assembly, order)) || FAIL_MEMORY(error)) &&
        bundle_visit(bundle, PART_EDGES, add_arcs, &assembly, error);
    if (ok) {
        share_out_rows(&assembly, adjacency->starts, adjacency->vertex_count);
        adjacency->neighbours = assembly.neighbours =
            ARENA_NEW(&bundle->arena, VertexId, adjacency->starts[count]);
        ok = (assembly.neighbours || FAIL_MEMORY(error)) &&
             bundle_visit(bundle, PART_EDGES, add_arcs, &assembly, error);
    }
    arena_free(&scratch);
    return ok && (sort_rows(adjacency) || FAIL_MEMORY(error));
}

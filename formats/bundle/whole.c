#include "formats/bundle/whole.h"

#include "common/context.h"
#include "common/log.h"
#include "common/parallel.h"
#include "common/sort.h"
#include "formats/bundle/decoder.h"
#include "formats/bundle/reader.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

bool bundle_open(Bundle *bundle, const char *directory, Error *error)
{
    *bundle = (Bundle){.directory = directory};
    if (!manifest_read(&bundle->manifest, directory, error))
        return false;
    const PartId parts = bundle->manifest.part_count;
    bundle->first_master = ARENA_NEW(&bundle->arena, MasterIndex, (size_t)parts + 1);
    bundle->parts = ARENA_NEW(&bundle->arena, Part, parts);
    bundle->masters_of = ARENA_NEW(&bundle->arena, MasterIndex *, parts);
    if (bundle->arena.failed)
        return FAIL_MEMORY(error);
    for (PartId p = 0; p < parts; p++)
        bundle->first_master[p + 1] = bundle->first_master[p] + bundle->manifest.parts[p].masters;
    return true;
}

void bundle_free(Bundle *bundle)
{
    manifest_free(&bundle->manifest);
    arena_free(&bundle->arena);
}

bool bundle_fail(const Bundle *bundle, Error *error, const char *format, ...)
{
    char reason[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason, sizeof reason, format, arguments);
    va_end(arguments);
    return FAIL_DAMAGED(error, "%s", reason) || FAIL_WITHIN(error, "%s", bundle->directory);
}

typedef struct {
    const Bundle *bundle;
    Bundle *keeper;
    uint32_t contents;
    PartVisitor *visit;
    void *context;
    atomic_bool failed;
    Error error;
} PartPass;

static bool read_part(const PartPass *pass, PartId number, Arena *passing, Error *error)
{
    Bundle *keeper = pass->keeper;
    Part part;
    if (!context_check(error) ||
        !part_read(&part, pass->bundle->directory, &pass->bundle->manifest, number, pass->contents,
                   keeper ? &keeper->arena : passing, passing, error) ||
        (pass->visit && !pass->visit(pass->context, &part, error)))
        return false;
    if (keeper) {
        part.offsets = part.targets = NULL;
        part.weights = NULL;
        keeper->parts[number] = part;
    }
    return true;
}

static void read_part_range(void *argument, size_t first, size_t end)
{
    PartPass *pass = argument;
    for (PartId p = (PartId)first; p < end && !pass->failed; p++) {
        Arena passing = {0};
        Error own;
        if (!read_part(pass, p, &passing, &own)) {
            error_keep_first(&pass->error, &own);
            pass->failed = true;
        }
        arena_free(&passing);
        progress_advance(pass->bundle->manifest.parts[p].bytes);
    }
}

/* Reads each part, into `keeper` if that is not NULL. */
static bool read_parts(const Bundle *bundle, Bundle *keeper, uint32_t contents, PartVisitor *visit,
                       void *context, Error *error)
{
    PartPass pass = {bundle, keeper, contents, visit, context, .failed = false};
    progress_start("reading the bundle", bundle->manifest.total.bytes);
    parallel_for(bundle->manifest.part_count, 1, read_part_range, &pass);
    progress_end();
    if (pass.failed)
        *error = pass.error;
    return !pass.failed;
}

bool bundle_visit(const Bundle *bundle, uint32_t contents, PartVisitor *visit, void *context,
                  Error *error)
{
    return read_parts(bundle, NULL, contents, visit, context, error);
}

/* How far a part's routes to its mirrors have been matched. */
typedef struct {
    uint32_t route;
    uint32_t shared;
} RouteCursor;

/* Both sides list routes by ascending peer, so taking parts in order meets each list in order. */
static bool join_mirrors(Bundle *bundle, const Part *part, RouteCursor *cursors, Error *error)
{
    MasterIndex *masters = bundle->masters_of[part->number] =
        ARENA_NEW(&bundle->arena, MasterIndex, part->vertex_count - part->master_count);
    if (!masters)
        return FAIL_MEMORY(error);
    LocalVertex mirror = part->master_count;
    for (uint32_t i = 0; i < part->to_masters.count; i++) {
        const Route *route = &part->to_masters.routes[i];
        const Part *owner = &bundle->parts[route->peer];
        RouteCursor *cursor = &cursors[route->peer];
        const Route expected = {part->number, route->out_only, route->both, route->in_only};
        bool agree =
            cursor->route < owner->to_mirrors.count &&
            memcmp(&owner->to_mirrors.routes[cursor->route++], &expected, sizeof expected) == 0;
        for (uint32_t left = route_size(route); agree && left; left--, mirror++) {
            const LocalVertex master = owner->shared_masters[cursor->shared++];
            *masters++ = bundle->first_master[owner->number] + master;
            agree = !part->keys || part->keys[mirror] == owner->keys[master];
        }
        if (!agree)
            return bundle_fail(bundle, error, "parts %u and %u disagree on the route between them",
                               part->number, owner->number);
    }
    return true;
}

bool bundle_load(Bundle *bundle, uint32_t contents, PartVisitor *visit, void *context, Error *error)
{
    if (!read_parts(bundle, bundle, contents | PART_ROUTES, visit, context, error))
        return false;
    const PartId parts = bundle->manifest.part_count;
    RouteCursor *cursors = ARENA_NEW(&bundle->arena, RouteCursor, parts);
    if (!cursors)
        return FAIL_MEMORY(error);
    for (PartId p = 0; p < parts; p++) {
        if (!join_mirrors(bundle, &bundle->parts[p], cursors, error))
            return false;
    }
    for (PartId p = 0; p < parts; p++) {
        if (cursors[p].route != bundle->parts[p].to_mirrors.count)
            return bundle_fail(bundle, error, "part %u has a route that its peer lacks", p);
    }
    return true;
}

const Part *bundle_find(const Bundle *bundle, MasterIndex vertex, LocalVertex *master)
{
    const MasterIndex *first = bundle->first_master;
    for (PartId count = bundle->manifest.part_count; count > 1; count -= count / 2)
        first += first[count / 2] <= vertex ? count / 2 : 0;
    *master = (LocalVertex)(vertex - *first);
    return &bundle->parts[first - bundle->first_master];
}

const MasterIndex *bundle_sort(Bundle *bundle, Error *error)
{
    const size_t count = bundle->manifest.total.masters;
    MasterIndex *order = ARENA_NEW(&bundle->arena, MasterIndex, count);
    VertexKey *keys = memory_alloc(count, 3 * sizeof *keys); /* And the sort's two spares. */
    bool ok = (order && keys) || FAIL_MEMORY(error);
    if (ok) {
        for (PartId p = 0; p < bundle->manifest.part_count; p++) {
            const Part *part = &bundle->parts[p];
            memcpy(keys + bundle->first_master[p], part->keys, part->master_count * sizeof *keys);
        }
        for (size_t i = 0; i < count; i++)
            order[i] = i;
        sort_pairs(keys, order, keys + count, keys + 2 * count, count);
    }
    for (size_t i = 1; ok && i < count; i++) {
        if (keys[i] == keys[i - 1])
            ok = bundle_fail(bundle, error, "the vertex with key %" PRIu64 " has two masters",
                             keys[i]);
    }
    memory_free(keys);
    return ok ? order : NULL;
}

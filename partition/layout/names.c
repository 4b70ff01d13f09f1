/* Under several ranks, fetches the string ids that this rank's parts store: those of their masters.
 */
#include "partition/layout/steps.h"

static const char purpose[] = "fetch the string ids";

static void collect_master_keys(const Layout *layout, const IdSet *keys)
{
    const Placement *placement = layout->placement;
    for (VertexId v = 0; v < placement->held->count; v++) {
        const PartId master = placement->masters[v];
        if (master >= layout->first_part && master < layout->end_part)
            id_set_add(keys, placement->held->keys[v]);
    }
    Chunk chunk = chunk_of_thread(layout->pool);
    for (PartId part = layout->first_part; part < layout->end_part; part++) {
        for (BlockRange range = {.bin = part};
             store_next(layout->isolated, &range, false, &chunk);) {
            for (size_t i = 0; i < chunk.count; i++)
                id_set_add(keys, chunk.columns[0][i]);
        }
    }
}

bool fetch_names(Layout *layout, Error *error)
{
    SharedNames *shared = layout->placement->shared_names;
    const VertexKey last = layout->placement->bounds.high;
    if (!pool_make_room(layout->pool, id_set_bytes(last), 0, purpose, error))
        return false;
    layout->named_keys = id_set_create(&layout->arena, last);
    if (layout->arena.failed)
        return FAIL_MEMORY(error);
    collect_master_keys(layout, &layout->named_keys);
    const uint32_t count = (uint32_t)id_set_seal(&layout->named_keys);

    /* This rank sends its share, and receives strings of about the mean length of all. */
    const uint64_t share = shared->sorted.starts[shared->sorted.count];
    uint64_t all = share;
    if (!ranks_sum(&all, 1, error))
        return false;
    const uint64_t each = all / MAX(last, 1) + 3 * sizeof(uint64_t);
    if (!pool_make_room(layout->pool, share + count * each, 0, purpose, error))
        return false;
    VertexKey *keys = NEW(VertexKey, count);
    if (!keys)
        return FAIL_MEMORY(error);
    id_set_list(&layout->named_keys, 0, keys);
    const bool ok = shared_names_fetch(shared, keys, count, &layout->arena, &layout->names, error);
    memory_free(keys);
    shared_names_free(shared);
    return ok;
}

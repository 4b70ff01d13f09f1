/*
 * A layout has four steps, none of which keeps anything per vertex and part:
 *
 *   1. each part's replicas are listed, with their local degrees;
 *   2. each vertex gets a master, and isolated vertices a part;
 *   3. each mirror is announced to its master's part;
 *   4. each part is built from its edges, its replicas and those announcements.
 *
 * The two sides of a route sort the same words by the same rule, so they agree on its order without
 * another exchange.
 */
#include "partition/layout/steps.h"

#include <inttypes.h>

static void announce(void *context, Chunk *chunk)
{
    const Layout *layout = context;
    const PartTag *masters = layout->placement->masters;
    uint64_t *replicas = chunk->columns[0];
    const uint64_t part = chunk->bin;
    size_t kept = 0;
    for (size_t i = 0, count = chunk->count; i < count; i++) {
        const PartTag master = masters[replica_vertex(replicas[i])];
        replicas[kept] = replicas[i] | part << GROUP_SHIFT;
        chunk->bins[kept] = master;
        kept += master != part;
    }
    chunk->count = kept;
    /* Another rank has its own numbers for vertices, so it gets keys: in place, if they fit. */
    const VertexKey *keys = layout->placement->held->keys;
    if (layout->mirrors->width > 1) {
        for (size_t i = 0; i < kept; i++)
            chunk->columns[1][i] = keys[replica_vertex(replicas[i])];
    } else if (ranks_count() > 1) {
        for (size_t i = 0; i < kept; i++)
            replicas[i] = replica_at(replicas[i], keys[replica_vertex(replicas[i])]);
    }
    store_scatter_in_order(layout->mirrors, chunk);
}

static bool announce_mirrors(Layout *layout, Error *error)
{
    const PartId parts = layout->manifest->part_count;
    const bool wide = ranks_count() > 1 && layout->placement->bounds.high > UINT32_MAX;
    directory_free(layout->placement->directory);
    layout->mirrors = store_open(layout->pool, 1 + wide, parts, error);
    const Scan scan = {announce, layout, "routing", .ordered = true};
    return layout->mirrors && pool_make_room(layout->pool, 0, parts, "route the mirrors", error) &&
           store_scan(layout->replicas, scan, error) && store_deliver(layout->mirrors, error);
}

static bool check_size(uint64_t count, uint64_t limit, const char *what, Error *error)
{
    return count <= limit || FAIL(error,
                                  "a part would have %" PRIu64 " %s, and the limit is %" PRIu64
                                  "; ask for more --parts",
                                  count, what, limit);
}

static bool count_replicas(Layout *layout, Error *error)
{
    store_close(layout->placement->edges);
    layout->placement->edges = NULL;
    const PartId parts = layout->manifest->part_count;
    layout->sizes = NEW(uint64_t, parts);
    if (!layout->sizes)
        return FAIL_MEMORY(error);
    for (PartId part = 0; part < parts; part++)
        layout->sizes[part] = layout->replicas->bins[part].count;
    return ranks_sum(layout->sizes, parts, error);
}

bool lay_out(Placement *placement, Manifest *manifest, const PartSink *sink, EdgeId *cut_edges,
             Error *error)
{
    const PartId parts = manifest->part_count;
    Pool *pool = placement->edges->pool;
    Layout layout = {placement,
                     manifest,
                     pool,
                     .first_part = ranks_first_part(ranks_self(), ranks_count(), parts),
                     .end_part = ranks_first_part(ranks_self() + 1, ranks_count(), parts),
                     .names = *placement->names,
                     .edge_count = store_count(placement->edges),
                     .edges = store_open(pool, placement->edges->width, parts, error),
                     .replicas = store_open(pool, 1, parts, error),
                     .isolated = store_open(pool, 2, parts, error)};
    const bool fixed = placement->masters != NULL;
    const bool ok =
        layout.edges && layout.replicas && layout.isolated &&
        check_size(store_largest_bin(placement->edges), MAX_PART_EDGES, "edges", error) &&
        list_replicas(&layout, error) && count_replicas(&layout, error) &&
        (fixed || (choose_masters(&layout, error) && place_isolated(&layout, error))) &&
        announce_mirrors(&layout, error) &&
        check_size(store_largest_bin(layout.replicas) + store_largest_bin(layout.isolated),
                   MAX_PART_VERTICES, "vertices", error) &&
        check_size(store_largest_bin(layout.mirrors), UINT32_MAX, "mirrors to serve", error) &&
        (!manifest->named || ranks_count() == 1 || fetch_names(&layout, error)) &&
        build_parts(&layout, sink, cut_edges, error);
    store_close(layout.edges);
    store_close(layout.replicas);
    store_close(layout.isolated);
    store_close(layout.mirrors);
    memory_free(layout.sizes);
    arena_free(&layout.arena);
    return ok;
}

void placement_free(Placement *placement)
{
    store_close(placement->edges);
    store_close(placement->owned);
    memory_free(placement->masters);
    numbering_free(&placement->numbering);
}

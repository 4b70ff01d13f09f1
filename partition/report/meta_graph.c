/*
 * A good partition has a small meta-graph, whose edges are listed and then searched many times. A
 * hash partition can have millions of meta-vertices and billions of meta-edges; it is searched as
 * groups, a few times. Either way the work stays within a constant factor of the bundle's size.
 */
#include "partition/report/meta_graph.h"

#include "common/sort.h"

#include <inttypes.h>

/* Up to this many parts, no partition's edges need be estimated. */
enum { VISITS_PER_MEMBER = 128 };

constexpr uint64_t LEAST_COUNTING_EFFORT = UINT64_C(1) << 31;
constexpr uint64_t SEARCHING_EFFORT = UINT64_C(1) << 27;
constexpr uint64_t BOUNDING_EFFORT = UINT64_C(1) << 22;

typedef struct {
    const Bundle *bundle;
    const PartPieces *parts;
    MetaVertex *first_piece; /* Per part. */
    uint32_t *of_master;     /* Per vertex: its group, or its piece. */
} MetaBuilder;

typedef void ReplicaAction(MetaLinks *links, uint32_t group, MetaVertex piece);

/* Acts on every replica of a shared vertex. That vertex's group has its position among them. */
ALWAYS_INLINE void visit_boundary(const MetaBuilder *builder, MetaLinks *links, ReplicaAction *act)
{
    const Bundle *bundle = builder->bundle;
    for (PartId p = 0; p < bundle->manifest.part_count; p++) {
        const Part *part = &bundle->parts[p];
        const uint32_t *piece_of = builder->parts[p].piece_of;
        for (LocalVertex v = part->inner_count; v < part->vertex_count; v++)
            act(links, builder->of_master[bundle_vertex(bundle, part, v)],
                builder->first_piece[p] + piece_of[v]);
    }
}

static void count_membership(MetaLinks *links, uint32_t group, MetaVertex piece)
{
    links_add_member(links, group, piece);
    links->group_starts[piece]++;
}

static void store_membership(MetaLinks *links, uint32_t group, MetaVertex piece)
{
    links_add_member(links, group, piece);
    links->groups[--links->group_starts[piece]] = group;
}

static bool link_shared_vertices(const MetaBuilder *builder, MetaLinks *links, MetaVertex count,
                                 Arena *arena)
{
    const Bundle *bundle = builder->bundle;
    uint32_t groups = 0;
    for (PartId p = 0; p < bundle->manifest.part_count; p++) {
        for (LocalVertex v = bundle->parts[p].inner_count; v < bundle->parts[p].master_count; v++)
            builder->of_master[bundle->first_master[p] + v] = groups++;
    }
    if (!links_start(links, groups, arena))
        return false;
    links->count = count;
    links->group_starts = ARENA_NEW(arena, uint32_t, (size_t)count + 1);
    if (!links->group_starts)
        return false;
    visit_boundary(builder, links, count_membership);
    for (size_t piece = 1; piece <= count; piece++)
        links->group_starts[piece] += links->group_starts[piece - 1];
    links->groups = ARENA_NEW(arena, uint32_t, links->group_starts[count]);
    if (!links->groups || !links_make_room(links, arena))
        return false;
    visit_boundary(builder, links, store_membership);
    return true;
}

static void join_cut_edges(const MetaBuilder *builder, MetaLinks *links)
{
    const Bundle *bundle = builder->bundle;
    for (PartId p = 0; p < bundle->manifest.part_count; p++) {
        const PartPieces *part = &builder->parts[p];
        for (const CutEdge *cut = part->cut_edges; cut < part->cut_edges + part->cut_count; cut++)
            links_join(links, builder->first_piece[p] + cut->piece,
                       builder->of_master[bundle_vertex(bundle, &bundle->parts[p], cut->mirror)]);
    }
}

static bool link_cut_edges(const MetaBuilder *builder, MetaLinks *links, MetaVertex count,
                           Arena *arena)
{
    const Bundle *bundle = builder->bundle;
    for (PartId p = 0; p < bundle->manifest.part_count; p++) {
        for (LocalVertex v = 0; v < bundle->parts[p].master_count; v++)
            builder->of_master[bundle->first_master[p] + v] =
                builder->first_piece[p] + builder->parts[p].piece_of[v];
    }
    if (!links_start(links, count, arena))
        return false;
    join_cut_edges(builder, links);
    if (!links_make_room(links, arena))
        return false;
    join_cut_edges(builder, links);
    return true;
}

static bool link_pieces(MetaGraph *meta, const Bundle *bundle, const PartPieces *parts,
                        Joining joining)
{
    const PartId part_count = bundle->manifest.part_count;
    MetaVertex count = 0;
    for (PartId p = 0; p < part_count; p++)
        count += parts[p].count;
    meta->pieces = ARENA_NEW(&meta->arena, Piece, count);
    const MetaBuilder builder = {bundle, parts, NEW(MetaVertex, (size_t)part_count + 1),
                                 NEW(uint32_t, bundle->manifest.total.masters)};
    bool ok = meta->pieces && builder.first_piece && builder.of_master;
    for (PartId p = 0; ok && p < part_count; p++) {
        memcpy(meta->pieces + builder.first_piece[p], parts[p].pieces,
               parts[p].count * sizeof(Piece));
        builder.first_piece[p + 1] = builder.first_piece[p] + parts[p].count;
    }
    ok = ok && (joining == JOIN_BY_CUT_EDGE ? link_cut_edges : link_shared_vertices)(
                   &builder, &meta->links, count, &meta->arena);
    memory_free(builder.first_piece);
    memory_free(builder.of_master);
    return ok;
}

/* Replaces the groups with the listed edges, which are quicker to search. */
static bool link_listed_edges(MetaGraph *meta)
{
    if (!links_start(&meta->links, meta->links.count, &meta->arena))
        return false;
    for (int pass = 0; pass < 2; pass++) {
        if (pass && !links_make_room(&meta->links, &meta->arena))
            return false;
        for (uint64_t i = 0; i < meta->edges.count; i++)
            links_join(&meta->links, meta->edges.list[i].low, meta->edges.list[i].high);
    }
    return true;
}

bool meta_graph_largest(const MetaGraph *meta, MetaVertex *largest, MetaVertex count)
{
    const size_t all = meta->links.count;
    uint64_t *keys = memory_alloc(all, 2 * sizeof *keys);
    if (!keys)
        return false;
    for (size_t i = 0; i < all; i++)
        keys[i] = (uint64_t)~meta->pieces[i].vertices << 32 | i;
    sort_keys(keys, keys + all, all, 32);
    for (MetaVertex i = 0; i < count; i++)
        largest[i] = (MetaVertex)keys[i];
    memory_free(keys);
    return true;
}

static bool weigh_pieces(MetaGraph *meta, PartId parts)
{
    const MetaVertex count = MIN(parts, meta->links.count);
    MetaVertex *largest = ARENA_NEW(&meta->arena, MetaVertex, count);
    if (!largest || !meta_graph_largest(meta, largest, count))
        return false;
    uint64_t in_largest = 0;
    for (MetaVertex i = 0; i < count; i++)
        in_largest += meta->pieces[largest[i]].vertices;
    uint64_t in_all = 0;
    for (const Piece *piece = meta->pieces; piece < meta->pieces + meta->links.count; piece++) {
        in_all += piece->vertices;
        meta->heaviest_work = MAX(meta->heaviest_work, (uint64_t)piece->vertices + piece->edges);
    }
    meta->largest_share = in_all ? (double)in_largest / (double)in_all : 1;
    return true;
}

bool meta_graph_build(MetaGraph *meta, const Bundle *bundle, const PartPieces *parts,
                      Joining joining, Error *error)
{
    *meta = (MetaGraph){0};
    if (!link_pieces(meta, bundle, parts, joining) ||
        !weigh_pieces(meta, bundle->manifest.part_count))
        return FAIL_MEMORY(error);
    /* An edge-cut is described by its cut edges. Its other meta-graph only has to give bounds. */
    const bool described = bundle->manifest.edge_cut == (joining == JOIN_BY_CUT_EDGE);
    if (!described)
        return distances_measure(&meta->links, meta->pieces, BOUNDING_EFFORT, &meta->distances,
                                 error);
    const uint64_t members = meta->links.member_starts[meta->links.group_count];
    const uint64_t effort = MAX(VISITS_PER_MEMBER * members + 1, LEAST_COUNTING_EFFORT);
    if (!links_count_edges(&meta->links, effort, &meta->edges, &meta->arena, error))
        return false;
    if (meta->edges.list && !link_listed_edges(meta))
        return FAIL_MEMORY(error);
    return distances_measure(&meta->links, meta->pieces, SEARCHING_EFFORT, &meta->distances, error);
}

void meta_graph_free(MetaGraph *meta)
{
    arena_free(&meta->arena);
}

bool meta_graph_format_dot(const MetaGraph *meta, Buffer *text, Error *error)
{
    if (!meta->edges.list)
        return FAIL(error,
                    "the meta-graph has too many edges for --dot (about %" PRIu64 ", and the "
                    "limit is %d); --html draws its largest pieces",
                    meta->edges.count, MOST_LISTED_EDGES);
    buffer_printf(text, "graph meta {\n");
    for (MetaVertex v = 0; v < meta->links.count; v++) {
        const Piece *piece = &meta->pieces[v];
        buffer_printf(text, "  %u [part=%u, vertices=%u, edges=%u, label=\"part %u\\n%u\"];\n", v,
                      piece->part, piece->vertices, piece->edges, piece->part, piece->vertices);
    }
    for (const MetaEdge *edge = meta->edges.list; edge < meta->edges.list + meta->edges.count;
         edge++)
        buffer_printf(text, "  %u -- %u [weight=%u];\n", edge->low, edge->high, edge->weight);
    buffer_printf(text, "}\n");
    return !text->failed || FAIL_MEMORY(error);
}

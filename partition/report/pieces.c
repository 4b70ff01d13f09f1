/*
 * Breadth-first search rather than union-find, although it needs the edges in reverse too, because
 * it also shows how deep each piece is, and that is what bounds the supersteps of a traversal.
 */
#include "partition/report/pieces.h"

#include "common/buffer.h"

typedef struct {
    const Part *part;
    LocalEdge *in_offsets;
    LocalVertex *sources;
    LocalVertex *queue;
    LocalVertex hub; /* The master with the most edges: a search from it is likely to be shallow. */
} PieceSearch;

static void reverse_edges(PieceSearch *search)
{
    const Part *part = search->part;
    const LocalEdge *offsets = part->offsets;
    const LocalVertex *targets = part->targets;
    LocalEdge *cursors = search->in_offsets + 1; /* Each ends as the next row's offset. */
    for (size_t e = 0, end = part->edge_count; e < end; e++)
        cursors[targets[e]]++;
    LocalEdge start = 0;
    LocalEdge most = 0;
    for (LocalVertex v = 0; v < part->vertex_count; v++) {
        const LocalEdge count = cursors[v];
        const LocalEdge degree = count + offsets[v + 1] - offsets[v];
        if (degree > most && v < part->master_count) {
            most = degree;
            search->hub = v;
        }
        cursors[v] = start;
        start += count;
    }
    for (LocalVertex u = 0; u < part->vertex_count; u++) {
        for (size_t e = offsets[u], end = offsets[u + 1]; e < end; e++)
            search->sources[cursors[targets[e]]++] = u;
    }
}

/* Queues the neighbours that are in no piece yet, without a branch on which those are. */
static LocalVertex *claim(const LocalVertex *row, const LocalVertex *end, bool *taken,
                          LocalVertex *tail)
{
    for (; row < end; row++) {
        const LocalVertex v = *row;
        *tail = v;
        tail += !taken[v];
        taken[v] = true;
    }
    return tail;
}

static Piece grow_piece(const PieceSearch *search, LocalVertex root, bool *taken, PartPieces *found)
{
    const Part *part = search->part;
    Piece piece = {.part = part->number};
    LocalVertex *tail = claim(&root, &root + 1, taken, search->queue);
    for (const LocalVertex *head = search->queue, *level_end = tail; head < tail; head++) {
        if (head == level_end) {
            level_end = tail;
            piece.depth++;
        }
        const LocalVertex u = *head;
        found->piece_of[u] = found->count;
        piece.edges += part->offsets[u + 1] - part->offsets[u];
        tail = claim(part->targets + part->offsets[u], part->targets + part->offsets[u + 1], taken,
                     tail);
        tail = claim(search->sources + search->in_offsets[u],
                     search->sources + search->in_offsets[u + 1], taken, tail);
    }
    piece.vertices = (LocalVertex)(tail - search->queue);
    return piece;
}

/* Groups the replicas below `limit`. */
static bool find_below(const PieceSearch *search, LocalVertex limit, PartPieces *found,
                       Arena *arena)
{
    const LocalVertex count = search->part->vertex_count;
    *found = (PartPieces){.piece_of = ARENA_NEW(arena, uint32_t, limit)};
    bool *taken = NEW(bool, count);
    Buffer pieces = {0};
    const bool ok = found->piece_of && taken;
    if (ok)
        memset(taken + limit, true, count - limit);
    for (LocalVertex next = 0; ok && limit && next <= limit; next++) {
        const LocalVertex root = next ? next - 1 : search->hub;
        if (taken[root])
            continue;
        const Piece piece = grow_piece(search, root, taken, found);
        buffer_append(&pieces, &piece, sizeof piece);
        found->count++;
    }
    if (ok && !pieces.failed)
        found->pieces = ARENA_NEW(arena, Piece, found->count);
    if (found->pieces && pieces.size)
        memcpy(found->pieces, pieces.data, pieces.size);
    buffer_free(&pieces);
    memory_free(taken);
    return found->pieces != NULL;
}

static bool list_cut_edges(const PieceSearch *search, PartPieces *owned, Arena *arena)
{
    const Part *part = search->part;
    owned->cut_edges =
        ARENA_NEW(arena, CutEdge, part->edge_count - search->in_offsets[part->master_count]);
    if (!owned->cut_edges)
        return false;
    for (LocalVertex v = part->master_count; v < part->vertex_count; v++) {
        for (LocalEdge e = search->in_offsets[v]; e < search->in_offsets[v + 1]; e++) {
            if (search->sources[e] < part->master_count)
                owned->cut_edges[owned->cut_count++] =
                    (CutEdge){owned->piece_of[search->sources[e]], v};
        }
    }
    return true;
}

bool pieces_find(const Part *part, PartPieces *shared, PartPieces *owned, Arena *arena,
                 Error *error)
{
    Arena scratch = {0};
    PieceSearch search = {
        .part = part,
        .sources = ARENA_NEW(&scratch, LocalVertex, part->edge_count),
        .in_offsets = ARENA_NEW(&scratch, LocalEdge, (size_t)part->vertex_count + 1),
        .queue = ARENA_NEW(&scratch, LocalVertex, (size_t)part->vertex_count + 1),
    };
    bool ok = !scratch.failed;
    if (ok)
        reverse_edges(&search);
    ok = ok && find_below(&search, part->vertex_count, shared, arena);
    if (ok && owned)
        ok = find_below(&search, part->master_count, owned, arena) &&
             list_cut_edges(&search, owned, arena);
    arena_free(&scratch);
    return ok || FAIL_MEMORY(error);
}

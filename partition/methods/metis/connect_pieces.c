/*
 * In each component of the graph a part keeps its heaviest piece. The others are taken outwards
 * from those that are kept, and each joins the adjacent part to which it has the most weight, which
 * never adds to the cut.
 */
#include "common/log.h"
#include "common/sort.h"
#include "partition/methods/metis/connect.h"

#include <inttypes.h>
#include <string.h>

enum { LONGEST_SCAN = 256, NO_PIECE = 0 }; /* Pieces count from 1. */

typedef enum { PIECE_STRAY, PIECE_QUEUED, PIECE_ATTACHED } PieceState;

typedef struct {
    Refiner *refiner;
    VertexId count;
    VertexId *piece_of;   /* Per vertex. */
    VertexId *members;    /* Piece by piece. */
    VertexId *starts;     /* These are per piece. */
    VertexId *components; /* A union-find forest, and later the queue of stray pieces. */
    uint8_t *states;
} PieceSet;

static VertexId find_component(VertexId *components, VertexId piece)
{
    while (components[piece] != piece)
        piece = components[piece] = components[components[piece]];
    return piece;
}

static void find_pieces(PieceSet *set)
{
    const Level *level = set->refiner->level;
    const PartTag *owners = set->refiner->owners;
    VertexId tail = 0;
    for (VertexId root = 0; root < level->count; root++) {
        if (set->piece_of[root] != NO_PIECE)
            continue;
        const VertexId piece = set->piece_of[root] = ++set->count;
        set->components[piece] = piece;
        set->starts[piece] = tail;
        set->members[tail++] = root;
        for (VertexId head = set->starts[piece]; head < tail; head++) {
            const VertexId v = set->members[head];
            for (EdgeId arc = level->starts[v]; arc < level->starts[v + 1]; arc++) {
                const VertexId u = level->neighbors[arc];
                if (set->piece_of[u] == NO_PIECE && owners[u] == owners[root]) {
                    set->piece_of[u] = piece;
                    set->members[tail++] = u;
                } else if (set->piece_of[u] != NO_PIECE && set->piece_of[u] != piece) {
                    set->components[find_component(set->components, set->piece_of[u])] = piece;
                }
            }
        }
    }
    set->starts[(size_t)set->count + 1] = tail;
}

static Load piece_load(const PieceSet *set, VertexId piece)
{
    Load load = 0;
    for (VertexId i = set->starts[piece]; i < set->starts[(size_t)piece + 1]; i++)
        load += level_load(set->refiner->level, set->members[i]) + 1;
    return load;
}

/* `keys` and `pieces` have room for twice the pieces. Returns how many parts keep several. */
static PartId choose_kept(const PieceSet *set, uint64_t *keys, uint64_t *pieces)
{
    const size_t count = set->count;
    for (VertexId i = 0; i < count; i++) {
        const PartTag part = set->refiner->owners[set->members[set->starts[i + 1]]];
        keys[i] = (uint64_t)part << 32 | find_component(set->components, i + 1);
        pieces[i] = i + 1;
    }
    sort_pairs(keys, pieces, keys + count, pieces + count, count);
    PartId split_parts = 0;
    for (size_t first = 0, end = 0, kept_in_part = 0; first < count; first = end) {
        VertexId heaviest = NO_PIECE;
        for (Load most = 0; end < count && keys[end] == keys[first]; end++) {
            const Load load = piece_load(set, (VertexId)pieces[end]);
            heaviest = load > most ? (VertexId)pieces[end] : heaviest;
            most = MAX(most, load);
        }
        set->states[heaviest] = PIECE_ATTACHED;
        kept_in_part =
            first > 0 && keys[first - 1] >> 32 == keys[first] >> 32 ? kept_in_part + 1 : 1;
        split_parts += kept_in_part == 2;
    }
    return split_parts;
}

/* The part of an attached neighbour: one with room if there is any; or NO_PART. */
static PartTag best_host(const PieceSet *set, VertexId piece)
{
    const Refiner *refiner = set->refiner;
    const Level *level = refiner->level;
    const RatingMap map = refiner->maps[0];
    Load loads[MAX_LOAD_KINDS] = {0};
    uint32_t seen = 0;
    for (VertexId i = set->starts[piece]; i < set->starts[(size_t)piece + 1]; i++) {
        const VertexId v = set->members[i];
        loads_add(loads, level_loads(level, v), level->kinds);
        for (EdgeId arc = level->starts[v]; arc < level->starts[v + 1]; arc++) {
            const VertexId u = level->neighbors[arc];
            if (set->states[set->piece_of[u]] == PIECE_ATTACHED)
                seen = rating_map_add(map, seen, refiner->owners[u], level_weight(level, arc));
        }
    }
    PartTag host = NO_PART;
    CutQuality best = {INT64_MAX, 0};
    for (uint32_t i = 0; i < seen; i++) {
        const PartTag part = (PartTag)map.seen[i];
        const bool own = part == refiner->owners[set->members[set->starts[piece]]];
        const CutQuality quality = {
            own ? 0 : room_excess_added(refiner_room(refiner, part), loads, level->kinds),
            -(Gain)map.sums[part]};
        map.sums[part] = 0;
        if (quality_better(quality, best)) {
            best = quality;
            host = part;
        }
    }
    return host;
}

static void attach_strays(const PieceSet *set)
{
    Refiner *refiner = set->refiner;
    const Level *level = refiner->level;
    VertexId *queue = set->components;
    size_t tail = 0;
    for (size_t piece = 1; piece <= set->count; piece++) {
        if (set->states[piece] == PIECE_STRAY && best_host(set, (VertexId)piece) != NO_PART) {
            set->states[piece] = PIECE_QUEUED;
            queue[tail++] = (VertexId)piece;
        }
    }
    for (size_t head = 0; head < tail; head++) {
        const VertexId piece = queue[head];
        const PartTag host = best_host(set, piece);
        set->states[piece] = PIECE_ATTACHED;
        for (VertexId i = set->starts[piece]; i < set->starts[(size_t)piece + 1]; i++) {
            const VertexId v = set->members[i];
            refiner_move_and_count(refiner, v, host);
            for (EdgeId arc = level->starts[v]; arc < level->starts[v + 1]; arc++) {
                const VertexId other = set->piece_of[level->neighbors[arc]];
                if (set->states[other] == PIECE_STRAY) {
                    set->states[other] = PIECE_QUEUED;
                    queue[tail++] = other;
                }
            }
        }
    }
}

bool connect_merge_pieces(Refiner *refiner, PartId *split_parts)
{
    const size_t count = refiner->level->count;
    Arena arena = {0};
    PieceSet set = {
        .refiner = refiner,
        .piece_of = ARENA_NEW(&arena, VertexId, count),
        .members = ARENA_NEW(&arena, VertexId, count),
        .starts = ARENA_NEW(&arena, VertexId, count + 2),
        .components = ARENA_NEW(&arena, VertexId, count + 1),
        .states = ARENA_NEW(&arena, uint8_t, count + 1),
    };
    if (!arena.failed)
        find_pieces(&set);
    uint64_t *keys = ARENA_NEW(&arena, uint64_t, 4 * (size_t)set.count);
    const bool ok = !arena.failed;
    if (ok) {
        *split_parts = choose_kept(&set, keys, keys + 2 * (size_t)set.count);
        attach_strays(&set);
    }
    arena_free(&arena);
    return ok;
}

void connect_warn_of_split_parts(PartId split_parts)
{
    if (split_parts)
        log_warning("the graph is not connected, so parts are connected only within each of its "
                    "components; parts with several pieces: %" PRIu32,
                    split_parts);
}

/* Searches on from the vertices in `queue`, inside their parts, and numbers those that are still 0.
 */
static size_t search(Refiner *refiner, PackedMove *queue, size_t tail)
{
    const Level *level = refiner->level;
    for (size_t head = 0; head < tail; head++) {
        const VertexId v = move_vertex(queue[head]);
        for (EdgeId arc = level->starts[v]; arc < level->starts[v + 1]; arc++) {
            const VertexId u = level->neighbors[arc];
            if (!refiner->order[u] && refiner->owners[u] == refiner->owners[v]) {
                refiner->order[u] = ++refiner->last_in_order;
                queue[tail++] = u;
            }
        }
    }
    return tail;
}

/* Each piece is searched from its vertex that is farthest from the boundary, so that comes last. */
void connect_order_vertices(Refiner *refiner)
{
    const size_t bytes = refiner->level->count * sizeof *refiner->order;
    const size_t boundary = refiner_collect(refiner, MARK_BOUNDARY, NULL);
    memset(refiner->order, 0, bytes);
    for (size_t i = 0; i < boundary; i++)
        refiner->order[move_vertex(refiner->moves[i])] = 1;
    const size_t reached = search(refiner, refiner->moves, boundary);
    memset(refiner->order, 0, bytes);
    for (size_t i = reached; i-- > 0;) {
        const VertexId root = move_vertex(refiner->moves[i]);
        if (refiner->order[root])
            continue;
        refiner->order[root] = ++refiner->last_in_order;
        refiner->spare_moves[0] = root;
        search(refiner, refiner->spare_moves, 1);
    }
}

/* A hub is given up on early, and is then taken to have no support. */
bool connect_is_supported(const Refiner *refiner, VertexId v, VertexId without)
{
    const Level *level = refiner->level;
    const EdgeId end = MIN(level->starts[v + 1], level->starts[v] + LONGEST_SCAN);
    for (EdgeId arc = level->starts[v]; arc < end; arc++) {
        const VertexId u = level->neighbors[arc];
        if (u != without && refiner->owners[u] == refiner->owners[v] &&
            refiner->order[u] < refiner->order[v])
            return true;
    }
    return false;
}

bool connect_can_leave(const Refiner *refiner, VertexId v)
{
    const Level *level = refiner->level;
    for (EdgeId arc = level->starts[v]; arc < level->starts[v + 1]; arc++) {
        const VertexId u = level->neighbors[arc];
        if (refiner->owners[u] == refiner->owners[v] && refiner->order[u] > refiner->order[v] &&
            !connect_is_supported(refiner, u, v))
            return false;
    }
    return connect_is_supported(refiner, v, NO_VERTEX);
}

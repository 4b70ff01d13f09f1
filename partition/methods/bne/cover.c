/*
 * Visits a block's vertices: gathers each one's neighbours' sets, takes one step of local search,
 * and reports the change and the edges served. The body is written once, and compiled for each
 * instruction set, for one plane or many, and for short rows or long.
 */
#include "partition/methods/bne/cover.h"

#include "common/system.h"
#include "partition/methods/bne/local_search.h"
#include "partition/methods/bne/shortcuts.h"

#include <math.h>

static const float LEAST_HOLD = 1.2F; /* What uncovering all of a vertex's edges costs, at least. */

enum {
    ALL_PLANES_UP_TO = 2,
    ORDINARY_DEGREE = 16,
    EVICTED_ARCS = 12, /* At most, for each replica's worth of penalty. */
};

/* A random choice; but during an eviction, one in an overfull part. */
ALWAYS_INLINE uint32_t choose_reopened(const Search *search)
{
    uint32_t i = (uint32_t)hash_below(search->random.state, search->count);
    for (uint32_t tried = 0; search->problem->prices->overfull > 0 && tried < search->count;
         tried++) {
        if (block_prices_overfull(&search->room->prices, search->room->choices[i].part))
            break;
        i = (i + 1) % search->count;
    }
    return i;
}

/* The edges of an evicted replica upset other parts' loads, so those with few go first. */
ALWAYS_INLINE bool is_evictable(const Search *search, uint32_t i)
{
    uint32_t arcs = 0;
    for (uint32_t chunk = 0; chunk < search->chunks; chunk++)
        arcs += bits_count(column(search, search->room->choices[i].slot, chunk));
    return (float)arcs <= EVICTED_ARCS * search->problem->prices->overfull;
}

static bool is_in_overfull(const CoverProblem *problem, const CoverRoom *room, PartSet set)
{
    for (PlaneCursor cursor = {0}; part_set_next(set, problem->sets->planes, &cursor);) {
        for (uint32_t rest = cursor.word; rest; rest &= rest - 1) {
            if (block_prices_overfull(&room->prices,
                                      cursor.plane * PLANE_PARTS + bits_lowest(rest)))
                return true;
        }
    }
    return false;
}

/* How many of the cheapest choices would end at one price if they shared the vertex's edges. */
ALWAYS_INLINE uint32_t count_tied(const Search *search)
{
    const Choice *choices = search->room->choices;
    float rise = 2 * search->problem->prices->edge_slope * (float)search->whole_degree;
    uint32_t tied = 1;
    for (; tied < search->count; tied++) {
        rise -= (float)tied * (choices[tied].order - choices[tied - 1].order);
        if (rise < 0)
            break;
    }
    return tied;
}

/* Chunks take turns at which of the tied choices serves first. A mutual arc is two edges. */
ALWAYS_INLINE void count_arcs(const Search *search, int64_t *counters)
{
    const Choice *choices = search->room->choices;
    const uint32_t tied = search->chunks > 1 ? count_tied(search) : 1;
    for (uint32_t chunk = 0, turn = 0; chunk < search->chunks; chunk++) {
        const uint32_t sampled =
            search->degree < search->whole_degree ? search->room->sampled[chunk] : 0;
        const uint64_t doubled =
            (uint64_t)first_arcs(search->mutual, chunk) << CHUNK_ARCS | UINT32_MAX;
        uint32_t open = first_arcs(search->degree, chunk);
        for (uint32_t i = 0; i < search->count && open; i++) {
            const Choice choice = choices[i >= tied ? i : i + turn - (i + turn >= tied ? tied : 0)];
            const uint64_t taken = open & column(search, choice.slot, chunk);
            counters[COVER_COUNTS * choice.part + COUNT_SERVED] +=
                bits_count((taken << CHUNK_ARCS | taken) & doubled) +
                (sampled ? (search->problem->sample_weight - 1) *
                               bits_count(((taken & sampled) << CHUNK_ARCS | (taken & sampled)) &
                                          doubled)
                         : 0);
            open ^= (uint32_t)taken;
        }
        const uint64_t any = hash_below(search->random.state + chunk * GOLDEN_GAMMA, search->count);
        counters[COVER_COUNTS * choices[any].part + COUNT_UNCOVERED] += bits_count(open);
        turn = turn + 1 < tied ? turn + 1 : 0;
    }
}

ALWAYS_INLINE void publish(const Search *search, VertexId vertex, PartSet own, Buffer *messages)
{
    const CoverRoom *room = search->room;
    uint32_t changed = 0;
    for (uint32_t index = 0; index < loaded_planes(search); index++) {
        changed |= room->chosen[index] ^ room->original[index];
        room->loaded[room->planes[index]] = false;
        for (uint32_t rest = room->chosen[index] ^ room->original[index]; rest; rest &= rest - 1)
            block_prices_grow(&search->room->prices, first_part(search, index) + bits_lowest(rest),
                              room->chosen[index] & rest & -rest ? 1 : -1);
    }
    for (uint32_t i = 0; i < search->count; i++)
        count_on_machine(search, room->choices[i].part, UINT32_MAX);
    SetChange *changes = changed ? buffer_extend(messages, search->count * sizeof *changes) : NULL;
    if (!changes)
        return;
    part_set_clear(own);
    for (uint32_t i = 0; i < search->count; i++) {
        part_set_add(own, search->problem->sets->planes, room->choices[i].part);
        changes[i] = (SetChange){vertex, (PartTag)room->choices[i].part, i == 0};
    }
}

/* `cursor` is at the vertex's first plane, which has been gathered. */
ALWAYS_INLINE void visit_vertex(Search search, VertexId vertex, PartSet own, PlaneCursor cursor,
                                SweepOutput *output)
{
    const uint32_t planes = search.problem->sets->planes;
    const bool evicting = search.problem->prices->overfull > 0;
    add_plane(&search, cursor.plane, cursor.word);
    if (!search.one_plane && planes <= ALL_PLANES_UP_TO) {
        for (uint32_t plane = 0; plane < planes; plane++)
            load_plane(&search, plane, own.words[plane]);
    } else if (!search.one_plane) {
        while (part_set_next(own, planes, &cursor))
            load_plane(&search, cursor.plane, cursor.word);
        load_other_planes(&search);
    }
    if (search.count > 1) {
        sort_choices(&search);
        if (!evicting)
            drop_unprofitable(&search);
    }
    const uint32_t reopened = choose_reopened(&search);
    if (!evicting || is_evictable(&search, reopened)) {
        drop(&search, reopened);
        build_tiers(&search);
        search.tier_count = evicting ? 1 : search.tier_count;
        add_greedily(&search);
    }
    sort_choices(&search);
    count_arcs(&search, output->counters);
    publish(&search, vertex, own, &output->messages);
}

/* The sets of one block as they change, and those of all others as the batch found them. */
typedef struct {
    const PartSets *sets;
    uint32_t *own_words;
    uint64_t first_word;
    uint64_t word_count;
} SetView;

ALWAYS_INLINE PartSet view_get(const SetView *view, bool one_plane, VertexId vertex)
{
    PartSet set =
        one_plane ? (PartSet){view->sets->words + vertex, 1} : part_sets_get(view->sets, vertex);
    const uint64_t offset = (uint64_t)(set.words - view->sets->words) - view->first_word;
    set.words = offset < view->word_count ? view->own_words + offset : set.words;
    return set;
}

/* Notes the neighbours' sets, and their words of the vertex's first plane. */
ALWAYS_INLINE void gather(const SetView *view, const Search *search, const VertexId *row,
                          uint32_t plane)
{
    uint32_t *restrict words = search->room->rows;
    PartSet *restrict neighbours = search->room->neighbours;
    for (uint32_t i = 0, degree = search->degree; i < degree; i++) {
        if (search->one_plane) {
            __builtin_prefetch(&view->sets->words[row[i + ROW_LOOK_AHEAD]]);
            words[i] = view_get(view, true, row[i]).words[0];
        } else {
            part_sets_prefetch(view->sets, row[i + ROW_LOOK_AHEAD]);
            neighbours[i] = view_get(view, false, row[i]);
            words[i] = part_set_word(neighbours[i], view->sets->planes, plane);
        }
    }
}

/* A vertex of low degree has little to hold it in place, so its penalty does not start so low. */
static inline float penalty_for(const CoverProblem *problem, uint32_t degree)
{
    const float least = MIN(LEAST_HOLD / (float)MAX(degree, 1), 1) + problem->prices->mean_edge;
    return MAX(problem->uncovered, least);
}

/* A vertex's gains grow with the root of its degree, and so does the noise that it can use. */
static inline float temperature_for(const CoverProblem *problem, uint32_t degree)
{
    return problem->temperature *
           sqrtf((float)MIN(MAX(degree, 2), 3 * ORDINARY_DEGREE) / ORDINARY_DEGREE);
}

ALWAYS_INLINE void visit_block(bool avx2, bool one_plane, const CoverProblem *problem,
                               CoverRoom *room, uint32_t block, SweepOutput *output)
{
    const PartSets sets = *problem->sets;
    const RowBlock rows = rows_read(problem->rows, block, room->block_words);
    SetView view = {&sets, room->own_words, .first_word = part_sets_start(&sets, rows.first)};
    view.word_count = part_sets_start(&sets, rows.first + rows.count) - view.first_word;
    memcpy(view.own_words, sets.words + view.first_word, view.word_count * sizeof *sets.words);

    const VertexId *row = rows.neighbours;
    for (VertexId i = 0; i < rows.count; row += rows.degrees[i++]) {
        const PartSet own = view_get(&view, one_plane, rows.first + i);
        const uint32_t degree = rows.degrees[i], mutual = rows.mutual ? rows.mutual[i] : 0;
        PlaneCursor first = {0};
        if (!part_set_next(own, one_plane ? 1 : sets.planes, &first))
            continue;
        if (problem->prices->overfull > 0 && !is_in_overfull(problem, room, own))
            continue;
        Search search = {avx2,
                         one_plane,
                         1,
                         problem,
                         room,
                         problem->prices->edge,
                         penalty_for(problem, degree),
                         temperature_for(problem, degree),
                         {hash_mix(problem->seed + rows.first + i)},
                         .degree = degree,
                         degree,
                         mutual};
        gather(&view, &search, row, first.plane);
        if (part_set_is_single(own, one_plane ? 1 : sets.planes) &&
            count_if_settled(&search, first, output->counters))
            continue;
        if (degree > THINNED_DEGREE && problem->sample_weight > 1 &&
            part_sets_share(own, own, one_plane ? 1 : sets.planes, AMPLE_PARTS))
            thin_out(&search, own);
        if (search.degree <= CHUNK_ARCS) {
            visit_vertex(search, rows.first + i, own, first, output);
        } else {
            search.chunks = (search.degree + CHUNK_ARCS - 1) / CHUNK_ARCS;
            visit_vertex(search, rows.first + i, own, first, output);
        }
    }
}

#define DEFINE_VARIANT(name, target, avx2, one_plane)                                              \
    target __attribute__((flatten)) static void name(const CoverProblem *problem, CoverRoom *room, \
                                                     uint32_t block, SweepOutput *output)          \
    {                                                                                              \
        visit_block(avx2, one_plane, problem, room, block, output);                                \
    }

DEFINE_VARIANT(one_plane_avx2, TARGET_AVX2, true, true)
DEFINE_VARIANT(any_planes_avx2, TARGET_AVX2, true, false)
DEFINE_VARIANT(one_plane_plain, , false, true)
DEFINE_VARIANT(any_planes_plain, , false, false)

void cover_block(const CoverProblem *problem, CoverRoom *room, uint32_t block, SweepOutput *output)
{
    block_prices_reset(&room->prices, problem->seed);
    if (problem->sets->planes == 1)
        (room->avx2 ? one_plane_avx2 : one_plane_plain)(problem, room, block, output);
    else
        (room->avx2 ? any_planes_avx2 : any_planes_plain)(problem, room, block, output);
}

uint64_t cover_room_bytes(PartId parts, uint32_t longest_row, uint64_t block_arcs)
{
    const uint64_t planes = planes_of(parts), arcs = longest_row + 2 * CHUNK_ARCS;
    return arcs * (sizeof(PartSet) + 8 + 8 * MIN(planes, arcs)) + planes * PLANE_PARTS * 48 +
           20 * block_arcs;
}

CoverRoom *cover_room_create(const CoverProblem *problem, Arena *arena)
{
    const Rows *rows = problem->rows;
    const PartSets *sets = problem->sets;
    const Blocks *blocks = &rows->blocks;
    uint64_t own_words = 0;
    for (uint32_t block = 0; block < blocks->count; block++)
        own_words = MAX(own_words, part_sets_start(sets, blocks->starts[block + 1]) -
                                       part_sets_start(sets, blocks->starts[block]));
    const size_t planes = sets->planes, lanes = planes * PLANE_PARTS;
    const size_t chunks = rows->longest_row / CHUNK_ARCS + 1;
    CoverRoom *room = ARENA_NEW(arena, CoverRoom, 1);
    if (!room)
        return NULL;
    *room = (CoverRoom){
        .avx2 = system_simd() != SIMD_NONE,
        .block_words = ARENA_NEW(arena, uint64_t, rows_room(rows)),
        .own_words = ARENA_NEW(arena, uint32_t, own_words),
        .neighbours = ARENA_NEW(arena, PartSet, rows->longest_row),
        .rows = ARENA_NEW(arena, uint32_t, (chunks + 1) * CHUNK_ARCS),
        .sampled = ARENA_NEW(arena, uint32_t, chunks + 1),
        .columns = ARENA_NEW(arena, uint32_t, chunks * lanes),
        .planes = ARENA_NEW(arena, uint32_t, planes),
        .chosen = ARENA_NEW(arena, uint32_t, planes),
        .original = ARENA_NEW(arena, uint32_t, planes),
        .on_machine = ARENA_NEW(arena, uint32_t, lanes),
        .loaded = ARENA_NEW(arena, bool, planes),
        .scores = ARENA_NEW(arena, float, lanes),
        .plane_bests = ARENA_NEW(arena, float, planes),
        .choices = ARENA_NEW(arena, Choice, lanes),
        .cheaper = ARENA_NEW(arena, uint32_t, chunks * lanes),
        .tiers = ARENA_NEW(arena, uint32_t, chunks * TIERS),
    };
    block_prices_create(&room->prices, problem->prices, blocks_per_batch(blocks), arena);
    return room;
}

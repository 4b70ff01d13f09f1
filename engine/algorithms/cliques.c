/*
 * The cliques of K vertices through each vertex. Direction and self-loops are ignored.
 *
 * A clique is found once, from its lowest vertex in the order of degrees: it is that vertex, and a
 * clique of K - 1 among its higher neighbours (Chiba and Nishizeki, 1985). Those are few even at a
 * hub, so the graph among them fits a bit matrix.
 *
 * All replicas of a vertex u hold the same list of its higher neighbours, and so can name them by
 * position. The part that holds the edge from u up to v has both lists, and makes v's row of u's
 * matrix. The rows meet at u's master, whose counts go back the same way.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/atomic.h"
#include "engine/algorithms/kit/clique_matrix.h"
#include "engine/algorithms/kit/orientation.h"

/* A row is its position, then its bits; the counts are by position. All are uint64_t. */
enum { LISTS, ROWS, COUNTS, TOTALS };
enum { PUBLISH, MAKE_ROWS, CREDIT };

/* An edge here from a boundary replica up to the neighbour at a position in its list. */
typedef struct {
    GeVertex lower;
    GeVertex higher;
    uint32_t position;
} UpwardEdge;

typedef struct {
    uint32_t *list_sizes; /* Per boundary replica. */
    Vector upward;        /* Of UpwardEdge, by their lower ends. */
    Vector rows;
} State;

typedef struct {
    Orientation lists;
    uint32_t *positions; /* Per replica and ghost: 1 + its position in the marked list, or 0. */
    uint32_t *common;    /* What find_common gives. */
    uint64_t probes;
} ListMatcher;

static bool add_totals(void *into, const void *value, const void *shared)
{
    (void)shared;
    *(uint64_t *)into = saturating_sum(*(uint64_t *)into, *(const uint64_t *)value);
    return true;
}

static void plan(GePlan *plan)
{
    ge_expect_memory(plan, 0, 96);
    uint32_t *size = ge_shared(plan, sizeof *size);
    if (size)
        *size = (uint32_t)ge_option_integer(plan, "size");
    orientation_declare(plan, LISTS);
    ge_declare_field(plan, ROWS, &(GeFieldSpec){GE_BYTES, .flags = GE_AGGREGATE_ONLY});
    ge_declare_field(plan, COUNTS,
                     &(GeFieldSpec){GE_BYTES, .flags = GE_DISSEMINATE_ONLY | GE_KEEP});
    ge_declare_field(
        plan, TOTALS,
        &(GeFieldSpec){GE_U64, GE_CUSTOM, .flags = GE_AGGREGATE_ONLY, .combine = add_totals});
    ge_declare_column(plan, 0, "cliques", GE_COLUMN_U64);
}

/* For the cliques among a vertex's higher neighbours. */
static CliqueMatrix empty_matrix(GeSubgraph *subgraph)
{
    return (CliqueMatrix){subgraph, .clique_size = *(const uint32_t *)subgraph->shared - 1};
}

static void init(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    state->list_sizes =
        ge_alloc(subgraph, subgraph->vertex_count - subgraph->inner_count, sizeof(uint32_t));
}

static inline void credit(uint64_t *totals, GeVertex v, uint64_t amount)
{
    uint64_t *total = &totals[v];
    uint64_t seen = LOAD_SHARED(total);
    while (amount && !REPLACE_SHARED(total, &seen, saturating_sum(seen, amount)))
        continue;
}

static void mark_list(const ListMatcher *matcher, GeVertices list, bool on)
{
    for (uint32_t i = 0; i < list.count; i++)
        matcher->positions[list.vertices[i]] = on ? i + 1 : 0;
}

/* Lists 1 + the position of each of v's higher neighbours that is in u's list, the marked one. */
static inline uint32_t find_common(ListMatcher *matcher, GeVertex u, GeVertex v)
{
    if (!(matcher->lists.signatures[u] & matcher->lists.signatures[v]))
        return 0;
    const GeVertices list = orientation_list(&matcher->lists, v);
    const uint32_t *positions = matcher->positions;
    uint32_t *common = matcher->common;
    size_t count = 0;
#pragma GCC unroll 4
    for (size_t i = 0; i < list.count; i++) {
        const uint32_t position = common[count] = positions[list.vertices[i]];
        count += position != 0;
    }
    matcher->probes += list.count;
    return (uint32_t)count;
}

/* An inner vertex has all its edges here, and so all its matrix. */
static void count_at_inner(CliqueMatrix *matrix, ListMatcher *matcher, GeVertex u, GeVertices list)
{
    if (!clique_matrix_start(matrix, list.count))
        return;
    for (uint32_t i = 0; i < list.count; i++) {
        for (uint32_t k = find_common(matcher, u, list.vertices[i]); k > 0; k--)
            clique_matrix_join(matrix, i, matcher->common[k - 1] - 1);
    }
    uint64_t *totals = ge_values(matrix->subgraph, TOTALS);
    const uint64_t found = clique_matrix_count(matrix);
    credit(totals, u, found);
    for (uint32_t i = 0; found && i < list.count; i++)
        credit(totals, list.vertices[i], matrix->through[i]);
}

static void add_row(GeSubgraph *subgraph, ListMatcher *matcher, UpwardEdge edge, size_t words)
{
    State *state = subgraph->state;
    UpwardEdge *noted = vector_reserve(subgraph, &state->upward, 1, sizeof *noted);
    uint64_t *row = vector_reserve(subgraph, &state->rows, 1 + words, sizeof *row);
    if (!noted || !row)
        return;
    *noted = edge;
    state->upward.count++;
    const uint32_t count = find_common(matcher, edge.lower, edge.higher);
    if (count == 0)
        return;
    row[0] = edge.position;
    memset(row + 1, 0, words * sizeof *row);
    for (uint32_t k = 0; k < count; k++)
        row[1 + (matcher->common[k] - 1) / 64] |= UINT64_C(1) << (matcher->common[k] - 1) % 64;
    state->rows.count += 1 + words;
    ((GeBytes *)ge_values(subgraph, ROWS))[edge.lower].size += (1 + words) * sizeof *row;
}

/* Of two opposite arcs, the one that points up stands for the edge. */
static void make_rows(GeSubgraph *subgraph, ListMatcher *matcher, GeVertex u, GeVertices list)
{
    const Sides sides = sides_of(subgraph);
    ((State *)subgraph->state)->list_sizes[u - subgraph->inner_count] = list.count;
    for (uint32_t side = 0; side < sides.count; side++) {
        const GeEdges *edges = &sides.edges[side];
        const uint32_t skipped = side ? matcher->lists.mutual_counts[u] : 0;
        for (GeEdge e = edges->offsets[u]; e < edges->offsets[u + 1]; e++) {
            const GeVertex v = edges->vertices[e];
            if (matcher->positions[v] > skipped)
                add_row(subgraph, matcher, (UpwardEdge){u, v, matcher->positions[v] - 1},
                        matrix_words(list.count));
        }
    }
}

/* Ranges of inner replicas may run at once; the boundary's rows must be made in order. */
static void match_range(GeSubgraph *subgraph, const GeRange *range, void *lists)
{
    ListMatcher matcher = {.lists = *(const Orientation *)lists};
    const size_t known = subgraph->vertex_count + matcher.lists.ghosts.count + 1;
    matcher.positions = ge_zeroed_scratch(subgraph, known, sizeof *matcher.positions);
    matcher.common = ge_scratch(subgraph, known, sizeof *matcher.common);
    if (!matcher.positions || !matcher.common)
        return;
    CliqueMatrix matrix = empty_matrix(subgraph);
    for (GeVertex u = (GeVertex)range->first; u < range->end; u++) {
        const GeVertices list = orientation_list(&matcher.lists, u);
        if (list.count < matrix.clique_size)
            continue;
        orientation_prefetch(&matcher.lists, list, subgraph->vertex_count);
        mark_list(&matcher, list, true);
        if (u < subgraph->inner_count)
            count_at_inner(&matrix, &matcher, u, list);
        else
            make_rows(subgraph, &matcher, u, list);
        mark_list(&matcher, list, false);
    }
    clique_matrix_free(&matrix);
    ge_count_work(subgraph, range->end - range->first, matcher.probes);
}

static void match_lists(GeSubgraph *subgraph)
{
    const State *state = subgraph->state;
    const GeLoop inner = {.end = subgraph->inner_count, .edges = &subgraph->out};
    const GeLoop boundary = {inner.end, subgraph->vertex_count, .grain = SIZE_MAX};
    Orientation lists;
    if (!orientation_build(subgraph, LISTS, &lists) ||
        !ge_for(subgraph, &inner, match_range, &lists) ||
        !ge_for(subgraph, &boundary, match_range, &lists))
        return;
    const GeField *field = ge_field(subgraph, ROWS);
    const char *next = state->rows.items;
    for (GeVertex u = subgraph->inner_count; next && u < subgraph->vertex_count; u++) {
        GeBytes *rows = (GeBytes *)field->values + u;
        rows->data = next;
        next += rows->size;
        if (rows->size)
            ge_mark(field, u);
    }
    vector_free(subgraph, &lists.ghosts);
}

static void count_at_master(CliqueMatrix *matrix, GeVertex u, uint32_t list_size)
{
    GeSubgraph *subgraph = matrix->subgraph;
    if (!clique_matrix_start(matrix, list_size))
        return;
    const GeBytes bytes = ((const GeBytes *)ge_values(subgraph, ROWS))[u];
    for (size_t at = 0; at < bytes.size / sizeof(uint64_t); at += 1 + matrix->words) {
        const uint64_t *row = (const uint64_t *)bytes.data + at;
        for (uint32_t i = 0; i < matrix->words; i++) {
            for (uint64_t rest = row[1 + i]; rest; rest &= rest - 1)
                clique_matrix_join(matrix, (uint32_t)row[0],
                                   64 * i + (uint32_t)__builtin_ctzll(rest));
        }
    }
    const uint64_t found = clique_matrix_count(matrix);
    uint64_t *counts = found ? ge_alloc(subgraph, list_size, sizeof *counts) : NULL;
    if (!counts)
        return;
    credit(ge_values(subgraph, TOTALS), u, found);
    const GeField *field = ge_field(subgraph, COUNTS);
    ((GeBytes *)field->values)[u] = (GeBytes){
        memcpy(counts, matrix->through, list_size * sizeof *counts), list_size * sizeof *counts};
    ge_set_add_atomic(&field->marks, u);
}

static void count_at_masters(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const State *state = context;
    CliqueMatrix matrix = empty_matrix(subgraph);
    for (GeVertex u = (GeVertex)range->first; u < range->end; u++) {
        const uint32_t list_size = state->list_sizes[u - subgraph->inner_count];
        if (list_size >= matrix.clique_size)
            count_at_master(&matrix, u, list_size);
    }
    clique_matrix_free(&matrix);
}

static void credit_higher_ends(GeSubgraph *subgraph)
{
    const State *state = subgraph->state;
    const GeBytes *counts = ge_values(subgraph, COUNTS);
    for (size_t i = 0; i < state->upward.count; i++) {
        const UpwardEdge edge = ((const UpwardEdge *)state->upward.items)[i];
        if (counts[edge.lower].size)
            credit(ge_values(subgraph, TOTALS), edge.higher,
                   ((const uint64_t *)counts[edge.lower].data)[edge.position]);
    }
    ge_mark_all(subgraph, TOTALS);
}

static void compute(GeSubgraph *subgraph)
{
    if (subgraph->superstep == PUBLISH)
        orientation_publish(subgraph, LISTS);
    else if (subgraph->superstep == MAKE_ROWS)
        match_lists(subgraph);
    else
        credit_higher_ends(subgraph);
}

static void apply(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    if (subgraph->superstep == CREDIT)
        ge_vote_to_halt(subgraph);
    if (subgraph->superstep != MAKE_ROWS)
        return;
    const GeLoop masters = {subgraph->inner_count, subgraph->master_count, .edges = &subgraph->out};
    ge_for(subgraph, &masters, count_at_masters, state);
    vector_free(subgraph, &state->rows);
}

static void finish(GeSubgraph *subgraph)
{
    const uint64_t *totals = ge_values(subgraph, TOTALS);
    for (GeVertex v = 0; v < subgraph->master_count; v++) {
        if (totals[v] == TOO_MANY) {
            ge_fail(subgraph,
                    "a vertex is in more cliques than 64 bits can count; try another --size");
            break;
        }
    }
    ge_output(subgraph, 0, totals);
}

const GeAlgorithm algorithm_cliques = {
    .abi_version = GE_ABI_VERSION,
    .name = "cliques",
    .help = "cliques of one size through each vertex, direction ignored",
    .options =
        (const GeOption[]){
            {"size", GE_OPTION_INTEGER, "vertices in a clique", "4", .min = 1, .max = 1000}, {0}},
    .state_size = sizeof(State),
    .plan = plan,
    .init = init,
    .compute = compute,
    .apply = apply,
    .finish = finish,
};

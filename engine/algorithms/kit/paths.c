/*
 * Parents are found once the distances are final, so that the tree depends on the graph alone: a
 * vertex's parent is the smallest id from which a shortest path arrives. Edges that add no distance
 * could make that circular, so a vertex that only they reach takes the parent with the fewest such
 * edges directly behind it.
 *
 * A search with a limit or a target is a sparse run: every pass here covers only the replicas that
 * it has touched.
 */
#include "engine/algorithms/kit/paths.h"

#include "engine/algorithms/kit/replicas.h"

#include <float.h>
#include <math.h>

enum { DISTANCE_COLUMN, PARENT_COLUMN };

typedef struct {
    uint64_t rank; /* 0 for no parent; else 1 + the edges that add no distance directly behind. */
    GeId id;
    uint32_t part;    /* That holds the edge from the parent. */
    GeVertex replica; /* The parent's, there; GE_NONE for a source. */
} Parent;

const GeOption paths_options[] = {
    {"source", GE_OPTION_VERTEX, "where paths start; the nearest counts", .required = true,
     .repeatable = true},
    {"parents", GE_OPTION_FLAG,
     .help = "add a column: the vertex before this one on a shortest path"},
    {"reverse", GE_OPTION_FLAG, .help = "go against edge direction"},
    {"limit", GE_OPTION_REAL, "go no further than this; what lies beyond is unreachable",
     .max = DBL_MAX},
    {"target", GE_OPTION_VERTEX, .help = "only the rows of one shortest path to it, in order"},
    {"reached", GE_OPTION_FLAG, .help = "only the rows of the vertices that are reached"},
    {0},
};

static bool take_better(void *into, const void *value, const void *shared)
{
    (void)shared;
    Parent *own = into;
    const Parent *other = value;
    /* Less 1, no parent ranks last. */
    const bool better =
        other->rank != own->rank ? other->rank - 1 < own->rank - 1 : other->id < own->id;
    if (better)
        *own = *other;
    return better;
}

static void read_query(GePlan *plan, PathQuery *query, bool hops)
{
    const GeGraph *graph = ge_graph(plan);
    const bool limited = ge_option_given(plan, "limit");
    *query = (PathQuery){
        .target = ge_option_vertices(plan, "target", NULL),
        .limit = limited ? ge_option_real(plan, "limit") : INFINITY,
        .hops = hops,
        .reverse = ge_option_given(plan, "reverse"),
        .parents = ge_option_given(plan, "parents"),
        .only_reached = ge_option_given(plan, "reached"),
        .may_overflow =
            !hops && !limited && graph->max_weight > DBL_MAX / 2 / (double)graph->vertex_count,
    };
    query->sources = ge_option_vertices(plan, "source", &query->source_count);
}

void paths_plan(GePlan *plan, bool hops)
{
    PathQuery *query = ge_shared(plan, sizeof *query);
    if (!query)
        return;
    read_query(plan, query, hops);
    const bool listed = query->target || query->only_reached;
    ge_use(plan, GE_MONOTONE | (query->reverse ? GE_IN_EDGES : GE_OUT_EDGES));
    ge_use(plan, listed ? GE_LISTED_ROWS : 0);
    ge_use(plan, listed || query->limit < INFINITY ? GE_SPARSE : 0);
    window_plan(plan);
    ge_declare_reduction(plan, PATHS_BOUND, GE_F64, GE_MIN);

    /* Finding parents or an overflow reads distances at both ends of an edge. */
    const bool finds_parents = query->parents || query->target;
    const GeFlow flow = query->reverse ? GE_BACKWARD : GE_FORWARD;
    ge_declare_field(
        plan, PATHS_DISTANCES,
        &(GeFieldSpec){hops ? GE_U32 : GE_F64, GE_MIN,
                       .flow = finds_parents || query->may_overflow ? GE_BOTH_WAYS : flow});
    ge_declare_column(plan, DISTANCE_COLUMN, hops ? "hops" : "distance",
                      hops ? GE_COLUMN_HOPS : GE_COLUMN_F64);
    if (finds_parents)
        ge_declare_field(plan, PATHS_PARENTS,
                         &(GeFieldSpec){GE_RECORD, GE_CUSTOM, flow, .size = sizeof(Parent),
                                        .combine = take_better});
    if (query->parents) {
        ge_declare_field(plan, PATHS_PARENT_IDS,
                         &(GeFieldSpec){GE_U64, GE_MAX, .flags = LOCAL_FIELD});
        ge_declare_column(plan, PARENT_COLUMN, "parent", GE_COLUMN_ID);
    }
    if (query->target)
        ge_declare_field(plan, PATHS_POSITIONS,
                         &(GeFieldSpec){GE_U64, GE_MAX, .flags = GE_AGGREGATE_ONLY});
}

static void set_unreached(GeSubgraph *subgraph, const GeRange *range, void *distances)
{
    if (((const PathQuery *)subgraph->shared)->hops) {
        for (size_t v = range->first, end = range->end; v < end; v++)
            ((uint32_t *)distances)[v] = GE_NONE;
    } else {
        for (size_t v = range->first, end = range->end; v < end; v++)
            ((double *)distances)[v] = INFINITY;
    }
}

void paths_init(GeSubgraph *subgraph)
{
    Paths *paths = subgraph->state;
    const PathQuery *query = subgraph->shared;
    *paths = (Paths){
        .edges = query->reverse ? subgraph->in : subgraph->out,
        .sources = replicas_of(subgraph, query->sources, query->source_count),
        .target = query->target ? ge_find(subgraph, *query->target) : GE_NONE,
        .bound = query->limit,
        .due = ge_set_create(subgraph),
        .cursor.replica = GE_NONE,
    };
    void *distances = ge_values(subgraph, PATHS_DISTANCES);
    if (ge_touched(subgraph))
        ge_set_add_all(ge_touched(subgraph), paths->sources.vertices, paths->sources.count);
    else
        ge_for(subgraph, &(GeLoop){.end = subgraph->vertex_count}, set_unreached, distances);
    for (uint32_t i = 0; i < paths->sources.count; i++) {
        if (query->hops)
            ((uint32_t *)distances)[paths->sources.vertices[i]] = 0;
        else
            ((double *)distances)[paths->sources.vertices[i]] = 0;
    }
    if (query->parents || query->target)
        ge_request_stage(subgraph);
}

static inline double distance_at(const PathQuery *query, const void *distances, GeVertex v)
{
    if (!query->hops)
        return ((const double *)distances)[v];
    const uint32_t hops = ((const uint32_t *)distances)[v];
    return hops == GE_NONE ? (double)INFINITY : hops;
}

static double target_distance(GeSubgraph *subgraph, const Paths *paths)
{
    return paths->target == GE_NONE
               ? INFINITY
               : distance_at(subgraph->shared, ge_values(subgraph, PATHS_DISTANCES), paths->target);
}

void paths_update_bound(GeSubgraph *subgraph)
{
    Paths *paths = subgraph->state;
    if (!((const PathQuery *)subgraph->shared)->target)
        return;
    const double known =
        fmin(target_distance(subgraph, paths), ge_reduced_f64(subgraph, PATHS_BOUND));
    paths->bound = fmin(paths->bound, known);
    ge_reduce_f64(subgraph, PATHS_BOUND, paths->bound);
}

/* The replicas that the search may have reached, ascending, in ge_scratch's block. */
static GeVertices searched_replicas(GeSubgraph *subgraph)
{
    if (!ge_touched(subgraph))
        return first_replicas(subgraph->vertex_count);
    GeVertex *list = ge_scratch(subgraph, subgraph->vertex_count, sizeof *list);
    return (GeVertices){list, list ? ge_set_list(subgraph, ge_touched(subgraph), list) : 0};
}

/*
 * Offers u as the parent of those whose shortest paths it extends: over edges that add no distance,
 * adding them to `taken`, or if that is NULL over the others. Returns whether it has the first
 * kind.
 */
static bool offer(GeSubgraph *subgraph, GeVertex u, const GeSet *taken)
{
    const GeEdges *edges = &((const Paths *)subgraph->state)->edges;
    const PathQuery *query = subgraph->shared;
    const void *distances = ge_values(subgraph, PATHS_DISTANCES);
    const GeField *field = ge_field(subgraph, PATHS_PARENTS);
    Parent *parents = field->values;
    const double own = distance_at(query, distances, u);
    if (isinf(own) || (taken && parents[u].rank == 0))
        return false;
    const Parent offered = {taken ? parents[u].rank + 1 : 1, subgraph->ids[u], subgraph->part, u};
    bool any_zero = false;
    for (GeEdge e = edges->offsets[u]; e < edges->offsets[u + 1]; e++) {
        const GeVertex v = edges->vertices[e];
        const double reached = own + ge_weight(edges, e);
        if (isinf(reached) || reached != distance_at(query, distances, v))
            continue;
        any_zero = any_zero || reached == own;
        if ((reached == own) == (taken != NULL) && take_better(&parents[v], &offered, NULL)) {
            ge_mark(field, v);
            if (taken)
                ge_set_add(taken, v);
        }
    }
    return any_zero;
}

static void find_parents(GeSubgraph *subgraph, const Paths *paths)
{
    const PathQuery *query = subgraph->shared;
    if (subgraph->superstep == 0) {
        Parent *parents = ge_values(subgraph, PATHS_PARENTS);
        for (uint32_t i = 0; i < paths->sources.count; i++) {
            const GeVertex v = paths->sources.vertices[i];
            parents[v] = (Parent){1, subgraph->ids[v], subgraph->part, GE_NONE};
        }
        const GeVertices searched = searched_replicas(subgraph);
        for (uint32_t i = 0; i < searched.count; i++) {
            if (offer(subgraph, vertex_at(searched, i), NULL))
                ge_set_add(&paths->due, vertex_at(searched, i));
        }
    }
    const GeVertices updated = ge_updated(subgraph, PATHS_PARENTS);
    ge_set_add_all(&paths->due, updated.vertices, query->hops ? 0 : updated.count);
    GeVertex *list = ge_scratch(subgraph, subgraph->vertex_count, sizeof *list);
    for (uint32_t count; list && (count = ge_set_take(subgraph, &paths->due, list)) > 0;) {
        for (uint32_t i = 0; i < count; i++)
            offer(subgraph, list[i], &paths->due);
    }
    if (query->target)
        ge_request_stage(subgraph);
}

/* Follows parents from the cursor, and passes it on where the next edge is in another part. */
static void trace(GeSubgraph *subgraph, Paths *paths)
{
    const GeField *positions = ge_field(subgraph, PATHS_POSITIONS);
    const Parent *parents = ge_values(subgraph, PATHS_PARENTS);
    PathCursor cursor = paths->cursor;
    if (subgraph->superstep == 0) {
        const double distance = target_distance(subgraph, paths);
        ge_reduce_f64(subgraph, PATHS_BOUND, distance);
        if (paths->target < subgraph->master_count && distance < INFINITY)
            cursor = (PathCursor){paths->target, 1};
    }
    uint32_t part = subgraph->part;
    while (cursor.replica != GE_NONE && part == subgraph->part) {
        ((uint64_t *)positions->values)[cursor.replica] = cursor.position;
        ge_mark(positions, cursor.replica);
        part = parents[cursor.replica].part;
        cursor = (PathCursor){parents[cursor.replica].replica, cursor.position + 1};
    }
    PathCursor *sent = cursor.replica != GE_NONE ? ge_send(subgraph, part, sizeof *sent) : NULL;
    if (sent)
        *sent = cursor;
    paths->cursor.replica = GE_NONE;
}

void paths_compute(GeSubgraph *subgraph)
{
    Paths *paths = subgraph->state;
    if (subgraph->stage == PATHS_FIND_PARENTS)
        find_parents(subgraph, paths);
    else
        trace(subgraph, paths);
    ge_vote_to_halt(subgraph);
}

/* Once the distances are final, an edge from a finite one to an infinite one is an overflow. */
static void check_overflow(GeSubgraph *subgraph, const GeEdges *edges)
{
    if (!((const PathQuery *)subgraph->shared)->may_overflow)
        return;
    const double *distances = ge_values(subgraph, PATHS_DISTANCES);
    const GeVertices searched = searched_replicas(subgraph);
    for (uint32_t i = 0; i < searched.count; i++) {
        const GeVertex u = vertex_at(searched, i);
        for (GeEdge e = edges->offsets[u]; e < edges->offsets[u + 1]; e++) {
            if (distances[u] < INFINITY && distances[edges->vertices[e]] == INFINITY) {
                ge_fail(subgraph,
                        "a distance overflows: it is over %g, the most that a double holds; scale "
                        "the weights down, or give --limit",
                        DBL_MAX);
                return;
            }
        }
    }
}

void paths_apply(GeSubgraph *subgraph)
{
    Paths *paths = subgraph->state;
    if (subgraph->stage != PATHS_TRACE)
        return;
    const GeMessages received = ge_received(subgraph);
    if (received.count)
        paths->cursor = *(const PathCursor *)received.items[0].data;
    if (subgraph->superstep == 0 && ge_reduced_f64(subgraph, PATHS_BOUND) == INFINITY) {
        const bool limited = ((const PathQuery *)subgraph->shared)->limit < INFINITY;
        check_overflow(subgraph, &paths->edges);
        ge_note(subgraph, "no path leads to the target%s", limited ? " within the limit" : "");
    }
}

static void list_rows(GeSubgraph *subgraph, GeVertices searched)
{
    const PathQuery *query = subgraph->shared;
    const void *distances = ge_values(subgraph, PATHS_DISTANCES);
    const uint64_t *positions = query->target ? ge_values(subgraph, PATHS_POSITIONS) : NULL;
    for (uint32_t i = 0; i < searched.count && vertex_at(searched, i) < subgraph->master_count;
         i++) {
        const GeVertex v = vertex_at(searched, i);
        if (positions ? positions[v] > 0 : distance_at(query, distances, v) < INFINITY)
            ge_list_row(subgraph, v, positions ? UINT64_MAX - positions[v] : 0);
    }
}

void paths_finish(GeSubgraph *subgraph)
{
    const Paths *paths = subgraph->state;
    const PathQuery *query = subgraph->shared;
    if (!query->target)
        check_overflow(subgraph, &paths->edges);
    ge_output(subgraph, DISTANCE_COLUMN, ge_values(subgraph, PATHS_DISTANCES));
    const bool listed = query->target || query->only_reached;
    const GeVertices rows =
        listed ? searched_replicas(subgraph) : first_replicas(subgraph->master_count);
    if (listed)
        list_rows(subgraph, rows);
    if (!query->parents)
        return;
    const Parent *parents = ge_values(subgraph, PATHS_PARENTS);
    GeId *ids = ge_values(subgraph, PATHS_PARENT_IDS);
    for (uint32_t i = 0; i < rows.count; i++) {
        const GeVertex v = vertex_at(rows, i);
        if (parents[v].rank)
            ids[v] = parents[v].id;
        else if (!listed)
            ge_omit_value(subgraph, PARENT_COLUMN, v);
    }
    ge_output(subgraph, PARENT_COLUMN, ids);
}

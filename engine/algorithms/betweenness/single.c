/*
 * One source at a time. What the search learns is kept in the order of its visits, not by replica:
 * the path counts, and the arcs that lie on shortest paths. A level is then one stretch of memory,
 * however its vertices are numbered, and the way back reads no row of the graph.
 *
 * Only boundary replicas use the fields, which are zero again once a level has read them.
 */
#include "engine/algorithms/betweenness/brandes.h"
#include "engine/algorithms/kit/scaled.h"
#include "engine/algorithms/kit/vector.h"

enum { PATHS, DEPENDENCIES };
enum { SHORT_ROW = 4, BATCH = 256, AHEAD = 16 };

typedef struct {
    double paths;
    double credit; /* The children's, summed; then its own, but for the exponent. */
    int32_t scale; /* The paths' exponent, in steps of SCALED_STEP. */
    GeVertex vertex;
} SearchVisit;

/* An arc of a shortest path, by the visits at its ends. */
typedef struct {
    uint32_t parent;
    uint32_t child;
} PathArc;

/* Where a level that has visits here starts. */
typedef struct {
    uint64_t level;
    uint32_t first_visit;
    uint32_t first_arc;
} LevelStart;

typedef struct {
    uint32_t *places; /* Per replica: 1 + the number of its visit, or 0. */
    SearchVisit *visits;
    uint32_t visit_count;
    uint32_t expanded; /* The visits before the next level's. Going back, before the last one's. */
    PathArc *arcs;
    uint32_t arc_count;
    Vector levels;
} SingleSearch;

static bool add_paths(void *into, const void *value, const void *shared)
{
    (void)shared;
    *(Scaled *)into = scaled_sum(*(Scaled *)into, *(const Scaled *)value);
    return true;
}

static void plan(GePlan *plan, uint32_t lane_count)
{
    (void)lane_count;
    ge_declare_field(
        plan, PATHS,
        &(GeFieldSpec){GE_RECORD, GE_CUSTOM, .size = sizeof(Scaled), .combine = add_paths});
    ge_declare_field(plan, DEPENDENCIES, &(GeFieldSpec){GE_F64, .combiner = GE_SUM});
}

static SingleSearch *search_of(const GeSubgraph *subgraph)
{
    return ((Brandes *)subgraph->state)->search;
}

static void init(GeSubgraph *subgraph)
{
    SingleSearch *search = ((Brandes *)subgraph->state)->search =
        ge_alloc(subgraph, 1, sizeof *search);
    if (!search)
        return;
    const size_t count = subgraph->vertex_count;
    search->places = ge_alloc(subgraph, count, sizeof *search->places);
    search->visits = ge_resize(subgraph, NULL, count + 1, sizeof *search->visits);
    search->arcs = ge_resize(subgraph, NULL, subgraph->out.offsets[count], sizeof *search->arcs);
}

static inline Scaled paths_of(const SearchVisit *visit)
{
    return (Scaled){visit->paths, (int64_t)visit->scale * SCALED_STEP};
}

static inline void set_paths(SearchVisit *visit, Scaled paths)
{
    visit->paths = paths.value;
    visit->scale = (int32_t)(paths.exponent / SCALED_STEP);
}

static SearchVisit *visit_of(SingleSearch *search, GeVertex v)
{
    if (!search->places[v]) {
        search->visits[search->visit_count] = (SearchVisit){.vertex = v};
        search->places[v] = ++search->visit_count;
    }
    return &search->visits[search->places[v] - 1];
}

static void start(GeSubgraph *subgraph, uint32_t lane, GeVertex source)
{
    (void)lane;
    const GeField *field = ge_field(subgraph, PATHS);
    visit_of(search_of(subgraph), source)->paths = 1;
    if (source >= subgraph->inner_count) {
        ((Scaled *)field->values)[source] = (Scaled){1, 0};
        ge_mark(field, source);
    }
}

/* Follows arcs whose `child` is still a replica. First only loads, so that their misses overlap. */
static void follow(SingleSearch *search, PathArc *batch, size_t count)
{
    uint32_t *places = search->places;
    SearchVisit *visits = search->visits;
    const uint32_t known = search->expanded;
    uint32_t found[BATCH + SHORT_ROW];
    for (size_t i = 0; i < count; i++)
        found[i] = places[batch[i].child] - 1;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        batch[kept] = batch[i];
        kept += found[i] >= known;
    }
    uint32_t next = search->visit_count;
    PathArc *arcs = search->arcs + search->arc_count;
    for (size_t i = 0; i < kept; i++) {
        const GeVertex w = batch[i].child;
        const bool fresh = places[w] == 0;
        visits[next] = (SearchVisit){.scale = visits[batch[i].parent].scale, .vertex = w};
        next += fresh;
        places[w] |= next & -(uint32_t)fresh;
        arcs[i] = (PathArc){batch[i].parent, places[w] - 1};
        __builtin_prefetch(&visits[arcs[i].child]);
    }
    for (size_t i = 0; i < kept; i++) {
        const SearchVisit *parent = &visits[arcs[i].parent];
        SearchVisit *child = &visits[arcs[i].child];
        if (child->scale == parent->scale)
            child->paths += parent->paths;
        else
            set_paths(child, scaled_sum(paths_of(child), paths_of(parent)));
    }
    search->visit_count = next;
    search->arc_count += (uint32_t)kept;
}

/* Copies the level's rows end to end, so that no later loop depends on their lengths. */
static uint64_t expand(SingleSearch *search, GeEdges out, uint32_t first)
{
    PathArc batch[BATCH + SHORT_ROW];
    size_t count = 0;
    uint64_t arcs = 0;
    for (uint32_t i = first, last = search->expanded; i < last; i++) {
        SearchVisit *visit = &search->visits[i];
        if (last - i > 2 * AHEAD)
            __builtin_prefetch(&out.offsets[visit[(size_t)2 * AHEAD].vertex]);
        if (last - i > AHEAD)
            __builtin_prefetch(&out.vertices[out.offsets[visit[AHEAD].vertex]]);
        if (visit->paths > SCALED_LIMIT)
            set_paths(visit, scaled_normalise(paths_of(visit)));
        size_t e = out.offsets[visit->vertex];
        const size_t end = out.offsets[visit->vertex + 1];
        arcs += end - e;
        do {
            for (size_t k = 0; k < SHORT_ROW; k++)
                batch[count + k] = (PathArc){i, out.vertices[e + k]};
            count += end - e < SHORT_ROW ? end - e : SHORT_ROW;
            if (count >= BATCH) {
                follow(search, batch, count);
                count = 0;
            }
        } while ((e += SHORT_ROW) < end);
    }
    follow(search, batch, count);
    return arcs;
}

static bool go_forward(GeSubgraph *subgraph, uint64_t level)
{
    SingleSearch *search = search_of(subgraph);
    const GeField *field = ge_field(subgraph, PATHS);
    Scaled *totals = field->values;
    const GeVertices updated = ge_updated(subgraph, PATHS);
    for (uint32_t i = 0; i < updated.count; i++)
        set_paths(visit_of(search, updated.vertices[i]), totals[updated.vertices[i]]);
    const uint32_t first = search->expanded;
    LevelStart *noted = vector_reserve(subgraph, &search->levels, 1, sizeof *noted);
    if (first == search->visit_count || !noted)
        return false;
    *noted = (LevelStart){level, first, search->arc_count};
    search->levels.count++;
    search->expanded = search->visit_count;
    ge_count_work(subgraph, search->expanded - first, expand(search, subgraph->out, first));
    for (uint32_t i = first; i < search->visit_count; i++) {
        const GeVertex v = search->visits[i].vertex;
        if (v < subgraph->inner_count)
            continue;
        totals[v] = i < search->expanded ? (Scaled){0} : paths_of(&search->visits[i]);
        if (i >= search->expanded)
            ge_mark(field, v);
    }
    return true;
}

static uint64_t depth(GeSubgraph *subgraph)
{
    const Vector *levels = &search_of(subgraph)->levels;
    return levels->count ? ((const LevelStart *)levels->items)[levels->count - 1].level : 0;
}

/* The visits past `expanded` have their whole dependencies now, and are forgotten but for credits.
 */
static void close_visits(GeSubgraph *subgraph, SingleSearch *search, bool is_source)
{
    double *totals = ge_values(subgraph, DEPENDENCIES);
    double *dependencies = ((Brandes *)subgraph->state)->dependencies;
    for (uint32_t i = search->expanded; i < search->visit_count; i++) {
        SearchVisit *visit = &search->visits[i];
        if (search->visit_count - i > AHEAD) {
            __builtin_prefetch(&dependencies[visit[AHEAD].vertex], 1);
            __builtin_prefetch(&search->places[visit[AHEAD].vertex], 1);
        }
        double dependency = visit->paths * visit->credit;
        if (visit->vertex >= subgraph->inner_count) {
            dependency = totals[visit->vertex];
            totals[visit->vertex] = 0;
        }
        dependencies[visit->vertex] += is_source ? 0 : dependency;
        visit->credit = (1 + dependency) / visit->paths;
        search->places[visit->vertex] = 0;
    }
    search->visit_count = search->expanded;
}

static bool go_back(GeSubgraph *subgraph, uint64_t level)
{
    SingleSearch *search = search_of(subgraph);
    close_visits(subgraph, search, false);
    if (search->levels.count == 0 || depth(subgraph) != level)
        return search->levels.count > 0;
    const LevelStart start = ((const LevelStart *)search->levels.items)[--search->levels.count];
    SearchVisit *visits = search->visits;
    search->expanded = start.first_visit;
    for (uint32_t i = start.first_arc; level > 0 && i < search->arc_count; i++) {
        SearchVisit *parent = &visits[search->arcs[i].parent];
        const SearchVisit *child = &visits[search->arcs[i].child];
        parent->credit +=
            scaled_value(child->credit, (int64_t)(parent->scale - child->scale) * SCALED_STEP);
    }
    ge_count_work(subgraph, search->visit_count - start.first_visit,
                  search->arc_count - start.first_arc);
    search->arc_count = start.first_arc;
    if (level == 0) {
        close_visits(subgraph, search, true);
        return false;
    }
    const GeField *field = ge_field(subgraph, DEPENDENCIES);
    for (uint32_t i = start.first_visit; i < search->visit_count; i++) {
        if (visits[i].vertex >= subgraph->inner_count && visits[i].credit > 0) {
            ((double *)field->values)[visits[i].vertex] = visits[i].paths * visits[i].credit;
            ge_mark(field, visits[i].vertex);
        }
    }
    return true;
}

const BrandesMethod brandes_single = {plan, init, start, go_forward, depth, go_back, NULL};

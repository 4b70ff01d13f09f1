/*
 * The diameter by bounding eccentricities (Takes and Kosters, CIKM 2011). A search from s, of
 * eccentricity e, shows that a vertex at distance d has an eccentricity from max(d, e - d) to e +
 * d. Searches start in turn from the vertex that may be most central and the one that may be most
 * remote, until no upper bound passes the largest eccentricity seen. That usually takes a few
 * searches; when the effort runs out first, the bounds are the answer.
 *
 * The same searches bound distances in the graph itself. Any two vertices of a piece are at most
 * twice its depth apart, so adding that up along the search tree bounds the hops from the root
 * piece to any vertex, and twice the largest such sum bounds the hops between any two.
 */
#include "partition/report/distances.h"

#include "common/bits.h"

enum { FEWEST_SEARCHES = 3, AHEAD = 8 /* Of prefetching, in the queue. */ };

typedef struct {
    uint32_t distance; /* In the latest search. */
    uint32_t hops;     /* Along its tree; stops at UINT32_MAX. */
    uint32_t least;    /* Bounds on the eccentricity. `most` is 0 until the first search. */
    uint32_t most;
} SearchState;

typedef struct {
    const MetaLinks *links;
    const Piece *pieces;
    SearchState *marks;
    MetaVertex *queue;
    uint64_t *reached;  /* Bits, clear between searches. */
    uint32_t *expanded; /* Per group: the last search that went through it. */
    uint32_t search;
    uint64_t steps;
} Searcher;

/* Returns the queue's new length. */
static MetaVertex expand(Searcher *searcher, MetaVertex vertex, MetaVertex length)
{
    const SearchState from = searcher->marks[vertex];
    const IndexRange groups = links_groups(searcher->links, &vertex);
    searcher->steps += (uint64_t)(groups.end - groups.first);
    for (const uint32_t *group = groups.first; group < groups.end; group++) {
        if (searcher->expanded[*group] == searcher->search)
            continue;
        searcher->expanded[*group] = searcher->search;
        const IndexRange members = links_members(searcher->links, *group);
        searcher->steps += (uint64_t)(members.end - members.first);
        for (const MetaVertex *member = members.first; member < members.end; member++) {
            if (bits_test(searcher->reached, *member))
                continue;
            bits_set(searcher->reached, *member);
            searcher->queue[length++] = *member;
            const uint64_t hops = from.hops + UINT64_C(2) * searcher->pieces[*member].depth;
            searcher->marks[*member].distance = from.distance + 1;
            searcher->marks[*member].hops = (uint32_t)MIN(hops, UINT32_MAX);
        }
    }
    return length;
}

/* Where a vertex's links start, and then, once that has come, the links themselves. */
static void prefetch_ahead(const Searcher *searcher, const MetaVertex *head)
{
    const MetaLinks *links = searcher->links;
    const MetaVertex far = head[2L * AHEAD];
    __builtin_prefetch(&searcher->marks[far]);
    if (links->groups) {
        __builtin_prefetch(&links->group_starts[far]);
        __builtin_prefetch(links_groups(links, &head[AHEAD]).first);
    } else {
        __builtin_prefetch(&links->member_starts[far]);
        __builtin_prefetch(&searcher->expanded[far]);
        __builtin_prefetch(links_members(links, head[AHEAD]).first);
    }
}

/* Leaves the root's component in the queue, and returns its size. Stops at `size` vertices. */
static MetaVertex search_from(Searcher *searcher, MetaVertex root, MetaVertex size)
{
    searcher->search++;
    searcher->queue[0] = root;
    searcher->marks[root].distance = 0;
    searcher->marks[root].hops = searcher->pieces[root].depth;
    bits_set(searcher->reached, root);
    MetaVertex length = 1;
    for (MetaVertex head = 0; head < length && length < size; head++) {
        if (length - head > 2 * AHEAD)
            prefetch_ahead(searcher, searcher->queue + head);
        length = expand(searcher, searcher->queue[head], length);
    }
    searcher->steps += length;
    return length;
}

/* What is known of one component. */
typedef struct {
    MetaVertex size;
    Bounds diameter;
    uint64_t radius;
    uint64_t hops;
    MetaVertex central; /* The next roots to try. */
    MetaVertex remote;
} MetaComponent;

/* Folds the latest search into the bounds. Ties go to the heavier centre, or farther outlier. */
static void narrow(Searcher *searcher, MetaComponent *component)
{
    const uint32_t eccentricity = searcher->marks[searcher->queue[component->size - 1]].distance;
    uint64_t hops = 0;
    uint32_t radius = UINT32_MAX;
    uint32_t most = 0;
    uint64_t best_centre = UINT64_MAX;
    for (MetaVertex i = 0; i < component->size; i++) {
        if (component->size - i > 2 * AHEAD) {
            __builtin_prefetch(&searcher->marks[searcher->queue[i + 2 * AHEAD]]);
            __builtin_prefetch(&searcher->pieces[searcher->queue[i + 2 * AHEAD]]);
        }
        const MetaVertex vertex = searcher->queue[i];
        SearchState *mark = &searcher->marks[vertex];
        bits_clear(searcher->reached, vertex);
        const uint32_t bound = (uint32_t)MIN((uint64_t)eccentricity + mark->distance, UINT32_MAX);
        mark->least = MAX(mark->least, MAX(mark->distance, eccentricity - mark->distance));
        mark->most = mark->most ? MIN(mark->most, bound) : bound;
        hops = MAX(hops, mark->hops);
        radius = MIN(radius, mark->least);
        if (mark->most >= most) {
            most = mark->most;
            component->remote = vertex;
        }
        const uint64_t rank = (uint64_t)mark->least << 32 | ~searcher->pieces[vertex].edges;
        if (mark->least < mark->most && rank < best_centre) {
            best_centre = rank;
            component->central = vertex;
        }
    }
    component->diameter = (Bounds){MAX(component->diameter.least, eccentricity), most};
    component->radius = radius;
    if (hops < UINT32_MAX)
        component->hops = MIN(component->hops, 2 * hops);
}

static void measure_component(Searcher *searcher, MetaVertex root, double effort_per_step,
                              Distances *distances)
{
    searcher->steps = 0;
    MetaComponent component = {.size = search_from(searcher, root, UINT32_MAX), .hops = UINT64_MAX};
    const double effort = effort_per_step * (double)searcher->steps;
    uint64_t vertices = 0; /* Replicas, so no fewer than the vertices. */
    for (MetaVertex i = 0; i < component.size; i++)
        vertices += searcher->pieces[searcher->queue[i]].vertices;
    narrow(searcher, &component);
    for (uint64_t done = 1;
         component.diameter.most > MAX(component.diameter.least, distances->diameter.least) &&
         (done < FEWEST_SEARCHES || (double)searcher->steps < effort);
         done++) {
        search_from(searcher, done % 2 ? component.remote : component.central, component.size);
        narrow(searcher, &component);
    }
    distances->components++;
    distances->split_components += component.size > 1;
    distances->diameter.least = MAX(distances->diameter.least, component.diameter.least);
    distances->diameter.most = MAX(distances->diameter.most, component.diameter.most);
    distances->most_hops = MAX(distances->most_hops, MIN(component.hops, vertices - 1));
    if (vertices > distances->main_vertices) {
        distances->main_vertices = vertices;
        distances->main_radius = MAX(component.radius, (component.diameter.least + 1) / 2);
    }
}

bool distances_measure(const MetaLinks *links, const Piece *pieces, uint64_t effort,
                       Distances *distances, Error *error)
{
    Arena arena = {0};
    Searcher searcher = {
        .links = links,
        .pieces = pieces,
        .marks = ARENA_NEW(&arena, SearchState, links->count),
        .queue = ARENA_NEW(&arena, MetaVertex, links->count),
        .reached = ARENA_NEW(&arena, uint64_t, bits_words(links->count)),
        .expanded = ARENA_NEW(&arena, uint32_t, links->group_count),
    };
    *distances = (Distances){0};
    const bool ok = !arena.failed || FAIL_MEMORY(error);
    /* Each component gets a share of the effort in proportion to what one search of it costs. */
    const uint64_t members = links->member_starts[links->group_count];
    const double all_steps =
        (double)(links->groups ? 2 * members : members + links->count) + links->count;
    for (MetaVertex root = 0; ok && root < links->count; root++) {
        if (searcher.marks[root].most == 0)
            measure_component(&searcher, root, (double)effort / all_steps, distances);
    }
    arena_free(&arena);
    return ok;
}

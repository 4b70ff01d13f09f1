/*
 * The engine acts on route kinds and summaries without looking at the edges: it skips a mirror said
 * to have no in-edges, and narrows weights said to fit a float. A false claim would therefore give
 * a wrong answer rather than a crash, and is refused here.
 */
#include "formats/bundle/part_check.h"

#include "common/parallel.h"
#include "formats/bundle/decoder.h"

enum { ITEMS_PER_RANGE = 1 << 17 };

static bool check_summary(const Part *part, const PartSummary *claimed, uint32_t contents,
                          Error *error)
{
    const PartSummary found = part_summarize(part);
    const char *wrong = NULL;
    if (contents & PART_KEYS && found.max_key != claimed->max_key)
        wrong = "keys";
    if (contents & PART_EDGES && found.mirror_edges != claimed->mirror_edges)
        wrong = "edges";
    if (contents & PART_WEIGHTS &&
        (found.min_weight != claimed->min_weight || found.max_weight != claimed->max_weight ||
         found.float_weights != claimed->float_weights))
        wrong = "weights";
    if (contents & PART_ROUTES && (found.mirrors_with_out != claimed->mirrors_with_out ||
                                   found.mirrors_with_in != claimed->mirrors_with_in))
        wrong = "routes";
    return !wrong || FAIL_DAMAGED(error, "its %s disagree with the manifest", wrong);
}

/* Every master past the inner ones is on some route, and on none twice. */
static bool check_shared_masters(const Part *part, Error *error)
{
    const LocalVertex boundary = part->master_count - part->inner_count;
    PartTag *last_route = NEW(PartTag, boundary);
    if (!last_route)
        return FAIL_MEMORY(error);
    bool repeated = false;
    LocalVertex reached = 0;
    const LocalVertex *master = part->shared_masters;
    for (uint32_t i = 1; i <= part->to_mirrors.count; i++) {
        for (uint32_t left = route_size(&part->to_mirrors.routes[i - 1]); left; left--) {
            PartTag *last = &last_route[*master++ - part->inner_count];
            repeated |= *last == i;
            reached += *last == 0;
            *last = (PartTag)i;
        }
    }
    memory_free(last_route);
    return (!repeated && reached == boundary) ||
           FAIL_DAMAGED(error, "its routes repeat a master or leave one out");
}

typedef struct {
    const Part *part;
    atomic_bool *has_in;
    atomic_bool wrong;
} CheckLoop;

static void note_targets(void *argument, size_t first, size_t end)
{
    const CheckLoop *loop = argument;
    const LocalVertex *targets = loop->part->targets;
    atomic_bool *has_in = loop->has_in;
    for (size_t e = first; e < end; e++)
        atomic_store_explicit(&has_in[targets[e]], true, memory_order_relaxed);
}

static bool check_mirror_kinds(const Part *part, Error *error)
{
    atomic_bool *has_in = NEW(atomic_bool, part->vertex_count);
    if (!has_in)
        return FAIL_MEMORY(error);
    parallel_for(part->edge_count, ITEMS_PER_RANGE, note_targets,
                 &(CheckLoop){.part = part, .has_in = has_in});
    bool wrong = false;
    LocalVertex v = part->master_count;
    for (uint32_t i = 0; i < part->to_masters.count; i++) {
        const Route *route = &part->to_masters.routes[i];
        for (uint32_t at = 0; at < route_size(route); at++, v++) {
            const bool has_out = part->offsets[v] < part->offsets[v + 1];
            wrong |= has_out != (at < route->out_only + route->both);
            wrong |= has_in[v] != (at >= route->out_only);
        }
    }
    memory_free(has_in);
    return !wrong || FAIL_DAMAGED(error, "its routes misstate which edges a mirror has");
}

static void compare_degrees(void *argument, size_t first, size_t end)
{
    CheckLoop *loop = argument;
    const Part *part = loop->part;
    bool wrong = false;
    for (size_t v = first; v < end; v++)
        wrong |= part->out_degrees[v] < part->offsets[v + 1] - part->offsets[v];
    if (wrong)
        loop->wrong = true;
}

/* Exact degrees take the whole graph, and are left to gpart verify. */
static bool check_degrees(const Part *part, Error *error)
{
    CheckLoop loop = {.part = part};
    parallel_for(part->vertex_count, ITEMS_PER_RANGE, compare_degrees, &loop);
    return !loop.wrong || FAIL_DAMAGED(error, "a vertex has more edges than its degree");
}

bool part_check(const Part *part, const Manifest *manifest, uint32_t contents, Error *error)
{
    const bool edges = contents & PART_EDGES;
    const bool has_mirrors = part->master_count < part->vertex_count;
    if (!check_summary(part, &manifest->parts[part->number], contents, error))
        return false;
    if (contents & PART_ROUTES && !check_shared_masters(part, error))
        return false;
    if (edges && has_mirrors && manifest->directed && !check_mirror_kinds(part, error))
        return false;
    return !(edges && contents & PART_DEGREES) || check_degrees(part, error);
}

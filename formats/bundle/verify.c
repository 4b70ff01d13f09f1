/*
 * Reading a part checks all that it can show alone, and loading the bundle matches both sides of
 * every route. What is left takes the whole graph: that a vertex has one master, that its replicas
 * agree about it, that its degrees are the true ones, and that no edge is stored twice.
 */
#include "formats/bundle/verify.h"

#include "formats/bundle/adjacency.h"

#include <inttypes.h>

/* The edges at one replica, or at one vertex. An undirected edge counts as `out` at both ends. */
typedef struct {
    uint32_t out;
    uint32_t in;
} Degrees;

typedef struct {
    Bundle *bundle;
    Degrees **counted; /* Per part and replica. */
} DegreeCheck;

static bool count_degrees(void *context, const Part *part, Error *error)
{
    const DegreeCheck *check = context;
    const Manifest *manifest = &check->bundle->manifest;
    Degrees *counted = check->counted[part->number] =
        ARENA_NEW(&check->bundle->arena, Degrees, part->vertex_count);
    if (!counted)
        return FAIL_MEMORY(error);
    for (LocalVertex u = 0; u < part->vertex_count; u++) {
        counted[u].out += part->offsets[u + 1] - part->offsets[u];
        for (LocalEdge e = part->offsets[u]; e < part->offsets[u + 1]; e++) {
            const LocalVertex v = part->targets[e];
            if (manifest->directed)
                counted[v].in++;
            else
                counted[v].out += u != v;
        }
    }
    /* An undirected edge is in its lower end's row, so either way that row must be a master's. */
    if (manifest->edge_cut && part->offsets[part->master_count] != part->edge_count)
        return bundle_fail(check->bundle, error,
                           "it claims to be an edge-cut, but part %u has an edge from a mirror",
                           part->number);
    return true;
}

static bool same_label(const Part *a, LocalVertex u, const Part *b, LocalVertex v)
{
    if (a->labels[u] == NO_LABEL || b->labels[v] == NO_LABEL)
        return a->labels[u] == b->labels[v];
    return strcmp(texts_get(&a->label_names, a->labels[u]),
                  texts_get(&b->label_names, b->labels[v])) == 0;
}

static bool fail_vertex(const Bundle *bundle, const Part *part, LocalVertex v, const char *fault,
                        Error *error)
{
    return bundle_fail(bundle, error, "in part %u, the vertex with key %" PRIu64 " %s",
                       part->number, part->keys[v], fault);
}

/* Compares a part's mirrors with their masters, and adds their edges to the masters' counts. */
static bool check_mirrors(const DegreeCheck *check, const Part *part, Error *error)
{
    const Bundle *bundle = check->bundle;
    for (LocalVertex v = part->master_count; v < part->vertex_count; v++) {
        LocalVertex master;
        const Part *owner = bundle_find(bundle, bundle_vertex(bundle, part, v), &master);
        const Degrees own = check->counted[part->number][v];
        if (own.out == 0 && own.in == 0)
            return fail_vertex(bundle, part, v, "is a mirror without edges", error);
        if (part->out_degrees[v] != owner->out_degrees[master] ||
            part->in_degrees[v] != owner->in_degrees[master])
            return fail_vertex(bundle, part, v, "has another degree than its master", error);
        if (part->labels && !same_label(part, v, owner, master))
            return fail_vertex(bundle, part, v, "has another label than its master", error);
        Degrees *total = &check->counted[owner->number][master];
        total->out += own.out;
        total->in += own.in;
    }
    return true;
}

static bool check_masters(const DegreeCheck *check, const Part *part, Error *error)
{
    const Degrees *counted = check->counted[part->number];
    const bool directed = check->bundle->manifest.directed;
    for (LocalVertex v = 0; v < part->master_count; v++) {
        if (part->out_degrees[v] != counted[v].out ||
            (directed && part->in_degrees[v] != counted[v].in))
            return fail_vertex(check->bundle, part, v, "has the wrong degree", error);
    }
    return true;
}

static bool check_names(const Bundle *bundle, const MasterIndex *order, Error *error)
{
    const char *previous = NULL;
    for (uint64_t i = 0; i < bundle->manifest.total.masters; i++) {
        LocalVertex v;
        const Part *part = bundle_find(bundle, order[i], &v);
        const char *name = texts_get(&part->names, v);
        if (previous && strcmp(previous, name) >= 0)
            return fail_vertex(bundle, part, v, "has a name that is out of order", error);
        previous = name;
    }
    return true;
}

bool bundle_verify(Bundle *bundle, Error *error)
{
    const PartId parts = bundle->manifest.part_count;
    DegreeCheck check = {bundle, ARENA_NEW(&bundle->arena, Degrees *, parts)};
    if (!check.counted)
        return FAIL_MEMORY(error);
    bool ok = bundle_load(bundle, PART_ALL, count_degrees, &check, error);
    for (PartId p = 0; ok && p < parts; p++)
        ok = check_mirrors(&check, &bundle->parts[p], error);
    for (PartId p = 0; ok && p < parts; p++)
        ok = check_masters(&check, &bundle->parts[p], error);
    const MasterIndex *order = ok ? bundle_sort(bundle, error) : NULL;
    if (!order || (bundle->manifest.named && !check_names(bundle, order, error)))
        return false;
    Adjacency adjacency;
    return bundle_assemble(&adjacency, bundle, order, ARCS_AS_STORED, error) &&
           (adjacency.repeats == 0 ||
            bundle_fail(bundle, error, "an edge is in more than one part"));
}

/*
 * One pass over the parts finds their pieces and counts their degrees; the rest follows from the
 * routes. Traffic is exact, not a model: in a PageRank superstep each mirror with an in-edge sends
 * its master one value, and each mirror with an out-edge gets one back.
 */
#include "partition/report/report.h"

#include "common/bits.h"
#include "common/context.h"

typedef struct {
    Report *report;
    PartPieces *shared; /* Per part. */
    PartPieces *owned;  /* Likewise, for an edge-cut; else NULL. */
    Arena arena;
    pthread_mutex_t lock; /* Of the report's distributions. */
} Survey;

static uint64_t values_to_masters(const Route *route)
{
    return (uint64_t)route->both + route->in_only;
}

static uint64_t values_to_mirrors(const Route *route)
{
    return (uint64_t)route->out_only + route->both;
}

static uint64_t count_arcs(const Part *part, bool directed)
{
    if (directed)
        return part->edge_count;
    uint64_t loops = 0; /* A row starts no lower than its own vertex. */
    for (LocalVertex v = 0; v < part->vertex_count; v++)
        loops += part->offsets[v] < part->offsets[v + 1] && part->targets[part->offsets[v]] == v;
    return UINT64_C(2) * part->edge_count - loops;
}

static PartFigures measure_part(const Part *part, const Manifest *manifest)
{
    PartFigures figures = {
        .edges = part->edge_count,
        .vertices = part->vertex_count,
        .masters = part->master_count,
        .boundary = part->vertex_count - part->inner_count,
        .bytes = manifest->parts[part->number].bytes,
    };
    for (uint32_t i = 0; i < part->to_masters.count; i++) {
        figures.sent += values_to_masters(&part->to_masters.routes[i]);
        figures.received += values_to_mirrors(&part->to_masters.routes[i]);
    }
    for (uint32_t i = 0; i < part->to_mirrors.count; i++) {
        figures.sent += values_to_mirrors(&part->to_mirrors.routes[i]);
        figures.received += values_to_masters(&part->to_mirrors.routes[i]);
    }
    figures.work =
        count_arcs(part, manifest->directed) + figures.vertices + figures.sent + figures.received;
    return figures;
}

static bool add_distributions(Survey *survey, const Part *part, Error *error)
{
    Report *report = survey->report;
    const Manifest *manifest = &report->bundle.manifest;
    const LocalVertex boundary = part->master_count - part->inner_count;
    const size_t classes = (size_t)part->to_mirrors.count + 1;
    PartTag *mirrors = NEW(PartTag, boundary);
    LocalVertex *with_mirrors = NEW(LocalVertex, classes);
    const bool ok = (mirrors && with_mirrors) || FAIL_MEMORY(error);
    if (ok) {
        for (uint32_t i = 0; i < part->shared_count; i++)
            mirrors[part->shared_masters[i] - part->inner_count]++;
        with_mirrors[0] = part->inner_count;
        for (LocalVertex v = 0; v < boundary; v++)
            with_mirrors[mirrors[v]]++;
        LocalVertex with_degree[DEGREE_CLASSES] = {0};
        for (LocalVertex v = 0; v < part->master_count; v++)
            with_degree[bits_width(part->out_degrees[v] +
                                   (manifest->directed ? part->in_degrees[v] : 0))]++;
        pthread_mutex_lock(&survey->lock);
        for (size_t i = 0; i < classes; i++)
            report->with_replicas[i + 1] += with_mirrors[i];
        for (size_t i = 0; i < DEGREE_CLASSES; i++)
            report->with_degree[i] += with_degree[i];
        pthread_mutex_unlock(&survey->lock);
    }
    memory_free(mirrors);
    memory_free(with_mirrors);
    return ok;
}

static bool survey_part(void *context, const Part *part, Error *error)
{
    Survey *survey = context;
    Report *report = survey->report;
    PartPieces *shared = &survey->shared[part->number];
    PartPieces *owned = survey->owned ? &survey->owned[part->number] : NULL;
    if (!context_check(error) || !pieces_find(part, shared, owned, &survey->arena, error))
        return false;
    report->parts[part->number] = measure_part(part, &report->bundle.manifest);
    report->parts[part->number].pieces = (owned ? owned : shared)->count;
    return add_distributions(survey, part, error);
}

static void add_figure(uint64_t *total, uint64_t *most, uint64_t value)
{
    *total += value;
    *most = MAX(*most, value);
}

static void add_part(PartFigures *total, PartFigures *most, const PartFigures *part)
{
    add_figure(&total->edges, &most->edges, part->edges);
    add_figure(&total->vertices, &most->vertices, part->vertices);
    add_figure(&total->masters, &most->masters, part->masters);
    add_figure(&total->boundary, &most->boundary, part->boundary);
    add_figure(&total->pieces, &most->pieces, part->pieces);
    add_figure(&total->sent, &most->sent, part->sent);
    add_figure(&total->received, &most->received, part->received);
    add_figure(&total->work, &most->work, part->work);
    add_figure(&total->bytes, &most->bytes, part->bytes);
}

/* Nothing is in perfect proportion to nothing. */
static double factor(uint64_t amount, uint64_t base)
{
    return base ? (double)amount / (double)base : 1;
}

static void add_up(Report *report, const Survey *survey)
{
    const Manifest *manifest = &report->bundle.manifest;
    const PartId parts = manifest->part_count;
    const PartId per_machine = parts / manifest->machines;
    for (PartId p = 0; p < parts; p++) {
        add_part(&report->total, &report->most, &report->parts[p]);
        if (survey->owned)
            report->edge_cut += survey->owned[p].cut_count;
        if (report->with_replicas[p + 1])
            report->most_replicas = p + 1;
        const RouteList *list = &report->bundle.parts[p].to_masters;
        for (const Route *route = list->routes; route < list->routes + list->count; route++) {
            if (route->peer / per_machine != p / per_machine)
                report->values_between_machines +=
                    values_to_masters(route) + values_to_mirrors(route);
        }
    }
    for (uint32_t i = 0; i < DEGREE_CLASSES; i++) {
        if (report->with_degree[i])
            report->degree_classes = i + 1;
    }
    const PartFigures *total = &report->total;
    report->bundle_bytes = total->bytes + manifest->text_bytes;
    report->replication_factor = factor(total->vertices, total->masters);
    report->edge_imbalance = manifest_edge_imbalance(manifest);
    report->vertex_imbalance = manifest_vertex_imbalance(manifest);
    report->message_imbalance = factor(report->most.sent * parts, total->sent);
    report->boundary_share =
        (double)(total->masters - report->with_replicas[1]) / (double)MAX(total->masters, 1);
}

/*
 * A value crosses one meta-edge per superstep at best. At worst, BFS settles one level in each, and
 * finds in one more that nothing is left; where a directed graph needs only one exchange per
 * superstep, mirrors hear late and a level can take three. Direction can also make a path as long
 * as its component, whatever the meta-graph looks like.
 */
static Bounds predict_bfs(const Manifest *manifest, const Distances *distances)
{
    if (!manifest->directed)
        return (Bounds){MAX(distances->main_radius, 1), distances->most_hops + 2};
    const uint64_t levels = MIN(manifest->total.masters, distances->main_vertices);
    return (Bounds){1, (manifest->total.mirror_edges ? 1 : 3) * levels + 1};
}

/*
 * WCC first spreads the lowest label over samples, and in three supersteps or more no label moves.
 * Unless the pieces are few it then releases labels in stages, a few bits of their range at a time,
 * and each stage after the first finishes at least one component. Within a stage, a label takes two
 * supersteps per meta-edge at worst: from one mirror's piece through the master's.
 */
static Bounds predict_wcc(const Manifest *manifest, const MetaGraph *meta)
{
    /* As in the engine's wcc.c. */
    enum { FEW_PIECES = 1024, BITS_PER_STAGE = 2, MOST_FOR_SAMPLES = 6 };
    const Distances *distances = &meta->distances;
    const uint64_t ranges =
        (bits_width(manifest->total.max_key) + BITS_PER_STAGE - 1) / BITS_PER_STAGE;
    const uint64_t stages =
        meta->links.count <= FEW_PIECES ? 1 : 1 + MIN(ranges, distances->split_components);
    return (Bounds){3 + (distances->diameter.least + 1) / 2,
                    MOST_FOR_SAMPLES + stages * (4 + 2 * distances->diameter.most)};
}

/* The engine's pieces include mirrors under any method, so they foretell its supersteps. */
static bool build_meta_graphs(Report *report, const Survey *survey, Error *error)
{
    if (!meta_graph_build(&report->meta, &report->bundle, survey->shared, JOIN_BY_SHARED_VERTEX,
                          error))
        return false;
    report->bfs_supersteps = predict_bfs(&report->bundle.manifest, &report->meta.distances);
    report->wcc_supersteps = predict_wcc(&report->bundle.manifest, &report->meta);
    if (!survey->owned)
        return true;
    meta_graph_free(&report->meta);
    return meta_graph_build(&report->meta, &report->bundle, survey->owned, JOIN_BY_CUT_EDGE, error);
}

bool report_build(Report *report, const char *directory, Error *error)
{
    *report = (Report){0};
    Bundle *bundle = &report->bundle;
    if (!bundle_open(bundle, directory, error))
        return false;
    if (bundle->manifest.total.vertices >= UINT32_MAX)
        return FAIL(error, "%s: a report takes bundles of fewer than 2^32 replicas", directory);
    const PartId parts = bundle->manifest.part_count;
    report->parts = ARENA_NEW(&bundle->arena, PartFigures, parts);
    report->with_replicas = ARENA_NEW(&bundle->arena, uint64_t, (size_t)parts + 1);
    Survey survey = {.report = report, .lock = PTHREAD_MUTEX_INITIALIZER};
    survey.shared = ARENA_NEW(&survey.arena, PartPieces, parts);
    if (bundle->manifest.edge_cut)
        survey.owned = ARENA_NEW(&survey.arena, PartPieces, parts);
    bool ok = ((!bundle->arena.failed && !survey.arena.failed) || FAIL_MEMORY(error)) &&
              bundle_load(bundle, PART_EDGES | PART_DEGREES, survey_part, &survey, error);
    if (ok) {
        add_up(report, &survey);
        ok = build_meta_graphs(report, &survey, error);
    }
    arena_free(&survey.arena);
    return ok;
}

void report_free(Report *report)
{
    meta_graph_free(&report->meta);
    bundle_free(&report->bundle);
}

Traffic report_traffic(const Report *report, PartId most_rows)
{
    const PartId parts = report->bundle.manifest.part_count;
    const PartId block = (parts + most_rows - 1) / most_rows;
    const PartId size = (parts + block - 1) / block;
    uint64_t *values = NEW(uint64_t, (size_t)size * size);
    for (PartId p = 0; values && p < parts; p++) {
        const RouteList *list = &report->bundle.parts[p].to_masters;
        for (const Route *route = list->routes; route < list->routes + list->count; route++) {
            const size_t mirrors = p / block;
            const size_t masters = route->peer / block;
            values[mirrors * size + masters] += values_to_masters(route);
            values[masters * size + mirrors] += values_to_mirrors(route);
        }
    }
    return (Traffic){block, size, values};
}

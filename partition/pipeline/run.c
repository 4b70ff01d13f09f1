/* The second half of the pipeline: one method's assignment, and the layout of its parts. */
#include "common/context.h"
#include "common/loop_profile.h"
#include "common/system.h"
#include "partition/pipeline/steps.h"

#include <stdio.h>
#include <stdlib.h>

static bool start_manifest(const GraphFacts *facts, const Method *method, const Settings *settings,
                           const Placement *placement, Manifest *manifest, Error *error)
{
    *manifest = (Manifest){.directed = facts->directed,
                           .weighted = facts->weighted,
                           .named = facts->named,
                           .labelled = facts->labelled,
                           .machines = settings->machines,
                           .edge_cut = placement->edge_cut,
                           .part_count = placement->edges->bin_count,
                           .shares = manifest->shares,
                           .parts = NEW(PartSummary, placement->edges->bin_count)};
    snprintf(manifest->method, sizeof manifest->method, "%s", method->name);
    settings_describe(settings, method, manifest->settings, sizeof manifest->settings);
    return manifest->parts || FAIL_MEMORY(error);
}

/* The manifest keeps the shares, and `settings` is made to point to them there. */
static bool record_shares(Settings *settings, Manifest *manifest, Error *error)
{
    if (!settings->shares && !settings->share_list)
        return true;
    manifest->shares = NEW(double, settings->parts);
    if (!manifest->shares)
        return FAIL_MEMORY(error);
    if (settings->shares)
        memcpy(manifest->shares, settings->shares, settings->parts * sizeof *settings->shares);
    settings->shares = manifest->shares;
    return settings_parse_shares(settings, manifest->shares, error);
}

static bool record_vertex_weights(const StoredGraph *graph, const Method *method,
                                  const Placement *placement, Manifest *manifest, Error *error)
{
    const size_t count = graph->vertex_weight_count;
    if (!count || !placement->edge_cut || !(method->heeds & HEEDS_VERTEX_WEIGHTS))
        return true;
    manifest->vertex_weights = NEW(double, manifest->part_count * count);
    if (!manifest->vertex_weights)
        return FAIL_MEMORY(error);
    manifest->vertex_weight_count = graph->vertex_weight_count;
    for (size_t v = 0; v < graph->held->count; v++) {
        for (size_t i = 0; i < count; i++)
            manifest->vertex_weights[placement->masters[v] * count + i] +=
                graph->vertex_weights[v * count + i];
    }
    return true;
}

bool assign_edges(LoadedGraph *graph, const Method *method, const Settings *settings, bool last,
                  Manifest *manifest, Placement *placement, Error *error)
{
    *placement = (Placement){.held = &graph->held,
                             .home = home_vertices(graph),
                             .directory = &graph->directory,
                             .bounds = graph->bounds,
                             .names = &graph->names,
                             .shared_names = &graph->shared_names,
                             .label_names = &graph->label_names};
    graph->stored.consume = last;
    Settings resolved = *settings;
    return pipeline_check(method, settings, error) && record_shares(&resolved, manifest, error) &&
           driver_run(method, &graph->stored, &resolved, placement, error);
}

bool pipeline_run(LoadedGraph *graph, const Method *method, const Settings *settings, bool last,
                  const PartSink *sink, Outcome *outcome, Error *error)
{
    *outcome = (Outcome){0};
    Placement placement;
    LoopProfile profile = {0};
    Context *context = context_current();
    context->profile = getenv("GPART_PROFILE") ? &profile : NULL;
    const double started = system_seconds();
    bool ok = assign_edges(graph, method, settings, last, &outcome->manifest, &placement, error);
    outcome->assign_seconds = system_seconds() - started;
    if (ok && context->profile)
        loop_profile_log(&profile, outcome->assign_seconds);
    context->profile = NULL;

    ok = ok &&
         start_manifest(&graph->facts, method, settings, &placement, &outcome->manifest, error) &&
         record_vertex_weights(&graph->stored, method, &placement, &outcome->manifest, error) &&
         lay_out(&placement, &outcome->manifest, sink, &outcome->cut_edges, error) &&
         ranks_sum(&outcome->cut_edges, 1, error);
    outcome->layout_seconds = system_seconds() - started - outcome->assign_seconds;
    placement_free(&placement);
    return ok;
}

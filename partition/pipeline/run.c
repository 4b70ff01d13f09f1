/* The second half of the pipeline: one method's assignment, and the layout of its parts. */
#include "common/system.h"
#include "partition/pipeline/steps.h"

#include <stdio.h>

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
                           .parts = NEW(PartSummary, placement->edges->bin_count)};
    snprintf(manifest->method, sizeof manifest->method, "%s", method->name);
    settings_describe(settings, method, manifest->settings, sizeof manifest->settings);
    return manifest->parts || FAIL_MEMORY(error);
}

bool pipeline_run(LoadedGraph *graph, const Method *method, const Settings *settings, bool last,
                  const PartSink *sink, Outcome *outcome, Error *error)
{
    *outcome = (Outcome){0};
    Placement placement = {.held = &graph->held,
                           .home = home_vertices(graph),
                           .directory = &graph->directory,
                           .bounds = graph->bounds,
                           .names = &graph->names,
                           .shared_names = &graph->shared_names,
                           .label_names = &graph->label_names};
    graph->stored.consume = last;
    const double started = system_seconds();
    bool ok = pipeline_check(method, settings, error) &&
              driver_run(method, &graph->stored, settings, &placement, error);
    outcome->assign_seconds = system_seconds() - started;

    ok = ok &&
         start_manifest(&graph->facts, method, settings, &placement, &outcome->manifest, error) &&
         lay_out(&placement, &outcome->manifest, sink, &outcome->cut_edges, error) &&
         ranks_sum(&outcome->cut_edges, 1, error);
    outcome->layout_seconds = system_seconds() - started - outcome->assign_seconds;
    placement_free(&placement);
    return ok;
}

/* What was asked of the old bundle, and which of that an update keeps. */
#include "common/log.h"
#include "common/number.h"
#include "partition/update/steps.h"

#include <stdio.h>
#include <stdlib.h>

/* The text after a flag among the bundle's settings, or NULL. */
static const char *recorded(const Manifest *old, const char *flag)
{
    const char *found = strstr(old->settings, flag);
    return found ? found + strlen(flag) : NULL;
}

void recall_settings(Update *update)
{
    const Manifest *old = &update->old;
    UpdateResult *result = update->result;
    Error unknown;
    result->method = method_find(old->method, &unknown);
    if (!result->method)
        result->method = &method_assignment;
    Settings *settings = &result->settings;
    *settings = settings_default();
    settings->parts = old->part_count;
    const char *bound = recorded(old, "--imbalance ");
    const double imbalance = bound ? strtod(bound, NULL) : 0;
    if (update->options->imbalance > 0)
        settings->imbalance = update->options->imbalance;
    else if (imbalance >= 1 && imbalance <= MAX_PARTS)
        settings->imbalance = imbalance;
    if (recorded(old, "--balance edges"))
        settings->balance = BALANCE_EDGES;
    if (recorded(old, "--balance both"))
        settings->balance = BALANCE_BOTH;
}

/* An update cannot keep the parts' sums of vertex weights, so it records this flag for them. */
#define WEIGHTS_FLAG " --vertex-weights"

static bool was_balanced_by_weights(const Manifest *old)
{
    return old->vertex_weight_count || recorded(old, WEIGHTS_FLAG);
}

void warn_of_lost_demands(const Update *update)
{
    const Manifest *old = &update->old;
    const char *const losses[] = {
        was_balanced_by_weights(old) ? "--vertex-weights, as a bundle does not hold them" : NULL,
        recorded(old, "--connected") ? "--connected, so a part may fall into pieces" : NULL,
        old->machines > 1 ? "--machines, so more vertices may come to span machines" : NULL,
    };
    for (size_t i = 0; i < COUNT_OF(losses); i++) {
        if (losses[i])
            log_warning("an update does not heed %s; to restore that, partition the graph again",
                        losses[i]);
    }
}

static double master_imbalance(const Manifest *manifest)
{
    double most = 1;
    for (PartId p = 0; manifest->total.masters && p < manifest->part_count; p++) {
        const double due = manifest_due(manifest, p, (double)manifest->total.masters);
        most = MAX(most, (double)manifest->parts[p].masters / due);
    }
    return most;
}

void set_bounds(Update *update)
{
    const Manifest *old = &update->old;
    const Settings *settings = &update->result->settings;
    const Method *method = update->result->method;
    const bool asked = update->options->imbalance > 0;
    const bool bounded =
        asked || ((method->heeds & HEEDS_IMBALANCE) && !was_balanced_by_weights(old));
    Settings *edges = &update->edge_loads.bound;
    Settings *vertices = &update->vertex_loads.bound;
    *edges = *vertices = *settings;
    edges->shares = vertices->shares = old->shares;
    if (!old->edge_cut) {
        if (!bounded)
            edges->imbalance = MAX(edges->imbalance, manifest_edge_imbalance(old));
        if (!asked && !method_bounds_replicas(method))
            vertices->imbalance = MAX(vertices->imbalance, manifest_vertex_imbalance(old));
        return;
    }
    if (settings->balance == BALANCE_VERTICES)
        edges->imbalance = MAX_PARTS;
    if (settings->balance == BALANCE_EDGES)
        vertices->imbalance = MAX_PARTS;
    else if (!bounded)
        vertices->imbalance = MAX(vertices->imbalance, master_imbalance(old));
}

bool start_new_manifest(Update *update, Manifest *manifest, Error *error)
{
    Manifest *old = &update->old;
    const GraphFacts *facts = &update->result->facts;
    *manifest = (Manifest){.directed = facts->directed,
                           .weighted = facts->weighted,
                           .named = facts->named,
                           .labelled = facts->labelled,
                           .edge_cut = old->edge_cut,
                           .machines = old->machines,
                           .part_count = old->part_count,
                           .parts = NEW(PartSummary, old->part_count),
                           .shares = old->shares};
    old->shares = NULL;
    memcpy(manifest->method, old->method, sizeof manifest->method);
    memcpy(manifest->settings, old->settings, sizeof manifest->settings);
    const char *bound = recorded(old, "--imbalance ");
    if (bound && update->options->imbalance > 0) {
        char digits[NUMBER_ROOM + 1];
        *number_format_real(digits, update->options->imbalance) = '\0';
        snprintf(manifest->settings, sizeof manifest->settings, "%.*s%s%s",
                 (int)(bound - old->settings), old->settings, digits, bound + strcspn(bound, " "));
    }
    const size_t length = strlen(manifest->settings);
    if (old->vertex_weight_count)
        snprintf(manifest->settings + length, sizeof manifest->settings - length, WEIGHTS_FLAG);
    return manifest->parts || FAIL_MEMORY(error);
}

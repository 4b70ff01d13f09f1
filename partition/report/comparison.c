/*
 * Each trial is a real bundle, measured by the same code as `gpart report` and then removed, so its
 * figures are exactly those that `gpart partition` would give. The best is the one whose heaviest
 * part has the least work in a superstep: that single number rises with replication and with either
 * imbalance, the three things on which the EBG paper finds run time to depend.
 */
#include "partition/report/comparison.h"

#include "common/cleanup.h"
#include "common/hash.h"
#include "common/system.h"
#include "formats/bundle/writer.h"

#include <inttypes.h>
#include <unistd.h>

/* Differences under these factors are not worth a sentence. */
constexpr double NOTABLY_LESS_WORK = 1.05;
constexpr double NOTABLY_QUICKER = 3.0;
constexpr double NOTABLE_SECONDS = 1.0;

static bool write_part(void *writer, Manifest *manifest, const Part *part, Error *error)
{
    return bundle_write_part(writer, manifest, part, error);
}

static bool add_json(Comparison *comparison, const Report *report, const Outcome *outcome)
{
    json_t *entry = report_to_json(report, false);
    json_t *more = json_pack("{s{sf sf sf} sI sI sI sb}",                                   //
                             "seconds", "read", comparison->read_seconds,                   //
                             "partition", outcome->assign_seconds,                          //
                             "write", outcome->layout_seconds,                              //
                             "peak_memory_bytes", (json_int_t)system_peak_bytes(),          //
                             "duplicates_merged", (json_int_t)comparison->graph.duplicates, //
                             "predicted_cost", (json_int_t)report->most.work,               //
                             "recommended", false);
    const bool merged = json_object_update_new(entry, more) == 0;
    if (!comparison->json)
        comparison->json = json_array();
    return json_array_append_new(comparison->json, entry) == 0 && merged;
}

static bool record(Comparison *comparison, const Method *method, const Report *report,
                   const Outcome *outcome, Error *error)
{
    comparison->parts = report->bundle.manifest.part_count;
    const uint32_t index = comparison->count++;
    comparison->trials[index] = (Trial){
        .method = method,
        .replication_factor = report->replication_factor,
        .edge_imbalance = report->edge_imbalance,
        .vertex_imbalance = report->vertex_imbalance,
        .seconds = outcome->assign_seconds,
        .values = report->total.sent,
        .cost = report->most.work,
        .mean_cost = report->total.work / comparison->parts,
    };
    if (report->most.work < comparison->trials[comparison->best].cost)
        comparison->best = index;
    if (comparison->best == index && comparison->with_charts) {
        comparison->charts.size = 0;
        report_format_charts(report, &comparison->charts);
    }
    return (add_json(comparison, report, outcome) && !comparison->charts.failed) ||
           FAIL_MEMORY(error);
}

bool comparison_try(Comparison *comparison, LoadedGraph *graph, const Method *method,
                    const Settings *settings, bool last, Error *error)
{
    comparison->graph = *pipeline_facts(graph);
    const uint64_t unique = hash_with((uint64_t)getpid(), (uint64_t)(system_seconds() * 1e9));
    char *path = memory_format("%s/gpart-compare-%016" PRIx64, comparison->tmp_dir, unique);
    if (!path)
        return FAIL_MEMORY(error);
    BundleWriter *writer = bundle_create(path, false, error);
    Outcome outcome = {0};
    Report report = {0};
    const bool ok = writer && cleanup_add(path, error) &&
                    pipeline_run(graph, method, settings, last, &(PartSink){writer, write_part},
                                 &outcome, error) &&
                    bundle_publish(writer, &outcome.manifest, error) &&
                    report_build(&report, path, error) &&
                    record(comparison, method, &report, &outcome, error);
    if (writer)
        cleanup_remove(path);
    bundle_close(writer);
    report_free(&report);
    manifest_free(&outcome.manifest);
    memory_free(path);
    return ok;
}

static double percent_less(uint64_t less, uint64_t more)
{
    return 100 * (double)(more - less) / (double)MAX(more, 1);
}

static void explain_lead(const Trial *best, const Trial *second, Buffer *reason)
{
    if (!second)
        buffer_printf(reason, "It is the only method that was tried.");
    else if (second->cost == best->cost)
        buffer_printf(reason,
                      "Its heaviest part has the least work in a superstep, level with %s's.",
                      second->method->name);
    else
        buffer_printf(reason,
                      "Its heaviest part has the least work in a superstep, %.1f%% less than %s's: "
                      "replication %.2f against %.2f, and imbalance %.2f against %.2f.",
                      percent_less(best->cost, second->cost), second->method->name,
                      best->replication_factor, second->replication_factor,
                      MAX(best->edge_imbalance, best->vertex_imbalance),
                      MAX(second->edge_imbalance, second->vertex_imbalance));
}

bool comparison_conclude(Comparison *comparison, Error *error)
{
    const Trial *best = &comparison->trials[comparison->best];
    const Trial *second = NULL;
    const Trial *lightest = best;
    const Trial *quick = NULL; /* The best of those that are much quicker to make. */
    for (const Trial *trial = comparison->trials; trial < comparison->trials + comparison->count;
         trial++) {
        if (trial != best && (!second || trial->cost < second->cost))
            second = trial;
        if (trial->mean_cost < lightest->mean_cost)
            lightest = trial;
        if (trial->seconds * NOTABLY_QUICKER + NOTABLE_SECONDS < best->seconds &&
            (!quick || trial->cost < quick->cost))
            quick = trial;
    }
    Buffer *reason = &comparison->reason;
    explain_lead(best, second, reason);
    if ((double)lightest->mean_cost * NOTABLY_LESS_WORK < (double)best->mean_cost)
        buffer_printf(reason,
                      " With many more parts than cores, balance matters less, and %s has %.0f%% "
                      "less work in all.",
                      lightest->method->name, percent_less(lightest->mean_cost, best->mean_cost));
    if (quick)
        buffer_printf(reason,
                      " For only a few runs, %s is %.1f s quicker to make, at %.2f times the cost.",
                      quick->method->name, best->seconds - quick->seconds,
                      (double)quick->cost / (double)MAX(best->cost, 1));
    json_t *entry = json_array_get(comparison->json, comparison->best);
    return (!reason->failed && json_object_set_new(entry, "recommended", json_true()) == 0 &&
            json_object_set_new(entry, "reason", json_string(reason->data)) == 0) ||
           FAIL_MEMORY(error);
}

void comparison_free(Comparison *comparison)
{
    buffer_free(&comparison->reason);
    buffer_free(&comparison->charts);
    json_decref(comparison->json);
}

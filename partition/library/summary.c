#include "partition/library/summary.h"

#include "common/log.h"
#include "common/parallel.h"
#include "common/ranks.h"

#include <float.h>
#include <inttypes.h>

constexpr double HIGH_IMBALANCE = 1.2;

enum { TOY_ITEMS = 1000 };
enum { NOTICEABLE_EXCESS = 100 }; /* Over the mean; the parts of a toy graph cannot be even. */

typedef struct {
    const char *noun;
    bool of_edges;
    double imbalance;
} Spread;

typedef struct {
    Spread edges;
    Spread vertices;
    double replication;
} Quality;

static Quality quality_of(const Manifest *manifest)
{
    const PartSummary *total = &manifest->total;
    return (Quality){{"edges", true, manifest_edge_imbalance(manifest)},
                     {"vertices", false, manifest_vertex_imbalance(manifest)},
                     total->masters ? (double)total->vertices / (double)total->masters : 1};
}

/* Rounding the mean up can itself miss the bound. That is forgiven only in a toy graph. */
static uint64_t most_allowed(const Settings *settings, PartId part, uint64_t total)
{
    const double bound = settings->imbalance * settings_part_share(settings, part) * (double)total;
    return total < TOY_ITEMS ? settings_part_capacity(settings, part, total)
                             : (uint64_t)(bound * (1 + DBL_EPSILON * 4));
}

static bool is_uneven(const Summary *summary, const Spread *spread, bool bounded)
{
    const Manifest *manifest = &summary->outcome.manifest;
    Settings settings = *summary->settings;
    settings.parts = manifest->part_count;
    settings.shares = manifest->shares;
    const uint64_t total = spread->of_edges ? manifest->total.edges : manifest->total.vertices;
    for (PartId p = 0; p < manifest->part_count; p++) {
        const uint64_t own =
            spread->of_edges ? manifest->parts[p].edges : manifest->parts[p].vertices;
        const double due = manifest_due(manifest, p, (double)total);
        if (bounded ? own > most_allowed(&settings, p, total)
                    : (double)own > MAX(HIGH_IMBALANCE * due, due + NOTICEABLE_EXCESS))
            return true;
    }
    return false;
}

static void warn_if_uneven(const Summary *summary, const Spread *spread, bool bounded)
{
    if (!is_uneven(summary, spread, bounded))
        return;
    const bool shares = summary->outcome.manifest.shares;
    const char *which = shares ? "a part" : "the largest part";
    const char *due = shares ? "its share" : "the mean number";
    if (bounded)
        log_warning("%s could not keep to --imbalance %g%s: %s has %.3f times %s of %s",
                    summary->method->name, summary->settings->imbalance,
                    summary->settings->connected ? " with --connected" : "", which,
                    spread->imbalance, due, spread->noun);
    else
        log_warning(
            "%s has %.2f times %s of %s, and will hold up the others; -m bne keeps parts even",
            which, spread->imbalance, due, spread->noun);
}

static void warn(const Summary *summary, const Quality *quality)
{
    const Method *method = summary->method;
    const bool bounded = method->heeds & HEEDS_IMBALANCE;
    /* An edge-cut bounds the vertices that a part owns, and says so itself when it cannot. */
    if (summary->outcome.manifest.edge_cut) {
        const bool weighed = summary->outcome.manifest.vertex_weight_count > 0;
        if (!weighed && (!bounded || summary->settings->balance == BALANCE_VERTICES))
            warn_if_uneven(summary, &quality->edges, false);
        return;
    }
    warn_if_uneven(summary, &quality->edges, bounded);
    warn_if_uneven(summary, &quality->vertices, method_bounds_replicas(method));
}

static void log_notes(const Summary *summary, const Quality *quality)
{
    const Manifest *manifest = &summary->outcome.manifest;
    const GraphFacts *facts = &summary->facts;
    const double mebibyte = 1 << 20;
    log_note("input: %s", facts->reading);
    log_note("graph: %" PRIu64 " vertices, %" PRIu64 " edges, %s%s%s%s; %" PRIu64
             " duplicates merged",
             facts->vertices, facts->edges, facts->directed ? "directed" : "undirected",
             facts->weighted ? ", weighted" : "", facts->named ? ", string ids" : "",
             facts->labelled ? ", labelled" : "", facts->duplicates);
    log_note("parts: %" PRIu32
             " by %s; replication %.3f, edge imbalance %.3f, vertex imbalance %.3f",
             manifest->part_count, manifest->method, quality->replication, quality->edges.imbalance,
             quality->vertices.imbalance);
    if (manifest->edge_cut)
        log_note("cut:   %" PRIu64 " edges", summary->outcome.cut_edges);
    for (uint32_t i = 0; i < manifest->vertex_weight_count; i++)
        log_note("load:  vertex weight %" PRIu32 ", imbalance %.3f", i + 1,
                 manifest_weight_imbalance(manifest, i));
    if (summary->spilled_bytes)
        log_note("spill: %.1f MiB written to disk", (double)summary->spilled_bytes / mebibyte);
    log_note(
        "wrote %s, %.1f MiB; read %.2f s, partition %.2f s, write %.2f s; peak memory %.0f MiB%s",
        summary->bundle, (double)manifest->total.bytes / mebibyte, summary->read_seconds,
        summary->outcome.assign_seconds, summary->write_seconds,
        (double)summary->peak_bytes / mebibyte, ranks_count() > 1 ? " a rank" : "");
}

static json_t *as_json(const Summary *summary, const Quality *quality)
{
    const Manifest *manifest = &summary->outcome.manifest;
    const GraphFacts *facts = &summary->facts;
    const struct {
        const char *name;
        json_t *value;
    } fields[] = {
        {"vertices", json_integer((json_int_t)facts->vertices)},
        {"edges", json_integer((json_int_t)facts->edges)},
        {"directed", json_boolean(facts->directed)},
        {"weighted", json_boolean(facts->weighted)},
        {"parts", json_integer(manifest->part_count)},
        {"method", json_string(manifest->method)},
        {"settings", json_string(manifest->settings)},
        {"replication_factor", json_real(quality->replication)},
        {"edge_imbalance", json_real(quality->edges.imbalance)},
        {"vertex_imbalance", json_real(quality->vertices.imbalance)},
        {"edge_cut", json_integer((json_int_t)summary->outcome.cut_edges)},
        {"duplicates_merged", json_integer((json_int_t)facts->duplicates)},
        {"input", json_from_bytes(facts->reading)},
        {"seconds", json_pack("{sfsfsf}", "read", summary->read_seconds, "partition",
                              summary->outcome.assign_seconds, "write", summary->write_seconds)},
        {"peak_memory_bytes", json_integer((json_int_t)summary->peak_bytes)},
        {"spilled_bytes", json_integer((json_int_t)summary->spilled_bytes)},
        {"bundle_bytes", json_integer((json_int_t)manifest->total.bytes)},
        {"ranks", json_integer(ranks_count())},
        {"threads", json_integer(parallel_threads())},
    };
    json_t *object = json_object();
    bool failed = false;
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        failed |= json_object_set_new(object, fields[i].name, fields[i].value) != 0;
    failed |= !manifest_describe_balance(manifest, object);
    if (!manifest->edge_cut)
        json_object_del(object, "edge_cut");
    if (failed)
        json_decref(object);
    return failed ? NULL : object;
}

json_t *summary_report(const Summary *summary)
{
    const Quality quality = quality_of(&summary->outcome.manifest);
    log_notes(summary, &quality);
    warn(summary, &quality);
    return as_json(summary, &quality);
}

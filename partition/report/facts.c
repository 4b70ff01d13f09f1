#include "partition/report/facts.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

enum { REPLICAS_COUNTED_SINGLY = 8 };

Phrase phrase_count(uint64_t count)
{
    char digits[24];
    const int length = snprintf(digits, sizeof digits, "%" PRIu64, count);
    Phrase phrase = {0};
    char *end = phrase.text;
    for (int i = 0; i < length; i++) {
        if (i && (length - i) % 3 == 0)
            *end++ = ',';
        *end++ = digits[i];
    }
    return phrase;
}

static Phrase phrase_bytes(uint64_t bytes)
{
    static const char *const units[] = {"KiB", "MiB", "GiB", "TiB"};
    double size = (double)bytes / 1024;
    size_t unit = 0;
    for (; size >= 1024 && unit + 1 < COUNT_OF(units); unit++)
        size /= 1024;
    Phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%.1f %s", size, units[unit]);
    return phrase;
}

Phrase phrase_range(uint64_t first, uint64_t last)
{
    Phrase phrase;
    if (first == last)
        snprintf(phrase.text, sizeof phrase.text, "%" PRIu64, first);
    else
        snprintf(phrase.text, sizeof phrase.text, "%" PRIu64 "-%" PRIu64, first, last);
    return phrase;
}

Phrase phrase_block(const Report *report, const Traffic *traffic, PartId row)
{
    const PartId first = row * traffic->block;
    return phrase_range(first, MIN(first + traffic->block, report->bundle.manifest.part_count) - 1);
}

PRINTF_LIKE(4, 5)
static void state(Headlines *facts, const char *topic, const char *name, const char *format, ...)
{
    Headline *fact = &facts->items[facts->count++];
    fact->topic = topic;
    fact->name = name;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fact->value, sizeof fact->value, format, arguments);
    va_end(arguments);
}

static void state_share(Headlines *facts, const char *topic, const char *name, uint64_t count,
                        uint64_t whole, const char *unit)
{
    state(facts, topic, name, "%s (%.1f%% of %s)", phrase_count(count).text,
          100 * (double)count / (double)MAX(whole, 1), unit);
}

static void state_bounds(Headlines *facts, const char *topic, const char *name, Bounds bounds,
                         const char *remark)
{
    if (bounds.least == bounds.most)
        state(facts, topic, name, "%s", phrase_count(bounds.least).text);
    else
        state(facts, topic, name, "%s to %s%s", phrase_count(bounds.least).text,
              phrase_count(bounds.most).text, remark);
}

static void state_partition(Headlines *facts, const Report *report)
{
    const Manifest *manifest = &report->bundle.manifest;
    const PartFigures *total = &report->total;
    const char *topic = "Graph";
    state(facts, topic, "vertices", "%s", phrase_count(total->masters).text);
    state(facts, topic, "edges", "%s, %s%s", phrase_count(total->edges).text,
          manifest->directed ? "directed" : "undirected", manifest->weighted ? ", weighted" : "");
    state(facts, topic, "parts", "%s", phrase_count(manifest->part_count).text);
    state(facts, topic, "bundle size", "%s (%.2f bytes per edge)",
          phrase_bytes(report->bundle_bytes).text,
          (double)report->bundle_bytes / (double)MAX(total->edges, 1));
    topic = "Partition";
    state(facts, topic, "replication factor", "%.3f", report->replication_factor);
    const char *against = manifest->shares ? " (against the parts' shares)" : "";
    state(facts, topic, "edge imbalance", "%.3f%s", report->edge_imbalance, against);
    state(facts, topic, "vertex imbalance", "%.3f%s", report->vertex_imbalance, against);
    double weight_imbalance = 0;
    for (uint32_t i = 0; i < manifest->vertex_weight_count; i++)
        weight_imbalance = MAX(weight_imbalance, manifest_weight_imbalance(manifest, i));
    if (manifest->vertex_weight_count)
        state(facts, topic, "weight imbalance", "%.3f%s", weight_imbalance,
              manifest->vertex_weight_count > 1 ? " (the worst vertex weight)" : against);
    if (manifest->edge_cut)
        state_share(facts, topic, "edge cut", report->edge_cut, total->edges, "edges");
    state_share(facts, topic, "frontier", total->masters - report->with_replicas[1], total->masters,
                "vertices");
}

static void state_meta_graph(Headlines *facts, const MetaGraph *meta, PartId parts)
{
    const char *topic = "Meta-graph";
    state(facts, topic, "meta-vertices", "%s", phrase_count(meta->links.count).text);
    state(facts, topic, "meta-edges", "%s%s", phrase_count(meta->edges.count).text,
          meta->edges.exact ? "" : " (estimated from a sample)");
    state_bounds(facts, topic, "diameter", meta->distances.diameter,
                 " (bounds: too large to settle)");
    state(facts, topic, "components", "%s", phrase_count(meta->distances.components).text);
    state(facts, topic, "largest share", "%.1f%% of vertices in the %s largest",
          100 * meta->largest_share, phrase_count(MIN(parts, meta->links.count)).text);
}

static void state_predictions(Headlines *facts, const Report *report)
{
    const char *topic = "Predicted for gengine";
    const uint64_t values = report->total.sent;
    state(facts, topic, "values sent", "%s per PageRank superstep", phrase_count(values).text);
    if (report->bundle.manifest.machines > 1) {
        const uint64_t between = report->values_between_machines;
        state_share(facts, topic, "within machines", values - between, values, "values");
        state_share(facts, topic, "between machines", between, values, "values");
    }
    state(facts, topic, "message imbalance", "%.3f", report->message_imbalance);
    state(facts, topic, "heaviest part", "%s arcs, replicas and values",
          phrase_count(report->most.work).text);
    state(facts, topic, "heaviest piece", "%s vertices and edges",
          phrase_count(report->meta.heaviest_work).text);
    state_bounds(facts, topic, "BFS supersteps", report->bfs_supersteps,
                 report->bundle.manifest.directed ? " (loose: the graph is directed)" : "");
    state_bounds(facts, topic, "WCC supersteps", report->wcc_supersteps, "");
}

void headlines_gather(Headlines *facts, const Report *report)
{
    facts->count = 0;
    state_partition(facts, report);
    state_meta_graph(facts, &report->meta, report->bundle.manifest.part_count);
    state_predictions(facts, report);
}

void histogram_of_replicas(VertexHistogram *histogram, const Report *report)
{
    *histogram = (VertexHistogram){0};
    for (PartId first = 1, last; first <= report->most_replicas; first = last + 1) {
        last =
            first <= REPLICAS_COUNTED_SINGLY ? first : MIN(2 * (first - 1), report->most_replicas);
        for (PartId replicas = first; replicas <= last; replicas++)
            histogram->counts[histogram->size] += report->with_replicas[replicas];
        histogram->firsts[histogram->size] = first;
        histogram->ranges[histogram->size++] = phrase_range(first, last);
    }
}

void histogram_of_degrees(VertexHistogram *histogram, const Report *report)
{
    histogram->size = report->degree_classes;
    for (uint32_t i = 0; i < histogram->size; i++) {
        const uint64_t first = histogram->firsts[i] = i ? UINT64_C(1) << (i - 1) : 0;
        histogram->ranges[i] = phrase_range(first, i ? 2 * first - 1 : 0);
        histogram->counts[i] = report->with_degree[i];
    }
}

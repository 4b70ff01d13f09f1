/* A report for the terminal. Tables that would scroll the headline figures away are shortened. */
#include "common/sort.h"
#include "partition/report/facts.h"

enum { MOST_PART_ROWS = 64, HEAVIEST_ROWS = 16, MOST_TRAFFIC_ROWS = 8 };

/* A manifest may come from anywhere, and its text must not steer the terminal. */
static void put_plainly(Buffer *text, const char *words)
{
    for (const char *c = words; *c; c++)
        buffer_append(text, (uint8_t)*c < ' ' || *c == '\x7f' ? "?" : c, 1);
}

static void format_facts(const Report *report, Buffer *text)
{
    const Manifest *manifest = &report->bundle.manifest;
    put_plainly(text, report->bundle.directory);
    put_plainly(text, ": method ");
    put_plainly(text, manifest->method);
    put_plainly(text, manifest->settings[0] ? " " : "");
    put_plainly(text, manifest->settings);
    buffer_printf(text, "\n");
    Headlines facts;
    headlines_gather(&facts, report);
    for (const Headline *fact = facts.items; fact < facts.items + facts.count; fact++) {
        if (fact == facts.items || fact->topic != fact[-1].topic)
            buffer_printf(text, "\n%s\n", fact->topic);
        buffer_printf(text, "  %-20s%s\n", fact->name, fact->value);
    }
}

static void format_replicas(const Report *report, Buffer *text)
{
    VertexHistogram histogram;
    histogram_of_replicas(&histogram, report);
    buffer_printf(text, "\nReplicas per vertex\n");
    for (uint32_t i = 0; i < histogram.size; i++)
        buffer_printf(text, "  %-11s %13s %6.1f%%\n", histogram.ranges[i].text,
                      phrase_count(histogram.counts[i]).text,
                      100 * (double)histogram.counts[i] / (double)report->total.masters);
}

static void format_part(const char *name, const PartFigures *part, Buffer *text)
{
    const uint64_t counts[] = {part->edges,  part->vertices, part->masters, part->boundary,
                               part->pieces, part->sent,     part->work};
    buffer_printf(text, "  %-5s", name);
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        buffer_printf(text, " %11s", phrase_count(counts[i]).text);
    buffer_printf(text, "\n");
}

static void format_parts(const Report *report, Buffer *text)
{
    const PartId parts = report->bundle.manifest.part_count;
    const bool shortened = parts > MOST_PART_ROWS;
    uint64_t *order = memory_alloc(parts, 2 * sizeof *order);
    if (!order) {
        text->failed = true;
        return;
    }
    for (PartId p = 0; p < parts; p++)
        order[p] = (shortened ? report->most.work - report->parts[p].work : 0) << 16 | p;
    sort_keys(order, order + parts, parts, 0);
    buffer_printf(text, "\n%s\n  %-5s %11s %11s %11s %11s %11s %11s %11s\n",
                  shortened ? "Heaviest parts (--json lists all)" : "Parts", "part", "edges",
                  "vertices", "masters", "frontier", "pieces", "sent", "work");
    for (PartId i = 0; i < (shortened ? HEAVIEST_ROWS : parts); i++) {
        const PartTag p = (PartTag)order[i];
        format_part(phrase_range(p, p).text, &report->parts[p], text);
    }
    format_part("all", &report->total, text);
    memory_free(order);
}

static void format_traffic(const Report *report, Buffer *text)
{
    const Traffic traffic = report_traffic(report, MOST_TRAFFIC_ROWS);
    if (!traffic.values) {
        text->failed = true;
        return;
    }
    buffer_printf(
        text, "\nValues sent per PageRank superstep, from the row's %s to the column's\n  %-11s",
        traffic.block > 1 ? "parts" : "part", "");
    for (PartId to = 0; to < traffic.size; to++)
        buffer_printf(text, " %10s", phrase_block(report, &traffic, to).text);
    for (PartId from = 0; from < traffic.size; from++) {
        buffer_printf(text, "\n  %-11s", phrase_block(report, &traffic, from).text);
        for (PartId to = 0; to < traffic.size; to++)
            buffer_printf(text, " %10s",
                          phrase_count(traffic.values[from * traffic.size + to]).text);
    }
    buffer_printf(text, "\n");
    memory_free(traffic.values);
}

void report_format_text(const Report *report, Buffer *text)
{
    format_facts(report, text);
    format_replicas(report, text);
    format_parts(report, text);
    format_traffic(report, text);
}

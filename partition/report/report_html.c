/* A report as a page of charts, each of which must stay legible from 2 parts to thousands. */
#include "partition/report/drawing.h"
#include "partition/report/page.h"

#include <math.h>
#include <stdio.h>

enum { MOST_SEPARATE_BARS = 128, MOST_HEAT_ROWS = 64, MOST_BIN_LABELS = 9 };

typedef uint64_t PartFigure(const PartFigures *part);

static uint64_t edges_of(const PartFigures *part)
{
    return part->edges;
}

static uint64_t vertices_of(const PartFigures *part)
{
    return part->vertices;
}

static uint64_t masters_of(const PartFigures *part)
{
    return part->masters;
}

static uint64_t sent_by(const PartFigures *part)
{
    return part->sent;
}

static uint64_t work_of(const PartFigures *part)
{
    return part->work;
}

static void put_bar(Buffer *page, const Plot *plot, const char *kind, double x, double height,
                    const char *name, uint64_t count)
{
    const double left = plot_x(plot, x + 0.1);
    buffer_printf(page,
                  "<rect class=\"%s\" x=\"%.2f\" y=\"%.1f\" width=\"%.2f\" "
                  "height=\"%.1f\"><title>%s: %s</title></rect>\n",
                  kind, left, plot_y(plot, height), plot_x(plot, x + 0.9) - left,
                  plot_y(plot, plot->y_low) - plot_y(plot, height), name, phrase_count(count).text);
}

/* Bars too thin to tell apart become one outline, which is drawn without seams. */
static void put_part_bars(Buffer *page, const Plot *plot, const Report *report, const char *kind,
                          PartFigure *figure)
{
    const PartId parts = report->bundle.manifest.part_count;
    if (parts <= MOST_SEPARATE_BARS) {
        for (PartId p = 0; p < parts; p++) {
            const uint64_t count = figure(&report->parts[p]);
            put_bar(page, plot, kind, p, (double)count, phrase_range(p, p).text, count);
        }
        return;
    }
    buffer_printf(page, "<path class=\"%s\" d=\"M%.1f %.1f", kind, plot->left, plot_y(plot, 0));
    for (PartId p = 0; p < parts; p++)
        buffer_printf(page, "V%.1fH%.2f", plot_y(plot, (double)figure(&report->parts[p])),
                      plot_x(plot, p + 1));
    buffer_printf(page, "V%.1fz\"/>\n", plot_y(plot, 0));
}

/* The mean, or with shares each part's due. */
static void put_due_line(Buffer *page, const Plot *plot, const Manifest *manifest, double total)
{
    buffer_printf(page, "<path class=\"mean\" d=\"");
    const PartId steps = manifest->shares ? manifest->part_count : 1;
    for (PartId p = 0; p < steps; p++)
        buffer_printf(page, "M%.1f %.1fh%.1f", plot_x(plot, p),
                      plot_y(plot, fmin(manifest_due(manifest, p, total), plot->y_high)),
                      plot->width / steps);
    buffer_printf(page, "\"/>\n");
}

/* `inner`, unless NULL, is a share of `figure` and is drawn over it. */
static void chart_parts(Buffer *page, const Report *report, const char *title, PartFigure *figure,
                        PartFigure *inner, const char *reading)
{
    const PartId parts = report->bundle.manifest.part_count;
    const double most = (double)MAX(figure(&report->most), 1);
    const double step = fmax(round_step(most, 5), 1);
    const int ticks = (int)ceil(most / step);
    Plot plot = plot_within(CHART_HEIGHT);
    plot.x_high = parts;
    plot.y_high = ticks * step;
    figure_open(page, title, CHART_WIDTH, CHART_HEIGHT);
    for (int tick = 0; tick <= ticks; tick++)
        put_y_tick(page, &plot, tick * step, tick * step);
    for (PartId p = 0; p < parts; p += (PartId)fmax(round_step(parts, 10), 1))
        put_x_tick(page, &plot, p + 0.5, phrase_range(p, p).text);
    put_axis_names(page, &plot, "part", NULL);
    put_part_bars(page, &plot, report, inner ? "pale" : "main", figure);
    if (inner)
        put_part_bars(page, &plot, report, "main", inner);
    put_due_line(page, &plot, &report->bundle.manifest, (double)figure(&report->total));
    figure_close(page, reading);
}

/* On a logarithmic scale, whose floor is under 1 so that a single vertex shows. */
static void chart_histogram(Buffer *page, const VertexHistogram *histogram, const char *title,
                            const char *x_name, const char *reading)
{
    uint64_t most = 10;
    for (uint32_t i = 0; i < histogram->size; i++)
        most = MAX(most, histogram->counts[i]);
    const int decades = (int)ceil(log10((double)most));
    Plot plot = plot_within(CHART_HEIGHT);
    plot.x_high = MAX(histogram->size, 1);
    plot.y_low = -0.3;
    plot.y_high = decades;
    figure_open(page, title, CHART_WIDTH, CHART_HEIGHT);
    for (int decade = 0; decade <= decades; decade++)
        put_y_tick(page, &plot, decade, pow(10, decade));
    put_axis_names(page, &plot, x_name, "vertices");
    for (uint32_t i = 0; i < histogram->size; i++) {
        const uint64_t count = histogram->counts[i];
        if (count)
            put_bar(page, &plot, "main", i, log10((double)count), histogram->ranges[i].text, count);
        /* Only a range's start fits under its bar. */
        if (i % ((histogram->size - 1) / MOST_BIN_LABELS + 1) == 0)
            put_x_tick(page, &plot, i + 0.5,
                       phrase_range(histogram->firsts[i], histogram->firsts[i]).text);
    }
    figure_close(page, reading);
}

/* By its square root, so that light traffic still shows beside the heaviest. */
static double heat(double share)
{
    return 0.06 + 0.94 * sqrt(share);
}

static void put_heat_scale(Buffer *page, const Plot *plot, uint64_t most)
{
    enum { SHADES = 5, SIDE = 16, PITCH = 22 };
    const double x = plot->left + plot->width + 12;
    for (int shade = 0; most && shade < SHADES; shade++) {
        const double share = pow((double)(SHADES - shade) / SHADES, 2);
        const double y = plot->top + shade * PITCH;
        buffer_printf(page,
                      "<rect class=\"main\" x=\"%.0f\" y=\"%.0f\" width=\"%d\" height=\"%d\" "
                      "opacity=\"%.2f\"/>",
                      x, y, SIDE, SIDE, heat(share));
        put_label(page, x + SIDE + 4, y + SIDE / 2.0, "start",
                  phrase_briefly(ceil(share * (double)most)).text);
    }
}

static void put_heat_cells(Buffer *page, const Plot *plot, const Report *report,
                           const Traffic *traffic, uint64_t most)
{
    const double side = plot->width / traffic->size;
    buffer_printf(page, "<g class=\"main cells\">\n");
    for (PartId cell = 0; cell < traffic->size * traffic->size; cell++) {
        const PartId from = cell / traffic->size;
        const PartId to = cell % traffic->size;
        const uint64_t values = traffic->values[cell];
        if (values)
            buffer_printf(page,
                          "<rect x=\"%.2f\" y=\"%.2f\" width=\"%.2f\" height=\"%.2f\" "
                          "opacity=\"%.2f\"><title>%s to %s: %s</title></rect>\n",
                          plot_x(plot, to), plot->top + from * side, side, side,
                          heat((double)values / (double)most),
                          phrase_block(report, traffic, from).text,
                          phrase_block(report, traffic, to).text, phrase_count(values).text);
    }
    buffer_printf(page, "</g><path class=\"rule\" d=\"M%.0f %.0fh%.0fv%.0fH%.0fz\"/>\n", plot->left,
                  plot->top, plot->width, plot->height, plot->left);
}

static void chart_traffic(Buffer *page, const Report *report)
{
    const Traffic traffic = report_traffic(report, MOST_HEAT_ROWS);
    if (!traffic.values) {
        page->failed = true;
        return;
    }
    uint64_t most = 0;
    for (PartId cell = 0; cell < traffic.size * traffic.size; cell++)
        most = MAX(most, traffic.values[cell]);
    Plot plot = plot_within(SQUARE_HEIGHT);
    plot.width = plot.height;
    plot.x_high = plot.y_low = traffic.size;
    plot.y_high = 0;
    figure_open(page, "Traffic between parts", CHART_WIDTH, SQUARE_HEIGHT);
    put_heat_cells(page, &plot, report, &traffic, most);
    put_heat_scale(page, &plot, most);
    for (PartId row = 0; row < traffic.size; row += (traffic.size + 7) / 8) {
        const uint64_t first = (uint64_t)row * traffic.block;
        put_x_tick(page, &plot, row + 0.5, phrase_range(first, first).text);
        put_label(page, plot.left - 6, plot_y(&plot, row + 0.5), "end",
                  phrase_range(first, first).text);
    }
    put_axis_names(page, &plot, "to part", "from part");
    char reading[256];
    snprintf(reading, sizeof reading,
             "Values sent in one PageRank superstep%s. An even wash means that every part talks to "
             "every other; cells near the diagonal stay within a rank.",
             traffic.block > 1 ? ", summed over blocks of consecutive parts" : "");
    figure_close(page, reading);
    memory_free(traffic.values);
}

static void put_facts(Buffer *page, const Report *report)
{
    Headlines facts;
    headlines_gather(&facts, report);
    buffer_printf(page, "<div class=\"grid\">\n");
    for (const Headline *fact = facts.items, *end = fact + facts.count; fact < end; fact++) {
        if (fact == facts.items || fact->topic != fact[-1].topic)
            buffer_printf(page, "<section><h3>%s</h3><dl>\n", fact->topic);
        buffer_printf(page, "<dt>%s</dt><dd>%s</dd>\n", fact->name, fact->value);
        if (fact + 1 == end || fact->topic != fact[1].topic)
            buffer_printf(page, "</dl></section>\n");
    }
    buffer_printf(page, "</div>\n");
}

void report_format_charts(const Report *report, Buffer *page)
{
    put_facts(page, report);
    buffer_printf(page, "<div class=\"grid\">\n");
    chart_parts(page, report, "Edges per part", edges_of, NULL,
                "The most that a bar stands over the dashed line is the edge imbalance.");
    chart_parts(
        page, report, "Vertices per part", vertices_of, masters_of,
        "Masters are solid and mirrors pale. All of it over the solid share is the replication "
        "factor; the most that a bar stands over the dashed line is the vertex imbalance.");
    chart_traffic(page, report);
    drawing_put(page, &report->meta, report->bundle.manifest.part_count);
    chart_parts(page, report, "Values sent per part", sent_by, NULL,
                "In one PageRank superstep. The tallest bar over the mean is the message "
                "imbalance.");
    chart_parts(page, report, "Work per part", work_of, NULL,
                "Arcs, replicas and values handled in one PageRank superstep. With a core for each "
                "part, every superstep waits for the tallest bar.");
    VertexHistogram histogram;
    histogram_of_degrees(&histogram, report);
    chart_histogram(page, &histogram, "Degrees", "degree, from",
                    "Both scales are logarithmic. A long, steady slope is a power law, whose hubs "
                    "are better copied than cut around; a cliff is a mesh or a road network.");
    histogram_of_replicas(&histogram, report);
    chart_histogram(page, &histogram, "Replicas per vertex", "replicas, from",
                    "Vertices with one replica cost no traffic. In a good partition the first bar "
                    "dwarfs the rest, and only hubs lie to the right.");
    buffer_printf(page, "</div>\n");
}

void report_format_html(const Report *report, Buffer *page)
{
    const Manifest *manifest = &report->bundle.manifest;
    char subtitle[sizeof manifest->method + sizeof manifest->settings + 32];
    snprintf(subtitle, sizeof subtitle, "Partitioned with %s %s", manifest->method,
             manifest->settings);
    page_open(page, report->bundle.directory, subtitle);
    report_format_charts(report, page);
    page_close(page);
}

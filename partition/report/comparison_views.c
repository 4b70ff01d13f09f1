/* A comparison as a table for the terminal, and as a page of charts. */
#include "partition/report/comparison.h"
#include "partition/report/page.h"

#include <math.h>
#include <stdio.h>

enum { COLUMNS = 7, LINE_WIDTH = 92, SCATTER_HEIGHT = 340, LABEL_WIDTH = 48, LABEL_HEIGHT = 14 };

static const char *const headings[COLUMNS] = {"method",           "replication", "edge imbalance",
                                              "vertex imbalance", "seconds",     "values sent",
                                              "predicted cost"};

static const char legend[] =
    "Seconds are for assigning the edges. Values sent and predicted cost are per PageRank "
    "superstep; the cost counts the arcs, replicas and values that the heaviest part handles.";

static void fill_row(const Trial *trial, Phrase cells[COLUMNS])
{
    const double reals[] = {trial->replication_factor, trial->edge_imbalance,
                            trial->vertex_imbalance, trial->seconds};
    snprintf(cells[0].text, sizeof cells[0].text, "%s", trial->method->name);
    for (size_t i = 0; i < COUNT_OF(reals); i++)
        snprintf(cells[1 + i].text, sizeof cells[0].text, "%.3f", reals[i]);
    cells[5] = phrase_count(trial->values);
    cells[6] = phrase_count(trial->cost);
}

static void describe_graph(const Comparison *comparison, char *text, size_t room)
{
    const GraphFacts *graph = &comparison->graph;
    snprintf(text, room, "%s vertices and %s %s edges in %s parts",
             phrase_count(graph->vertices).text, phrase_count(graph->edges).text,
             graph->directed ? "directed" : "undirected", phrase_count(comparison->parts).text);
}

static void put_wrapped(Buffer *text, const char *words)
{
    while (strlen(words) > LINE_WIDTH) {
        const char *space = memrchr(words, ' ', LINE_WIDTH + 1);
        if (!space)
            break;
        buffer_printf(text, "%.*s\n", (int)(space - words), words);
        words = space + 1;
    }
    buffer_printf(text, "%s\n", words);
}

void comparison_format_text(const Comparison *comparison, Buffer *text)
{
    char graph[256];
    describe_graph(comparison, graph, sizeof graph);
    buffer_printf(text, "%s\n\n%-7s", graph, headings[0]);
    for (size_t column = 1; column < COLUMNS; column++)
        buffer_printf(text, "  %s", headings[column]);
    for (uint32_t i = 0; i < comparison->count; i++) {
        Phrase cells[COLUMNS];
        fill_row(&comparison->trials[i], cells);
        buffer_printf(text, "\n%-7s", cells[0].text);
        for (size_t column = 1; column < COLUMNS; column++)
            buffer_printf(text, " %*s", (int)strlen(headings[column]) + 1, cells[column].text);
    }
    buffer_printf(text, "\n\n");
    put_wrapped(text, legend);
    buffer_printf(text, "\nRecommended: -m %s\n",
                  comparison->trials[comparison->best].method->name);
    put_wrapped(text, comparison->reason.data);
}

static void put_table(Buffer *page, const Comparison *comparison)
{
    buffer_printf(page,
                  "<section class=\"wide\"><h3>Recommended: %s</h3><p>%s</p></section>\n<section "
                  "class=\"wide\"><table>\n<tr>",
                  comparison->trials[comparison->best].method->name, comparison->reason.data);
    for (size_t column = 0; column < COLUMNS; column++)
        buffer_printf(page, "<th>%s</th>", headings[column]);
    for (uint32_t i = 0; i < comparison->count; i++) {
        Phrase cells[COLUMNS];
        fill_row(&comparison->trials[i], cells);
        buffer_printf(page, "</tr>\n<tr%s>", i == comparison->best ? " class=\"best\"" : "");
        for (size_t column = 0; column < COLUMNS; column++)
            buffer_printf(page, "<td>%s</td>", cells[column].text);
    }
    buffer_printf(page, "</tr>\n</table><p>%s</p></section>\n", legend);
}

static double imbalance_of(const Trial *trial)
{
    return fmax(trial->edge_imbalance, trial->vertex_imbalance);
}

/* An axis of factors, which start at 1. It has a margin, so that points stay clear of the edge. */
typedef struct {
    double step;
    int ticks;
    double low;
    double high;
} Axis;

static Axis factor_axis(double most)
{
    const double span = fmax(1.1 * (most - 1), 0.05);
    const double step = round_step(span, 6);
    const int ticks = (int)ceil(span / step);
    return (Axis){step, ticks, 1 - 0.04 * ticks * step, 1 + ticks * step};
}

typedef struct {
    double x;
    double y;
    double label_y;
} Marker;

/* Whether a label would cover a point, or one of the labels that were placed before it. */
static bool clashes(const Marker *markers, uint32_t count, uint32_t placing)
{
    const Marker *own = &markers[placing];
    for (uint32_t i = 0; i < count; i++) {
        const double across = fabs(markers[i].x - own->x);
        if ((across < LABEL_WIDTH / 2.0 && fabs(markers[i].y - own->label_y) < LABEL_HEIGHT) ||
            (i < placing && across < LABEL_WIDTH &&
             fabs(markers[i].label_y - own->label_y) < LABEL_HEIGHT))
            return true;
    }
    return false;
}

/* Hash methods land on top of one another, so a label moves toward the middle until it is clear. */
static void put_points(Buffer *page, const Plot *plot, const Comparison *comparison)
{
    Marker markers[MOST_TRIALS];
    for (uint32_t i = 0; i < comparison->count; i++) {
        const Trial *trial = &comparison->trials[i];
        const double y = plot_y(plot, imbalance_of(trial));
        markers[i] = (Marker){plot_x(plot, trial->replication_factor), y, y};
    }
    for (uint32_t i = 0; i < comparison->count; i++) {
        Marker *marker = &markers[i];
        while (clashes(markers, comparison->count, i))
            marker->label_y += marker->y < plot->top + plot->height / 2 ? 1 : -1;
        buffer_printf(page, "<path class=\"link\" opacity=\".4\" d=\"M%.1f %.1fV%.1f\"/>",
                      marker->x, marker->y, marker->label_y);
    }
    for (uint32_t i = 0; i < comparison->count; i++) {
        buffer_printf(page, "<circle class=\"%s\" cx=\"%.1f\" cy=\"%.1f\" r=\"5\"/>",
                      i == comparison->best ? "mark" : "main", markers[i].x, markers[i].y);
        put_label(page, markers[i].x, markers[i].label_y, "middle",
                  comparison->trials[i].method->name);
    }
}

static void chart_trade_off(Buffer *page, const Comparison *comparison)
{
    double most_replication = 1;
    double most_imbalance = 1;
    for (uint32_t i = 0; i < comparison->count; i++) {
        most_replication = fmax(most_replication, comparison->trials[i].replication_factor);
        most_imbalance = fmax(most_imbalance, imbalance_of(&comparison->trials[i]));
    }
    const Axis x = factor_axis(most_replication);
    const Axis y = factor_axis(most_imbalance);
    Plot plot = plot_within(SCATTER_HEIGHT);
    plot.x_low = x.low;
    plot.x_high = x.high;
    plot.y_low = y.low;
    plot.y_high = y.high;
    figure_open(page, "Replication against imbalance", CHART_WIDTH, SCATTER_HEIGHT);
    for (int tick = 0; tick <= y.ticks; tick++)
        put_y_tick(page, &plot, 1 + tick * y.step, 1 + tick * y.step);
    for (int tick = 0; tick <= x.ticks; tick++)
        put_x_tick(page, &plot, 1 + tick * x.step, phrase_briefly(1 + tick * x.step).text);
    put_axis_names(page, &plot, "replication factor", "the larger imbalance");
    put_points(page, &plot, comparison);
    figure_close(page, "The lower left corner is ideal. Further right, more values cross between "
                       "parts; further up, one part keeps the others waiting.");
}

static void chart_costs(Buffer *page, const Comparison *comparison)
{
    enum { TALLEST_ROW = 40 };
    uint64_t most = 1;
    for (uint32_t i = 0; i < comparison->count; i++)
        most = MAX(most, comparison->trials[i].cost);
    Plot plot = plot_within(SCATTER_HEIGHT);
    plot.x_high = 1.1 * (double)most;
    const double row = fmin((plot.height + 24) / comparison->count, TALLEST_ROW);
    figure_open(page, "Predicted cost", CHART_WIDTH, SCATTER_HEIGHT);
    for (uint32_t i = 0; i < comparison->count; i++) {
        const Trial *trial = &comparison->trials[i];
        const double y = plot.top + (i + 0.5) * row;
        const double end = plot_x(&plot, (double)trial->cost);
        const uint64_t lengths[] = {trial->cost, trial->mean_cost};
        const char *kinds[] = {"pale", i == comparison->best ? "mark" : "main"};
        for (size_t layer = 0; layer < COUNT_OF(lengths); layer++)
            buffer_printf(
                page, "<rect class=\"%s\" x=\"%.0f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\"/>",
                kinds[layer], plot.left, y - 0.35 * row,
                plot_x(&plot, (double)lengths[layer]) - plot.left, 0.7 * row);
        put_label(page, plot.left - 6, y, "end", trial->method->name);
        put_label(page, end + 6, y, "start", phrase_briefly((double)trial->cost).text);
    }
    figure_close(page, "The heaviest part's work in a PageRank superstep; shorter is better. The "
                       "solid share is the mean part's, so the pale rest is lost to imbalance.");
}

void comparison_format_html(const Comparison *comparison, Buffer *page)
{
    char graph[256];
    describe_graph(comparison, graph, sizeof graph);
    page_open(page, comparison->input, graph);
    buffer_printf(page, "<div class=\"grid\">\n");
    put_table(page, comparison);
    chart_trade_off(page, comparison);
    chart_costs(page, comparison);
    buffer_printf(page, "</div>\n<h2>%s in detail</h2>\n",
                  comparison->trials[comparison->best].method->name);
    buffer_append(page, comparison->charts.data, comparison->charts.size);
    page_close(page);
}

/* Colours are all in the style sheet, so that one drawing serves both a light and a dark theme. */
#include "partition/report/page.h"

#include <math.h>
#include <stdio.h>

static const char style[] =
    ":root{color-scheme:light dark;--page:#f5f6f8;--card:#fff;--ink:#1c2330;--faint:#566070;"
    "--rule:#dde1e8;--main:#2563c9;--pale:#9dbdf0;--mark:#c2410c}\n"
    "@media(prefers-color-scheme:dark){:root{--page:#12151b;--card:#1b2029;--ink:#e6e9ef;"
    "--faint:#a3adbd;--rule:#323a48;--main:#6ea8ff;--pale:#35598f;--mark:#ffa066}}\n"
    "body{margin:0 auto;padding:24px;max-width:1140px;background:var(--page);color:var(--ink);"
    "font:15px/1.45 system-ui,sans-serif}\n"
    "h1{margin:0;font-size:26px}h2{margin:28px 0 0;font-size:20px}h3{margin:0 0 "
    "8px;font-size:15px}\n"
    "h1,p{overflow-wrap:anywhere}header p{margin:4px 0 0;color:var(--faint)}\n"
    ".grid{display:grid;gap:16px;margin-top:16px;"
    "grid-template-columns:repeat(auto-fit,minmax(min(100%,440px),1fr))}\n"
    "figure,section{margin:0;padding:14px 16px;background:var(--card);border:1px solid var(--rule);"
    "border-radius:8px;overflow-x:auto}\n"
    "figcaption,section p{margin:8px 0 0;color:var(--faint);font-size:13.5px}\n"
    "dl{display:grid;grid-template-columns:auto 1fr;gap:2px 16px;margin:0}"
    "dt{color:var(--faint)}dd{margin:0;text-align:right}\n"
    "table{width:100%;border-collapse:collapse}th{color:var(--faint);font-weight:400}"
    "td,th{padding:4px 10px;text-align:right;border-bottom:1px solid var(--rule)}"
    "td:first-child,th:first-child{text-align:left}tr.best{color:var(--mark);font-weight:600}\n"
    "dd,td{font-variant-numeric:tabular-nums}.wide{grid-column:1/-1}\n"
    "svg{display:block;width:100%}text{fill:var(--faint);font-size:12px;"
    "stroke:var(--card);stroke-width:4;stroke-linejoin:round;paint-order:stroke}\n"
    ".rule{stroke:var(--rule);fill:none}.main{fill:var(--main)}.pale{fill:var(--pale)}"
    ".mark{fill:var(--mark)}.mean{stroke:var(--mark);stroke-dasharray:5 3}"
    ".link{stroke:var(--faint)}.cells{shape-rendering:crispEdges}circle{stroke:var(--card);stroke-"
    "width:.6}\n";

/* Any bytes, as text: markup is escaped, and control characters are replaced. */
static void put_text(Buffer *page, const char *text)
{
    for (const char *c = text; *c; c++) {
        if (strchr("<>&\"'", *c))
            buffer_printf(page, "&#%d;", *c);
        else
            buffer_append(page, (uint8_t)*c < ' ' ? "?" : c, 1);
    }
}

void page_open(Buffer *page, const char *title, const char *subtitle)
{
    buffer_printf(page, "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
                        "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n"
                        "<meta http-equiv=\"Content-Security-Policy\" "
                        "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n<title>");
    put_text(page, title);
    buffer_printf(page, "</title>\n<style>\n%s</style>\n</head>\n<body>\n<header><h1>", style);
    put_text(page, title);
    buffer_printf(page, "</h1><p>");
    put_text(page, subtitle);
    buffer_printf(page, "</p></header>\n");
}

void page_close(Buffer *page)
{
    buffer_printf(page, "</body>\n</html>\n");
}

void figure_open(Buffer *page, const char *title, int width, int height)
{
    buffer_printf(
        page, "<figure><h3>%s</h3>\n<svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"%s\">\n",
        title, width, height, title);
}

void figure_close(Buffer *page, const char *reading)
{
    buffer_printf(page, "</svg>\n<figcaption>%s</figcaption></figure>\n", reading);
}

Plot plot_within(int height)
{
    enum { LEFT = 56, TOP = 10, RIGHT = 16, BOTTOM = 40 };
    return (Plot){.left = LEFT,
                  .top = TOP,
                  .width = CHART_WIDTH - LEFT - RIGHT,
                  .height = height - TOP - BOTTOM,
                  .x_high = 1,
                  .y_high = 1};
}

double round_step(double span, double most)
{
    const double least = span / most;
    const double power = pow(10, floor(log10(least)));
    return power * (least <= power ? 1 : least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
}

Phrase phrase_briefly(double value)
{
    static const char *const prefixes[] = {"", "k", "M", "G", "T"};
    size_t prefix = 0;
    for (; value >= 999.5 && prefix + 1 < COUNT_OF(prefixes); prefix++)
        value /= 1000;
    Phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%.3g%s", value, prefixes[prefix]);
    return phrase;
}

void put_label(Buffer *page, double x, double y, const char *anchor, const char *text)
{
    buffer_printf(page, "<text x=\"%.1f\" y=\"%.1f\" dy=\".35em\" text-anchor=\"%s\">", x, y,
                  anchor);
    put_text(page, text);
    buffer_printf(page, "</text>\n");
}

void put_y_tick(Buffer *page, const Plot *plot, double y, double value)
{
    buffer_printf(page, "<path class=\"rule\" d=\"M%.1f %.1fh%.1f\"/>", plot->left, plot_y(plot, y),
                  plot->width);
    put_label(page, plot->left - 6, plot_y(plot, y), "end", phrase_briefly(value).text);
}

void put_x_tick(Buffer *page, const Plot *plot, double x, const char *text)
{
    put_label(page, plot_x(plot, x), plot->top + plot->height + 12, "middle", text);
}

void put_axis_names(Buffer *page, const Plot *plot, const char *x_name, const char *y_name)
{
    put_label(page, plot->left + plot->width / 2, plot->top + plot->height + 30, "middle", x_name);
    if (!y_name)
        return;
    buffer_printf(page, "<g transform=\"rotate(-90)\">");
    put_label(page, -(plot->top + plot->height / 2), 8, "middle", y_name);
    buffer_printf(page, "</g>\n");
}

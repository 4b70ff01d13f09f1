/* The frame of a self-contained web page, and charts to put in it. All append to a Buffer. */
#pragma once

#include "partition/report/facts.h"

/* Starts the page with its style and heading. */
void page_open(Buffer *page, const char *title, const char *subtitle);
void page_close(Buffer *page);

/* A titled SVG drawing of the given size in its own units, closed with a word on how to read it. */
void figure_open(Buffer *page, const char *title, int width, int height);
void figure_close(Buffer *page, const char *reading);

enum { CHART_WIDTH = 520, CHART_HEIGHT = 220, SQUARE_HEIGHT = 440 };

/* Where in a figure the data go, and the values at the ends of its axes. */
typedef struct {
    double left;
    double top;
    double width;
    double height;
    double x_low;
    double x_high;
    double y_low;
    double y_high;
} Plot;

/* The plot that leaves room for axes in a figure of this height. */
Plot plot_within(int height);

static inline double plot_x(const Plot *plot, double x)
{
    return plot->left + plot->width * (x - plot->x_low) / (plot->x_high - plot->x_low);
}

static inline double plot_y(const Plot *plot, double y)
{
    return plot->top + plot->height * (plot->y_high - y) / (plot->y_high - plot->y_low);
}

/* The round step (1, 2 or 5 times a power of ten) that cuts `span` into at most `most` pieces. */
double round_step(double span, double most);

/* Text in a figure. `anchor` is start, middle or end; `text` is escaped. */
void put_label(Buffer *page, double x, double y, const char *anchor, const char *text);

/* A grid line and its label, across the plot or below it. */
void put_y_tick(Buffer *page, const Plot *plot, double y, double value);
void put_x_tick(Buffer *page, const Plot *plot, double x, const char *text);

/* Names the axes. `y_name` may be NULL. */
void put_axis_names(Buffer *page, const Plot *plot, const char *x_name, const char *y_name);

/* Three significant digits and a prefix: 1.25M. */
Phrase phrase_briefly(double value);

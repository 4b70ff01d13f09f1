/*
 * How far a shortest-path search may run ahead inside a subgraph, in levels: hops, or buckets of
 * distance.
 *
 * The lowest level that is pending anywhere is final, and is always expanded. Going further saves
 * supersteps, but may have to be done again when a shorter path comes in from another subgraph. So
 * all subgraphs share a window above that level, which widens while little work is wasted and
 * narrows when much is: wide on a road map, one level in a social network's core. The window
 * decides only the cost, never the result.
 */
#pragma once

#include "gengine.h"

constexpr uint64_t WINDOW_IDLE = UINT64_MAX;
constexpr double HIGHEST_LEVEL = 0x1p62;

/* The window takes reductions 0 .. WINDOW_REDUCTIONS - 1. */
enum { WINDOW_REDUCTIONS = 6 };

typedef struct {
    uint64_t lowest;
    double width;
    uint64_t budget; /* Arcs that may still be followed above the lowest level. */
    double recent_work;
    double recent_waste;

    /* The search adds to these. */
    uint64_t work;    /* Vertices reached. */
    uint64_t waste;   /* Those that had been reached before. */
    uint64_t pending; /* The lowest level that it leaves waiting, or has marked for sending. */
} Window;

void window_plan(GePlan *plan);

/* Opens and closes one `compute`; the window's state travels in the reductions. */
Window window_open(GeSubgraph *subgraph, const GeEdges *edges);
void window_close(GeSubgraph *subgraph, const Window *window);

/* Whether the window is one level wide, and much of the recent work was wasted even so. */
bool window_is_too_coarse(const Window *window);

/* Carries the window over to levels that are 1 / `factor` as wide, and forgets its history. */
void window_rescale(Window *window, double factor);

static inline bool window_covers(const Window *window, uint64_t level)
{
    return level <= window->lowest || (double)(level - window->lowest) + 1 <= window->width;
}

/* Whether to expand a level that has so many arcs. The second also charges them to the budget. */
bool window_has_room(Window *window, uint64_t level, uint64_t arcs);
bool window_admits(Window *window, uint64_t level, uint64_t arcs);

static inline void window_note_pending(Window *window, uint64_t level)
{
    window->pending = level < window->pending ? level : window->pending;
}

#include "engine/algorithms/kit/window.h"

#include <math.h>

/* The history travels in reductions too, since a subgraph that slept has not seen it. */
enum { LOWEST, WIDTH, WORK, WASTE, RECENT_WORK, RECENT_WASTE };

/* A superstep may spend this share of a subgraph's arcs on running ahead. */
enum { BUDGET_SHARE = 16, LEAST_BUDGET = 4096 };

constexpr double MEMORY = 0.7; /* The weight of the past in the recent figures. */
constexpr double GROWTH = 1.25;
constexpr double WIDEST = 0x1p40;
constexpr double LITTLE_WASTE = 0.08;
constexpr double MUCH_WASTE = 0.16;

/* In vertices: waste below this is cheaper than one more superstep. */
constexpr double SUPERSTEP_COST = 64.0;

void window_plan(GePlan *plan)
{
    ge_declare_reduction(plan, LOWEST, GE_U64, GE_MIN);
    ge_declare_reduction(plan, WIDTH, GE_F64, GE_MIN);
    ge_declare_reduction(plan, WORK, GE_U64, GE_SUM);
    ge_declare_reduction(plan, WASTE, GE_U64, GE_SUM);
    ge_declare_reduction(plan, RECENT_WORK, GE_F64, GE_MAX);
    ge_declare_reduction(plan, RECENT_WASTE, GE_F64, GE_MAX);
}

static double recent(GeSubgraph *subgraph, uint32_t history, uint32_t latest)
{
    return MEMORY * fmax(ge_reduced_f64(subgraph, history), 0) +
           (double)ge_reduced_u64(subgraph, latest);
}

Window window_open(GeSubgraph *subgraph, const GeEdges *edges)
{
    const uint64_t lowest = ge_reduced_u64(subgraph, LOWEST);
    const double width = ge_reduced_f64(subgraph, WIDTH);
    Window window = {
        .lowest = lowest == WINDOW_IDLE ? 0 : lowest,
        .width = isinf(width) ? 1 : width,
        .budget = edges->offsets[subgraph->vertex_count] / BUDGET_SHARE + LEAST_BUDGET,
        .recent_work = recent(subgraph, RECENT_WORK, WORK),
        .recent_waste = recent(subgraph, RECENT_WASTE, WASTE),
        .pending = WINDOW_IDLE,
    };
    if (window.recent_waste > MUCH_WASTE * window.recent_work + SUPERSTEP_COST)
        window.width = fmax(window.width / GROWTH, 1);
    else if (window.recent_waste < LITTLE_WASTE * window.recent_work + SUPERSTEP_COST)
        window.width = fmin(window.width * GROWTH, WIDEST);
    return window;
}

bool window_is_too_coarse(const Window *window)
{
    return window->width == 1 &&
           window->recent_waste > MUCH_WASTE * window->recent_work + SUPERSTEP_COST;
}

void window_rescale(Window *window, double factor)
{
    window->lowest = (uint64_t)fmin((double)window->lowest * factor, HIGHEST_LEVEL);
    window->width = fmax(window->width * fmin(factor, 1), 1);
    window->recent_work = window->recent_waste = 0;
}

bool window_has_room(Window *window, uint64_t level, uint64_t arcs)
{
    if (!window_covers(window, level))
        return false;
    if (level > window->lowest && arcs >= window->budget) {
        /* A window wider than the budget lets this subgraph go would leave it behind the rest. */
        window->width = (double)(level - window->lowest);
        return false;
    }
    return true;
}

bool window_admits(Window *window, uint64_t level, uint64_t arcs)
{
    if (!window_has_room(window, level, arcs))
        return false;
    window->budget -= arcs < window->budget ? arcs : window->budget;
    return true;
}

void window_close(GeSubgraph *subgraph, const Window *window)
{
    ge_reduce_u64(subgraph, LOWEST, window->pending);
    ge_reduce_f64(subgraph, WIDTH, window->width);
    ge_reduce_u64(subgraph, WORK, window->work);
    ge_reduce_u64(subgraph, WASTE, window->waste);
    ge_reduce_f64(subgraph, RECENT_WORK, window->recent_work);
    ge_reduce_f64(subgraph, RECENT_WASTE, window->recent_waste);
}

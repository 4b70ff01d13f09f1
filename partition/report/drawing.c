/*
 * A whole meta-graph would be a blot, so this draws its largest pieces, each with its strongest
 * joins. They are placed so that distances on the page follow distances along those joins, by
 * stochastic descent on the stress (Zheng, Pawar and Goodman, "Graph Drawing by Stochastic Gradient
 * Descent"), which unfolds a road network into its map. The seed is fixed.
 */
#include "partition/report/drawing.h"

#include "common/hash.h"
#include "partition/report/page.h"

#include <math.h>
#include <stdio.h>

enum { FEWEST_NODES = 16, MOST_NODES = 1024, JOINS_PER_NODE = 4, ROUNDS = 24, MARGIN = 36 };

/* How many members each node looks at to weigh its joins, when the edges were too many to list. */
enum { MOST_VISITS = 1 << 18 };

#define FAR UINT16_MAX

typedef struct {
    double x;
    double y;
} Point;

/* Nodes are the pieces that are drawn. The matrices have a row and a column for each. */
typedef struct {
    const MetaGraph *meta;
    uint32_t count;
    MetaVertex *pieces;
    uint16_t *node_of; /* Per meta-vertex: its node plus 1, or 0. */
    uint32_t *weights;
    uint16_t *hops; /* 1 for a join that is drawn. */
    Point *points;
} Drawing;

static size_t cell(const Drawing *drawing, uint32_t row, uint32_t column)
{
    return (size_t)row * drawing->count + column;
}

static void add_weight(Drawing *drawing, MetaVertex from, MetaVertex to, uint32_t weight)
{
    if (from != to && drawing->node_of[from] && drawing->node_of[to])
        drawing->weights[cell(drawing, drawing->node_of[from] - 1U, drawing->node_of[to] - 1U)] +=
            weight;
}

static void weigh_joins(Drawing *drawing)
{
    const MetaEdges *edges = &drawing->meta->edges;
    for (uint64_t i = 0; edges->list && i < edges->count; i++) {
        const MetaEdge *edge = &edges->list[i];
        add_weight(drawing, edge->low, edge->high, edge->weight);
        add_weight(drawing, edge->high, edge->low, edge->weight);
    }
    const MetaLinks *links = &drawing->meta->links;
    for (uint32_t node = 0; !edges->list && node < drawing->count; node++) {
        const IndexRange groups = links_groups(links, &drawing->pieces[node]);
        uint64_t visits = 0;
        for (const uint32_t *group = groups.first; group < groups.end && visits < MOST_VISITS;
             group++) {
            const IndexRange members = links_members(links, *group);
            for (const MetaVertex *member = members.first; member < members.end; member++, visits++)
                add_weight(drawing, drawing->pieces[node], *member, 1);
        }
    }
}

static void choose_joins(Drawing *drawing)
{
    memset(drawing->hops, 0xff, cell(drawing, drawing->count, 0) * sizeof *drawing->hops);
    for (uint32_t node = 0; node < drawing->count; node++) {
        const uint32_t *weights = &drawing->weights[cell(drawing, node, 0)];
        bool chosen[MOST_NODES] = {0};
        for (int join = 0; join < JOINS_PER_NODE; join++) {
            uint32_t best = node; /* Whose weight is 0. */
            for (uint32_t other = 0; other < drawing->count; other++)
                best = !chosen[other] && weights[other] > weights[best] ? other : best;
            chosen[best] = true;
            drawing->hops[cell(drawing, node, best)] = drawing->hops[cell(drawing, best, node)] = 1;
        }
        drawing->hops[cell(drawing, node, node)] = 0;
    }
}

/* Floyd and Warshall's method. Returns the most hops between nodes that are connected. */
static uint16_t fill_in_hops(Drawing *drawing)
{
    const uint32_t count = drawing->count;
    for (uint32_t via = 0; via < count; via++) {
        const uint16_t *onward = &drawing->hops[cell(drawing, via, 0)];
        for (uint32_t from = 0; from < count; from++) {
            uint16_t *row = &drawing->hops[cell(drawing, from, 0)];
            const uint32_t first_leg = row[via];
            for (uint32_t to = 0; first_leg != FAR && to < count; to++)
                row[to] = (uint16_t)MIN(row[to], first_leg + onward[to]);
        }
    }
    uint16_t most = 1;
    for (size_t i = 0; i < cell(drawing, count, 0); i++)
        most = drawing->hops[i] == FAR ? most : MAX(most, drawing->hops[i]);
    return most;
}

/* Moves two points toward being `length` apart, by `share` of the way. */
static void relax(Point *a, Point *b, double length, double share)
{
    const Point gap = {a->x - b->x, a->y - b->y};
    const double distance = sqrt(gap.x * gap.x + gap.y * gap.y) + 1e-9;
    const double pull = MIN(share, 1) * (distance - length) / (2 * distance);
    *a = (Point){a->x - pull * gap.x, a->y - pull * gap.y};
    *b = (Point){b->x + pull * gap.x, b->y + pull * gap.y};
}

static void place_nodes(Drawing *drawing, double most_hops)
{
    const uint32_t count = drawing->count;
    Random random = {0};
    for (uint32_t node = 0; node < count; node++) {
        drawing->points[node].x = random_unit(&random);
        drawing->points[node].y = random_unit(&random);
    }
    const double unconnected = most_hops / 2 + 1;
    const double first_rate = 4 * unconnected * unconnected;
    const double last_rate = 0.03;
    for (int round = 0; round < ROUNDS; round++) {
        const double rate = first_rate * pow(last_rate / first_rate, round / (ROUNDS - 1.0));
        for (size_t trial = 0; trial < cell(drawing, count, 0) / 2 + FEWEST_NODES; trial++) {
            const uint32_t a = (uint32_t)random_below(&random, count);
            const uint32_t b = (uint32_t)random_below(&random, count);
            const uint16_t hops = drawing->hops[cell(drawing, a, b)];
            const double length = hops == FAR ? unconnected : hops;
            if (a != b)
                relax(&drawing->points[a], &drawing->points[b], length, rate / (length * length));
        }
    }
}

/* The figure is wider than it is tall, so the points' longest axis is turned to lie across it. */
static void turn_to_landscape(Drawing *drawing)
{
    Point *end = drawing->points + drawing->count;
    Point mean = {0};
    for (const Point *point = drawing->points; point < end; point++)
        mean = (Point){mean.x + point->x / drawing->count, mean.y + point->y / drawing->count};
    Point doubled = {0}; /* Doubling each point's angle makes opposite ones add up. */
    for (const Point *point = drawing->points; point < end; point++) {
        const Point at = {point->x - mean.x, point->y - mean.y};
        doubled = (Point){doubled.x + at.x * at.x - at.y * at.y, doubled.y + 2 * at.x * at.y};
    }
    const double angle = atan2(doubled.y, doubled.x) / 2;
    for (Point *point = drawing->points; point < end; point++)
        *point = (Point){point->x * cos(angle) + point->y * sin(angle),
                         point->y * cos(angle) - point->x * sin(angle)};
}

static void fit_to_figure(Drawing *drawing)
{
    Point low = drawing->points[0];
    Point high = low;
    Point *end = drawing->points + drawing->count;
    for (const Point *point = drawing->points; point < end; point++) {
        low = (Point){fmin(low.x, point->x), fmin(low.y, point->y)};
        high = (Point){fmax(high.x, point->x), fmax(high.y, point->y)};
    }
    const double scale = fmin((CHART_WIDTH - 2 * MARGIN) / (high.x - low.x + 0.5),
                              (SQUARE_HEIGHT - 2 * MARGIN) / (high.y - low.y + 0.5));
    for (Point *point = drawing->points; point < end; point++)
        *point = (Point){CHART_WIDTH / 2.0 + scale * (point->x - (low.x + high.x) / 2),
                         SQUARE_HEIGHT / 2.0 + scale * (point->y - (low.y + high.y) / 2)};
}

static void put_joins(Buffer *page, const Drawing *drawing, double radius)
{
    uint32_t heaviest = 1;
    for (size_t i = 0; i < cell(drawing, drawing->count, 0); i++)
        heaviest = MAX(heaviest, drawing->weights[i]);
    buffer_printf(page, "<g class=\"link\" opacity=\".5\">\n");
    for (uint32_t a = 0; a < drawing->count; a++) {
        for (uint32_t b = 0; b < a; b++) {
            if (drawing->hops[cell(drawing, a, b)] != 1)
                continue;
            const double share = (double)drawing->weights[cell(drawing, a, b)] / heaviest;
            buffer_printf(page, "<path d=\"M%.1f %.1fL%.1f %.1f\" stroke-width=\"%.2f\"/>\n",
                          drawing->points[a].x, drawing->points[a].y, drawing->points[b].x,
                          drawing->points[b].y, radius * (0.03 + 0.2 * share));
        }
    }
    buffer_printf(page, "</g>\n");
}

static void put_nodes(Buffer *page, const Drawing *drawing, double radius)
{
    const Piece *pieces = drawing->meta->pieces;
    for (uint32_t node = 0; node < drawing->count; node++) {
        const Piece *piece = &pieces[drawing->pieces[node]];
        const double share = (double)piece->vertices / pieces[drawing->pieces[0]].vertices;
        /* Steps of the golden angle keep nearby parts' hues apart. */
        buffer_printf(page,
                      "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"%.1f\" fill=\"hsl(%.0f 60%% "
                      "55%%)\"><title>part %u: %s vertices, %s edges</title></circle>\n",
                      drawing->points[node].x, drawing->points[node].y,
                      fmax(radius * sqrt(share), 2), fmod(215 + 137.508 * piece->part, 360),
                      piece->part, phrase_count(piece->vertices).text,
                      phrase_count(piece->edges).text);
    }
}

static bool draw(Buffer *page, Drawing *drawing, Arena *arena)
{
    const uint32_t count = drawing->count;
    drawing->pieces = ARENA_NEW(arena, MetaVertex, count);
    drawing->node_of = ARENA_NEW(arena, uint16_t, drawing->meta->links.count);
    drawing->weights = ARENA_NEW(arena, uint32_t, cell(drawing, count, 0));
    drawing->hops = ARENA_NEW(arena, uint16_t, cell(drawing, count, 0));
    drawing->points = ARENA_NEW(arena, Point, count);
    if (arena->failed || !meta_graph_largest(drawing->meta, drawing->pieces, count))
        return false;
    for (uint32_t node = 0; node < count; node++)
        drawing->node_of[drawing->pieces[node]] = (uint16_t)(node + 1);
    weigh_joins(drawing);
    choose_joins(drawing);
    place_nodes(drawing, fill_in_hops(drawing));
    turn_to_landscape(drawing);
    fit_to_figure(drawing);
    const double radius = fmin(100 / sqrt(count), MARGIN - 4);
    put_joins(page, drawing, radius);
    put_nodes(page, drawing, radius);
    return true;
}

void drawing_put(Buffer *page, const MetaGraph *meta, PartId parts)
{
    Drawing drawing = {
        meta, .count = MIN(MIN(MAX(2 * parts, FEWEST_NODES), MOST_NODES), meta->links.count)};
    figure_open(page, "Meta-graph", CHART_WIDTH, SQUARE_HEIGHT);
    Arena arena = {0};
    if (drawing.count && !draw(page, &drawing, &arena))
        page->failed = true;
    arena_free(&arena);
    char reading[512];
    snprintf(reading, sizeof reading,
             "The %s largest of %s connected pieces, coloured by part and with areas as their "
             "vertices, each with its %d strongest joins. The more steps it takes to cross, the "
             "more supersteps a traversal needs.",
             phrase_count(drawing.count).text, phrase_count(meta->links.count).text,
             JOINS_PER_NODE);
    figure_close(page, reading);
}

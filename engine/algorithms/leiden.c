/*
 * Communities of high modularity, by the Leiden method (Traag, Waltman and van Eck, 2019), each
 * named by its smallest id. Direction is ignored.
 *
 * On each level, nodes move to the neighbouring community that gains most; the communities are
 * refined into connected clusters; and the clusters become the next level's nodes, which start in
 * their communities. When no cluster grows, the nodes are the result, so every community is
 * connected. A further iteration starts from that result, on level 0 again; once that gains
 * little, it may start afresh in another order, and the best result is kept.
 *
 * The run is a cycle of steps, which all subgraphs take together, each in one superstep but for the
 * moves. Every choice depends on the bundle and the seed alone.
 */
#include "engine/algorithms/algorithms.h"
#include "engine/algorithms/kit/priority.h"
#include "engine/algorithms/leiden/contraction.h"
#include "engine/algorithms/leiden/hierarchy.h"
#include "engine/algorithms/leiden/homes.h"
#include "engine/algorithms/leiden/local_moving.h"

#include <float.h>
#include <math.h>

enum { NODES };
enum { WEIGHT, ARCS, GHOSTS, GAIN, MERGES, CUT, SQUARES, NODE_COUNT };

typedef enum {
    CLAIM_HOMES,
    NUMBER_NODES,
    SEND_HOME,
    START_LEVEL,
    MOVE_NODES,
    REFINE,
    NUMBER_CLUSTERS,
    SHARE_PARENTS,
    CONTRACT,
    SCORE, /* Then two steps for each level, from the top down: */
    FIND_PARENTS,
    SHARE_NAMES,
    PUBLISH, /* After the last iteration. */
    FINISHED,
} LeidenStep;

/* After so small a level, one part takes the rest: shared, it would be mostly waiting. */
enum { FEW_ARCS = 1 << 19 };

typedef struct {
    double resolution;
    uint64_t seed;
    Effort effort;
    double scale; /* A power of two that brings the weights within a float's range; 0 for none. */
} Settings;

typedef struct {
    LeidenStep step;
    LeidenLevel base;
    LeidenLevel upper;
    Hierarchy hierarchy;
    bool stalled; /* No cluster grew on the level below. */

    Communities communities;
    LocalMoving moving;
    Contraction contraction;

    Progress progress;
    NextIteration next;
    bool is_best; /* The latest iteration. */
    uint64_t community_count;
    GeId *result; /* Per own node of level 0. */
} State;

static void plan(GePlan *plan)
{
    ge_expect_memory(plan, 310, 100);
    Settings *settings = ge_shared(plan, sizeof *settings);
    if (!settings)
        return;
    const GeGraph *graph = ge_graph(plan);
    const bool weighted = ge_option_given(plan, "weighted") && graph->weighted;
    *settings = (Settings){
        .resolution = ge_option_real(plan, "resolution"),
        .seed = ge_option_integer(plan, "seed"),
        .effort = effort_for(graph, ge_option_integer(plan, "iterations")),
        .scale = weighted ? ldexp(1, -ilogb(fmax(graph->max_weight, DBL_MIN))) : 0,
    };
    if (weighted && graph->min_weight < 0)
        ge_refuse(plan, "--weighted needs weights that are not negative");
    ge_use(plan, GE_OUT_EDGES | GE_IN_EDGES | (weighted ? GE_WEIGHTS : 0));
    ge_declare_field(plan, NODES, &(GeFieldSpec){GE_U64, .combiner = GE_MAX});
    for (uint32_t slot = WEIGHT; slot <= NODE_COUNT; slot++)
        ge_declare_reduction(plan, slot, GE_F64, GE_SUM);
    ge_declare_column(plan, 0, "community", GE_COLUMN_ID);
}

static LeidenLevel *present_level(State *state)
{
    return state->hierarchy.height ? &state->upper : &state->base;
}

static MoveRule move_rule(const GeSubgraph *subgraph, uint64_t sweep)
{
    const Settings *settings = subgraph->shared;
    const State *state = subgraph->state;
    const double weight = state->moving.totals.weight;
    const uint64_t turn =
        ((state->progress.iterations * MOST_LEVELS + state->hierarchy.height) << 8 | sweep) << 32;
    return (MoveRule){weight > 0 ? settings->resolution / weight : 0,
                      priority_of(turn | subgraph->part, settings->seed),
                      (float)(settings->effort.favoured_share * weight)};
}

static LeidenStep base_received(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    homes_receive_rows(subgraph, NODES, ((const Settings *)subgraph->shared)->scale, &state->base);
    NodeId *labels = state->communities.labels =
        ge_resize(subgraph, NULL, state->base.count, sizeof *labels);
    for (NodeSlot v = 0; labels && v < state->base.count; v++)
        labels[v] = node_id(subgraph->part, v);
    state->progress = NO_PROGRESS;
    state->result = ge_alloc(subgraph, state->base.count, sizeof *state->result);
    return START_LEVEL;
}

/* The own nodes have their labels. */
static void start_level(GeSubgraph *subgraph, LeidenLevel *level, Communities *communities)
{
    communities_start(communities, level);
    double weight = 0;
    for (NodeSlot v = 0; v < level->count; v++)
        weight += level->weights[v];
    ge_reduce_f64(subgraph, WEIGHT, weight);
    ge_reduce_f64(subgraph, ARCS, (double)level->offsets[level->count]);
    ge_reduce_f64(subgraph, GHOSTS, (double)level->halo.ghosts.count);
    halo_subscribe(&level->halo);
}

static LeidenStep level_started(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    halo_accept(&present_level(state)->halo);
    const LevelTotals totals = {ge_reduced_f64(subgraph, WEIGHT), ge_reduced_f64(subgraph, ARCS),
                                ge_reduced_f64(subgraph, GHOSTS) > 0};
    state->moving = local_moving_start(totals, GAIN);
    return MOVE_NODES;
}

static void refine_level(GeSubgraph *subgraph, const LeidenLevel *level,
                         const Communities *communities)
{
    State *state = subgraph->state;
    NodeSlot *clusters = ge_resize(subgraph, NULL, level->count, sizeof *clusters);
    if (!clusters || !refine_communities(subgraph, level, communities,
                                         move_rule(subgraph, MOST_SWEEPS), clusters))
        return;
    contraction_send_clusters(&state->contraction, level, communities->labels, clusters,
                              state->moving.totals.arcs <= FEW_ARCS);
    ge_reduce_f64(subgraph, MERGES, level->count - state->contraction.count);
    ge_release(subgraph, clusters);
}

/* A community that lies in several parts may yet grow clusters, once it has been brought to one. */
static LeidenStep refined(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const bool stalled = ge_reduced_f64(subgraph, MERGES) == 0;
    const bool at_top = (stalled && (state->stalled || !state->moving.totals.crosses_parts)) ||
                        state->hierarchy.height == MOST_LEVELS;
    state->stalled = stalled && !at_top;
    if (at_top)
        contraction_free(&state->contraction, subgraph);
    else
        contraction_receive_clusters(&state->contraction, subgraph);
    return at_top ? SCORE : NUMBER_CLUSTERS;
}

static LeidenStep contracted(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    Contraction *contraction = &state->contraction;
    hierarchy_ascend(&state->hierarchy, contraction->parents, present_level(state)->count);
    leiden_level_free(subgraph, &state->upper);
    state->upper = contraction->next;
    ge_release(subgraph, state->communities.labels);
    state->communities.labels = contraction->labels;
    contraction_free(contraction, subgraph);
    leiden_level_receive_rows(subgraph, &state->upper);
    return START_LEVEL;
}

/* On the top level each node is a community, so the arcs are those between communities. */
static void score(GeSubgraph *subgraph, const LeidenLevel *level)
{
    State *state = subgraph->state;
    double cut = 0;
    double squares = 0;
    for (size_t e = 0; e < level->offsets[level->count]; e++)
        cut += level_arc_weight(level, e);
    for (NodeSlot v = 0; v < level->count; v++)
        squares += level->weights[v] * level->weights[v];
    ge_reduce_f64(subgraph, CUT, cut);
    ge_reduce_f64(subgraph, SQUARES, squares);
    ge_reduce_f64(subgraph, NODE_COUNT, level->count);
    hierarchy_name_top(&state->hierarchy, level);
}

/* Level 0 has its names. They are the result if it is the best yet, and the next labels. */
static LeidenStep end_iteration(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    NodeId *labels = state->communities.labels =
        ge_resize(subgraph, state->communities.labels, state->base.count, sizeof *labels);
    for (GeVertex v = 0; labels && v < state->base.count; v++) {
        state->result[v] = state->is_best ? state->hierarchy.names[v].id : state->result[v];
        labels[v] = state->next == START_AFRESH ? node_id(subgraph->part, v)
                                                : state->hierarchy.names[v].node;
    }
    return state->next == STOP ? PUBLISH : START_LEVEL;
}

static LeidenStep descended(GeSubgraph *subgraph)
{
    return ((const State *)subgraph->state)->hierarchy.height ? FIND_PARENTS
                                                              : end_iteration(subgraph);
}

static LeidenStep scored(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    const Settings *settings = subgraph->shared;
    const double weight = state->moving.totals.weight;
    Score result = {0};
    if (weight > 0) {
        result.concentration = ge_reduced_f64(subgraph, SQUARES) / weight / weight;
        result.modularity = 1 - ge_reduced_f64(subgraph, CUT) / weight -
                            settings->resolution * result.concentration;
    }
    state->is_best = result.modularity >= state->progress.best;
    if (state->is_best)
        state->community_count = (uint64_t)ge_reduced_f64(subgraph, NODE_COUNT);
    state->next = effort_after_iteration(&settings->effort, &state->progress, result);
    return descended(subgraph);
}

/* A step's work, and what it sends. */
static void compute(GeSubgraph *subgraph)
{
    const Settings *settings = subgraph->shared;
    State *state = subgraph->state;
    LeidenLevel *level = present_level(state);
    Communities *communities = &state->communities;
    switch (state->step) {
    case CLAIM_HOMES:
        homes_claim(subgraph, NODES);
        break;
    case NUMBER_NODES:
        homes_number(subgraph, NODES, level);
        break;
    case SEND_HOME:
        homes_send_rows(subgraph, NODES, settings->scale);
        break;
    case PUBLISH:
        homes_publish(subgraph, NODES, state->result);
        break;
    case START_LEVEL:
        start_level(subgraph, level, communities);
        break;
    case MOVE_NODES:
        local_moving_compute(&state->moving, level, communities,
                             move_rule(subgraph, state->moving.sweep));
        break;
    case REFINE:
        refine_level(subgraph, level, communities);
        break;
    case NUMBER_CLUSTERS:
        contraction_send_numbers(&state->contraction, subgraph);
        break;
    case SHARE_PARENTS:
        halo_send_to_ghosts(&level->halo, state->contraction.parents, sizeof(NodeId));
        break;
    case CONTRACT:
        contraction_send_rows(&state->contraction, level);
        break;
    case SCORE:
        score(subgraph, level);
        break;
    case FIND_PARENTS:
        hierarchy_find_parents(&state->hierarchy);
        break;
    case SHARE_NAMES:
        halo_send_to_ghosts(&state->hierarchy.parents, state->hierarchy.names,
                            sizeof(Representative));
        break;
    default:
        break;
    }
}

/* Takes in what a step has sent, and returns the next step. */
static LeidenStep receive(GeSubgraph *subgraph)
{
    const Settings *settings = subgraph->shared;
    State *state = subgraph->state;
    LeidenLevel *level = present_level(state);
    switch (state->step) {
    case CLAIM_HOMES:
    case NUMBER_NODES:
        break;
    case SEND_HOME:
        return base_received(subgraph);
    case START_LEVEL:
        return level_started(subgraph);
    case MOVE_NODES:
        if (!local_moving_apply(&state->moving, level, &state->communities, &settings->effort))
            return MOVE_NODES;
        break;
    case REFINE:
        return refined(subgraph);
    case NUMBER_CLUSTERS:
        contraction_receive_numbers(&state->contraction, level);
        break;
    case SHARE_PARENTS:
        halo_receive_at_ghosts(&level->halo, state->contraction.parents, sizeof(NodeId));
        break;
    case CONTRACT:
        return contracted(subgraph);
    case SCORE:
        return scored(subgraph);
    case FIND_PARENTS:
        halo_accept(&state->hierarchy.parents);
        break;
    case SHARE_NAMES:
        return hierarchy_descend(&state->hierarchy) ? descended(subgraph) : FINISHED;
    default:
        return FINISHED;
    }
    return state->step + 1;
}

static void apply(GeSubgraph *subgraph)
{
    State *state = subgraph->state;
    state->step = receive(subgraph);
    if (state->step == FINISHED)
        ge_vote_to_halt(subgraph);
}

static void finish(GeSubgraph *subgraph)
{
    const State *state = subgraph->state;
    ge_output(subgraph, 0, ge_values(subgraph, NODES));
    ge_summary(subgraph, "modularity", state->progress.best);
    ge_summary(subgraph, "communities", (double)state->community_count);
}

static const GeOption options[] = {
    {"resolution", GE_OPTION_REAL, "higher gives smaller communities", "1", .max = 1e30},
    {"weighted", GE_OPTION_FLAG, .help = "count each edge by its weight"},
    {"iterations", GE_OPTION_INTEGER, "at most this many [by the graph's size: 12 down to 1]",
     .min = 1, .max = 1e6},
    SEED_OPTION,
    {0},
};

const GeAlgorithm algorithm_leiden = {
    .abi_version = GE_ABI_VERSION,
    .name = "leiden",
    .help = "connected communities of high modularity, named by their smallest id",
    .options = options,
    .state_size = sizeof(State),
    .plan = plan,
    .compute = compute,
    .apply = apply,
    .finish = finish,
};

/*
 * Putting a node of weight k into a group of weight K, to which its edges weigh w, raises the
 * modularity in proportion to w - resolution * k * K. Both phases take the group with the most.
 */
#include "engine/algorithms/leiden/moves.h"

#include "engine/algorithms/kit/priority.h"

enum { ORDER_BLOCKS = 1024 };

/* A community or a cluster. Its two numbers are read together, so they share a cache line. */
typedef struct {
    float total;
    float link; /* The weight of its edges to the node being visited. */
} Group;

typedef struct {
    Group *groups;
    NodeSlot *far;    /* Per arc of the node being visited: the group at its far end. */
    uint32_t *others; /* Those of its arcs that leave its group. */
} Neighbourhood;

/* Blocks of consecutive nodes, which keep their rows in the cache, in a random order. */
typedef struct {
    uint32_t blocks[ORDER_BLOCKS];
    uint32_t block_count;
    uint64_t node_count;
} VisitOrder;

static void shuffle(VisitOrder *order, uint32_t node_count, uint64_t seed)
{
    order->node_count = node_count;
    order->block_count = node_count < ORDER_BLOCKS ? node_count : ORDER_BLOCKS;
    for (uint32_t i = 0; i < order->block_count; i++) {
        const uint64_t other = priority_of(i, seed) % (i + 1);
        order->blocks[i] = other == i ? i : order->blocks[other];
        order->blocks[other] = i;
    }
}

/* The first node of a block, and so the end of the one before. */
static NodeSlot block_start(const VisitOrder *order, uint32_t block)
{
    return (NodeSlot)(order->node_count * block / order->block_count);
}

GE_INLINE bool neighbourhood_start(GeSubgraph *subgraph, Neighbourhood *around,
                                   const LeidenLevel *level, const double *totals, size_t count)
{
    const size_t most_arcs = halo_slot_count(&level->halo);
    Group *groups =
        ge_scratch(subgraph, 1, count * sizeof(Group) + 2 * most_arcs * sizeof(NodeSlot));
    if (!groups)
        return false;
    for (size_t i = 0; i < count; i++)
        groups[i] = (Group){(float)totals[i], 0};
    NodeSlot *far = (NodeSlot *)(groups + count);
    *around = (Neighbourhood){groups, far, far + most_arcs};
    return true;
}

/* Sets the links of the groups in `far`, and returns how many arcs leave `group`. */
GE_INLINE uint32_t add_links(const Neighbourhood *around, const LeidenLevel *level, NodeSlot v,
                             NodeSlot group)
{
    const float *weights = level->arc_weights ? level->arc_weights + level->offsets[v] : NULL;
    const uint32_t degree = (uint32_t)(level->offsets[v + 1] - level->offsets[v]);
    uint32_t count = 0;
    for (uint32_t i = 0; i < degree; i++) {
        around->others[count] = i;
        count += around->far[i] != group;
    }
    float inside = weights ? 0 : (float)(degree - count);
    for (uint32_t i = 0; weights && i < degree; i++)
        inside += weights[i] * (float)(around->far[i] == group);
    around->groups[group].link = inside;
    for (uint32_t i = 0; i < count; i++)
        around->groups[around->far[around->others[i]]].link +=
            weights ? weights[around->others[i]] : 1;
    return count;
}

/* What a node that costs so much per unit of total gains in a group. Forgets the group's link. */
static inline float take_gain(Group *group, float cost)
{
    const float gain = group->link - cost * group->total;
    group->link = 0;
    return gain;
}

/*
 * Moves v from `group` to the best one in `far`, or to the one that v names if that is better
 * still. Returns its group, and adds what it gains. A group that comes again has lost its link,
 * and so cannot win twice.
 */
GE_INLINE NodeSlot move_to_best(const Neighbourhood *around, const LeidenLevel *level, NodeSlot v,
                                NodeSlot group, uint32_t others, MoveRule rule, double *gained)
{
    Group *groups = around->groups;
    const float weight = (float)level->weights[v];
    const float cost = (float)(level->weights[v] * rule.resolution);
    groups[group].total -= weight;
    const float staying = take_gain(&groups[group], cost);
    const float leaving = take_gain(&groups[v], cost);
    float most = leaving > staying ? leaving : staying;
    NodeSlot best = leaving > staying ? v : group;
    for (uint32_t i = 0; i < others; i++) {
        const NodeSlot other = around->far[around->others[i]];
        const float gain = take_gain(&groups[other], cost);
        best = gain > most ? other : best;
        most = gain > most ? gain : most;
    }
    groups[best].total += weight;
    *gained += most - staying;
    return best;
}

GE_CLONED double move_nodes(GeSubgraph *subgraph, const LeidenLevel *level,
                            const Communities *communities, MoveRule rule, uint32_t slice,
                            uint32_t slice_count)
{
    Neighbourhood around;
    if (!neighbourhood_start(subgraph, &around, level, communities->totals,
                             halo_slot_count(&communities->halo)))
        return 0;
    VisitOrder order;
    shuffle(&order, level->count, rule.seed);
    NodeSlot *slots = communities->slots;
    bool *active = communities->active;
    double gained = 0;
    uint64_t visits = 0;
    uint64_t arcs = 0;
    for (uint32_t i = slice; i < order.block_count; i += slice_count) {
        const NodeSlot end = block_start(&order, order.blocks[i] + 1);
        for (NodeSlot v = block_start(&order, order.blocks[i]); v < end; v++) {
            if (!active[v])
                continue;
            active[v] = false;
            const NodeSlot *row = level->targets + level->offsets[v];
            const size_t degree = level->offsets[v + 1] - level->offsets[v];
            for (size_t k = 0; k < degree; k++) {
                __builtin_prefetch(&slots[row[k + LEVEL_PADDING]]);
                __builtin_prefetch(&around.groups[slots[row[k + LEVEL_PADDING / 2]]]);
                around.far[k] = slots[row[k]];
            }
            visits++;
            arcs += degree;
            /* The community that v names is empty as a rule, so there v can be alone. */
            const uint32_t others = add_links(&around, level, v, slots[v]);
            const NodeSlot best = move_to_best(&around, level, v, slots[v], others, rule, &gained);
            if (best == slots[v])
                continue;
            slots[v] = best;
            communities->moved[v] = true;
            communities->labels[v] = halo_node(&communities->halo, best);
            for (size_t k = 0; k < degree; k++)
                active[row[k]] |= around.far[k] != best;
        }
    }
    ge_count_work(subgraph, visits, arcs);
    return gained;
}

/*
 * Puts v, which is alone, in the cluster in `far` that gains most, if any does. One that weighs
 * less than the rule's `favoured_weight` counts its weight for it rather than against it.
 */
GE_INLINE NodeSlot join_cluster(const Neighbourhood *around, const LeidenLevel *level, NodeSlot v,
                                uint32_t count, MoveRule rule)
{
    Group *groups = around->groups;
    const float cost = (float)(level->weights[v] * rule.resolution);
    float most = 0;
    NodeSlot best = v;
    for (uint32_t i = 0; i < count; i++) {
        const NodeSlot other = around->far[i];
        const float link = groups[other].link;
        const float gain = take_gain(&groups[other], cost);
        const bool favoured = (gain > 0) & (groups[other].total < rule.favoured_weight);
        const float score = favoured ? 2 * link - gain : gain;
        best = score > most ? other : best;
        most = score > most ? score : most;
    }
    groups[best].total += best == v ? 0 : (float)level->weights[v];
    return best;
}

/* What refinement reads at the far end of each arc. A ghost is in no community. */
typedef struct {
    NodeSlot community;
    NodeSlot cluster;
} Membership;

/* Sets the links of the clusters next to v in its community, which it lists in `far`. */
GE_INLINE uint32_t link_clusters(const Neighbourhood *around, const LeidenLevel *level,
                                 const Membership *memberships, NodeSlot v)
{
    const NodeSlot *row = level->targets + level->offsets[v];
    const uint32_t degree = (uint32_t)(level->offsets[v + 1] - level->offsets[v]);
    const NodeSlot community = memberships[v].community;
    NodeSlot *far = around->far;
    uint32_t count = 0;
    for (uint32_t k = 0; k < degree; k++) {
        __builtin_prefetch(&memberships[row[k + LEVEL_PADDING]]);
        const Membership other = memberships[row[k]];
        far[count] = other.cluster;
        around->others[count] = k;
        count += other.community == community;
    }
    uint32_t distinct = 0;
    for (uint32_t i = 0; i < count; i++) {
        Group *group = &around->groups[far[distinct] = far[i]];
        distinct += group->link == 0;
        group->link += level_arc_weight(level, level->offsets[v] + around->others[i]);
    }
    return distinct;
}

/* Only a node that is alone may move, so no cluster ever loses one, and all stay connected. */
GE_CLONED bool refine_communities(GeSubgraph *subgraph, const LeidenLevel *level,
                                  const Communities *communities, MoveRule rule, NodeSlot *clusters)
{
    Neighbourhood around;
    const size_t slot_count = halo_slot_count(&level->halo);
    Membership *memberships = ge_resize(subgraph, NULL, slot_count, sizeof *memberships);
    if (!memberships ||
        !neighbourhood_start(subgraph, &around, level, level->weights, level->count))
        return false;
    VisitOrder order;
    shuffle(&order, level->count, rule.seed);
    bool *alone = memset(communities->active, true, level->count);
    for (NodeSlot v = 0; v < slot_count; v++)
        memberships[v] = (Membership){v < level->count ? communities->slots[v] : GE_NONE, v};
    for (uint32_t i = 0; i < order.block_count; i++) {
        const NodeSlot end = block_start(&order, order.blocks[i] + 1);
        for (NodeSlot v = block_start(&order, order.blocks[i]); v < end; v++) {
            if (alone[v]) {
                const uint32_t count = link_clusters(&around, level, memberships, v);
                memberships[v].cluster = join_cluster(&around, level, v, count, rule);
            }
            clusters[v] = memberships[v].cluster;
            alone[clusters[v]] = false;
        }
    }
    ge_release(subgraph, memberships);
    ge_count_work(subgraph, level->count, level->offsets[level->count]);
    return true;
}

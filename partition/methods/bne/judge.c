/*
 * A move costs the replicas it makes, less those it frees, plus the change in both parts'
 * penalties. What it makes depends on the target, and is counted for 64 targets at once: each
 * candidate part has a lane, which is one bit of a word. Lanes are then priced in order of their
 * count, until the count alone rules out the rest.
 *
 * Up to 64 parts, a lane is a part. Beyond that, lanes are dealt afresh for each group to the parts
 * that its vertices are in, and the count is exact for every part that gets one.
 */
#include "partition/methods/bne/judge.h"

#include "common/hash.h"
#include "partition/methods/bne/counters.h"

#include <math.h>

enum {
    AHEAD = 16,
    WIDESPREAD = 24, /* A vertex in more parts than this says little about where to go. */
};

void judge_start(Judge *judge, const Replicas *replicas, const Prices *prices, uint32_t most_pins,
                 Arena *arena)
{
    *judge = (Judge){.replicas = replicas, .prices = prices};
    judge->masks = ARENA_NEW(arena, uint64_t, (size_t)most_pins + 1);
    judge->lanes = ARENA_NEW(arena, uint8_t, prices->parts);
    if (prices->parts <= LANES)
        for (; judge->lane_count < prices->parts; judge->lane_count++)
            judge->lane_parts[judge->lane_count] = (PartTag)judge->lane_count;
}

static uint64_t lane_bit(uint32_t lane_plus_one)
{
    return (uint64_t)(lane_plus_one != 0) << ((lane_plus_one - 1) % LANES);
}

static uint64_t open_lane(Judge *judge, PartId part)
{
    if (!judge->lanes[part] && judge->lane_count < LANES) {
        judge->lane_parts[judge->lane_count++] = (PartTag)part;
        judge->lanes[part] = (uint8_t)judge->lane_count;
    }
    return lane_bit(judge->lanes[part]);
}

/* The open lanes that hold a vertex, by whichever of its list and the lanes is quicker to read. */
static uint64_t match_lanes(const Judge *judge, VertexId vertex, const PartTag *list)
{
    uint64_t mask = 0, slot;
    if (list[0] < 8 * judge->lane_count) {
        for (uint32_t i = 1; i <= list[0]; i++)
            mask |= lane_bit(judge->lanes[list[i]]);
        return mask;
    }
    for (uint32_t lane = 0; lane < judge->lane_count; lane++)
        mask |= (uint64_t)replicas_find(judge->replicas, vertex, judge->lane_parts[lane], &slot)
                << lane;
    return mask;
}

static const PartTag *list_of(const Judge *judge, VertexId vertex)
{
    return judge->replicas->lists + judge->replicas->starts[vertex];
}

/* Like read_masks, from lists. The group's own part gets lane 0. */
static uint32_t read_lists(Judge *judge, const Group *group, uint64_t luck)
{
    while (judge->lane_count)
        judge->lanes[judge->lane_parts[--judge->lane_count]] = 0;
    open_lane(judge, group->from);
    open_lane(judge, judge->prices->lightest[luck % 2]);
    open_lane(judge, (PartId)hash_below(luck, judge->prices->parts));

    const uint32_t count = group->pin_count + (group->centre != NO_VERTEX);
    for (uint32_t i = 0; i < group->pin_count; i++)
        replicas_prefetch_counts(judge->replicas, group->pins[i]);
    uint32_t singles = 0;
    for (uint32_t i = count; i--;) {
        const VertexId vertex = i < group->pin_count ? group->pins[i] : group->centre;
        const PartTag *list = list_of(judge, vertex);
        uint64_t mask = 0;
        if (list[0] <= WIDESPREAD)
            for (uint32_t j = 1; j <= list[0]; j++)
                mask |= open_lane(judge, list[j]);
        else
            open_lane(judge, list[1 + hash_below(luck * (2 * i + 3), list[0])]);
        judge->masks[i] = mask;
        if (i < group->pin_count)
            singles += replicas_count(judge->replicas, vertex, group->from) == 1;
    }
    for (uint32_t i = 0; i < count; i++) {
        const VertexId vertex = i < group->pin_count ? group->pins[i] : group->centre;
        if (!judge->masks[i])
            judge->masks[i] = match_lanes(judge, vertex, list_of(judge, vertex));
    }
    return singles;
}

/* Fills `masks` for the pins and then the centre. Returns how many pins the move would free. */
static uint32_t read_masks(Judge *judge, const Group *group)
{
    const PartMasks *all = judge->replicas->masks;
    const uint32_t count = group->pin_count;
    uint64_t *masks = judge->masks;
    uint32_t singles = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (i + AHEAD < count)
            __builtin_prefetch(&all[group->pins[i + AHEAD]]);
        masks[i] = all[group->pins[i]].present;
        singles += (uint32_t)(all[group->pins[i]].single >> group->from) & 1;
    }
    if (group->centre != NO_VERTEX)
        masks[count] = all[group->centre].present;
    return singles;
}

/* The edges that go to one target together. */
typedef struct {
    Counters misses;
    double pin_weight;
    uint32_t inner;
    EdgeId edges;
    uint32_t lane; /* The target, once chosen. */
} Cargo;

/* Returns the cost at the cheapest of `lanes`, or `limit` if none is cheaper than that. */
static double choose_lane(const Judge *judge, Cargo *cargo, uint64_t lanes, double limit,
                          uint64_t luck)
{
    const Prices *prices = judge->prices;
    const uint32_t turn = luck % LANES;
    while (lanes) {
        uint64_t tied = lanes;
        const double made =
            (double)cargo->inner + cargo->pin_weight * least_count(&cargo->misses, &tied);
        const double least = made * prices->replica_cost;
        lanes &= ~tied;
        for (tied = lanes_rotate(tied, turn); tied; tied &= tied - 1) {
            if (least >= limit)
                return limit;
            const uint32_t lane = (bits_lowest(tied) + turn) % LANES;
            const double cost =
                prices_charge(prices, judge->lane_parts[lane], made, (double)cargo->edges);
            if (cost < limit) {
                limit = cost;
                cargo->lane = lane;
            }
        }
    }
    return limit;
}

/* Of some lanes, the one whose edges are cheapest; ties go to the first from `turn` on. */
static uint32_t cheapest_lane(const Judge *judge, uint64_t lanes, uint32_t turn)
{
    uint32_t best = 0;
    double least = INFINITY;
    for (lanes = lanes_rotate(lanes, turn); lanes && least > 0; lanes &= lanes - 1) {
        const uint32_t lane = (bits_lowest(lanes) + turn) % LANES;
        const double over = market_over(&judge->prices->edges, judge->lane_parts[lane]) + 1;
        best = over < least ? lane : best;
        least = MIN(over, least);
    }
    return best;
}

/*
 * Sends each edge of a star whose far end is in one of the centre's other parts, `homes`, to the
 * cheapest of those, and returns the cost. A centre always breaks ties the same way, which gathers
 * its edges in few parts and leaves the others easy to vacate.
 */
static double scatter(const Judge *judge, const Group *group, const Cargo *cargo, uint64_t homes,
                      Verdict *verdict)
{
    const Market *market = &judge->prices->edges;
    const uint32_t turn = (uint32_t)hash_below(group->centre * GOLDEN_GAMMA, judge->lane_count);
    uint32_t waiting[MAX_STAR], count = 0;
    uint64_t wanted = 0;
    for (uint32_t i = 0; i < group->pin_count; i++) {
        waiting[count] = i;
        count += (judge->masks[i] & homes) != 0;
        wanted |= judge->masks[i];
    }
    double cost = 0;
    while (count) {
        const uint32_t lane = cheapest_lane(judge, wanted & homes, turn), before = count;
        const PartId part = judge->lane_parts[lane];
        uint32_t edges = 0;
        wanted = count = 0;
        for (uint32_t i = 0; i < before; i++) {
            const uint32_t pin = waiting[count] = waiting[i];
            const uint32_t goes = judge->masks[pin] >> lane & 1;
            verdict->pin_targets[pin] = (PartTag)part;
            edges += goes * group->weights[pin];
            wanted |= judge->masks[pin] & ((uint64_t)goes - 1);
            count += !goes;
        }
        const double taken = lane == cargo->lane ? (double)cargo->edges : 0;
        cost += market_charge(market, part, taken + edges) - market_charge(market, part, taken);
    }
    return cost;
}

/* Loads an item, and returns the lanes that hold any of it. */
static uint64_t load_item(Judge *judge, const Group *group, Cargo *cargo)
{
    uint64_t *masks = judge->masks, seen = 0;
    masks[group->pin_count] = UINT64_MAX;
    for (uint32_t i = 0; i < group->pin_count; i += 2)
        count_misses(&cargo->misses, masks[i], masks[i + 1]);
    for (uint32_t i = 0; i < group->pin_count; i++)
        seen |= masks[i];
    return seen;
}

/* Loads the centre and the edges that cannot scatter to `homes`, and adds up those that can. */
static uint64_t load_star(const Judge *judge, const Group *group, uint64_t homes, Cargo *cargo,
                          EdgeId *loose)
{
    uint64_t stuck[MAX_STAR + 2], seen = homes;
    uint32_t count = 1;
    stuck[0] = homes;
    for (uint32_t i = 0; i < group->pin_count; i++) {
        const bool is_stuck = !(judge->masks[i] & homes);
        seen |= stuck[count] = judge->masks[i];
        count += is_stuck;
        cargo->edges += is_stuck ? group->weights[i] : 0;
        *loose += is_stuck ? 0 : group->weights[i];
    }
    stuck[count] = UINT64_MAX;
    for (uint32_t i = 0; i < count; i += 2)
        count_misses(&cargo->misses, stuck[i], stuck[i + 1]);
    return seen;
}

bool judge_group(Judge *judge, const Group *group, double allowance, uint64_t luck,
                 Verdict *verdict)
{
    const bool masked = judge->replicas->masks, star = group->centre != NO_VERTEX;
    const uint32_t singles = masked ? read_masks(judge, group) : read_lists(judge, group, luck);
    const uint64_t others =
        UINT64_MAX >> (-judge->lane_count % LANES) & ~(UINT64_C(1) << (masked ? group->from : 0));
    const uint64_t homes = star ? judge->masks[group->pin_count] & others : 0;

    Cargo cargo;
    cargo.pin_weight = group->pin_weight;
    cargo.inner = group->inner;
    cargo.edges = group->edges;
    cargo.lane = LANES;
    counters_clear(&cargo.misses, group->pin_count + 1);
    EdgeId loose = 0;
    const uint64_t seen = others & (star ? load_star(judge, group, homes, &cargo, &loose)
                                         : load_item(judge, group, &cargo));
    judge->shared = seen;

    const double freed = cargo.pin_weight * singles + group->inner + group->centre_leaves;
    double limit = allowance - prices_charge(judge->prices, group->from, -freed,
                                             -(double)(cargo.edges + loose));
    if (cargo.edges || !star) {
        /* Only need sends a group where it has nothing: chance would just litter the parts. */
        const bool anywhere = !star || prices_over_cap(judge->prices, group->from);
        limit -= choose_lane(judge, &cargo, anywhere ? others : seen, limit, luck);
        if (cargo.lane == LANES)
            return false;
        verdict->target = judge->lane_parts[cargo.lane];
        for (uint32_t i = 0; star && i < group->pin_count; i++)
            verdict->pin_targets[i] = (PartTag)verdict->target;
    }
    return limit > 0 && (!loose || scatter(judge, group, &cargo, homes, verdict) < limit);
}

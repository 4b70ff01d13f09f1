/*
 * Size-bounded label propagation: each item joins the cluster, with room for it, to which its links
 * are strongest.
 *
 * A proposal names the linked item to follow, not its cluster. Should that item have moved on
 * earlier in the same batch, the follower goes with it, and two neighbours cannot just swap labels.
 */
#include "partition/methods/bne/levels.h"

#include "common/hash.h"
#include "common/memory.h"
#include "partition/methods/bne/sweep.h"

#include <math.h>

enum {
    MOST_LINKS = 256, /* An item with more is judged on a sample. */
    TABLE_BITS = 11,
    AHEAD = 24,
};

static const double DENSITY_POWER = 1;

typedef struct {
    const Level *level;
    const Links *links;
    const ClusterRule *rule;
    uint64_t seed;
    uint32_t *labels;
    float *sizes; /* Per label. */
} Clustering;

typedef struct {
    uint32_t label;
    uint32_t strength;
    uint32_t through; /* A linked item with this label. */
    uint32_t slot;
} Candidate;

/* The clusters around one item, in a small hash table that is left empty after use. */
typedef struct {
    uint16_t table[1 << TABLE_BITS]; /* Positions in `candidates`, plus 1. */
    Candidate candidates[MOST_LINKS];
    uint32_t count;
} Tally;

static void tally_links(const Clustering *clustering, uint32_t item, Tally *tally)
{
    const Links *links = clustering->links;
    const uint64_t last = links->starts[clustering->level->item_count] - 1;
    const uint64_t first = links->starts[item], end = links->starts[item + 1];
    const uint64_t step = (end - first + MOST_LINKS - 1) / MOST_LINKS;
    uint32_t count = 0;
    for (uint64_t link = first; link < end; link += step) {
        __builtin_prefetch(&clustering->labels[links->targets[MIN(link + AHEAD * step, last)]]);
        const uint32_t target = links->targets[link], label = clustering->labels[target];
        if (target == item)
            continue;
        uint32_t slot = (uint32_t)(label * GOLDEN_GAMMA >> (64 - TABLE_BITS));
        while (tally->table[slot] && tally->candidates[tally->table[slot] - 1].label != label)
            slot = (slot + 1) % COUNT_OF(tally->table);
        if (!tally->table[slot]) {
            tally->candidates[count++] = (Candidate){label, 0, target, slot};
            tally->table[slot] = (uint16_t)count;
        }
        tally->candidates[tally->table[slot] - 1].strength += links->strengths[link] % LINK_OWNED;
    }
    tally->count = count;
}

/* The item to follow, or the item itself. */
static uint32_t choose_leader(const Clustering *clustering, uint32_t item, Tally *tally)
{
    const float size = clustering->level->sizes[item];
    const uint32_t own = clustering->labels[item];
    const uint64_t salt = hash_mix(clustering->seed + item);
    uint32_t leader = item;
    float best = 0;
    for (uint32_t i = 0; i < tally->count; i++) {
        const Candidate *candidate = &tally->candidates[i];
        tally->table[candidate->slot] = 0;
        const float noise = (float)((salt ^ candidate->label) * GOLDEN_GAMMA >> 56) / 256;
        float rating = (float)candidate->strength + noise;
        if (!clustering->rule->by_density && rating <= best)
            continue;
        const bool stays = candidate->label == own;
        const float joined = clustering->sizes[candidate->label] + (stays ? 0 : size);
        if (clustering->rule->by_density)
            rating /= DENSITY_POWER == 1 ? joined : sqrtf(joined);
        if (rating > best && (stays || joined <= clustering->rule->size_limit)) {
            best = rating;
            leader = stays ? item : candidate->through;
        }
    }
    return leader;
}

static void propose(void *context, uint32_t worker, uint32_t first, uint32_t end, Buffer *out)
{
    (void)worker;
    Tally tally;
    memset(tally.table, 0, sizeof tally.table);
    for (uint32_t item = first; item < end; item++) {
        tally_links(context, item, &tally);
        const uint32_t leader = choose_leader(context, item, &tally);
        if (leader != item)
            sweep_propose(out, item, leader);
    }
}

static bool join(Clustering *clustering, uint32_t item, uint32_t leader)
{
    const uint32_t label = clustering->labels[leader];
    const float size = clustering->level->sizes[item];
    if (clustering->sizes[label] + size > clustering->rule->size_limit)
        return false;
    clustering->sizes[clustering->labels[item]] -= size;
    clustering->sizes[label] += size;
    clustering->labels[item] = label;
    return true;
}

static void commit(void *context, const Proposal *proposals, size_t count)
{
    Clustering *clustering = context;
    for (size_t i = 0; i < count; i++) {
        if (i + AHEAD < count) {
            const Proposal *near = &proposals[i + AHEAD / 2];
            __builtin_prefetch(&clustering->labels[proposals[i + AHEAD].detail]);
            __builtin_prefetch(&clustering->sizes[clustering->labels[near->detail]], 1);
            __builtin_prefetch(&clustering->sizes[clustering->labels[near->subject]], 1);
        }
        join(clustering, proposals[i].subject, proposals[i].detail);
    }
}

/* Items without links, which are whole components, would otherwise never merge. */
static void pack_unlinked(Clustering *clustering)
{
    const uint64_t *starts = clustering->links->starts;
    uint32_t leader = NO_VERTEX;
    for (uint32_t item = 0; item < clustering->level->item_count; item++)
        if (starts[item] == starts[item + 1] &&
            (leader == NO_VERTEX || !join(clustering, item, leader)))
            leader = item;
}

/* Renumbers labels from 0, in order of first use, and returns their count. */
static uint32_t compact_labels(uint32_t *labels, uint32_t item_count)
{
    uint32_t *numbers = NEW(uint32_t, item_count), count = 0;
    if (!numbers)
        return 0;
    for (uint32_t item = 0; item < item_count; item++) {
        if (!numbers[labels[item]])
            numbers[labels[item]] = ++count;
        labels[item] = numbers[labels[item]] - 1;
    }
    memory_free(numbers);
    return count;
}

uint32_t cluster(Level *level, const Links *links, const ClusterRule *rule)
{
    const uint32_t count = level->item_count;
    level->parents = NEW(uint32_t, count);
    Clustering clustering = {level, links, rule, rule->seed, level->parents, NEW(float, count)};
    bool ok = clustering.labels && clustering.sizes;
    for (uint32_t item = 0; ok && item < count; item++) {
        clustering.labels[item] = item;
        clustering.sizes[item] = level->sizes[item];
    }
    const Sweep sweep = {&clustering, count, links->starts[count], propose, commit};
    for (uint32_t round = 0; ok && round < rule->rounds; round++) {
        clustering.seed = hash_with(rule->seed, round);
        ok = sweep_run(&sweep, clustering.seed);
    }
    if (ok)
        pack_unlinked(&clustering);
    memory_free(clustering.sizes);
    return ok ? compact_labels(level->parents, count) : 0;
}

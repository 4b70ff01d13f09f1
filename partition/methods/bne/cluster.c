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

enum { STRIDE = 8, AHEAD = 24, NOISE_BITS = 8, TRIES = 4 };

typedef struct {
    const Level *level;
    const Links *links;
    const ClusterRule *rule;
    uint64_t seed;
    uint32_t *labels;
    float *sizes; /* Per label. */
} Clustering;

/* An even sample of one item's links, padded to a multiple of STRIDE. */
typedef struct {
    uint32_t count;
    uint32_t targets[MOST_LINKS];
    uint32_t labels[MOST_LINKS + STRIDE];
    uint32_t strengths[MOST_LINKS];
    uint32_t ratings[MOST_LINKS + STRIDE]; /* Of each link's cluster. */
} Tally;

static void sample_links(const Clustering *clustering, uint32_t item, Tally *tally)
{
    const Links *links = clustering->links;
    const uint64_t last = links->starts[clustering->level->item_count] - 1;
    const uint64_t first = links->starts[item], all = links->starts[item + 1] - first;
    const uint32_t count = tally->count = (uint32_t)MIN(all, clustering->rule->sample);
    const uint64_t step = all > count ? all / MAX(count, 1) : 1;
    uint64_t link = first + hash_below(clustering->seed, all + step - step * count);
    for (uint32_t i = 0; i < count; i++, link += step) {
        __builtin_prefetch(&clustering->labels[links->targets[MIN(link + AHEAD * step, last)]]);
        const uint32_t target = tally->targets[i] = links->targets[link];
        tally->labels[i] = clustering->labels[target];
        tally->strengths[i] = target == item ? 0 : links->strengths[link] % LINK_OWNED;
    }
    memset(tally->labels + count, 0, STRIDE * sizeof *tally->labels);
}

/* Compares all pairs, which at these sizes, vectorized, beats a hash table's mispredictions. */
static void rate_links(Tally *tally, uint32_t salt)
{
    for (uint32_t first = 0; first < tally->count; first += STRIDE) {
        const uint32_t *labels = tally->labels + first;
        uint32_t sums[STRIDE] = {0};
        for (uint32_t link = 0; link < tally->count; link++) {
#pragma omp simd
            for (uint32_t i = 0; i < STRIDE; i++)
                sums[i] += tally->strengths[link] & -(uint32_t)(labels[i] == tally->labels[link]);
        }
#pragma omp simd
        for (uint32_t i = 0; i < STRIDE; i++) {
            const uint32_t noise = (labels[i] ^ salt) * (uint32_t)GOLDEN_GAMMA >> (32 - NOISE_BITS);
            tally->ratings[first + i] = sums[i] << NOISE_BITS | noise;
        }
    }
}

/* The item to follow, or the item itself. */
static uint32_t choose_leader(const Clustering *clustering, uint32_t item, Tally *tally)
{
    const float room = clustering->rule->size_limit - clustering->level->sizes[item];
    for (uint32_t tries = 0; tries < TRIES; tries++) {
        uint32_t best = 0;
        for (uint32_t i = 0; i < tally->count; i++)
            best = MAX(best, tally->ratings[i] * MOST_LINKS + i);
        const uint32_t link = best % MOST_LINKS, label = tally->labels[link];
        if (best / MOST_LINKS >> NOISE_BITS == 0 || label == clustering->labels[item])
            break;
        if (clustering->sizes[label] <= room)
            return tally->targets[link];
        for (uint32_t i = 0; i < tally->count; i++)
            tally->ratings[i] = tally->labels[i] == label ? 0 : tally->ratings[i];
    }
    return item;
}

static void propose(void *context, uint32_t worker, uint32_t first, uint32_t end, Buffer *out)
{
    (void)worker;
    const Clustering *clustering = context;
    Tally tally;
    for (uint32_t item = first; item < end; item++) {
        sample_links(clustering, item, &tally);
        rate_links(&tally, (uint32_t)hash_mix(clustering->seed + item));
        const uint32_t leader = choose_leader(clustering, item, &tally);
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

/*
 * Merges items that found no room with others that hang on the same cluster, as the leaves of a hub
 * do, or on none, as whole components do. `leaders` is zeroed, with a place per item and one more.
 */
static void pair_leftovers(Clustering *clustering, uint32_t *leaders)
{
    const Links *links = clustering->links;
    const uint32_t count = clustering->level->item_count;
    for (uint32_t item = 0; item < count; item++) {
        if (clustering->labels[item] != item ||
            clustering->sizes[item] > 1.001F * clustering->level->sizes[item])
            continue;
        uint32_t anchor = count, best = 0;
        const uint64_t end = MIN(links->starts[item + 1], links->starts[item] + MOST_LINKS);
        for (uint64_t link = links->starts[item]; link < end; link++) {
            if (links->strengths[link] % LINK_OWNED > best && links->targets[link] != item) {
                best = links->strengths[link] % LINK_OWNED;
                anchor = links->targets[link];
            }
        }
        uint32_t *leader = &leaders[anchor < count ? clustering->labels[anchor] : count];
        if (!*leader || !join(clustering, item, *leader - 1))
            *leader = item + 1;
    }
}

/* Renumbers labels from 0, in order of first use, and returns their count. */
static uint32_t compact_labels(uint32_t *labels, uint32_t item_count, uint32_t *numbers)
{
    uint32_t count = 0;
    memset(numbers, 0, item_count * sizeof *numbers);
    for (uint32_t item = 0; item < item_count; item++) {
        if (!numbers[labels[item]])
            numbers[labels[item]] = ++count;
        labels[item] = numbers[labels[item]] - 1;
    }
    return count;
}

uint32_t cluster(Level *level, const Links *links, const ClusterRule *rule)
{
    const uint32_t count = level->item_count;
    level->parents = NEW(uint32_t, count);
    Clustering clustering = {level, links, rule, rule->seed, level->parents, NEW(float, count)};
    uint32_t *scratch = NEW(uint32_t, (size_t)count + 1);
    bool ok = clustering.labels && clustering.sizes && scratch;
    for (uint32_t item = 0; ok && item < count; item++) {
        clustering.labels[item] = item;
        clustering.sizes[item] = level->sizes[item];
    }
    const Sweep sweep = {&clustering, count, links->starts[count], propose, commit, NULL};
    for (uint32_t round = 0; ok && round < rule->rounds; round++) {
        clustering.seed = hash_with(rule->seed, round);
        ok = sweep_run(&sweep, clustering.seed);
    }
    if (ok)
        pair_leftovers(&clustering, scratch);
    const uint32_t clusters = ok ? compact_labels(level->parents, count, scratch) : 0;
    memory_free(clustering.sizes);
    memory_free(scratch);
    return clusters;
}

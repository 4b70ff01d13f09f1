/*
 * The greedy choice among any number of parts, without scoring them all. Only four can win: the
 * lightest part of all, the lightest that holds the source, the target, or both. Each is scored as
 * if it held no more than that; a part that holds more is scored again, lower, in its own class. A
 * class is skipped when even the lightest part of all would lose in it, and so is a word of parts
 * whose own lightest would.
 *
 * A vertex has no more replicas than edges. So it keeps them as a list with room for its degree, or
 * as a bit set if that is no larger, and memory never grows as vertices times parts.
 */
#include "partition/methods/greedy/greedy.h"

enum { TAGS_PER_WORD = sizeof(uint64_t) / sizeof(PartTag), DENSE = (1 << RECORD_COUNT_BITS) - 1 };

/* A vertex's record: its position in `sets`, above its list's length or DENSE. */
typedef uint64_t SetRecord;

/* A view of one vertex's replicas. They are `bits` if `count` is DENSE, and else `list`. */
typedef struct {
    uint64_t *bits;
    PartTag *list;
    uint32_t count;
} ReplicaSet;

static SetRecord *record_of(const Greedy *greedy, VertexId v)
{
    return (SetRecord *)(void *)greedy->records + v;
}

static ReplicaSet replicas_of(const Greedy *greedy, VertexId v)
{
    const SetRecord record = *record_of(greedy, v);
    void *start = greedy->sets + (record >> RECORD_COUNT_BITS);
    return (ReplicaSet){start, start, record & DENSE};
}

/* The lesser of `limit` and the least load among the parts in both bit sets. */
static Score lightest_of_bits(const Greedy *greedy, const uint64_t *a, const uint64_t *b,
                              Score limit)
{
    /* Starting at the word with the lightest part tightens the limit early. */
    uint32_t w = greedy_part(greedy, greedy->floor) / WORD_PARTS;
    for (uint32_t left = greedy->words; left > 0 && limit > greedy->floor; left--) {
        const Score *loads = greedy->loads + (size_t)w * WORD_PARTS;
        uint64_t rest = greedy->floors[w] < limit ? a[w] & b[w] : 0;
        if (rest >> greedy_part(greedy, greedy->floors[w]) % WORD_PARTS & 1) {
            limit = greedy->floors[w];
            rest = 0;
        }
        for (; rest; rest &= rest - 1)
            limit = MIN(limit, loads[bits_lowest(rest)]);
        w = w + 1 < greedy->words ? w + 1 : 0;
    }
    return limit;
}

/* The same among a list's parts; only those in `filter`, if there is one. */
ALWAYS_INLINE Score lightest_of_list(const Greedy *greedy, ReplicaSet set, const uint64_t *filter,
                                     Score limit)
{
    for (uint32_t i = 0; i < set.count; i++) {
        const PartTag part = set.list[i];
        const Score barred = filter ? (Score)!bits_test(filter, part) * 2 * SCORE_LIMIT : 0;
        limit = MIN(limit, greedy->loads[part] + barred);
    }
    return limit;
}

static Score lightest_of_one(const Greedy *greedy, ReplicaSet set, Score limit)
{
    if (limit <= greedy->floor)
        return limit;
    return set.count == DENSE ? lightest_of_bits(greedy, set.bits, set.bits, limit)
                              : lightest_of_list(greedy, set, NULL, limit);
}

static Score lightest_of_both(const Greedy *greedy, ReplicaSet a, ReplicaSet b, Score limit)
{
    if (a.count == DENSE && b.count == DENSE)
        return lightest_of_bits(greedy, a.bits, b.bits, limit);
    const ReplicaSet shorter = a.count < b.count ? a : b;
    const ReplicaSet longer = a.count < b.count ? b : a;
    if (longer.count == DENSE)
        return lightest_of_list(greedy, shorter, longer.bits, limit);
    for (uint32_t i = 0; i < shorter.count; i++)
        bits_set(greedy->marks, shorter.list[i]);
    limit = lightest_of_list(greedy, longer, greedy->marks, limit);
    for (uint32_t i = 0; i < shorter.count; i++)
        greedy->marks[shorter.list[i] / WORD_PARTS] = 0;
    return limit;
}

/* Returns whether the replica is new. */
static bool add_replica(const Greedy *greedy, VertexId v, PartId part)
{
    const ReplicaSet set = replicas_of(greedy, v);
    if (set.count == DENSE) {
        const bool held = bits_test(set.bits, part);
        bits_set(set.bits, part);
        return !held;
    }
    PartTag held = 0;
    for (uint32_t i = 0; i < set.count; i++)
        held |= set.list[i] == (PartTag)part;
    if (held)
        return false;
    set.list[set.count] = (PartTag)part;
    ++*record_of(greedy, v);
    return true;
}

static Score least(const Score *scores, uint32_t count)
{
    Score result = INT64_MAX;
    for (uint32_t i = 0; i < count; i++)
        result = MIN(result, scores[i]);
    return result;
}

static void load_grew(Greedy *greedy, PartId part)
{
    const uint32_t w = part / WORD_PARTS;
    if (greedy_part(greedy, greedy->floors[w]) != part)
        return;
    greedy->floors[w] = least(greedy->loads + (size_t)w * WORD_PARTS, WORD_PARTS);
    if (greedy_part(greedy, greedy->floor) == part)
        greedy->floor = least(greedy->floors, greedy->words);
}

static PartId place(Greedy *greedy, Edge edge, Score source_miss, Score target_miss)
{
    const ReplicaSet source = replicas_of(greedy, edge.source);
    const ReplicaSet target = replicas_of(greedy, edge.target);
    Score best =
        lightest_of_both(greedy, source, target, greedy->floor + source_miss + target_miss);
    best = lightest_of_one(greedy, source, best - target_miss) + target_miss;
    best = lightest_of_one(greedy, target, best - source_miss) + source_miss;

    const PartId part = greedy_part(greedy, best);
    Score replicas = add_replica(greedy, edge.source, part);
    replicas += add_replica(greedy, edge.target, part);
    greedy->loads[part] += greedy->edge_cost + replicas * greedy->replica_cost;
    load_grew(greedy, part);
    return part;
}

void many_parts_start(Greedy *greedy, const Graph *graph)
{
    greedy->place = place;
    greedy->load_grew = load_grew;
    greedy->words = (uint32_t)bits_words(greedy->parts);
    greedy->floors = ARENA_NEW(&greedy->arena, Score, greedy->words);
    greedy->marks = ARENA_NEW(&greedy->arena, uint64_t, greedy->words);
    greedy->record_size = sizeof(SetRecord);
    greedy->records = arena_alloc(&greedy->arena, graph->vertex_count, sizeof(SetRecord));
    if (greedy->arena.failed)
        return;
    for (uint32_t w = 0; w < greedy->words; w++)
        greedy->floors[w] = greedy->loads[(size_t)w * WORD_PARTS];
    greedy->floor = greedy->floors[0];
    uint64_t used = 0;
    for (VertexId v = 0; v < graph->vertex_count; v++) {
        const uint64_t words = ((uint64_t)graph->degrees[v] + TAGS_PER_WORD - 1) / TAGS_PER_WORD;
        *record_of(greedy, v) = used << RECORD_COUNT_BITS | (words >= greedy->words ? DENSE : 0);
        used += MIN(words, greedy->words);
    }
    greedy->sets = ARENA_NEW(&greedy->arena, uint64_t, used);
}

uint64_t many_parts_memory(uint64_t vertices, EdgeId edges, PartId parts)
{
    const uint64_t words = MIN(vertices * bits_words(parts), 2 * edges / TAGS_PER_WORD + vertices);
    return vertices * sizeof(SetRecord) + words * sizeof(uint64_t);
}

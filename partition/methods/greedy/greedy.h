/*
 * What ebg and hdrf share: each edge goes to the part with the least
 *
 *     load + (source_miss if it lacks the source) + (target_miss if it lacks the target),
 *
 * the lowest such part on a tie, and that part's load then grows by a cost for the edge and a cost
 * for each replica made.
 *
 * Scores are integers, so ties are real ties and every instruction set agrees. A part's number sits
 * in the low bits of its load, so the least score names its own part and settles ties.
 */
#pragma once

#include "common/arena.h"
#include "common/bits.h"
#include "partition/method.h"

#include <string.h>

/* Costs and misses are multiples of 1 << Greedy.tag_bits. True scores stay below SCORE_LIMIT. */
typedef int64_t Score;

constexpr int64_t SCORE_LIMIT = INT64_C(1) << 61;

enum {
    WORD_PARTS = 64,        /* Up to this many parts, a vertex's replicas are one word of bits. */
    RANKED_PARTS = 256,     /* Up to this many, they may be a few words. */
    GREEDY_BATCH = 8,       /* Edges that are prefetched together. */
    RECORD_COUNT_BITS = 16, /* With many parts, a record's bits above these locate it in `sets`. */
};

typedef struct Greedy Greedy;

/* Chooses an edge's part, and records it there. */
typedef PartId (*GreedyPlace)(Greedy *greedy, Edge edge, Score source_miss, Score target_miss);

struct Greedy {
    GreedyPlace place;
    void (*load_grew)(Greedy *greedy, PartId part); /* Optional: after a change from outside. */
    Score edge_cost;                                /* The caller sets these two. */
    Score replica_cost;
    uint32_t tag_bits;
    PartId parts;
    Score *loads; /* Padded to whole words, and to RANKED_PARTS, with closed parts. */

    char *records; /* Per vertex: its bit set, or with many parts where its replicas are kept. */
    size_t record_size;

    uint16_t *keys; /* With ranked parts only. */

    /* With many parts only. */
    uint32_t words;
    Score *floors; /* The least load in each word of parts. */
    Score floor;   /* The least of all. */
    uint64_t *marks;
    uint64_t *sets; /* Every vertex's replicas. */

    Arena arena;
};

/* Free `greedy->arena` whether or not this succeeds. `greedy` starts zeroed. */
bool greedy_start(Greedy *greedy, const Graph *graph, PartId parts) MUST_CHECK;

/* Gives a part no more edges, as long as another is open. */
void greedy_close(Greedy *greedy, PartId part);

uint64_t greedy_memory(uint64_t vertices, EdgeId edges, PartId parts);

/*
 * Call before placing edges[i]. In a large graph a prefetch misses the TLB, and holds up what
 * follows it until the page is found. So they are issued in small batches, whose page walks
 * overlap.
 */
ALWAYS_INLINE void greedy_prefetch(const Greedy *greedy, const Edge *edges, size_t i, size_t count)
{
    if (i % GREEDY_BATCH != 0)
        return;
    const size_t near = i + GREEDY_BATCH, far = near + GREEDY_BATCH;
    for (size_t e = far; e < MIN(far + GREEDY_BATCH, count); e++) {
        __builtin_prefetch(greedy->records + edges[e].source * greedy->record_size, 1);
        __builtin_prefetch(greedy->records + edges[e].target * greedy->record_size, 1);
    }
    const uint64_t *records = (const void *)greedy->records;
    for (size_t e = near; greedy->sets && e < MIN(far, count); e++) {
        __builtin_prefetch(greedy->sets + (records[edges[e].source] >> RECORD_COUNT_BITS), 1);
        __builtin_prefetch(greedy->sets + (records[edges[e].target] >> RECORD_COUNT_BITS), 1);
    }
}

static inline PartId greedy_part(const Greedy *greedy, Score score)
{
    return (PartId)score & ((1U << greedy->tag_bits) - 1);
}

/* Zeroed memory in the arena that starts a cache line, so that no vector or set straddles two. */
void *greedy_allocate(Greedy *greedy, size_t bytes);

static inline size_t ranked_parts_record_size(PartId parts)
{
    return (size_t)RANKED_PARTS / (parts > RANKED_PARTS / 2 ? 8U : 16U);
}

/* The three ways to choose, for greedy_start. The second declines where it does not apply. */
void few_parts_start(Greedy *greedy, const Graph *graph);
bool ranked_parts_start(Greedy *greedy, const Graph *graph) MUST_CHECK;
void many_parts_start(Greedy *greedy, const Graph *graph);
uint64_t many_parts_memory(uint64_t vertices, EdgeId edges, PartId parts);

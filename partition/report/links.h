/*
 * Who is joined to whom in a meta-graph. A vertex with r replicas joins r(r - 1)/2 pairs of pieces,
 * far too many to store for a hash partition, so links are kept as groups: a meta-vertex has some
 * groups, and is joined to every member of each.
 */
#pragma once

#include "common/arena.h"
#include "common/error.h"

typedef uint32_t MetaVertex;

typedef struct {
    MetaVertex count;
    uint32_t group_count;
    uint64_t *member_starts; /* Per group, and one more. */
    MetaVertex *members;

    /* Per meta-vertex, and one more. Both NULL if meta-vertex v has group v alone. */
    uint32_t *group_starts;
    uint32_t *groups;
} MetaLinks;

typedef struct {
    const uint32_t *first;
    const uint32_t *end;
} IndexRange;

/* The groups of `*vertex`, which must outlive the result. */
static inline IndexRange links_groups(const MetaLinks *links, const MetaVertex *vertex)
{
    if (!links->groups)
        return (IndexRange){vertex, vertex + 1};
    return (IndexRange){links->groups + links->group_starts[*vertex],
                        links->groups + links->group_starts[*vertex + 1]};
}

static inline IndexRange links_members(const MetaLinks *links, uint32_t group)
{
    return (IndexRange){links->members + links->member_starts[group],
                        links->members + links->member_starts[group + 1]};
}

/* Its weight is the number of vertices that its ends share, or of cut edges between them. */
typedef struct {
    MetaVertex low;
    MetaVertex high;
    uint32_t weight;
} MetaEdge;

enum { MOST_LISTED_EDGES = 1 << 22 };

typedef struct {
    uint64_t count;
    bool exact;     /* Else the count is estimated from a sample. */
    MetaEdge *list; /* Ascending. NULL unless the count is exact, and at most MOST_LISTED_EDGES. */
} MetaEdges;

/* Counts the joined pairs: exactly, if that takes at most `effort` visits to members. */
bool links_count_edges(const MetaLinks *links, uint64_t effort, MetaEdges *edges, Arena *arena,
                       Error *error) MUST_CHECK;

/*
 * MetaLinks with one group per meta-vertex are built in two passes over the same pairs: links_join
 * each pair, links_make_room, and links_join each pair again. These two are false if memory is
 * short.
 */
bool links_start(MetaLinks *links, MetaVertex count, Arena *arena) MUST_CHECK;
bool links_make_room(MetaLinks *links, Arena *arena) MUST_CHECK;

static inline void links_add_member(MetaLinks *links, uint32_t group, MetaVertex member)
{
    if (links->members)
        links->members[--links->member_starts[group]] = member;
    else
        links->member_starts[group]++;
}

static inline void links_join(MetaLinks *links, MetaVertex a, MetaVertex b)
{
    links_add_member(links, a, b);
    links_add_member(links, b, a);
}

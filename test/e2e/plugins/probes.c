/* Vertex programs that use what the examples do not: directions, scatter, the receiver's value. */
#include <gengine_vertex.h>

typedef struct {
    uint32_t number;
    GeId id;
} Value;

/* Searches start at vertex 0, and a number is the hops from there. */
static bool init(const GeSubgraph *subgraph, GeVertex v, void *value)
{
    *(Value *)value = (Value){subgraph->ids[v] == 0 ? 0 : GE_NONE, subgraph->ids[v]};
    return subgraph->ids[v] == 0;
}

static bool send(const GeArc *arc, void *message)
{
    *(uint32_t *)message = ((const Value *)arc->from)->number + 1;
    return !arc->to || ((const Value *)arc->to)->number == GE_NONE;
}

static void add(void *into, const void *message)
{
    *(uint32_t *)into += *(const uint32_t *)message;
}

static void keep(void *into, const void *message)
{
    (void)into, (void)message;
}

/* Rounds are synchronous, so the first message has the fewest hops. */
static bool update(const GeSubgraph *subgraph, GeVertex v, void *value, const void *message)
{
    (void)subgraph, (void)v;
    if (((Value *)value)->number != GE_NONE)
        return false;
    ((Value *)value)->number = *(const uint32_t *)message;
    return true;
}

static double scatter(const GeArc *arc)
{
    return ((const Value *)arc->from)->id > ((const Value *)arc->to)->id ? arc->value : 0;
}

static void gather(const GeArc *arc, void *message)
{
    *(uint32_t *)message = (uint32_t)arc->value;
}

static bool apply(const GeSubgraph *subgraph, GeVertex v, void *value, const void *total)
{
    (void)subgraph, (void)v;
    ((Value *)value)->number = total ? *(const uint32_t *)total : GE_NONE;
    return false;
}

#define PROGRAM(id, ...)                                                           \
    static const GeVertexProgram id##_program = {.value_size = sizeof(Value),      \
                                                 .message_size = sizeof(uint32_t), \
                                                 .column_type = GE_COLUMN_HOPS,    \
                                                 .init = init,                     \
                                                 __VA_ARGS__};                     \
    GE_VERTEX_ALGORITHM(id, id##_program, .name = #id, .help = "a test")

#define HOPS .send = send, .merge = keep, .update = update

PROGRAM(backward, HOPS, .direction = GE_BACKWARD);
PROGRAM(either, HOPS, .direction = GE_BOTH_WAYS);
PROGRAM(filtered, HOPS, .direction = GE_FORWARD, .reads_receiver = true);

/* The weight of the arcs to children with larger ids. */
PROGRAM(upward, .direction = GE_BACKWARD, .uses = GE_WEIGHTS, .reads_receiver = true,
        .scatter = scatter, .gather = gather, .sum = add, .apply = apply);
PROGRAM(incomplete, .send = send, .merge = keep);

GE_PLUGIN(&backward, &either, &filtered, &upward, &incomplete);

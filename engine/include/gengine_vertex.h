/*
 * Vertex programs: a thin layer over gengine.h for algorithms that think one vertex at a time.
 *
 * A program has one of two forms. Rounds are synchronous in both, and a round is a superstep.
 *
 *     gather, sum, apply     Every round, every vertex sums a message from each of its arcs and
 *                            applies the sum. It ends when no `apply` returns true. (ETSCH)
 *     send, merge, update    Vertices whose value changed send along their arcs, and those that get
 *                            a message update. It ends when none changes. (GraphDuo)
 *
 * Reductions are the program's own, all GE_MAX_REDUCTIONS of them: declare them in `plan`, and
 * contribute in `init`, `apply` or `update`. What a round contributes, the next round's `apply` or
 * `update` can read; round 0 reads what `init` gave, and `finish` what the last round did.
 *
 * While few arcs are active, senders push along them; while many are, receivers pull. Where no edge
 * joins two mirrors, a round takes one exchange. All of it is inline, so that a constant program's
 * callbacks are compiled into the loops, and a plug-in depends on gengine.h's interface alone.
 */
#ifndef GENGINE_VERTEX_H
#define GENGINE_VERTEX_H

#include "gengine.h"

#include <string.h>

enum { GE_MAX_MESSAGE_SIZE = 256 };

/* An arc, in the direction in which its message travels. */
typedef struct {
    const GeSubgraph *subgraph;
    GeVertex sender;
    GeVertex receiver;
    const void *from; /* The sender's value. */
    const void *to;   /* The receiver's, if the program `reads_receiver`; else NULL. */
    double value;     /* The weight with GE_WEIGHTS, else 1; or what `scatter` made of that. */
} GeArc;

typedef struct {
    size_t value_size;
    size_t message_size;
    GeFlow direction;    /* Messages follow arcs forward, backward or both ways. */
    uint32_t uses;       /* Any of GE_WEIGHTS, GE_DEGREES and GE_LABELS. */
    bool reads_receiver; /* It costs traffic to every mirror, and the second exchange. */

    /* The output: a value's first member, of any type but text. */
    const char *column;
    GeColumnType column_type;

    void (*plan)(GePlan *plan); /* Optional: for options, ge_shared and reductions. */

    /* Runs on every replica of a vertex, and must agree. Returns whether it sends in round 0. */
    bool (*init)(const GeSubgraph *subgraph, GeVertex v, void *value);

    /* The first form. `total` is NULL for a vertex without an arc. */
    double (*scatter)(const GeArc *arc); /* Optional: the arc's value in this round. */
    void (*gather)(const GeArc *arc, void *message);
    void (*sum)(void *into, const void *message);
    bool (*apply)(const GeSubgraph *subgraph, GeVertex v, void *value, const void *total);

    /* The second. `send` returns whether there is a message, `update` whether the value changed. */
    bool (*send)(const GeArc *arc, void *message);
    void (*merge)(void *into, const void *message);
    bool (*update)(const GeSubgraph *subgraph, GeVertex v, void *value, const void *message);

    void (*finish)(GeSubgraph *subgraph); /* Optional: for ge_summary. */

    /*
     * Lets threads share a subgraph's vertices, as ge_for does. All callbacks but `plan` and
     * `finish` may then write only the value or message that they are given, and contribute to
     * reductions.
     */
    bool parallel;
} GeVertexProgram;

/* Defines a GeAlgorithm from a constant program; the rest sets its name, help and options. */
#define GE_VERTEX_ALGORITHM(algorithm, program, ...)                                   \
    static bool algorithm##_combine(void *into, const void *value, const void *shared) \
    {                                                                                  \
        (void)shared;                                                                  \
        ge_vp_deliver(&(program), (char *)into, value);                                \
        return true;                                                                   \
    }                                                                                  \
    static void algorithm##_plan(GePlan *plan)                                         \
    {                                                                                  \
        ge_vp_plan(&(program), plan, algorithm##_combine);                             \
    }                                                                                  \
    GE_VP_STEP(algorithm, program, init)                                               \
    GE_VP_STEP(algorithm, program, compute)                                            \
    GE_VP_STEP(algorithm, program, apply)                                              \
    static void algorithm##_finish(GeSubgraph *subgraph)                               \
    {                                                                                  \
        ge_vp_finish(&(program), subgraph);                                            \
    }                                                                                  \
    static const GeAlgorithm algorithm = {                                             \
        .abi_version = GE_ABI_VERSION,                                                 \
        .state_size = sizeof(GeVpState),                                               \
        .plan = algorithm##_plan,                                                      \
        .init = algorithm##_init,                                                      \
        .compute = algorithm##_compute,                                                \
        .apply = algorithm##_apply,                                                    \
        .finish = algorithm##_finish,                                                  \
        __VA_ARGS__,                                                                   \
    }

/* ---- The rest is the layer's own, and may change. ---- */

/* A callback, and the body of its loop. */
#define GE_VP_STEP(algorithm, program, step)                                           \
    static void algorithm##_##step##_range(GeSubgraph *subgraph, const GeRange *range, \
                                           void *context)                              \
    {                                                                                  \
        ge_vp_##step##_range(&(program), subgraph, range, context);                    \
    }                                                                                  \
    static void algorithm##_##step(GeSubgraph *subgraph)                               \
    {                                                                                  \
        ge_vp_##step(&(program), subgraph, algorithm##_##step##_range);                \
    }

/* A mailbox is a message and then a byte that says whether there is one. */
enum { GE_VP_VALUE, GE_VP_MAILBOX };
enum { GE_VP_UNSETTLED = GE_LAYER_REDUCTION };

typedef struct {
    GeVertex *senders; /* The replicas that send in this round. */
    uint32_t sender_count;
    bool *sends; /* The same, per replica. */
    GeSet receivers;
} GeVpState;

typedef union {
    char bytes[GE_MAX_MESSAGE_SIZE + sizeof(uint64_t)];
    uint64_t alignment;
} GeVpMailbox;

/* One pass over the arcs of one direction, which delivers to replicas first .. end - 1. */
typedef struct {
    const GeSubgraph *subgraph;
    GeVpState state;
    const char *values;
    GeField mailboxes;
    GeEdges pushing;
    GeEdges pulling;
    GeVertex first;
    GeVertex end;
} GeVpPass;

GE_INLINE size_t ge_vp_mailbox_size(const GeVertexProgram *program)
{
    const size_t size = program->message_size | sizeof(uint64_t);
    return program->message_size + (size & (~size + 1));
}

GE_INLINE size_t ge_vp_column_size(const GeVertexProgram *program)
{
    const GeColumnType type = program->column_type;
    return type == GE_COLUMN_U32 || type == GE_COLUMN_HOPS ? sizeof(uint32_t) : sizeof(uint64_t);
}

GE_INLINE void ge_vp_deliver(const GeVertexProgram *program, char *mailbox, const void *message)
{
    void (*const fold)(void *, const void *) = program->gather ? program->sum : program->merge;
    if (fold && mailbox[program->message_size])
        fold(mailbox, message);
    else
        memcpy(mailbox, message, program->message_size);
    mailbox[program->message_size] = true;
}

GE_INLINE const char *ge_vp_fault(const GeVertexProgram *program)
{
    const bool gathers = program->gather && program->sum && program->apply;
    const bool sends = program->send && program->merge && program->update;
    if (!program->init || !(program->gather ? gathers && !program->send : sends))
        return "needs init, and either gather, sum and apply, or send, merge and update";
    if (program->message_size == 0 || program->message_size > GE_MAX_MESSAGE_SIZE)
        return "needs a message_size from 1 to GE_MAX_MESSAGE_SIZE";
    if (program->column_type == GE_COLUMN_TEXT || program->value_size < ge_vp_column_size(program))
        return "needs a value that starts with its column, which is not text";
    return NULL;
}

GE_INLINE void ge_vp_plan(const GeVertexProgram *program, GePlan *plan,
                          bool (*combine)(void *, const void *, const void *))
{
    if (ge_vp_fault(program)) {
        ge_refuse(plan, "a vertex program %s", ge_vp_fault(program));
        return;
    }
    const GeFlow flow = program->direction;
    const bool out = program->send || flow != GE_FORWARD;
    const bool in = program->send || flow != GE_BACKWARD;
    ge_use(plan, program->uses | (out ? GE_OUT_EDGES : 0U) | (in ? GE_IN_EDGES : 0U) |
                     (program->reads_receiver ? 0U : GE_SPLITS));
    const GeFieldSpec value = {.type = GE_RECORD,
                               .combiner = GE_CUSTOM,
                               .flow = program->reads_receiver ? GE_BOTH_WAYS : flow,
                               .flags = GE_DISSEMINATE_ONLY,
                               .size = program->value_size};
    const GeFieldSpec mailbox = {.type = GE_RECORD,
                                 .combiner = GE_CUSTOM,
                                 .flow = flow,
                                 .flags = GE_AGGREGATE_ONLY | GE_CONSUME,
                                 .size = ge_vp_mailbox_size(program),
                                 .combine = combine};
    ge_declare_field(plan, GE_VP_VALUE, &value);
    ge_declare_field(plan, GE_VP_MAILBOX, &mailbox);
    ge_declare_reduction(plan, GE_VP_UNSETTLED, GE_U64, GE_OR);
    ge_declare_column(plan, 0, program->column ? program->column : "value", program->column_type);
    if (program->plan)
        program->plan(plan);
}

GE_INLINE void ge_vp_for(const GeVertexProgram *program, GeSubgraph *subgraph, size_t first,
                         size_t end, const GeEdges *edges, GeLoopBody *body, void *context)
{
    const GeLoop loop = {first, end, 0, edges, {0}};
    const GeRange whole = {first, end, 0, 0};
    if (program->parallel)
        ge_for(subgraph, &loop, body, context);
    else
        body(subgraph, &whole, context);
}

static inline void ge_vp_activate(GeVpState *state, GeVertex v)
{
    state->senders[state->sender_count++] = v;
    state->sends[v] = true;
}

GE_INLINE void ge_vp_init_range(const GeVertexProgram *program, GeSubgraph *subgraph,
                                const GeRange *range, void *context)
{
    bool *sends = (bool *)context;
    char *values = (char *)ge_values(subgraph, GE_VP_VALUE);
    for (GeVertex v = (GeVertex)range->first, end = (GeVertex)range->end; v < end; v++) {
        if (program->init(subgraph, v, values + v * program->value_size) && program->send)
            sends[v] = true;
    }
}

GE_INLINE void ge_vp_init(const GeVertexProgram *program, GeSubgraph *subgraph, GeLoopBody *body)
{
    GeVpState *state = (GeVpState *)subgraph->state;
    if (program->send) {
        state->senders = (GeVertex *)ge_alloc(subgraph, subgraph->vertex_count, sizeof(GeVertex));
        state->sends = (bool *)ge_alloc(subgraph, subgraph->vertex_count, sizeof(bool));
        state->receivers = ge_set_create(subgraph);
        if (!state->senders || !state->sends)
            return;
    }
    ge_vp_for(program, subgraph, 0, subgraph->vertex_count, NULL, body, state->sends);
    for (GeVertex v = 0; program->send && v < subgraph->vertex_count; v++) {
        if (state->sends[v])
            ge_vp_activate(state, v);
    }
}

/* Delivers the message, if there is one, that an arc carries. */
GE_INLINE void ge_vp_cross(const GeVertexProgram *program, const GeVpPass *pass, GeVertex sender,
                           GeVertex receiver, const GeEdges *edges, GeEdge e, char *mailbox)
{
    GeArc arc = {pass->subgraph,
                 sender,
                 receiver,
                 pass->values + sender * program->value_size,
                 program->reads_receiver ? pass->values + receiver * program->value_size : NULL,
                 program->uses & GE_WEIGHTS ? ge_weight(edges, e) : 1};
    GeVpMailbox message;
    if (program->scatter)
        arc.value = program->scatter(&arc);
    if (program->gather)
        program->gather(&arc, message.bytes);
    if (program->gather || (program->send && program->send(&arc, message.bytes)))
        ge_vp_deliver(program, mailbox, message.bytes);
}

GE_INLINE char *ge_vp_mailbox(const GeVertexProgram *program, const GeField *field, GeVertex v)
{
    return (char *)field->values + v * ge_vp_mailbox_size(program);
}

/* Of 64 replicas, marks those with a message for sending (mirrors) or for `update` (masters). */
GE_INLINE void ge_vp_post(const GeVertexProgram *program, const GeVpPass *pass, size_t first,
                          uint64_t bits)
{
    const bool shared = program->parallel;
    const size_t count = pass->subgraph->master_count;
    const uint64_t mirrors = first >= count       ? bits
                             : count - first < 64 ? bits & UINT64_MAX << (count - first)
                                                  : 0;
    const uint64_t masters = program->send ? bits ^ mirrors : 0;
    if (mirrors && shared)
        ge_set_add_word_atomic(&pass->mailboxes.marks, first, mirrors);
    else if (mirrors)
        ge_set_add_word(&pass->mailboxes.marks, first, mirrors);
    if (masters && shared)
        ge_set_add_word_atomic(&pass->state.receivers, first, masters);
    else if (masters)
        ge_set_add_word(&pass->state.receivers, first, masters);
}

GE_INLINE void ge_vp_push(const GeVertexProgram *program, const GeVpPass *pass)
{
    const GeEdges *edges = &pass->pushing;
    for (uint32_t i = 0; i < pass->state.sender_count; i++) {
        const GeVertex v = pass->state.senders[i];
        for (GeEdge e = edges->offsets[v], end = edges->offsets[v + 1]; e < end; e++) {
            const GeVertex w = edges->vertices[e];
            if (w < pass->first || w >= pass->end)
                continue;
            char *mailbox = ge_vp_mailbox(program, &pass->mailboxes, w);
            ge_vp_cross(program, pass, v, w, edges, e, mailbox);
            if (mailbox[program->message_size])
                ge_set_add(w < pass->subgraph->master_count ? &pass->state.receivers
                                                            : &pass->mailboxes.marks,
                           w);
        }
    }
}

/* Pulls. */
GE_INLINE void ge_vp_compute_range(const GeVertexProgram *program, GeSubgraph *subgraph,
                                   const GeRange *range, void *context)
{
    GeVpPass pass = *(const GeVpPass *)context;
    pass.subgraph = subgraph;
    const GeEdges *edges = &pass.pulling;
    uint64_t received = 0;
    for (GeVertex w = (GeVertex)range->first, last = (GeVertex)range->end; w < last; w++) {
        /* A copy that nothing else can point to stays in registers. */
        GeVpMailbox mailbox;
        char *home = ge_vp_mailbox(program, &pass.mailboxes, w);
        memcpy(mailbox.bytes, home, program->message_size);
        mailbox.bytes[program->message_size] = home[program->message_size];
        for (GeEdge e = edges->offsets[w], end = edges->offsets[w + 1]; e < end; e++) {
            if (program->gather || pass.state.sends[edges->vertices[e]])
                ge_vp_cross(program, &pass, edges->vertices[e], w, edges, e, mailbox.bytes);
        }
        memcpy(home, mailbox.bytes, program->message_size);
        home[program->message_size] = mailbox.bytes[program->message_size];
        received |= (uint64_t)(mailbox.bytes[program->message_size] != 0) << w % 64;
        if (w % 64 == 63 || w + 1 == last) {
            ge_vp_post(program, &pass, w - w % 64, received);
            received = 0;
        }
    }
}

GE_INLINE void ge_vp_compute(const GeVertexProgram *program, GeSubgraph *subgraph, GeLoopBody *pull)
{
    GeVpState *state = (GeVpState *)subgraph->state;
    if (program->send) {
        const GeVertices mirrors = ge_updated(subgraph, GE_VP_VALUE);
        for (uint32_t i = 0; i < mirrors.count; i++)
            ge_vp_activate(state, mirrors.vertices[i]);
    }
    const GeEdges ahead = program->direction == GE_BACKWARD ? subgraph->in : subgraph->out;
    const GeEdges behind = program->direction == GE_BACKWARD ? subgraph->out : subgraph->in;
    GeVpPass pass = {
        .subgraph = subgraph,
        .state = *state,
        .values = (const char *)ge_values(subgraph, GE_VP_VALUE),
        .mailboxes = *ge_field(subgraph, GE_VP_MAILBOX),
        .pushing = ahead,
        .pulling = behind,
    };
    ge_rows(subgraph, &pass.first, &pass.end);
    const uint32_t sides = program->direction == GE_BOTH_WAYS && subgraph->graph->directed ? 2 : 1;
    for (uint32_t side = 0; side < sides; side++, pass.pushing = behind, pass.pulling = ahead) {
        const GeEdges *pulling = &pass.pulling;
        uint64_t active = 0;
        for (uint32_t i = 0; i < state->sender_count; i++)
            active += ge_local_degree(&pass.pushing, state->senders[i]);
        if (program->gather || ge_is_dense(subgraph, pulling, active)) {
            ge_vp_for(program, subgraph, pass.first, pass.end, pulling, pull, &pass);
            ge_count_work(subgraph, pass.end - pass.first,
                          pulling->offsets[pass.end] - pulling->offsets[pass.first]);
        } else {
            ge_vp_push(program, &pass);
            ge_count_work(subgraph, state->sender_count, active);
        }
    }
    while (subgraph->pass != GE_BEFORE_EXCHANGE && state->sender_count)
        state->sends[state->senders[--state->sender_count]] = false;
}

/* The range is of masters in the first form, and in the second of the listed receivers. */
GE_INLINE void ge_vp_apply_range(const GeVertexProgram *program, GeSubgraph *subgraph,
                                 const GeRange *range, void *context)
{
    const GeVpState state = *(const GeVpState *)context;
    char *values = (char *)ge_values(subgraph, GE_VP_VALUE);
    const GeField mailboxes = *ge_field(subgraph, GE_VP_MAILBOX);
    bool unsettled = false;
    for (size_t i = range->first, end = range->end; i < end; i++) {
        const GeVertex v = program->gather ? (GeVertex)i : state.senders[i];
        char *value = values + v * program->value_size;
        char *mailbox = ge_vp_mailbox(program, &mailboxes, v);
        if (program->gather)
            unsettled |=
                program->apply(subgraph, v, value, mailbox[program->message_size] ? mailbox : NULL);
        else if (program->update)
            state.sends[v] = program->update(subgraph, v, value, mailbox);
        mailbox[program->message_size] = false;
    }
    if (unsettled)
        ge_reduce_u64(subgraph, GE_VP_UNSETTLED, true);
}

/* That no `apply` returned true is known a superstep later, whose sums are then dropped. */
GE_INLINE void ge_vp_apply_all(const GeVertexProgram *program, GeSubgraph *subgraph,
                               GeLoopBody *body)
{
    if (subgraph->superstep > 0 && !ge_reduced_u64(subgraph, GE_VP_UNSETTLED)) {
        ge_vote_to_halt(subgraph);
        return;
    }
    ge_vp_for(program, subgraph, 0, subgraph->master_count, NULL, body, subgraph->state);
    ge_mark_all(subgraph, GE_VP_VALUE);
}

GE_INLINE void ge_vp_update(const GeVertexProgram *program, GeSubgraph *subgraph, GeLoopBody *body)
{
    GeVpState *state = (GeVpState *)subgraph->state;
    const GeField values = *ge_field(subgraph, GE_VP_VALUE);
    const GeVertices updated = ge_updated(subgraph, GE_VP_MAILBOX);
    for (uint32_t i = 0; i < updated.count; i++)
        ge_set_add(&state->receivers, updated.vertices[i]);
    /* The receivers are listed in the senders' array, which is rewritten behind the reading. */
    const uint32_t count = ge_set_take(subgraph, &state->receivers, state->senders);
    ge_vp_for(program, subgraph, 0, count, NULL, body, state);
    for (uint32_t i = 0; i < count; i++) {
        const GeVertex v = state->senders[i];
        if (state->sends[v]) {
            ge_vp_activate(state, v);
            ge_mark(&values, v);
        }
    }
    if (state->sender_count == 0)
        ge_vote_to_halt(subgraph);
}

GE_INLINE void ge_vp_apply(const GeVertexProgram *program, GeSubgraph *subgraph, GeLoopBody *body)
{
    if (program->gather)
        ge_vp_apply_all(program, subgraph, body);
    else if (program->update)
        ge_vp_update(program, subgraph, body);
}

/* Packs the values' first members, in place, into a column. */
GE_INLINE void ge_vp_finish(const GeVertexProgram *program, GeSubgraph *subgraph)
{
    char *values = (char *)ge_values(subgraph, GE_VP_VALUE);
    const size_t size = ge_vp_column_size(program);
    for (GeVertex v = 0; size < program->value_size && v < subgraph->master_count; v++)
        memmove(values + v * size, values + v * program->value_size, size);
    ge_output(subgraph, 0, values);
    if (program->finish)
        program->finish(subgraph);
}

#endif

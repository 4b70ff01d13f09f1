/*
 * From marks to messages. Each side of the routes is one sequence of positions: for mirrors their
 * local numbers, and for masters the places in `shared_masters`. Marks become an ascending list of
 * positions, which is then cut at the routes' borders; so the cost follows the marks, not the
 * routes. Values of a fixed size for this rank go in a batch, unless they are very few, and the
 * rest in a message per route.
 */
#include "engine/core/combine.h"
#include "engine/core/packer.h"
#include "engine/core/places.h"
#include "engine/core/set.h"

/* With over one in so many replicas marked, bare values for all cost less than positions. */
enum { DENSE_SHARE = 3 };

/* From one in so many on, a bitmap of positions is quicker to handle than a list. */
enum { BITMAP_SHARE = 256 };

/* A batch costs something for every route, and a message about so many times as much. */
enum { MESSAGE_COST = 8, FEW_POSITIONS = 64 };

static void pack_bytes(const Packer *packer, const GeVertex *vertices, uint32_t count, char *out)
{
    const GeBytes *values = (const void *)packer->values;
    uint32_t *sizes = (void *)out;
    out += count * sizeof *sizes;
    for (uint32_t i = 0; i < count; i++) {
        const GeBytes value = values[vertices[i]];
        sizes[i] = (uint32_t)value.size;
        if (value.size)
            memcpy(out, value.data, value.size);
        out += value.size;
    }
}

static size_t value_bytes(const Packer *packer, const GeVertex *vertices, uint32_t count)
{
    if (packer->spec->type != GE_BYTES)
        return count * packer->spec->size;
    const GeBytes *values = (const void *)packer->values;
    size_t bytes = count * sizeof(uint32_t);
    for (uint32_t i = 0; i < count; i++) {
        if (values[vertices[i]].size > UINT32_MAX) {
            ge_fail(&packer->task->public, "a value of field %u is over 4 GiB", packer->field);
            return 0;
        }
        bytes += values[vertices[i]].size;
    }
    return bytes;
}

/* The replicas at `positions`, or at the whole range from `first` if that is NULL. */
static const GeVertex *replicas_at(const Packer *packer, const uint32_t *positions, uint32_t first,
                                   uint32_t count)
{
    if (positions && packer->side.masters) {
        values_gather(packer->vertices, packer->side.masters, positions, count, sizeof(GeVertex));
        return packer->vertices;
    }
    if (positions || packer->side.masters)
        return positions ? positions : packer->side.masters + first;
    for (uint32_t i = 0; i < count; i++)
        packer->vertices[i] = first + i;
    return packer->vertices;
}

/* Whether a peer's mirrors can point at their masters' bytes, which GE_KEEP says never change. */
static bool can_refer(const Packer *packer, PartId peer)
{
    return packer->phase == PHASE_DISSEMINATE && packer->spec->type == GE_BYTES &&
           packer->spec->flags & GE_KEEP && run_has_part(packer->task->run, peer);
}

static void fill(const Packer *packer, Message *message, const uint32_t *positions, uint32_t first,
                 const GeVertex *vertices)
{
    const size_t size = packer->spec->size;
    const uint32_t count = message->count;
    uint32_t *relative = (void *)(message + 1);
    char *values = (char *)relative + message_position_bytes(message);
    if (positions && count < message->range) {
        for (uint32_t i = 0; i < count; i++)
            relative[i] = positions[i] - first;
    }
    if (message_has_bytes(message, packer->spec))
        pack_bytes(packer, vertices, count, values);
    else
        values_gather(values, packer->values, vertices, count, size);
    if (packer_consumes(packer)) {
        for (uint32_t i = 0; i < count; i++)
            memset(packer->values + size * vertices[i], 0, size);
    }
}

/* Packs `count` of a route's positions, or if `positions` is NULL its whole range. */
static void pack_route(const Packer *packer, uint32_t route, RouteRange range,
                       const uint32_t *positions, uint32_t count)
{
    Task *task = packer->task;
    const uint32_t first = packer->side.starts[route] + range.first;
    const bool in_place = !positions && packer_can_share(packer);
    const GeVertex *vertices = in_place ? NULL : replicas_at(packer, positions, first, count);
    const size_t bytes =
        in_place ? count * packer->spec->size : value_bytes(packer, vertices, count);
    Message header = {
        .from = (PartTag)task->public.part,
        .to = (PartTag)packer->side.list->routes[route].peer,
        .field = (uint8_t)packer->field,
        .phase = (uint8_t)packer->phase,
        .by_reference = can_refer(packer, packer->side.list->routes[route].peer),
        .range = range.size,
        .count = count,
        .in_place = in_place ? packer->values + first * packer->spec->size : NULL,
    };
    header.bytes =
        message_position_bytes(&header) + (header.by_reference ? count * sizeof(GeBytes) : bytes);
    Message *message = message_add(task, &header);
    if (!message || task->failed)
        return;
    if (!in_place)
        fill(packer, message, positions, first, vertices);
    task->work->values += count;
    task->work->bytes += bytes + (count < range.size ? count * sizeof *positions : 0);
}

/* The first index from `at` on whose position is not below `limit`; it gallops, then bisects. */
static uint32_t skip_below(const uint32_t *positions, uint32_t at, uint32_t count, uint32_t limit)
{
    size_t step = 1;
    for (; step <= count - at && positions[at + step - 1] < limit; step *= 2)
        at += (uint32_t)step;
    for (step /= 2; step; step /= 2) {
        if (step <= count - at && positions[at + step - 1] < limit)
            at += (uint32_t)step;
    }
    return at;
}

/* The routes that share a batch. */
static LocalRoutes batched_routes(const Packer *packer)
{
    return packer->spec->type == GE_BYTES ? (LocalRoutes){0} : *packer->side.local;
}

static void pack_whole_routes(const Packer *packer, uint32_t first, uint32_t end)
{
    for (uint32_t route = first; route < end; route++) {
        const RouteRange range = packer_range(packer, route);
        if (range.size)
            pack_route(packer, route, range, NULL, range.size);
    }
}

static void pack_all(const Packer *packer)
{
    const LocalRoutes batched = batched_routes(packer);
    pack_whole_routes(packer, 0, batched.first);
    pack_whole_routes(packer, batched.end, packer->side.list->count);
    if (batched.first < batched.end && !packer->batch_done)
        batch_pack_all(packer);
}

static void pack_by_route(const Packer *packer, const uint32_t *positions, uint32_t count)
{
    const RouteSide *side = &packer->side;
    for (uint32_t i = 0; side->masters && i < count && i < FEW_POSITIONS; i++)
        __builtin_prefetch(&side->masters[positions[i]]);
    if (count > side->list->count / FEW_POSITIONS)
        side_prefetch(side);
    for (uint32_t at = 0; at < count;) {
        const uint32_t route = subgraph_route_at(side->starts, side->list->count, positions[at]);
        const RouteRange range = packer_range(packer, route);
        const uint32_t first = side->starts[route] + range.first;
        const uint32_t from = skip_below(positions, at, count, first);
        const uint32_t to = skip_below(positions, from, count, first + range.size);
        if (to > from)
            pack_route(packer, route, range, positions + from, to - from);
        at = skip_below(positions, to, count, side->starts[route + 1]);
    }
}

static void pack_positions(const Packer *packer, const GeSet *positions, uint32_t *list)
{
    const LocalRoutes batched = batched_routes(packer);
    const uint32_t *starts = packer->side.starts;
    pack_by_route(packer, list, set_list(positions, starts[0], starts[batched.first], list));
    pack_by_route(packer, list,
                  set_list(positions, starts[batched.end], starts[packer->side.list->count], list));
    if (packer->batch_done)
        return;
    const uint32_t count = set_list(positions, starts[batched.first], starts[batched.end], list);
    if (count < (batched.end - batched.first) / MESSAGE_COST)
        pack_by_route(packer, list, count);
    else
        batch_pack(packer, list, count);
}

/* Whether an unmarked value does no harm: it is a bound that its receiver can only improve on. */
static bool can_send_unmarked(const Packer *packer)
{
    return packer->task->run->plan.uses & GE_MONOTONE && packer->spec->flags == 0 &&
           field_is_idempotent(packer->spec);
}

/* The one value of the `count` marked replicas in a range, if a uniform batch suits; else NULL. */
static const void *uniform_value(const Packer *packer, const GeSet *marks, GeVertex first,
                                 GeVertex end, uint32_t count)
{
    const uint32_t routes = packer->side.local->end - packer->side.local->first;
    /* These arrive out of part order, which would show in the least of 0.0 and -0.0. */
    const bool any_order = field_is_idempotent(packer->spec) && packer->spec->type < GE_F32;
    if (!routes || !any_order || count < (end - first) / BITMAP_SHARE ||
        count < routes / MESSAGE_COST)
        return NULL;
    return values_common(packer->values, packer->spec->size, marks->bits, first, end);
}

static void pack_marked(Packer *packer, const GeSet *marks, uint32_t *list)
{
    const Task *task = packer->task;
    const Part *part = &task->subgraph->part;
    const bool mirrors = packer->phase == PHASE_AGGREGATE;
    const GeVertex first = mirrors ? part->master_count : part->inner_count;
    const GeVertex end = mirrors ? part->vertex_count : part->master_count;
    const uint32_t count = set_count(marks, first, end);
    if (count == 0)
        return;
    const void *value = uniform_value(packer, marks, first, end, count);
    const bool dense = can_send_unmarked(packer) && count > (end - first) / DENSE_SHARE;
    const bool finds_places = !mirrors && (value || !dense);
    const GeSet *positions = mirrors ? marks : &task->spare;
    if (finds_places)
        places_find(task->subgraph, marks, count, list, &task->spare);
    if (value)
        batch_pack_uniform(packer, positions->bits, value, dense);
    packer->batch_done = value;
    if (dense)
        pack_all(packer);
    else
        pack_positions(packer, positions, list);
    if (finds_places)
        set_clear(&task->spare, 0, part->shared_count);
}

void *ge_send(GeSubgraph *subgraph, uint32_t part, size_t size)
{
    Task *task = task_of(subgraph);
    if (!task->may_send || part >= subgraph->graph->part_count) {
        ge_fail(subgraph, "ge_send needs an existing part, and a `compute` before the exchange");
        return NULL;
    }
    const Message header = {.from = (PartTag)subgraph->part,
                            .to = (PartTag)part,
                            .field = DIRECT_MESSAGE,
                            .phase = PHASE_AGGREGATE,
                            .bytes = size};
    Message *message = size < SIZE_MAX / 2 ? message_add(task, &header) : NULL;
    if (!message) {
        ge_fail(subgraph, "out of memory");
        return NULL;
    }
    task->work->values += part != subgraph->part;
    task->work->bytes += part != subgraph->part ? size : 0;
    return message + 1;
}

void messages_pack(Task *task, Phase phase)
{
    const GePlan *plan = &task->run->plan;
    const Subgraph *subgraph = task->subgraph;
    const Part *part = &subgraph->part;
    const bool mirrors = phase == PHASE_AGGREGATE;
    const size_t most = mirrors ? part->vertex_count - part->master_count : part->shared_count;
    uint32_t *list = task_borrow(task, &task->worker->lists[0], most, sizeof *list);
    Packer packer = {
        .task = task,
        .phase = phase,
        .side = subgraph_side(subgraph, mirrors),
        .vertices = task_borrow(task, &task->worker->lists[1], most, sizeof(GeVertex)),
        .outbox = task_outbox(task, phase, task->run->result.supersteps),
    };
    for (uint32_t f = 0; f < plan->field_count && !task->failed; f++) {
        TaskField *field = &task->fields[f];
        bool *all = mirrors ? &field->all_mirrors : &field->all_masters;
        packer.field = f;
        packer.batch_done = false;
        packer.spec = &plan->fields[f].spec;
        packer.values = field->public.values;
        if (plan->fields[f].travels[phase] && *all)
            pack_all(&packer);
        else if (plan->fields[f].travels[phase])
            pack_marked(&packer, &field->public.marks, list);
        *all = false;
        set_clear(&field->public.marks, mirrors ? part->master_count : 0,
                  mirrors ? part->vertex_count : part->master_count);
    }
    if (packer.outbox->failed)
        ge_fail(&task->public, "out of memory");
}

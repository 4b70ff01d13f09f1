/* The planning half of the public interface. A plug-in's mistakes become refusals. */
#include "engine/core/plan.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static const size_t type_sizes[] = {
    [GE_U8] = sizeof(uint8_t),
    [GE_U32] = sizeof(uint32_t),
    [GE_U64] = sizeof(uint64_t),
    [GE_I64] = sizeof(int64_t),
    [GE_F32] = sizeof(float),
    [GE_F64] = sizeof(double),
    [GE_RECORD] = 0,
    [GE_BYTES] = sizeof(GeBytes),
};

const GeGraph *ge_graph(const GePlan *plan)
{
    return &plan->engine->graph;
}

const GeAlgorithm *ge_algorithm(const GePlan *plan)
{
    return plan->request->algorithm;
}

void ge_use(GePlan *plan, uint32_t flags)
{
    plan->uses |= flags & ~(uint32_t)NEED_TILES;
}

void ge_expect_memory(GePlan *plan, uint32_t per_replica, uint32_t per_edge)
{
    plan->own_per_replica += per_replica;
    plan->own_per_edge += per_edge;
}

void ge_refuse(GePlan *plan, const char *format, ...)
{
    if (plan->error.kind != ERROR_NONE)
        return;
    plan->error.kind = ERROR_FAILURE;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(plan->error.message, sizeof plan->error.message, format, arguments);
    va_end(arguments);
}

void *ge_shared(GePlan *plan, size_t bytes)
{
    plan->shared = arena_alloc(plan->arena, 1, bytes);
    if (!plan->shared)
        ge_refuse(plan, "out of memory");
    return plan->shared;
}

/* What is wrong with a field, or NULL. */
static const char *field_fault(const GeFieldSpec *spec)
{
    if (spec->type > GE_BYTES || spec->combiner > GE_CUSTOM || spec->flow > GE_BACKWARD)
        return "has an unknown type, combiner or flow";
    if (spec->type == GE_RECORD && spec->size == 0)
        return "is a record without a size";
    if (spec->type == GE_BYTES || spec->flags & GE_DISSEMINATE_ONLY)
        return NULL;
    if (spec->combiner == GE_CUSTOM ? !spec->combine : spec->type == GE_RECORD)
        return "needs GE_CUSTOM and a combine function";
    if (spec->combiner == GE_OR && (spec->type == GE_F32 || spec->type == GE_F64))
        return "applies GE_OR to reals";
    return NULL;
}

void ge_declare_field(GePlan *plan, uint32_t field, const GeFieldSpec *spec)
{
    const char *fault = field < GE_MAX_FIELDS ? field_fault(spec) : "is past GE_MAX_FIELDS";
    if (fault) {
        ge_refuse(plan, "field %u %s", field, fault);
        return;
    }
    FieldPlan *declared = &plan->fields[field];
    declared->spec = *spec;
    if (spec->type != GE_RECORD)
        declared->spec.size = type_sizes[spec->type];
    if (plan->request->ignore_direction || !ge_graph(plan)->directed)
        declared->spec.flow = GE_BOTH_WAYS;

    const PartSummary *total = &plan->engine->manifest.total;
    const GeFlow flow = declared->spec.flow;
    const uint64_t mirrors = total->vertices - total->masters;
    const uint64_t senders[] = {mirrors, total->mirrors_with_in, total->mirrors_with_out};
    const uint64_t readers[] = {mirrors, total->mirrors_with_out, total->mirrors_with_in};
    declared->travels[PHASE_AGGREGATE] = senders[flow] && !(spec->flags & GE_DISSEMINATE_ONLY);
    declared->travels[PHASE_DISSEMINATE] = readers[flow] && !(spec->flags & GE_AGGREGATE_ONLY);
    plan->field_count = MAX(plan->field_count, field + 1);
}

void ge_declare_reduction(GePlan *plan, uint32_t slot, GeType u64_or_f64, GeCombiner combiner)
{
    const bool valid =
        u64_or_f64 == GE_U64 ? combiner <= GE_OR : u64_or_f64 == GE_F64 && combiner <= GE_SUM;
    if (slot >= REDUCTION_SLOTS || !valid) {
        ge_refuse(plan, "reduction %u has an impossible number, type or combiner", slot);
        return;
    }
    plan->reductions[slot] = (ReductionPlan){true, u64_or_f64, combiner};
    plan->reduction_count = MAX(plan->reduction_count, slot + 1);
}

void ge_declare_column(GePlan *plan, uint32_t column, const char *name, GeColumnType type)
{
    if (column >= GE_MAX_COLUMNS || !name || type > GE_COLUMN_TEXT) {
        ge_refuse(plan, "column %u has an impossible number, name or type", column);
        return;
    }
    plan->columns[column] = (Column){arena_copy_text(plan->arena, name), type};
    if (!plan->columns[column].name)
        ge_refuse(plan, "out of memory");
    plan->column_count = MAX(plan->column_count, column + 1);
}

static const Argument *argument_named(GePlan *plan, const char *name)
{
    const GeOption *options = plan->request->algorithm->options;
    for (size_t i = 0; options && options[i].name; i++) {
        if (strcmp(options[i].name, name) == 0)
            return &plan->request->arguments[i];
    }
    static const Argument absent;
    ge_refuse(plan, "it reads the option '%s', which it does not declare", name);
    return &absent;
}

bool ge_option_given(GePlan *plan, const char *name)
{
    return argument_named(plan, name)->given;
}

uint64_t ge_option_integer(GePlan *plan, const char *name)
{
    return argument_named(plan, name)->integer;
}

double ge_option_real(GePlan *plan, const char *name)
{
    return argument_named(plan, name)->real;
}

const char *ge_option_text(GePlan *plan, const char *name)
{
    return argument_named(plan, name)->text;
}

const GeId *ge_option_vertices(GePlan *plan, const char *name, size_t *count)
{
    const Argument *argument = argument_named(plan, name);
    if (count)
        *count = argument->count;
    return argument->vertices;
}

const GePair *ge_option_pairs(GePlan *plan, const char *name, size_t *count)
{
    const Argument *argument = argument_named(plan, name);
    if (count)
        *count = argument->count;
    return argument->pairs;
}

/*
 * Where no edge joins two mirrors, as in an edge-cut or a hybrid cut, what mirrors send depends on
 * masters alone, so both phases can share one exchange (GraphDuo's hybrid message). Mirrors
 * then learn their masters' values one superstep late. That costs little only in a directed graph,
 * where just the mirrors of high-degree vertices read them.
 */
static void choose_schedule(GePlan *plan)
{
    for (uint32_t f = 0; f < plan->field_count; f++)
        plan->disseminates |= plan->fields[f].travels[PHASE_DISSEMINATE];
    const Manifest *manifest = &plan->engine->manifest;
    const bool possible =
        plan->disseminates && manifest->total.mirror_edges == 0 && !plan->request->ignore_direction;
    plan->splits = possible && plan->uses & GE_SPLITS;
    plan->fused = plan->splits || (possible && plan->uses & GE_MONOTONE && manifest->directed);
    plan->overlaps = plan->uses & GE_OVERLAPS && plan->engine->networked && !plan->fused;
}

static void choose_edges(GePlan *plan)
{
    const bool weighted = plan->uses & GE_WEIGHTS && ge_graph(plan)->weighted;
    plan->tiled =
        plan->engine->tiled && plan->uses & GE_ONLY_SUMS && plan->uses & GE_IN_EDGES && !weighted;
    if (plan->tiled)
        plan->uses = (plan->uses & ~(uint32_t)GE_IN_EDGES) | NEED_TILES;
}

bool plan_make(GePlan *plan, const Engine *engine, const RunRequest *request, Arena *arena,
               Error *error)
{
    *plan = (GePlan){.engine = engine, .request = request, .arena = arena};
    request->algorithm->plan(plan);
    for (uint32_t c = 0; c < plan->column_count; c++) {
        if (!plan->columns[c].name)
            ge_refuse(plan, "column %u is not declared, but a later one is", c);
    }
    if (plan->error.kind != ERROR_NONE)
        return FAIL(error, "%s: %s", request->algorithm->name, plan->error.message);
    choose_edges(plan);
    choose_schedule(plan);
    return !request->accepts ||
           request->accepts(request->context, plan->columns, plan->column_count, error);
}

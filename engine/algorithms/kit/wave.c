#include "engine/algorithms/kit/wave.h"

#include "engine/algorithms/kit/priority.h"
#include "engine/algorithms/kit/replicas.h"
#include "engine/algorithms/kit/sketch.h"

#include <string.h>

void wave_init(GeSubgraph *subgraph, Wave *wave)
{
    wave->changed = ge_set_create(subgraph);
    wave->active = ge_alloc(subgraph, subgraph->vertex_count, sizeof *wave->active);
}

/* Adds what has changed to the list, which is empty unless all that is new is on the boundary. */
static void list_changed(GeSubgraph *subgraph, Wave *wave, uint32_t field)
{
    const GeVertices updated = ge_updated(subgraph, field);
    ge_set_add_all(&wave->changed, updated.vertices, updated.count);
    while (wave->active_count && wave->active[wave->active_count - 1] >= subgraph->inner_count)
        ge_set_add(&wave->changed, wave->active[--wave->active_count]);
    wave->active_count += ge_set_take(subgraph, &wave->changed, wave->active + wave->active_count);
}

/* The senders are copied first, so that nothing travels two hops. */
GE_INLINE void spread(GeSubgraph *subgraph, Wave *wave, WaveSpec spec, WaveKind kind,
                      uint32_t bytes)
{
    const GeField field = *ge_field(subgraph, spec.field);
    const GeEdges edges = spec.backward ? subgraph->in : subgraph->out;
    const GeSet changed = wave->changed;
    uint8_t *sets = field.values;
    uint8_t *copy = ge_scratch(subgraph, wave->active_count, bytes);
    if (!copy)
        return;
    for (size_t i = 0; i < wave->active_count; i++)
        memcpy(copy + i * bytes, sets + (size_t)wave->active[i] * bytes, bytes);
    uint64_t arcs = 0;
    for (uint32_t i = 0; i < wave->active_count; i++, copy += bytes) {
        const GeEdge end = edges.offsets[wave->active[i] + 1];
        for (GeEdge e = edges.offsets[wave->active[i]]; e < end; e++, arcs++) {
            const GeVertex w = edges.vertices[e];
            uint8_t *into = sets + (size_t)w * bytes;
            if (kind == WAVE_SKETCH)
                __builtin_prefetch(sets + (size_t)edges.vertices[e + GE_EDGE_PADDING] * bytes, 1);
            if (kind == WAVE_SKETCH ? sketch_merge(into, copy, bytes)
                                    : bits_merge(into, copy, bytes)) {
                ge_set_add(&changed, w);
                if (w >= subgraph->inner_count)
                    ge_mark(&field, w);
            }
        }
    }
    ge_count_work(subgraph, wave->active_count, arcs);
}

/* A hop in which each replica collects for itself, so that threads can share it. */
typedef struct {
    const Wave *wave;
    WaveSpec spec;
    const GeEdges *parents;
    uint8_t *copies; /* Per replica: its set before the hop, if it is active. */
    bool *is_active;
} Pull;

static void copy_active(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const Pull *pull = context;
    const GeEdges *children = pull->spec.backward ? &subgraph->in : &subgraph->out;
    const uint8_t *sets = ge_values(subgraph, pull->spec.field);
    const size_t bytes = pull->spec.bytes;
    const GeVertices active =
        vertices_in((GeVertices){pull->wave->active, pull->wave->active_count}, range);
    memset(pull->is_active + range->first, false, range->end - range->first);
    uint64_t arcs = 0;
    for (const GeVertex *v = active.vertices; v < active.vertices + active.count; v++) {
        memcpy(pull->copies + *v * bytes, sets + *v * bytes, bytes);
        pull->is_active[*v] = true;
        arcs += ge_local_degree(children, *v);
    }
    ge_count_work(subgraph, active.count, arcs);
}

GE_CLONED static void pull_sets(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const Pull pull = *(const Pull *)context;
    const GeEdges parents = *pull.parents;
    const GeField *field = ge_field(subgraph, pull.spec.field);
    const uint32_t bytes = pull.spec.bytes;
    for (GeVertex w = (GeVertex)range->first; w < range->end; w++) {
        uint8_t *into = (uint8_t *)field->values + (size_t)w * bytes;
        bool changed = false;
        for (GeEdge e = parents.offsets[w], end = parents.offsets[w + 1]; e < end; e++) {
            const uint8_t *from = pull.copies + (size_t)parents.vertices[e] * bytes;
            if (pull.is_active[parents.vertices[e]])
                changed |= pull.spec.kind == WAVE_SKETCH ? sketch_merge(into, from, bytes)
                                                         : bits_merge(into, from, bytes);
        }
        if (changed)
            ge_set_add_atomic(&pull.wave->changed, w);
        if (changed && w >= subgraph->inner_count)
            ge_set_add_atomic(&field->marks, w);
    }
}

static void spread_on_threads(GeSubgraph *subgraph, const Wave *wave, WaveSpec spec)
{
    const size_t count = subgraph->vertex_count;
    Pull pull = {wave, spec, spec.backward ? &subgraph->out : &subgraph->in,
                 .copies = ge_scratch(subgraph, count, spec.bytes + sizeof(bool))};
    if (!pull.copies)
        return;
    pull.is_active = (bool *)(pull.copies + count * spec.bytes);
    ge_for(subgraph, &(GeLoop){.end = count, .grain = GE_SET_GRAIN}, copy_active, &pull);
    ge_for(subgraph, &(GeLoop){.end = count, .edges = pull.parents}, pull_sets, &pull);
}

/* The usual sizes get loops of their own. */
GE_CLONED void wave_spread(GeSubgraph *subgraph, Wave *wave, WaveSpec spec)
{
    enum { DENSE_SHARE = 8 };
    list_changed(subgraph, wave, spec.field);
    if (ge_has_idle_threads(subgraph) && wave->active_count > subgraph->vertex_count / DENSE_SHARE)
        spread_on_threads(subgraph, wave, spec);
    else if (spec.kind == WAVE_SKETCH && spec.bytes == 64)
        spread(subgraph, wave, spec, WAVE_SKETCH, 64);
    else if (spec.kind == WAVE_SKETCH)
        spread(subgraph, wave, spec, WAVE_SKETCH, spec.bytes);
    else if (spec.bytes == 1)
        spread(subgraph, wave, spec, WAVE_BITS, 1);
    else if (spec.bytes == 8)
        spread(subgraph, wave, spec, WAVE_BITS, 8);
    else
        spread(subgraph, wave, spec, WAVE_BITS, spec.bytes);
    wave->active_count = 0;
}

GeVertices wave_changed_masters(GeSubgraph *subgraph, Wave *wave, uint32_t field)
{
    list_changed(subgraph, wave, field);
    uint32_t count = wave->active_count;
    while (count && wave->active[count - 1] >= subgraph->master_count)
        count--;
    return (GeVertices){wave->active, count};
}

static bool merge_sketches(void *into, const void *value, const void *shared)
{
    return sketch_merge(into, value, ((const SketchSettings *)shared)->registers);
}

void wave_plan_sketches(GePlan *plan, SketchSettings *settings, uint32_t field)
{
    settings->seed = ge_option_integer(plan, "seed");
    settings->registers = (uint32_t)ge_option_integer(plan, "registers");
    if (settings->registers & (settings->registers - 1))
        ge_refuse(plan, "--registers must be a power of two, not %u", settings->registers);
    ge_use(plan, GE_OUT_EDGES | GE_IN_EDGES);
    ge_expect_memory(plan, 2 * settings->registers, 0); /* In messages, each way. */
    ge_declare_field(plan, field,
                     &(GeFieldSpec){GE_RECORD, GE_CUSTOM, GE_FORWARD, .size = settings->registers,
                                    .combine = merge_sketches});
}

typedef struct {
    const Wave *wave;
    uint8_t *sketches;
    double *sizes;
} Start;

static void start_range(GeSubgraph *subgraph, const GeRange *range, void *context)
{
    const Start *start = context;
    const SketchSettings *settings = subgraph->shared;
    for (GeVertex v = (GeVertex)range->first; v < range->end; v++) {
        uint8_t *sketch = start->sketches + (size_t)v * settings->registers;
        sketch_add(sketch, settings->registers, priority_of(subgraph->ids[v], settings->seed));
        ge_set_add(&start->wave->changed, v);
        if (v < subgraph->master_count)
            start->sizes[v] = sketch_estimate(sketch, settings->registers);
    }
}

double *wave_start_sketches(GeSubgraph *subgraph, Wave *wave, uint32_t field)
{
    Start start = {wave, ge_values(subgraph, field),
                   ge_alloc(subgraph, subgraph->master_count, sizeof(double))};
    const GeLoop all = {.end = subgraph->vertex_count, .grain = GE_SET_GRAIN};
    return ge_for(subgraph, &all, start_range, &start) ? start.sizes : NULL;
}

double wave_sketch_growth(GeSubgraph *subgraph, uint32_t field, double *sizes, GeVertex v)
{
    const uint32_t registers = ((const SketchSettings *)subgraph->shared)->registers;
    const uint8_t *sketches = ge_values(subgraph, field);
    const double before = sizes[v];
    sizes[v] = sketch_estimate(sketches + (size_t)v * registers, registers);
    return sizes[v] - before;
}

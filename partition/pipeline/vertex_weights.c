/*
 * Gives every vertex its weights, from --vertex-weights or from the input itself. Only a method
 * that holds the graph in one process heeds them, so they are a plain array.
 */
#include "partition/driver/kinds.h"
#include "partition/id_table.h"
#include "partition/pipeline/steps.h"

#include <inttypes.h>
#include <math.h>

typedef struct {
    LoadedGraph *loaded;
    Graph graph;
    double *weights; /* A vertex's first is NaN until it has been given. */
    uint32_t count;
} WeightTable;

static bool start_table(WeightTable *table, uint32_t count, Error *error)
{
    if (count > MAX_VERTEX_WEIGHTS)
        return FAIL(error, "%" PRIu32 " weights for each vertex; at most %d can be balanced", count,
                    MAX_VERTEX_WEIGHTS);
    const size_t items = (size_t)table->graph.vertex_count * count;
    if (!pool_make_room(&table->loaded->pool, items * sizeof(double), 0, "keep the vertex weights",
                        error))
        return false;
    table->count = count;
    table->weights = ARENA_NEW(&table->loaded->arena, double, items);
    if (!table->weights)
        return FAIL_MEMORY(error);
    for (size_t i = 0; i < items; i += count)
        table->weights[i] = NAN;
    return true;
}

static bool set_weights(const WeightTable *table, VertexId v, const double *weights, Error *error)
{
    double *own = table->weights + (size_t)v * table->count;
    const bool repeated = !isnan(own[0]);
    char digits[NUMBER_ROOM + 1];
    for (uint32_t i = 0; i < table->count; i++) {
        if (!(weights[i] >= 0 && weights[i] <= MAX_VERTEX_WEIGHT))
            return FAIL(error, "vertex '%.60s' has the weight %g; weights must be from 0 to %g",
                        id_spell(&table->graph, v, digits), weights[i], MAX_VERTEX_WEIGHT);
        if (repeated && own[i] != weights[i])
            return FAIL(error,
                        "vertex '%.60s' was given other weights earlier; keep one of the two",
                        id_spell(&table->graph, v, digits));
        own[i] = weights[i];
    }
    return true;
}

static bool parse_weight(Span field, double *weight)
{
    char text[128];
    if (field.length >= sizeof text || span_has(field, '\0'))
        return false;
    memcpy(text, field.at, field.length);
    text[field.length] = '\0';
    return number_parse_real(text, weight);
}

static bool take_row(void *context, const IdTableRow *row, Error *error)
{
    WeightTable *table = context;
    double weights[MAX_VERTEX_WEIGHTS];
    if (!table->weights) {
        if (row->width < 2)
            return FAIL(error, "the weight is missing; rows are 'id weight...'");
        if (!start_table(table, row->width - 1, error))
            return false;
        if (id_find(&table->graph, row->fields[0]) == NO_VERTEX &&
            !parse_weight(row->fields[1], weights))
            return true; /* A header. */
    }
    for (uint32_t i = 0; i < table->count; i++) {
        if (!parse_weight(row->fields[1 + i], &weights[i]))
            return FAIL(
                error,
                "'%.*s' is not a weight; rows are 'id weight...', and weights are finite numbers",
                SHOWN(row->fields[1 + i]));
    }
    VertexId v;
    return id_require(&table->graph, row->fields[0], &v, error) &&
           set_weights(table, v, weights, error);
}

static bool check_complete(void *context, Error *error)
{
    const WeightTable *table = context;
    char digits[NUMBER_ROOM + 1];
    for (VertexId v = 0; v < table->graph.vertex_count; v++) {
        if (!table->weights || isnan(table->weights[(size_t)v * table->count]))
            return FAIL(
                error,
                "there is no weight for vertex '%.60s'; give one for each of the graph's %" PRIu32
                " vertices",
                id_spell(&table->graph, v, digits), table->graph.vertex_count);
    }
    return true;
}

bool keep_input_weights(InputWeights *kept, const VertexBatch *batch, Error *error)
{
    if (batch->named && !batch->texts)
        return FAIL(error, "the input's vertex weights need integer ids; use --vertex-weights");
    kept->count = batch->weight_count;
    for (size_t i = 0; i < batch->count; i++) {
        char digits[NUMBER_ROOM + 1];
        *number_format_integer(digits, batch->ids[i]) = '\0';
        const char *text = batch->named ? batch->texts[i] : digits;
        buffer_append(&kept->ids, text, strlen(text) + 1);
    }
    buffer_append(&kept->weights, batch->weights,
                  batch->count * batch->weight_count * sizeof *batch->weights);
    return (!kept->ids.failed && !kept->weights.failed) || FAIL_MEMORY(error);
}

static bool take_input_weights(WeightTable *table, const InputWeights *kept, Error *error)
{
    bool ok = start_table(table, kept->count, error);
    for (size_t i = 0, at = 0; ok && at < kept->ids.size; i++) {
        const Span id = span_of(kept->ids.data + at);
        at += id.length + 1;
        VertexId v;
        ok = id_require(&table->graph, id, &v, error) &&
             set_weights(table, v, BUFFER_ITEMS(&kept->weights, double) + i * kept->count, error);
    }
    return (ok && check_complete(table, error)) || FAIL_WITHIN(error, "the input's vertex weights");
}

bool attach_vertex_weights(LoadedGraph *graph, const char *path, Error *error)
{
    InputWeights *kept = &graph->input_weights;
    WeightTable table = {.loaded = graph, .graph = vertices_as_graph(&graph->stored)};
    const bool ok = path ? id_table_read(path, &table.graph,
                                         (IdTableVisitor){&table, take_row, check_complete}, error)
                         : !kept->count || take_input_weights(&table, kept, error);
    buffer_free(&kept->ids);
    buffer_free(&kept->weights);
    graph->stored.vertex_weights = table.weights;
    graph->stored.vertex_weight_count = table.count;
    return ok;
}

/*
 * Threads convert and check a batch of the caller's items, which is then delivered as a file's
 * would be. Nothing is assumed of an item but in the one reading that checks it, so a caller who
 * changes an array meanwhile gets a wrong graph, but no crash.
 */
#include "formats/input/arrays.h"

#include "common/context.h"
#include "common/log.h"
#include "common/number.h"
#include "common/parallel.h"
#include "common/ranks.h"
#include "formats/input/chunk.h"
#include "formats/input/values.h"

#include <inttypes.h>
#include <stdio.h>

enum { RANGE = 1 << 13, RANGES_PER_THREAD = 16, NAME_BATCH = 256, VERTEX_BATCH = 1 << 14 };

typedef struct {
    const InputOptions *options;
    const InputArrays *arrays;
    const InputSink *sink;
    InputSummary *summary;
    uint64_t *offsets; /* A checked copy. */
    Buffer padded;     /* A copy of one string, since its check reads whole words. */
    Arena arena;

    size_t first; /* The batch's first edge. */
    uint64_t *ends;
    double *weights;
    Error failure; /* That of the batch's earliest range. */
} ArrayReader;

/* Vertex i of the per-vertex arrays is vertices[i], or else i. */
static bool read_vertex_ids(const InputArrays *arrays, size_t first, size_t count, uint64_t *ids,
                            Error *error)
{
    for (size_t i = 0; i < count; i++)
        ids[i] = first + i;
    return !arrays->vertices.name || array_read_ids(&arrays->vertices, first, count, ids, 1, error);
}

static bool copy_offsets(ArrayReader *reader, size_t edges, Error *error)
{
    const InputArray *array = &reader->arrays->offsets;
    uint64_t *offsets = reader->offsets = ARENA_NEW(&reader->arena, uint64_t, array->count);
    if (!offsets)
        return FAIL_MEMORY(error);
    if (!array_read_ids(array, 0, array->count, offsets, 1, error))
        return false;
    for (size_t i = 1; i < array->count; i++) {
        if (offsets[i] < offsets[i - 1])
            return FAIL(error, "offsets[%zu] is less than the one before it", i);
    }
    return (offsets[0] == 0 && offsets[array->count - 1] == edges) ||
           FAIL(error, "offsets must run from 0 to %zu, the number of edges", edges);
}

/* Gives each of some edges, at every second place of `out`, the vertex whose row it is in. */
static bool expand_offsets(const ArrayReader *reader, size_t first, size_t count, uint64_t *out,
                           Error *error)
{
    const uint64_t *offsets = reader->offsets;
    size_t row = 0;
    for (size_t size = reader->arrays->offsets.count; size > 1; size -= size / 2)
        row += offsets[row + size / 2] <= first ? size / 2 : 0;
    for (size_t i = 0; i < count; row++) {
        uint64_t id;
        if (!read_vertex_ids(reader->arrays, row, 1, &id, error))
            return false;
        for (; i < count && first + i < offsets[row + 1]; i++)
            out[2 * i] = id;
    }
    return true;
}

static bool read_end(const ArrayReader *reader, const InputArray *array, size_t first, size_t count,
                     uint64_t *out, Error *error)
{
    return array->name ? array_read_ids(array, first, count, out, 2, error)
                       : expand_offsets(reader, first, count, out, error);
}

static void convert_edges(void *argument, size_t from, size_t end)
{
    ArrayReader *reader = argument;
    const InputArrays *arrays = reader->arrays;
    const size_t first = reader->first + from;
    const size_t count = end - from;
    const bool counted = reader->summary->duplicates == DUPLICATES_COUNT;
    Error error;
    for (size_t i = from; counted && i < end; i++)
        reader->weights[i] = 1;
    if (read_end(reader, &arrays->sources, first, count, reader->ends + 2 * from, &error) &&
        read_end(reader, &arrays->targets, first, count, reader->ends + 2 * from + 1, &error) &&
        (!reader->weights || counted ||
         array_read_weights(&arrays->weights, first, count, reader->weights + from, 1, &error)))
        return;
    parallel_ordered_begin();
    error_keep_first(&reader->failure, &error);
    parallel_ordered_end();
}

static bool check_text(ArrayReader *reader, const InputArray *array, uint64_t index,
                       const char **text, Error *error)
{
    if (index >= array->count)
        return FAIL(error, "there is no name for the id %" PRIu64 ": %s has %zu items", index,
                    array->name, array->count);
    *text = array_text(array, index);
    const size_t length = *text ? strlen(*text) : 0;
    static const char padding[1 + TEXT_PADDING] = "\n";
    Buffer *padded = &reader->padded;
    padded->size = 0;
    buffer_append(padded, *text, length);
    buffer_append(padded, padding, sizeof padding);
    if (padded->failed)
        return FAIL_MEMORY(error);
    const char *fault = length ? value_name_fault((Span){padded->data, length}) : "is empty";
    return !fault || FAIL(error, "%s[%" PRIu64 "] %s", array->name, index, fault);
}

/* Appends the string that an id stands for. `side` is 0 for a source and 1 for a target. */
static bool spell_id(ArrayReader *reader, uint64_t id, size_t side, Buffer *out, Error *error)
{
    char digits[NUMBER_ROOM + 1];
    const char *text = digits;
    if (!reader->arrays->names.name)
        *number_format_integer(digits, id) = '\0';
    else if (!check_text(reader, &reader->arrays->names, id, &text, error))
        return false;
    if (reader->options->bipartite)
        buffer_append(out, side_prefixes[side], strlen(side_prefixes[side]));
    buffer_append(out, text, strlen(text));
    return !out->failed || FAIL_MEMORY(error);
}

/* If ids are strings, replaces each with its number. Id i is on side (side + i * step) % 2. */
static bool number_ids(ArrayReader *reader, uint64_t *ids, size_t count, size_t side, size_t step,
                       Error *error)
{
    NameTable *names = reader->summary->names;
    Buffer text = {0};
    bool ok = true;
    for (size_t first = 0; ok && names && first < count; first += NAME_BATCH) {
        NameQuery queries[NAME_BATCH];
        const size_t size = MIN(count - first, NAME_BATCH);
        text.size = 0;
        for (size_t i = 0; ok && i < size; i++) {
            const size_t start = text.size;
            ok = spell_id(reader, ids[first + i], (side + (first + i) * step) % 2, &text, error);
            queries[i] = (NameQuery){.length = (uint32_t)(text.size - start)};
        }
        if (!ok)
            break;
        for (size_t i = 0, at = 0; i < size; at += queries[i++].length)
            queries[i].text = text.data + at;
        names_find(names, queries, size);
        ok = names_add_missing(names, queries, size, error);
        for (size_t i = 0; i < size; i++)
            ids[first + i] = queries[i].number;
    }
    buffer_free(&text);
    return ok;
}

static bool deliver_edges(ArrayReader *reader, size_t edges, Error *error)
{
    const InputSink *sink = reader->sink;
    const size_t room = MIN((size_t)RANGE * RANGES_PER_THREAD * parallel_threads(), edges);
    reader->ends = ARENA_NEW(&reader->arena, uint64_t, 2 * room);
    if (reader->summary->weighted)
        reader->weights = ARENA_NEW(&reader->arena, double, room);
    if (reader->arena.failed)
        return FAIL_MEMORY(error);
    progress_start("reading", edges);
    for (; reader->first < edges; reader->first += room) {
        const EdgeBatch batch = {MIN(edges - reader->first, room), reader->summary->names != NULL,
                                 reader->ends, reader->weights};
        parallel_run((Loop){batch.count, RANGE, .ordered = true}, convert_edges, reader);
        if (reader->failure.kind != ERROR_NONE) {
            *error = reader->failure;
            return false;
        }
        if (!number_ids(reader, reader->ends, 2 * batch.count, 0, 1, error) ||
            !sink->edges(sink->context, &batch, 1, error) || !context_check(error))
            return false;
        reader->summary->records += batch.count;
        progress_advance(batch.count);
    }
    return true;
}

/* A NULL label is none. */
static bool number_labels(ArrayReader *reader, size_t first, size_t count, uint32_t *numbers,
                          Error *error)
{
    const InputArray *labels = &reader->arrays->labels;
    for (size_t i = 0; i < count; i++) {
        const char *text;
        numbers[i] = NO_NAME;
        if (labels->name && array_text(labels, first + i) &&
            !(check_text(reader, labels, first + i, &text, error) &&
              names_add(reader->summary->labels, text, strlen(text), &numbers[i], error)))
            return false;
    }
    return true;
}

static bool deliver_vertices(ArrayReader *reader, Error *error)
{
    const InputArrays *arrays = reader->arrays;
    const size_t count = arrays_vertex_count(arrays);
    const size_t room = MIN(count, VERTEX_BATCH);
    const uint32_t columns = reader->summary->vertex_weight_count;
    uint64_t *ids = ARENA_NEW(&reader->arena, uint64_t, room);
    uint32_t *labels = ARENA_NEW(&reader->arena, uint32_t, room);
    double *weights = ARENA_NEW(&reader->arena, double, room * columns);
    const bool spelled = columns && arrays->names.name;
    const char **texts = spelled ? ARENA_NEW(&reader->arena, const char *, room) : NULL;
    bool ok = !reader->arena.failed || FAIL_MEMORY(error);
    for (size_t first = 0; ok && first < count; first += room) {
        const VertexBatch batch = {.count = MIN(count - first, room),
                                   .named = reader->summary->names != NULL,
                                   .ids = ids,
                                   .labels = labels,
                                   .weights = columns ? weights : NULL,
                                   .weight_count = columns,
                                   .texts = texts};
        for (uint32_t c = 0; ok && c < columns; c++)
            ok = array_read_weights(&arrays->vertex_weights[c], first, batch.count, weights + c,
                                    columns, error);
        ok = ok && read_vertex_ids(arrays, first, batch.count, ids, error);
        for (size_t i = 0; ok && texts && i < batch.count; i++)
            ok = check_text(reader, &arrays->names, ids[i], &texts[i], error);
        ok = ok && number_ids(reader, ids, batch.count, arrays->sources.name != NULL, 0, error) &&
             number_labels(reader, first, batch.count, labels, error) &&
             reader->sink->vertices(reader->sink->context, &batch, error) && context_check(error);
    }
    return ok;
}

/* Collective. Starts the summary, which must be the same on every rank. */
static bool agree_on_kind(const InputOptions *options, InputSummary *summary, Error *error)
{
    const InputArrays *arrays = options->arrays;
    const uint64_t kind = arrays->vertex_weight_count * 8U + (arrays->weights.name ? 4U : 0) +
                          (arrays->names.name ? 2U : 0) + (arrays->labels.name ? 1U : 0);
    uint64_t extremes[] = {kind, ~kind};
    if (!ranks_max(extremes, COUNT_OF(extremes), error))
        return false;
    if (extremes[0] != ~extremes[1])
        return FAIL_USAGE(error, "every rank must set the same arrays, even if some are empty");
    const bool named = arrays->names.name || options->string_ids || options->bipartite;
    summary->directed = !options->undirected;
    summary->weighted =
        (arrays->weights.name && !options->no_weights) || summary->duplicates == DUPLICATES_COUNT;
    summary->vertex_weight_count = arrays->vertex_weight_count;
    summary->names = named ? names_create() : NULL;
    summary->labels = arrays->labels.name ? names_create() : NULL;
    snprintf(summary->reading, sizeof summary->reading, "arrays; %s ids; %s %s",
             named ? "string" : "integer", summary->directed ? "directed" : "undirected",
             options->directed || options->undirected ? "as asked" : "by default");
    return ((summary->names || !named) && (summary->labels || !arrays->labels.name)) ||
           FAIL_MEMORY(error);
}

bool arrays_read(const InputOptions *options, const InputSink *sink, InputSummary *summary,
                 Error *error)
{
    const InputArrays *arrays = options->arrays;
    const size_t edges = arrays->sources.name ? arrays->sources.count : arrays->targets.count;
    ArrayReader reader = {options, arrays, sink, .summary = summary};
    bool ok = arrays_check(options, error) && agree_on_kind(options, summary, error);
    if (ok && summary->duplicates != DUPLICATES_MIN && !summary->weighted)
        ok = input_doubt(options, error, "the graph has no weights for --duplicates %s",
                         options->duplicates);
    ok = ok && (!arrays->offsets.name || copy_offsets(&reader, edges, error)) &&
         deliver_edges(&reader, edges, error) && deliver_vertices(&reader, error) &&
         (!sink->finish || sink->finish(sink->context, error));
    buffer_free(&reader.padded);
    arena_free(&reader.arena);
    return ok;
}

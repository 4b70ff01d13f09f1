#include "formats/input/chunk.h"

#include "common/number.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#define PARSED_BUFFERS(chunk)                                                \
    {&(chunk)->ends,           &(chunk)->weights,   &(chunk)->vertices,      \
     &(chunk)->names,          &(chunk)->labels,    &(chunk)->label_numbers, \
     &(chunk)->vertex_weights, &(chunk)->unescaped, &(chunk)->prefixed}

void chunk_reset(InputChunk *chunk)
{
    Buffer *const buffers[] = PARSED_BUFFERS(chunk);
    for (size_t i = 0; i < COUNT_OF(buffers); i++)
        buffers[i]->size = 0;
    chunk->found = (ChunkStats){0};
}

void chunk_free(InputChunk *chunk)
{
    Buffer *const buffers[] = PARSED_BUFFERS(chunk);
    for (size_t i = 0; i < COUNT_OF(buffers); i++)
        buffer_free(buffers[i]);
    buffer_free(&chunk->text);
}

bool chunk_is_out_of_memory(const InputChunk *chunk)
{
    const Buffer *const buffers[] = PARSED_BUFFERS(chunk);
    bool failed = false;
    for (size_t i = 0; i < COUNT_OF(buffers); i++)
        failed |= buffers[i]->failed;
    return failed;
}

static inline bool add_name(InputChunk *chunk, TableField field, const char *what, Buffer *queries)
{
    const char *fault = value_name_fault(field.text);
    if (fault)
        return CHUNK_FAIL(chunk, "the %s '%.*s' %s", what, SHOWN(field.text), fault);
    if (field.escaped) {
        Buffer *store = &chunk->unescaped;
        if (!store->size && !buffer_reserve(store, chunk->text.size))
            return false;
        field.text = field_unescape(field, store->data + store->size);
        store->size += field.text.length;
    }
    const NameQuery query = {field.text.length ? field.text.at : NULL, (uint32_t)field.text.length,
                             NO_NAME, 0};
    buffer_append(queries, &query, sizeof query);
    return !queries->failed;
}

/* What fills an empty cell, or rules off a header. */
static bool is_filler(Span text)
{
    return text.length &&
           (text.at[0] == '-' ? span_count(text, '-') == text.length : span_is(text, "?"));
}

bool chunk_id(InputChunk *chunk, TableField field, uint64_t *id)
{
    ChunkStats *found = &chunk->found;
    const IdKind kind = is_digit(field.text.at[0]) ? value_id(field.text, id) : ID_STRING;
    if (!found->first[kind].text.length)
        found->first[kind] = (Occurrence){field.text, found->lines};
    if (!chunk->named)
        return kind != ID_STRING;
    if (!found->missing.text.length && (value_is_missing(field.text) || is_filler(field.text)) &&
        !field.quoted)
        found->missing = (Occurrence){field.text, found->lines};
    found->strings += kind >= ID_TOO_LARGE;
    *id = BUFFER_COUNT(&chunk->names, NameQuery);
    return add_name(chunk, field, "id", &chunk->names);
}

bool chunk_label(InputChunk *chunk, TableField field)
{
    return add_name(chunk, field, "label", &chunk->labels);
}

bool chunk_weight(InputChunk *chunk, Span text, Notation notation, double *weight)
{
    if (!text.length)
        return CHUNK_FAIL(chunk, "the weight is missing; add it, or pass --no-weights");
    if (scan_weight(text.at, notation.point, weight) == span_end(text))
        return true;
    if (!value_weight(text, notation, weight))
        return CHUNK_FAIL(
            chunk, "the weight '%.*s' is not a number; correct it, or pass %s", SHOWN(text),
            span_has(text, notation.point == '.' ? ',' : '.') ? "--decimal point or --decimal comma"
                                                              : "--no-weights or --weight-column");
    return isfinite(*weight) ||
           CHUNK_FAIL(chunk, "the weight '%.*s' is not finite; correct it, or pass --no-weights",
                      SHOWN(text));
}

bool chunk_numbered_id(InputChunk *chunk, Span text, uint64_t count, uint64_t *id)
{
    if (!value_count(text, id) && value_id(text, id) != ID_RESPELLED)
        return CHUNK_FAIL(chunk, "'%.*s' is not a vertex number; correct it, or name the --format",
                          SHOWN(text));
    return (*id >= 1 && *id <= count) ||
           CHUNK_FAIL(chunk,
                      "vertex %.*s is outside the range 1 to %" PRIu64
                      " that the header declares; correct one of them, or name the --format",
                      SHOWN(text), count);
}

const char *const side_prefixes[2] = {"source:", "target:"};

/* Appends the id's name to `prefixed`, and a query, which lacks its text, to `names`. */
static void mark_side(InputChunk *chunk, uint64_t *id, uint32_t side, size_t old_names)
{
    char digits[NUMBER_ROOM];
    Span text;
    if (chunk->named) {
        const NameQuery *old = &BUFFER_ITEMS(&chunk->names, NameQuery)[*id];
        text = (Span){old->text, old->length};
    } else {
        text = span_between(digits, number_format_integer(digits, *id));
    }
    const size_t prefix = strlen(side_prefixes[side]);
    buffer_append(&chunk->prefixed, side_prefixes[side], prefix);
    buffer_append(&chunk->prefixed, text.at, text.length);
    *id = BUFFER_COUNT(&chunk->names, NameQuery) - old_names;
    const NameQuery query = {.length = (uint32_t)(prefix + text.length), .number = NO_NAME};
    buffer_append(&chunk->names, &query, sizeof query);
}

void chunk_mark_sides(InputChunk *chunk, uint32_t side)
{
    const size_t old_names = BUFFER_COUNT(&chunk->names, NameQuery);
    for (size_t i = 0; i < 2 * chunk_edges(chunk); i++)
        mark_side(chunk, &BUFFER_ITEMS(&chunk->ends, uint64_t)[i], i % 2, old_names);
    for (size_t i = 0; i < BUFFER_COUNT(&chunk->vertices, uint64_t); i++)
        mark_side(chunk, &BUFFER_ITEMS(&chunk->vertices, uint64_t)[i], side, old_names);
    if (chunk_is_out_of_memory(chunk))
        return;
    NameQuery *queries = BUFFER_ITEMS(&chunk->names, NameQuery);
    const size_t count = BUFFER_COUNT(&chunk->names, NameQuery) - old_names;
    for (size_t i = 0, offset = 0; i < count; offset += queries[i++].length) {
        queries[i] = queries[old_names + i];
        queries[i].text = chunk->prefixed.data + offset;
    }
    chunk->names.size = count * sizeof *queries;
    chunk->named = true;
}

bool chunk_weigh_as_one(InputChunk *chunk)
{
    chunk->weights.size = 0;
    double *weights = buffer_extend(&chunk->weights, chunk_edges(chunk) * sizeof *weights);
    for (size_t i = 0; weights && i < chunk_edges(chunk); i++)
        weights[i] = 1;
    return weights;
}

/* A self-loop is listed once. */
void chunk_halve_weights(InputChunk *chunk)
{
    const uint64_t *ends = BUFFER_ITEMS(&chunk->ends, uint64_t);
    for (size_t i = 0; i < BUFFER_COUNT(&chunk->weights, double); i++)
        BUFFER_ITEMS(&chunk->weights, double)[i] /= ends[2 * i] == ends[2 * i + 1] ? 1 : 2;
}

void chunk_describe_edge(const InputChunk *chunk, bool directed, char *text, size_t room)
{
    char ends[2][64], weight[NUMBER_ROOM] = "";
    for (size_t i = 0; i < 2; i++) {
        const uint64_t id = BUFFER_ITEMS(&chunk->ends, uint64_t)[i];
        const NameQuery *name = chunk->named ? &BUFFER_ITEMS(&chunk->names, NameQuery)[id] : NULL;
        if (name)
            snprintf(ends[i], sizeof ends[i], "'%.*s'", SHOWN(((Span){name->text, name->length})));
        else
            snprintf(ends[i], sizeof ends[i], "%" PRIu64, id);
    }
    if (chunk->weights.size)
        *number_format_real(weight, BUFFER_ITEMS(&chunk->weights, double)[0]) = '\0';
    snprintf(text, room, "%s %s %s%s%s", ends[0], directed ? "->" : "--", ends[1],
             weight[0] ? ", weight " : "", weight);
}

/*
 * The output formats differ only in a few words and in how they quote, so one loop writes all
 * of them. It visits rows in id order, which is no order at all in memory, so it prefetches.
 */
#include "engine/results/format.h"

#include "common/number.h"
#include "engine/results/quote.h"

#include <math.h>

enum { PREFETCH_AHEAD = 16 };

/* Many JSON readers hold numbers as doubles. A graph with larger ids gets them all as strings. */
constexpr uint64_t MAX_JSON_ID = (UINT64_C(1) << 53) - 1;

static const struct {
    const char *name;
    char separator;
    const char *unreached_hops;
    const char *unreached_real;
    const char *missing;
} dialects[ROWS_FORMAT_COUNT] = {
    [ROWS_TSV] = {"tsv", '\t', "inf", "inf", ""},
    [ROWS_CSV] = {"csv", ',', "inf", "inf", ""},
    [ROWS_JSONL] = {"jsonl", ',', "null", "null", "null"},
    [ROWS_GRAPHALYTICS] = {"graphalytics", ' ', "9223372036854775807", "Infinity", "-"},
    [ROWS_QUOTED] = {"quoted", '\t', "inf", "inf", ""},
};

static const uint8_t value_sizes[] = {
    [GE_COLUMN_U32] = sizeof(uint32_t),  [GE_COLUMN_U64] = sizeof(uint64_t),
    [GE_COLUMN_I64] = sizeof(int64_t),   [GE_COLUMN_F64] = sizeof(double),
    [GE_COLUMN_HOPS] = sizeof(uint32_t), [GE_COLUMN_ID] = sizeof(GeId),
    [GE_COLUMN_TEXT] = sizeof(GeBytes),
};

const char *format_name(RowFormat format)
{
    return dialects[format].name;
}

ALWAYS_INLINE void put_word(Buffer *out, const char *word)
{
    buffer_append(out, word, strlen(word));
}

static void put_text(const RowStyle *style, Buffer *out, const char *text, size_t length)
{
    if (style->format == ROWS_JSONL)
        quote_json(out, text, length);
    else if (style->format == ROWS_QUOTED)
        quote_always(out, "\"", text, length);
    else
        quote_field(out, text, length, dialects[style->format].separator);
}

static void put_name(const RowStyle *style, Buffer *out, const char *name)
{
    put_text(style, out, name, strlen(name));
}

ALWAYS_INLINE void put_integer(Buffer *out, uint64_t value)
{
    char *start = buffer_extend(out, NUMBER_ROOM);
    if (start)
        out->size = (size_t)(number_format_integer(start, value) - out->data);
}

ALWAYS_INLINE void put_real(const RowStyle *style, Buffer *out, double value)
{
    if (value == INFINITY || (style->format == ROWS_JSONL && !isfinite(value))) {
        put_word(out, dialects[style->format].unreached_real);
        return;
    }
    char *start = buffer_extend(out, NUMBER_ROOM);
    if (start)
        out->size = (size_t)(number_format_real(start, value) - out->data);
}

ALWAYS_INLINE void put_key(const RowStyle *style, Buffer *out, VertexKey key)
{
    const bool quoted = style->format == ROWS_JSONL && style->engine->graph.max_id > MAX_JSON_ID;
    if (quoted)
        put_word(out, "\"");
    put_integer(out, key);
    if (quoted)
        put_word(out, "\"");
}

ALWAYS_INLINE void put_value(const RowStyle *style, Buffer *out, GeColumnType type,
                             const void *values, LocalVertex v)
{
    const uint32_t *narrow = values;
    const uint64_t *wide = values;
    const GeBytes *texts = values;
    switch (type) {
    case GE_COLUMN_HOPS:
    case GE_COLUMN_U32:
        if (type == GE_COLUMN_HOPS && narrow[v] == GE_NONE)
            put_word(out, dialects[style->format].unreached_hops);
        else
            put_integer(out, narrow[v]);
        break;
    case GE_COLUMN_U64:
        put_integer(out, wide[v]);
        break;
    case GE_COLUMN_I64:
        if (wide[v] > INT64_MAX)
            put_word(out, "-");
        put_integer(out, wide[v] > INT64_MAX ? -wide[v] : wide[v]);
        break;
    case GE_COLUMN_F64:
        put_real(style, out, ((const double *)values)[v]);
        break;
    case GE_COLUMN_ID:
        put_key(style, out, wide[v]);
        break;
    case GE_COLUMN_TEXT:
        put_text(style, out, texts[v].data, texts[v].size);
    }
}

ALWAYS_INLINE void put_row(const RowStyle *style, Buffer *out, VertexKey key, MasterRef master,
                           const char *const *names)
{
    const bool json = style->format == ROWS_JSONL;
    const bool named = style->engine->graph.named;
    const Rows *rows = &style->result->rows[master_subgraph(master)];
    if (json)
        put_word(out, "{\"id\":");
    if (named)
        put_name(style, out, master_name(style->engine, master));
    else
        put_key(style, out, key);
    for (uint32_t c = 0; c < style->result->column_count; c++) {
        const GeColumnType type = style->result->columns[c].type;
        const char *name = named && type == GE_COLUMN_ID ? *names++ : NULL;
        if (json)
            buffer_append(out, style->leads[c].data, style->leads[c].size);
        else
            buffer_append(out, &dialects[style->format].separator, 1);
        if (row_lacks_value(rows, c, master_vertex(master)))
            put_word(out, dialects[style->format].missing);
        else if (name)
            put_name(style, out, name);
        else
            put_value(style, out, type, rows->values[c], master_vertex(master));
    }
    if (json)
        put_word(out, "}");
    put_word(out, "\n");
}

static void put_count(const RowStyle *style, Buffer *out, MasterRef master, uint64_t count,
                      const char *const *names)
{
    const bool json = style->format == ROWS_JSONL;
    const GeColumnType type = style->result->columns[0].type;
    put_word(out, json ? "{\"value\":" : "");
    if (style->engine->graph.named && type == GE_COLUMN_ID)
        put_name(style, out, names[0]);
    else
        put_value(style, out, type, style->result->rows[master_subgraph(master)].values[0],
                  master_vertex(master));
    buffer_append(out, &dialects[style->format].separator, 1);
    put_word(out, json ? "\"vertices\":" : "");
    put_integer(out, count);
    put_word(out, json ? "}\n" : "\n");
}

ALWAYS_INLINE void prefetch_row(const RowStyle *style, const MasterRef *masters)
{
    const MasterRef far = masters[PREFETCH_AHEAD];
    for (uint32_t c = 0; c < style->result->column_count; c++) {
        const char *values = style->result->rows[master_subgraph(far)].values[c];
        const size_t size = value_sizes[style->result->columns[c].type];
        __builtin_prefetch(values + size * master_vertex(far));
    }
    if (style->engine->graph.named) {
        const Texts *names = &style->engine->subgraphs[master_subgraph(far)].part.names;
        __builtin_prefetch(names->starts + master_vertex(far));
        __builtin_prefetch(master_name(style->engine, masters[PREFETCH_AHEAD / 2]));
    }
}

void format_rows(const RowStyle *style, const RowList *list, size_t first, size_t end,
                 const char *const *names, bool labelled, Buffer *out)
{
    for (size_t i = first; i < end && !out->failed; i++, names += style->name_columns) {
        if (i + PREFETCH_AHEAD < end)
            prefetch_row(style, list->masters + i);
        const MasterRef master = list->masters[i];
        if (row_is_omitted(&style->result->rows[master_subgraph(master)], master_vertex(master)))
            continue;
        const size_t start = out->size;
        if (labelled)
            buffer_extend(out, sizeof(RowLabel));
        if (style->counts)
            put_count(style, out, master, list->scores[i], names);
        else
            put_row(style, out, list->keys[i], master, names);
        if (labelled && !out->failed) {
            const RowLabel label = {row_key(list, i), out->size - start - sizeof label};
            memcpy(out->data + start, &label, sizeof label);
        }
    }
}

static void put_summary(const RowStyle *style, Buffer *out, const SummaryLine *line)
{
    const bool json = style->format == ROWS_JSONL;
    put_word(out, json ? "{\"name\":" : "");
    put_name(style, out, line->name);
    buffer_append(out, &dialects[style->format].separator, 1);
    put_word(out, json ? "\"value\":" : "");
    put_real(style, out, line->value);
    put_word(out, json ? "}\n" : "\n");
}

static void put_header(const RowStyle *style, Buffer *out)
{
    const RunResult *result = style->result;
    const char separator = dialects[style->format].separator;
    if (style->counts) {
        buffer_printf(out, "value%cvertices", separator);
    } else if (result->column_count == 0) {
        buffer_printf(out, "name%cvalue", separator);
    } else {
        put_word(out, "id");
        for (uint32_t c = 0; c < result->column_count; c++) {
            buffer_append(out, &separator, 1);
            put_name(style, out, result->columns[c].name);
        }
    }
    put_word(out, "\n");
}

void format_preamble(const RowStyle *style, Buffer *out)
{
    const RunResult *result = style->result;
    if (style->header)
        put_header(style, out);
    for (size_t i = 0; result->column_count == 0 && i < result->summary_count; i++)
        put_summary(style, out, &result->summary[i]);
}

bool format_open(RowStyle *style, const Engine *engine, const RunResult *result, RowLayout layout,
                 Error *error)
{
    const RowFormat format = layout.format;
    const bool header =
        format == ROWS_CSV || (layout.header && format != ROWS_JSONL && format != ROWS_QUOTED);
    *style = (RowStyle){engine, result, format, header, .counts = layout.counts};
    for (uint32_t c = 0; c < result->column_count; c++) {
        style->name_columns += engine->graph.named && result->columns[c].type == GE_COLUMN_ID;
        Buffer *lead = &style->leads[c];
        put_word(lead, ",");
        put_name(style, lead, result->columns[c].name);
        put_word(lead, format == ROWS_JSONL ? ":" : "");
        if (lead->failed)
            return FAIL_MEMORY(error);
    }
    return true;
}

void format_close(RowStyle *style)
{
    for (size_t c = 0; c < COUNT_OF(style->leads); c++)
        buffer_free(&style->leads[c]);
}

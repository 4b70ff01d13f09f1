/*
 * Rows leave in windows. Each rank names the last row that its share of a window could hold; the
 * earliest of those closes the window, so no rank gives more than its share, and no later window
 * holds an earlier row. A rank's threads format its rows block by block, one writing while the
 * others format. Between ranks, rows travel as finished text with a label, and the first rank only
 * merges them.
 */
#include "engine/results/stream.h"

#include "common/log.h"
#include "common/ranks.h"
#include "engine/results/lookup.h"

enum { WINDOW_ROWS = 1 << 18, BLOCK_ROWS = 1 << 12, MERGED_BYTES = 1 << 18 };

typedef struct {
    Place last;
    uint64_t more; /* Whether the rank has rows beyond its share. */
} Offer;

/* One rank's rows in the window, from the one that is next. */
typedef struct {
    RowLabel label;
    const char *text;
    const char *end;
} Lane;

typedef struct {
    VertexIndex *index;
    const RowStyle *style;
    const RowList *list;
    const RowSink *sink;
    bool merging;
    uint64_t rows_left;
    size_t share;
    size_t first; /* This rank's rows in the window. */
    size_t end;

    VertexKey *name_keys; /* The window's values in columns of string ids. */
    const char **names;
    Buffer *out;
    Buffer *in;
    Lane *lanes;
    Buffer offers;
    Buffer text;
} Stream;

static bool advance_window(Stream *stream, bool *more, Error *error)
{
    const RowList *list = stream->list;
    stream->first = stream->end;
    stream->end = MIN(stream->first + stream->share, list->count);
    Offer own = {.more = stream->end < list->count};
    if (own.more)
        own.last = row_place(list, stream->end - 1);
    if (!ranks_gather_all(&own, sizeof own, &stream->offers, error))
        return false;
    *more = false;
    for (Rank r = 0; r < ranks_count(); r++) {
        const Offer *offer = &BUFFER_ITEMS(&stream->offers, Offer)[r];
        *more |= offer->more;
        /* Ranks that write their own files need only agree on how many windows there are. */
        while (offer->more && stream->merging && stream->end > stream->first &&
               place_before(offer->last, row_place(list, stream->end - 1)))
            stream->end--;
    }
    return true;
}

static bool fetch_names(Stream *stream, Error *error)
{
    const RunResult *result = stream->style->result;
    size_t count = 0;
    for (size_t i = stream->first; i < stream->end; i++) {
        const Rows *rows = &result->rows[home_subgraph(stream->list->homes[i])];
        const LocalVertex v = home_vertex(stream->list->homes[i]);
        for (uint32_t c = 0; c < result->column_count; c++) {
            if (result->columns[c].type != GE_COLUMN_ID)
                continue;
            const bool shown = !row_is_omitted(rows, v) && !row_lacks_value(rows, c, v);
            stream->name_keys[count++] = shown ? ((const GeId *)rows->values[c])[v] : NO_KEY;
        }
    }
    return lookup_names(stream->index, stream->name_keys, count, stream->names, stream->out,
                        stream->in, error);
}

static bool flush(const RowSink *sink, Buffer *text, Error *error)
{
    if (text->failed)
        return FAIL_MEMORY(error);
    const size_t size = text->size;
    text->size = 0;
    return size == 0 || sink->write(sink->context, text->data, size, error);
}

static bool append_to(void *buffer, const char *text, size_t bytes, Error *error)
{
    buffer_append(buffer, text, bytes);
    return !((Buffer *)buffer)->failed || FAIL_MEMORY(error);
}

static bool format_window(const Stream *stream, const RowSink *sink, Error *error)
{
    bool ok = true;
#pragma omp parallel if (stream->end - stream->first > BLOCK_ROWS)
    {
        Buffer text = {0};
#pragma omp for ordered schedule(dynamic)
        for (size_t first = stream->first; first < stream->end; first += BLOCK_ROWS) {
            const size_t names = (first - stream->first) * stream->style->name_columns;
            text.size = 0;
            format_rows(stream->style, stream->list, first, MIN(first + BLOCK_ROWS, stream->end),
                        stream->names + names, stream->merging, &text);
#pragma omp ordered
            ok = ok && flush(sink, &text, error);
        }
        buffer_free(&text);
    }
    return ok;
}

/* Moves to the row that starts at `at`; false if there is none. */
static bool lane_load(Lane *lane, const char *at)
{
    if (at == lane->end)
        return false;
    memcpy(&lane->label, at, sizeof lane->label);
    lane->text = at + sizeof lane->label;
    return true;
}

/* The lanes form a heap, with the earliest row on top. */
static void sink_lane(Lane *lanes, size_t count, size_t at)
{
    const Lane lane = lanes[at];
    for (size_t child = 2 * at + 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count &&
                 place_before(lanes[child + 1].label.place, lanes[child].label.place);
        if (place_before(lane.label.place, lanes[child].label.place))
            break;
        lanes[at] = lanes[child];
    }
    lanes[at] = lane;
}

static bool merge_window(Stream *stream, Error *error)
{
    Lane *lanes = stream->lanes;
    size_t count = 0;
    for (Rank r = 0; r < ranks_count(); r++) {
        const Buffer *in = &stream->in[r];
        lanes[count].end = in->size ? in->data + in->size : in->data;
        count += lane_load(&lanes[count], in->data);
    }
    for (size_t at = count / 2; at-- > 0;)
        sink_lane(lanes, count, at);
    for (; count > 0 && stream->rows_left > 0; stream->rows_left--) {
        buffer_append(&stream->text, lanes->text, lanes->label.length);
        if (!lane_load(lanes, lanes->text + lanes->label.length))
            lanes[0] = lanes[--count];
        sink_lane(lanes, count, 0);
        if (stream->text.size >= MERGED_BYTES && !flush(stream->sink, &stream->text, error))
            return false;
    }
    return flush(stream->sink, &stream->text, error);
}

static bool write_window(Stream *stream, Error *error)
{
    if (stream->style->name_columns && !fetch_names(stream, error))
        return false;
    if (!stream->merging)
        return format_window(stream, stream->sink, error);
    const RowSink to_first = {.write = append_to, .context = &stream->out[0]};
    return format_window(stream, &to_first, error) &&
           ranks_exchange(stream->out, stream->in, error) && merge_window(stream, error);
}

static bool write_all(Stream *stream, Error *error)
{
    if (ranks_self() == 0 || stream->sink->per_rank)
        format_preamble(stream->style, &stream->text);
    if (!flush(stream->sink, &stream->text, error))
        return false;
    for (bool more = stream->style->result->column_count > 0; more;) {
        if (!advance_window(stream, &more, error) || !write_window(stream, error))
            return false;
        progress_advance(stream->end - stream->first);
    }
    return true;
}

bool stream_rows(VertexIndex *index, const RowStyle *style, const RowList *list, uint64_t limit,
                 const RowSink *sink, Error *error)
{
    const Rank ranks = ranks_count();
    const size_t share = MIN(MAX(WINDOW_ROWS / ranks, BLOCK_ROWS), list->count);
    Arena arena = {0};
    Stream stream = {
        .index = index,
        .style = style,
        .list = list,
        .sink = sink,
        .merging = ranks > 1 && !sink->per_rank,
        .rows_left = limit,
        .share = share,
        .name_keys = ARENA_NEW(&arena, VertexKey, share * style->name_columns),
        .names = ARENA_NEW(&arena, const char *, share * style->name_columns),
        .out = ARENA_NEW(&arena, Buffer, ranks),
        .in = ARENA_NEW(&arena, Buffer, ranks),
        .lanes = ARENA_NEW(&arena, Lane, ranks),
    };
    const bool ok = arena.failed ? FAIL_MEMORY(error) : write_all(&stream, error);
    for (Rank r = 0; !arena.failed && r < ranks; r++) {
        buffer_free(&stream.out[r]);
        buffer_free(&stream.in[r]);
    }
    buffer_free(&stream.offers);
    buffer_free(&stream.text);
    arena_free(&arena);
    return ok;
}

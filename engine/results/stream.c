/*
 * Rows leave in windows. Each rank names the last row that its share of a window could hold; the
 * earliest of those closes the window, so no rank gives more than its share, and no later window
 * holds an earlier row. A rank's threads format its rows block by block, one writing while the
 * others format. Between ranks, rows travel as finished text with a label, and the first rank only
 * merges them.
 */
#include "engine/results/stream.h"

#include "common/log.h"
#include "common/ordered_text.h"
#include "common/ranks.h"
#include "engine/results/lookup.h"

enum { WINDOW_ROWS = 1 << 18, BLOCK_ROWS = 1 << 12, MERGED_BYTES = 1 << 18 };

typedef struct {
    RowKey last;
    uint64_t more; /* Whether the rank has rows beyond its share. */
} WindowBound;

/* One rank's rows in the window, from the one that is next. */
typedef struct {
    RowLabel label;
    const char *text;
    const char *end;
} MergeCursor;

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
    MergeCursor *cursors;
    Buffer bounds;
    Buffer text;
} RowStream;

static bool advance_window(RowStream *stream, bool *more, Error *error)
{
    const RowList *list = stream->list;
    stream->first = stream->end;
    stream->end = MIN(stream->first + stream->share, list->count);
    WindowBound own = {.more = stream->end < list->count};
    if (own.more)
        own.last = row_key(list, stream->end - 1);
    if (!ranks_gather_all(&own, sizeof own, &stream->bounds, error))
        return false;
    *more = false;
    for (Rank r = 0; r < ranks_count(); r++) {
        const WindowBound *bound = &BUFFER_ITEMS(&stream->bounds, WindowBound)[r];
        *more |= bound->more;
        /* Ranks that write their own files need only agree on how many windows there are. */
        while (bound->more && stream->merging && stream->end > stream->first &&
               row_key_before(bound->last, row_key(list, stream->end - 1)))
            stream->end--;
    }
    return true;
}

static bool fetch_names(RowStream *stream, Error *error)
{
    const RunResult *result = stream->style->result;
    size_t count = 0;
    for (size_t i = stream->first; i < stream->end; i++) {
        const Rows *rows = &result->rows[master_subgraph(stream->list->masters[i])];
        const LocalVertex v = master_vertex(stream->list->masters[i]);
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

static void format_block(const void *source, uint64_t first, uint64_t end, Buffer *text)
{
    const RowStream *stream = source;
    format_rows(stream->style, stream->list, stream->first + first, stream->first + end,
                stream->names + first * stream->style->name_columns, stream->merging, text);
}

static bool format_window(const RowStream *stream, const RowSink *sink, Error *error)
{
    const OrderedText text = {
        stream->end - stream->first, BLOCK_ROWS, format_block, stream, sink->write, sink->context};
    return ordered_text_write(&text, error);
}

/* Moves to the row that starts at `at`; false if there is none. */
static bool cursor_load(MergeCursor *cursor, const char *at)
{
    if (at == cursor->end)
        return false;
    memcpy(&cursor->label, at, sizeof cursor->label);
    cursor->text = at + sizeof cursor->label;
    return true;
}

/* The cursors form a heap, with the earliest row on top. */
static void sift_down(MergeCursor *cursors, size_t count, size_t at)
{
    const MergeCursor cursor = cursors[at];
    for (size_t child = 2 * at + 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count &&
                 row_key_before(cursors[child + 1].label.row_key, cursors[child].label.row_key);
        if (row_key_before(cursor.label.row_key, cursors[child].label.row_key))
            break;
        cursors[at] = cursors[child];
    }
    cursors[at] = cursor;
}

static bool merge_window(RowStream *stream, Error *error)
{
    MergeCursor *cursors = stream->cursors;
    size_t count = 0;
    for (Rank r = 0; r < ranks_count(); r++) {
        const Buffer *in = &stream->in[r];
        cursors[count].end = in->size ? in->data + in->size : in->data;
        count += cursor_load(&cursors[count], in->data);
    }
    for (size_t at = count / 2; at-- > 0;)
        sift_down(cursors, count, at);
    for (; count > 0 && stream->rows_left > 0; stream->rows_left--) {
        buffer_append(&stream->text, cursors->text, cursors->label.length);
        if (!cursor_load(cursors, cursors->text + cursors->label.length))
            cursors[0] = cursors[--count];
        sift_down(cursors, count, 0);
        if (stream->text.size >= MERGED_BYTES && !flush(stream->sink, &stream->text, error))
            return false;
    }
    return flush(stream->sink, &stream->text, error);
}

static bool write_window(RowStream *stream, Error *error)
{
    if (stream->style->name_columns && !fetch_names(stream, error))
        return false;
    if (!stream->merging)
        return format_window(stream, stream->sink, error);
    const RowSink to_first = {.write = append_to, .context = &stream->out[0]};
    return format_window(stream, &to_first, error) &&
           ranks_exchange(stream->out, stream->in, error) && merge_window(stream, error);
}

static bool write_all(RowStream *stream, Error *error)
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
    RowStream stream = {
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
        .cursors = ARENA_NEW(&arena, MergeCursor, ranks),
    };
    const bool ok = arena.failed ? FAIL_MEMORY(error) : write_all(&stream, error);
    for (Rank r = 0; !arena.failed && r < ranks; r++) {
        buffer_free(&stream.out[r]);
        buffer_free(&stream.in[r]);
    }
    buffer_free(&stream.bounds);
    buffer_free(&stream.text);
    arena_free(&arena);
    return ok;
}

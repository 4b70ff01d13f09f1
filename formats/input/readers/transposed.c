/*
 * Two rows of integers, all the sources and then all the targets, as an edge index is saved from
 * PyTorch or NumPy. The first edge needs the start of both, so the text is held in memory.
 */
#include "common/memory.h"
#include "formats/input/bytes/seekable.h"

enum { FEWEST_EDGES = 4, WIDEST_TABLE = 10, CHUNK_EDGES = 1 << 14, SAMPLE_IDS = 200 };

typedef struct {
    Span rows[2]; /* What is left of them. */
    uint64_t lines[2];
} RowPair;

static Span take_id(Span *row)
{
    while (row->length && (is_blank(row->at[0]) || strchr(",;", row->at[0])))
        *row = span_after(*row, 1);
    Span id = {row->at, 0};
    while (id.length < row->length && !is_blank(id.at[id.length]) &&
           !strchr(",;", id.at[id.length]))
        id.length++;
    *row = span_after(*row, id.length);
    return id;
}

/* How many integers the row has, or 0 if anything else. An adjacency list has no `repeats`. */
static size_t count_ids(Span row, size_t most, bool *repeats)
{
    uint64_t first[SAMPLE_IDS], id;
    size_t count = 0;
    for (Span text; count < most && (text = take_id(&row)).length; count++) {
        if (value_id(text, &id) >= ID_TOO_LARGE)
            return 0;
        if (count >= SAMPLE_IDS)
            continue;
        for (size_t i = 0; i < count; i++)
            *repeats |= first[i] == id;
        first[count] = id;
    }
    return count;
}

/* The edges of a small file if it is two rows of integers of one length; else 0. */
static size_t count_edges(const InputFile *file, bool *repeats)
{
    Span rest = file->head, rows[3];
    if (!file->head_is_all || !span_take_content(&rest, &rows[0]) ||
        !span_take_content(&rest, &rows[1]) || span_take_content(&rest, &rows[2]))
        return 0;
    const size_t edges = count_ids(rows[0], SIZE_MAX, repeats);
    return edges && count_ids(rows[1], SIZE_MAX, repeats) == edges ? edges : 0;
}

static bool is_left_to_detect(const InputFile *file)
{
    const InputOptions *options = file->options;
    return !options->format && !options->source_column && !options->target_column &&
           !options->weight_column && !options->header && !options->delimiter &&
           !path_has_extension(file->path, adjacency_reader.extensions);
}

static bool claims(const InputFile *file, bool named)
{
    (void)named;
    bool repeats = false;
    if (!is_left_to_detect(file))
        return false;
    if (file->head_is_all)
        return count_edges(file, &repeats) > WIDEST_TABLE && repeats;
    /* The head has at most one line, so it ends in a very long one. */
    Span rest = file->head,
         first = span_between(rest.at, file->text.ahead.data + file->text.ahead.size), second;
    if (span_take_content(&rest, &second)) {
        first = second;
        if (span_take_content(&rest, &second))
            return false;
    }
    return count_ids(first, SAMPLE_IDS, &repeats) == SAMPLE_IDS && repeats;
}

bool transposed_is_possible(InputFile *file)
{
    bool repeats = false;
    if (!is_left_to_detect(file) || count_edges(file, &repeats) < FEWEST_EDGES)
        return false;
    reader_warn(file,
                "the two rows may be all the sources and all the targets; pass --format transposed "
                "if they are, or %s if not",
                file->reader == &adjacency_reader ? "--format adjacency" : "--source-column 1");
    return true;
}

static bool prepare(InputFile *file, Error *error)
{
    Buffer *text = &file->text.ahead;
    if (!seekable_hold(file, error) || !text_finish(text, true, error))
        return FAIL_WITHIN(error, "%s", file->name);
    RowPair *pair = file->decoder = NEW(RowPair, 1);
    if (!pair)
        return FAIL_MEMORY(error);
    Span rest = {text->data, text->size}, extra = {text->data, 0};
    rest = span_after(rest, text_mark_length(rest));
    if (!span_take_content(&rest, &pair->rows[0]) || !span_take_content(&rest, &pair->rows[1]) ||
        span_take_content(&rest, &extra))
        return FAIL_IN_HEAD(file, extra.at, error,
                            "expected a row of sources and a row of targets; if the rows list "
                            "neighbours, pass --format adjacency");
    for (size_t i = 0; i < 2; i++)
        pair->lines[i] = reader_line(file, pair->rows[i].at);
    reader_describe(file, "a row of sources and a row of targets");
    return true;
}

static bool fill_chunk(const InputFile *file, InputChunk *chunk, bool *ended, Error *error)
{
    RowPair *pair = file->decoder;
    for (size_t edges = 0; edges < CHUNK_EDGES; edges++) {
        const Span texts[] = {take_id(&pair->rows[0]), take_id(&pair->rows[1])};
        uint64_t ids[2];
        *ended = !texts[0].length && !texts[1].length;
        for (size_t i = 0; !*ended && i < 2; i++) {
            if (value_id(texts[i], &ids[i]) <= ID_RESPELLED)
                continue;
            if (texts[i].length)
                (void)FAIL(error, "'%.*s' is not an exact integer; correct it", SHOWN(texts[i]));
            else
                (void)FAIL(
                    error,
                    "this row is shorter than the other; if the file is truncated, fetch it again");
            return reader_fail_at(file, pair->lines[i], error);
        }
        if (*ended)
            break;
        chunk_add_edge(chunk, ids[0], ids[1]);
    }
    return true;
}

static bool decode(InputFile *file, InputRound *round, Error *error)
{
    while (!round->last && round->count < round->room) {
        if (!fill_chunk(file, &round->chunks[round->count++], &round->last, error))
            return false;
    }
    return true;
}

const Reader transposed_reader = {
    .name = "transposed",
    .extensions = "",
    .head = HEAD_OF_LINES,
    .claims = claims,
    .prepare = prepare,
    .decode = decode,
    .close = memory_free,
};

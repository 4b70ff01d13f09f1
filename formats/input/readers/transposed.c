/*
 * Two rows of integers, all the sources and then all the targets, as an edge index is saved from
 * PyTorch or NumPy, and perhaps a third of weights. The first edge needs the start of each, so the
 * text is held in memory.
 */
#include "common/memory.h"
#include "formats/input/bytes/seekable.h"

#include <inttypes.h>
#include <math.h>

enum {
    MOST_ROWS = 3,
    FEWEST_EDGES = 4,
    WIDEST_TABLE = 10,
    CHUNK_EDGES = 1 << 14,
    SAMPLE_IDS = 200
};

typedef struct {
    Span rows[MOST_ROWS + 1]; /* What is left of them. */
    uint64_t lines[MOST_ROWS];
} LongRows;

static Span take_id(Span *row)
{
    while (row->length && (is_blank(row->at[0]) || strchr(",;[]", row->at[0])))
        *row = span_after(*row, 1);
    Span id = {row->at, 0};
    while (id.length < row->length && !is_blank(id.at[id.length]) &&
           !strchr(",;[]", id.at[id.length]))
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

static size_t count_fields(Span row)
{
    size_t count = 0;
    while (take_id(&row).length)
        count++;
    return count;
}

/* Takes the first rows, and returns how many there are, counting no further than one too many. */
static size_t take_rows(Span text, Span rows[MOST_ROWS + 1])
{
    size_t count = 0;
    while (count <= MOST_ROWS && span_take_content(&text, &rows[count]))
        count++;
    return count;
}

/* The edges of a small file if it is from two to `most` rows of one length, as above; else 0. */
static size_t count_edges(const InputFile *file, size_t most, bool *repeats)
{
    Span rows[MOST_ROWS + 1];
    const size_t count = file->head_is_all ? take_rows(file->head, rows) : 0;
    if (count < 2 || count > most)
        return 0;
    const size_t edges = count_ids(rows[0], SIZE_MAX, repeats);
    return count_ids(rows[1], SIZE_MAX, repeats) == edges &&
                   (count == 2 || count_fields(rows[2]) == edges)
               ? edges
               : 0;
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
        return count_edges(file, MOST_ROWS, &repeats) > WIDEST_TABLE && repeats;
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
    if (!is_left_to_detect(file) || count_edges(file, 2, &repeats) < FEWEST_EDGES)
        return false;
    reader_warn(file,
                "the two rows may be all the sources and all the targets; pass --format transposed "
                "if they are, or %s if not",
                file->reader == &adjacency_reader ? "--format adjacency" : "--source-column 1");
    return true;
}

/* pandas writes an array under a row that numbers its columns. */
static void doubt_first_row(InputFile *file, const LongRows *left)
{
    Span row = left->rows[0];
    uint64_t id, expected = 0;
    if (!span_has(row, ',') || file->options->no_header)
        return;
    for (Span text; (text = take_id(&row)).length; expected++) {
        if (!value_count(text, &id) || id != expected)
            return;
    }
    reader_warn(file,
                "line %" PRIu64 " is read as the sources, but looks like pandas' numbers for the "
                "columns; pass --skip-rows %" PRIu64 " if it is, or --no-header if not",
                left->lines[0], left->lines[0]);
}

static bool prepare(InputFile *file, Error *error)
{
    Buffer *text = &file->text.ahead;
    if (!seekable_hold(file, error) || !text_finish(text, true, error))
        return FAIL_WITHIN(error, "%s", file->name);
    LongRows *left = file->decoder = NEW(LongRows, 1);
    if (!left)
        return FAIL_MEMORY(error);
    const Span all = {text->data, text->size};
    const size_t count = take_rows(span_after(all, text_mark_length(all)), left->rows);
    if (count < 2 || count > MOST_ROWS)
        return FAIL_IN_HEAD(file, count < 2 ? all.at : left->rows[MOST_ROWS].at, error,
                            "expected a row of sources and a row of targets; if the rows list "
                            "neighbours, pass --format adjacency");
    for (size_t i = 0; i < count; i++)
        left->lines[i] = reader_line(file, left->rows[i].at);
    if (count == MOST_ROWS)
        doubt_first_row(file, left);
    file->weighted = count == MOST_ROWS && !file->options->no_weights;
    reader_describe(file, "a row of sources and a row of targets%s",
                    file->weighted ? ", with one of weights" : "");
    return true;
}

static bool fail_field(const InputFile *file, size_t row, Span text, Error *error)
{
    if (!text.length)
        (void)FAIL(error,
                   "this row is shorter than the other; if the file is truncated, fetch it again");
    else if (row < 2)
        (void)FAIL(error, "'%.*s' is not an exact integer; correct it", SHOWN(text));
    else
        (void)FAIL(error,
                   "the weight '%.*s' is not a finite number; correct it, or pass --no-weights",
                   SHOWN(text));
    return reader_fail_at(file, ((const LongRows *)file->decoder)->lines[row], error);
}

static bool fill_chunk(const InputFile *file, InputChunk *chunk, bool *ended, Error *error)
{
    Span *rows = ((LongRows *)file->decoder)->rows;
    for (size_t edges = 0; edges < CHUNK_EDGES; edges++) {
        const Span texts[] = {take_id(&rows[0]), take_id(&rows[1]),
                              file->weighted ? take_id(&rows[2]) : span_of("")};
        *ended = !texts[0].length && !texts[1].length && !texts[2].length;
        if (*ended)
            break;
        uint64_t ids[2];
        for (size_t i = 0; i < COUNT_OF(ids); i++) {
            if (value_id(texts[i], &ids[i]) > ID_RESPELLED)
                return fail_field(file, i, texts[i], error);
        }
        chunk_add_edge(chunk, ids[0], ids[1]);
        if (!file->weighted)
            continue;
        double weight;
        if (!value_weight(texts[2], PLAIN_NOTATION, &weight) || !isfinite(weight))
            return fail_field(file, 2, texts[2], error);
        buffer_append(&chunk->weights, &weight, sizeof weight);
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

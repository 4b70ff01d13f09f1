/*
 * These formats may say anywhere that edges have weights or a direction, and the caller must know
 * before the first edge. So the text is parsed twice: a survey, which only takes notes, and then
 * the reading, which writes records into chunks. Of a pipe only the start can be surveyed, and a
 * later surprise is an error that names the flag to pass.
 */
#include "formats/input/markup/document.h"

#include "common/context.h"
#include "formats/input/markup/labels.h"

#include <inttypes.h>
#include <math.h>

enum { SURVEYED_PIPE_BYTES = 16 << 20 };

static const char *const weight_names[] = {"weight", "cost", "distance", "length", "value"};

#define NO_WEIGHT COUNT_OF(weight_names)

/* In a chunk's text, followed by its ids. A vertex has only the first. */
typedef struct {
    uint64_t line;
    double weight;
    uint32_t lengths[2];
} DocumentRecord;

struct Document {
    InputFile *file;
    const Grammar *grammar;
    void *state;
    uint64_t line;
    Buffer *records; /* NULL during the survey. */
    uint64_t consumed;

    Direction direction;
    bool seen[DIRECTION_UNDIRECTED + 1];
    uint64_t numbered;
    VertexLabels labels;
    size_t weight_name; /* The first of weight_names that the survey has met. */
    double weight;      /* These two are NAN where there is none. */
    double default_weight;
};

const InputFile *document_file(const Document *document)
{
    return document->file;
}

void document_set_line(Document *document, uint64_t line)
{
    document->line = document->file->skipped_lines + line;
}

static bool check_direction(const Document *document, Direction direction, Error *error)
{
    const InputFile *file = document->file;
    return !document->records || file->options->directed || file->options->undirected ||
           direction != DIRECTION_DIRECTED || file->direction != DIRECTION_UNDIRECTED ||
           FAIL(error, "edges get a direction only this far into the pipe; pass --directed or "
                       "--undirected, or name a file");
}

bool document_direction(Document *document, Direction direction, Error *error)
{
    if (!document->records)
        document->direction = direction;
    return direction == document->direction || check_direction(document, direction, error);
}

bool document_numbering(Document *document, uint64_t count, Error *error)
{
    document->numbered = count;
    return count < NO_VERTEX || FAIL(error,
                                     "the header declares %" PRIu64
                                     " vertices, and the limit is %" PRIu32 "; correct it",
                                     count, NO_VERTEX - 1);
}

static void add_record(Document *document, Span source, Span target, double weight)
{
    const DocumentRecord record = {
        document->line, weight, {(uint32_t)source.length, (uint32_t)target.length}};
    buffer_append(document->records, &record, sizeof record);
    buffer_append(document->records, source.at, source.length);
    buffer_append(document->records, target.at, target.length);
}

bool document_vertex(Document *document, Span id, Span label, Error *error)
{
    if (!id.length)
        return FAIL(error, "a node has no id; add one");
    if (!document->records)
        return labels_add(&document->labels, id, label, error);
    add_record(document, id, span_of(""), 0);
    return true;
}

static size_t rank_weight_name(const Document *document, Span name)
{
    const InputOptions *options = document->file->options;
    if (options->no_weights || options->weight_column)
        return options->weight_column && span_is(name, options->weight_column) ? 0 : NO_WEIGHT;
    size_t rank = 0;
    while (rank < NO_WEIGHT && !span_is(name, weight_names[rank]))
        rank++;
    return rank;
}

bool document_wants(const Document *document, Span name)
{
    return rank_weight_name(document, name) != NO_WEIGHT;
}

bool document_attribute(Document *document, Span name, Span value, bool is_default, Error *error)
{
    const size_t rank = rank_weight_name(document, name);
    if (rank == NO_WEIGHT || !value.length)
        return true;
    double weight = 0;
    const bool numeric = value_weight(value, PLAIN_NOTATION, &weight);
    if (!document->records) {
        if (numeric || !rank)
            document->weight_name = MIN(document->weight_name, rank);
        return true;
    }
    if (rank < document->weight_name && (numeric || !rank))
        return FAIL(error,
                    "edges get a '%.*s' only this far into the pipe; pass --weight-column "
                    "%.*s or --no-weights, or name a file",
                    SHOWN(name), SHOWN(name));
    if (rank != document->weight_name)
        return true;
    *(is_default ? &document->default_weight : &document->weight) = weight;
    return (numeric && isfinite(weight)) ||
           FAIL(error, "the weight '%.*s' is not a finite number; correct it, or pass --no-weights",
                SHOWN(value));
}

static double take_weight(Document *document)
{
    const double own = document->weight;
    document->weight = NAN;
    if (!isnan(own) || !document->file->weighted)
        return own;
    if (isnan(document->default_weight)) {
        document->default_weight = 1;
        if (!document->grammar->weights_default)
            reader_warn(document->file,
                        "the edge on line %" PRIu64
                        " has no weight, and any such edge gets 1; give "
                        "every edge one, or pass --no-weights",
                        document->line);
    }
    return document->default_weight;
}

bool document_edge(Document *document, Span source, Span target, Direction direction, Error *error)
{
    if (!source.length || !target.length)
        return FAIL(error, "an edge has no %s; add one", source.length ? "target" : "source");
    document->seen[direction] = true;
    if (!document->records)
        return true;
    const InputFile *file = document->file;
    const double weight = take_weight(document);
    direction = direction ? direction : document->direction;
    add_record(document, source, target, weight);
    /* Among arcs, an edge with no direction is an arc each way. */
    if (direction == DIRECTION_UNDIRECTED && file->direction == DIRECTION_DIRECTED &&
        !file->options->undirected && !span_equal(source, target))
        add_record(document, target, source, weight);
    return check_direction(document, direction, error);
}

static void free_state(Document *document)
{
    if (document->state && document->grammar->free)
        document->grammar->free(document->state);
    memory_free(document->state);
    document->state = NULL;
}

static bool start_state(Document *document, Error *error)
{
    free_state(document);
    document_set_line(document, 1);
    document->weight = document->default_weight = NAN;
    document->state = memory_alloc(1, document->grammar->state_bytes);
    return document->state || FAIL_MEMORY(error);
}

static bool feed(Document *document, Span *text, bool last, Error *error)
{
    const bool ok = document->grammar->feed(document, document->state, text, last, error) &&
                    (text->length <= LONGEST_TOKEN ||
                     FAIL(error,
                          "a line or a string is longer than the limit of %d MiB; look for a "
                          "quote that is never closed",
                          LONGEST_TOKEN >> 20));
    return ok || reader_fail_at(document->file, document->line, error);
}

static void drop_front(Buffer *buffer, size_t bytes)
{
    buffer->size -= bytes;
    memmove(buffer->data, buffer->data + bytes, buffer->size);
}

/* Parses what `text` has read ahead, and unless that is the `last`, reads on. */
static bool feed_piece(Document *document, Text *text, bool *last, Error *error)
{
    *last = text->ended;
    Span rest = buffer_span(&text->ahead);
    if (!feed(document, &rest, *last, error))
        return false;
    drop_front(&text->ahead, text->ahead.size - rest.length);
    return *last || text_read(text, &text->ahead, MAX(rest.length / 4, PIECE_BYTES), error) ||
           reader_fail_at(document->file, document->line, error);
}

static bool survey_copy(Document *document, Text *text, uint64_t skipped, Error *error)
{
    const InputFile *file = document->file;
    bool ok = text_open(text, file->path, NULL, error) &&
              text_start_decoding(text, file->options->encoding, error);
    while (ok && skipped > text->ahead.size && !text->ended) {
        skipped -= text->ahead.size;
        text->ahead.size = 0;
        ok = text_read(text, &text->ahead, PIECE_BYTES, error);
    }
    if (!ok)
        return FAIL_WITHIN(error, "%s", file->name);
    drop_front(&text->ahead, MIN(skipped, text->ahead.size));
    for (bool last = false; ok && !last;) {
        const uint64_t growth =
            labels_bytes(&document->labels) + stream_memory_to_come(text->stream);
        ok = reader_reserve(file, growth, error) && feed_piece(document, text, &last, error) &&
             context_check(error);
    }
    return ok;
}

static bool survey(Document *document, bool *complete, Error *error)
{
    InputFile *file = document->file;
    Text *text = &file->text;
    const size_t mark = (size_t)(file->head.at - text->ahead.data);
    drop_front(&text->ahead, mark);
    *complete = true;
    if (!text->ended && !file->is_pipe) {
        Text copy;
        const bool ok = survey_copy(document, &copy, file->skipped_bytes + mark, error);
        text_close(&copy);
        return ok;
    }
    if (!text->ended && (!reader_reserve(file, 2 * (uint64_t)SURVEYED_PIPE_BYTES, error) ||
                         !text_read(text, &text->ahead, SURVEYED_PIPE_BYTES, error)))
        return FAIL_WITHIN(error, "%s", file->name);
    *complete = text->ended;
    Span start = buffer_span(&text->ahead);
    return feed(document, &start, text->ended, error);
}

bool document_prepare(InputFile *file, Error *error)
{
    const Grammar *grammar = file->reader->grammar;
    Document *document = file->decoder = NEW(Document, 1);
    if (!document)
        return FAIL_MEMORY(error);
    *document = (Document){.file = file, .grammar = grammar, .weight_name = NO_WEIGHT};
    bool complete = false;
    if (!start_state(document, error) || !survey(document, &complete, error))
        return false;
    bool *seen = document->seen;
    const bool has_edges =
        seen[DIRECTION_UNSTATED] || seen[DIRECTION_DIRECTED] || seen[DIRECTION_UNDIRECTED];
    seen[document->direction] |= seen[DIRECTION_UNSTATED];
    file->direction = seen[DIRECTION_DIRECTED]     ? DIRECTION_DIRECTED
                      : seen[DIRECTION_UNDIRECTED] ? DIRECTION_UNDIRECTED
                                                   : document->direction;
    const char *given = file->options->weight_column;
    if (given && complete && has_edges && document->weight_name)
        return FAIL(error,
                    "%s: no edge has an attribute '%s'; give --weight-column the name of one",
                    file->name, given);
    document->weight_name = given ? 0 : document->weight_name;
    file->weighted = document->weight_name < NO_WEIGHT;

    reader_describe(file, "%s", grammar->name);
    if (file->weighted)
        reader_describe(file, "weight '%s'", given ? given : weight_names[document->weight_name]);
    if (seen[DIRECTION_DIRECTED] && seen[DIRECTION_UNDIRECTED] && !file->options->undirected)
        reader_describe(file, "undirected edges as two arcs");
    labels_settle(&document->labels, document->numbered, complete, file);
    if (!document->labels.in_use)
        file->declared.vertices = document->numbered;
    return start_state(document, error);
}

bool document_decode(InputFile *file, InputRound *round, Error *error)
{
    Document *document = file->decoder;
    for (size_t bytes = 0;
         !round->last && round->count < round->room && bytes < round->room * PIECE_BYTES;) {
        document->records = &round->chunks[round->count++].text;
        if (!feed_piece(document, &file->text, &round->last, error) ||
            !text_finish(document->records, false, error))
            return false;
        bytes += document->records->size;
    }
    reader_advance(file, &document->consumed);
    return true;
}

void document_parse(const InputFile *file, InputChunk *chunk)
{
    const Document *document = file->decoder;
    for (Span rest = chunk_text(chunk); rest.length;) {
        DocumentRecord record;
        memcpy(&record, rest.at, sizeof record);
        rest = span_after(rest, sizeof record);
        chunk->found.lines = record.line - 1;
        uint64_t ids[2] = {0};
        for (size_t i = 0; i < 2 && record.lengths[i];
             rest = span_after(rest, record.lengths[i++])) {
            Span id = {rest.at, record.lengths[i]};
            if (!labels_rename(&document->labels, &id)) {
                (void)CHUNK_FAIL(chunk, "no node has the id '%.*s'; add one", SHOWN(id));
                return;
            }
            if (!chunk_id(chunk, (TableField){.text = id, .quoted = true}, &ids[i]))
                return;
        }
        if (!record.lengths[1]) {
            buffer_append(&chunk->vertices, ids, sizeof *ids);
            continue;
        }
        chunk_add_edge(chunk, ids[0], ids[1]);
        if (file->weighted)
            buffer_append(&chunk->weights, &record.weight, sizeof record.weight);
    }
}

void document_close(void *decoder)
{
    Document *document = decoder;
    free_state(document);
    labels_free(&document->labels);
    memory_free(document);
}

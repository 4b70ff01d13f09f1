/*
 * A file is read in rounds. Threads cut, load and parse chunks until the round's are used up; then
 * the calling thread places them in the file, numbers new names, and gives them to the sink. Chunks
 * keep their buffers, so only the first round touches new memory.
 *
 * Ids are integers until the first string. That chunk and the later ones of its round are parsed
 * again as names; the integers already delivered stand for their digits. That is wrong only for an
 * id spelled like 12.0, so before one is delivered, the rest of the input is searched for a string.
 */
#include "formats/input/scan.h"

#include "common/parallel.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    CHUNKS_PER_THREAD = 16,
    CHUNK_BYTES = 8 * PIECE_BYTES, /* The text, and what is parsed from it if rows are short. */
    DEFAULT_MEMORY = 512 << 20,
    ROUND_SLACK = 2, /* A round ends early if long lines make it this many times its usual size. */
};

/* One file's progress. */
typedef struct {
    Scanner *scanner;
    InputFile *file;
    Cutter cutter;
    uint64_t lines; /* Of the range, before the chunk being placed. */
    size_t count;   /* Chunks in this round. */
    size_t bytes;
} Pass;

static bool allocate_chunks(Scanner *scanner, Error *error)
{
    const size_t memory = scanner->options->memory ? scanner->options->memory : DEFAULT_MEMORY;
    const size_t count =
        MAX(1, MIN(memory / CHUNK_BYTES, (size_t)CHUNKS_PER_THREAD * parallel_threads()));
    scanner->block = memory_alloc(count + 1, sizeof(Chunk));
    scanner->batches = NEW(EdgeBatch, count);
    if (!scanner->block || !scanner->batches)
        return FAIL_MEMORY(error);
    scanner->chunks = (void *)((char *)scanner->block + -(uintptr_t)scanner->block % CACHE_LINE);
    scanner->chunk_count = count;
    return true;
}

void scan_end(Scanner *scanner)
{
    for (size_t i = 0; i < scanner->chunk_count; i++)
        chunk_free(&scanner->chunks[i]);
    memory_free(scanner->block);
    memory_free(scanner->batches);
}

static void find_known(const NameTable *table, Buffer *queries)
{
    if (queries->size)
        names_find(table, BUFFER_ITEMS(queries, NameQuery), BUFFER_COUNT(queries, NameQuery));
}

static void parse(const Pass *pass, Chunk *chunk)
{
    const InputSummary *summary = pass->scanner->summary;
    chunk_reset(chunk);
    chunk->named = summary->names;
    pass->file->reader->parse(pass->file, chunk);
    if (chunk_is_out_of_memory(chunk)) {
        (void)CHUNK_FAIL(chunk, "out of memory");
        return;
    }
    find_known(summary->names, &chunk->names);
    find_known(summary->labels, &chunk->labels);
}

/* The next chunk of the round, or NULL. One that could not be cut or loaded is not parsed. */
static Chunk *take_chunk(Pass *pass)
{
    const size_t room = pass->scanner->chunk_count;
    Chunk *chunk = NULL;
#pragma omp critical(take_chunk)
    if (!pass->cutter.done && pass->count < room &&
        pass->bytes < room * ROUND_SLACK * PIECE_BYTES) {
        chunk = &pass->scanner->chunks[pass->count++];
        if (chunk->text.capacity > CHUNK_BYTES)
            chunk_free(chunk);
        chunk->unreadable = !cutter_cut(&pass->cutter, chunk, &chunk->error);
        pass->cutter.done |= chunk->unreadable;
        pass->bytes += chunk->text.size + chunk->unread;
    }
    return chunk;
}

static void parse_round(Pass *pass)
{
    pass->count = pass->bytes = 0;
#pragma omp parallel if (pass->cutter.fd >= 0 || !pass->file->text.ended)
    for (Chunk *chunk; (chunk = take_chunk(pass));) {
        chunk->unreadable = chunk->unreadable || !cutter_load(&pass->cutter, chunk, &chunk->error);
        if (chunk->unreadable)
            chunk->found = (Findings){.failed = true, .lines = span_count(chunk_text(chunk), '\n')};
        else
            parse(pass, chunk);
    }
}

static void note_example(const Pass *pass, Sighting sighting, Example *example)
{
    if (!sighting.text.length || example->place[0])
        return;
    snprintf(example->place, sizeof example->place, "%.280s:%" PRIu64, pass->file->name,
             cutter_lines_before(&pass->cutter) + pass->lines + sighting.line + 1);
    snprintf(example->text, sizeof example->text, "%.*s", SHOWN(sighting.text));
}

bool scan_check_spelling(const Census *census, Error *error)
{
    const Example *string = &census->first[ID_STRING];
    const Example *real =
        &census->first[census->first[ID_RESPELLED].place[0] ? ID_RESPELLED : ID_ROUNDED];
    return !string->place[0] || !real->place[0] ||
           FAIL(error,
                "%s: the id '%s' is a string, but '%s' at %s was read as an integer; correct it, "
                "or pass --string-ids to keep every id as written",
                string->place, string->text, real->text, real->place);
}

static bool ignore_edges(void *context, const EdgeBatch *batches, size_t count, Error *error)
{
    (void)context;
    return !batches[count - 1].named || FAIL(error, "there is no need to read on");
}

/* Whether ids are strings from this chunk on, which was parsed as integers. */
static bool turns_to_strings(Scanner *scanner, const Findings *found)
{
    if (found->first[ID_STRING].text.length)
        return true;
    if (!scanner->may_look_ahead ||
        !(found->first[ID_RESPELLED].text.length || found->first[ID_ROUNDED].text.length))
        return false;
    scanner->may_look_ahead = false;
    Error error = {0};
    bool named;
    /* Whatever is wrong with the input, the pass that counts will meet it too. */
    const bool finished =
        scan_trial(*scanner->options, &(InputSink){.edges = ignore_edges}, &named, &error);
    (void)finished;
    return named;
}

static bool parse_again_as_names(Pass *pass, size_t first, Error *error)
{
    Scanner *scanner = pass->scanner;
    note_example(pass, scanner->chunks[first].found.first[ID_STRING],
                 &scanner->census.first[ID_STRING]);
    if (!pass->file->trial && !scan_check_spelling(&scanner->census, error))
        return false;
    scanner->summary->names = names_create();
    if (!scanner->summary->names)
        return FAIL_MEMORY(error);
#pragma omp parallel for schedule(dynamic) if (pass->count - first > 1)
    for (size_t i = first; i < pass->count; i++) {
        if (!scanner->chunks[i].unreadable)
            parse(pass, &scanner->chunks[i]);
    }
    return true;
}

static bool check_chunk(const Pass *pass, Chunk *chunk, Error *error)
{
    Findings *found = &chunk->found;
    const Sighting large = found->first[ID_TOO_LARGE];
    if (!chunk->named && large.text.length) {
        found->lines = large.line;
        (void)CHUNK_FAIL(chunk,
                         "the id %.*s is too large for 64 bits; correct it, or pass --string-ids",
                         SHOWN(large.text));
    }
    if (!found->failed && pass->file->reader->place)
        pass->file->reader->place(pass->file, chunk);
    if (!found->failed)
        return true;
    *error = chunk->error;
    if (pass->file->reader->record_bytes)
        return FAIL_WITHIN(error, "%s", pass->file->name);
    return reader_fail_at(
        pass->file, cutter_lines_before(&pass->cutter) + pass->lines + found->lines + 1, error);
}

static bool add_missing(NameTable *table, Buffer *queries, Error *error)
{
    return names_add_missing(table, BUFFER_ITEMS(queries, NameQuery),
                             BUFFER_COUNT(queries, NameQuery), error);
}

static bool place_chunk(Pass *pass, size_t index, Error *error)
{
    Scanner *scanner = pass->scanner;
    InputSummary *summary = scanner->summary;
    Chunk *chunk = &scanner->chunks[index];
    if (!summary->names && turns_to_strings(scanner, &chunk->found) &&
        !parse_again_as_names(pass, index, error))
        return false;
    if (!check_chunk(pass, chunk, error) || !add_missing(summary->names, &chunk->names, error) ||
        !add_missing(summary->labels, &chunk->labels, error))
        return false;

    Census *census = &scanner->census;
    const Findings *found = &chunk->found;
    for (IdKind kind = ID_RESPELLED; kind <= ID_STRING; kind++) {
        if (chunk->named == (kind == ID_STRING))
            note_example(pass, found->first[kind], &census->first[kind]);
    }
    census->ids += 2 * chunk_edges(chunk) + BUFFER_COUNT(&chunk->vertices, uint64_t);
    census->strings += found->strings;
    census->skipped += found->skipped;
    pass->lines += found->lines;
    pass->file->rows += found->rows;
    pass->file->records += chunk_edges(chunk);
    summary->records += chunk_edges(chunk);
    return true;
}

static void use_numbers(Buffer *ids, const Buffer *queries)
{
    const NameQuery *names = BUFFER_ITEMS(queries, NameQuery);
    uint64_t *items = BUFFER_ITEMS(ids, uint64_t);
    for (size_t i = 0, count = BUFFER_COUNT(ids, uint64_t); i < count; i++)
        items[i] = names[items[i]].number;
}

static bool deliver_vertices(const Scanner *scanner, Chunk *chunk, Error *error)
{
    const InputSink *sink = scanner->sink;
    const size_t count = BUFFER_COUNT(&chunk->vertices, uint64_t);
    if (!count || !sink->vertices)
        return true;
    uint32_t *labels = NULL;
    if (chunk->labels.size && names_count(scanner->summary->labels)) {
        labels = buffer_extend(&chunk->label_numbers, count * sizeof *labels);
        if (!labels)
            return FAIL_MEMORY(error);
        for (size_t i = 0; i < count; i++)
            labels[i] = BUFFER_ITEMS(&chunk->labels, NameQuery)[i].number;
    }
    const VertexBatch batch = {count, chunk->named, BUFFER_ITEMS(&chunk->vertices, uint64_t),
                               labels};
    return sink->vertices(sink->context, &batch, error);
}

static bool deliver_round(const Pass *pass, Error *error)
{
    const Scanner *scanner = pass->scanner;
    if (scanner->summary->names) {
#pragma omp parallel for schedule(dynamic) if (pass->count > 1)
        for (size_t i = 0; i < pass->count; i++) {
            Chunk *chunk = &scanner->chunks[i];
            if (chunk->named) {
                use_numbers(&chunk->ends, &chunk->names);
                use_numbers(&chunk->vertices, &chunk->names);
            }
        }
    }
    size_t count = 0;
    for (size_t i = 0; i < pass->count; i++) {
        Chunk *chunk = &scanner->chunks[i];
        if (!deliver_vertices(scanner, chunk, error))
            return false;
        if (chunk_edges(chunk))
            scanner->batches[count++] =
                (EdgeBatch){chunk_edges(chunk), chunk->named, BUFFER_ITEMS(&chunk->ends, uint64_t),
                            pass->file->weighted ? BUFFER_ITEMS(&chunk->weights, double) : NULL};
    }
    return !count || scanner->sink->edges(scanner->sink->context, scanner->batches, count, error);
}

bool scan_file(Scanner *scanner, InputFile *file, ByteRange range, Error *error)
{
    Pass pass = {.scanner = scanner, .file = file};
    if ((!scanner->chunks && !allocate_chunks(scanner, error)) ||
        !cutter_start(&pass.cutter, file, range, error))
        return false;
    while (!pass.cutter.done) {
        parse_round(&pass);
        for (size_t i = 0; i < pass.count; i++) {
            if (!place_chunk(&pass, i, error))
                return false;
        }
        if (!deliver_round(&pass, error))
            return false;
    }
    return !file->reader->finish || file->reader->finish(file, error);
}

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

#include "common/context.h"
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
    Chunker chunker;
    pthread_mutex_t chunker_lock;
    uint64_t lines; /* Of the range, before the chunk being placed; 0 for a decoded file. */
    InputRound round;
    size_t placed; /* The round's chunks that have been checked and counted. */
    size_t bytes;
} FileScan;

static bool allocate_chunks(Scanner *scanner, Error *error)
{
    const size_t memory = scanner->options->memory ? scanner->options->memory : DEFAULT_MEMORY;
    const size_t count =
        MAX(1, MIN(memory / CHUNK_BYTES, (size_t)CHUNKS_PER_THREAD * parallel_threads()));
    scanner->block = memory_alloc(count + 1, sizeof(InputChunk));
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

static void parse(const FileScan *scan, InputChunk *chunk)
{
    const InputSummary *summary = scan->scanner->summary;
    const Reader *reader = scan->file->reader;
    if (reader->parse) {
        chunk_reset(chunk);
        chunk->named = summary->names;
        reader->parse(scan->file, chunk);
    }
    if (scan->file->options->bipartite && reader != &vertices_reader && !chunk->found.failed &&
        !chunk_is_out_of_memory(chunk))
        chunk_mark_sides(chunk, 0);
    if (chunk_is_out_of_memory(chunk)) {
        (void)CHUNK_FAIL(chunk, "out of memory");
        return;
    }
    find_known(summary->names, &chunk->names);
    find_known(summary->labels, &chunk->labels);
}

/* The next chunk of the round, or NULL. One that could not be cut or loaded is not parsed. */
static InputChunk *take_chunk(FileScan *scan)
{
    const size_t room = scan->scanner->chunk_count;
    InputChunk *chunk = NULL;
    pthread_mutex_lock(&scan->chunker_lock);
    if (!scan->chunker.done && scan->round.count < room &&
        scan->bytes < room * ROUND_SLACK * PIECE_BYTES) {
        chunk = &scan->scanner->chunks[scan->round.count++];
        if (chunk->text.capacity > CHUNK_BYTES)
            chunk_free(chunk);
        chunk->unreadable = !chunker_cut(&scan->chunker, chunk, &chunk->error);
        scan->chunker.done |= chunk->unreadable;
        scan->bytes += chunk->text.size + chunk->unread;
    }
    pthread_mutex_unlock(&scan->chunker_lock);
    return chunk;
}

static void parse_next_chunks(void *argument, size_t first, size_t end)
{
    FileScan *scan = argument;
    for (InputChunk *chunk; first < end && (chunk = take_chunk(scan)); first++) {
        chunk->unreadable =
            chunk->unreadable || !chunker_load(&scan->chunker, chunk, &chunk->error);
        if (chunk->unreadable)
            chunk->found =
                (ChunkStats){.failed = true, .lines = span_count(chunk_text(chunk), '\n')};
        else
            parse(scan, chunk);
    }
}

static void parse_round(FileScan *scan)
{
    const size_t room = scan->scanner->chunk_count;
    const bool one_chunk = scan->chunker.fd < 0 && scan->file->text.ended;
    scan->round.count = scan->bytes = 0;
    parallel_for(room, one_chunk ? room : 1, parse_next_chunks, scan);
}

/* The line or row in the file, from 1, of one in the chunk being placed. */
static uint64_t line_in_file(const FileScan *scan, uint64_t line)
{
    return chunker_lines_before(&scan->chunker) + scan->lines + line + 1;
}

static void note_example(const FileScan *scan, Occurrence occurrence, IdExample *example)
{
    if (!occurrence.text.length || example->place[0])
        return;
    reader_place(scan->file, line_in_file(scan, occurrence.line), example->place);
    snprintf(example->text, sizeof example->text, "%.*s", SHOWN(occurrence.text));
}

bool scan_check_spelling(const IdCounts *counts, Error *error)
{
    const IdExample *string = &counts->first[ID_STRING];
    const IdExample *real =
        &counts->first[counts->first[ID_RESPELLED].place[0] ? ID_RESPELLED : ID_ROUNDED];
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
static bool turns_to_strings(Scanner *scanner, const ChunkStats *found)
{
    if (found->first[ID_STRING].text.length)
        return true;
    if (!scanner->may_look_ahead ||
        !(found->first[ID_RESPELLED].text.length || found->first[ID_ROUNDED].text.length))
        return false;
    scanner->may_look_ahead = false;
    Error error = {0};
    bool named;
    /* The main pass meets any error in the input again, and reports it. */
    const bool finished =
        scan_prepass(*scanner->options, &(InputSink){.edges = ignore_edges}, &named, &error);
    (void)finished;
    return named;
}

static void parse_unplaced(void *argument, size_t first, size_t end)
{
    const FileScan *scan = argument;
    InputChunk *chunks = scan->scanner->chunks + scan->placed;
    for (size_t i = first; i < end; i++) {
        if (!chunks[i].unreadable)
            parse(scan, &chunks[i]);
    }
}

static bool parse_again_as_names(FileScan *scan, Error *error)
{
    Scanner *scanner = scan->scanner;
    note_example(scan, scanner->chunks[scan->placed].found.first[ID_STRING],
                 &scanner->counts.first[ID_STRING]);
    if (!scan->file->prepass && !scan_check_spelling(&scanner->counts, error))
        return false;
    scanner->summary->names = names_create();
    if (!scanner->summary->names)
        return FAIL_MEMORY(error);
    parallel_for(scan->round.count - scan->placed, 1, parse_unplaced, scan);
    return true;
}

static bool check_chunk(const FileScan *scan, InputChunk *chunk, Error *error)
{
    ChunkStats *found = &chunk->found;
    const Occurrence large = found->first[ID_TOO_LARGE];
    if (!chunk->named && large.text.length) {
        found->lines = large.line;
        (void)CHUNK_FAIL(chunk,
                         "the id %.*s is too large for 64 bits; correct it, or pass --string-ids",
                         SHOWN(large.text));
    }
    if (!found->failed && scan->file->reader->place)
        scan->file->reader->place(scan->file, chunk);
    if (!found->failed)
        return true;
    *error = chunk->error;
    return reader_fail_at(scan->file, line_in_file(scan, found->lines), error);
}

static bool add_missing(NameTable *table, Buffer *queries, Error *error)
{
    return names_add_missing(table, BUFFER_ITEMS(queries, NameQuery),
                             BUFFER_COUNT(queries, NameQuery), error);
}

static void widen_ranges(EndRanges *ranges, const InputChunk *chunk)
{
    const uint64_t *ends = BUFFER_ITEMS(&chunk->ends, uint64_t);
    EndRanges wider = *ranges;
    wider.edges += chunk_edges(chunk);
    for (size_t i = 0, count = 2 * chunk_edges(chunk); i < count; i += 2) {
        wider.largest[0] = MAX(wider.largest[0], ends[i]);
        wider.largest[1] = MAX(wider.largest[1], ends[i + 1]);
        wider.downward += ends[i] > ends[i + 1];
        wider.upward += ends[i] < ends[i + 1];
    }
    *ranges = wider;
}

static bool place_chunk(FileScan *scan, Error *error)
{
    Scanner *scanner = scan->scanner;
    InputSummary *summary = scanner->summary;
    InputChunk *chunk = &scanner->chunks[scan->placed];
    if (!summary->names && turns_to_strings(scanner, &chunk->found) &&
        !parse_again_as_names(scan, error))
        return false;
    if (!check_chunk(scan, chunk, error) || !add_missing(summary->names, &chunk->names, error) ||
        !add_missing(summary->labels, &chunk->labels, error))
        return false;

    IdCounts *counts = &scanner->counts;
    const ChunkStats *found = &chunk->found;
    for (IdKind kind = ID_RESPELLED; kind <= ID_STRING; kind++) {
        if (chunk->named == (kind == ID_STRING))
            note_example(scan, found->first[kind], &counts->first[kind]);
    }
    note_example(scan, found->missing, &counts->missing);
    counts->ranges.sign = MAX(counts->ranges.sign, scan->file->sides_sign);
    if (scan->file->sides_sign && !chunk->named)
        widen_ranges(&counts->ranges, chunk);
    if (!summary->records && chunk_edges(chunk))
        chunk_describe_edge(chunk, summary->directed, counts->first_edge,
                            sizeof counts->first_edge);
    if (summary->duplicates == DUPLICATES_COUNT && !chunk_weigh_as_one(chunk))
        return FAIL_MEMORY(error);
    if (summary->duplicates >= DUPLICATES_SUM && scan->file->listed_twice && !summary->directed)
        chunk_halve_weights(chunk);
    counts->ids += 2 * chunk_edges(chunk) + BUFFER_COUNT(&chunk->vertices, uint64_t);
    counts->strings += found->strings;
    counts->skipped += found->skipped;
    scan->lines += scan->file->decoder ? 0 : found->lines;
    scan->file->rows += found->rows;
    scan->file->records += chunk_edges(chunk);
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

static bool deliver_vertices(const Scanner *scanner, InputChunk *chunk, Error *error)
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
    const VertexBatch batch = {
        .count = count,
        .named = chunk->named,
        .ids = BUFFER_ITEMS(&chunk->vertices, uint64_t),
        .labels = labels,
        .weights = chunk->vertex_weights.size ? BUFFER_ITEMS(&chunk->vertex_weights, double) : NULL,
        .weight_count = (uint32_t)(BUFFER_COUNT(&chunk->vertex_weights, double) / count),
    };
    return sink->vertices(sink->context, &batch, error);
}

static void number_names(void *argument, size_t first, size_t end)
{
    InputChunk *chunks = argument;
    for (InputChunk *chunk = chunks + first; chunk < chunks + end; chunk++) {
        if (chunk->named) {
            use_numbers(&chunk->ends, &chunk->names);
            use_numbers(&chunk->vertices, &chunk->names);
        }
    }
}

static bool deliver_round(const FileScan *scan, Error *error)
{
    const Scanner *scanner = scan->scanner;
    if (scanner->summary->names)
        parallel_for(scan->round.count, 1, number_names, scanner->chunks);
    size_t count = 0;
    for (size_t i = 0; i < scan->round.count; i++) {
        InputChunk *chunk = &scanner->chunks[i];
        if (!deliver_vertices(scanner, chunk, error))
            return false;
        if (chunk_edges(chunk))
            scanner->batches[count++] = (EdgeBatch){
                chunk_edges(chunk), chunk->named, BUFFER_ITEMS(&chunk->ends, uint64_t),
                scanner->summary->weighted ? BUFFER_ITEMS(&chunk->weights, double) : NULL};
    }
    return !count || scanner->sink->edges(scanner->sink->context, scanner->batches, count, error);
}

static bool decode_round(FileScan *scan, Error *error)
{
    InputRound *round = &scan->round;
    for (InputChunk *chunk = round->chunks; chunk < round->chunks + round->room; chunk++) {
        if (chunk->text.capacity > CHUNK_BYTES)
            chunk_free(chunk);
        chunk_reset(chunk);
        chunk->text.size = 0;
        chunk->named = chunk->unreadable = false;
    }
    round->count = scan->placed = 0;
    if (!scan->file->reader->decode(scan->file, round, error))
        return false;
    parallel_for(round->count, 1, parse_unplaced, scan);
    return true;
}

bool scan_file(Scanner *scanner, InputFile *file, ByteRange range, Error *error)
{
    if (!scanner->chunks && !allocate_chunks(scanner, error))
        return false;
    FileScan scan = {
        .scanner = scanner,
        .file = file,
        .chunker_lock = PTHREAD_MUTEX_INITIALIZER,
        .round = {.range = range, .chunks = scanner->chunks, .room = scanner->chunk_count}};
    if (!file->decoder && !chunker_start(&scan.chunker, file, range, error))
        return false;
    while (!scan.chunker.done && !scan.round.last) {
        if (!file->decoder)
            parse_round(&scan);
        else if (!decode_round(&scan, error))
            return false;
        for (scan.placed = 0; scan.placed < scan.round.count; scan.placed++) {
            if (!place_chunk(&scan, error))
                return false;
        }
        if (!reader_reserve(file, 0, error) || !deliver_round(&scan, error) ||
            !context_check(error))
            return false;
    }
    return !file->reader->finish || file->reader->finish(file, error);
}

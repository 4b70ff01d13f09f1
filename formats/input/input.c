/*
 * Reads each file of the caller's share: edges, then the vertex file, then the vertices that
 * headers declared, which come to exist only after the bodies have borne the headers out.
 */
#include "formats/input/input.h"

#include "common/log.h"
#include "common/ranks.h"
#include "formats/input/agreement.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    VERTEX_BATCH = 1 << 16,

    FEW_STRINGS = 4, /* Ids are "nearly all numbers" if one in this many, or fewer, is not. */
    TRIAL_MEMORY = 16 << 20,
};

static bool check_options(const InputOptions *options, Error *error)
{
    if (options->directed && options->undirected)
        return FAIL_USAGE(error, "--directed and --undirected contradict each other; pass one");
    if (options->header && options->no_header)
        return FAIL_USAGE(error, "--header and --no-header contradict each other; pass one");
    if (options->no_weights && options->weight_column)
        return FAIL_USAGE(error,
                          "--no-weights and --weight-column contradict each other; pass one");
    return true;
}

static bool admit_edges(Reading *reading, const InputFile *file, Error *error)
{
    if (file->empty) {
        if (!reading->traits.known)
            memcpy(reading->traits.reading, file->reading, sizeof file->reading);
        return true;
    }
    return (reading->agreed || agree_on_traits(reading, file, error)) &&
           agree_with_traits(reading, file, error);
}

static bool admit_vertices(Reading *reading, const InputFile *file, Error *error)
{
    InputSummary *summary = reading->scanner.summary;
    snprintf(reading->vertex_reading, NOTE_ROOM, "; vertices from %.100s: %.200s", file->name,
             file->reading);
    if (file->layout.columns.target == NO_COLUMN || summary->labels)
        return true;
    summary->labels = names_create();
    return summary->labels || FAIL_MEMORY(error);
}

static bool read_shard(Reading *reading, InputFile *file, const Shard *shard, ByteRange range,
                       Error *error)
{
    if (!reader_open(file, error))
        return false;
    if (!cutter_can_split(file)) {
        /* It goes whole to the share that has its middle byte. */
        if (shard->size / 2 < range.from || shard->size / 2 >= range.to)
            return true;
        range = WHOLE_FILE;
    }
    if (!(file->reader == &vertices_reader ? admit_vertices : admit_edges)(reading, file, error) ||
        !scan_file(&reading->scanner, file, range, error))
        return false;
    if (file->warning[0] && !reading->warned && !reading->trial)
        log_warning("%s: %s", file->name, file->warning);
    reading->warned |= file->warning[0] != '\0';
    if (file->reader != &vertices_reader) {

        reading->records[file->position] = file->records;
        reading->declared[file->position] = range.from ? (Declared){0} : file->declared;
    }
    return true;
}

static bool read_shards(Reading *reading, const ShardList *list, const Reader *reader, Error *error)
{
    const InputOptions *options = reading->scanner.options;
    uint64_t before = 0;
    for (size_t i = 0; i < files_count(list); i++) {
        const Shard *shard = &BUFFER_ITEMS(&list->shards, Shard)[i];
        const ByteRange range = files_share(list, shard, before, options);
        before += shard->size;
        if (range.from == range.to)
            continue;
        InputFile file = {.options = options,
                          .path = shard->path,
                          .position = i,
                          .is_pipe = shard->is_pipe,
                          .trial = reading->trial,
                          .reader = reader};
        const bool ok = read_shard(reading, &file, shard, range, error);
        reader_close(&file);
        if (!ok)
            return false;
    }
    return true;
}

/* Delivers this share's slice of the ids from 1 to `count`. */
static bool declare_vertices(const Scanner *scanner, uint64_t count, Error *error)
{
    if (!count || !scanner->sink->vertices)
        return true;
    const uint64_t slice = count / MAX(scanner->options->shares, 1) + 1;
    const uint64_t first = slice * scanner->options->share, last = MIN(first + slice, count);
    uint64_t *ids = NEW(uint64_t, MIN(slice, VERTEX_BATCH));
    bool ok = ids || FAIL_MEMORY(error);
    for (uint64_t done = first; ok && done < last; done += VERTEX_BATCH) {
        const VertexBatch batch = {.count = MIN(last - done, VERTEX_BATCH), .ids = ids};
        for (size_t i = 0; i < batch.count; i++)
            ids[i] = done + i + 1;
        ok = scanner->sink->vertices(scanner->sink->context, &batch, error);
    }
    memory_free(ids);
    return ok;
}

static void warn_of_ids(const Census *census)
{
    const Example *string = &census->first[ID_STRING], *rounded = &census->first[ID_ROUNDED];
    if (string->place[0] && census->strings <= census->ids / FEW_STRINGS)
        log_warning("%s: '%s' is not an integer, so all ids are read as strings, though nearly all "
                    "are numbers; correct it, or pass --string-ids if that is meant",
                    string->place, string->text);
    if (rounded->place[0])
        log_warning("%s: the id %s looks rounded, which merges vertices; export ids as text",
                    rounded->place, rounded->text);
}

static bool describe(const Reading *reading, const Outcome *outcome, Error *error)
{
    const InputOptions *options = reading->scanner.options;
    InputSummary *summary = reading->scanner.summary;
    const size_t files = files_count(&reading->files.edges);
    Buffer text = {0};
    if (files > 1)
        buffer_printf(&text, "%zu files, the first: ", files);
    buffer_printf(&text, "%s; %s ids; %s %s", reading->traits.reading,
                  outcome->named ? "string" : "integer",
                  summary->directed ? "directed" : "undirected",
                  options->directed || options->undirected ? "as asked"
                  : reading->traits.direction              ? "as the file says"
                                                           : "by default");
    if (outcome->census.skipped)
        buffer_printf(&text, "; comment or header lines skipped: %" PRIu64,
                      outcome->census.skipped);
    if (reading->files.skipped)
        buffer_printf(&text, "; other files skipped: %" PRIu64, reading->files.skipped);
    const bool ok = !text.failed || FAIL_MEMORY(error);
    if (ok)
        snprintf(summary->reading, sizeof summary->reading, "%s%s", text.data,
                 reading->vertex_reading);
    buffer_free(&text);
    return ok;
}

static bool read_all(Reading *reading, Error *error)
{
    Scanner *scanner = &reading->scanner;
    const InputOptions *options = scanner->options;
    FileSet *files = &reading->files;
    if (!check_options(options, error) || !files_list(options, files, error))
        return false;
    reading->records = ARENA_NEW(&files->arena, uint64_t, files_count(&files->edges));
    reading->declared = ARENA_NEW(&files->arena, Declared, files_count(&files->edges));
    scanner->summary->names = options->string_ids ? names_create() : NULL;
    if (files->arena.failed || (options->string_ids && !scanner->summary->names))
        return FAIL_MEMORY(error);
    scanner->may_look_ahead = !reading->trial && !files->has_pipe && options->shares <= 1;
    if (!reading->trial)
        progress_start("reading", files->has_pipe ? 0
                                                  : (files->edges.bytes + files->vertices.bytes) /
                                                        MAX(options->shares, 1));

    Outcome outcome = {0};
    if (!read_shards(reading, &files->edges, NULL, error) ||
        (!reading->agreed && !agree_on_traits(reading, NULL, error)) ||
        !read_shards(reading, &files->vertices, &vertices_reader, error) ||
        !agree_on_outcome(reading, &outcome, error))
        return false;
    if (!reading->trial && !options->string_ids)
        warn_of_ids(&outcome.census);
    return declare_vertices(scanner, outcome.declared_vertices, error) &&
           describe(reading, &outcome, error);
}

static bool run(const InputOptions *options, const InputSink *sink, InputSummary *summary,
                bool trial, Error *error)
{
    *summary = (InputSummary){0};
    Reading reading = {.scanner = {.options = options, .sink = sink, .summary = summary},
                       .trial = trial};
    const bool ok = read_all(&reading, error);
    scan_end(&reading.scanner);
    files_free(&reading.files);
    return ok;
}

bool input_read(const InputOptions *options, const InputSink *sink, InputSummary *summary,
                Error *error)
{
    const bool ok = run(options, sink, summary, false, error);
    progress_end();
    return options->shares > 1 ? ranks_agree(ok, error) : ok;
}

bool scan_trial(InputOptions options, const InputSink *sink, bool *named, Error *error)
{
    options.share = options.shares = 0;
    options.memory = options.memory ? MIN(options.memory, TRIAL_MEMORY) : 0;
    InputSummary summary;
    const bool ok = run(&options, sink, &summary, true, error);
    *named = summary.names;
    input_summary_free(&summary);
    return ok;
}

void input_summary_free(InputSummary *summary)
{
    names_free(summary->names);
    names_free(summary->labels);
    summary->names = summary->labels = NULL;
}

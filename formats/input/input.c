/*
 * Reads each file of the caller's share: edges, then the vertex file, then the vertices that
 * headers declared. Those come last, so that a damaged count is refused before it costs memory.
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
    PREPASS_MEMORY = 16 << 20,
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

static bool admit_edges(InputState *state, const InputFile *file, Error *error)
{
    if (file->empty) {
        if (!state->traits.known)
            memcpy(state->traits.reading, file->reading, sizeof file->reading);
        return true;
    }
    return (state->agreed || agree_on_traits(state, file, error)) &&
           agree_with_traits(state, file, error);
}

static bool admit_vertices(InputState *state, const InputFile *file, Error *error)
{
    InputSummary *summary = state->scanner.summary;
    snprintf(state->vertex_reading, NOTE_ROOM, "; vertices from %.100s: %.200s", file->name,
             file->reading);
    if (file->layout.columns.target == NO_COLUMN || summary->labels)
        return true;
    summary->labels = names_create();
    return summary->labels || FAIL_MEMORY(error);
}

static bool read_shard(InputState *state, InputFile *file, const Shard *shard, ByteRange range,
                       Error *error)
{
    if (!reader_open(file, error))
        return false;
    if (!chunker_can_split(file)) {
        /* It goes whole to the share that has its middle byte. */
        if (shard->size / 2 < range.from || shard->size / 2 >= range.to)
            return true;
        range = WHOLE_FILE;
    }
    if (!(file->reader == &vertices_reader ? admit_vertices : admit_edges)(state, file, error) ||
        !scan_file(&state->scanner, file, range, error))
        return false;
    if (file->warning[0] && !state->warned && !state->prepass)
        log_warning("%s: %s", file->name, file->warning);
    state->warned |= file->warning[0] != '\0';
    if (file->reader != &vertices_reader) {

        state->records[file->position] = file->records;
        state->declared[file->position] = range.from ? (Declared){0} : file->declared;
    }
    return true;
}

static bool read_shards(InputState *state, const ShardList *list, const Reader *reader,
                        Error *error)
{
    const InputOptions *options = state->scanner.options;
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
                          .prepass = state->prepass,
                          .reader = reader};
        const bool ok = read_shard(state, &file, shard, range, error);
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

static void warn_of_ids(const IdCounts *counts)
{
    const IdExample *string = &counts->first[ID_STRING], *rounded = &counts->first[ID_ROUNDED];
    if (string->place[0] && counts->strings <= counts->ids / FEW_STRINGS)
        log_warning("%s: '%s' is not an integer, so all ids are read as strings, though nearly all "
                    "are numbers; correct it, or pass --string-ids if that is meant",
                    string->place, string->text);
    if (rounded->place[0])
        log_warning("%s: the id %s looks rounded, which merges vertices; export ids as text",
                    rounded->place, rounded->text);
}

static bool describe(const InputState *state, const InputTotals *totals, Error *error)
{
    const InputOptions *options = state->scanner.options;
    InputSummary *summary = state->scanner.summary;
    const size_t files = files_count(&state->files.edges);
    Buffer text = {0};
    if (files > 1)
        buffer_printf(&text, "%zu files, the first: ", files);
    buffer_printf(&text, "%s; %s ids; %s %s", state->traits.reading,
                  totals->named ? "string" : "integer",
                  summary->directed ? "directed" : "undirected",
                  options->directed || options->undirected ? "as asked"
                  : state->traits.direction                ? "as the file says"
                                                           : "by default");
    if (totals->counts.skipped)
        buffer_printf(&text, "; comment or header lines skipped: %" PRIu64, totals->counts.skipped);
    if (state->files.skipped)
        buffer_printf(&text, "; other files skipped: %" PRIu64, state->files.skipped);
    const bool ok = !text.failed || FAIL_MEMORY(error);
    if (ok)
        snprintf(summary->reading, sizeof summary->reading, "%s%s", text.data,
                 state->vertex_reading);
    buffer_free(&text);
    return ok;
}

static bool read_all(InputState *state, Error *error)
{
    Scanner *scanner = &state->scanner;
    const InputOptions *options = scanner->options;
    FileSet *files = &state->files;
    if (!check_options(options, error) || !files_list(options, files, error))
        return false;
    state->records = ARENA_NEW(&files->arena, uint64_t, files_count(&files->edges));
    state->declared = ARENA_NEW(&files->arena, Declared, files_count(&files->edges));
    scanner->summary->names = options->string_ids ? names_create() : NULL;
    if (files->arena.failed || (options->string_ids && !scanner->summary->names))
        return FAIL_MEMORY(error);
    scanner->may_look_ahead = !state->prepass && !files->has_pipe && options->shares <= 1;
    if (!state->prepass)
        progress_start("reading", files->has_pipe ? 0
                                                  : (files->edges.bytes + files->vertices.bytes) /
                                                        MAX(options->shares, 1));

    InputTotals totals = {0};
    if (!read_shards(state, &files->edges, NULL, error) ||
        (!state->agreed && !agree_on_traits(state, NULL, error)) ||
        !read_shards(state, &files->vertices, &vertices_reader, error) ||
        (scanner->sink->finish && !scanner->sink->finish(scanner->sink->context, error)) ||
        !agree_on_totals(state, &totals, error))
        return false;
    if (!state->prepass && !options->string_ids)
        warn_of_ids(&totals.counts);
    return declare_vertices(scanner, totals.declared_vertices, error) &&
           describe(state, &totals, error);
}

static bool run(const InputOptions *options, const InputSink *sink, InputSummary *summary,
                bool prepass, Error *error)
{
    *summary = (InputSummary){0};
    InputState state = {.scanner = {.options = options, .sink = sink, .summary = summary},
                        .prepass = prepass};
    const bool ok = read_all(&state, error);
    scan_end(&state.scanner);
    files_free(&state.files);
    return ok;
}

bool input_read(const InputOptions *options, const InputSink *sink, InputSummary *summary,
                Error *error)
{
    const bool ok = run(options, sink, summary, false, error);
    progress_end();
    return options->shares > 1 ? ranks_agree(ok, error) : ok;
}

bool scan_prepass(InputOptions options, const InputSink *sink, bool *named, Error *error)
{
    options.share = options.shares = 0;
    options.memory = options.memory ? MIN(options.memory, PREPASS_MEMORY) : 0;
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

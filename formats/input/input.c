/*
 * Reads each file of the caller's share: edges, then the vertex file, then the vertices that
 * headers declared. Those come last, so that a damaged count is refused before it costs memory.
 */
#include "formats/input/input.h"

#include "common/context.h"
#include "common/log.h"
#include "common/number.h"
#include "common/ranks.h"
#include "formats/input/agreement.h"
#include "formats/input/arrays.h"
#include "formats/input/bytes/archive.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

enum {
    VERTEX_BATCH = 1 << 16,
    MOST_FILE_WARNINGS = 3, /* Files that are alike raise the same doubts. */
    FEW_STRINGS = 4, /* Ids are "nearly all numbers" if one in this many, or fewer, is not. */
    PREPASS_MEMORY = 16 << 20,
};

bool input_doubt(const InputOptions *options, Error *error, const char *format, ...)
{
    char text[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (options->strict)
        return FAIL(error, "%s (an error under --strict)", text);
    log_warning("%s", text);
    return true;
}

static bool find_duplicate_rule(const InputOptions *options, DuplicateRule *rule, Error *error)
{
    static const char *const names[] = {"min", "max", "sum", "count"};
    const char *name = options->duplicates ? options->duplicates : names[DUPLICATES_MIN];
    for (*rule = 0; *rule < COUNT_OF(names); (*rule)++) {
        if (strcmp(name, names[*rule]) == 0)
            return *rule != DUPLICATES_COUNT || !options->weight_column ||
                   FAIL_USAGE(
                       error,
                       "--duplicates count and --weight-column contradict each other; pass one");
    }
    return FAIL_USAGE(error, "--duplicates takes min|max|sum|count, not '%s'", name);
}

static bool check_options(const InputOptions *options, Error *error)
{
    if (options->directed && options->undirected)
        return FAIL_USAGE(error, "--directed and --undirected contradict each other; pass one");
    if (options->header && options->no_header)
        return FAIL_USAGE(error, "--header and --no-header contradict each other; pass one");
    if (options->bipartite && options->no_bipartite)
        return FAIL_USAGE(error, "--bipartite and --no-bipartite contradict each other; pass one");
    if (options->no_weights && options->weight_column)
        return FAIL_USAGE(error,
                          "--no-weights and --weight-column contradict each other; pass one");
    return true;
}

static bool admit_edges(InputState *state, InputFile *file, Error *error)
{
    if (file->empty) {
        if (!state->traits.known)
            memcpy(state->traits.reading, file->reading, sizeof file->reading);
        return true;
    }
    return (state->agreed || agree_on_traits(state, file, error)) &&
           agree_with_traits(state, file, error);
}

static bool admit_vertices(InputState *state, InputFile *file, Error *error)
{
    InputSummary *summary = state->scanner.summary;
    snprintf(state->vertex_reading, NOTE_ROOM, "; vertices from %.100s: %.200s", file->name,
             file->reading);
    if (file->layout.columns.target == NO_COLUMN || summary->labels)
        return true;
    summary->labels = names_create();
    return summary->labels || FAIL_MEMORY(error);
}

static bool report_doubts(InputState *state, InputFile *file, Error *error)
{
    if (!file->warning[0] || state->prepass || state->warnings == MOST_FILE_WARNINGS ||
        strcmp(file->warning, state->last_warning) == 0)
        return true;
    state->warnings++;
    memcpy(state->last_warning, file->warning, sizeof file->warning);
    file->warning[0] = '\0';
    return input_doubt(file->options, error, "%s: %s", file->name, state->last_warning);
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
        !report_doubts(state, file, error) || !scan_file(&state->scanner, file, range, error) ||
        !report_doubts(state, file, error))
        return false;
    if (file->reader != &vertices_reader) {
        state->ids_in_edge_files = state->scanner.counts.ids;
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
                          .sink = state->scanner.sink,
                          .last_archive = &state->last_archive,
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

static bool name_on_side(NameTable *names, const char *prefix, uint64_t *id, Error *error)
{
    char name[2 * NUMBER_ROOM];
    const char *end = number_format_integer(stpcpy(name, prefix), *id);
    uint32_t number = 0;
    const bool ok = names_add(names, name, (size_t)(end - name), &number, error);
    *id = number;
    return ok;
}

/* Delivers the ids after `first` up to `last`, each as a name with `prefix` unless that is NULL. */
static bool declare_vertices(const Scanner *scanner, uint64_t first, uint64_t last,
                             const char *prefix, Error *error)
{
    if (first >= last || !scanner->sink->vertices)
        return true;
    uint64_t *ids = NEW(uint64_t, MIN(last - first, VERTEX_BATCH));
    bool ok = ids || FAIL_MEMORY(error);
    for (uint64_t done = first; ok && done < last; done += VERTEX_BATCH) {
        const VertexBatch batch = {
            .count = MIN(last - done, VERTEX_BATCH), .named = prefix, .ids = ids};
        for (size_t i = 0; ok && i < batch.count; i++) {
            ids[i] = done + i + 1;
            ok = !prefix || name_on_side(scanner->summary->names, prefix, &ids[i], error);
        }
        ok = ok && scanner->sink->vertices(scanner->sink->context, &batch, error) &&
             context_check(error);
    }
    memory_free(ids);
    return ok;
}

/* Names must come before the ranks add up their records, so a file's first share delivers all. */
static bool declare_sides(const InputState *state, Error *error)
{
    const Scanner *scanner = &state->scanner;
    for (size_t i = 0; i < files_count(&state->files.edges); i++) {
        const Declared *declared = &state->declared[i];
        if (declared->two_sided &&
            (!check_vertex_limit(state, i, state->records[i] * MAX(scanner->options->shares, 1),
                                 error) ||
             !declare_vertices(scanner, 0, declared->sides[0], side_prefixes[0], error) ||
             !declare_vertices(scanner, 0, declared->sides[1], side_prefixes[1], error)))
            return false;
    }
    return true;
}

static bool check_ids(const InputOptions *options, const IdCounts *counts, Error *error)
{
    const IdExample *string = &counts->first[ID_STRING], *rounded = &counts->first[ID_ROUNDED];
    if (counts->missing.place[0])
        return input_doubt(
            options, error,
            "%s: '%s' is read as a vertex, but may stand for a missing value; remove "
            "such rows, or pass --string-ids if it is an id",
            counts->missing.place, counts->missing.text);
    if (string->place[0] && counts->strings <= counts->ids / FEW_STRINGS &&
        !input_doubt(
            options, error,
            "%s: '%s' is not an integer, so all ids are read as strings, though nearly all "
            "are numbers; correct it, or pass --string-ids if that is meant",
            string->place, string->text))
        return false;
    return !rounded->place[0] ||
           input_doubt(options, error,
                       "%s: the id %s looks rounded, which merges vertices; export ids as text",
                       rounded->place, rounded->text);
}

/*
 * In one set of ids, sources and targets reach about as far, unless edges mostly lead one way; and
 * nobody rates themselves, whereas user 7 may well rate item 7.
 */
static bool check_sides(const InputState *state, const InputTotals *totals, Error *error)
{
    enum { ENOUGH_EDGES = 30 };
    const EndRanges *ranges = &totals->counts.ranges;
    if (ranges->edges < totals->records || !ranges->downward || !ranges->upward)
        return true;
    const uint64_t sources = ranges->largest[0], targets = ranges->largest[1];
    const uint64_t more = MAX(sources, targets), fewer = MIN(sources, targets);
    const uint64_t loops = ranges->edges - ranges->downward - ranges->upward;
    const bool unequal = more - fewer > more / 5 + 1, many = ranges->edges >= ENOUGH_EDGES;
    const bool loops_stand_out =
        ranges->sign >= SIDES_STARS &&
        (unequal ? loops > 0 : loops > 1 && (!many || ranges->sign == SIDES_GENEROUS_RATINGS));
    const bool both_ways = MIN(ranges->downward, ranges->upward) > 1;
    const bool ranges_stand_out =
        unequal && (many || (ranges->sign >= SIDES_STARS && both_ways && fewer <= more / 2));
    if (!ranges_stand_out && !loops_stand_out)
        return true;
    char evidence[128];
    if (unequal)
        snprintf(evidence, sizeof evidence, "sources run to %" PRIu64 " and targets to %" PRIu64,
                 sources, targets);
    else
        snprintf(evidence, sizeof evidence,
                 "the weights look like ratings and %" PRIu64 " rows have the same id twice",
                 loops);
    return input_doubt(state->scanner.options, error,
                       "%s: %s, like two kinds of vertex such as users and items, "
                       "but equal ids are read as one vertex; pass --bipartite to keep them apart, "
                       "or --no-bipartite",
                       state->traits.name, evidence);
}

/* The doubts that only the whole input can raise. */
static bool check_totals(const InputState *state, const InputTotals *totals, Error *error)
{
    const InputOptions *options = state->scanner.options;
    const InputSummary *summary = state->scanner.summary;
    if (state->files.has_delta_log &&
        !input_doubt(options, error,
                     "the folder is a Delta Lake table, and rows that it has deleted or "
                     "replaced are read too; name its current files, or export it as Parquet"))
        return false;
    if (!totals->records && totals->ids_in_edge_files > 1 &&
        strcmp(state->traits.format, "adjacency") == 0 &&
        !input_doubt(
            options, error,
            "%s: every line is read as one vertex, and there are no edges; if a line holds "
            "two ids, pass --format edges and name their --delimiter",
            state->traits.name))
        return false;
    if (summary->duplicates != DUPLICATES_MIN && !summary->weighted && totals->records &&
        !input_doubt(options, error,
                     "the graph has no weights for --duplicates %s; pass --weight-column, or "
                     "--duplicates count to weigh each edge by its copies",
                     options->duplicates))
        return false;
    return check_sides(state, totals, error) &&
           (options->string_ids || check_ids(options, &totals->counts, error));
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
    if (totals->counts.first_edge[0])
        buffer_printf(&text, "; first edge: %s", totals->counts.first_edge);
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
    if (!files_list(options, files, error))
        return false;
    state->records = ARENA_NEW(&files->arena, uint64_t, files_count(&files->edges));
    state->declared = ARENA_NEW(&files->arena, Declared, files_count(&files->edges));
    const bool strings = options->string_ids || options->bipartite;
    scanner->summary->names = strings ? names_create() : NULL;
    if (files->arena.failed || (strings && !scanner->summary->names))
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
        !declare_sides(state, error) ||
        (scanner->sink->finish && !scanner->sink->finish(scanner->sink->context, error)) ||
        !agree_on_totals(state, &totals, error))
        return false;
    const uint64_t slice = totals.declared_vertices / MAX(options->shares, 1) + 1;
    const uint64_t first = slice * options->share;
    return (state->prepass || check_totals(state, &totals, error)) &&
           declare_vertices(scanner, first, MIN(first + slice, totals.declared_vertices), NULL,
                            error) &&
           describe(state, &totals, error);
}

static bool run(const InputOptions *given, const InputSink *sink, InputSummary *summary,
                bool prepass, Error *error)
{
    *summary = (InputSummary){0};
    if (!check_options(given, error) || !find_duplicate_rule(given, &summary->duplicates, error))
        return false;
    InputOptions options = *given;
    if (options.arrays)
        return arrays_read(&options, sink, summary, error);
    options.no_weights |= summary->duplicates == DUPLICATES_COUNT;
    InputState state = {.scanner = {.options = &options, .sink = sink, .summary = summary},
                        .prepass = prepass};
    const bool ok = read_all(&state, error);
    scan_end(&state.scanner);
    archive_close(state.last_archive);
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

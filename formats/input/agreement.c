/*
 * The first file with an edge decides direction and weights, and a later one may not contradict it.
 * Ranks compare their first files, and so decide as one process would. They meet twice: before the
 * first edge, and after the last, when a file's count of records is known even if several have read
 * it.
 */
#include "formats/input/agreement.h"

#include "common/ranks.h"

#include <inttypes.h>
#include <stdio.h>

enum { MOST_UNSEEN_VERTICES = 100000000 };

/* Gathers one item from each share, in order. */
static bool gather(const InputState *state, const void *own, size_t bytes, Buffer *all,
                   Error *error)
{
    if (state->scanner.options->shares > 1)
        return ranks_gather_all(own, bytes, all, error);
    buffer_append(all, own, bytes);
    return !all->failed || FAIL_MEMORY(error);
}

bool agree_on_traits(InputState *state, const InputFile *file, Error *error)
{
    Traits *own = &state->traits;
    own->all_bytes = state->files.edges.bytes + state->files.vertices.bytes;
    if (file) {
        own->known = true;
        own->position = file->position;
        own->weighted = file->weighted;
        own->vertex_weight_count = file->vertex_weight_count;
        own->direction = file->direction;
        own->columns = file->layout.columns;
        own->table_kind = file->table_kind;
        own->end_names = file->end_names;
        snprintf(own->format, sizeof own->format, "%s", file->reader->name);
        snprintf(own->name, sizeof own->name, "%s", file->name);
        memcpy(own->reading, file->reading, sizeof own->reading);
    }
    Buffer all = {0};
    bool ok = gather(state, own, sizeof *own, &all, error);
    for (size_t i = BUFFER_COUNT(&all, Traits); ok && i-- > 0;) {
        const Traits *theirs = &BUFFER_ITEMS(&all, Traits)[i];
        if (theirs->all_bytes != own->all_bytes)
            ok = FAIL(error, "the ranks do not see the same input; put it on a shared file system, "
                             "or copy all of it to every host");
        else if (theirs->known && (!own->known || theirs->position <= own->position))
            *own = *theirs;
    }
    buffer_free(&all);
    const InputOptions *options = state->scanner.options;
    state->agreed = true;
    state->scanner.summary->weighted =
        own->weighted || state->scanner.summary->duplicates == DUPLICATES_COUNT;
    state->scanner.summary->vertex_weight_count = own->vertex_weight_count;
    state->scanner.summary->directed =
        options->directed || (!options->undirected && own->direction != DIRECTION_UNDIRECTED);
    return ok;
}

/* A database's export often has a table of vertices beside that of the edges. */
static bool check_shapes(const Traits *first, InputFile *file, Error *error)
{
    if (file->table_kind && first->table_kind && file->table_kind != first->table_kind) {
        const bool vertices = file->table_kind == TABLE_OF_VERTICES;
        return FAIL(error,
                    "%s is a table of vertices, not of edges like %s; name the files of edges, and "
                    "pass it with --vertices",
                    vertices ? file->name : first->name, vertices ? first->name : file->name);
    }
    const InputOptions *options = file->options;
    const bool tables = file->reader == &edges_reader && strcmp(first->format, "edges") == 0;
    const bool unlike =
        (file->end_names && first->table_kind == TABLE_OF_EDGES) ||
        (first->end_names && file->layout.has_header && file->end_names != first->end_names) ||
        (tables && !file->table_kind && !options->no_weights &&
         file->layout.columns.count != first->columns.count);
    if (unlike && !options->source_column)
        reader_warn(file,
                    "its columns differ from those of %s; name only the files of edges, or if this "
                    "is one, pass --source-column and --target-column",
                    first->name);
    return true;
}

bool agree_with_traits(const InputState *state, InputFile *file, Error *error)
{
    const InputOptions *options = file->options;
    const Traits *first = &state->traits;
    if (!check_shapes(first, file, error))
        return false;
    if (file->weighted != first->weighted)
        return FAIL(error, "%s has weights, but %s has none; pass --no-weights to ignore them",
                    file->weighted ? file->name : first->name,
                    file->weighted ? first->name : file->name);
    if (file->vertex_weight_count != first->vertex_weight_count)
        return FAIL(error, "%s and %s differ in their number of vertex weights; read one of them",
                    first->name, file->name);
    const bool undirected = file->direction == DIRECTION_UNDIRECTED;
    if (file->direction && undirected == state->scanner.summary->directed && !options->directed &&
        !options->undirected)
        return FAIL(error, "%s is undirected, but %s is not; pass --directed or --undirected",
                    undirected ? file->name : first->name, undirected ? first->name : file->name);
    const Columns own = file->layout.columns, theirs = first->columns;
    if (file->reader == &edges_reader && !file->layout.has_header && own.count == theirs.count &&
        memcmp(&own, &theirs, sizeof own) != 0)
        return FAIL(
            error,
            "%s has no header, and %s has its columns in another order; give both a header, "
            "or pass --source-column and --target-column",
            file->name, first->name);
    return true;
}

static const char *file_name(const InputState *state, size_t index)
{
    return reader_name(BUFFER_ITEMS(&state->files.edges.shards, Shard)[index].path);
}

bool check_vertex_limit(const InputState *state, size_t index, uint64_t records, Error *error)
{
    const Declared *declared = &state->declared[index];
    return declared->vertices <= 2 * records + MOST_UNSEEN_VERTICES ||
           FAIL(error,
                "%s:%" PRIu64 ": the header declares %" PRIu64 " vertices for %" PRIu64
                " edges, and the limit is 100 million more than the edges' ends; correct it",
                file_name(state, index), MAX(declared->line, 1), declared->vertices, records);
}

static bool check_declared(const InputState *state, size_t index, Error *error)
{
    const Declared *declared = &state->declared[index];
    const uint64_t records = state->records[index];
    const char *name = file_name(state, index);
    if (!check_vertex_limit(state, index, records, error))
        return false;
    bool counted = false;
    for (size_t i = 0; declared->suspect_line && i < COUNT_OF(declared->suspect_rows); i++)
        counted |= records - 1 == declared->suspect_rows[i];
    if (counted && !state->prepass &&
        !input_doubt(state->scanner.options, error,
                     "%s:%" PRIu64 ": this row is read as an edge, but may count the vertices and "
                     "the %" PRIu64 " edges below it; pass --skip-rows %" PRIu64
                     " if it does, or --no-header if not",
                     name, declared->suspect_line, records - 1, declared->suspect_line))
        return false;
    if (!declared->line || records == declared->records)
        return true;
    error_set(
        error, ERROR_FAILURE,
        "%s:%" PRIu64 ": the header declares %" PRIu64 " edges, but the file has %" PRIu64 "; %s",
        name, declared->line, declared->records, records,
        records < declared->records ? "if it is truncated, fetch it again, else correct the header"
                                    : "correct the header");
    if (declared->binding)
        return false;
    /* A comment may count the edges of all shards, or undirected edges in the other way. */
    const Error doubt = *error;
    *error = (Error){0};
    return state->prepass || files_count(&state->files.edges) > 1 ||
           records == 2 * declared->records ||
           input_doubt(state->scanner.options, error, "%s", doubt.message);
}

static void add_ranges(EndRanges *sum, const EndRanges *next)
{
    sum->sign = MAX(sum->sign, next->sign);
    sum->edges += next->edges;
    for (size_t end = 0; end < COUNT_OF(sum->largest); end++)
        sum->largest[end] = MAX(sum->largest[end], next->largest[end]);
    sum->downward += next->downward;
    sum->upward += next->upward;
}

static void add_totals(InputTotals *sum, const InputTotals *next)
{
    add_ranges(&sum->counts.ranges, &next->counts.ranges);
    sum->counts.ids += next->counts.ids;
    sum->counts.strings += next->counts.strings;
    sum->counts.skipped += next->counts.skipped;
    for (size_t kind = 0; kind < COUNT_OF(sum->counts.first); kind++) {
        if (!sum->counts.first[kind].place[0])
            sum->counts.first[kind] = next->counts.first[kind];
    }
    if (!sum->counts.missing.place[0])
        sum->counts.missing = next->counts.missing;
    if (!sum->counts.first_edge[0])
        memcpy(sum->counts.first_edge, next->counts.first_edge, sizeof sum->counts.first_edge);
    sum->records += next->records;
    sum->ids_in_edge_files += next->ids_in_edge_files;
    sum->declared_vertices = MAX(sum->declared_vertices, next->declared_vertices);
    sum->stated_vertices += next->stated_vertices;
    sum->named |= next->named;
    sum->labelled |= next->labelled;
}

bool agree_on_totals(InputState *state, InputTotals *totals, Error *error)
{
    InputSummary *summary = state->scanner.summary;
    const size_t files = files_count(&state->files.edges);
    if (state->scanner.options->shares > 1 && !ranks_sum(state->records, files, error))
        return false;
    if (summary->labels && !names_count(summary->labels)) {
        names_free(summary->labels);
        summary->labels = NULL;
    }
    InputTotals own = {.counts = state->scanner.counts,
                       .named = summary->names,
                       .labelled = summary->labels,
                       .records = summary->records,
                       .ids_in_edge_files = state->ids_in_edge_files};
    if (files == 1 && !files_count(&state->files.vertices) && !state->scanner.options->bipartite)
        own.stated_vertices = state->declared[0].stated_vertices;
    for (size_t i = 0; i < files; i++) {
        if (!check_declared(state, i, error))
            return false;
        const Declared *declared = &state->declared[i];
        if (!declared->two_sided)
            own.declared_vertices = MAX(own.declared_vertices, declared->vertices);
    }
    Buffer all = {0};
    const bool ok = gather(state, &own, sizeof own, &all, error);
    for (size_t i = 0; ok && i < BUFFER_COUNT(&all, InputTotals); i++)
        add_totals(totals, &BUFFER_ITEMS(&all, InputTotals)[i]);
    buffer_free(&all);
    if (!ok || (!state->prepass && !scan_check_spelling(&totals->counts, error)))
        return false;
    summary->stated_vertices = totals->stated_vertices;
    if (totals->named && !summary->names)
        summary->names = names_create();
    if (totals->labelled && !summary->labels)
        summary->labels = names_create();
    return ((summary->names || !totals->named) && (summary->labels || !totals->labelled)) ||
           FAIL_MEMORY(error);
}

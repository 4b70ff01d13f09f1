/*
 * The first file with an edge decides direction and weights, and a later one may not contradict it.
 * Ranks compare their first files, and so decide as one process would. They meet twice: before the
 * first edge, and after the last, when a file's count of records is known even if several have read
 * it.
 */
#include "formats/input/agreement.h"

#include "common/log.h"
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
    state->scanner.summary->weighted = own->weighted;
    state->scanner.summary->vertex_weight_count = own->vertex_weight_count;
    state->scanner.summary->directed =
        options->directed || (!options->undirected && own->direction != DIRECTION_UNDIRECTED);
    return ok;
}

bool agree_with_traits(const InputState *state, const InputFile *file, Error *error)
{
    const InputOptions *options = file->options;
    const Traits *first = &state->traits;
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

static bool check_declared(const InputState *state, size_t index, Error *error)
{
    const Declared *declared = &state->declared[index];
    const uint64_t records = state->records[index];
    const char *path = BUFFER_ITEMS(&state->files.edges.shards, Shard)[index].path;
    const char *name = reader_name(path);
    if (declared->vertices > 2 * records + MOST_UNSEEN_VERTICES)
        return FAIL(error,
                    "%s:%" PRIu64 ": the header declares %" PRIu64 " vertices for %" PRIu64
                    " edges, and the limit is 100 million more than the edges' ends; correct it",
                    name, declared->line, declared->vertices, records);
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
    if (!state->prepass && files_count(&state->files.edges) == 1 &&
        records != 2 * declared->records)
        log_warning("%s", error->message);
    *error = (Error){0};
    return true;
}

static void add_totals(InputTotals *sum, const InputTotals *next)
{
    sum->counts.ids += next->counts.ids;
    sum->counts.strings += next->counts.strings;
    sum->counts.skipped += next->counts.skipped;
    for (size_t kind = 0; kind < COUNT_OF(sum->counts.first); kind++) {
        if (!sum->counts.first[kind].place[0])
            sum->counts.first[kind] = next->counts.first[kind];
    }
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
    InputTotals own = {
        .counts = state->scanner.counts, .named = summary->names, .labelled = summary->labels};
    if (files == 1 && !files_count(&state->files.vertices))
        own.stated_vertices = state->declared[0].stated_vertices;
    for (size_t i = 0; i < files; i++) {
        if (!check_declared(state, i, error))
            return false;
        own.declared_vertices = MAX(own.declared_vertices, state->declared[i].vertices);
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

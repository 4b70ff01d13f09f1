/*
 * A bundle as input. Other files are read first; then each rank delivers its block of the bundle's
 * parts to the same sink, as the reader would. An undirected edge is one record, smaller id first.
 *
 * A part stores the names of its masters only. So a rank first goes through every part's names, and
 * keeps those of the vertices in its own parts.
 */
#include "common/context.h"
#include "common/log.h"
#include "formats/bundle/reader.h"
#include "partition/pipeline/steps.h"

#include <inttypes.h>
#include <stdio.h>

enum { BATCH = 4 * CHUNK };

static const char purpose[] = "read the bundle's largest part";

typedef struct {
    Pool *pool;
    const InputSink *sink;
    InputSummary *summary;
    const char *path;
    const Manifest *manifest;
    PartId first_part; /* This rank's. */
    PartId end_part;

    IdSet keys;            /* With string ids: those in this rank's parts... */
    uint64_t *name_starts; /* ...and by position among them, 1 + where each name is in `names`. */
    Buffer names;

    uint64_t *ids; /* Room for a batch. */
    double *weights;
    uint32_t *labels;
    Arena arena;
} BundleInput;

/* Calls `take` with the chosen PartContents of each of some parts. */
static bool read_parts(BundleInput *input, PartId first, PartId end, uint32_t contents,
                       bool (*take)(BundleInput *, Part *, Arena *, Error *), Error *error)
{
    bool ok = true;
    for (PartId number = first; ok && number < end; number++) {
        const PartSummary *size = &input->manifest->parts[number];
        const uint64_t bytes = part_read_bytes(input->manifest, size) + input->names.size / 2;
        Arena arena = {0};
        Part part;
        ok = context_check(error) && pool_make_room(input->pool, bytes, 0, purpose, error) &&
             part_read(&part, input->path, input->manifest, number, contents, &arena, &arena,
                       error) &&
             take(input, &part, &arena, error);
        arena_free(&arena);
    }
    return ok;
}

static bool note_keys(BundleInput *input, Part *part, Arena *arena, Error *error)
{
    (void)arena, (void)error;
    for (LocalVertex v = 0; v < part->vertex_count; v++)
        id_set_add(&input->keys, part->keys[v]);
    return true;
}

static bool keep_names(BundleInput *input, Part *part, Arena *arena, Error *error)
{
    (void)arena;
    for (LocalVertex v = 0; v < part->master_count; v++) {
        if (!id_set_has(&input->keys, part->keys[v]))
            continue;
        id_set_find(&input->keys, 0, &part->keys[v], 1);
        input->name_starts[part->keys[v]] = input->names.size + 1;
        buffer_append(&input->names, texts_get(&part->names, v), texts_length(&part->names, v) + 1);
    }
    return !input->names.failed || FAIL_MEMORY(error);
}

static bool gather_names(BundleInput *input, Error *error)
{
    const Manifest *manifest = input->manifest;
    if (manifest->total.max_key >= MAX(manifest->total.masters, 1))
        return FAIL(error, "%s is damaged: its keys do not number its names", input->path);
    input->keys = id_set_create(&input->arena, manifest->total.max_key);
    if (input->arena.failed)
        return FAIL_MEMORY(error);
    if (!read_parts(input, input->first_part, input->end_part, PART_KEYS, note_keys, error))
        return false;
    const uint64_t count = id_set_seal(&input->keys);
    input->name_starts = ARENA_NEW(&input->arena, uint64_t, count);
    if (!input->name_starts)
        return FAIL_MEMORY(error);
    if (!read_parts(input, 0, manifest->part_count, PART_KEYS | PART_NAMES, keep_names, error))
        return false;
    for (uint64_t i = 0; i < count; i++) {
        if (!input->name_starts[i])
            return FAIL(error, "%s is damaged: a vertex has no master", input->path);
    }
    return true;
}

/* Replaces keys with numbers in the summary's table, which the sink may have emptied since. */
static bool number_names(BundleInput *input, size_t count, Error *error)
{
    enum { GROUP = 256 };
    id_set_find(&input->keys, 0, input->ids, count);
    for (size_t first = 0; first < count; first += GROUP) {
        NameQuery queries[GROUP];
        const size_t now = MIN(count - first, GROUP);
        for (size_t i = 0; i < now; i++) {
            const char *text = input->names.data + input->name_starts[input->ids[first + i]] - 1;
            queries[i] = (NameQuery){.text = text, .length = (uint32_t)strlen(text)};
        }
        names_find(input->summary->names, queries, now);
        if (!names_add_missing(input->summary->names, queries, now, error))
            return false;
        for (size_t i = 0; i < now; i++)
            input->ids[first + i] = queries[i].number;
    }
    return true;
}

static bool deliver_masters(BundleInput *input, const Part *part, Arena *arena, Error *error)
{
    const Texts *names = &part->label_names;
    uint32_t *numbers = ARENA_NEW(arena, uint32_t, names->count);
    bool ok = numbers || FAIL_MEMORY(error);
    for (uint32_t i = 0; ok && i < names->count; i++)
        ok = names_add(input->summary->labels, texts_get(names, i), texts_length(names, i),
                       &numbers[i], error);
    for (size_t first = 0; ok && first < part->master_count; first += BATCH) {
        const VertexBatch batch = {.count = MIN(part->master_count - first, BATCH),
                                   .named = input->manifest->named,
                                   .ids = input->ids,
                                   .labels = part->labels ? input->labels : NULL};
        memcpy(input->ids, part->keys + first, batch.count * sizeof *input->ids);
        for (size_t i = 0; part->labels && i < batch.count; i++) {
            const uint32_t label = part->labels[first + i];
            input->labels[i] = label == NO_LABEL ? NO_LABEL : numbers[label];
        }
        ok = (!batch.named || number_names(input, batch.count, error)) &&
             input->sink->vertices(input->sink->context, &batch, error);
    }
    return ok;
}

static bool deliver_part(BundleInput *input, Part *part, Arena *arena, Error *error)
{
    const bool directed = input->manifest->directed;
    const bool counts = input->summary->duplicates == DUPLICATES_COUNT;
    bool ok = deliver_masters(input, part, arena, error);
    for (size_t first = 0, row = 0; ok && first < part->edge_count; first += BATCH) {
        const EdgeBatch batch = {MIN(part->edge_count - first, BATCH), input->manifest->named,
                                 input->ids, input->summary->weighted ? input->weights : NULL};
        for (size_t i = 0; i < batch.count; i++) {
            while (part->offsets[row + 1] <= first + i)
                row++;
            const VertexKey source = part->keys[row];
            const VertexKey target = part->keys[part->targets[first + i]];
            input->ids[2 * i] = directed ? source : MIN(source, target);
            input->ids[2 * i + 1] = directed ? target : MAX(source, target);
        }
        for (size_t i = 0; batch.weights && i < batch.count; i++)
            input->weights[i] = counts ? 1 : part->weights[first + i];
        ok = (!batch.named || number_names(input, 2 * batch.count, error)) &&
             input->sink->edges(input->sink->context, &batch, 1, error);
        input->summary->records += batch.count;
        progress_advance(batch.count);
    }
    return ok;
}

static bool deliver_bundle(BundleInput *input, Error *error)
{
    const Manifest *manifest = input->manifest;
    InputSummary *summary = input->summary;
    if (manifest->named && !summary->names)
        summary->names = names_create();
    if (manifest->labelled && !summary->labels)
        summary->labels = names_create();
    input->first_part = ranks_first_part(ranks_self(), ranks_count(), manifest->part_count);
    input->end_part = ranks_first_part(ranks_self() + 1, ranks_count(), manifest->part_count);
    input->ids = ARENA_NEW(&input->arena, uint64_t, 2 * (size_t)BATCH);
    input->weights = ARENA_NEW(&input->arena, double, BATCH);
    input->labels = ARENA_NEW(&input->arena, uint32_t, BATCH);
    if (input->arena.failed || (manifest->named && !summary->names) ||
        (manifest->labelled && !summary->labels))
        return FAIL_MEMORY(error);
    const uint32_t contents = PART_KEYS | PART_EDGES | PART_WEIGHTS | PART_LABELS;
    progress_start("reading", manifest->total.edges / ranks_count());
    const bool ok =
        (!manifest->named || gather_names(input, error)) &&
        read_parts(input, input->first_part, input->end_part, contents, deliver_part, error);
    progress_end();
    return ok;
}

/* The input's paths, by kind. */
typedef struct {
    InputOptions files;
    const char **bundles;
    Manifest *manifests;
    uint32_t bundle_count;
    Arena arena;
} InputPaths;

static bool sort_paths(const InputOptions *options, InputPaths *paths, Error *error)
{
    char **files = ARENA_NEW(&paths->arena, char *, options->path_count);
    paths->bundles = ARENA_NEW(&paths->arena, const char *, options->path_count);
    paths->manifests = ARENA_NEW(&paths->arena, Manifest, options->path_count);
    if (paths->arena.failed)
        return FAIL_MEMORY(error);
    paths->files = *options;
    paths->files.paths = files;
    paths->files.path_count = 0;
    for (uint32_t i = 0; i < options->path_count; i++) {
        if (!bundle_is_at(options->paths[i])) {
            files[paths->files.path_count++] = options->paths[i];
            continue;
        }
        Manifest *manifest = &paths->manifests[paths->bundle_count];
        paths->bundles[paths->bundle_count++] = options->paths[i];
        if (!manifest_read(manifest, options->paths[i], error))
            return false;
        paths->files.string_ids |= manifest->named;
        if (options->directed || options->undirected)
            continue;
        if (manifest->directed != paths->manifests[0].directed)
            return FAIL(error, "%s and %s differ in direction; pass --directed or --undirected",
                        paths->bundles[0], options->paths[i]);
        paths->files.directed = manifest->directed;
        paths->files.undirected = !manifest->directed;
    }
    return !paths->bundle_count || !options->bipartite ||
           FAIL_USAGE(error, "--bipartite does not apply to %s, which is a bundle",
                      paths->bundles[0]);
}

static bool agree_on_weights(const InputPaths *paths, InputSummary *summary, Error *error)
{
    uint64_t records = summary->records;
    if (!ranks_sum(&records, 1, error))
        return false;
    if (paths->files.no_weights || summary->duplicates == DUPLICATES_COUNT) {
        summary->weighted = summary->duplicates == DUPLICATES_COUNT;
        return true;
    }
    if (records == 0)
        summary->weighted = paths->manifests[0].weighted;
    for (uint32_t i = 0; i < paths->bundle_count; i++) {
        if (paths->manifests[i].weighted != summary->weighted)
            return FAIL(error, "%s has %s, unlike the rest of the input; pass --no-weights",
                        paths->bundles[i], summary->weighted ? "no weights" : "weights");
    }
    return true;
}

static void describe_bundles(const InputPaths *paths, InputSummary *summary)
{
    char files[sizeof summary->reading];
    memcpy(files, summary->reading, sizeof files);
    const bool mixed = paths->files.path_count > 0;
    snprintf(summary->reading, sizeof summary->reading, "%" PRIu32 " bundle%s%s%.900s",
             paths->bundle_count, paths->bundle_count > 1 ? "s" : "", mixed ? ", and " : "",
             mixed ? files : "");
}

static bool read_bundles(Pool *pool, const InputPaths *paths, const InputSink *sink,
                         InputSummary *summary, Error *error)
{
    bool ok = agree_on_weights(paths, summary, error);
    for (uint32_t i = 0; ok && i < paths->bundle_count; i++) {
        BundleInput input = {pool, sink, summary, paths->bundles[i],
                             .manifest = &paths->manifests[i]};
        ok = deliver_bundle(&input, error);
        buffer_free(&input.names);
        arena_free(&input.arena);
    }
    describe_bundles(paths, summary);
    return ok && sink->finish(sink->context, error);
}

bool read_files_and_bundles(Pool *pool, const InputOptions *options, const InputSink *sink,
                            InputSummary *summary, Error *error)
{
    InputPaths paths = {0};
    const bool ok = sort_paths(options, &paths, error) &&
                    input_read(&paths.files, sink, summary, error) &&
                    (!paths.bundle_count || read_bundles(pool, &paths, sink, summary, error));
    for (uint32_t i = 0; i < paths.bundle_count; i++)
        manifest_free(&paths.manifests[i]);
    arena_free(&paths.arena);
    return ok;
}

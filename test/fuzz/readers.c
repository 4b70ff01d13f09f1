#include "test/fuzz/readers.h"

#include "common/hash.h"

#include <math.h>

enum { SHARES = 3, MOST_VERTICES = 1 << 16, MOST_EDGES = 1 << 16, MOST_BYTES = 80 << 20 };

typedef struct {
    const InputSummary *summary;
    uint64_t edges;
    uint64_t vertices;
    uint64_t ids; /* Hashes of what was delivered, in order. */
    uint64_t weights;
    bool named;
} Digest;

static bool digest_edges(void *context, const EdgeBatch *batches, size_t count, Error *error)
{
    Digest *digest = context;
    for (const EdgeBatch *batch = batches; batch < batches + count; batch++) {
        REQUIRE(!batch->weights == !digest->summary->weighted);
        digest->edges += batch->count;
        for (size_t i = 0; i < 2 * batch->count; i++) {
            REQUIRE(!batch->named || batch->ends[i] < names_count(digest->summary->names));
            digest->ids = hash_with(digest->ids, batch->ends[i]);
        }
        for (size_t i = 0; batch->weights && i < batch->count; i++) {
            uint64_t bits;
            REQUIRE(isfinite(batch->weights[i]));
            memcpy(&bits, &batch->weights[i], sizeof bits);
            digest->weights = hash_with(digest->weights, bits);
        }
    }
    return digest->edges < MOST_EDGES || FAIL(error, "that is enough");
}

static bool digest_vertices(void *context, const VertexBatch *batch, Error *error)
{
    Digest *digest = context;
    for (size_t i = 0; i < batch->count; i++) {
        REQUIRE(!batch->named || batch->ids[i] < names_count(digest->summary->names));
        REQUIRE(!batch->labels || batch->labels[i] == NO_NAME ||
                batch->labels[i] < names_count(digest->summary->labels));
    }
    digest->vertices += batch->count;
    return digest->vertices < MOST_VERTICES || FAIL(error, "that is enough");
}

static bool limit_memory(void *context, uint64_t bytes, Error *error)
{
    (void)context;
    return bytes < MOST_BYTES || FAIL(error, "that is too much");
}

static void check_names(const NameTable *table)
{
    Arena arena = {0};
    Texts sorted;
    uint32_t *positions;
    REQUIRE(names_sort(table, &arena, &sorted, &positions, &(Error){0}));
    for (uint32_t i = 0; i < sorted.count; i++)
        REQUIRE(strcmp(i ? texts_get(&sorted, i - 1) : "", texts_get(&sorted, i)) < 0);
    arena_free(&arena);
}

static bool digest_input(const InputOptions *options, Digest *digest)
{
    InputSummary summary;
    Error error = {0};
    digest->summary = &summary;
    const bool ok = input_read(
        options, &(InputSink){digest, digest_edges, digest_vertices, .reserve = limit_memory},
        &summary, &error);
    REQUIRE(ok ? summary.reading[0] : error.message[0]);
    digest->named |= summary.names != NULL;
    digest->summary = NULL;
    if (summary.names)
        check_names(summary.names);
    input_summary_free(&summary);
    return ok;
}

void readers_try(const char *name, const uint8_t *data, size_t size, InputOptions options)
{
    support_save(name, data, size);
    char path[PATH_MAX];
    char *const paths[] = {support_path(name, path)};
    options.paths = paths;
    options.path_count = !options.vertices;
    options.vertices = options.vertices ? path : NULL;

    Digest whole = {0}, strings = {0}, shared = {0};
    if (!digest_input(&options, &whole))
        return;
    options.string_ids = true;
    REQUIRE(digest_input(&options, &strings));
    REQUIRE(strings.edges == whole.edges && strings.weights == whole.weights &&
            strings.vertices == whole.vertices);

    /* With no launcher each share is alone, and so finds a declared count contradicted. */
    options.string_ids = false;
    for (options.shares = SHARES; options.share < SHARES; options.share++) {
        if (!digest_input(&options, &shared))
            return;
    }
    REQUIRE(shared.edges == whole.edges && shared.weights == whole.weights);
    REQUIRE(whole.named || shared.ids == whole.ids);
}

/*
 * The first byte picks a file name and options, and the rest is the file. Besides not crashing, the
 * readers must agree with themselves: read in shares, and read by the general splitter in place of
 * the tight loop (which is what string ids force), a file must give the same edges.
 */
#include "common/hash.h"
#include "formats/input/input.h"
#include "test/fuzz/support.h"

#include <math.h>

enum { SHARES = 3, MOST_VERTICES = 1 << 16 };

static const struct {
    const char *name;
    InputOptions options;
} ways[] = {
    {"g", {0}},
    {"g.csv", {.vertices = ""}},
    {"g", {.vertices = ""}},
    {"g.mtx", {0}},
    {"g.graph", {0}},
    {"g.gr", {0}},
    {"g.adj", {0}},
    {"g.bin32", {0}},
    {"g.bin64", {0}},
    {"g", {.format = "konect"}},
    {"g", {.no_weights = true}},
    {"g", {.header = true, .decimal = "comma"}},
    {"g", {.no_header = true, .delimiter = ";", .comments = "!"}},
    {"g", {.source_column = "b", .weight_column = "1"}},
    {"g", {.source_column = "3", .target_column = "2"}},
    {"g", {.encoding = "shift_jis"}},
};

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
    (void)error;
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
    return true;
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
    const bool ok =
        input_read(options, &(InputSink){digest, digest_edges, digest_vertices}, &summary, &error);
    REQUIRE(ok ? summary.reading[0] : error.message[0]);
    digest->named |= summary.names != NULL;
    digest->summary = NULL;
    if (summary.names)
        check_names(summary.names);
    input_summary_free(&summary);
    return ok;
}

void fuzzer_start(void)
{
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!size)
        return 0;
    const size_t way = data[0] % COUNT_OF(ways);
    support_save(ways[way].name, data + 1, size - 1);
    char path[PATH_MAX];
    char *const paths[] = {support_path(ways[way].name, path)};
    InputOptions options = ways[way].options;
    options.paths = paths;
    options.path_count = !options.vertices;
    options.vertices = options.vertices ? path : NULL;

    Digest whole = {0}, strings = {0}, shared = {0};
    if (!digest_input(&options, &whole))
        return 0;
    options.string_ids = true;
    REQUIRE(digest_input(&options, &strings));
    REQUIRE(strings.edges == whole.edges && strings.weights == whole.weights &&
            strings.vertices == whole.vertices);

    /* With no launcher each share is alone, and so finds a declared count contradicted. */
    options.string_ids = false;
    for (options.shares = SHARES; options.share < SHARES; options.share++) {
        if (!digest_input(&options, &shared))
            return 0;
    }
    REQUIRE(shared.edges == whole.edges && shared.weights == whole.weights);
    REQUIRE(whole.named || shared.ids == whole.ids);
    return 0;
}

/*
 * Turns a recipe into text. Threads draw, print and compress whole blocks, and write them in block
 * order. Ranks take consecutive runs of blocks, so their shards hold the one-process file's edges
 * in its order. A compressed block is a gzip member or a zstd frame of its own, and a series of
 * those is a valid file.
 */
#include "partition/generate/generate.h"

#include "common/context.h"
#include "common/log.h"
#include "common/memory.h"
#include "common/number.h"
#include "common/output.h"
#include "common/parallel.h"
#include "common/ranks.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <stdatomic.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>
#include <zstd.h>

enum { MAX_WEIGHT = 255, LINE_ROOM = 3 * NUMBER_ROOM };

typedef struct {
    const char *suffix;
    void (*compress)(const Buffer *text, Buffer *packed); /* NULL for plain text. */
} Codec;

typedef struct {
    const Recipe *recipe;
    const Codec *codec;
    void *table;
    Output output;
    uint64_t lines;
} Generator;

/* One thread's block, at each stage. */
typedef struct {
    Buffer edges;
    Buffer text;
    Buffer packed;
} BlockBuffers;

static void compress_gzip(const Buffer *text, Buffer *packed)
{
    enum { GZIP_WINDOW = MAX_WBITS + 16, MEMORY_LEVEL = 8 };
    z_stream stream = {.next_in = (Bytef *)text->data, .avail_in = (uInt)text->size};
    const bool ready = deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, GZIP_WINDOW, MEMORY_LEVEL,
                                    Z_DEFAULT_STRATEGY) == Z_OK;
    stream.avail_out = (uInt)deflateBound(&stream, text->size);
    stream.next_out = buffer_extend(packed, stream.avail_out);
    packed->failed |= !ready || deflate(&stream, Z_FINISH) != Z_STREAM_END;
    packed->size = stream.total_out;
    deflateEnd(&stream);
}

static void compress_zstd(const Buffer *text, Buffer *packed)
{
    if (!buffer_reserve(packed, ZSTD_compressBound(text->size)))
        return;
    packed->size = ZSTD_compress(packed->data, packed->capacity, text->data, text->size, 1);
    packed->failed |= ZSTD_isError(packed->size);
}

static const Codec *codec_for(const char *path)
{
    static const Codec codecs[] = {{".gz", compress_gzip}, {".zst", compress_zstd}};
    static const Codec plain = {"", NULL};
    const char *suffix = path ? strrchr(path, '.') : NULL;
    for (size_t i = 0; suffix && i < COUNT_OF(codecs); i++) {
        if (strcmp(suffix, codecs[i].suffix) == 0)
            return &codecs[i];
    }
    return &plain;
}

/* A function of the unordered pair, so that an edge drawn twice has one weight. */
static uint64_t weight_of(const Recipe *recipe, DrawnEdge edge)
{
    const uint64_t low = hash_with(recipe->seed, MIN(edge.source, edge.target));
    return 1 + hash_below(hash_mix(low ^ MAX(edge.source, edge.target)), MAX_WEIGHT);
}

static void print_edges(const Recipe *recipe, const Buffer *edges, Buffer *text)
{
    for (size_t i = 0; i < BUFFER_COUNT(edges, DrawnEdge); i++) {
        const DrawnEdge edge = BUFFER_ITEMS(edges, DrawnEdge)[i];
        char *out = buffer_extend(text, LINE_ROOM);
        if (!out)
            return;
        out = number_format_integer(out, edge.source);
        *out++ = '\t';
        out = number_format_integer(out, edge.target);
        if (recipe->weighted) {
            *out++ = '\t';
            out = number_format_integer(out, weight_of(recipe, edge));
        }
        *out++ = '\n';
        text->size = (size_t)(out - text->data);
    }
}

static void print_heading(const Recipe *recipe, Buffer *text)
{
    buffer_printf(text, "# Undirected graph: gpart generate %s --scale %" PRIu32 " --seed %" PRIu64,
                  recipe->family->name, recipe->scale, recipe->seed);
    buffer_printf(text, "%s\n# FromNodeId\tToNodeId%s\n", recipe->weighted ? " --weights" : "",
                  recipe->weighted ? "\tWeight" : "");
}

static uint32_t block_scale_of(const Recipe *recipe)
{
    return MIN(recipe->scale, recipe->family->block_scale);
}

static void draw_block(const Generator *generator, uint64_t number, BlockBuffers *block)
{
    const Recipe *recipe = generator->recipe;
    const uint32_t shift = block_scale_of(recipe);
    Random random = {hash_with(recipe->seed, number)};
    block->edges.size = block->text.size = 0;
    recipe->family->draw(recipe, generator->table, number << shift, (number + 1) << shift, &random,
                         &block->edges);
    print_edges(recipe, &block->edges, &block->text);
}

static void pack_block(const Generator *generator, BlockBuffers *block)
{
    block->packed.size = 0;
    if (generator->codec->compress)
        generator->codec->compress(&block->text, &block->packed);
}

static bool write_block(Generator *generator, const BlockBuffers *block, Error *error)
{
    if (block->edges.failed || block->text.failed || block->packed.failed)
        return FAIL_MEMORY(error);
    const Buffer *bytes = generator->codec->compress ? &block->packed : &block->text;
    generator->lines += BUFFER_COUNT(&block->edges, DrawnEdge);
    return output_write(&generator->output, bytes->data, bytes->size, error);
}

static void free_block(BlockBuffers *block)
{
    buffer_free(&block->edges);
    buffer_free(&block->text);
    buffer_free(&block->packed);
}

static bool write_heading(Generator *generator, Error *error)
{
    BlockBuffers block = {.text = {0}};
    print_heading(generator->recipe, &block.text);
    pack_block(generator, &block);
    const bool ok = write_block(generator, &block, error);
    free_block(&block);
    return ok;
}

/* The blocks that one rank writes. */
typedef struct {
    Generator *generator;
    uint64_t first;
    BlockBuffers *buffers; /* Per thread. */
    atomic_bool ok;
    Error *error;
} BlockRun;

static void produce_block(void *argument, size_t index, size_t end)
{
    (void)end;
    BlockRun *run = argument;
    if (!run->ok)
        return;
    BlockBuffers block = run->buffers[parallel_thread()]; /* A copy shares no cache line. */
    draw_block(run->generator, run->first + index, &block);
    pack_block(run->generator, &block);
    parallel_ordered_begin();
    run->ok =
        run->ok && context_check(run->error) && write_block(run->generator, &block, run->error);
    parallel_ordered_end();
    run->buffers[parallel_thread()] = block;
    progress_advance(1);
}

static bool write_share(Generator *generator, Error *error)
{
    const Recipe *recipe = generator->recipe;
    const uint64_t blocks = UINT64_C(1) << (recipe->scale - block_scale_of(recipe));
    const uint64_t first = blocks * ranks_self() / ranks_count();
    const uint64_t end = blocks * (ranks_self() + 1) / ranks_count();
    BlockRun run = {generator, first, NEW(BlockBuffers, parallel_threads()), .error = error};
    if (!run.buffers)
        return FAIL_MEMORY(error);
    run.ok = write_heading(generator, error);
    progress_start("generating", end - first);
    parallel_run((Loop){.count = end - first, .ordered = true}, produce_block, &run);
    progress_end();
    for (uint32_t i = 0; i < parallel_threads(); i++)
        free_block(&run.buffers[i]);
    memory_free(run.buffers);
    return run.ok;
}

/* No shard appears until every rank has written its own. */
static bool write_file(Generator *generator, const char *path, Error *error)
{
    if (!output_open(&generator->output, path, error))
        return false;
    return output_close(&generator->output, ranks_agree(write_share(generator, error), error),
                        error);
}

/* Shards left by another run would be read as part of this graph. */
static bool require_empty(const char *path, Error *error)
{
    DIR *folder = opendir(path);
    if (!folder)
        return FAIL_SYSTEM(error, "cannot write shards into the folder %s", path);
    bool empty = true;
    for (const struct dirent *entry; empty && (entry = readdir(folder));)
        empty = entry->d_name[0] == '.';
    closedir(folder);
    return empty || FAIL(error, "%s is not empty; shards need a new or empty folder", path);
}

/* Every rank makes the folder, because hosts need not share a file system. */
static bool write_shard(Generator *generator, const char *folder, Error *error)
{
    if (!folder || strcmp(folder, "-") == 0)
        return FAIL_USAGE(error, "several ranks write a shard each; name their folder with -o");
    char *path = memory_format("%s/shard-%05" PRIu32 ".txt%s", folder, ranks_self(),
                               generator->codec->suffix);
    if (!path)
        return FAIL_MEMORY(error);
    const bool made = mkdir(folder, 0777) == 0;
    bool ok = made || errno == EEXIST || FAIL_SYSTEM(error, "cannot make the folder %s", folder);
    ok = ok && require_empty(folder, error);
    const bool written = ranks_agree(ok, error) && write_file(generator, path, error);
    ok = ranks_agree(written, error);
    if (written && !ok)
        unlink(path);
    if (made && !ok)
        rmdir(folder);
    memory_free(path);
    return ok;
}

bool generate_graph(const Recipe *recipe, const char *path, Error *error)
{
    Generator generator = {.recipe = recipe, .codec = codec_for(path)};
    const Family *family = recipe->family;
    if (family->prepare) {
        generator.table = family->prepare(recipe);
        if (!generator.table)
            return FAIL_MEMORY(error);
    }
    const bool ok = (ranks_count() > 1 ? write_shard : write_file)(&generator, path, error) &&
                    ranks_sum(&generator.lines, 1, error);
    memory_free(generator.table);
    if (ok)
        log_note("generated a %s graph: %" PRIu64 " edge lines, ids below %" PRIu64, family->name,
                 generator.lines, UINT64_C(1) << recipe->scale);
    return ok;
}

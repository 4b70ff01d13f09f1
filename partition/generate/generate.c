/*
 * Turns a recipe into text. Threads draw, print and compress whole blocks, and write them in block
 * order. Ranks take consecutive runs of blocks, so their shards hold the one-process file's edges
 * in its order. A compressed block is a gzip member or a zstd frame of its own, and a series of
 * those is a valid file.
 */
#include "partition/generate/generate.h"

#include "common/log.h"
#include "common/memory.h"
#include "common/number.h"
#include "common/output.h"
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
} Job;

/* One thread's block, at each stage. */
typedef struct {
    Buffer edges;
    Buffer text;
    Buffer packed;
} Block;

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

static void draw_block(const Job *job, uint64_t number, Block *block)
{
    const Recipe *recipe = job->recipe;
    const uint32_t shift = block_scale_of(recipe);
    Random random = {hash_with(recipe->seed, number)};
    block->edges.size = block->text.size = 0;
    recipe->family->draw(recipe, job->table, number << shift, (number + 1) << shift, &random,
                         &block->edges);
    print_edges(recipe, &block->edges, &block->text);
}

static void pack_block(const Job *job, Block *block)
{
    block->packed.size = 0;
    if (job->codec->compress)
        job->codec->compress(&block->text, &block->packed);
}

static bool write_block(Job *job, const Block *block, Error *error)
{
    if (block->edges.failed || block->text.failed || block->packed.failed)
        return FAIL_MEMORY(error);
    const Buffer *bytes = job->codec->compress ? &block->packed : &block->text;
    job->lines += BUFFER_COUNT(&block->edges, DrawnEdge);
    return output_write(&job->output, bytes->data, bytes->size, error);
}

static void free_block(Block *block)
{
    buffer_free(&block->edges);
    buffer_free(&block->text);
    buffer_free(&block->packed);
}

static bool write_heading(Job *job, Error *error)
{
    Block block = {.text = {0}};
    print_heading(job->recipe, &block.text);
    pack_block(job, &block);
    const bool ok = write_block(job, &block, error);
    free_block(&block);
    return ok;
}

static bool write_share(Job *job, Error *error)
{
    const uint64_t blocks = UINT64_C(1) << (job->recipe->scale - block_scale_of(job->recipe));
    const uint64_t first = blocks * ranks_self() / ranks_count();
    const uint64_t end = blocks * (ranks_self() + 1) / ranks_count();
    atomic_bool ok = write_heading(job, error);
    progress_start("generating", end - first);
#pragma omp parallel
    {
        Block block = {.text = {0}};
#pragma omp for ordered schedule(dynamic)
        for (uint64_t number = first; number < end; number++) {
            if (!ok)
                continue;
            draw_block(job, number, &block);
            pack_block(job, &block);
#pragma omp ordered
            ok = ok && write_block(job, &block, error);
            progress_advance(1);
        }
        free_block(&block);
    }
    progress_end();
    return ok;
}

/* No shard appears until every rank has written its own. */
static bool write_file(Job *job, const char *path, Error *error)
{
    if (!output_open(&job->output, path, error))
        return false;
    return output_close(&job->output, ranks_agree(write_share(job, error), error), error);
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
static bool write_shard(Job *job, const char *folder, Error *error)
{
    if (!folder || strcmp(folder, "-") == 0)
        return FAIL_USAGE(error, "several ranks write a shard each; name their folder with -o");
    char *path =
        memory_format("%s/shard-%05" PRIu32 ".txt%s", folder, ranks_self(), job->codec->suffix);
    if (!path)
        return FAIL_MEMORY(error);
    const bool made = mkdir(folder, 0777) == 0;
    bool ok = made || errno == EEXIST || FAIL_SYSTEM(error, "cannot make the folder %s", folder);
    ok = ok && require_empty(folder, error);
    const bool written = ranks_agree(ok, error) && write_file(job, path, error);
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
    Job job = {.recipe = recipe, .codec = codec_for(path)};
    const Family *family = recipe->family;
    if (family->prepare) {
        job.table = family->prepare(recipe);
        if (!job.table)
            return FAIL_MEMORY(error);
    }
    const bool ok = (ranks_count() > 1 ? write_shard : write_file)(&job, path, error) &&
                    ranks_sum(&job.lines, 1, error);
    memory_free(job.table);
    if (ok)
        log_note("generated a %s graph: %" PRIu64 " edge lines, ids below %" PRIu64, family->name,
                 job.lines, UINT64_C(1) << recipe->scale);
    return ok;
}

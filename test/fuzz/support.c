#include "test/fuzz/support.h"

#include "common/file.h"
#include "common/parallel.h"
#include "formats/bundle/writer.h"
#include "partition/pipeline/pipeline.h"

#include <fcntl.h>
#include <ftw.h>

#include <unistd.h>

enum { MOST_SUPERSTEPS = 40, MOST_FILE_BYTES = 64 << 10 };

static char folder[PATH_MAX];

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *where)
{
    (void)status, (void)kind, (void)where;
    return remove(path);
}

static void remove_folder(void)
{
    nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the signature is libFuzzer's. */
int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc, (void)argv;
    parallel_set_threads(1);
    const char *parent = getenv("TMPDIR");
    snprintf(folder, sizeof folder, "%s/gpart-fuzz-XXXXXX", parent ? parent : "/tmp");
    REQUIRE(mkdtemp(folder));
    atexit(remove_folder);
    fuzzer_start();
    return 0;
}

char *support_path(const char *name, char path[PATH_MAX])
{
    REQUIRE(snprintf(path, PATH_MAX, "%s/%s", folder, name) < PATH_MAX);
    return path;
}

void support_save(const char *name, const void *data, size_t bytes)
{
    char path[PATH_MAX];
    const int fd = open(support_path(name, path), O_WRONLY | O_CREAT, 0600);
    REQUIRE(fd >= 0 && file_write(fd, data, bytes) && ftruncate(fd, (off_t)bytes) == 0);
    close(fd);
}

void support_load(const char *name, Buffer *bytes)
{
    char path[PATH_MAX];
    const int fd = open(support_path(name, path), O_RDONLY);
    REQUIRE(fd >= 0 && buffer_reserve(bytes, MOST_FILE_BYTES));
    const ssize_t got = file_read(fd, bytes->data, MOST_FILE_BYTES);
    REQUIRE(got >= 0 && got < MOST_FILE_BYTES);
    bytes->size = (size_t)got;
    close(fd);
}

static bool write_part(void *writer, Manifest *manifest, const Part *part, Error *error)
{
    return bundle_write_part(writer, manifest, part, error);
}

void support_make_bundle(size_t sample, const char *name)
{
    static const struct {
        const char *method;
        const char *vertices;
        const char *edges;
    } samples[SAMPLE_COUNT] = {
        {"random", "1 a\n2 b\n3 a\n9\n",
         "1 2 3\n2 3 1\n3 1 4\n3 4 2\n4 5 9\n5 5 1\n5 3 2\n2 1 7\n6 7 1\n"},
        {"hash", "",
         "# Undirected\n1 2 .5\n2 3 2\n3 1 1\n3 4 .25\n4 5 1\n5 5 1\n5 99999999999 2\n"},
        {"dbh", "1 x\nb y\n", "1 b .1\nb c .2\nc 1 .3\nc d .4\nd e .5\ne c .6\nd 1 .7\n"},
        {"random", "", "# Undirected\n1 2\n1 3\n1 4\n2 3\n2 4\n3 4\n4 5\n5 6\n6 1\n"},
    };
    support_save("edges", samples[sample].edges, strlen(samples[sample].edges));
    support_save("vertices", samples[sample].vertices, strlen(samples[sample].vertices));
    char edges[PATH_MAX], vertices[PATH_MAX], bundle[PATH_MAX];
    char *const paths[] = {support_path("edges", edges)};
    const LoadOptions options = {
        .input = {paths, 1, .vertices = support_path("vertices", vertices)}};
    Settings settings = settings_default();
    settings.parts = SAMPLE_PARTS;

    Error error = {0};
    Outcome outcome = {0};
    const Method *method = method_find(samples[sample].method, &error);
    BundleWriter *writer = bundle_create(support_path(name, bundle), true, &error);
    LoadedGraph *graph = pipeline_load(&options, &error);
    REQUIRE(method && writer && graph);
    REQUIRE(pipeline_run(graph, method, &settings, true, &(PartSink){writer, write_part}, &outcome,
                         &error));
    REQUIRE(bundle_publish(writer, &outcome.manifest, &error));
    pipeline_free(graph);
    bundle_close(writer);
    manifest_free(&outcome.manifest);
}

static bool drop_rows(void *context, const char *text, size_t bytes, Error *error)
{
    (void)context, (void)text, (void)bytes, (void)error;
    return true;
}

static bool count_superstep(void *context, Error *error)
{
    uint32_t *supersteps = context;
    return ++*supersteps <= MOST_SUPERSTEPS || FAIL(error, "that is enough");
}

bool support_run(Engine *engine, Job *job, Error *error)
{
    uint32_t supersteps = 0;
    const JobOwner owner = {.sink = {drop_rows, .context = &supersteps},
                            .may_continue = count_superstep};
    VertexIndex index = {.engine = engine};
    JobReport report = {0};
    job->threads = 1;
    const bool ok = job_execute(engine, &index, job, &owner, &report, error);
    job_report_free(&report);
    index_free(&index);
    return ok;
}

/*
 * Calls every function of the first release's gpart.h and gengine_run.h. Like the copies of those
 * headers beside it, it is never edited. Usage: tour EDGE_FILE PLUGIN
 */
#include <gengine_run.h>
#include <gpart.h>

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXPECT(condition) expect(condition, #condition)
#define OPTIONS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Two triangles, a bridge, and unused ids. */
static const int64_t edges[][2] = {{0, 1}, {1, 2}, {2, 0}, {2, 3}, {3, 4}, {4, 7}, {7, 3}};
enum { EDGES = sizeof edges / sizeof edges[0] };

static void expect(int holds, const char *condition)
{
    if (!holds) {
        fprintf(stderr, "not so: %s\n", condition);
        exit(1);
    }
}

static void count_levels(void *counts, int level, const char *text)
{
    ((int *)counts)[level] += text[0] != '\0';
}

static void cancel_partition(void *gpart, const char *step, uint64_t done, uint64_t total)
{
    if (step && done <= total)
        gpart_cancel(gpart);
}

static void cancel_run(void *engine, const char *step, uint64_t done, uint64_t total)
{
    if (step && done >= total)
        gengine_cancel(engine);
}

static const char *print_rows(void *file, const char *text, size_t bytes)
{
    return file && fwrite(text, 1, bytes, file) == bytes ? NULL : "no room";
}

static void set_edges(GpartContext *gpart)
{
    EXPECT(!gpart_set_array(gpart, "sources", GPART_INT64, &edges[0][0], EDGES, sizeof edges[0]));
    EXPECT(!gpart_set_array(gpart, "targets", GPART_UINT64, &edges[0][1], EDGES, sizeof edges[0]));
}

static void assign(GpartContext *gpart)
{
    int32_t *parts;
    size_t count;
    EXPECT(!gpart_edge_parts(gpart, OPTIONS("parts", "2"), &parts, &count) && count == EDGES);
    for (size_t i = 0; i < count; i++)
        EXPECT(parts[i] == 0 || parts[i] == 1);
    gpart_free(parts);
    EXPECT(!gpart_vertex_parts(gpart, OPTIONS("parts", "2"), &parts, &count) && count == 8);
    EXPECT(parts[0] == parts[1] && parts[4] == parts[7] && parts[0] != parts[7]);
    gpart_free(parts);
}

static void partition_named_rows(GpartContext *gpart)
{
    static const int32_t offsets[] = {0, 2, 2, 3};
    static const uint32_t targets[] = {1, 2, 1};
    static const float weights[] = {4, 0.5F, 1};
    static const double vertices[] = {0, 1, 2};
    static const char *const names[] = {"a", "b", "c"};
    gpart_clear_input(gpart);
    EXPECT(!gpart_set_array(gpart, "offsets", GPART_INT32, offsets, 4, sizeof *offsets));
    EXPECT(!gpart_set_array(gpart, "targets", GPART_UINT32, targets, 3, sizeof *targets));
    EXPECT(!gpart_set_array(gpart, "weights", GPART_FLOAT, weights, 3, sizeof *weights));
    EXPECT(!gpart_set_array(gpart, "vertices", GPART_DOUBLE, vertices, 3, sizeof *vertices));
    EXPECT(!gpart_set_array(gpart, "names", GPART_TEXT, names, 3, sizeof *names));
    EXPECT(!gpart_set_array(gpart, "labels", GPART_TEXT, names, 3, sizeof *names));
    EXPECT(!gpart_partition(gpart, NULL, "named.bundle"));
}

static void update_and_export(GpartContext *gpart)
{
    GpartContext *nothing = gpart_create();
    gpart_clear_input(gpart);
    set_edges(gpart);
    EXPECT(!gpart_update(nothing, gpart, NULL, "file.bundle", "emptied.bundle"));
    EXPECT(strstr(gpart_summary(nothing), "\"edges_removed\": 7") != NULL);
    EXPECT(!gpart_export(gpart, OPTIONS("threads", "1"), "vertices", "file.bundle", "ids.tsv"));
    gpart_destroy(nothing);
}

static void partition(const char *file)
{
    GpartContext *gpart = gpart_create();
    int messages[2] = {0, 0};
    EXPECT(gpart && gpart_version()[0]);
    gpart_set_log(gpart, count_levels, messages);
    set_edges(gpart);
    assign(gpart);
    const char *const *options = OPTIONS("parts", "2", "directed", "false", "alpha", "2");
    EXPECT(gpart_partition(gpart, options, "array.bundle") == GPART_OK && !gpart_error(gpart)[0]);
    EXPECT(strstr(gpart_summary(gpart), "\"replication_factor\"") != NULL);
    EXPECT(messages[GPART_NOTE] > 0 && messages[GPART_WARNING] > 0);
    EXPECT(gpart_partition(gpart, OPTIONS("prats", "2"), "other.bundle") == GPART_USAGE);
    EXPECT(strstr(gpart_error(gpart), "prats") && !gpart_summary(gpart));
    EXPECT(gpart_set_communicator(gpart, 0) != GPART_OK);
    gpart_set_progress(gpart, cancel_partition, gpart);
    EXPECT(gpart_partition(gpart, NULL, "other.bundle") == GPART_CANCELLED);
    gpart_set_progress(gpart, NULL, NULL);
    partition_named_rows(gpart);
    gpart_clear_input(gpart);
    EXPECT(!gpart_add_file(gpart, file) && !gpart_partition(gpart, options, "file.bundle"));
    EXPECT(!gpart_add_file(gpart, "absent.txt"));
    EXPECT(gpart_partition(gpart, NULL, "other.bundle") == GPART_FAILURE);
    update_and_export(gpart);
    gpart_destroy(gpart);
}

static void print_value(GengineResult *result, size_t column, size_t row)
{
    const void *values = gengine_result_values(result, column);
    const uint8_t *missing = gengine_result_missing(result, column);
    const GengineType type = gengine_result_type(result, column);
    if (missing && missing[row])
        printf(" -");
    else if (type == GENGINE_UINT32)
        printf(" %" PRIu32, ((const uint32_t *)values)[row]);
    else if (type == GENGINE_UINT64 || type == GENGINE_INT64)
        printf(" %" PRId64, ((const int64_t *)values)[row]);
    else if (type == GENGINE_DOUBLE)
        printf(" %.3g", ((const double *)values)[row]);
    else if (type == GENGINE_TEXT)
        printf(" %s", ((const char *const *)values)[row]);
}

static void show(GengineContext *engine, const char *const *options, const char *algorithm)
{
    GengineResult *result;
    EXPECT(!gengine_check(engine, options, algorithm));
    EXPECT(!gengine_run(engine, options, algorithm, &result));
    for (size_t column = 0; column < gengine_result_columns(result); column++) {
        printf("%s:", gengine_result_name(result, column));
        for (size_t row = 0; row < gengine_result_rows(result); row++)
            print_value(result, column, row);
        printf("\n");
    }
    gengine_result_free(result);
}

static void run(const char *plugin)
{
    GengineContext *engine = gengine_create();
    int messages[2] = {0, 0};
    GengineResult *result;
    EXPECT(engine && strcmp(gengine_version(), gpart_version()) == 0);
    gengine_set_log(engine, count_levels, messages);
    EXPECT(gengine_set_communicator(engine, 0) != GENGINE_OK);
    EXPECT(gengine_connect(engine, "absent.socket") == GENGINE_FAILURE);
    EXPECT(!gengine_load_plugin(engine, plugin));
    EXPECT(!gengine_list(engine) && strstr(gengine_report(engine), "\"reach\""));
    EXPECT(gengine_open(engine, OPTIONS("threads", "2"), "array.bundle") == GENGINE_OK);
    show(engine, OPTIONS("iterations", "1", "stats", "true"), "pagerank");
    EXPECT(strstr(gengine_report(engine), "\"messages\"") != NULL);
    EXPECT(!gengine_write(engine, OPTIONS("top", "1"), "triangles", print_rows, stdout));
    EXPECT(gengine_write(engine, NULL, "wcc", print_rows, NULL) == GENGINE_FAILURE);
    EXPECT(strcmp(gengine_error(engine), "no room") == 0);
    gengine_set_progress(engine, cancel_run, engine);
    EXPECT(gengine_run(engine, NULL, "pagerank", &result) == GENGINE_CANCELLED && !result);
    gengine_set_progress(engine, NULL, NULL);
    EXPECT(!gengine_open(engine, NULL, "named.bundle"));
    show(engine, OPTIONS("source", "c", "parents", "true"), "sssp");
    show(engine, OPTIONS("source", "c"), "reach");
    gengine_close(engine);
    EXPECT(gengine_run(engine, NULL, "wcc", &result) == GENGINE_USAGE);
    EXPECT(messages[GENGINE_WARNING] == 0 && GENGINE_NOTE == 0);
    gengine_destroy(engine);
}

int main(int argc, char **argv)
{
    EXPECT(argc == 3);
    partition(argv[1]);
    run(argv[2]);
    return 0;
}

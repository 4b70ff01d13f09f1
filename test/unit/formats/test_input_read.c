/* Files of many chunks, written from known edges, must read back the same however they are cut. */
#include "common/buffer.h"
#include "common/file.h"
#include "common/hash.h"
#include "common/parallel.h"
#include "formats/input/input.h"
#include "test/unit/unit.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

enum { EDGES = 60000 };

typedef struct {
    uint64_t source;
    uint64_t target;
    double weight;
} Edge;

typedef struct {
    int fd;
    char path[32];
} Scratch;

static Scratch save(Buffer *text)
{
    Scratch scratch = {.fd = memfd_create("graph", 0)};
    ck_assert(!text->failed && file_write(scratch.fd, text->data, text->size));
    snprintf(scratch.path, sizeof scratch.path, "/proc/self/fd/%d", scratch.fd);
    buffer_free(text);
    return scratch;
}

static bool collect(void *context, const EdgeBatch *batches, size_t count, Error *error)
{
    (void)error;
    for (const EdgeBatch *batch = batches; batch < batches + count; batch++) {
        for (size_t i = 0; i < batch->count; i++) {
            const Edge edge = {batch->ends[2 * i], batch->ends[2 * i + 1],
                               batch->weights ? batch->weights[i] : 0};
            buffer_append(context, &edge, sizeof edge);
        }
    }
    return true;
}

/* Without a launcher, each share is a job of its own; so one process can read them in turn. */
static bool read_shares(Scratch *scratch, InputOptions options, Buffer *edges, Error *error)
{
    char *path = scratch->path;
    options.paths = &path;
    options.path_count = 1;
    bool ok = true;
    for (; ok && options.share < MAX(options.shares, 1); options.share++) {
        InputSummary summary;
        ok =
            input_read(&options, &(InputSink){.context = edges, .edges = collect}, &summary, error);
        input_summary_free(&summary);
    }
    return ok;
}

static const struct {
    const char *header;
    const char *rows[3]; /* The usual one first. Each takes a source, a target and a weight. */
} styles[] = {
    {"", {"%s %s %s\n", " %s\t%s  %s \r\n", "# note\n\n%s %s %s # why\n"}},
    {"", {"%s\t%s\t%s\r\n", "%s %s %s\n", "%s\t%s\t%s\t\n"}},
    {"from,to,cost\n", {"%s,%s,%s\n", "\"%s\", %s ,\"%s\"\n,,\n", "from,to,cost\n%s,%s,%s\n"}},
    {",src,note,dst,weight\n",
     {"7,%s,,%s,%s\n", "7,%s,\"a,\"\"b\"\"\",%s,%s\n", "7,%s,5\" nail,%s,%s\n"}},
    {"src;dst;note;weight\n",
     {"%s;%s;\"a\n1;2;b;3\n\";%s\n", "%s;%s;\"\\\"x\\\";\n\";%s\n", "%s;%s;;%s\n"}},
};

static Scratch write_style(size_t style, Buffer *expected)
{
    Random random = {style};
    Buffer text = {0};
    buffer_printf(&text, "%s", styles[style].header);
    for (size_t i = 0; i < EDGES; i++) {
        const Edge edge = {random_next(&random) >> random_below(&random, 64),
                           random_below(&random, 100000),
                           i % 2 ? random_unit(&random) : (double)random_below(&random, 50) - 9};
        char words[3][32];
        snprintf(words[0], sizeof words[0], "%" PRIu64, edge.source);
        snprintf(words[1], sizeof words[1], "%" PRIu64 "%s", edge.target,
                 i % 1000 == 999 ? ".0" : "");
        snprintf(words[2], sizeof words[2], "%.17g", edge.weight);
        const uint64_t draw = i > 1000 ? random_below(&random, 20) : 0;
        buffer_printf(&text, styles[style].rows[draw < 3 ? draw : 0], words[0], words[1], words[2]);
        buffer_append(expected, &edge, sizeof edge);
    }
    text.size--;
    return save(&text);
}

START_TEST(every_cut_gives_the_same_edges)
{
    static const struct {
        uint32_t threads;
        InputOptions options;
    } cuts[] = {{1, {0}}, {3, {0}}, {2, {.memory = 1}}, {2, {.shares = 2}}, {1, {.shares = 7}}};
    for (size_t style = 0; style < COUNT_OF(styles); style++) {
        Buffer expected = {0};
        Scratch scratch = write_style(style, &expected);
        for (size_t i = 0; i < COUNT_OF(cuts); i++) {
            Error error = {0};
            Buffer edges = {0};
            parallel_set_threads(cuts[i].threads);
            ASSERT_OK(read_shares(&scratch, cuts[i].options, &edges, &error), error);
            ck_assert_msg(edges.size == expected.size &&
                              memcmp(edges.data, expected.data, edges.size) == 0,
                          "style %zu, cut %zu", style, i);
            buffer_free(&edges);
        }
        buffer_free(&expected);
        close(scratch.fd);
    }
}
END_TEST

START_TEST(the_first_bad_line_is_named_from_any_share)
{
    Random random = {1};
    parallel_set_threads(3);
    for (uint32_t shares = 1; shares <= 5; shares++) {
        const uint64_t bad = 2 + random_below(&random, (uint64_t)2 * EDGES);
        Buffer text = {0}, edges = {0};
        for (uint64_t line = 1; line <= (uint64_t)3 * EDGES; line++) {
            const bool broken = line == bad || line == bad + EDGES / 2;
            buffer_printf(&text, "%s",
                          broken            ? "12345\n"
                          : line % 100 == 1 ? "# note\n"
                                            : "12345 678\n");
        }
        Scratch scratch = save(&text);
        Error error = {0};
        ck_assert(!read_shares(&scratch, (InputOptions){.shares = shares}, &edges, &error));
        char place[64];
        snprintf(place, sizeof place, "%s:%" PRIu64 ": ", scratch.path, bad);
        ck_assert_msg(strstr(error.message, place), "%s lacks %s", error.message, place);
        buffer_free(&edges);
        close(scratch.fd);
    }
}
END_TEST

START_TEST(more_shares_than_bytes_lose_nothing)
{
    for (uint32_t shares = 1; shares < 30; shares++) {
        Buffer text = {0}, edges = {0};
        buffer_printf(&text, "src,dst\n1,2\n3,4\n\n5,6");
        Scratch scratch = save(&text);
        Error error = {0};
        ASSERT_OK(read_shares(&scratch, (InputOptions){.shares = shares}, &edges, &error), error);
        const Edge expected[] = {{1, 2, 0}, {3, 4, 0}, {5, 6, 0}};
        ck_assert_uint_eq(edges.size, sizeof expected);
        const Edge *got = BUFFER_ITEMS(&edges, Edge);
        for (size_t i = 0; i < COUNT_OF(expected); i++)
            ck_assert(got[i].source == expected[i].source && got[i].target == expected[i].target);
        buffer_free(&edges);
        close(scratch.fd);
    }
}
END_TEST

START_TEST(pairs_come_back_as_text)
{
    static const struct {
        PairsKind kind;
        const char *file;
        const char *items[4];
    } cases[] = {
        {PAIRS_EDGES, "\xef\xbb\xbfTarget;Source\r\n1;2.0\r\n3;4\r\n", {"2", "1", "4", "3"}},
        {PAIRS_EDGES, "z 1\n1 y\n", {"z", "1", "1", "y"}},
        {PAIRS_LABELS, "id,label\n5,\"b, \"\"c\"\"\"\n6,a\n", {"5", "b, \"c\"", "6", "a"}},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        Buffer text = {0};
        buffer_printf(&text, "%s", cases[i].file);
        const Scratch scratch = save(&text);
        Arena arena = {0};
        Texts pairs;
        Error error = {0};
        ASSERT_OK(input_read_pairs(scratch.path, cases[i].kind, NULL, &arena, &pairs, &error),
                  error);
        ck_assert_uint_eq(pairs.count, 4);
        for (uint32_t k = 0; k < pairs.count; k++)
            ck_assert_str_eq(texts_get(&pairs, k), cases[i].items[k]);
        arena_free(&arena);
        close(scratch.fd);
    }
}
END_TEST

SUITE(input_read, every_cut_gives_the_same_edges, the_first_bad_line_is_named_from_any_share,
      more_shares_than_bytes_lose_nothing, pairs_come_back_as_text)

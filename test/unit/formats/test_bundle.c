#include "common/hash.h"
#include "common/parallel.h"
#include "formats/bundle/format.h"
#include "formats/bundle/reader.h"
#include "formats/bundle/writer.h"
#include "test/unit/unit.h"

#include <float.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

enum { WEIGHT_KINDS = 5 };

static Arena arena;
static Error error;
static Random dice;

static double random_weight(uint32_t kind)
{
    static const double extremes[] = {-0.0, 0x1p53, 0x1p53 + 2, DBL_MAX, -DBL_MAX, DBL_TRUE_MIN};
    switch (kind) {
    case 0:
        return (double)random_below(&dice, 256);
    case 1:
        return (double)random_below(&dice, UINT64_C(1) << 53);
    case 2:
        return (float)(random_unit(&dice) - 0.5);
    case 3:
        return random_unit(&dice);
    default:
        return extremes[random_below(&dice, COUNT_OF(extremes))];
    }
}

static void add_edges(Part *part, bool directed, uint32_t weight_kind)
{
    enum { LONGEST_ROW = 5 };
    const LocalVertex count = part->vertex_count;
    const size_t room = (size_t)count * (LONGEST_ROW + 1);
    part->offsets = ARENA_NEW(&arena, LocalEdge, count + 1);
    part->targets = ARENA_NEW(&arena, LocalVertex, room);
    part->weights = ARENA_NEW(&arena, double, room);
    for (LocalVertex v = 0; v < count; v++) {
        const bool hub = v == 7; /* In the largest part, its row fills whole frames. */
        uint64_t target = directed && !hub ? random_below(&dice, count) : v;
        uint64_t left = hub ? count : random_below(&dice, LONGEST_ROW + 1);
        for (; left && target < count; left--) {
            part->weights[part->edge_count] = random_weight(weight_kind);
            part->targets[part->edge_count++] = (LocalVertex)target;
            target += hub ? 1 : 1 + random_below(&dice, 1U << random_below(&dice, 17));
        }
        part->offsets[v + 1] = part->edge_count;
    }
}

static Texts random_texts(uint32_t count)
{
    Texts texts = {count, ARENA_NEW(&arena, uint64_t, count + 1),
                   ARENA_NEW(&arena, char, (size_t)count * 8)};
    for (uint32_t i = 0; i < count; i++) {
        const int length =
            sprintf(texts.bytes + texts.starts[i], "v%u", (uint16_t)random_next(&dice));
        texts.starts[i + 1] = texts.starts[i] + (uint64_t)length + 1;
    }
    return texts;
}

/* A part without routes, whose keys and degrees take every width in turn. */
static Part random_part(LocalVertex count, bool directed, uint32_t trial)
{
    Part part = {.inner_count = count, .master_count = count, .vertex_count = count};
    add_edges(&part, directed, trial % WEIGHT_KINDS);
    part.names = random_texts(count);
    part.label_names = random_texts(3);
    part.keys = ARENA_NEW(&arena, VertexKey, count);
    part.labels = ARENA_NEW(&arena, uint32_t, count);
    part.out_degrees = ARENA_NEW(&arena, uint64_t, count);
    part.in_degrees = directed ? ARENA_NEW(&arena, uint64_t, count) : part.out_degrees;
    for (LocalVertex v = 0; v < count; v++) {
        part.keys[v] = trial % 3 ? random_next(&dice) >> trial % 64 : UINT64_MAX - UINT64_C(3) * v;
        part.labels[v] = (uint32_t)random_below(&dice, 4) - 1;
        part.in_degrees[v] = random_next(&dice) >> trial * 7 % 64;
        part.out_degrees[v] = part.offsets[v + 1] - part.offsets[v];
    }
    return part;
}

#define ASSERT_SAME(a, b, field, count) \
    ck_assert_msg(memcmp((a)->field, (b)->field, (count) * sizeof *(a)->field) == 0, #field)

static void assert_same_part(const Part *a, const Part *b)
{
    ck_assert_uint_eq(a->vertex_count, b->vertex_count);
    ck_assert_uint_eq(a->edge_count, b->edge_count);
    ASSERT_SAME(a, b, keys, a->vertex_count);
    ASSERT_SAME(a, b, offsets, a->vertex_count + 1);
    ASSERT_SAME(a, b, targets, a->edge_count);
    ASSERT_SAME(a, b, out_degrees, a->vertex_count);
    ASSERT_SAME(a, b, in_degrees, a->vertex_count);
    ASSERT_SAME(a, b, labels, a->vertex_count);
    ASSERT_SAME(a, b, names.starts, a->master_count + 1);
    ASSERT_SAME(a, b, names.bytes, a->names.starts[a->master_count]);
    ASSERT_SAME(a, b, label_names.bytes, a->label_names.starts[a->label_names.count]);
    for (LocalEdge e = 0; e < a->edge_count; e++) {
        if ((DoubleBits){a->weights[e]}.bits != (DoubleBits){b->weights[e]}.bits)
            ck_abort_msg("weight %a came back as %a", a->weights[e], b->weights[e]);
    }
}

START_TEST(parts_come_back_bit_for_bit)
{
    static const LocalVertex counts[] = {
        0, 1, 2, 255, 1023, 1024, 1025, FRAME_ITEMS - 1, FRAME_ITEMS, FRAME_ITEMS + 1, 140000};
    for (uint32_t trial = 0; trial < WEIGHT_KINDS * COUNT_OF(counts); trial++) {
        PartSummary summary;
        Manifest manifest = {.directed = trial % 2,
                             .weighted = true,
                             .named = true,
                             .labelled = true,
                             .part_count = 1,
                             .parts = &summary};
        const Part written = random_part(counts[trial % COUNT_OF(counts)], trial % 2, trial);
        const int fd = memfd_create("part", 0);
        ASSERT_OK(part_write_file(fd, &manifest, &written, &error), error);
        Part read;
        parallel_set_threads(1 + trial % 3);
        ASSERT_OK(part_read_file(&read, fd, &manifest, 0, PART_ALL | PART_ON_ALL_THREADS, &arena,
                                 &arena, &error),
                  error);
        assert_same_part(&written, &read);
        close(fd);
        arena_free(&arena);
    }
}
END_TEST

START_TEST(a_manifest_comes_back_with_its_extremes)
{
    PartSummary parts[] = {
        {.vertices = 5,
         .masters = 3,
         .edges = 4,
         .max_key = UINT64_MAX,
         .min_weight = 2.5,
         .max_weight = DBL_MAX,
         .bytes = 500,
         .checksum = UINT32_MAX},
        {.min_weight = 1, .max_weight = 1, .float_weights = true, .bytes = 300},
    };
    Manifest written = {.weighted = true,
                        .method = "ebg",
                        .settings = "--assignment \"\xff",
                        .machines = 2,
                        .part_count = 2,
                        .parts = parts};
    manifest_finish(&written);
    Buffer text = {0};
    Manifest read;
    ASSERT_OK(manifest_format(&written, &text, &error), error);
    ASSERT_OK(manifest_parse(&read, text.data, text.size, &error), error);
    ck_assert_uint_eq(read.id, written.id);
    ck_assert_uint_eq(read.total.max_key, UINT64_MAX);
    ck_assert_uint_eq(read.parts[0].checksum, UINT32_MAX);
    ck_assert(read.total.min_weight == 2.5 && read.total.max_weight == DBL_MAX);
    ck_assert_str_eq(read.settings, "--assignment \"?");
    manifest_free(&read);
    buffer_free(&text);
}
END_TEST

SUITE(bundle, parts_come_back_bit_for_bit, a_manifest_comes_back_with_its_extremes)

/*
 * Random bytes never get past a checksum, so the input is a list of edits to a sound bundle: to the
 * contents of its frames, its headers, or its manifest. The bundle is then compressed and sealed
 * again, as a forger would do it, and given to the verifier, the exporters and the engine.
 *
 * The first byte picks the sample, the second the job, and each six after that are an Edit.
 */
#include "common/output.h"
#include "formats/bundle/export.h"
#include "formats/bundle/format.h"
#include "formats/bundle/reader.h"
#include "formats/bundle/verify.h"
#include "test/fuzz/support.h"

#include <zstd.h>

enum { CONTENT_ROOM = 256, FILE_ROOM = 8192 };

typedef enum {
    EDIT_CONTENT,
    EDIT_LENGTH,
    EDIT_COUNT,
    EDIT_TABLE,
    EDIT_HEADER,
    EDIT_SUMMARY,
    EDIT_FLAG,
    EDIT_FRAME,         /* After compression, but before sealing. */
    EDIT_MANIFEST_TEXT, /* After sealing; the text is parsed before its checksum is tested. */
    EDIT_KINDS,
} EditKind;

typedef struct {
    uint8_t kind;
    uint8_t part;
    uint8_t section;
    uint8_t place[2];
    uint8_t value;
} Edit;

/* A sample's sections are small enough to be one frame each, or none. */
typedef struct {
    PartHeader header;
    Section table[SECTION_TYPE_LIMIT];
    size_t lengths[SECTION_TYPE_LIMIT];
    uint8_t contents[SECTION_TYPE_LIMIT][CONTENT_ROOM];
    uint32_t sections;
} OpenPart;

typedef struct {
    Manifest manifest;
    PartSummary summaries[SAMPLE_PARTS];
    OpenPart parts[SAMPLE_PARTS];
} OpenBundle;

typedef struct {
    const Edit *edits;
    size_t count;
} Script;

static const char *const jobs[] = {
    "{\"algorithm\":\"bfs\",\"options\":{\"source\":1,\"parents\":true}}",
    "{\"algorithm\":\"sssp\",\"options\":{\"source\":1,\"parents\":true}}",
    "{\"algorithm\":\"wcc\"}",
    "{\"algorithm\":\"pagerank\",\"options\":{\"iterations\":2},\"top\":3}",
    "{\"algorithm\":\"pagerank-delta\"}",
    "{\"algorithm\":\"scc\"}",
    "{\"algorithm\":\"cdlp\"}",
    "{\"algorithm\":\"lcc\"}",
    "{\"algorithm\":\"triangles\"}",
    "{\"algorithm\":\"kcore\"}",
    "{\"algorithm\":\"betweenness\"}",
    "{\"algorithm\":\"mis\"}",
    "{\"algorithm\":\"diameter\"}",
    ("{\"algorithm\":\"gsim\",\"options\":{\"pattern\":[[1,2]],"
     "\"pattern-labels\":[[1,\"a\"],[2,\"b\"]]}}"),
};

static OpenBundle samples[SAMPLE_COUNT];
static ZSTD_CCtx *compressor;

static const char *part_name(PartId number)
{
    static char name[sizeof "bundle/" + PART_NAME_ROOM] = "bundle/";
    part_file_name(number, name + strlen("bundle/"));
    return name;
}

static void open_part(OpenPart *part, PartId number)
{
    Buffer file = {0};
    support_load(part_name(number), &file);
    memcpy(&part->header, file.data, sizeof part->header);
    part->sections = part->header.section_count;
    REQUIRE(part->sections <= SECTION_TYPE_LIMIT);
    memcpy(part->table, file.data + sizeof part->header, part->sections * sizeof(Section));
    const char *at = file.data + sizeof part->header + part->sections * sizeof(Section);
    for (uint32_t i = 0; i < part->sections; at += part->table[i++].bytes) {
        part->lengths[i] =
            ZSTD_decompress(part->contents[i], CONTENT_ROOM, at, part->table[i].bytes);
        REQUIRE(!ZSTD_isError(part->lengths[i]));
    }
    buffer_free(&file);
}

void fuzzer_start(void)
{
    REQUIRE(compressor = ZSTD_createCCtx());
    for (size_t i = 0; i < SAMPLE_COUNT; i++) {
        char path[PATH_MAX];
        support_make_bundle(i, "bundle");
        REQUIRE(manifest_read(&samples[i].manifest, support_path("bundle", path), &(Error){0}));
        memcpy(samples[i].summaries, samples[i].manifest.parts, sizeof samples[i].summaries);
        for (PartId p = 0; p < SAMPLE_PARTS; p++)
            open_part(&samples[i].parts[p], p);
    }
}

static void poke(void *bytes, size_t size, const Edit *edit)
{
    if (size)
        ((uint8_t *)bytes)[(edit->place[0] | edit->place[1] << 8) % size] = edit->value;
}

static void apply(OpenBundle *bundle, const Edit *edit)
{
    OpenPart *part = &bundle->parts[edit->part % SAMPLE_PARTS];
    PartSummary *summary = &bundle->summaries[edit->part % SAMPLE_PARTS];
    Manifest *manifest = &bundle->manifest;
    bool *const flags[] = {&manifest->directed, &manifest->weighted, &manifest->named,
                           &manifest->labelled, &manifest->edge_cut, &summary->float_weights};
    const uint32_t section = edit->section % part->sections;
    switch (edit->kind % EDIT_KINDS) {
    case EDIT_CONTENT:
        poke(part->contents[section], part->lengths[section], edit);
        break;
    case EDIT_COUNT:
        part->table[section].count = edit->place[0];
        [[fallthrough]];
    case EDIT_LENGTH:
        part->lengths[section] = edit->value;
        break;
    case EDIT_TABLE:
        poke(&part->table[section], sizeof(Section), edit);
        break;
    case EDIT_HEADER:
        poke(&part->header, sizeof part->header, edit);
        summary->vertices = part->header.vertex_count;
        summary->masters = part->header.master_count;
        summary->edges = part->header.edge_count;
        break;
    case EDIT_SUMMARY:
        poke(summary, offsetof(PartSummary, float_weights), edit);
        break;
    case EDIT_FLAG:
        *flags[edit->value % COUNT_OF(flags)] ^= true;
        break;
    default:
        break;
    }
}

/* Writes the part's frames into `frames`, and its sizes and checksums where they belong. */
static size_t seal_part(OpenBundle *bundle, PartId number, Script script, char *frames)
{
    OpenPart *part = &bundle->parts[number];
    size_t used = 0;
    for (uint32_t i = 0; i < part->sections; i++) {
        const size_t bytes = part->lengths[i]
                                 ? ZSTD_compressCCtx(compressor, frames + used, FILE_ROOM - used,
                                                     part->contents[i], part->lengths[i], 1)
                                 : 0;
        REQUIRE(!ZSTD_isError(bytes));
        for (const Edit *edit = script.edits; edit < script.edits + script.count; edit++) {
            if (edit->kind % EDIT_KINDS == EDIT_FRAME && edit->part % SAMPLE_PARTS == number &&
                edit->section % part->sections == i)
                poke(frames + used, bytes, edit);
        }
        part->table[i].bytes = bytes;
        part->table[i].checksum = format_checksum(0, frames + used, bytes);
        used += bytes;
    }
    if (part->header.section_count <= SECTION_TYPE_LIMIT)
        part->header.checksum = format_header_checksum(part->header, part->table);
    bundle->summaries[number].checksum = part->header.checksum;
    bundle->summaries[number].bytes = sizeof part->header + part->sections * sizeof(Section) + used;
    return used;
}

/* False if the edits made a manifest that JSON cannot hold. */
static bool forge(OpenBundle *bundle, Script script)
{
    static char frames[SAMPLE_PARTS][FILE_ROOM];
    size_t used[SAMPLE_PARTS];
    for (PartId p = 0; p < SAMPLE_PARTS; p++)
        used[p] = seal_part(bundle, p, script, frames[p]);
    bundle->manifest.parts = bundle->summaries;
    manifest_finish(&bundle->manifest);
    Buffer file = {0};
    for (PartId p = 0; p < SAMPLE_PARTS; p++) {
        OpenPart *part = &bundle->parts[p];
        part->header.bundle_id = bundle->manifest.id;
        buffer_append(&file, &part->header, sizeof part->header);
        buffer_append(&file, part->table, part->sections * sizeof(Section));
        buffer_append(&file, frames[p], used[p]);
        support_save(part_name(p), file.data, file.size);
        file.size = 0;
    }
    const bool ok = manifest_format(&bundle->manifest, &file, &(Error){0});
    for (const Edit *edit = script.edits; edit < script.edits + script.count; edit++) {
        if (edit->kind % EDIT_KINDS == EDIT_MANIFEST_TEXT)
            poke(file.data, file.size, edit);
    }
    support_save("bundle/" MANIFEST_NAME, file.data, file.size);
    buffer_free(&file);
    return ok;
}

static bool verify(const char *path)
{
    Bundle bundle;
    Error error = {0};
    const bool ok = bundle_open(&bundle, path, &error) && bundle_verify(&bundle, &error);
    REQUIRE(ok || error.message[0]);
    bundle_free(&bundle);
    return ok;
}

static bool export(const char *path, uint8_t choice)
{
    bool (*const exporters[])(Bundle *, Output *, Error *) = {export_edges, export_vertices,
                                                              export_metis};
    Bundle bundle;
    Output output;
    Error error = {0};
    REQUIRE(output_open(&output, "/dev/null", &error));
    const bool ok = bundle_open(&bundle, path, &error) &&
                    exporters[choice % COUNT_OF(exporters)](&bundle, &output, &error);
    bundle_free(&bundle);
    return output_close(&output, ok, &error);
}

/* True if the bundle loads. Whether the job then succeeds depends on the graph. */
static bool run(const char *path, uint8_t choice)
{
    Engine engine = {0};
    Job job;
    Error error = {0};
    json_t *description = json_loads(jobs[choice % COUNT_OF(jobs)], 0, NULL);
    const bool known = job_read(&job, description, &(Catalog){0}, &error);
    const bool opened = engine_open(&engine, path, &error);
    if (known && opened)
        support_run(&engine, &job, &error);
    engine_close(&engine);
    job_free(&job);
    json_decref(description);
    return opened;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 2)
        return 0;
    static OpenBundle bundle;
    bundle = samples[data[0] % SAMPLE_COUNT];
    const Script script = {(const Edit *)(data + 2), (size - 2) / sizeof(Edit)};
    for (size_t i = 0; i < script.count; i++)
        apply(&bundle, &script.edits[i]);
    if (!forge(&bundle, script))
        return 0;
    char path[PATH_MAX];
    const bool verified = verify(support_path("bundle", path));
    const bool exported = export(path, data[0] / SAMPLE_COUNT), loaded = run(path, data[1]);
    REQUIRE(verified || script.count);
    REQUIRE(!verified || (exported && loaded));
    return 0;
}

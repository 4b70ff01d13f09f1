/*
 * The manifest is JSON whose last member is the CRC-32 of all the text before its value. The format
 * and version are read before that is checked, so a later release may change everything else.
 * Numbers that may pass 2^63, where many JSON libraries stop, are written as strings.
 */
#include "formats/bundle/manifest.h"

#include "common/file.h"
#include "common/hash.h"
#include "common/json.h"
#include "common/number.h"
#include "formats/bundle/decoder.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#define TRAILER_FORMAT "%08" PRIx32 "\"\n}\n"
constexpr double LEAST_SHARE = 1e-250;

enum { TRAILER_BYTES = 12, MAX_MANIFEST_BYTES = 64 << 20 };

static uint64_t hash_text(uint64_t hash, const char *text)
{
    do
        hash = hash_with(hash, (uint8_t)*text);
    while (*text++);
    return hash;
}

static PartSummary add_up(const Manifest *manifest)
{
    PartSummary total = {.min_weight = 1, .max_weight = 1, .float_weights = true};
    for (PartId p = 0; p < manifest->part_count; p++) {
        const PartSummary *part = &manifest->parts[p];
        if (part->edges) {
            total.min_weight =
                total.edges ? MIN(total.min_weight, part->min_weight) : part->min_weight;
            total.max_weight =
                total.edges ? MAX(total.max_weight, part->max_weight) : part->max_weight;
        }
        total.vertices += part->vertices;
        total.masters += part->masters;
        total.edges += part->edges;
        total.mirror_edges += part->mirror_edges;
        total.mirrors_with_out += part->mirrors_with_out;
        total.mirrors_with_in += part->mirrors_with_in;
        total.max_key = MAX(total.max_key, part->max_key);
        total.float_weights &= part->float_weights;
        total.bytes += part->bytes;
    }
    return total;
}

void manifest_finish(Manifest *manifest)
{
    manifest->total = add_up(manifest);
    const uint64_t facts[] = {manifest->directed, manifest->weighted, manifest->named,
                              manifest->labelled, manifest->edge_cut, manifest->machines};
    uint64_t id = hash_text(hash_text(0, manifest->method), manifest->settings);
    for (size_t i = 0; i < COUNT_OF(facts); i++)
        id = hash_with(id, facts[i]);
    for (PartId p = 0; p < manifest->part_count; p++)
        id = hash_with(hash_with(id, manifest->parts[p].bytes), manifest->parts[p].checksum);
    manifest->id = id;
}

void manifest_free(Manifest *manifest)
{
    memory_free(manifest->parts);
    memory_free(manifest->shares);
    memory_free(manifest->vertex_weights);
    manifest->parts = NULL;
    manifest->shares = manifest->vertex_weights = NULL;
}

static json_t *summary_to_json(const PartSummary *part)
{
    char max_key[NUMBER_ROOM];
    *number_format_integer(max_key, part->max_key) = '\0';
    return json_pack("{sI sI sI sI sI sI ss sf sf sb sI sI}",                //
                     "vertices", (json_int_t)part->vertices,                 //
                     "masters", (json_int_t)part->masters,                   //
                     "edges", (json_int_t)part->edges,                       //
                     "mirror_edges", (json_int_t)part->mirror_edges,         //
                     "mirrors_with_out", (json_int_t)part->mirrors_with_out, //
                     "mirrors_with_in", (json_int_t)part->mirrors_with_in,   //
                     "max_key", max_key,                                     //
                     "min_weight", part->min_weight,                         //
                     "max_weight", part->max_weight,                         //
                     "float_weights", part->float_weights,                   //
                     "bytes", (json_int_t)part->bytes,                       //
                     "checksum", (json_int_t)part->checksum);
}

static json_t *part_to_json(const Manifest *manifest, PartId p)
{
    json_t *part = summary_to_json(&manifest->parts[p]);
    const size_t count = manifest->vertex_weight_count;
    int failed = 0;
    if (manifest->shares)
        failed |= json_object_set_new(part, "share", json_real(manifest->shares[p]));
    if (count)
        failed |= json_object_set_new(part, "vertex_weights",
                                      json_from_reals(manifest->vertex_weights + p * count, count));
    if (failed)
        json_decref(part);
    return failed ? NULL : part;
}

static json_t *manifest_to_json(const Manifest *manifest)
{
    json_t *parts = json_array();
    for (PartId p = 0; p < manifest->part_count; p++) {
        if (json_array_append_new(parts, part_to_json(manifest, p)) != 0) {
            json_decref(parts);
            return NULL;
        }
    }
    char id[NUMBER_ROOM];
    *number_format_integer(id, manifest->id) = '\0';
    return json_pack("{ss si ss sI sI sb sb sb sb sb ss so sI so ss}",   //
                     "format", MANIFEST_FORMAT,                          //
                     "version", FORMAT_VERSION,                          //
                     "id", id,                                           //
                     "vertices", (json_int_t)manifest->total.masters,    //
                     "edges", (json_int_t)manifest->total.edges,         //
                     "directed", manifest->directed,                     //
                     "weighted", manifest->weighted,                     //
                     "named", manifest->named,                           //
                     "labelled", manifest->labelled,                     //
                     "edge_cut", manifest->edge_cut,                     //
                     "method", manifest->method,                         //
                     "settings", json_from_bytes(manifest->settings),    //
                     "machines", (json_int_t)MAX(manifest->machines, 1), //
                     "parts", parts,                                     //
                     "checksum", "00000000");
}

bool manifest_format(const Manifest *manifest, Buffer *text, Error *error)
{
    if (!json_finish(manifest_to_json(manifest), text, error))
        return false;
    text->size -= TRAILER_BYTES;
    buffer_printf(text, TRAILER_FORMAT, format_checksum(0, text->data, text->size));
    return !text->failed || FAIL_MEMORY(error);
}

/* Takes members from one object, and remembers the first that is absent or impossible. */
typedef struct {
    const json_t *object;
    const char *wrong;
} Members;

static void expect(Members *members, const char *name, bool sound)
{
    if (!sound && !members->wrong)
        members->wrong = name;
}

static uint64_t take_count(Members *members, const char *name, uint64_t most)
{
    const json_t *value = json_object_get(members->object, name);
    const uint64_t count = (uint64_t)json_integer_value(value);
    expect(members, name, json_is_integer(value) && count <= most);
    return MIN(count, most);
}

static uint64_t take_digits(Members *members, const char *name)
{
    const char *text = json_string_value(json_object_get(members->object, name));
    uint64_t number = 0;
    expect(members, name, text && number_parse_integer(text, &number));
    return number;
}

static double take_real(Members *members, const char *name)
{
    const json_t *value = json_object_get(members->object, name);
    expect(members, name, json_is_number(value));
    return json_number_value(value);
}

static bool take_flag(Members *members, const char *name)
{
    const json_t *value = json_object_get(members->object, name);
    expect(members, name, json_is_boolean(value));
    return json_is_true(value);
}

static void take_text(Members *members, const char *name, char *text, size_t room)
{
    const char *value = json_string_value(json_object_get(members->object, name));
    expect(members, name, value != NULL);
    snprintf(text, room, "%s", value ? value : "");
}

static PartSummary take_summary(Members *members)
{
    PartSummary part = {.bytes = take_count(members, "bytes", INT64_MAX / MAX_PARTS)};
    part.checksum = (uint32_t)take_count(members, "checksum", UINT32_MAX);
    part.vertices = take_count(members, "vertices", MAX_PART_VERTICES);
    part.masters = take_count(members, "masters", part.vertices);
    part.edges = take_count(members, "edges", MAX_PART_EDGES);
    part.mirror_edges = take_count(members, "mirror_edges", part.edges);
    part.mirrors_with_out = take_count(members, "mirrors_with_out", part.vertices - part.masters);
    part.mirrors_with_in = take_count(members, "mirrors_with_in", part.vertices - part.masters);
    part.max_key = take_digits(members, "max_key");
    part.min_weight = take_real(members, "min_weight");
    part.max_weight = take_real(members, "max_weight");
    part.float_weights = take_flag(members, "float_weights");
    expect(members, "vertices", format_could_hold(part.bytes, part.vertices));
    expect(members, "edges", format_could_hold(part.bytes, part.edges));
    expect(members, "min_weight", part.min_weight <= part.max_weight);
    return part;
}

/* Every part has a share, and as many vertex weights, as the first does. */
static bool make_room_for_balance(Manifest *manifest, const json_t *first_part)
{
    const size_t count = json_array_size(json_object_get(first_part, "vertex_weights"));
    const bool shared = json_object_get(first_part, "share") != NULL;
    manifest->vertex_weight_count = (uint32_t)MIN(count, MAX_VERTEX_WEIGHTS);
    if (count)
        manifest->vertex_weights =
            NEW(double, (size_t)manifest->part_count * manifest->vertex_weight_count);
    if (shared)
        manifest->shares = NEW(double, manifest->part_count);
    return (!count || manifest->vertex_weights) && (!shared || manifest->shares);
}

static void take_balance(Members *members, const Manifest *manifest, PartId p)
{
    if (manifest->shares) {
        const double share = manifest->shares[p] = take_real(members, "share");
        expect(members, "share", share >= LEAST_SHARE && share <= 1);
    }
    const size_t count = manifest->vertex_weight_count;
    const json_t *weights = json_object_get(members->object, "vertex_weights");
    expect(members, "vertex_weights", json_array_size(weights) == count);
    for (size_t i = 0; i < count; i++) {
        const json_t *item = json_array_get(weights, i);
        const double sum = manifest->vertex_weights[p * count + i] = json_number_value(item);
        expect(members, "vertex_weights",
               json_is_number(item) && sum >= 0 && sum <= MAX_VERTEX_WEIGHT * UINT32_MAX);
    }
}

static bool take_manifest(Manifest *manifest, const json_t *root, Error *error)
{
    const json_t *parts = json_object_get(root, "parts");
    if (json_array_size(parts) == 0 || json_array_size(parts) > MAX_PARTS)
        return FAIL_DAMAGED(error, "it lists no parts, or too many");
    manifest->part_count = (PartId)json_array_size(parts);
    manifest->parts = NEW(PartSummary, manifest->part_count);
    if (!manifest->parts || !make_room_for_balance(manifest, json_array_get(parts, 0)))
        return FAIL_MEMORY(error);
    for (PartId p = 0; p < manifest->part_count; p++) {
        Members part = {.object = json_array_get(parts, p)};
        manifest->parts[p] = take_summary(&part);
        take_balance(&part, manifest, p);
        if (part.wrong)
            return FAIL_DAMAGED(error, "part %u's \"%s\" is absent or impossible", p, part.wrong);
    }
    const PartSummary total = manifest->total = add_up(manifest);
    Members members = {.object = root};
    manifest->id = take_digits(&members, "id");
    manifest->directed = take_flag(&members, "directed");
    manifest->weighted = take_flag(&members, "weighted");
    manifest->named = take_flag(&members, "named");
    manifest->labelled = take_flag(&members, "labelled");
    manifest->edge_cut = take_flag(&members, "edge_cut");
    take_text(&members, "method", manifest->method, sizeof manifest->method);
    take_text(&members, "settings", manifest->settings, sizeof manifest->settings);
    const PartId machines = manifest->machines =
        (PartId)take_count(&members, "machines", MAX_PARTS);
    expect(&members, "machines", machines && manifest->part_count % machines == 0);
    expect(&members, "vertices", take_count(&members, "vertices", INT64_MAX) == total.masters);
    expect(&members, "edges", take_count(&members, "edges", INT64_MAX) == total.edges);
    expect(&members, "named", !manifest->named || total.max_key + 1 == MAX(total.masters, 1));
    expect(&members, "weighted",
           manifest->weighted || (total.min_weight == 1 && total.max_weight == 1));
    return !members.wrong || FAIL_DAMAGED(error, "\"%s\" is absent or impossible", members.wrong);
}

bool manifest_check_version(uint64_t version, Error *error)
{
    if (version > FORMAT_VERSION)
        return FAIL(error,
                    "format version %" PRIu64 " is newer than this release reads (%d); upgrade, or "
                    "remake the bundle with this gpart",
                    version, FORMAT_VERSION);
    return version > 0 || FAIL_DAMAGED(error, "it has no format version");
}

static bool check_identity(const json_t *root, const char *text, size_t bytes, Error *error)
{
    const char *format = json_string_value(json_object_get(root, "format"));
    if (!format || strcmp(format, MANIFEST_FORMAT) != 0 || bytes < TRAILER_BYTES)
        return FAIL(error, "not the manifest of a bundle; gpart partition makes one");
    const json_int_t version = json_integer_value(json_object_get(root, "version"));
    if (!manifest_check_version((uint64_t)MAX(version, 0), error))
        return false;
    char trailer[TRAILER_BYTES + 1];
    const size_t body = bytes - TRAILER_BYTES;
    snprintf(trailer, sizeof trailer, TRAILER_FORMAT, format_checksum(0, text, body));
    return memcmp(text + body, trailer, TRAILER_BYTES) == 0 ||
           FAIL_DAMAGED(error, "wrong checksum");
}

bool manifest_parse(Manifest *manifest, const char *text, size_t bytes, Error *error)
{
    *manifest = (Manifest){.text_bytes = bytes};
    json_error_t fault;
    json_t *root;
    const bool ok = json_parse(text, bytes, JSON_REJECT_DUPLICATES, &root, &fault, error) &&
                    (root || FAIL_DAMAGED(error, "line %d: %s", fault.line, fault.text)) &&
                    check_identity(root, text, bytes, error) &&
                    take_manifest(manifest, root, error);
    json_decref(root);
    if (!ok)
        manifest_free(manifest);
    return ok;
}

static bool parse_file(Manifest *manifest, int fd, Error *error)
{
    struct stat file;
    if (fstat(fd, &file) != 0)
        return FAIL_SYSTEM(error, "cannot read");
    if (!S_ISREG(file.st_mode) || file.st_size > MAX_MANIFEST_BYTES)
        return FAIL_DAMAGED(error, "it is too large, or not a plain file");
    char *text = NEW(char, (size_t)file.st_size);
    if (!text)
        return FAIL_MEMORY(error);
    const ssize_t bytes = file_read(fd, text, (size_t)file.st_size);
    const bool ok = bytes < 0 ? FAIL_SYSTEM(error, "cannot read")
                              : manifest_parse(manifest, text, (size_t)bytes, error);
    memory_free(text);
    return ok;
}

bool manifest_read(Manifest *manifest, const char *directory, Error *error)
{
    *manifest = (Manifest){0};
    char *path = memory_format("%s/" MANIFEST_NAME, directory);
    if (!path)
        return FAIL_MEMORY(error);
    const int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    bool ok;
    if (fd >= 0) {
        ok = parse_file(manifest, fd, error) || FAIL_WITHIN(error, "%s", path);
        close(fd);
    } else if (errno != ENOENT && errno != ENOTDIR) {
        ok = FAIL_SYSTEM(error, "cannot read %s", path);
    } else if (access(directory, F_OK) != 0) {
        ok = FAIL_SYSTEM(error, "cannot open the bundle %s", directory);
    } else {
        ok = FAIL(error,
                  "%s is not a bundle (a directory with a " MANIFEST_NAME
                  "); gpart partition makes one from a graph file",
                  directory);
    }
    memory_free(path);
    return ok;
}

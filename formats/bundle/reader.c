/*
 * Sections into a Part. Each batch of numbers goes straight to its place, and is checked on the way
 * by folding faults into a flag that is tested afterwards, so the loops over edges do not branch.
 * No number is used as an index until that test has passed.
 */
#include "formats/bundle/reader.h"

#include "common/parallel.h"
#include "formats/bundle/part_check.h"
#include "formats/bundle/row_reader.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <unistd.h>

/* Opens a section and makes room for its items, or returns NULL. */
static void *open_into(Decoder *decoder, SectionType type, uint64_t count, size_t size,
                       Arena *arena)
{
    if (!decoder_open(decoder, type, count))
        return NULL;
    void *items = arena_alloc(arena, decoder->section->count, size);
    if (!items)
        error_set(decoder->error, ERROR_FAILURE, "out of memory");
    return items;
}

static bool require(const Decoder *decoder, bool sound, const char *fault)
{
    return sound || FAIL_DAMAGED(decoder->error, "%s", fault);
}

static bool copy_numbers(void *numbers, Frame *frame)
{
    while (frame_next(frame))
        memcpy((uint64_t *)numbers + frame->first, frame->numbers, frame->count * sizeof(uint64_t));
    return true;
}

static uint64_t *read_numbers(Decoder *decoder, SectionType type, uint64_t count, Arena *arena)
{
    uint64_t *numbers = open_into(decoder, type, count, sizeof *numbers, arena);
    return numbers && decoder_read(decoder, copy_numbers, numbers, "") ? numbers : NULL;
}

typedef struct {
    uint32_t *indices;
    uint64_t limit;
    uint32_t base;
} IndexReader;

static bool copy_indices(void *argument, Frame *frame)
{
    const IndexReader reader = *(const IndexReader *)argument;
    bool sound = true;
    while (frame_next(frame)) {
        uint32_t *out = reader.indices + frame->first;
        for (size_t i = 0; i < frame->count; i++) {
            sound &= frame->numbers[i] < reader.limit;
            out[i] = (uint32_t)frame->numbers[i] + reader.base;
        }
    }
    return sound;
}

/* Reads numbers that must be under `limit`, and adds `base` to each, wrapping. */
static uint32_t *read_indices(Decoder *decoder, SectionType type, uint32_t count, uint64_t limit,
                              uint32_t base, Arena *arena)
{
    IndexReader reader = {open_into(decoder, type, count, sizeof(uint32_t), arena), limit, base};
    return reader.indices &&
                   decoder_read(decoder, copy_indices, &reader, "an index is out of range")
               ? reader.indices
               : NULL;
}

static bool read_texts(Decoder *decoder, SectionType type, Texts *texts, Arena *arena)
{
    char *bytes = texts->bytes = open_into(decoder, type, ANY_COUNT, 1, arena);
    if (!bytes || !decoder_read_text(decoder, bytes))
        return false;
    const size_t size = decoder->section->count;
    uint64_t count = 0;
    for (size_t i = 0; i < size; i++)
        count += bytes[i] == '\0';
    if (count > MAX_PART_VERTICES || (size && bytes[size - 1]))
        return FAIL_DAMAGED(decoder->error, "a list of names is malformed");
    texts->count = (uint32_t)count;
    texts->starts = ARENA_NEW(arena, uint64_t, count + 1);
    if (!texts->starts)
        return FAIL_MEMORY(decoder->error);
    for (uint32_t i = 0; i < count; i++)
        texts->starts[i + 1] = texts->starts[i] + strlen(texts_get(texts, i)) + 1;
    return true;
}

static bool read_names(Decoder *decoder, Part *part, Arena *arena)
{
    return read_texts(decoder, SECTION_NAMES, &part->names, arena) &&
           require(decoder, part->names.count == part->master_count, "a master has no name");
}

/* False if a number stands for no finite weight. */
static bool convert_weights(double *restrict weights, const uint64_t *restrict numbers,
                            size_t count, uint32_t encoding)
{
    bool excess = false;
    for (size_t i = 0; i < count; i++) {
        if (encoding == ENCODING_INTEGERS) {
            weights[i] = (double)(int64_t)numbers[i];
            excess |= numbers[i] > (uint64_t)EXACT_INTEGER_LIMIT;
        } else if (encoding == ENCODING_FLOATS) {
            weights[i] = (FloatBits){.bits = (uint32_t)numbers[i]}.real;
            excess |= numbers[i] > UINT32_MAX || !isfinite(weights[i]);
        } else {
            weights[i] = (DoubleBits){.bits = numbers[i]}.real;
            excess |= !isfinite(weights[i]);
        }
    }
    return !excess;
}

typedef struct {
    double *weights;
    uint32_t encoding;
} WeightReader;

static bool copy_weights(void *argument, Frame *frame)
{
    const WeightReader *reader = argument;
    bool sound = true;
    while (frame_next(frame))
        sound &= convert_weights(reader->weights + frame->first, frame->numbers, frame->count,
                                 reader->encoding);
    return sound;
}

static bool read_weights(Decoder *decoder, Part *part, Arena *arena)
{
    part->weights = open_into(decoder, SECTION_WEIGHTS, part->edge_count, sizeof(double), arena);
    return part->weights && decoder_read(decoder, copy_weights,
                                         &(WeightReader){part->weights, decoder->section->encoding},
                                         "a weight is out of range");
}

static bool read_degrees(Decoder *decoder, Part *part, bool directed, Arena *arena)
{
    part->out_degrees = read_numbers(decoder, SECTION_OUT_DEGREES, part->vertex_count, arena);
    part->in_degrees = directed && part->out_degrees
                           ? read_numbers(decoder, SECTION_IN_DEGREES, part->vertex_count, arena)
                           : part->out_degrees;
    return part->in_degrees != NULL;
}

static bool read_labels(Decoder *decoder, Part *part, Arena *arena)
{
    if (!read_texts(decoder, SECTION_LABEL_NAMES, &part->label_names, arena))
        return false;
    /* Stored from 1, with 0 for none: adding NO_LABEL subtracts 1. */
    part->labels = read_indices(decoder, SECTION_LABELS, part->vertex_count,
                                (uint64_t)part->label_names.count + 1, NO_LABEL, arena);
    return part->labels != NULL;
}

/* Also adds up the routes' sizes. */
static bool read_route_list(Decoder *decoder, SectionType type, const Manifest *manifest,
                            RouteList *list, uint64_t *total, Arena *arena)
{
    if (!decoder_open(decoder, type, ANY_COUNT))
        return false;
    const uint64_t numbers = decoder->section->count;
    if (numbers % ROUTE_FIELDS || numbers / ROUTE_FIELDS >= manifest->part_count)
        return FAIL_DAMAGED(decoder->error, "it has an impossible number of routes");
    list->routes = ARENA_NEW(arena, Route, numbers / ROUTE_FIELDS);
    uint64_t *fields = list->routes ? NEW(uint64_t, numbers) : NULL;
    if (!fields)
        return FAIL_MEMORY(decoder->error);
    const bool read = decoder_read(decoder, copy_numbers, fields, "");
    bool sound = true;
    *total = 0;
    for (uint64_t next_peer = 0, i = 0; read && i < numbers; i += ROUTE_FIELDS) {
        const uint64_t *field = &fields[i];
        const uint64_t peer = next_peer + field[0];
        const uint64_t size = field[1] + field[2] + field[3];
        sound &= (field[0] | field[1] | field[2] | field[3]) <= MAX_PART_VERTICES &&
                 peer < manifest->part_count && peer != decoder->header.number && size > 0 &&
                 (manifest->directed || size == field[2]);
        list->routes[list->count++] =
            (Route){(PartId)peer, (uint32_t)field[1], (uint32_t)field[2], (uint32_t)field[3]};
        *total += size;
        next_peer = peer + 1;
    }
    memory_free(fields);
    return read && require(decoder, sound, "a route is impossible");
}

static bool read_mirrors(Decoder *decoder, Part *part, const Manifest *manifest, Arena *arena)
{
    uint64_t mirrors;
    return read_route_list(decoder, SECTION_ROUTES_TO_MASTERS, manifest, &part->to_masters,
                           &mirrors, arena) &&
           require(decoder, mirrors == part->vertex_count - part->master_count,
                   "its routes do not add up to its mirrors");
}

static bool read_routes(Decoder *decoder, Part *part, const Manifest *manifest, Arena *arena)
{
    uint64_t shared;
    if (!read_mirrors(decoder, part, manifest, arena) ||
        !read_route_list(decoder, SECTION_ROUTES_TO_MIRRORS, manifest, &part->to_mirrors, &shared,
                         arena))
        return false;
    if (shared > UINT32_MAX)
        return FAIL_DAMAGED(decoder->error, "its routes are too long");
    part->shared_count = (uint32_t)shared;
    part->shared_masters =
        read_indices(decoder, SECTION_SHARED_MASTERS, part->shared_count,
                     part->master_count - part->inner_count, part->inner_count, arena);
    return part->shared_masters != NULL;
}

static bool read_sections(Decoder *decoder, Part *part, const Manifest *manifest, uint32_t contents,
                          Arena *arena, Arena *edge_arena)
{
    if (contents & PART_KEYS) {
        part->keys = read_numbers(decoder, SECTION_KEYS, part->vertex_count, arena);
        if (!part->keys)
            return false;
    }
    /* On each read, edges are checked against the kinds of mirror that the routes claim. */
    if ((contents & (PART_EDGES | PART_ROUTES)) == PART_EDGES &&
        !read_mirrors(decoder, part, manifest, edge_arena))
        return false;
    const bool directed = manifest->directed;
    return (!(contents & PART_NAMES) || !manifest->named || read_names(decoder, part, arena)) &&
           (!(contents & PART_EDGES) || part_read_rows(decoder, part, directed, edge_arena)) &&
           (!(contents & PART_WEIGHTS) || !manifest->weighted ||
            read_weights(decoder, part, edge_arena)) &&
           (!(contents & PART_DEGREES) || read_degrees(decoder, part, directed, arena)) &&
           (!(contents & PART_LABELS) || !manifest->labelled ||
            read_labels(decoder, part, arena)) &&
           (!(contents & PART_ROUTES) || read_routes(decoder, part, manifest, arena)) &&
           (contents != PART_ALL || decoder_check_unknown(decoder));
}

bool part_read_file(Part *part, int fd, const Manifest *manifest, PartId number, uint32_t contents,
                    Arena *arena, Arena *edge_arena, Error *error)
{
    Decoder decoder;
    const uint32_t threads = contents & PART_ON_ALL_THREADS ? parallel_available() : 1;
    contents &= PART_ALL;
    bool ok = decoder_start(&decoder, fd, manifest, number, threads, error);
    *part = (Part){
        .number = number,
        .inner_count = (LocalVertex)decoder.header.inner_count,
        .master_count = (LocalVertex)decoder.header.master_count,
        .vertex_count = (LocalVertex)decoder.header.vertex_count,
        .edge_count = (LocalEdge)decoder.header.edge_count,
    };
    ok = ok && read_sections(&decoder, part, manifest, contents, arena, edge_arena);
    decoder_stop(&decoder);
    return ok && part_check(part, manifest, contents, error);
}

void part_file_name(PartId number, char name[PART_NAME_ROOM])
{
    snprintf(name, PART_NAME_ROOM, PART_NAME_FORMAT, number);
}

bool bundle_is_at(const char *path)
{
    char first[PART_NAME_ROOM];
    part_file_name(0, first);
    const int folder = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
    const bool found = folder >= 0 && faccessat(folder, MANIFEST_NAME, F_OK, 0) == 0 &&
                       faccessat(folder, first, F_OK, 0) == 0;
    if (folder >= 0)
        close(folder);
    return found;
}

uint64_t part_read_bytes(const Manifest *manifest, const PartSummary *part)
{
    enum { DECODER_BYTES = 2 << 20, TEXT_EXPANSION = 4 };
    const uint64_t per_vertex = 3 * sizeof(uint64_t) + sizeof(LocalEdge) + sizeof(uint32_t);
    const uint64_t per_edge = sizeof(LocalVertex) + (manifest->weighted ? sizeof(double) : 0);
    return DECODER_BYTES + part->vertices * per_vertex + part->edges * per_edge +
           (manifest->named || manifest->labelled ? TEXT_EXPANSION * part->bytes : 0);
}

bool part_read(Part *part, const char *directory, const Manifest *manifest, PartId number,
               uint32_t contents, Arena *arena, Arena *edge_arena, Error *error)
{
    char *path = memory_format("%s/" PART_NAME_FORMAT, directory, number);
    if (!path)
        return FAIL_MEMORY(error);
    /* Without O_NONBLOCK, a named pipe in the file's place would wait for ever. */
    const int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    bool ok;
    if (fd >= 0) {
        ok = part_read_file(part, fd, manifest, number, contents, arena, edge_arena, error) ||
             FAIL_WITHIN(error, "%s", path);
        close(fd);
    } else if (errno == ENOENT) {
        ok = FAIL(error, "%s: missing; copy the whole bundle again", path);
    } else {
        ok = FAIL_SYSTEM(error, "cannot read %s", path);
    }
    memory_free(path);
    return ok;
}

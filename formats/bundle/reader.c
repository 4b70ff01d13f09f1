/*
 * Sections into a Part. Each batch of numbers goes straight to its place, and is checked on the way
 * by folding faults into a flag that is tested afterwards, so the loops over edges do not branch.
 * No number is used as an index until that test has passed.
 */
#include "formats/bundle/reader.h"

#include "formats/bundle/decoder.h"
#include "formats/bundle/part_check.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <unistd.h>

#define ROW_START (UINT32_C(1) << 31) /* Above every local number. */

/* Opens a section and makes room for its items and `extra` more, or returns NULL. */
static void *open_into(Decoder *decoder, SectionType type, uint64_t count, size_t size,
                       size_t extra, Arena *arena)
{
    if (!decoder_open(decoder, type, count))
        return NULL;
    void *items = arena_alloc(arena, decoder->section->count + extra, size);
    if (!items)
        error_set(decoder->error, ERROR_FAILURE, "out of memory");
    return items;
}

/* Ends a section whose numbers were all `sound`, or else showed `fault`. */
static bool conclude(const Decoder *decoder, bool sound, const char *fault)
{
    return !decoder->failed && (sound || FAIL_DAMAGED(decoder->error, "%s", fault));
}

static uint64_t *read_numbers(Decoder *decoder, SectionType type, uint64_t count, Arena *arena)
{
    uint64_t *numbers = open_into(decoder, type, count, sizeof *numbers, 0, arena);
    while (numbers && decoder_next(decoder))
        memcpy(numbers + decoder->first, decoder->numbers, decoder->count * sizeof *numbers);
    return decoder->failed ? NULL : numbers;
}

/* Reads numbers that must be under `limit`, and adds `base` to each, wrapping. */
static uint32_t *read_indices(Decoder *decoder, SectionType type, uint32_t count, uint64_t limit,
                              uint32_t base, Arena *arena)
{
    uint32_t *indices = open_into(decoder, type, count, sizeof *indices, 0, arena);
    bool sound = true;
    while (indices && decoder_next(decoder)) {
        uint32_t *out = indices + decoder->first;
        for (size_t i = 0; i < decoder->count; i++) {
            sound &= decoder->numbers[i] < limit;
            out[i] = (uint32_t)decoder->numbers[i] + base;
        }
    }
    return conclude(decoder, sound, "an index is out of range") ? indices : NULL;
}

static bool read_texts(Decoder *decoder, SectionType type, Texts *texts, Arena *arena)
{
    char *bytes = texts->bytes = open_into(decoder, type, ANY_COUNT, 1, 0, arena);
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
           conclude(decoder, part->names.count == part->master_count, "a master has no name");
}

/* Also counts the rows that are not empty. */
static bool read_offsets(Decoder *decoder, Part *part, uint64_t *rows, Arena *arena)
{
    part->offsets =
        open_into(decoder, SECTION_ROW_LENGTHS, part->vertex_count, sizeof(LocalEdge), 1, arena);
    if (!part->offsets)
        return false;
    uint64_t edges = 0;
    uint64_t any = 0;
    uint64_t filled = 0;
    while (decoder_next(decoder)) {
        LocalEdge *ends = part->offsets + decoder->first + 1;
        for (size_t i = 0; i < decoder->count; i++) {
            const uint64_t length = decoder->numbers[i];
            any |= length;
            filled += length != 0;
            ends[i] = (LocalEdge)(edges += length);
        }
    }
    *rows = filled;
    return conclude(decoder, any <= MAX_PART_EDGES && edges == part->edge_count,
                    "its rows do not add up to its edges");
}

/*
 * Puts each row's first target in place, marked with ROW_START. An empty row writes to the next
 * row's place, which that row then overwrites.
 */
static bool read_first_targets(Decoder *decoder, Part *part, bool directed)
{
    const LocalEdge *offsets = part->offsets;
    LocalVertex *targets = part->targets;
    const uint64_t limit = part->vertex_count;
    const uint64_t row_mask = directed ? 0 : UINT64_MAX;
    bool sound = true;
    size_t v = 0;
    while (decoder_next(decoder)) {
        for (size_t i = 0; i < decoder->count; v++) {
            const uint64_t target = decoder->numbers[i];
            sound &= (target < limit) & (target >= (v & row_mask));
            targets[offsets[v]] = (LocalVertex)target | ROW_START;
            i += offsets[v] < offsets[v + 1];
        }
    }
    return conclude(decoder, sound, "an edge's target is out of range");
}

/* Fills in the targets between the marked ones, in one flat loop that knows nothing of rows. */
static bool read_later_targets(Decoder *decoder, Part *part)
{
    LocalVertex *next = part->targets;
    uint32_t target = 0;
    uint32_t highest = 0;
    uint64_t any = 0;
    while (decoder_next(decoder)) {
        const uint64_t *gaps = decoder->numbers;
        const size_t count = decoder->count;
        for (size_t i = 0; i < count; i++)
            any |= gaps[i];
        for (size_t i = 0; i < count; next++) {
            const uint32_t marked = *next;
            const uint32_t follows = (marked >> 31) - 1; /* All ones, unless a row starts here. */
            target =
                (target & follows) + ((((uint32_t)gaps[i] + 1) & follows) | (marked & ~ROW_START));
            highest = MAX(highest, target);
            *next = target;
            i += follows & 1;
        }
    }
    for (; next < part->targets + part->edge_count; next++)
        *next &= ~ROW_START;
    return conclude(decoder, any < ROW_START && highest < MAX(part->vertex_count, 1),
                    "an edge's target is out of range");
}

static bool read_edges(Decoder *decoder, Part *part, bool directed, Arena *arena)
{
    uint64_t rows;
    if (!read_offsets(decoder, part, &rows, arena) ||
        !decoder_open(decoder, SECTION_FIRST_TARGETS, rows))
        return false;
    part->targets = ARENA_NEW(arena, LocalVertex, part->edge_count);
    if (!part->targets)
        return FAIL_MEMORY(decoder->error);
    return read_first_targets(decoder, part, directed) &&
           decoder_open(decoder, SECTION_TARGET_GAPS, part->edge_count - rows) &&
           read_later_targets(decoder, part);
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

static bool read_weights(Decoder *decoder, Part *part, Arena *arena)
{
    part->weights = open_into(decoder, SECTION_WEIGHTS, part->edge_count, sizeof(double), 0, arena);
    if (!part->weights)
        return false;
    bool sound = true;
    while (decoder_next(decoder))
        sound &= convert_weights(part->weights + decoder->first, decoder->numbers, decoder->count,
                                 decoder->section->encoding);
    return conclude(decoder, sound, "a weight is out of range");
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
    if (!list->routes)
        return FAIL_MEMORY(decoder->error);
    bool sound = true;
    *total = 0;
    for (uint64_t next_peer = 0; decoder_next(decoder);) {
        for (size_t i = 0; i < decoder->count; i += ROUTE_FIELDS) {
            const uint64_t *field = &decoder->numbers[i];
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
    }
    return conclude(decoder, sound, "a route is impossible");
}

static bool read_mirrors(Decoder *decoder, Part *part, const Manifest *manifest, Arena *arena)
{
    uint64_t mirrors;
    return read_route_list(decoder, SECTION_ROUTES_TO_MASTERS, manifest, &part->to_masters,
                           &mirrors, arena) &&
           conclude(decoder, mirrors == part->vertex_count - part->master_count,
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
           (!(contents & PART_EDGES) || read_edges(decoder, part, directed, edge_arena)) &&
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
    bool ok = decoder_start(&decoder, fd, manifest, number, error);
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

#include "formats/bundle/export.h"

#include "common/number.h"
#include "common/ordered_text.h"
#include "common/parallel.h"
#include "formats/bundle/adjacency.h"
#include "formats/bundle/reader.h"

#include <inttypes.h>
#include <stdio.h>

enum { LINES_PER_BLOCK = 8192 };

/* Appends the lines from `first` up to `end`. */
typedef void LineFormatter(const void *context, uint64_t first, uint64_t end, Buffer *text);

static bool write_lines(void *output, const char *text, size_t bytes, Error *error)
{
    return output_write(output, text, bytes, error);
}

static bool print_lines(Output *output, uint64_t count, LineFormatter *format, const void *context,
                        Error *error)
{
    const OrderedText text = {count, LINES_PER_BLOCK, format, context, write_lines, output};
    return ordered_text_write(&text, error);
}

/* Ends the field that was formatted at the end of `text`. */
static void end_field(Buffer *text, char *end, char separator)
{
    *end = separator;
    text->size = (size_t)(end + 1 - text->data);
}

static void put_integer(Buffer *text, uint64_t value, char separator)
{
    char *field = buffer_extend(text, NUMBER_ROOM + 1);
    if (field)
        end_field(text, number_format_integer(field, value), separator);
}

static void put_real(Buffer *text, double value, char separator)
{
    char *field = buffer_extend(text, NUMBER_ROOM + 1);
    if (field)
        end_field(text, number_format_real(field, value), separator);
}

static void put_id(Buffer *text, const Bundle *bundle, const Part *part, LocalVertex v,
                   char separator)
{
    if (!bundle->manifest.named) {
        put_integer(text, part->keys[v], separator);
        return;
    }
    if (v >= part->master_count)
        part = bundle_find(bundle, bundle_vertex(bundle, part, v), &v);
    buffer_append(text, texts_get(&part->names, v), texts_length(&part->names, v));
    buffer_append(text, &separator, 1);
}

typedef struct {
    const Bundle *bundle;
    Part part; /* Only its edges and weights. */
    Arena arena;
    Error error;
    bool read;
    bool with_part; /* As a column. */
} EdgeLines;

static LocalVertex row_of(const Part *part, uint64_t edge)
{
    LocalVertex row = 0;
    for (LocalVertex count = part->vertex_count; count > 1; count -= count / 2)
        row += part->offsets[row + count / 2] <= edge ? count / 2 : 0;
    return row;
}

static void format_edges(const void *context, uint64_t first, uint64_t end, Buffer *text)
{
    const EdgeLines *lines = context;
    const Bundle *bundle = lines->bundle;
    const Part *edges = &lines->part;
    const Part *part = &bundle->parts[edges->number];
    LocalVertex u = row_of(edges, first);
    for (uint64_t e = first; e < end; e++) {
        while (edges->offsets[u + 1] <= e)
            u++;
        const LocalVertex v = edges->targets[e];
        const bool forward = bundle->manifest.directed || part->keys[u] <= part->keys[v];
        put_id(text, bundle, part, forward ? u : v, '\t');
        put_id(text, bundle, part, forward ? v : u,
               lines->with_part || edges->weights ? '\t' : '\n');
        if (lines->with_part)
            put_integer(text, part->number, edges->weights ? '\t' : '\n');
        if (edges->weights)
            put_real(text, edges->weights[e], '\n');
    }
}

static void read_edges(void *argument, size_t first, size_t end)
{
    EdgeLines *batch = argument;
    for (EdgeLines *lines = batch + first; lines < batch + end; lines++) {
        const Bundle *bundle = lines->bundle;
        lines->read =
            part_read(&lines->part, bundle->directory, &bundle->manifest, lines->part.number,
                      PART_EDGES | PART_WEIGHTS, &lines->arena, &lines->arena, &lines->error);
    }
}

/* Edges go to one output, or else to a file for each part. */
typedef struct {
    Output *output;
    OutputFolder *folder;
} EdgeDestination;

static bool print_part(const EdgeLines *lines, EdgeDestination destination, Error *error)
{
    if (destination.output)
        return print_lines(destination.output, lines->part.edge_count, format_edges, lines, error);
    char name[32];
    snprintf(name, sizeof name, "part-%05" PRIu32 ".tsv", lines->part.number);
    Output output;
    return output_folder_add(destination.folder, name, &output, error) &&
           output_close(&output,
                        print_lines(&output, lines->part.edge_count, format_edges, lines, error),
                        error);
}

/* Reads `count` parts at once, then prints them one after another. */
static bool print_parts(const Bundle *bundle, PartId first, PartId count, EdgeLines *batch,
                        EdgeDestination destination, Error *error)
{
    for (PartId i = 0; i < count; i++) {
        batch[i].bundle = bundle;
        batch[i].with_part = destination.output != NULL;
        batch[i].part.number = first + i;
    }
    parallel_for(count, 1, read_edges, batch);
    bool ok = true;
    for (EdgeLines *lines = batch; lines < batch + count; lines++) {
        if (ok && !lines->read)
            *error = lines->error;
        ok = ok && lines->read && print_part(lines, destination, error);
        arena_free(&lines->arena);
    }
    return ok;
}

static bool print_edges(Bundle *bundle, EdgeDestination destination, Error *error)
{
    const PartId parts = bundle->manifest.part_count;
    const PartId at_once = parallel_threads();
    EdgeLines *batch = ARENA_NEW(&bundle->arena, EdgeLines, at_once);
    bool ok = (batch || FAIL_MEMORY(error)) &&
              bundle_load(bundle, PART_KEYS | PART_NAMES, NULL, NULL, error);
    for (PartId first = 0; ok && first < parts; first += at_once)
        ok = print_parts(bundle, first, MIN(at_once, parts - first), batch, destination, error);
    return ok;
}

bool export_edges(Bundle *bundle, Output *output, Error *error)
{
    return print_edges(bundle, (EdgeDestination){.output = output}, error);
}

bool export_parts(Bundle *bundle, OutputFolder *folder, Error *error)
{
    return print_edges(bundle, (EdgeDestination){.folder = folder}, error);
}

typedef struct {
    const Bundle *bundle;
    const MasterIndex *order;
    const PartTag *mirrors;
} VertexLines;

static void format_vertices(const void *context, uint64_t first, uint64_t end, Buffer *text)
{
    const VertexLines *lines = context;
    for (uint64_t i = first; i < end; i++) {
        LocalVertex v;
        const Part *part = bundle_find(lines->bundle, lines->order[i], &v);
        put_id(text, lines->bundle, part, v, '\t');
        put_integer(text, part->number, '\t');
        put_integer(text, 1U + lines->mirrors[lines->order[i]], '\n');
    }
}

bool export_vertices(Bundle *bundle, Output *output, Error *error)
{
    if (!bundle_load(bundle, PART_KEYS | PART_NAMES, NULL, NULL, error))
        return false;
    const uint64_t count = bundle->manifest.total.masters;
    PartTag *mirrors = ARENA_NEW(&bundle->arena, PartTag, count);
    if (!mirrors)
        return FAIL_MEMORY(error);
    for (PartId p = 0; p < bundle->manifest.part_count; p++) {
        const Part *part = &bundle->parts[p];
        for (uint32_t i = 0; i < part->shared_count; i++)
            mirrors[bundle->first_master[p] + part->shared_masters[i]]++;
    }
    const VertexLines lines = {bundle, bundle_sort(bundle, error), mirrors};
    return lines.order && print_lines(output, count, format_vertices, &lines, error);
}

static void format_ids(const void *context, uint64_t first, uint64_t end, Buffer *text)
{
    const VertexLines *lines = context;
    for (uint64_t i = first; i < end; i++) {
        LocalVertex v;
        const Part *part = bundle_find(lines->bundle, lines->order[i], &v);
        put_id(text, lines->bundle, part, v, '\n');
    }
}

bool export_ids(const Bundle *bundle, const MasterIndex *order, Output *output, Error *error)
{
    return print_lines(output, bundle->manifest.total.masters, format_ids,
                       &(VertexLines){bundle, order, NULL}, error);
}

static void format_rows(const void *context, uint64_t first, uint64_t end, Buffer *text)
{
    const Adjacency *adjacency = context;
    for (uint64_t v = first; v < end; v++) {
        const VertexId *row = adjacency->neighbours + adjacency->starts[v];
        const uint32_t length = adjacency->lengths[v];
        for (uint32_t i = 0; i < length; i++)
            put_integer(text, (uint64_t)row[i] + 1, i + 1 < length ? ' ' : '\n');
        if (length == 0)
            buffer_append(text, "\n", 1);
    }
}

static void format_counts(const void *context, uint64_t first, uint64_t end, Buffer *text)
{
    (void)first, (void)end;
    const Adjacency *adjacency = context;
    put_integer(text, adjacency->vertex_count, ' ');
    put_integer(text, adjacency->arc_count / 2, '\n');
}

bool export_metis(Bundle *bundle, Output *output, Error *error)
{
    if (!bundle_load(bundle, PART_KEYS, NULL, NULL, error))
        return false;
    const MasterIndex *order = bundle_sort(bundle, error);
    Adjacency adjacency;
    return order && bundle_assemble(&adjacency, bundle, order, ARCS_SYMMETRIC, error) &&
           print_lines(output, 1, format_counts, &adjacency, error) &&
           print_lines(output, adjacency.vertex_count, format_rows, &adjacency, error);
}

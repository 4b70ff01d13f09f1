/*
 * A part as sections. Rows are split into their lengths, their first targets and the gaps between
 * later targets, because the three have little in common and so compress better apart.
 */
#include "formats/bundle/encoder.h"
#include "formats/bundle/writer.h"

#include <math.h>

enum { SECTIONS_ALWAYS = 8 };

static void put_numbers(Encoder *encoder, SectionType type, const uint64_t *numbers, size_t count)
{
    encoder_open(encoder, type, ENCODING_INTEGERS);
    for (size_t i = 0; i < count; i++)
        encoder_put(encoder, numbers[i]);
}

static void put_edges(Encoder *encoder, const Part *part)
{
    const LocalEdge *offsets = part->offsets;
    const LocalVertex *targets = part->targets;
    const size_t rows = part->vertex_count;
    encoder_open(encoder, SECTION_ROW_LENGTHS, ENCODING_INTEGERS);
    for (size_t v = 0; v < rows; v++)
        encoder_put(encoder, offsets[v + 1] - offsets[v]);

    encoder_open(encoder, SECTION_FIRST_TARGETS, ENCODING_INTEGERS);
    for (size_t v = 0; v < rows; v++) {
        if (offsets[v] < offsets[v + 1])
            encoder_put(encoder, targets[offsets[v]]);
    }

    encoder_open(encoder, SECTION_TARGET_GAPS, ENCODING_INTEGERS);
    for (size_t v = 0; v < rows; v++) {
        for (size_t e = (size_t)offsets[v] + 1, end = offsets[v + 1]; e < end; e++)
            encoder_put(encoder, targets[e] - targets[e - 1] - 1);
    }
}

static bool all_natural(const double *weights, size_t count)
{
    for (size_t e = 0; e < count; e++) {
        const double weight = weights[e];
        if (signbit(weight) || !(weight <= EXACT_INTEGER_LIMIT) ||
            weight != (double)(int64_t)weight)
            return false;
    }
    return true;
}

static void put_weights(Encoder *encoder, const double *weights, size_t count, bool floats)
{
    const bool natural = all_natural(weights, count);
    encoder_open(encoder, SECTION_WEIGHTS,
                 natural  ? ENCODING_INTEGERS
                 : floats ? ENCODING_FLOATS
                          : ENCODING_DOUBLES);
    for (size_t e = 0; e < count; e++) {
        if (natural)
            encoder_put(encoder, (uint64_t)(int64_t)weights[e]);
        else if (floats)
            encoder_put(encoder, (FloatBits){.real = (float)weights[e]}.bits);
        else
            encoder_put(encoder, (DoubleBits){.real = weights[e]}.bits);
    }
}

static void put_labels(Encoder *encoder, const Part *part)
{
    encoder_open(encoder, SECTION_LABELS, ENCODING_INTEGERS);
    for (LocalVertex v = 0; v < part->vertex_count; v++)
        encoder_put(encoder, part->labels[v] == NO_LABEL ? 0 : part->labels[v] + 1);
    encoder_put_texts(encoder, SECTION_LABEL_NAMES, &part->label_names);
}

static void put_routes(Encoder *encoder, SectionType type, const RouteList *list)
{
    encoder_open(encoder, type, ENCODING_INTEGERS);
    PartId next_peer = 0;
    for (uint32_t i = 0; i < list->count; i++) {
        const Route *route = &list->routes[i];
        encoder_put(encoder, route->peer - next_peer);
        encoder_put(encoder, route->out_only);
        encoder_put(encoder, route->both);
        encoder_put(encoder, route->in_only);
        next_peer = route->peer + 1;
    }
}

static void put_sections(Encoder *encoder, const Manifest *manifest, const Part *part,
                         const PartSummary *summary)
{
    put_numbers(encoder, SECTION_KEYS, part->keys, part->vertex_count);
    if (manifest->named)
        encoder_put_texts(encoder, SECTION_NAMES, &part->names);
    put_edges(encoder, part);
    if (manifest->weighted)
        put_weights(encoder, part->weights, part->edge_count, summary->float_weights);
    put_numbers(encoder, SECTION_OUT_DEGREES, part->out_degrees, part->vertex_count);
    if (manifest->directed)
        put_numbers(encoder, SECTION_IN_DEGREES, part->in_degrees, part->vertex_count);
    if (manifest->labelled)
        put_labels(encoder, part);
    put_routes(encoder, SECTION_ROUTES_TO_MASTERS, &part->to_masters);
    put_routes(encoder, SECTION_ROUTES_TO_MIRRORS, &part->to_mirrors);
    encoder_open(encoder, SECTION_SHARED_MASTERS, ENCODING_INTEGERS);
    for (uint32_t i = 0; i < part->shared_count; i++)
        encoder_put(encoder, part->shared_masters[i] - part->inner_count);
}

bool part_write_file(int fd, Manifest *manifest, const Part *part, Error *error)
{
    const uint32_t sections = (uint32_t)(SECTIONS_ALWAYS + manifest->named + manifest->weighted +
                                         manifest->directed + 2 * manifest->labelled);
    const uint64_t routes = MAX(part->to_masters.count, part->to_mirrors.count);
    const uint64_t longest = MAX(MAX(part->vertex_count, part->edge_count),
                                 MAX(part->shared_count, ROUTE_FIELDS * routes));
    Encoder encoder;
    if (!encoder_start(&encoder, fd, sections, longest, error))
        return false;
    Part stored = *part;
    if (!manifest->weighted)
        stored.weights = NULL;
    PartSummary summary = part_summarize(&stored);
    put_sections(&encoder, manifest, part, &summary);
    PartHeader header = {
        .version = FORMAT_VERSION,
        .number = part->number,
        .bundle_id = manifest->id,
        .inner_count = part->inner_count,
        .master_count = part->master_count,
        .vertex_count = part->vertex_count,
        .edge_count = part->edge_count,
    };
    memcpy(header.magic, PART_MAGIC, sizeof header.magic);
    if (!encoder_finish(&encoder, &header, error))
        return false;
    summary.bytes = encoder.written;
    summary.checksum = header.checksum;
    manifest->parts[part->number] = summary;
    return true;
}

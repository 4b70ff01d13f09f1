/*
 * WebGraph's BV format: the bits of NAME.graph, described by NAME.properties. Vertices are numbered
 * from 0. Lists refer to those before them, so one thread decodes them, and .offsets is not needed.
 */
#include "common/memory.h"
#include "formats/input/files.h"
#include "formats/input/webgraph/lists.h"

#include <inttypes.h>

enum { CHUNK_IDS = 1 << 15, SNIFF_BYTES = 4096 };

typedef struct {
    BvGraph graph;
    const Buffer *list; /* The last one decoded, */
    size_t delivered;   /* and how much of it is in chunks. */
    uint64_t consumed;
} WebgraphDecoder;

/* The bits have no signature. METIS files have the same extension, but are text. */
static bool claims(const InputFile *file, bool named)
{
    const Span start = {file->head.at, MIN(file->head.length, SNIFF_BYTES)};
    char path[PATH_MAX], text[PROPERTIES_ROOM];
    Span lines;
    if (named && files_sibling(file->path, "properties", path) &&
        files_read_properties(path, text, &lines, &(Error){0}) &&
        span_contains(lines, "graphclass"))
        return true;
    size_t high = 0;
    for (size_t i = 0; named && i < start.length; i++)
        high += (uint8_t)start.at[i] > '~';
    return high > start.length / 4 && !is_comment(start) && !text_mark_length(start) &&
           !span_starts(start, "\xff\xfe") && !span_starts(start, "\xfe\xff");
}

/* Flags such as "RESIDUALS_GAMMA | BLOCKS_DELTA". */
static bool read_codes(Span flags, BvGraph *graph)
{
    static const char *const kinds[] = {"OUTDEGREES_", "REFERENCES_", "BLOCK_COUNT_", "BLOCKS_",
                                        "RESIDUALS_"};
    static const char *const codes[] = {"UNARY", "GAMMA", "DELTA", "ZETA", "NIBBLE"};
    while (flags.length) {
        const char *bar = memchr(flags.at, '|', flags.length);
        const Span flag = span_trim(span_between(flags.at, bar ? bar : span_end(flags)));
        flags = span_between(bar ? bar + 1 : span_end(flags), span_end(flags));
        bool known = span_starts(flag, "OFFSETS_");
        for (BvNumber kind = 0; kind < BV_NUMBER_KINDS; kind++) {
            for (IntegerCode code = 0; span_starts(flag, kinds[kind]) && code < COUNT_OF(codes);
                 code++) {
                if (span_is(span_after(flag, strlen(kinds[kind])), codes[code])) {
                    graph->codes[kind] = code;
                    known = true;
                }
            }
        }
        if (!known)
            return false;
    }
    return true;
}

static bool read_property(Span key, Span value, BvGraph *graph)
{
    uint64_t number;
    const bool numeric = value_count(value, &number);
    if (span_is(key, "nodes"))
        return numeric && (graph->vertices = number) <= INT64_MAX;
    if (span_is(key, "arcs"))
        return numeric && (graph->arcs = number) <= INT64_MAX;
    if (span_is(key, "windowsize"))
        return numeric && (graph->window = number) <= BV_LARGEST_WINDOW;
    if (span_is(key, "minintervallength"))
        return numeric && (graph->shortest_interval = number) <= INT32_MAX;
    if (span_is(key, "zetak"))
        return numeric && number <= 16 && (graph->bits.zeta_k = (uint32_t)number) > 0;
    if (span_is(key, "compressionflags"))
        return read_codes(value, graph);
    if (span_is(key, "graphclass"))
        return span_ends(value, "BVGraph");
    if (span_is(key, "version"))
        return numeric && number == 0;
    return !span_is(key, "endianness") || span_is(value, "big");
}

static bool read_properties(const InputFile *file, BvGraph *graph, Error *error)
{
    char path[PATH_MAX], text[PROPERTIES_ROOM];
    Span lines;
    if (!files_sibling(file->path, "properties", path))
        return FAIL(error,
                    "%s: a WebGraph file needs its .properties file beside it; fetch that too",
                    file->name);
    if (!files_read_properties(path, text, &lines, error))
        return false;
    for (Span key, value; files_take_property(&lines, &key, &value);) {
        if (!read_property(key, value, graph))
            return FAIL(error,
                        "%s: '%.*s=%.*s' cannot be read; store the graph as a BVGraph with "
                        "WebGraph's defaults",
                        path, SHOWN(key), SHOWN(value));
    }
    return MAX(MAX(graph->vertices, graph->arcs), MAX(graph->window, graph->shortest_interval)) !=
               UINT64_MAX ||
           FAIL(error,
                "%s: one of nodes, arcs, windowsize and minintervallength is missing; fetch the "
                "file again",
                path);
}

static bool prepare(InputFile *file, Error *error)
{
    WebgraphDecoder *decoder = file->decoder = NEW(WebgraphDecoder, 1);
    if (!decoder)
        return FAIL_MEMORY(error);
    BvGraph *graph = &decoder->graph;
    graph->vertices = graph->arcs = graph->window = graph->shortest_interval = UINT64_MAX;
    decoder->list = graph->lists;
    graph->bits = (BitReader){.text = &file->text, .zeta_k = 3};
    graph->codes[BV_OUTDEGREES] = graph->codes[BV_BLOCK_COUNT] = graph->codes[BV_BLOCKS] =
        CODE_GAMMA;
    graph->codes[BV_REFERENCES] = CODE_UNARY;
    graph->codes[BV_RESIDUALS] = CODE_ZETA;
    reader_describe(file, "WebGraph");
    return read_properties(file, graph, error) && text_finish(&file->text.ahead, false, error);
}

static bool fill_chunk(const InputFile *file, InputChunk *chunk, bool *ended, Error *error)
{
    WebgraphDecoder *decoder = file->decoder;
    BvGraph *graph = &decoder->graph;
    for (size_t ids = 0; ids < CHUNK_IDS; ids++) {
        const size_t length = BUFFER_COUNT(decoder->list, uint64_t);
        const size_t count = MIN(length - decoder->delivered, CHUNK_IDS / 2);
        for (size_t i = 0; i < count; i++)
            chunk_add_edge(chunk, graph->decoded_vertices - 1,
                           BUFFER_ITEMS(decoder->list, uint64_t)[decoder->delivered++]);
        ids += 2 * count;
        if (decoder->delivered < length)
            continue;
        const uint64_t vertex = graph->decoded_vertices;
        *ended = vertex == graph->vertices;
        if (*ended)
            break;
        if (!bv_next_list(graph, file, &decoder->list, error))
            return FAIL_WITHIN(error, "%s, vertex %" PRIu64, file->name, vertex);
        decoder->delivered = 0;
        if (!decoder->list->size)
            buffer_append(&chunk->vertices, &vertex, sizeof vertex);
    }
    return true;
}

static bool decode(InputFile *file, InputRound *round, Error *error)
{
    WebgraphDecoder *decoder = file->decoder;
    const BvGraph *graph = &decoder->graph;
    while (!round->last && round->count < round->room) {
        if (!fill_chunk(file, &round->chunks[round->count++], &round->last, error))
            return false;
    }
    reader_advance(file, &decoder->consumed);
    if (!stream_check_expansion(decoder->consumed, graph->decoded_arcs, error))
        return FAIL_WITHIN(error, "%s", file->name);
    return !round->last || graph->decoded_arcs == graph->arcs ||
           FAIL(error,
                "%s: the .properties file declares %" PRIu64 " arcs, but there are %" PRIu64
                "; fetch both files again",
                file->name, graph->arcs, graph->decoded_arcs);
}

static void close_decoder(void *state)
{
    WebgraphDecoder *decoder = state;
    bv_free(&decoder->graph);
    memory_free(decoder);
}

const Reader webgraph_reader = {
    .name = "webgraph",
    .extensions = "graph",
    .head = HEAD_OF_BYTES,
    .one_id_space = true,
    .claims = claims,
    .prepare = prepare,
    .decode = decode,
    .close = close_decoder,
};

/*
 * METIS: "VERTICES EDGES [FMT [NCON]]", then line i lists the neighbours of vertex i, so a blank
 * line is an isolated vertex. FMT's three digits say whether each line starts with a vertex size,
 * then NCON vertex weights, and whether each neighbour is followed by a weight.
 *
 * A chunk numbers its lines from 1, and is moved up when it is placed. Each edge should be listed
 * from both ends; a sum of hashes, in which the two cancel, tells whether that is so.
 */
#include "common/hash.h"
#include "formats/input/reader.h"

#include <inttypes.h>
#include <math.h>

enum { MOST_VERTEX_WEIGHTS = 1 << 16 };

typedef struct {
    Span line;
    uint64_t vertices;
    uint64_t edges;
    uint32_t skipped;        /* Numbers at the start of each line. */
    uint32_t vertex_weights; /* The last of those. */
    bool edge_weights;
    Span body;
} MetisHeader;

static bool read_header(const InputFile *file, MetisHeader *header)
{
    *header = (MetisHeader){.line = {file->head.at, 0}, .body = file->head};
    uint64_t counts[4] = {0};
    if (!span_take_content(&header->body, &header->line) ||
        reader_counts(header->line, counts, 4) < 2)
        return false;
    const uint64_t sizes = counts[2] / 100, weights = counts[2] / 10 % 10,
                   edge_weights = counts[2] % 10;
    if (sizes > 1 || weights > 1 || edge_weights > 1 || counts[3] > MOST_VERTEX_WEIGHTS)
        return false;
    header->vertices = counts[0];
    header->edges = counts[1];
    header->vertex_weights = (uint32_t)(weights * MAX(counts[3], 1));
    header->skipped = (uint32_t)sizes + header->vertex_weights;
    header->edge_weights = edge_weights;
    return true;
}

/* Without the name, the head must fit the header in every way, and not look like a table. */
static bool claims(const InputFile *file, bool named)
{
    MetisHeader header;
    if (!read_header(file, &header) || span_starts(file->head, "#"))
        return false;
    if (named)
        return true;
    uint64_t rows = 0, listed = 0, ragged = 0, id, first[4];
    const size_t width = reader_counts(header.line, first, 4);
    for (Span line; span_take_line(&header.body, &line);) {
        if (is_comment(line) || (!line.length && rows >= header.vertices))
            continue;
        uint32_t count = 0;
        for (Span word; (word = span_take_word(&line)).length; count++) {
            if (count < header.skipped || (header.edge_weights && (count - header.skipped) % 2))
                continue;
            if (!value_count(word, &id) || !id || id > header.vertices || id == rows + 1)
                return false;
            listed++;
        }
        ragged += count && count != width;

        if (++rows > header.vertices)
            return false;
    }
    if (file->head_is_all)
        return ragged && rows == header.vertices && listed == 2 * header.edges;
    return ragged > rows / 4 && listed <= 2 * header.edges;
}

static bool prepare(InputFile *file, Error *error)
{
    MetisHeader header;
    if (!read_header(file, &header))
        return FAIL_IN_HEAD(file, header.line.at, error,
                            "expected the METIS header 'VERTICES EDGES [FMT [NCON]]'; add it, or "
                            "name another --format");
    const Declared declared = {
        .vertices = header.vertices, .records = header.edges, .binding = true};
    if (!reader_declare(file, header.line.at, declared, error))
        return false;
    file->body = header.body.at;
    file->listed_twice = true;
    file->direction = DIRECTION_UNDIRECTED;
    file->weighted = header.edge_weights && !file->options->no_weights;
    file->vertex_weight_count = file->options->keep_vertex_weights ? header.vertex_weights : 0;
    /* A line is `target` numbers to skip, then groups of a neighbour and perhaps its weight. */
    file->layout.columns = (Columns){.target = header.skipped, .count = 1U + header.edge_weights};
    reader_describe(file, "METIS%s%s", file->weighted ? " with edge weights" : "",
                    file->vertex_weight_count ? ", vertex weights kept"
                    : header.skipped          ? ", vertex weights ignored"
                                              : "");
    return true;
}

static inline bool take_neighbour(Span *line, uint64_t vertices, InputChunk *chunk, uint64_t *id)
{
    const char *end = scan_id(line->at, id);
    if (!end || *id - 1 >= vertices || (*end != ' ' && end != span_end(*line)))
        return chunk_numbered_id(chunk, span_take_word(line), vertices, id);
    *line = span_between(end, span_end(*line));
    return true;
}

static bool parse_line(const InputFile *file, Span line, InputChunk *chunk)
{
    const Columns columns = file->layout.columns;
    double weight;
    for (uint32_t i = 0; i < columns.target; i++) {
        if (!value_weight(span_take_word(&line), PLAIN_NOTATION, &weight) || !isfinite(weight))
            return CHUNK_FAIL(chunk,
                              "expected %" PRIu32 " vertex weights or sizes first, as the header's "
                              "FMT and NCON say; correct one of them",
                              columns.target);
        const bool kept = i >= columns.target - file->vertex_weight_count;
        if (kept && weight < 0)
            return CHUNK_FAIL(chunk, "the vertex weight %g is negative; weights must be 0 or more",
                              weight);
        if (kept)
            buffer_append(&chunk->vertex_weights, &weight, sizeof weight);
    }
    if (file->vertex_weight_count)
        buffer_append(&chunk->vertices, &chunk->found.rows, sizeof(uint64_t));
    while (line.length) {
        while (is_blank(line.at[0]))
            line = span_after(line, 1);
        uint64_t neighbour;
        if (!take_neighbour(&line, file->declared.vertices, chunk, &neighbour))
            return false;
        const Span text = columns.count > 1 ? span_take_word(&line) : line;
        if (file->weighted) {
            if (!chunk_weight(chunk, text, PLAIN_NOTATION, &weight))
                return false;
            buffer_append(&chunk->weights, &weight, sizeof weight);
        }
        chunk_add_edge(chunk, chunk->found.rows, neighbour);
    }
    return true;
}

static void parse(const InputFile *file, InputChunk *chunk)
{
    ChunkStats *found = &chunk->found;
    chunk->named = false;
    for (Span rest = chunk_text(chunk), line; span_take_line(&rest, &line); found->lines++) {
        if (is_comment(line))
            continue;
        found->rows++;
        if (line.length && !parse_line(file, line, chunk))
            return;
    }
}

/* Blank lines after the last vertex are harmless, but nothing else is. */
static void check_surplus(const InputFile *file, InputChunk *chunk)
{
    uint64_t row = file->rows, lines = 0;
    for (Span rest = chunk_text(chunk), line; span_take_line(&rest, &line); lines++) {
        if (is_comment(line) || ++row <= file->declared.vertices || !line.length)
            continue;
        chunk->found.lines = lines;
        (void)CHUNK_FAIL(chunk,
                         "the METIS header declares %" PRIu64
                         " vertices, but there are more lines; "
                         "correct it, or name another --format",
                         file->declared.vertices);
        return;
    }
}

static void place(InputFile *file, InputChunk *chunk)
{
    if (file->rows + chunk->found.rows > file->declared.vertices)
        check_surplus(file, chunk);
    uint64_t *ends = BUFFER_ITEMS(&chunk->ends, uint64_t), checksum = 0, loops = 0;
    for (size_t i = 0, count = chunk_edges(chunk); i < count; i++) {
        const uint64_t u = ends[2 * i] + file->rows, v = ends[2 * i + 1];
        ends[2 * i] = u;
        checksum += (u - v) * hash_mix(u ^ v ^ (u + v) << 32);
        loops += u == v;
    }
    for (size_t i = 0; i < BUFFER_COUNT(&chunk->vertices, uint64_t); i++)
        BUFFER_ITEMS(&chunk->vertices, uint64_t)[i] += file->rows;
    file->checksum += checksum;
    file->loops += loops;
}

static bool finish(InputFile *file, Error *error)
{
    Declared *declared = &file->declared;
    /* Editors and scripts drop blank lines at the end; the count of edges shows if more is lost. */
    const uint64_t twice = 2 * MIN(declared->records, INT64_MAX);
    const bool listed_once = file->records == declared->records && file->checksum;
    if (listed_once && file->options->directed && file->rows >= declared->vertices)
        return true;
    const bool counted = file->records == twice || file->records + file->loops == twice;
    if (!counted || (file->rows < declared->vertices && file->checksum)) {
        error_set(
            error, ERROR_FAILURE,
            "the METIS header declares %" PRIu64 " vertices and %" PRIu64 " edges, each listed "
            "twice, but %" PRIu64 " lines list %" PRIu64 " neighbours; if the file is truncated, "
            "fetch it again, else %s",
            declared->vertices, declared->records, file->rows, file->records,
            listed_once ? "if it lists each arc once, pass --directed"
                        : "correct the header or name another --format");
        return reader_fail_at(file, declared->line, error);
    }
    if (file->rows < declared->vertices)
        reader_warn(file,
                    "the header declares %" PRIu64 " vertices, but only %" PRIu64
                    " have a line; the rest are kept as isolated",
                    declared->vertices, file->rows);
    if (file->checksum)
        reader_warn(file, "some edges are listed from only one of their ends; they are kept");
    declared->records = file->records;
    return true;
}

const Reader metis_reader = {
    .name = "metis",
    .extensions = "graph mgraph metis chaco",
    .long_lines = true,
    .head = HEAD_OF_LINES,
    .one_id_space = true,
    .claims = claims,
    .prepare = prepare,
    .parse = parse,
    .place = place,
    .finish = finish,
};

/*
 * Parquet: groups of rows, each stored column by column, and a footer that says where they lie.
 * Columns are chosen as a table's are. Ranks share out the row groups, and threads the pages.
 */
#include "common/hash.h"
#include "common/log.h"
#include "common/memory.h"
#include "formats/input/parquet/edges.h"
#include "formats/input/parquet/pandas.h"
#include "formats/input/parquet/sample.h"
#include "formats/input/table/table.h"

#include <inttypes.h>

enum {
    MAGIC_BYTES = 4,
    TAIL_BYTES = 8, /* The footer's size, and the magic again. */
    LARGEST_FOOTER = 256 << 20,
    MOST_COLUMNS = 1 << 16,
    CHUNK_ROWS = 1 << 14,
    FREE_ROWS = 1 << 26,
    MOST_ROWS_PER_BYTE = 10000,
};

typedef struct {
    Buffer footer_bytes;
    ParquetFooter footer;
    PageWindow window;
    bool started;
    uint64_t row;
    uint64_t end_row;
} ParquetDecoder;

/* The magic may be the start of an id, but not before a page's header or other binary data. */
static bool claims(const InputFile *file, bool named)
{
    const Span start = {file->head.at, MIN(file->head.length, 4096)};
    const bool magic = start.length >= MAGIC_BYTES && (memcmp(start.at, "PAR1", MAGIC_BYTES) == 0 ||
                                                       memcmp(start.at, "PARE", MAGIC_BYTES) == 0);
    return magic ? named || span_has(start, '\0') || span_has(start, '\x15')
                 : named && start.length < MAGIC_BYTES;
}

static bool read_footer(InputFile *file, ParquetDecoder *decoder, Error *error)
{
    Seekable *seekable = &decoder->window.seekable;
    char tail[TAIL_BYTES] = {0};
    if (!seekable_open(file, seekable, error) ||
        (seekable->size >= MAGIC_BYTES + TAIL_BYTES &&
         !seekable_read(seekable, tail, TAIL_BYTES, seekable->size - TAIL_BYTES, error)))
        return false;
    if (memcmp(tail + MAGIC_BYTES, "PARE", MAGIC_BYTES) == 0)
        return FAIL(error, "the Parquet file is encrypted; write it without encryption");
    if (memcmp(tail + MAGIC_BYTES, "PAR1", MAGIC_BYTES) != 0)
        return FAIL(error, "there is no Parquet footer; if the file is truncated, fetch it again");
    const uint32_t size = (uint32_t)load_word(tail);
    if (size > seekable->size - MAGIC_BYTES - TAIL_BYTES)
        return FAIL_DAMAGED(error, "its footer is larger than the file");
    if (size > LARGEST_FOOTER)
        return FAIL(error,
                    "the Parquet footer is over the limit of %d MiB; write larger row groups",
                    LARGEST_FOOTER >> 20);
    if (!reader_reserve(file, 2 * (uint64_t)size, error))
        return false;
    char *bytes = buffer_extend(&decoder->footer_bytes, size);
    if (!bytes)
        return FAIL_MEMORY(error);
    if (!seekable_read(seekable, bytes, size, seekable->size - TAIL_BYTES - size, error))
        return false;
    ParquetFooter *footer = &decoder->footer;
    if (!parquet_read_footer((Span){bytes, size}, footer))
        return footer->columns.failed ? FAIL_MEMORY(error)
                                      : FAIL_DAMAGED(error, "its footer is not valid");
    return footer->rows <= FREE_ROWS ||
           (footer->rows - FREE_ROWS) / MOST_ROWS_PER_BYTE <= seekable->size ||
           FAIL(error,
                "the footer declares %" PRIu64
                " rows, and the limit is 2^26 and %d for each byte; if "
                "the file is damaged, fetch it again",
                footer->rows, MOST_ROWS_PER_BYTE);
}

static bool choose_by_sample(InputFile *file, ParquetDecoder *decoder, Error *error)
{
    const InputOptions *options = file->options;
    ParquetFooter *footer = &decoder->footer;
    const bool given = options->source_column || options->target_column || options->weight_column;
    if (!parquet_place_index(footer, given, error))
        return false;
    const size_t count = BUFFER_COUNT(&footer->columns, ParquetColumn);
    if (count < 2 || count > MOST_COLUMNS)
        return FAIL(error, "%s: the Parquet file has %zu columns, and edges need from 2 to %d",
                    file->name, count, MOST_COLUMNS);
    Buffer text = {0};
    parquet_write_sample(file, &decoder->window.seekable, footer, &text);
    const bool ok = (!text.failed || FAIL_MEMORY(error)) && text_finish(&text, true, error) &&
                    table_choose_by_example(file, (Span){text.data, text.size}, error);
    buffer_free(&text);
    return ok;
}

static bool choose_columns(InputFile *file, ParquetDecoder *decoder, Error *error)
{
    static const char *const flags[] = {"--source-column", "--target-column", "--weight-column"};
    const ParquetFooter *footer = &decoder->footer;
    PageWindow *window = &decoder->window;
    if (!choose_by_sample(file, decoder, error))
        return false;
    const uint32_t chosen[] = {file->layout.columns.source, file->layout.columns.target,
                               file->layout.columns.weight};
    window->column_count = file->weighted ? EDGE_COLUMNS : EDGE_WEIGHT;
    for (size_t i = 0; i < window->column_count; i++) {
        if (chosen[i] >= BUFFER_COUNT(&footer->columns, ParquetColumn))
            return FAIL(error,
                        "%s: no column is left for %s; if the folder is partitioned by it, write "
                        "it unpartitioned",
                        file->name, flags[i]);
        const ParquetColumn *column = &BUFFER_ITEMS(&footer->columns, ParquetColumn)[chosen[i]];
        if (column->meaning >= MEANING_TIME)
            return FAIL(error, "%s: column '%.*s' holds %s, not numbers or strings; pass %s%s",
                        file->name, SHOWN(column->name),
                        column->meaning == MEANING_TIME     ? "times"
                        : column->meaning == MEANING_NESTED ? "lists or structures"
                                                            : "another type",
                        flags[i], i == EDGE_WEIGHT ? " or --no-weights" : "");
        window->columns[i] = *column;
    }
    return true;
}

static bool prepare(InputFile *file, Error *error)
{
    ParquetDecoder *decoder = file->decoder = NEW(ParquetDecoder, 1);
    if (!decoder)
        return FAIL_MEMORY(error);
    decoder->window.file = file;
    if (!read_footer(file, decoder, error))
        return FAIL_WITHIN(error, "%s", file->name);
    file->splittable = decoder->window.seekable.fd >= 0 && !decoder->window.seekable.spilled;
    file->empty = !decoder->footer.rows;
    reader_describe(file, "Parquet");
    return file->empty || choose_columns(file, decoder, error);
}

/* A row group is in the share whose part of the file matches its middle row's part of the rows. */
static bool find_groups(ParquetDecoder *decoder, ByteRange range, Error *error)
{
    const ParquetFooter *footer = &decoder->footer;
    PageWindow *window = &decoder->window;
    ByteReader groups = footer->groups;
    RowGroup group = {0};
    for (size_t i = 0; i < footer->group_count; i++, group.first_row += group.rows) {
        if (!parquet_read_group(footer, &groups, window->columns, window->column_count,
                                group.chunks, &group.rows) ||
            group.rows > footer->rows - group.first_row)
            return FAIL_DAMAGED(error, "a row group is not valid");
        if (!group.rows)
            continue;
        const uint64_t place = (uint64_t)((Uint128)window->seekable.size *
                                          (group.first_row + group.rows / 2) / footer->rows);
        if (place < range.from || place >= range.to)
            continue;
        decoder->row = window->groups.size ? decoder->row : group.first_row;
        decoder->end_row = group.first_row + group.rows;
        if (!pages_add_group(window, &group, error))
            return false;
    }
    return group.first_row == footer->rows || FAIL_DAMAGED(error, "its row groups do not add up");
}

static bool decode(InputFile *file, InputRound *round, Error *error)
{
    ParquetDecoder *decoder = file->decoder;
    if (!decoder->started && !find_groups(decoder, round->range, error))
        return FAIL_WITHIN(error, "%s", file->name);
    decoder->started = true;
    uint64_t end = MIN(decoder->row + round->room * CHUNK_ROWS, decoder->end_row);
    if (decoder->row < end && !pages_advance(&decoder->window, decoder->row, &end, error))
        return false;
    if (decoder->row < end && file->splittable && !file->prepass)
        progress_advance((uint64_t)((Uint128)decoder->window.seekable.size * (end - decoder->row) /
                                    decoder->footer.rows));
    for (; decoder->row < end; round->count++) {
        InputChunk *chunk = &round->chunks[round->count];
        chunk->offset = decoder->row;
        chunk->unread = MIN(end - decoder->row, CHUNK_ROWS);
        decoder->row += chunk->unread;
    }
    round->last = decoder->row == decoder->end_row;
    return true;
}

static void parse(const InputFile *file, InputChunk *chunk)
{
    const ParquetDecoder *decoder = file->decoder;
    parquet_take_edges(&decoder->window, chunk);
}

static void close_decoder(void *state)
{
    ParquetDecoder *decoder = state;
    seekable_close(&decoder->window.seekable);
    pages_free(&decoder->window);
    buffer_free(&decoder->footer.columns);
    buffer_free(&decoder->footer_bytes);
    memory_free(decoder);
}

const Reader parquet_reader = {
    .name = "parquet",
    .extensions = "parquet parq pq",
    .head = HEAD_OF_BYTES,
    .claims = claims,
    .prepare = prepare,
    .decode = decode,
    .close = close_decoder,
    .parse = parse,
};

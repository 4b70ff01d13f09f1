/*
 * Writers cut each column into pages as they please, from a few rows to a whole row group. So one
 * thread walks the pages' headers, which is quick, and all threads then decode pages, of whichever
 * columns and row groups the range of rows has. Other columns are never read.
 */
#include "formats/input/parquet/pages.h"

#include "common/memory.h"
#include "common/parallel.h"

#include <pthread.h>

enum {
    FIRST_HEADER_BYTES = 256,
    LONGEST_HEADER = 16 << 20, /* It may hold two of the page's values. */
    MOST_PAGES = 1024,         /* In a column at one time. */
};

#define PAGES(buffer) BUFFER_ITEMS(buffer, ParquetPage *)
#define PAGE_COUNT(buffer) BUFFER_COUNT(buffer, ParquetPage *)

bool pages_add_group(PageWindow *window, const RowGroup *group, Error *error)
{
    for (size_t i = 0; i < window->column_count; i++) {
        const ColumnChunk *chunk = &group->chunks[i];
        if (!codec_name(chunk->codec))
            return FAIL(
                error,
                "column '%.*s' is compressed with %s; write it with Snappy, zstd, gzip or LZ4",
                SHOWN(window->columns[i].name),
                chunk->codec == CODEC_BROTLI ? "Brotli"
                : chunk->codec == CODEC_LZO  ? "LZO"
                                             : "an unknown codec");
        if (chunk->values != group->rows || chunk->offset > window->seekable.size ||
            chunk->bytes > window->seekable.size - chunk->offset)
            return FAIL_DAMAGED(error, "a column does not fit its row group or the file");
    }
    buffer_append(&window->groups, group, sizeof *group);
    return !window->groups.failed || FAIL_MEMORY(error);
}

static bool add_page(Buffer *list, ParquetPage *page)
{
    buffer_append(list, (const void *)&page, sizeof(ParquetPage *));
    return !list->failed;
}

static void drop_pages_before(PageWindow *window, Buffer *list, uint64_t row)
{
    size_t kept = 0;
    for (size_t i = 0; i < PAGE_COUNT(list); i++) {
        ParquetPage *page = PAGES(list)[i];
        if (page->end_row > row)
            PAGES(list)[kept++] = page;
        else if (!add_page(&window->spare, page))
            page_free(page);
    }
    list->size = kept * sizeof(ParquetPage *);
}

/* A page for `list` to own, with the room of an earlier one if there is any. */
static ParquetPage *new_page(PageWindow *window, Buffer *list)
{
    ParquetPage *page;
    if (window->spare.size) {
        window->spare.size -= sizeof(ParquetPage *);
        page = PAGES(&window->spare)[PAGE_COUNT(&window->spare)];
    } else {
        page = NEW(ParquetPage, 1);
    }
    if (page && !add_page(list, page)) {
        page_free(page);
        return NULL;
    }
    return page && add_page(&window->undecoded, page) ? page : NULL;
}

static bool read_header(PageWindow *window, ColumnCursor *cursor, PageHeader *header, Error *error)
{
    const uint64_t left = cursor->end - cursor->offset;
    for (size_t wanted = FIRST_HEADER_BYTES; wanted <= LONGEST_HEADER; wanted *= 16) {
        const size_t size = MIN(wanted, left);
        if (!buffer_reserve(&window->header, size + 1))
            return FAIL_MEMORY(error);
        if (!seekable_read(&window->seekable, window->header.data, size, cursor->offset, error))
            return false;
        ByteReader reader = {.rest = {window->header.data, size}};
        if (parquet_read_page_header(&reader, header)) {
            cursor->offset += size - reader.rest.length;
            return (header->type <= PAGE_DATA_V2 &&
                    header->packed_bytes <= cursor->end - cursor->offset) ||
                   FAIL_DAMAGED(error, "a page's header is not valid");
        }
        if (size == left)
            break;
    }
    return FAIL_DAMAGED(error, "a page's header is missing or not valid");
}

static const RowGroup *current_group(PageWindow *window, EdgeColumn column)
{
    ColumnCursor *cursor = &window->cursors[column];
    const RowGroup *next = BUFFER_ITEMS(&window->groups, RowGroup) + cursor->groups_started;
    if (cursor->groups_started && cursor->row < next[-1].first_row + next[-1].rows)
        return next - 1;
    cursor->groups_started++;
    cursor->offset = next->chunks[column].offset;
    cursor->end = cursor->offset + next->chunks[column].bytes;
    cursor->row = next->first_row;
    cursor->dictionary = NULL;
    return next;
}

static bool find_next_page(PageWindow *window, EdgeColumn column, Error *error)
{
    ColumnCursor *cursor = &window->cursors[column];
    const RowGroup *group = current_group(window, column);
    const uint64_t group_end = group->first_row + group->rows;
    PageHeader header;
    if (!read_header(window, cursor, &header, error))
        return false;
    const bool dictionary = header.type == PAGE_DICTIONARY;
    cursor->offset += header.packed_bytes;
    if (header.type == PAGE_INDEX || (!dictionary && !header.values))
        return true;
    if (dictionary ? cursor->dictionary != NULL : header.values > group_end - cursor->row)
        return FAIL_DAMAGED(error, "a column has more pages than its rows need");
    ParquetPage *page = new_page(window, dictionary ? &window->dictionaries : &cursor->pages);
    if (!page)
        return FAIL_MEMORY(error);
    page->column = &window->columns[column];
    page->codec = (ParquetCodec)group->chunks[column].codec;
    page->header = header;
    page->offset = cursor->offset - header.packed_bytes;
    page->first_row = cursor->row;
    page->end_row = dictionary ? group_end : cursor->row + header.values;
    page->dictionary = cursor->dictionary;
    if (dictionary)
        cursor->dictionary = page;
    else
        cursor->row = page->end_row;
    return page_check(page, error);
}

static bool fail_in_column(const PageWindow *window, const ParquetColumn *column, uint64_t row,
                           Error *error)
{
    error_prefix(error, "column '%.*s'", SHOWN(column->name));
    return reader_fail_at(window->file, row + 1, error);
}

/* The failure of the earliest page, whichever thread finds it. */
typedef struct {
    PageWindow *window;
    pthread_mutex_t lock;
    uint64_t failed_row;
    Error *error;
} PageDecoding;

static void decode_pages(void *argument, size_t first, size_t end)
{
    PageDecoding *decoding = argument;
    PageWindow *window = decoding->window;
    for (size_t i = first; i < end; i++) {
        ParquetPage *page = PAGES(&window->undecoded)[i];
        Error error;
        uint64_t row = page->first_row;
        if (page_decode(page, &window->seekable, &window->states[parallel_thread()], &error)) {
            if (page->first_null == page->header.values)
                continue;
            row += page->first_null;
            const bool weight = page->column == &window->columns[EDGE_WEIGHT];
            (void)FAIL(&error, "the %s is null; fill it in, or %s", weight ? "weight" : "id",
                       weight ? "pass --no-weights" : "remove the row");
        }
        pthread_mutex_lock(&decoding->lock);
        if (row < decoding->failed_row) {
            decoding->failed_row = row;
            *decoding->error = error;
            fail_in_column(window, page->column, row, decoding->error);
        }
        pthread_mutex_unlock(&decoding->lock);
    }
}

static bool decode_new_pages(PageWindow *window, Error *error)
{
    if (!window->states) {
        window->states = NEW(CodecState, parallel_threads());
        if (!window->states)
            return FAIL_MEMORY(error);
        window->state_count = parallel_threads();
    }
    const size_t count = PAGE_COUNT(&window->undecoded);
    uint64_t growth = 0, packed = 0;
    for (size_t i = 0; i < count; i++) {
        growth += page_growth(PAGES(&window->undecoded)[i]);
        packed = MAX(packed, PAGES(&window->undecoded)[i]->header.packed_bytes);
    }
    if (!reader_reserve(window->file, growth + packed * MIN(count, window->state_count), error))
        return false;
    PageDecoding decoding = {window, PTHREAD_MUTEX_INITIALIZER, UINT64_MAX, error};
    parallel_for(count, 1, decode_pages, &decoding);
    window->undecoded.size = 0;
    return decoding.failed_row == UINT64_MAX;
}

bool pages_advance(PageWindow *window, uint64_t first, uint64_t *end, Error *error)
{
    drop_pages_before(window, &window->dictionaries, first);
    for (EdgeColumn column = 0; column < window->column_count; column++) {
        ColumnCursor *cursor = &window->cursors[column];
        drop_pages_before(window, &cursor->pages, first);
        while (cursor->row < *end && PAGE_COUNT(&cursor->pages) < MOST_PAGES) {
            if (!find_next_page(window, column, error))
                return fail_in_column(window, &window->columns[column], cursor->row, error);
        }
        *end = MIN(*end, cursor->row);
    }
    return decode_new_pages(window, error);
}

ParquetPage *const *pages_find(const PageWindow *window, EdgeColumn column, uint64_t row)
{
    ParquetPage *const *page = PAGES(&window->cursors[column].pages);
    while ((*page)->end_row <= row)
        page++;
    return page;
}

static void free_pages(Buffer *list)
{
    for (size_t i = 0; i < PAGE_COUNT(list); i++)
        page_free(PAGES(list)[i]);
    buffer_free(list);
}

void pages_free(PageWindow *window)
{
    for (EdgeColumn column = 0; column < EDGE_COLUMNS; column++)
        free_pages(&window->cursors[column].pages);
    free_pages(&window->dictionaries);
    free_pages(&window->spare);
    buffer_free(&window->undecoded);
    buffer_free(&window->groups);
    buffer_free(&window->header);
    for (size_t i = 0; i < window->state_count; i++)
        codec_free(&window->states[i]);
    memory_free(window->states);
}

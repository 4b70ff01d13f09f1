#include "partition/store/access.h"

/* Copies each block's share of the range, either `into` or `from` the words. */
ALWAYS_INLINE void copy_pieces(const Store *store, RecordRange range, uint32_t column,
                               uint64_t *into, const uint64_t *from)
{
    const Block *blocks = BUFFER_ITEMS(&store->bins[range.bin].blocks, Block);
    for (uint64_t done = 0; done < range.count && !store->pool->failed;) {
        const uint64_t skipped = (range.first + done) % store->capacity;
        Block piece = blocks[(range.first + done) / store->capacity];
        piece.count = (uint16_t)MIN(range.count - done, store->capacity - skipped);
        const size_t first_word = (size_t)column * piece.room + skipped;
        if (into)
            pool_read(store->pool, &piece, first_word, into + done);
        else if (from)
            pool_write(store->pool, &piece, first_word, from + done);
        done += piece.count;
    }
}

void store_read_range(const Store *store, RecordRange range, uint32_t column, uint64_t *words)
{
    copy_pieces(store, range, column, words, NULL);
}

void store_write_range(Store *store, RecordRange range, uint32_t column, const uint64_t *words)
{
    copy_pieces(store, range, column, NULL, words);
}

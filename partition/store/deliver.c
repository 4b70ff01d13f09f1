/*
 * The shuffle between ranks. A rank fills every bin of a store as a single process would, and then
 * sends away those that it does not own, in rounds of bounded size. Blocks are released as they
 * leave, so those that arrive take their frames. What one rank put in one bin keeps its order.
 */
#include "common/log.h"
#include "partition/store/exchange.h"
#include "partition/store/store.h"

enum { ROUND_BYTES = 1 << 20 }; /* Sent to all peers together, but at least a block to each. */

/* Its columns follow it. */
typedef struct {
    uint32_t bin;
    uint32_t count;
} BlockMessage;

static Chunk chunk_of_message(const Store *store, BlockMessage *message)
{
    Chunk chunk = {.count = message->count};
    for (size_t c = 0; c < store->width; c++)
        chunk.columns[c] = (uint64_t *)(void *)(message + 1) + c * message->count;
    return chunk;
}

static size_t message_bytes(const Store *store, uint32_t count)
{
    return sizeof(BlockMessage) + (size_t)store->width * count * sizeof(uint64_t);
}

/* Packs the next blocks for `peer`, from `cursor` on. True if any remain. */
static bool pack(Store *store, Rank peer, BlockRange *cursor, Buffer *out)
{
    const uint32_t end_bin = ranks_first_part(peer + 1, ranks_count(), store->bin_count);
    while (cursor->bin < end_bin && out->size <= ROUND_BYTES / ranks_count()) {
        Bin *bin = &store->bins[cursor->bin];
        if (cursor->end == BUFFER_COUNT(&bin->blocks, Block)) {
            bin->blocks.size = 0;
            bin->count = 0;
            *cursor = (BlockRange){.bin = cursor->bin + 1};
            continue;
        }
        cursor->first = cursor->end++;
        const uint32_t count = BUFFER_ITEMS(&bin->blocks, Block)[cursor->first].count;
        BlockMessage *message = buffer_extend(out, message_bytes(store, count));
        if (!message)
            break;
        *message = (BlockMessage){cursor->bin, count};
        Chunk chunk = chunk_of_message(store, message);
        if (!store_read(store, *cursor, true, &chunk))
            break;
        progress_advance(count);
    }
    return cursor->bin < end_bin;
}

static void unpack(Store *store, const Buffer *in)
{
    for (size_t at = 0; at < in->size;) {
        BlockMessage *message = (BlockMessage *)(void *)(in->data + at);
        const Chunk chunk = chunk_of_message(store, message);
        store_append(store, message->bin, &chunk);
        at += message_bytes(store, message->count);
    }
}

static uint64_t count_leaving(const Store *store)
{
    uint64_t count = 0;
    for (uint32_t bin = 0; bin < store->bin_count; bin++) {
        if (ranks_part_owner(bin, ranks_count(), store->bin_count) != ranks_self())
            count += store->bins[bin].count;
    }
    return count;
}

bool store_deliver(Store *store, Error *error)
{
    const Rank ranks = ranks_count();
    if (ranks == 1)
        return pool_ok(store->pool, error);
    const uint64_t in_flight = 3 * (ROUND_BYTES + ranks * message_bytes(store, store->capacity));
    if (!pool_make_room(store->pool, in_flight, store->bin_count / ranks + 1,
                        "exchange with the other ranks", error))
        return false;
    Exchange exchange;
    BlockRange *cursors = NEW(BlockRange, ranks);
    bool ok = exchange_open(&exchange, error) && (cursors || FAIL_MEMORY(error));
    for (Rank peer = 0; ok && peer < ranks; peer++)
        cursors[peer].bin = ranks_first_part(peer, ranks, store->bin_count);
    progress_start("exchanging with the other ranks", count_leaving(store));
    for (uint64_t more = 1; ok && more;) {
        more = 0;
        for (Rank peer = 0; peer < ranks; peer++)
            more += peer != ranks_self() && pack(store, peer, &cursors[peer], &exchange.out[peer]);
        ok = pool_ok(store->pool, error) && ranks_exchange(exchange.out, exchange.in, error) &&
             ranks_sum(&more, 1, error);
        for (Rank peer = 0; ok && peer < ranks; peer++)
            unpack(store, &exchange.in[peer]);
    }
    progress_end();
    exchange_close(&exchange);
    memory_free(cursors);
    return ok && pool_ok(store->pool, error);
}

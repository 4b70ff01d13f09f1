/* Reading and rewriting a range of one bin's records in place, whether or not they are spilled. */
#pragma once

#include "partition/store/store.h"

typedef struct {
    uint32_t bin;
    uint64_t first;
    uint64_t count;
} RecordRange;

/*
 * Both need a bin whose blocks are all full but the last, as appending leaves them unless the pool
 * made room in between. Threads may use separate ranges at once. A failure goes to the pool.
 */
void store_read_range(const Store *store, RecordRange range, uint32_t column, uint64_t *words);
void store_write_range(Store *store, RecordRange range, uint32_t column, const uint64_t *words);

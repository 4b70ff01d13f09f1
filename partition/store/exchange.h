/* The buffers that ranks_exchange takes: one to each rank, and one from each. */
#pragma once

#include "common/memory.h"
#include "common/ranks.h"

typedef struct {
    Buffer *out;
    Buffer *in;
} Exchange;

/* Close it whether or not this succeeds. */
static inline bool exchange_open(Exchange *exchange, Error *error)
{
    exchange->out = NEW(Buffer, 2 * (size_t)ranks_count());
    exchange->in = exchange->out ? exchange->out + ranks_count() : NULL;
    return exchange->out || FAIL_MEMORY(error);
}

static inline void exchange_close(Exchange *exchange)
{
    for (size_t i = 0; exchange->out && i < 2 * (size_t)ranks_count(); i++)
        buffer_free(&exchange->out[i]);
    memory_free(exchange->out);
}

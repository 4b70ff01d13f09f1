#include "common/ordered_text.h"

#include "common/context.h"
#include "common/memory.h"
#include "common/parallel.h"

typedef struct {
    const OrderedText *text;
    Buffer *blocks; /* One per thread. */
    atomic_bool ok;
    Error *error;
} TextLoop;

static bool write_block(const OrderedText *text, const Buffer *block, Error *error)
{
    if (block->failed)
        return FAIL_MEMORY(error);
    return context_check(error) &&
           (block->size == 0 || text->write(text->sink, block->data, block->size, error));
}

static void format_and_write(void *argument, size_t first, size_t end)
{
    TextLoop *loop = argument;
    if (!loop->ok)
        return;
    /* A copy, since the threads' buffers share cache lines. */
    Buffer block = loop->blocks[parallel_thread()];
    block.size = 0;
    loop->text->format(loop->text->source, first, end, &block);
    loop->blocks[parallel_thread()] = block;
    parallel_ordered_begin();
    if (loop->ok)
        loop->ok = write_block(loop->text, &block, loop->error);
    parallel_ordered_end();
}

bool ordered_text_write(const OrderedText *text, Error *error)
{
    const uint32_t threads = parallel_available();
    TextLoop loop = {text, NEW(Buffer, threads), true, error};
    if (!loop.blocks)
        return FAIL_MEMORY(error);
    parallel_run((Loop){text->count, text->grain, .ordered = true}, format_and_write, &loop);
    for (uint32_t i = 0; i < threads; i++)
        buffer_free(&loop.blocks[i]);
    memory_free(loop.blocks);
    return loop.ok;
}

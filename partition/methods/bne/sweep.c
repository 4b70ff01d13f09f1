#include "partition/methods/bne/sweep.h"

#include "common/context.h"
#include "common/log.h"
#include "common/parallel.h"
#include "common/ranks.h"

typedef struct {
    const Blocks *blocks;
    Sweep sweep;
    uint32_t first_block; /* Of this rank's in the batch. */
    Buffer *messages;     /* For each of those. */
    uint32_t *order;      /* In which they are handed out. */
    int64_t *counters;    /* A row for each thread; the first row also takes the sums. */
    size_t row_length;
    Buffer batch_messages;
    Buffer sent;
    Buffer received;
} SweepRun;

static void visit_blocks(void *context, size_t first, size_t end)
{
    const SweepRun *run = context;
    for (size_t turn = first; turn < end; turn++) {
        const uint32_t i = run->order[turn];
        SweepOutput output = {run->messages[i],
                              run->counters + parallel_thread() * run->row_length};
        output.messages.size = 0;
        run->sweep.visit(run->sweep.context, run->first_block + i * run->blocks->batches, &output);
        run->messages[i] = output.messages;
    }
}

/* Large blocks go first, so that no thread is left alone with one at the end. */
static void order_blocks(const SweepRun *run, uint32_t count)
{
    for (uint32_t i = 0, front = 0, back = count; i < count; i++)
        run->order[run->blocks->large[run->first_block + i * run->blocks->batches] ? front++
                                                                                   : --back] = i;
}

static bool collect(SweepRun *run, uint32_t visited, Error *error)
{
    for (size_t thread = 1; thread < MIN(parallel_threads(), visited); thread++) {
        int64_t *row = run->counters + thread * run->row_length;
        for (size_t i = 0; i < run->sweep.counters; i++)
            run->counters[i] += row[i];
        memset(row, 0, run->sweep.counters * sizeof *row);
    }
    bool failed = false;
    run->batch_messages.size = 0;
    for (uint32_t i = 0; i < visited; i++) {
        buffer_append(&run->batch_messages, run->messages[i].data, run->messages[i].size);
        failed = failed || run->messages[i].failed;
    }
    return (!failed && !run->batch_messages.failed) || FAIL_MEMORY(error);
}

/* What one rank sends all others after a batch. Its counters follow, and then its messages. */
typedef struct {
    uint64_t counters;
    uint64_t message_bytes;
} BatchHeader;

/* Only those that are not 0 travel. */
typedef struct {
    uint64_t index;
    int64_t value;
} SentCounter;

/* Replaces this rank's messages and counters with those of all ranks, in one exchange. */
static bool share_with_ranks(SweepRun *run, Error *error)
{
    BatchHeader header = {0, run->batch_messages.size};
    run->sent.size = 0;
    buffer_append(&run->sent, &header, sizeof header);
    for (uint32_t i = 0; i < run->sweep.counters; i++) {
        if (run->counters[i])
            buffer_append(&run->sent, &(SentCounter){i, run->counters[i]}, sizeof(SentCounter));
        header.counters += run->counters[i] != 0;
        run->counters[i] = 0;
    }
    buffer_append(&run->sent, run->batch_messages.data, header.message_bytes);
    if (run->sent.failed)
        return FAIL_MEMORY(error);
    memcpy(run->sent.data, &header, sizeof header);
    if (!ranks_gather_all(run->sent.data, run->sent.size, &run->received, error))
        return false;

    run->batch_messages.size = 0;
    for (const char *at = run->received.data; at < run->received.data + run->received.size;
         at += header.message_bytes) {
        memcpy(&header, at, sizeof header);
        at += sizeof header;
        for (uint64_t i = 0; i < header.counters; i++, at += sizeof(SentCounter)) {
            SentCounter counter;
            memcpy(&counter, at, sizeof counter);
            run->counters[counter.index] += counter.value;
        }
        buffer_append(&run->batch_messages, at, header.message_bytes);
    }
    return !run->batch_messages.failed || FAIL_MEMORY(error);
}

static bool run_batch(SweepRun *run, uint32_t batch, Pool *pool, Error *error)
{
    const Blocks *blocks = run->blocks;
    const uint32_t first = blocks_first_of(blocks, blocks->first_slice);
    const uint32_t end = blocks_first_of(blocks, blocks->end_slice);
    run->first_block =
        first + (batch + blocks->batches - first % blocks->batches) % blocks->batches;
    const uint32_t count = (end + blocks->batches - 1 - run->first_block) / blocks->batches;
    order_blocks(run, count);
    parallel_for(count, 1, visit_blocks, run);
    if (!context_check(error) || !pool_ok(pool, error) || !collect(run, count, error) ||
        (ranks_count() > 1 && !share_with_ranks(run, error)))
        return false;

    run->sweep.commit(run->sweep.context, batch,
                      &(SweepOutput){run->batch_messages, run->counters});
    memset(run->counters, 0, run->sweep.counters * sizeof *run->counters);
    progress_advance(1);
    return true;
}

bool sweep_run(const Blocks *blocks, Pool *pool, Sweep sweep, Error *error)
{
    const uint32_t most = blocks_per_batch(blocks);
    SweepRun run = {blocks, sweep, .messages = NEW(Buffer, most),
                    .order = NEW(uint32_t, most),
                    .row_length = sweep.counters + CACHE_LINE / sizeof(int64_t) * 2};
    run.counters = NEW(int64_t, parallel_threads() * run.row_length);
    bool ok = (run.messages && run.order && run.counters) || FAIL_MEMORY(error);
    for (uint32_t batch = 0; ok && batch < blocks->batches; batch++)
        ok = run_batch(&run, batch, pool, error);
    for (uint32_t i = 0; run.messages && i < most; i++)
        buffer_free(&run.messages[i]);
    memory_free(run.messages);
    memory_free(run.order);
    memory_free(run.counters);
    buffer_free(&run.batch_messages);
    buffer_free(&run.sent);
    buffer_free(&run.received);
    return ok;
}

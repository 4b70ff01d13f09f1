#include "partition/methods/bne/sweep.h"

#include "common/hash.h"
#include "common/parallel.h"

enum {
    LARGEST_BLOCK = 512,
    BATCH_BLOCKS = SWEEP_WORKERS,
    FEWEST_BATCHES = 16,     /* So that a proposal is seldom out of date. */
    PARALLEL_FROM = 1 << 13, /* Work in a batch. */
};

typedef struct {
    _Alignas(64) Buffer buffer;
} Proposals;

uint32_t sweep_workers(void)
{
    return MIN(parallel_threads(), (uint32_t)SWEEP_WORKERS);
}

/* A step by which every block is reached once. */
static uint64_t choose_stride(uint64_t blocks, Random *random)
{
    for (;;) {
        const uint64_t stride = 1 + random_below(random, blocks);
        uint64_t divisor = blocks;
        for (uint64_t rest = stride; rest;) {
            const uint64_t next = divisor % rest;
            divisor = rest;
            rest = next;
        }
        if (divisor == 1)
            return stride;
    }
}

static void propose_block(const Sweep *sweep, uint32_t worker, uint64_t first, uint64_t size,
                          Buffer *out)
{
    out->size = 0;
    sweep->propose(sweep->context, worker, (uint32_t)first,
                   (uint32_t)MIN(first + size, sweep->subjects), out);
}

typedef struct {
    const Sweep *sweep;
    Proposals *proposals;
    uint64_t start;
    uint64_t stride;
    uint64_t blocks;
    uint64_t size;
} Batch;

static void propose_range(void *context, size_t from, size_t to)
{
    const Batch *batch = context;
    for (size_t i = from; i < to; i++)
        propose_block(batch->sweep, parallel_thread(),
                      (batch->start + i * batch->stride) % batch->blocks * batch->size, batch->size,
                      &batch->proposals[i].buffer);
}

bool sweep_run(const Sweep *sweep, uint64_t seed)
{
    if (!sweep->subjects)
        return true;
    const uint64_t size =
        MIN(1 + sweep->subjects / (BATCH_BLOCKS * FEWEST_BATCHES), (uint32_t)LARGEST_BLOCK);
    const uint64_t blocks = (sweep->subjects + size - 1) / size;
    const uint64_t batch = MIN(1 + blocks / FEWEST_BATCHES, (uint64_t)BATCH_BLOCKS);
    const bool parallel = sweep_workers() > 1 && sweep->work * batch / blocks > PARALLEL_FROM;
    Random random = {seed};
    const uint64_t stride = choose_stride(blocks, &random), offset = random_below(&random, blocks);

    Proposals proposals[BATCH_BLOCKS] = {0};
    for (uint64_t done = 0; done < blocks; done += batch) {
        const uint64_t count = MIN(batch, blocks - done);
        parallel_run((Loop){count, .threads = parallel ? sweep_workers() : 1}, propose_range,
                     &(Batch){sweep, proposals, offset + done * stride, stride, blocks, size});
        for (uint64_t i = 0; i < count; i++)
            sweep->commit(sweep->context, BUFFER_ITEMS(&proposals[i].buffer, Proposal),
                          BUFFER_COUNT(&proposals[i].buffer, Proposal));
        if (sweep->review && !sweep->review(sweep->context, (double)count / (double)blocks))
            break;
    }
    bool ok = true;
    for (uint64_t i = 0; i < batch; i++) {
        ok = ok && !proposals[i].buffer.failed;
        buffer_free(&proposals[i].buffer);
    }
    return ok;
}

#include "common/ranks.h"

#include "common/arena.h"
#include "common/context.h"
#include "common/mpi.h"
#include "common/number.h"
#include "common/system.h"

#include <sched.h>
#include <stdlib.h>
#include <time.h>

enum { TAG_HANDSHAKE, TAG_DATA };

/* Far below MPI's 2^31 limit on a count. GPART_CHUNK_BYTES lowers it, for tests. */
constexpr size_t CHUNK_BYTES = (size_t)1 << 28;

/* A waiting rank spins, then yields, then naps for a share of the time that it has waited. */
constexpr double SPIN_SECONDS = 50e-6;
constexpr double YIELD_SECONDS = 5e-3;
constexpr double NAP_SHARE = 1.0 / 64;
constexpr double LONGEST_NAP_SECONDS = 5e-3;

typedef struct {
    uint64_t bytes;
    uint64_t failed;
} Handshake;

/* One collective's traffic with one other rank. */
typedef struct {
    Handshake said;
    Handshake heard;
    const char *from;
    char *to;
} Peer;

typedef struct Ranks {
    Mpi mpi;
    MpiComm comm;     /* A copy of the owner's, so that no message of ours meets one of theirs. */
    MpiComm host;     /* The ranks on this one's host. */
    bool started_mpi; /* And so must finalize it. */
    Rank self;
    Rank count;
    Rank on_host;
    Rank per_core;
    size_t chunk_bytes;
    Peer *peers;
    MpiRequest *requests;
    int pending;    /* Those of a transfer that are under way. */
    size_t sent_to; /* Where that transfer's next chunks start. */
    Arena arena;
} Ranks;

static const Ranks *current(void)
{
    static const Ranks alone = {.count = 1, .on_host = 1, .per_core = 1};
    const Ranks *ranks = context_current()->ranks;
    return ranks ? ranks : &alone;
}

static uint64_t environment_number(const char *name)
{
    const char *text = getenv(name);
    uint64_t value;
    return text && number_parse_integer(text, &value) ? value : 0;
}

/* Collective. A rank that cannot tell which cores it has is taken to have all. */
static Rank count_ranks_per_core(const Mpi *mpi, MpiComm host)
{
    cpu_set_t own;
    if (sched_getaffinity(0, sizeof own, &own) != 0)
        memset(&own, 0xff, sizeof own);
    uint64_t ranks[CPU_SETSIZE];
    for (size_t core = 0; core < CPU_SETSIZE; core++)
        ranks[core] = CPU_ISSET(core, &own) != 0;
    mpi->allreduce(MPI_SAME_BUFFER, ranks, CPU_SETSIZE, mpi->uint64, mpi->sum, host);
    uint64_t most = 1;
    for (size_t core = 0; core < CPU_SETSIZE; core++)
        most = MAX(most, CPU_ISSET(core, &own) ? ranks[core] : 0);
    return (Rank)most;
}

/* Collective. MPI's own failures go to the communicator's handler, which by default ends the job.
 */
static bool join(const Mpi *mpi, MpiComm comm, Error *error)
{
    int self;
    int count;
    int on_host;
    MpiComm host;
    mpi->comm_rank(comm, &self);
    mpi->comm_size(comm, &count);
    mpi->comm_split_type(comm, MPI_SPLIT_SHARED, 0, mpi->no_info, &host);
    mpi->comm_size(host, &on_host);
    const Rank per_core = count_ranks_per_core(mpi, host);

    Arena arena = {0};
    Ranks *ranks = ARENA_NEW(&arena, Ranks, 1);
    Peer *peers = ARENA_NEW(&arena, Peer, (size_t)count);
    MpiRequest *requests = ARENA_NEW(&arena, MpiRequest, 2 * (size_t)count);
    uint64_t failed = arena.failed;
    mpi->allreduce(MPI_SAME_BUFFER, &failed, 1, mpi->uint64, mpi->max, comm);
    if (failed || !ranks) {
        mpi->comm_free(&host);
        arena_free(&arena);
        return FAIL_MEMORY(error);
    }
    const uint64_t chunk_bytes = environment_number("GPART_CHUNK_BYTES");
    *ranks = (Ranks){.mpi = *mpi,
                     .self = (Rank)self,
                     .count = (Rank)count,
                     .on_host = (Rank)on_host,
                     .per_core = per_core,
                     .host = host,
                     .chunk_bytes = chunk_bytes ? MIN(chunk_bytes, CHUNK_BYTES) : CHUNK_BYTES,
                     .peers = peers,
                     .requests = requests,
                     .arena = arena};
    mpi->comm_dup(comm, &ranks->comm);
    context_current()->ranks = ranks;
    return true;
}

bool ranks_start(Error *error)
{
    Mpi mpi;
    if (!mpi_load(&mpi, error))
        return false;
    int level;
    mpi.init_thread(NULL, NULL, MPI_FUNNELED, &level);
    if (!join(&mpi, mpi.world, error)) {
        mpi.finalize();
        return false;
    }
    context_current()->ranks->started_mpi = true;
    return true;
}

static bool is_running(const Mpi *mpi)
{
    int initialized;
    int finalized;
    mpi->initialized(&initialized);
    mpi->finalized(&finalized);
    return initialized && !finalized;
}

bool ranks_adopt(int communicator, Error *error)
{
    Mpi mpi;
    if (!mpi_load(&mpi, error))
        return false;
    if (!is_running(&mpi))
        return FAIL_USAGE(error, "a communicator can be used only after MPI_Init");
    MpiComm comm = mpi.comm_f2c(communicator);
    int between_groups = 0;
    if (comm && comm != mpi.no_comm)
        mpi.comm_test_inter(comm, &between_groups);
    if (!comm || comm == mpi.no_comm || between_groups)
        return FAIL_USAGE(error, "%d is not MPI_Comm_c2f of an intracommunicator", communicator);
    ranks_stop();
    return join(&mpi, comm, error);
}

int ranks_communicator(void)
{
    const Ranks *ranks = context_current()->ranks;
    return ranks->mpi.comm_c2f(ranks->comm);
}

void ranks_stop(void)
{
    Ranks *ranks = context_current()->ranks;
    if (!ranks)
        return;
    context_current()->ranks = NULL;
    if (is_running(&ranks->mpi)) {
        ranks->mpi.comm_free(&ranks->comm);
        ranks->mpi.comm_free(&ranks->host);
    }
    if (ranks->started_mpi)
        ranks->mpi.finalize();
    Arena arena = ranks->arena; /* It holds `ranks` itself. */
    arena_free(&arena);
}

Rank ranks_self(void)
{
    return current()->self;
}

Rank ranks_count(void)
{
    return current()->count;
}

Rank ranks_on_host(void)
{
    return current()->on_host;
}

Rank ranks_per_core(void)
{
    return current()->per_core;
}

bool ranks_launched(void)
{
    return context_current()->ranks != NULL;
}

/* Open MPI's own waits spin for ever, which would make an idle daemon cost whole cores. */
static void wait_for(const Ranks *ranks, int requests, bool may_nap)
{
    const double started = system_seconds();
    for (;;) {
        int done;
        ranks->mpi.testall(requests, ranks->requests, &done, NULL);
        if (done)
            return;
        const double waited = system_seconds() - started;
        if (may_nap && waited > YIELD_SECONDS) {
            const double nap = MIN(waited * NAP_SHARE, LONGEST_NAP_SECONDS);
            nanosleep(&(struct timespec){.tv_nsec = (long)(nap * 1e9)}, NULL);
        } else if (waited > SPIN_SECONDS) {
            sched_yield();
        }
    }
}

/* Tells every peer the size in `said` and whether this rank has failed; see ranks_agree. */
static bool handshake(const Ranks *ranks, bool ok, Error *error)
{
    int requests = 0;
    for (Rank r = 0; r < ranks->count; r++) {
        Peer *peer = &ranks->peers[r];
        peer->said.failed = !ok;
        if (r == ranks->self) {
            peer->heard = peer->said;
            continue;
        }
        ranks->mpi.irecv(&peer->heard, sizeof(Handshake), ranks->mpi.byte, (int)r, TAG_HANDSHAKE,
                         ranks->comm, &ranks->requests[requests++]);
        ranks->mpi.isend(&peer->said, sizeof(Handshake), ranks->mpi.byte, (int)r, TAG_HANDSHAKE,
                         ranks->comm, &ranks->requests[requests++]);
    }
    wait_for(ranks, requests, true);
    for (Rank r = 0; r < ranks->count; r++) {
        if (ranks->peers[r].heard.failed) {
            ranks->mpi.bcast(error, sizeof *error, ranks->mpi.byte, (int)r, ranks->comm);
            error->agreed = true;
            return false;
        }
    }
    return true;
}

static void post_chunks(Ranks *ranks)
{
    const size_t at = ranks->sent_to;
    int requests = 0;
    for (Rank r = 0; r < ranks->count; r++) {
        const Peer *peer = &ranks->peers[r];
        if (r != ranks->self && peer->heard.bytes > at)
            ranks->mpi.irecv(peer->to + at, (int)MIN(peer->heard.bytes - at, ranks->chunk_bytes),
                             ranks->mpi.byte, (int)r, TAG_DATA, ranks->comm,
                             &ranks->requests[requests++]);
        if (r != ranks->self && peer->said.bytes > at)
            ranks->mpi.isend(peer->from + at, (int)MIN(peer->said.bytes - at, ranks->chunk_bytes),
                             ranks->mpi.byte, (int)r, TAG_DATA, ranks->comm,
                             &ranks->requests[requests++]);
    }
    ranks->pending = requests;
    ranks->sent_to += ranks->chunk_bytes;
}

/* Once the receivers have made room (or not: `ok`), the announced bytes move chunk by chunk. */
static bool start_transfer(bool ok, Error *error)
{
    Ranks *ranks = context_current()->ranks;
    if (!handshake(ranks, ok || FAIL_MEMORY(error), error))
        return false;
    ranks->sent_to = 0;
    post_chunks(ranks);
    return true;
}

void ranks_exchange_advance(void)
{
    Ranks *ranks = context_current()->ranks;
    int done = 0;
    if (ranks && ranks->pending)
        ranks->mpi.testall(ranks->pending, ranks->requests, &done, NULL);
    if (done)
        post_chunks(ranks);
}

static void finish_transfer(void)
{
    for (Ranks *ranks = context_current()->ranks; ranks && ranks->pending; post_chunks(ranks))
        wait_for(ranks, ranks->pending, false);
}

static bool transfer(bool ok, Error *error)
{
    ok = start_transfer(ok, error);
    finish_transfer();
    return ok;
}

static void offer(const Ranks *ranks, Rank rank, const void *data, size_t bytes)
{
    ranks->peers[rank].from = data;
    ranks->peers[rank].said.bytes = bytes;
}

/* Sizes `buffer` for what `rank` announced, and has it received there. */
static bool accept_into(const Ranks *ranks, Rank rank, Buffer *buffer)
{
    buffer->size = 0;
    ranks->peers[rank].to = buffer_extend(buffer, ranks->peers[rank].heard.bytes);
    return ranks->peers[rank].to != NULL;
}

bool ranks_agree(bool ok, Error *error)
{
    const Ranks *ranks = current();
    if (ranks->count == 1 || (!ok && error->agreed))
        return ok;
    return handshake(ranks, ok, error);
}

bool ranks_exchange_start(Buffer *out, Buffer *in, Error *error)
{
    const Ranks *ranks = current();
    bool ok = true;
    for (Rank r = 0; r < ranks->count; r++)
        ok = ok && (!out[r].failed || FAIL_MEMORY(error));
    if (ranks->count == 1)
        return ok;
    for (Rank r = 0; r < ranks->count; r++)
        offer(ranks, r, out[r].data, out[r].size);
    if (!handshake(ranks, ok, error))
        return false;
    for (Rank r = 0; r < ranks->count; r++)
        ok = ok && (r == ranks->self || accept_into(ranks, r, &in[r]));
    return start_transfer(ok, error);
}

void ranks_exchange_finish(Buffer *out, Buffer *in)
{
    const Ranks *ranks = current();
    finish_transfer();
    const Buffer own = out[ranks->self];
    out[ranks->self] = in[ranks->self];
    in[ranks->self] = own;
    for (Rank r = 0; r < ranks->count; r++)
        out[r].size = 0;
}

bool ranks_exchange(Buffer *out, Buffer *in, Error *error)
{
    const bool ok = ranks_exchange_start(out, in, error);
    ranks_exchange_finish(out, in);
    return ok;
}

bool ranks_broadcast(Buffer *buffer, Rank root, Error *error)
{
    const Ranks *ranks = current();
    const bool ok = !buffer->failed || FAIL_MEMORY(error);
    if (ranks->count == 1)
        return ok;
    for (Rank r = 0; r < ranks->count; r++)
        offer(ranks, r, buffer->data, ranks->self == root ? buffer->size : 0);
    return handshake(ranks, ok, error) &&
           transfer(ranks->self == root || accept_into(ranks, root, buffer), error);
}

bool ranks_gather_all(const void *data, size_t bytes, Buffer *all, Error *error)
{
    const Ranks *ranks = current();
    all->size = 0;
    if (ranks->count == 1) {
        buffer_append(all, data, bytes);
        return !all->failed || FAIL_MEMORY(error);
    }
    for (Rank r = 0; r < ranks->count; r++)
        offer(ranks, r, data, bytes);
    if (!handshake(ranks, true, error))
        return false;
    size_t total = 0;
    for (Rank r = 0; r < ranks->count; r++)
        total += ranks->peers[r].heard.bytes;
    const bool ok = buffer_reserve(all, total);
    for (Rank r = 0; ok && r < ranks->count; r++)
        ranks->peers[r].to = buffer_extend(all, ranks->peers[r].heard.bytes);
    if (ok && bytes)
        memcpy(ranks->peers[ranks->self].to, data, bytes);
    return transfer(ok, error);
}

static bool reduce(uint64_t *values, size_t count, MpiOperation operation, MpiComm comm,
                   Error *error)
{
    const Ranks *ranks = current();
    if (ranks->count == 1)
        return true;
    if (!handshake(ranks, true, error))
        return false;
    const size_t chunk = MAX(ranks->chunk_bytes / sizeof *values, 1);
    for (size_t at = 0; at < count; at += chunk)
        ranks->mpi.allreduce(MPI_SAME_BUFFER, values + at, (int)MIN(count - at, chunk),
                             ranks->mpi.uint64, operation, comm);
    return true;
}

bool ranks_sum(uint64_t *values, size_t count, Error *error)
{
    return reduce(values, count, current()->mpi.sum, current()->comm, error);
}

bool ranks_max(uint64_t *values, size_t count, Error *error)
{
    return reduce(values, count, current()->mpi.max, current()->comm, error);
}

bool ranks_sum_on_host(uint64_t *values, size_t count, Error *error)
{
    return reduce(values, count, current()->mpi.sum, current()->host, error);
}

#include "common/ranks.h"

#include "common/arena.h"
#include "common/number.h"
#include "common/system.h"

#include <mpi.h>
#include <sched.h>
#include <stdlib.h>
#include <time.h>

enum { TAG_HANDSHAKE, TAG_DATA };

/* Far below MPI's 2^31 limit on a count. GPART_CHUNK_BYTES lowers it, for tests. */
#define CHUNK_BYTES ((size_t)1 << 28)

/* A waiting rank spins, then yields, then naps for a share of the time that it has waited. */
#define SPIN_SECONDS 50e-6
#define YIELD_SECONDS 5e-3
#define NAP_SHARE (1.0 / 64)
#define LONGEST_NAP_SECONDS 5e-3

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

static struct {
    bool launched;
    Rank self;
    Rank count;
    Rank on_host;
    size_t chunk_bytes;
    Peer *peers;
    MPI_Request *requests;
    Arena arena;
} job = {.count = 1, .on_host = 1};

static uint64_t environment_number(const char *name)
{
    const char *text = getenv(name);
    uint64_t value;
    return text && number_parse_integer(text, &value) ? value : 0;
}

static void join(void)
{
    int level;
    int self;
    int count;
    int on_host;
    MPI_Comm host;
    /* MPI's own failures keep its default handler, which ends the whole job. */
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &level);
    MPI_Comm_rank(MPI_COMM_WORLD, &self);
    MPI_Comm_size(MPI_COMM_WORLD, &count);
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &host);
    MPI_Comm_size(host, &on_host);
    MPI_Comm_free(&host);
    job.launched = true;
    job.self = (Rank)self;
    job.count = (Rank)count;
    job.on_host = (Rank)on_host;
}

bool ranks_start(Error *error)
{
    if (!getenv("OMPI_COMM_WORLD_SIZE") && !getenv("PMIX_RANK")) {
        if (environment_number("PMI_SIZE") <= 1 && environment_number("SLURM_STEP_NUM_TASKS") <= 1)
            return true;
        return FAIL(error, "this launcher is not Open MPI's, so every process would run alone; "
                           "use Open MPI's mpirun, or srun --mpi=pmix");
    }
    /* Containers often forbid the single-copy system calls, and Open MPI then warns per message. */
    setenv("OMPI_MCA_btl_vader_single_copy_mechanism", "none", 0);
    join();
    const uint64_t chunk_bytes = environment_number("GPART_CHUNK_BYTES");
    job.chunk_bytes = chunk_bytes ? MIN(chunk_bytes, CHUNK_BYTES) : CHUNK_BYTES;
    job.peers = ARENA_NEW(&job.arena, Peer, job.count);
    job.requests = ARENA_NEW(&job.arena, MPI_Request, 2 * (size_t)job.count);
    if (job.arena.failed)
        MPI_Abort(MPI_COMM_WORLD, ERROR_FAILURE); /* Without these there is no way to agree. */
    return true;
}

void ranks_stop(void)
{
    if (job.launched)
        MPI_Finalize();
    arena_free(&job.arena);
}

Rank ranks_self(void)
{
    return job.self;
}

Rank ranks_count(void)
{
    return job.count;
}

Rank ranks_on_host(void)
{
    return job.on_host;
}

bool ranks_launched(void)
{
    return job.launched;
}

/* Open MPI's own waits spin for ever, which would make an idle daemon cost whole cores. */
static void wait_for(int requests, bool may_nap)
{
    const double started = system_seconds();
    for (;;) {
        int done;
        MPI_Testall(requests, job.requests, &done, MPI_STATUSES_IGNORE);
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
static bool handshake(bool ok, Error *error)
{
    int requests = 0;
    for (Rank r = 0; r < job.count; r++) {
        Peer *peer = &job.peers[r];
        peer->said.failed = !ok;
        if (r == job.self) {
            peer->heard = peer->said;
            continue;
        }
        MPI_Irecv(&peer->heard, sizeof(Handshake), MPI_BYTE, (int)r, TAG_HANDSHAKE, MPI_COMM_WORLD,
                  &job.requests[requests++]);
        MPI_Isend(&peer->said, sizeof(Handshake), MPI_BYTE, (int)r, TAG_HANDSHAKE, MPI_COMM_WORLD,
                  &job.requests[requests++]);
    }
    wait_for(requests, true);
    for (Rank r = 0; r < job.count; r++) {
        if (job.peers[r].heard.failed) {
            MPI_Bcast(error, sizeof *error, MPI_BYTE, (int)r, MPI_COMM_WORLD);
            error->agreed = true;
            return false;
        }
    }
    return true;
}

/* Once the receivers have made room (or not: `ok`), moves the announced bytes chunk by chunk. */
static bool transfer(bool ok, Error *error)
{
    if (!handshake(ok || FAIL_MEMORY(error), error))
        return false;
    for (size_t at = 0;; at += job.chunk_bytes) {
        int requests = 0;
        for (Rank r = 0; r < job.count; r++) {
            const Peer *peer = &job.peers[r];
            if (r != job.self && peer->heard.bytes > at)
                MPI_Irecv(peer->to + at, (int)MIN(peer->heard.bytes - at, job.chunk_bytes),
                          MPI_BYTE, (int)r, TAG_DATA, MPI_COMM_WORLD, &job.requests[requests++]);
            if (r != job.self && peer->said.bytes > at)
                MPI_Isend(peer->from + at, (int)MIN(peer->said.bytes - at, job.chunk_bytes),
                          MPI_BYTE, (int)r, TAG_DATA, MPI_COMM_WORLD, &job.requests[requests++]);
        }
        if (requests == 0)
            return true;
        wait_for(requests, false);
    }
}

static void offer(Rank rank, const void *data, size_t bytes)
{
    job.peers[rank].from = data;
    job.peers[rank].said.bytes = bytes;
}

/* Sizes `buffer` for what `rank` announced, and has it received there. */
static bool accept_into(Rank rank, Buffer *buffer)
{
    buffer->size = 0;
    job.peers[rank].to = buffer_extend(buffer, job.peers[rank].heard.bytes);
    return job.peers[rank].to != NULL;
}

bool ranks_agree(bool ok, Error *error)
{
    if (job.count == 1 || (!ok && error->agreed))
        return ok;
    return handshake(ok, error);
}

bool ranks_exchange(Buffer *out, Buffer *in, Error *error)
{
    bool ok = true;
    for (Rank r = 0; r < job.count; r++)
        ok = ok && (!out[r].failed || FAIL_MEMORY(error));
    if (job.count > 1) {
        for (Rank r = 0; r < job.count; r++)
            offer(r, out[r].data, out[r].size);
        if (!handshake(ok, error))
            return false;
        for (Rank r = 0; r < job.count; r++)
            ok = ok && (r == job.self || accept_into(r, &in[r]));
        ok = transfer(ok, error);
    }
    const Buffer own = out[job.self];
    out[job.self] = in[job.self];
    in[job.self] = own;
    for (Rank r = 0; r < job.count; r++)
        out[r].size = 0;
    return ok;
}

bool ranks_broadcast(Buffer *buffer, Rank root, Error *error)
{
    const bool ok = !buffer->failed || FAIL_MEMORY(error);
    if (job.count == 1)
        return ok;
    for (Rank r = 0; r < job.count; r++)
        offer(r, buffer->data, job.self == root ? buffer->size : 0);
    return handshake(ok, error) && transfer(job.self == root || accept_into(root, buffer), error);
}

bool ranks_gather_all(const void *data, size_t bytes, Buffer *all, Error *error)
{
    all->size = 0;
    if (job.count == 1) {
        buffer_append(all, data, bytes);
        return !all->failed || FAIL_MEMORY(error);
    }
    for (Rank r = 0; r < job.count; r++)
        offer(r, data, bytes);
    if (!handshake(true, error))
        return false;
    size_t total = 0;
    for (Rank r = 0; r < job.count; r++)
        total += job.peers[r].heard.bytes;
    const bool ok = buffer_reserve(all, total);
    for (Rank r = 0; ok && r < job.count; r++)
        job.peers[r].to = buffer_extend(all, job.peers[r].heard.bytes);
    if (ok && bytes)
        memcpy(job.peers[job.self].to, data, bytes);
    return transfer(ok, error);
}

static bool reduce(uint64_t *values, size_t count, MPI_Op operation, Error *error)
{
    if (job.count == 1)
        return true;
    if (!handshake(true, error))
        return false;
    const size_t chunk = MAX(job.chunk_bytes / sizeof *values, 1);
    for (size_t at = 0; at < count; at += chunk)
        MPI_Allreduce(MPI_IN_PLACE, values + at, (int)MIN(count - at, chunk), MPI_UINT64_T,
                      operation, MPI_COMM_WORLD);
    return true;
}

bool ranks_sum(uint64_t *values, size_t count, Error *error)
{
    return reduce(values, count, MPI_SUM, error);
}

bool ranks_max(uint64_t *values, size_t count, Error *error)
{
    return reduce(values, count, MPI_MAX, error);
}

/*
 * The processes that work together in the current context, and the only place that calls MPI. A
 * context that has joined no others is one rank, and never loads MPI.
 *
 * Calls marked collective are made by every rank, from its main thread. Each begins with the same
 * handshake, which also carries failure. So a rank that fails simply unwinds to `ranks_agree`: that
 * meets whichever collective the others have reached, which fails there with the same message.
 * No error path can leave a rank waiting.
 */
#pragma once

#include "common/buffer.h"
#include "common/error.h"

typedef uint32_t Rank;

enum { MAX_RANKS = 1 << 20 };

/* Collective. Starts MPI in a process that a launcher has started, and joins all its ranks. */
bool ranks_start(Error *error) MUST_CHECK;

/* Collective. Joins the ranks of the caller's communicator, given as MPI_Comm_c2f gives it. */
bool ranks_adopt(int communicator, Error *error) MUST_CHECK;

/* For another context's ranks_adopt. Only if ranks_launched. */
int ranks_communicator(void);

/* Collective. Leaves the context alone again, and ends MPI if ranks_start began it. */
void ranks_stop(void);

Rank ranks_self(void);
Rank ranks_count(void);
Rank ranks_on_host(void);

/* The most ranks that may run on any one of this rank's cores: 1 if it is bound to its own. */
Rank ranks_per_core(void);

/* Whether the context has joined a communicator, even one of a single rank. */
bool ranks_launched(void);

/* Ranks own blocks of consecutive parts: `rank` has from its first part up to the next rank's. */
static inline PartId ranks_first_part(Rank rank, Rank ranks, PartId parts)
{
    return (PartId)(((uint64_t)rank * parts + ranks - 1) / ranks);
}

static inline Rank ranks_part_owner(PartId part, Rank ranks, PartId parts)
{
    return (Rank)((uint64_t)part * ranks / parts);
}

/*
 * Collective. True if `ok` everywhere; else every rank gets the error of the lowest that failed.
 * Returns at once for an error that a collective has already shared.
 */
bool ranks_agree(bool ok, Error *error) MUST_CHECK;

/*
 * Collective. Sends out[r] to rank r, and replaces in[r] with what rank r sent; both arrays have a
 * buffer per rank, and any size will do. Leaves `out` empty for reuse. A buffer in `out` that has
 * failed makes the exchange fail. A long wait sleeps rather than spins.
 */
bool ranks_exchange(Buffer *out, Buffer *in, Error *error) MUST_CHECK;

/*
 * The same in two halves, between which the caller may do anything but touch the buffers or make
 * another collective call. A start that succeeds must be finished. MPI moves bytes only while it is
 * being called, so meanwhile the main thread should call ranks_exchange_advance now and then.
 */
bool ranks_exchange_start(Buffer *out, Buffer *in, Error *error) MUST_CHECK;
void ranks_exchange_advance(void);
void ranks_exchange_finish(Buffer *out, Buffer *in);

/* Collective. Replaces every other rank's buffer with the root's. */
bool ranks_broadcast(Buffer *buffer, Rank root, Error *error) MUST_CHECK;

/* Collective. Replaces `all`, on every rank, with each rank's bytes in rank order. */
bool ranks_gather_all(const void *data, size_t bytes, Buffer *all, Error *error) MUST_CHECK;

/* Collective. Replaces each value with its wrapping sum, or its maximum, over all ranks. */
bool ranks_sum(uint64_t *values, size_t count, Error *error) MUST_CHECK;
bool ranks_max(uint64_t *values, size_t count, Error *error) MUST_CHECK;

/* Collective. The sum over the ranks on this one's host. */
bool ranks_sum_on_host(uint64_t *values, size_t count, Error *error) MUST_CHECK;

/*
 * Where the daemon's two threads meet. The reception thread talks to clients and queues their jobs;
 * the main thread, which alone may call MPI, takes the jobs in order and sends their results. One
 * lock guards the queue and every client, and nothing that can block is done while holding it.
 */
#pragma once

#include "engine/daemon/connection.h"

#include <pthread.h>

enum { MAX_CLIENTS = 512 };

/* A client has at most one job at a time, and stays allocated for as long as it has one. */
typedef struct {
    Connection connection;
    bool has_job;
    uint64_t job_number;
    const char *algorithm;
    Buffer request;
    double since; /* When the job was queued; once it runs, when it started. */
} Client;

typedef struct {
    pthread_mutex_t lock;
    pthread_cond_t changed; /* The main thread waits on this, */
    int wakeup;             /* and the reception thread on this eventfd. */

    Client *waiting[MAX_CLIENTS];
    uint32_t waiting_count;
    uint64_t jobs_accepted;
    atomic_bool stopping;

    Client *running;
    atomic_uint_least64_t supersteps;
    double stall_seconds_left; /* How much longer the running job's reader may hold others up. */
    double stall_limit;
} JobQueue;

bool queue_open(JobQueue *queue, double stall_limit, Error *error) MUST_CHECK;
void queue_close(JobQueue *queue);

/* Wakes the reception thread. Safe in a signal handler. */
void queue_wake(const JobQueue *queue);

/* ---- For the reception thread, which holds the lock. ---- */

void queue_add(JobQueue *queue, Client *client);

/* Forgets a client's job, unless it is running. */
void queue_remove(JobQueue *queue, Client *client);

/* Answers every job with an error at once: the main thread may be waiting for a dead rank. */
void queue_stop(JobQueue *queue);

/* ---- For the main thread. ---- */

/* Waits for a job, and hands over its request. Leaves it empty if the daemon is stopping. */
void queue_take(JobQueue *queue, Buffer *request);

/* Whether the running job is still wanted. */
bool queue_is_wanted(const JobQueue *queue, Error *error) MUST_CHECK;

/* Sends lines to the running job's client, and waits while it is far behind. */
bool queue_send(JobQueue *queue, const Buffer *lines, Error *error) MUST_CHECK;

/* Ends the running job with `reply`, which it releases. */
void queue_finish(JobQueue *queue, json_t *reply);

/* The first rank's thread that talks to clients, so that they are answered during a job too. */
#pragma once

#include "common/context.h"
#include "engine/core/engine.h"
#include "engine/daemon/daemon.h"
#include "engine/daemon/endpoint.h"
#include "engine/daemon/queue.h"

typedef struct {
    /* The caller sets these. */
    const DaemonOptions *options;
    const Engine *engine;
    ServerSocket server;
    uint32_t threads;
    double load_seconds;
    atomic_uint_least64_t other_ranks_bytes; /* Resident, after the last job. */

    Context *context; /* The main thread's. */
    JobQueue queue;
    Client *clients[MAX_CLIENTS];
    uint32_t client_count;
    double started;
    double accept_from; /* When to try again, after running out of descriptors. */
    double leave_at;    /* When to give up on unread replies; 0 while the main thread serves. */
    atomic_bool signalled;
    pthread_t thread;
} Reception;

bool reception_start(Reception *reception, Error *error) MUST_CHECK;

/* Has the daemon stop, as a client's request would. Safe in a signal handler. */
void reception_signal(Reception *reception);

/* Ends the thread and every connection, once no job is running. */
void reception_end(Reception *reception);

/* The reply to a status request. Call it with the queue's lock. */
json_t *reception_status(const Reception *reception) MUST_CHECK;

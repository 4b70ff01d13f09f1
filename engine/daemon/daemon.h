/* A graph that stays loaded, and runs the jobs that arrive on a socket. */
#pragma once

#include "engine/job/catalog.h"

typedef struct {
    const char *bundle;
    const char *socket;
    const Catalog *catalog;
    uint32_t queue_limit; /* Jobs that may wait behind the running one. */
    double time_limit;    /* Seconds that any job may compute; 0 for no limit. */
    double stall_limit;   /* Seconds that one job's slow reader may keep the others waiting. */
    /* Keeps open the connection of a client that said stop, so that it can wait for the exit. */
    void (*hold_until_exit)(int fd);
} DaemonOptions;

/* Collective. Loads the bundle, and serves it until a client or a signal says to stop. */
bool daemon_serve(const DaemonOptions *options, Error *error) MUST_CHECK;

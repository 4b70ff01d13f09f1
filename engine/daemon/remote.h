/* A daemon, as its client sees it. */
#pragma once

#include "common/json.h"
#include "engine/results/stream.h"

typedef struct {
    int fd;
    const char *path;
    Buffer input;
    size_t taken;
    Buffer text;
} Remote;

/* Close it even on failure. */
bool remote_open(Remote *remote, const char *path, Error *error) MUST_CHECK;
void remote_close(Remote *remote);

/*
 * Sends a command, with the members of `job` if there is one, and passes the text that comes back
 * to `sink`. Returns the final reply; or NULL, with the daemon's error if it gave one.
 */
json_t *remote_call(Remote *remote, const char *command, json_t *job, const RowSink *sink,
                    Error *error) MUST_CHECK;

/* Waits until the daemon closes the connection. */
void remote_await_end(Remote *remote);

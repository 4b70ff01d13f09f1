/* The daemon's Unix socket, from both ends, and the one on which a service manager listens. */
#pragma once

#include "common/error.h"

#include <sys/types.h>

typedef struct {
    int fd; /* Does not block. */
    const char *path;
    dev_t device; /* Which file is ours. */
    ino_t inode;
} ServerSocket;

/* Listens at `path` with mode 0600. Replaces a stale socket, and nothing else. */
bool server_socket_open(ServerSocket *server, const char *path, Error *error) MUST_CHECK;

/* Removes the socket's file, if it is still this server's. Safe in a signal handler. */
void server_socket_unlink(const ServerSocket *server);
void server_socket_close(ServerSocket *server);

/* Whether the process at the other end is this user's, or root's. */
bool endpoint_is_trusted(int fd);

/* A connection to the daemon at `path`, or -1. */
int endpoint_connect(const char *path, Error *error) MUST_CHECK;

/* Sends systemd a state, such as READY=1, if it started this process and wants to know. */
void endpoint_notify(const char *state);

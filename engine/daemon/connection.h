/* The daemon's end of one client's socket: lines in, bytes out, and never a wait. */
#pragma once

#include "common/json.h"
#include "engine/daemon/protocol.h"

#include <stdatomic.h>

typedef struct {
    int fd;
    atomic_bool broken; /* The client has gone, or can no longer be answered. */

    Buffer input;
    size_t taken;     /* Bytes of `input` that have been handed out. */
    bool skipping;    /* The rest of a line that was too long. */
    bool input_ended; /* The client may still be reading. */

    RequestId id; /* Of the request that is being answered. */
    Buffer output;
    size_t sent;
} Connection;

void connection_close(Connection *connection);

/* Reads what has arrived. Lines handed out earlier are then gone. */
void connection_receive(Connection *connection);

typedef enum { LINE_NONE, LINE_READY, LINE_TOO_LONG } LineStatus;

/* The next line that is not blank, without its end. The last one needs no end. */
LineStatus connection_take_line(Connection *connection, const char **line, size_t *length);

/* Sends what the socket will take, and keeps the rest for connection_flush. */
void connection_send(Connection *connection, const Buffer *lines);
void connection_flush(Connection *connection);

/* Sends a reply, and releases it. NULL, a failed allocation, breaks the connection. */
void connection_reply(Connection *connection, json_t *reply);

static inline size_t connection_backlog(const Connection *connection)
{
    return connection->output.size - connection->sent;
}

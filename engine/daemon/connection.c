#include "engine/daemon/connection.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

/* A buffer that has grown beyond KEPT_BYTES is freed once empty, so an idle client costs little. */
enum { READ_BYTES = 16 << 10, KEPT_BYTES = 64 << 10 };

void connection_close(Connection *connection)
{
    close(connection->fd);
    buffer_free(&connection->input);
    buffer_free(&connection->output);
}

/* Drops the used front of a buffer, once that is at least as much as has to move. */
static void compact(Buffer *buffer, size_t *used)
{
    if (*used == 0 || *used < buffer->size - *used)
        return;
    buffer->size -= *used;
    memmove(buffer->data, buffer->data + *used, buffer->size);
    *used = 0;
    if (buffer->size == 0 && buffer->capacity > KEPT_BYTES)
        buffer_free(buffer);
}

static bool would_block(void)
{
    return errno == EAGAIN || errno == EINTR;
}

void connection_receive(Connection *connection)
{
    Buffer *input = &connection->input;
    compact(input, &connection->taken);
    if (!buffer_reserve(input, READ_BYTES)) {
        connection->broken = true;
        return;
    }
    const ssize_t bytes = recv(connection->fd, input->data + input->size,
                               input->capacity - input->size - 1, MSG_DONTWAIT);
    if (bytes > 0)
        input->size += (size_t)bytes;
    else if (bytes == 0)
        connection->input_ended = true;
    else if (!would_block())
        connection->broken = true;
}

static bool is_blank(const char *line, size_t length)
{
    while (length > 0 && (*line == ' ' || *line == '\t' || *line == '\r')) {
        line++;
        length--;
    }
    return length == 0;
}

LineStatus connection_take_line(Connection *connection, const char **line, size_t *length)
{
    while (connection->taken < connection->input.size) {
        const size_t left = connection->input.size - connection->taken;
        *line = connection->input.data + connection->taken;
        const char *end = memchr(*line, '\n', left);
        *length = end ? (size_t)(end - *line) : left;
        const bool skipped = connection->skipping;
        if (!end && !skipped && !connection->input_ended && *length <= MAX_REQUEST_BYTES)
            break;
        connection->taken += *length + (end != NULL);
        connection->skipping = !end;
        if (!skipped && *length > MAX_REQUEST_BYTES)
            return LINE_TOO_LONG;
        if (!skipped && !is_blank(*line, *length))
            return LINE_READY;
    }
    return LINE_NONE;
}

/* How much of `data` is dealt with: all of it, if the client has gone. */
static size_t push(Connection *connection, const char *data, size_t bytes)
{
    const ssize_t sent = send(connection->fd, data, bytes, MSG_DONTWAIT | MSG_NOSIGNAL);
    if (sent >= 0)
        return (size_t)sent;
    if (would_block())
        return 0;
    connection->broken = true;
    return bytes;
}

void connection_flush(Connection *connection)
{
    const size_t backlog = connection_backlog(connection);
    if (backlog > 0)
        connection->sent += push(connection, connection->output.data + connection->sent, backlog);
    compact(&connection->output, &connection->sent);
}

void connection_send(Connection *connection, const Buffer *lines)
{
    if (lines->failed)
        connection->broken = true;
    if (connection->broken)
        return;
    connection_flush(connection);
    const size_t sent =
        connection_backlog(connection) ? 0 : push(connection, lines->data, lines->size);
    if (sent < lines->size)
        buffer_append(&connection->output, lines->data + sent, lines->size - sent);
    if (connection->output.failed)
        connection->broken = true;
}

void connection_reply(Connection *connection, json_t *reply)
{
    Buffer line = {0};
    reply_print(&line, reply, &connection->id);
    json_decref(reply);
    connection_send(connection, &line);
    buffer_free(&line);
}

#include "engine/daemon/remote.h"

#include "common/context.h"
#include "engine/daemon/endpoint.h"
#include "engine/daemon/protocol.h"
#include "engine/job/document.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

enum { READ_BYTES = 128 << 10, CANCEL_CHECK_MILLISECONDS = 20 };

bool remote_open(Remote *remote, const char *path, Error *error)
{
    *remote = (Remote){.fd = endpoint_connect(path, error), .path = path};
    return remote->fd >= 0;
}

void remote_close(Remote *remote)
{
    if (remote->fd >= 0)
        close(remote->fd);
    buffer_free(&remote->input);
    buffer_free(&remote->text);
}

static bool receive(Remote *remote, Error *error)
{
    Buffer *input = &remote->input;
    if (!buffer_reserve(input, READ_BYTES))
        return FAIL_MEMORY(error);
    if (remote->taken > 0) {
        input->size -= remote->taken;
        memmove(input->data, input->data + remote->taken, input->size);
        remote->taken = 0;
    }
    do {
        if (!context_check(error))
            return false;
    } while (poll(&(struct pollfd){remote->fd, POLLIN, 0}, 1, CANCEL_CHECK_MILLISECONDS) < 1);
    ssize_t bytes;
    do
        bytes = read(remote->fd, input->data + input->size, READ_BYTES);
    while (bytes < 0 && errno == EINTR);
    if (bytes <= 0)
        return FAIL(error, "the daemon on %s ended before it had answered; its log may say why",
                    remote->path);
    input->size += (size_t)bytes;
    return true;
}

static const char *read_line(Remote *remote, size_t *length, Error *error)
{
    for (size_t searched = 0;;) {
        const size_t held = remote->input.size - remote->taken;
        if (held > searched) {
            const char *line = remote->input.data + remote->taken;
            const char *end = memchr(line + searched, '\n', held - searched);
            if (end) {
                *length = (size_t)(end - line);
                remote->taken += *length + 1;
                return line;
            }
        }
        searched = held;
        if (!receive(remote, error))
            return NULL;
    }
}

/*
 * Nearly all that a daemon sends is text whose only escapes are tabs, line ends and quotes. Jansson
 * would take far longer to read that than the daemon took to write it; it gets everything else.
 */
static bool decode_plain_text(const char *line, size_t length, Buffer *text)
{
    static const char opening[] = TEXT_OPENING "\"";
    static const char closing[] = "\"}";
    static const char unescaped[UINT8_MAX + 1] = {['t'] = '\t', ['n'] = '\n', ['"'] = '"'};
    if (length < strlen(opening) + strlen(closing) || memcmp(line, opening, strlen(opening)) != 0 ||
        !buffer_reserve(text, length))
        return false;
    const char *in = line + strlen(opening);
    const char *end = line + length - strlen(closing);
    char *out = text->data;
    while (in < end && *in != '"') {
        char byte = *in++;
        if (byte == '\\')
            byte = unescaped[(uint8_t)*in++];
        if (!byte)
            return false;
        *out++ = byte;
    }
    text->size = (size_t)(out - text->data);
    return in == end && memcmp(end, closing, strlen(closing)) == 0;
}

/* Handles one line, and sets `reply` if it is the last. Lines of unknown kinds are skipped. */
static bool read_reply(Remote *remote, const RowSink *sink, json_t **reply, Error *error)
{
    size_t length;
    const char *line = read_line(remote, &length, error);
    if (!line)
        return false;
    if (sink && decode_plain_text(line, length, &remote->text))
        return sink->write(sink->context, remote->text.data, remote->text.size, error);
    json_t *message;
    if (!json_parse(line, length, JSON_ALLOW_NUL, &message, NULL, error))
        return false;
    const json_t *text = json_object_get(message, "text");
    const json_t *outcome = json_object_get(message, "ok");
    bool ok = true;
    if (!message) {
        ok = FAIL(error, "cannot read the reply from %s; is it a gengine daemon?", remote->path);
    } else if (sink && json_is_string(text)) {
        ok = sink->write(sink->context, json_string_value(text), json_string_length(text), error);
    } else if (json_is_true(outcome)) {
        *reply = json_incref(message);
    } else if (outcome) {
        const bool usage = strcmp(document_string(message, "kind"), KIND_USAGE) == 0;
        error_set(error, usage ? ERROR_USAGE : ERROR_FAILURE, "%s",
                  document_string(message, "error"));
        ok = false;
    }
    json_decref(message);
    return ok;
}

/* Not write, whose SIGPIPE would end a program that has not chosen to ignore it. */
static bool send_all(int fd, const Buffer *line)
{
    for (size_t done = 0; done < line->size;) {
        const ssize_t sent = send(fd, line->data + done, line->size - done, MSG_NOSIGNAL);
        if (sent < 0 && errno != EINTR)
            return false;
        done += (size_t)MAX(sent, 0);
    }
    return true;
}

json_t *remote_call(Remote *remote, const char *command, json_t *job, const RowSink *sink,
                    Error *error)
{
    json_t *request = json_pack("{si ss}", "version", PROTOCOL_VERSION, "command", command);
    Buffer line = {0};
    document_print(&line, job && json_object_update(request, job) != 0 ? NULL : request);
    json_decref(request);
    /* A daemon that has hung up may have said why first, so that is for the reading to find. */
    bool ok = line.failed ? FAIL_MEMORY(error)
                          : send_all(remote->fd, &line) || errno == EPIPE || errno == ECONNRESET ||
                                FAIL_SYSTEM(error, "cannot write to %s", remote->path);
    buffer_free(&line);
    json_t *reply = NULL;
    while (ok && !reply)
        ok = read_reply(remote, sink, &reply, error);
    return reply;
}

void remote_await_end(Remote *remote)
{
    while (receive(remote, &(Error){0}))
        remote->taken = remote->input.size;
}

/*
 * One poll loop. A client's next request is read only when its last has been answered and the
 * answer taken, which keeps replies in order and bounds what any client can make the daemon hold.
 *
 * A client that has only finished writing, as socat does, still wants its answer. It is POLLHUP,
 * both directions closed, that cancels a job.
 */
#include "engine/daemon/reception.h"

#include "common/system.h"
#include "engine/daemon/protocol.h"
#include "engine/job/document.h"

#include <errno.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

enum { SLOT_WAKEUP, SLOT_SERVER, SLOT_CLIENTS };
enum { RETRY_MILLISECONDS = 100 };

constexpr double DRAIN_SECONDS = 0.5;

static void begin_stopping(Reception *reception)
{
    if (reception->queue.stopping)
        return;
    server_socket_unlink(&reception->server);
    endpoint_notify("STOPPING=1");
    queue_stop(&reception->queue);
}

static void admit_job(Reception *reception, Client *client, const Job *job, const char *line,
                      size_t length)
{
    JobQueue *queue = &reception->queue;
    if (queue->waiting_count + (queue->running != NULL) > reception->options->queue_limit) {
        connection_reply(&client->connection,
                         reply_refusal(KIND_BUSY, "the daemon's queue is full; try again later, or "
                                                  "start it with a longer --queue"));
        return;
    }
    client->algorithm = job->algorithm->name;
    client->request.size = 0;
    buffer_append(&client->request, line, length);
    if (client->request.failed)
        client->connection.broken = true;
    else
        queue_add(queue, client);
}

static json_t *list_algorithms(const Catalog *catalog)
{
    json_t *reply = reply_success();
    document_set(&reply, "algorithms", catalog_describe(catalog));
    return reply;
}

static void answer(Reception *reception, Client *client, const char *line, size_t length)
{
    Connection *connection = &client->connection;
    const Catalog *catalog = reception->options->catalog;
    DaemonRequest request;
    Error error;
    const bool valid = request_parse(&request, line, length, catalog, &error);
    connection->id = request.id;
    if (!valid) {
        connection_reply(connection, reply_error(&request, &error));
    } else if (request.kind == REQUEST_RUN) {
        admit_job(reception, client, &request.job, line, length);
    } else if (request.kind == REQUEST_STATUS) {
        connection_reply(connection, reception_status(reception));
    } else if (request.kind == REQUEST_LIST) {
        connection_reply(connection, list_algorithms(catalog));
    } else {
        reception->options->hold_until_exit(connection->fd);
        begin_stopping(reception);
        connection_reply(connection, reply_success());
    }
    job_free(&request.job);
}

static bool is_idle(const Client *client)
{
    return !client->has_job && !client->connection.broken &&
           connection_backlog(&client->connection) == 0;
}

static void serve_client(Reception *reception, Client *client, short events)
{
    Connection *connection = &client->connection;
    if (events & POLLOUT)
        connection_flush(connection);
    if (events & POLLIN)
        connection_receive(connection);
    while (is_idle(client)) {
        const char *line;
        size_t length;
        const LineStatus status = connection_take_line(connection, &line, &length);
        if (status == LINE_NONE)
            break;
        connection->id = (RequestId){""};
        if (status == LINE_READY)
            answer(reception, client, line, length);
        else
            connection_reply(connection,
                             reply_refusal(KIND_USAGE, "the request is longer than 1 MiB"));
    }
    if (events & (POLLHUP | POLLERR) || (is_idle(client) && connection->input_ended))
        connection->broken = true;
}

static void free_client(Client *client)
{
    connection_close(&client->connection);
    buffer_free(&client->request);
    memory_free(client);
}

static void drop_broken_clients(Reception *reception)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i < reception->client_count; i++) {
        Client *client = reception->clients[i];
        if (client->connection.broken && client != reception->queue.running) {
            queue_remove(&reception->queue, client);
            free_client(client);
        } else {
            reception->clients[kept++] = client;
        }
    }
    reception->client_count = kept;
}

static void refuse_client(int fd, const char *kind, const char *message)
{
    Connection connection = {.fd = fd};
    connection_reply(&connection, reply_refusal(kind, message));
    connection_close(&connection);
}

static void accept_client(Reception *reception)
{
    const int fd = accept4(reception->server.fd, NULL, NULL, SOCK_CLOEXEC);
    if (fd < 0) {
        if (errno != EAGAIN && errno != EINTR && errno != ECONNABORTED)
            reception->accept_from = system_seconds() + RETRY_MILLISECONDS * 1e-3;
        return;
    }
    if (!endpoint_is_trusted(fd)) {
        refuse_client(fd, KIND_FAILURE,
                      "this daemon serves only the user who started it, and root");
        return;
    }
    Client *client = reception->client_count < MAX_CLIENTS ? NEW(Client, 1) : NULL;
    if (!client) {
        refuse_client(fd, KIND_BUSY, "the daemon has too many clients; try again later");
        return;
    }
    client->connection.fd = fd;
    reception->clients[reception->client_count++] = client;
}

/* Waits, without the lock, until there is something to do. */
static void await_events(Reception *reception, struct pollfd *slots)
{
    const bool accepting = system_seconds() >= reception->accept_from;
    slots[SLOT_WAKEUP] = (struct pollfd){reception->queue.wakeup, POLLIN, 0};
    slots[SLOT_SERVER] = (struct pollfd){accepting ? reception->server.fd : -1, POLLIN, 0};
    for (uint32_t i = 0; i < reception->client_count; i++) {
        const Connection *connection = &reception->clients[i]->connection;
        slots[SLOT_CLIENTS + i] =
            (struct pollfd){.fd = connection->broken ? -1 : connection->fd,
                            .events = (short)((is_idle(reception->clients[i]) ? POLLIN : 0) |
                                              (connection_backlog(connection) ? POLLOUT : 0))};
    }
    const int timeout = accepting && reception->leave_at == 0 ? -1 : RETRY_MILLISECONDS;
    const nfds_t count = SLOT_CLIENTS + reception->client_count;
    pthread_mutex_unlock(&reception->queue.lock);
    pthread_cond_signal(&reception->queue.changed);
    poll(slots, count, timeout);
    if (slots[SLOT_WAKEUP].revents)
        eventfd_read(reception->queue.wakeup, &(eventfd_t){0});
    pthread_mutex_lock(&reception->queue.lock);
}

static bool may_leave(const Reception *reception)
{
    bool unread = false;
    for (uint32_t i = 0; i < reception->client_count; i++)
        unread |= connection_backlog(&reception->clients[i]->connection) > 0;
    return reception->leave_at > 0 && (!unread || system_seconds() > reception->leave_at);
}

static void *receive_clients(void *argument)
{
    Reception *reception = argument;
    context_enter(reception->context);
    struct pollfd slots[SLOT_CLIENTS + MAX_CLIENTS];
    pthread_mutex_lock(&reception->queue.lock);
    while (!may_leave(reception)) {
        await_events(reception, slots);
        if (reception->signalled)
            begin_stopping(reception);
        for (uint32_t i = 0; i < reception->client_count; i++)
            serve_client(reception, reception->clients[i], slots[SLOT_CLIENTS + i].revents);
        drop_broken_clients(reception);
        if (slots[SLOT_SERVER].revents)
            accept_client(reception);
    }
    pthread_mutex_unlock(&reception->queue.lock);
    return NULL;
}

bool reception_start(Reception *reception, Error *error)
{
    if (!queue_open(&reception->queue, reception->options->stall_limit, error))
        return false;
    reception->context = context_current();
    reception->started = system_seconds();
    errno = pthread_create(&reception->thread, NULL, receive_clients, reception);
    if (errno == 0)
        return true;
    error_set_system(error, "cannot start the daemon's thread");
    queue_close(&reception->queue);
    return false;
}

void reception_signal(Reception *reception)
{
    /* At once, since mpirun's SIGKILL may follow before the thread has woken. */
    server_socket_unlink(&reception->server);
    reception->signalled = true;
    queue_wake(&reception->queue);
}

void reception_end(Reception *reception)
{
    pthread_mutex_lock(&reception->queue.lock);
    begin_stopping(reception);
    reception->leave_at = system_seconds() + DRAIN_SECONDS;
    pthread_mutex_unlock(&reception->queue.lock);
    queue_wake(&reception->queue);
    pthread_join(reception->thread, NULL);
    for (uint32_t i = 0; i < reception->client_count; i++)
        free_client(reception->clients[i]);
    queue_close(&reception->queue);
}

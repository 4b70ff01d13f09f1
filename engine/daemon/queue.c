#include "engine/daemon/queue.h"

#include "common/system.h"
#include "engine/daemon/protocol.h"

#include <math.h>
#include <sys/eventfd.h>
#include <unistd.h>

/* A result this small never waits for its reader. */
enum { MAX_BACKLOG_BYTES = 1 << 20 };

static const char stopping_message[] =
    "the daemon is stopping: it was told to, or one of its ranks has ended";

bool queue_open(JobQueue *queue, double stall_limit, Error *error)
{
    *queue = (JobQueue){.lock = PTHREAD_MUTEX_INITIALIZER,
                        .changed = PTHREAD_COND_INITIALIZER,
                        .wakeup = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
                        .stall_limit = stall_limit};
    return queue->wakeup >= 0 || FAIL_SYSTEM(error, "cannot start the daemon");
}

void queue_close(JobQueue *queue)
{
    close(queue->wakeup);
}

void queue_wake(const JobQueue *queue)
{
    eventfd_write(queue->wakeup, 1);
}

void queue_add(JobQueue *queue, Client *client)
{
    if (queue->stopping) {
        connection_reply(&client->connection, reply_refusal(KIND_STOPPING, stopping_message));
        return;
    }
    client->has_job = true;
    client->job_number = ++queue->jobs_accepted;
    client->since = system_seconds();
    queue->waiting[queue->waiting_count++] = client;
}

void queue_remove(JobQueue *queue, Client *client)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i < queue->waiting_count; i++) {
        if (queue->waiting[i] != client)
            queue->waiting[kept++] = queue->waiting[i];
    }
    queue->waiting_count = kept;
    client->has_job = client == queue->running;
}

void queue_stop(JobQueue *queue)
{
    queue->stopping = true;
    if (queue->running)
        connection_reply(&queue->running->connection,
                         reply_refusal(KIND_STOPPING, stopping_message));
    while (queue->waiting_count > 0) {
        Client *client = queue->waiting[0];
        queue_remove(queue, client);
        queue_add(queue, client);
    }
}

void queue_take(JobQueue *queue, Buffer *request)
{
    pthread_mutex_lock(&queue->lock);
    while (queue->waiting_count == 0 && !queue->stopping)
        pthread_cond_wait(&queue->changed, &queue->lock);
    Client *client = queue->stopping ? NULL : queue->waiting[0];
    if (client) {
        queue->running = client;
        queue_remove(queue, client);
        queue->supersteps = 0;
        queue->stall_seconds_left = queue->stall_limit;
        client->since = system_seconds();
        *request = client->request;
        client->request = (Buffer){0};
    }
    pthread_mutex_unlock(&queue->lock);
}

bool queue_is_wanted(const JobQueue *queue, Error *error)
{
    return !(queue->stopping || queue->running->connection.broken) ||
           FAIL(error, "the job was cancelled");
}

/* A slow reader that delays no one else may take as long as it likes. */
static bool wait_for_reader(JobQueue *queue, Error *error)
{
    if (queue->waiting_count == 0) {
        pthread_cond_wait(&queue->changed, &queue->lock);
        return true;
    }
    if (queue->stall_seconds_left <= 0)
        return FAIL(error,
                    "the results were read so slowly that other jobs waited %g s; save them to a "
                    "file, or raise the daemon's --stall-limit",
                    queue->stall_limit);
    const double started = system_seconds();
    const double end = started + queue->stall_seconds_left;
    const struct timespec deadline = {(time_t)end, (long)((end - floor(end)) * 1e9)};
    pthread_cond_clockwait(&queue->changed, &queue->lock, CLOCK_MONOTONIC, &deadline);
    queue->stall_seconds_left -= system_seconds() - started;
    return true;
}

bool queue_send(JobQueue *queue, const Buffer *lines, Error *error)
{
    Connection *connection = &queue->running->connection;
    pthread_mutex_lock(&queue->lock);
    bool ok = queue_is_wanted(queue, error);
    while (ok && connection_backlog(connection) > MAX_BACKLOG_BYTES)
        ok = wait_for_reader(queue, error) && queue_is_wanted(queue, error);
    if (ok)
        connection_send(connection, lines);
    if (connection_backlog(connection) > 0)
        queue_wake(queue);
    pthread_mutex_unlock(&queue->lock);
    return ok;
}

void queue_finish(JobQueue *queue, json_t *reply)
{
    pthread_mutex_lock(&queue->lock);
    if (queue->stopping)
        json_decref(reply);
    else
        connection_reply(&queue->running->connection, reply);
    queue->running->has_job = false;
    queue->running = NULL;
    pthread_mutex_unlock(&queue->lock);
    queue_wake(queue);
}

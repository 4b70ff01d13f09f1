/*
 * Every rank runs the same loop: receive a request, execute it. The first rank takes requests from
 * the queue and broadcasts them as they came; an empty one says stop. The others wait in that
 * broadcast, which naps when nothing happens. All loading is done before the first job, so no job
 * reads a file.
 */
#include "engine/daemon/daemon.h"

#include "common/cleanup.h"
#include "common/log.h"
#include "common/parallel.h"
#include "common/ranks.h"
#include "common/system.h"
#include "engine/core/footprint.h"
#include "engine/daemon/protocol.h"
#include "engine/daemon/reception.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <unistd.h>

/* How long another rank outlives a signal, waiting for the first to end the job in good order. */
enum { GRACE_SECONDS = 10 };

typedef struct {
    const DaemonOptions *options;
    Engine engine;
    VertexIndex index;
    Reception reception; /* On the first rank. */
    DaemonRequest request;
    Buffer line; /* Of rows, on its way to the client. */
} Daemon;

static _Atomic(Reception *) signalled_reception;

/* A second signal ends the process, even in the middle of a superstep. */
static void on_signal(int number, siginfo_t *info, void *unused)
{
    (void)unused;
    /* One that went to every process of the job comes twice: directly, and queued by -n's own. */
    static atomic_bool seen[2];
    const int saved = errno;
    Reception *reception = signalled_reception;
    if (atomic_exchange(&seen[info->si_code == SI_QUEUE], true)) {
        signal(number, SIG_DFL);
        raise(number);
    } else if (reception) {
        reception_signal(reception);
    } else {
        alarm(GRACE_SECONDS);
    }
    errno = saved;
}

static void catch_signals(void)
{
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP};
    const struct sigaction action = {.sa_sigaction = on_signal,
                                     .sa_flags = SA_RESTART | SA_SIGINFO};
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        struct sigaction inherited;
        if (sigaction(signals[i], NULL, &inherited) == 0 && inherited.sa_handler != SIG_IGN)
            sigaction(signals[i], &action, NULL);
    }
}

static bool send_rows(void *context, const char *text, size_t bytes, Error *error)
{
    Daemon *daemon = context;
    daemon->line.size = 0;
    reply_rows(&daemon->line, &daemon->request, text, bytes);
    return daemon->line.failed ? FAIL_MEMORY(error)
                               : queue_send(&daemon->reception.queue, &daemon->line, error);
}

static bool may_continue(void *context, Error *error)
{
    JobQueue *queue = &((Daemon *)context)->reception.queue;
    queue->supersteps++;
    return queue_is_wanted(queue, error);
}

/* A job's failure is its client's business, not the daemon's. */
static void serve_job(Daemon *daemon, const Buffer *request)
{
    Job *job = &daemon->request.job;
    const JobOwner owner = {.sink = {.write = send_rows, .context = daemon},
                            .may_continue = may_continue};
    JobReport report = {0};
    Error error = {0};
    bool ok = request_parse(&daemon->request, request->data, request->size,
                            daemon->options->catalog, &error);
    const double limit = daemon->options->time_limit;
    if (limit > 0 && (job->time_limit == 0 || job->time_limit > limit))
        job->time_limit = limit;
    ok = ok ? job_execute(&daemon->engine, &daemon->index, job, &owner, &report, &error)
            : ranks_agree(false, &error);
    if (ranks_self() == 0)
        queue_finish(&daemon->reception.queue,
                     ok ? reply_report(&report) : reply_error(&daemon->request, &error));
    job_report_free(&report);
    job_free(job);
    buffer_free(&daemon->line);
}

static bool measure_memory(Daemon *daemon, Error *error)
{
    uint64_t bytes = ranks_self() == 0 ? 0 : system_resident_bytes();
    const bool ok = ranks_sum(&bytes, 1, error);
    daemon->reception.other_ranks_bytes = bytes;
    return ok;
}

static bool serve_jobs(Daemon *daemon, Error *error)
{
    for (;;) {
        Buffer request = {0};
        if (ranks_self() == 0)
            queue_take(&daemon->reception.queue, &request);
        const bool ok = ranks_broadcast(&request, 0, error);
        const bool stop = !ok || request.size == 0;
        if (!stop)
            serve_job(daemon, &request);
        buffer_free(&request);
        if (stop)
            return ok;
        if (!measure_memory(daemon, error))
            return false;
    }
}

static bool serve_as_first_rank(Daemon *daemon, Error *error)
{
    Reception *reception = &daemon->reception;
    const GeGraph *graph = &daemon->engine.graph;
    if (!reception_start(reception, error))
        return false;
    signalled_reception = reception;
    catch_signals();
    cleanup_keep(daemon->options->socket); /* From now on a successor may take the path. */
    log_note("ready on %s: %" PRIu64 " vertices, %" PRIu64 " edges, loaded in %.2f s",
             daemon->options->socket, graph->vertex_count, graph->edge_count,
             reception->load_seconds);
    endpoint_notify("READY=1");
    const bool ok = serve_jobs(daemon, error);
    signalled_reception = NULL;
    reception_end(reception);
    return ok;
}

static bool load_and_serve(Daemon *daemon, Error *error)
{
    const double started = system_seconds();
    if (!engine_open(&daemon->engine, daemon->options->bundle, error) ||
        !footprint_check(&daemon->engine, (RunDemand){.needs = engine_everything(&daemon->engine)},
                         error) ||
        !engine_require(&daemon->engine, engine_everything(&daemon->engine), error) ||
        !index_require(&daemon->index, error) || !measure_memory(daemon, error)) {
        footprint_explain(&daemon->engine, (RunDemand){.needs = engine_everything(&daemon->engine)},
                          error);
        return false;
    }
    daemon->reception.load_seconds = system_seconds() - started;
    daemon->engine.load_seconds = 0; /* No job has to wait for it. */
    if (ranks_self() == 0)
        return serve_as_first_rank(daemon, error);
    catch_signals();
    return serve_jobs(daemon, error);
}

bool daemon_serve(const DaemonOptions *options, Error *error)
{
    Daemon daemon = {.options = options, .index.engine = &daemon.engine};
    daemon.reception = (Reception){.options = options,
                                   .engine = &daemon.engine,
                                   .server.fd = -1,
                                   .threads = parallel_threads()};
    /* Listening comes first: a path in use is refused at once, and early clients simply wait. */
    const bool listening =
        ranks_self() != 0 || server_socket_open(&daemon.reception.server, options->socket, error);
    const bool ok = ranks_agree(listening, error) && load_and_serve(&daemon, error);
    server_socket_close(&daemon.reception.server);
    index_free(&daemon.index);
    engine_close(&daemon.engine);
    return ok;
}

/* What the daemon says about itself. */
#include "common/ranks.h"
#include "common/system.h"
#include "engine/daemon/protocol.h"
#include "engine/daemon/reception.h"
#include "engine/job/document.h"

#include <unistd.h>

static json_t *describe_graph(const Engine *engine)
{
    const GeGraph *graph = &engine->graph;
    return json_pack("{so sI sI sb sb sb sb si so}", "bundle", json_from_bytes(engine->directory),
                     "vertices", (json_int_t)graph->vertex_count, "edges",
                     (json_int_t)graph->edge_count, "directed", graph->directed, "weighted",
                     graph->weighted, "labelled", graph->labelled, "string_ids", graph->named,
                     "parts", (int)graph->part_count, "method",
                     json_from_bytes(engine->manifest.method));
}

static json_t *describe_job(const Client *client)
{
    return json_pack("{sI ss sf}", "job", (json_int_t)client->job_number, "algorithm",
                     client->algorithm, "seconds", system_seconds() - client->since);
}

static json_t *describe_running(const JobQueue *queue)
{
    if (!queue->running)
        return json_null();
    json_t *job = describe_job(queue->running);
    document_set(&job, "supersteps", json_integer((json_int_t)queue->supersteps));
    return job;
}

static json_t *describe_waiting(const JobQueue *queue)
{
    json_t *jobs = json_array();
    for (uint32_t i = 0; i < queue->waiting_count; i++)
        document_append(&jobs, describe_job(queue->waiting[i]));
    return jobs;
}

static json_t *describe_limits(const DaemonOptions *options)
{
    return json_pack("{si si si sf sf}", "queue", (int)options->queue_limit, "clients", MAX_CLIENTS,
                     "request_bytes", MAX_REQUEST_BYTES, "time_seconds", options->time_limit,
                     "stall_seconds", options->stall_limit);
}

json_t *reception_status(const Reception *reception)
{
    const JobQueue *queue = &reception->queue;
    const uint64_t memory = system_resident_bytes() + reception->other_ranks_bytes;
    json_t *reply = reply_success();
    document_set(&reply, "release", json_string(PROJECT_VERSION));
    document_set(&reply, "pid", json_integer(getpid()));
    document_set(&reply, "graph", describe_graph(reception->engine));
    document_set(&reply, "ranks", json_integer(ranks_count()));
    document_set(&reply, "threads", json_integer(reception->threads));
    document_set(&reply, "memory_bytes", json_integer((json_int_t)memory));
    document_set(&reply, "load_seconds", json_real(reception->load_seconds));
    document_set(&reply, "uptime_seconds", json_real(system_seconds() - reception->started));
    document_set(&reply, "clients", json_integer(reception->client_count));
    document_set(&reply, "jobs_accepted", json_integer((json_int_t)queue->jobs_accepted));
    document_set(&reply, "running", describe_running(queue));
    document_set(&reply, "queue", describe_waiting(queue));
    document_set(&reply, "limits", describe_limits(reception->options));
    return reply;
}

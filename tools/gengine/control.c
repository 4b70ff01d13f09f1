/* The two commands that manage a daemon: status and stop. */
#include "common/options.h"
#include "common/output.h"
#include "engine/daemon/remote.h"
#include "engine/job/document.h"
#include "tools/gengine/commands.h"

/* Parses the command line, and sends the daemon the command of the same name. NULL on failure. */
static json_t *call_daemon(Syntax syntax, int argc, char **argv, bool await_end, Error *error)
{
    const char *socket = NULL;
    const Option options[] = {
        {"socket", 0, OPTION_TEXT, &socket, "PATH", .help = "the daemon's socket [required]"},
        {0},
    };
    syntax.tables[0] = options;
    Operands operands;
    if (!options_parse(&syntax, argc, argv, &operands, error))
        return NULL;
    if (!socket) {
        error_set(error, ERROR_USAGE, "--socket is missing; usage: %s", syntax.usage);
        return NULL;
    }
    Remote remote;
    json_t *reply = remote_open(&remote, socket, error)
                        ? remote_call(&remote, argv[0], NULL, NULL, error)
                        : NULL;
    if (reply && await_end)
        remote_await_end(&remote);
    remote_close(&remote);
    return reply;
}

static double number_in(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

static void print_graph(Buffer *text, const json_t *graph)
{
    buffer_printf(text, "bundle    %s\n", document_string(graph, "bundle"));
    buffer_printf(text, "graph     %.0f vertices, %.0f edges, %s%s; %.0f parts by %s\n",
                  number_in(graph, "vertices"), number_in(graph, "edges"),
                  json_is_true(json_object_get(graph, "directed")) ? "directed" : "undirected",
                  json_is_true(json_object_get(graph, "weighted")) ? ", weighted" : "",
                  number_in(graph, "parts"), document_string(graph, "method"));
}

static void print_jobs(Buffer *text, const json_t *status)
{
    const json_t *running = json_object_get(status, "running");
    if (json_is_object(running))
        buffer_printf(text, "running   job %.0f, %s, for %.1f s and %.0f supersteps\n",
                      number_in(running, "job"), document_string(running, "algorithm"),
                      number_in(running, "seconds"), number_in(running, "supersteps"));
    else
        buffer_printf(text, "running   nothing\n");
    const json_t *queue = json_object_get(status, "queue");
    buffer_printf(text, "queue     %zu waiting, of at most %.0f\n", json_array_size(queue),
                  number_in(json_object_get(status, "limits"), "queue"));
    for (size_t i = 0; i < json_array_size(queue); i++) {
        const json_t *job = json_array_get(queue, i);
        buffer_printf(text, "          job %.0f, %s, for %.1f s\n", number_in(job, "job"),
                      document_string(job, "algorithm"), number_in(job, "seconds"));
    }
}

static bool print_status(Buffer *text, const json_t *status, Error *error)
{
    print_graph(text, json_object_get(status, "graph"));
    buffer_printf(text, "ranks     %.0f\nthreads   %.0f per rank\nmemory    %.1f MiB\n",
                  number_in(status, "ranks"), number_in(status, "threads"),
                  number_in(status, "memory_bytes") / (1 << 20));
    buffer_printf(text, "uptime    %.0f s, %.0f jobs accepted\n",
                  number_in(status, "uptime_seconds"), number_in(status, "jobs_accepted"));
    print_jobs(text, status);
    return !text->failed || FAIL_MEMORY(error);
}

bool command_status(int argc, char **argv, Error *error)
{
    bool json = false;
    const Option options[] = {{"json", 0, OPTION_FLAG, &json, .help = "print JSON"}, {0}};
    const Syntax syntax = {
        .usage = "gengine status --socket PATH [--json]",
        .about = "Shows a daemon's graph, ranks and memory, the job it is running, and its queue.",
        .example = "gengine status --socket graph.socket",
        .tables = {NULL, options},
    };
    json_t *status = call_daemon(syntax, argc, argv, false, error);
    Buffer text = {0};
    const bool ok = status &&
                    (json ? json_finish(json_incref(status), &text, error)
                          : print_status(&text, status, error)) &&
                    output_save(NULL, text.data, text.size, error);
    json_decref(status);
    buffer_free(&text);
    return ok;
}

bool command_stop(int argc, char **argv, Error *error)
{
    const Syntax syntax = {
        .usage = "gengine stop --socket PATH",
        .about = "Ends a daemon. Its running and waiting jobs are cancelled.",
        .example = "gengine stop --socket graph.socket",
    };
    json_t *reply = call_daemon(syntax, argc, argv, true, error);
    const bool ok = reply != NULL;
    json_decref(reply);
    return ok;
}

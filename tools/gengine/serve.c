#include "common/launch.h"
#include "common/parallel.h"
#include "engine/daemon/daemon.h"
#include "engine/daemon/queue.h"
#include "engine/job/job.h"
#include "tools/gengine/commands.h"
#include "tools/gengine/setup.h"

static bool load_plugins(Catalog *catalog, const Buffer *paths, Error *error)
{
    for (size_t i = 0; i < BUFFER_COUNT(paths, const char *); i++) {
        if (!catalog_load(catalog, BUFFER_ITEMS(paths, const char *)[i], error))
            return false;
    }
    return true;
}

bool command_serve(int argc, char **argv, Error *error)
{
    Setup setup = {0};
    Catalog catalog = {0};
    uint32_t threads = 0;
    DaemonOptions daemon = {.catalog = &catalog,
                            .queue_limit = 64,
                            .stall_limit = 10,
                            .hold_until_exit = launch_hold_until_exit};
    const Option options[] = {
        {"socket", 0, OPTION_TEXT, &daemon.socket, "PATH", .help = "where to listen [required]"},
        setup_ranks_option(&setup),
        {"threads", 0, OPTION_COUNT, &threads, "N", "threads in each rank [its share of the cores]",
         .min = 1, .max = MAX_THREADS},
        setup_plugin_option(&setup),
        {"queue", 0, OPTION_COUNT, &daemon.queue_limit, "N",
         "jobs that may wait behind the running one [64]", .max = MAX_CLIENTS},
        {"time-limit", 0, OPTION_REAL, &daemon.time_limit, "SECONDS",
         "end any job that computes for longer [no limit]", .max = MAX_TIME_LIMIT},
        {"stall-limit", 0, OPTION_REAL, &daemon.stall_limit, "SECONDS",
         "end a job whose slow reader has kept others waiting this long [10]",
         .max = MAX_TIME_LIMIT},
        {0},
    };
    const Syntax syntax = {
        .usage = "gengine serve BUNDLE --socket PATH [options]",
        .about = "Loads a bundle once, and answers 'gengine run --socket PATH' and other clients.\n"
                 "It stays in the foreground until 'gengine stop' or a signal ends it.",
        .example = "gengine serve graph.bundle --socket graph.socket",
        .tables = {options},
        .min_operands = 1,
        .max_operands = 1,
    };
    Operands operands;
    bool ok =
        options_parse(&syntax, argc, argv, &operands, error) &&
        (daemon.socket || FAIL_USAGE(error, "--socket is missing; usage: %s", syntax.usage)) &&
        load_plugins(&catalog, &setup.plugin_paths, error) && launch_ranks(setup.ranks, error);
    if (ok) {
        parallel_set_threads(threads);
        daemon.bundle = operands.values[0];
        ok = daemon_serve(&daemon, error);
    }
    catalog_free(&catalog);
    setup_free(&setup);
    return ok;
}

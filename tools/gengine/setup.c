#include "tools/gengine/setup.h"

#include "common/launch.h"
#include "common/parallel.h"
#include "engine/job/document.h"

Option setup_ranks_option(Setup *setup)
{
    return (Option){"ranks",      'n',
                    OPTION_COUNT, &setup->ranks,
                    "RANKS",      "start this many processes, through mpirun [1]",
                    .min = 1,     .max = MAX_RANKS};
}

Option setup_threads_option(Setup *setup)
{
    return (Option){"threads",    0,
                    OPTION_COUNT, &setup->threads,
                    "N",          "threads in each rank [its share of the cores]",
                    .min = 1,     .max = MAX_THREADS};
}

static bool note_plugin(const Option *option, const char *path, Error *error)
{
    Buffer *paths = option->target;
    buffer_append(paths, &path, sizeof path);
    return !paths->failed || FAIL_MEMORY(error);
}

Option setup_plugin_option(Setup *setup)
{
    return (Option){"plugin",           0,
                    OPTION_CALL,        &setup->plugin_paths,
                    "FILE.so",          "add a plug-in's algorithms; may be repeated",
                    .call = note_plugin};
}

bool setup_load_plugins(Setup *setup, Error *error)
{
    const char **paths = BUFFER_ITEMS(&setup->plugin_paths, const char *);
    for (size_t i = 0; i < BUFFER_COUNT(&setup->plugin_paths, const char *); i++) {
        if (!catalog_load(&setup->catalog, paths[i], error))
            return false;
    }
    return true;
}

bool setup_launch(const Setup *setup, Error *error)
{
    parallel_set_threads(setup->threads);
    return launch_ranks(setup->ranks, error);
}

static bool ask_daemon(Setup *setup, json_t **algorithms, Error *error)
{
    if (setup->plugin_paths.size > 0)
        return FAIL_USAGE(error, "a daemon loads plug-ins only when it starts; give --plugin to "
                                 "'gengine serve'");
    if (ranks_count() > 1)
        return FAIL_USAGE(error, "a daemon's client is one process; run it without mpirun");
    if (!remote_open(&setup->remote, setup->socket, error))
        return false;
    json_t *reply = remote_call(&setup->remote, "list", NULL, NULL, error);
    if (!reply)
        return false;
    *algorithms = json_incref(json_object_get(reply, "algorithms"));
    json_decref(reply);
    return *algorithms || FAIL(error, "the daemon on %s lists no algorithms", setup->socket);
}

json_t *setup_algorithms(Setup *setup, Error *error)
{
    json_t *algorithms = NULL;
    if (setup->socket)
        return ask_daemon(setup, &algorithms, error) ? algorithms : NULL;
    if (!setup_load_plugins(setup, error))
        return NULL;
    algorithms = catalog_describe(&setup->catalog);
    if (!algorithms)
        (void)FAIL_MEMORY(error);
    return algorithms;
}

void setup_free(Setup *setup)
{
    if (setup->remote.path)
        remote_close(&setup->remote);
    catalog_free(&setup->catalog);
    buffer_free(&setup->plugin_paths);
}

const char *setup_value_name(const json_t *option)
{
    static const struct {
        const char *type;
        const char *value_name;
    } names[] = {{"flag", NULL},   {"integer", "N"},  {"real", "X"},
                 {"vertex", "ID"}, {"edges", "FILE"}, {"labels", "FILE"}};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (strcmp(document_string(option, "type"), names[i].type) == 0)
            return names[i].value_name;
    }
    return "TEXT";
}

void setup_explain_option(const json_t *option, Buffer *help)
{
    buffer_printf(help, "%s%s%s", document_string(option, "help"),
                  json_is_true(json_object_get(option, "repeatable")) ? "; may be repeated" : "",
                  json_is_true(json_object_get(option, "required")) ? " [required]" : "");
    if (*document_string(option, "default"))
        buffer_printf(help, " [%s]", document_string(option, "default"));
}

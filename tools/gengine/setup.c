#include "tools/gengine/setup.h"

#include "common/client.h"
#include "common/context.h"
#include "common/ranks.h"

Option setup_ranks_option(Setup *setup)
{
    return (Option){"ranks",      'n',
                    OPTION_COUNT, &setup->ranks,
                    "RANKS",      "start this many processes, through mpirun [1]",
                    .min = 1,     .max = MAX_RANKS};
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

bool setup_check(const Setup *setup, GengineStatus status, Error *error)
{
    return client_check(status, gengine_error(setup->library), error);
}

json_t *setup_report(const Setup *setup, Error *error)
{
    const char *text = gengine_report(setup->library);
    json_t *report;
    if (json_parse(text, strlen(text), JSON_ALLOW_NUL, &report, NULL, error) && !report)
        (void)FAIL_MEMORY(error);
    return report;
}

static bool find_algorithms(Setup *setup, Error *error)
{
    GengineContext *library = setup->library = gengine_create();
    if (!library)
        return FAIL_MEMORY(error);
    gengine_set_log(library, client_log, context_current());
    if (setup->socket && setup->plugin_paths.size > 0)
        return FAIL_USAGE(error, "a daemon loads plug-ins only when it starts; give --plugin to "
                                 "'gengine serve'");
    if (setup->socket && ranks_count() > 1)
        return FAIL_USAGE(error, "a daemon's client is one process; run it without mpirun");
    GengineStatus status = setup->socket ? gengine_connect(library, setup->socket) : GENGINE_OK;
    const char **paths = BUFFER_ITEMS(&setup->plugin_paths, const char *);
    const size_t count = BUFFER_COUNT(&setup->plugin_paths, const char *);
    for (size_t i = 0; status == GENGINE_OK && i < count; i++)
        status = gengine_load_plugin(library, paths[i]);
    return setup_check(setup, status, error) && setup_check(setup, gengine_list(library), error);
}

json_t *setup_algorithms(Setup *setup, Error *error)
{
    return find_algorithms(setup, error) ? setup_report(setup, error) : NULL;
}

void setup_free(Setup *setup)
{
    gengine_destroy(setup->library);
    buffer_free(&setup->plugin_paths);
}

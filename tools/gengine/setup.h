/* What several subcommands share: where the engine runs, and which algorithms it has. */
#pragma once

#include "common/json.h"
#include "common/options.h"
#include "engine/library/gengine_run.h"

/* Starts zeroed. */
typedef struct {
    uint32_t ranks;
    const char *socket;
    Buffer plugin_paths; /* Of const char *. */

    GengineContext *library; /* Made by setup_algorithms. */
} Setup;

Option setup_ranks_option(Setup *setup);
Option setup_plugin_option(Setup *setup);

/* Loads the plug-ins, or connects to the daemon, and lists the algorithms. NULL on failure. */
json_t *setup_algorithms(Setup *setup, Error *error) MUST_CHECK;

/* Whether a call of the library succeeded; else its message becomes the error. */
bool setup_check(const Setup *setup, GengineStatus status, Error *error) MUST_CHECK;

/* The library's last report. NULL on failure. */
json_t *setup_report(const Setup *setup, Error *error) MUST_CHECK;

void setup_free(Setup *setup);

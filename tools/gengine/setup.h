/* What several subcommands share: where the engine runs, and which algorithms it has. */
#pragma once

#include "common/options.h"
#include "engine/daemon/remote.h"
#include "engine/job/catalog.h"

/* Starts zeroed. */
typedef struct {
    uint32_t ranks;
    uint32_t threads;
    const char *socket;
    Buffer plugin_paths; /* Of const char *. */

    Catalog catalog;
    Remote remote; /* Open once it has a path. */
} Setup;

Option setup_ranks_option(Setup *setup);
Option setup_threads_option(Setup *setup);
Option setup_plugin_option(Setup *setup);

bool setup_load_plugins(Setup *setup, Error *error) MUST_CHECK;

/* Starts the ranks, unless this is one of them, and sizes their threads. */
bool setup_launch(const Setup *setup, Error *error) MUST_CHECK;

/* catalog_describe: of the daemon, which it connects to, if there is a socket. NULL on failure. */
json_t *setup_algorithms(Setup *setup, Error *error) MUST_CHECK;

void setup_free(Setup *setup);

/* How an algorithm's option is shown: "ID" in --source ID (NULL for a flag), and its whole help. */
const char *setup_value_name(const json_t *option);
void setup_explain_option(const json_t *option, Buffer *help);

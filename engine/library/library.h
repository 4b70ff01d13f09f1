/* What the files that implement gengine_run.h share. */
#pragma once

#include "common/handle.h"
#include "engine/daemon/remote.h"
#include "engine/job/catalog.h"
#include "engine/library/gengine_run.h"
#include "engine/results/table.h"

struct GengineResult {
    Table table;
};

struct GengineContext {
    Handle handle;
    Catalog catalog;
    json_t *algorithms; /* The catalog's or the daemon's, once they have been asked for. */

    bool loaded;
    Engine engine;
    VertexIndex index;
    uint32_t threads;

    char *socket; /* NULL unless the graph is a daemon's. */
    Remote remote;
    pid_t connected_process; /* The one that may use `remote`; 0 while that is closed. */
};

/* As catalog_describe gives them. They last until the next call of the library. */
json_t *library_algorithms(GengineContext *context, Error *error) MUST_CHECK;

/* remote_call, on a new connection if the last call failed or the process has forked. */
json_t *library_call_daemon(GengineContext *context, const char *command, json_t *job,
                            const RowSink *sink, Error *error) MUST_CHECK;

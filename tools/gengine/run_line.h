/* The command line of `gengine run`, turned into options for the library. */
#pragma once

#include "engine/library/run_options.h"
#include "tools/gengine/setup.h"

/* What a run produces. */
enum { FILE_ROWS, FILE_STATISTICS, FILE_TRACE, FILE_COUNT };

typedef struct {
    Setup setup;
    const char *bundle; /* NULL if there is a socket. */
    const char *paths[FILE_COUNT];

    RunOptions run; /* The library's options, parsed... */
    Buffer given;   /* ...and as it takes them, of const char *. */

    json_t *algorithms; /* As catalog_describe gives them. */
    json_t *algorithm;  /* One of those. */
    char *about;
} RunLine;

/* Free the line even on failure. */
bool run_line_parse(RunLine *line, int argc, char **argv, Error *error) MUST_CHECK;

void run_line_free(RunLine *line);

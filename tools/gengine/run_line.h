/* The command line of `gengine run`, turned into a job's description. */
#pragma once

#include "tools/gengine/setup.h"

/* What a run produces. */
enum { FILE_ROWS, FILE_STATISTICS, FILE_TRACE, FILE_COUNT };

typedef struct {
    Setup setup;
    const char *bundle; /* NULL if there is a socket. */
    const char *paths[FILE_COUNT];
    bool per_rank;
    const char *encoding;

    json_t *job;        /* Its tables, such as a pattern, are empty until they have been read. */
    json_t *tables;     /* The paths of their files, by option. */
    json_t *algorithms; /* As catalog_describe gives them. */
    json_t *algorithm;  /* One of those. */
    Arena arena;
} RunLine;

/* Free the line even on failure. */
bool run_line_parse(RunLine *line, int argc, char **argv, Error *error) MUST_CHECK;

/* Puts the contents of the tables' files into the job. */
bool run_line_read_tables(RunLine *line, Error *error) MUST_CHECK;

void run_line_free(RunLine *line);

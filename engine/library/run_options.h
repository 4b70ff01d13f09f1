/*
 * The options of one run, and the job's description that they make. A row added to the table is at
 * once on the command line, in the library and in Python.
 */
#pragma once

#include "common/arena.h"
#include "common/json.h"
#include "common/options.h"

enum { RUN_OPTION_ROOM = 16 };

typedef struct {
    uint32_t format;
    uint32_t threads;
    uint64_t top;
    double time_limit;
    bool count;
    bool header;
    bool per_rank;
    bool ignore_direction;
    bool statistics; /* These two have no row: the program names a file, the library a flag. */
    bool trace;
    const char *encoding;
    json_t *vertices;

    const json_t *algorithm; /* One of catalog_describe's. */
    json_t *arguments;       /* Its options' values. Tables, such as a pattern, are empty. */
    json_t *table_paths;     /* The files of those, by option. */

    Option table[RUN_OPTION_ROOM]; /* For every algorithm. */
    Option *algorithm_table;
    Arena arena;
} RunOptions;

/* Sets the defaults and `table`, which points into `options`. Free them even on failure. */
bool run_options_start(RunOptions *options, Error *error) MUST_CHECK;
void run_options_free(RunOptions *options);

/* Sets `algorithm`, which must outlive the options, and `algorithm_table`. */
bool run_options_add_algorithm(RunOptions *options, const json_t *algorithm,
                               Error *error) MUST_CHECK;

/* Puts the contents of the tables' files among the arguments. */
bool run_options_read_tables(RunOptions *options, Error *error) MUST_CHECK;

/* What job_read takes. */
json_t *run_options_describe_job(const RunOptions *options, Error *error) MUST_CHECK;

/* The algorithm of that name among catalog_describe's, or NULL. */
json_t *algorithm_named(const json_t *algorithms, const char *name);

/* Fails, with the nearest name that there is. */
bool algorithm_refuse(const json_t *algorithms, const char *name, Error *error);

/* How an algorithm's option is shown: "ID" in --source ID (NULL for a flag), and its whole help. */
const char *algorithm_option_value_name(const json_t *option);
void algorithm_option_explain(const json_t *option, Buffer *help);

/*
 * How failure travels. A function that can fail takes an Error last, and returns false (or NULL)
 * after filling it in. Only a program's main prints it and exits.
 */
#pragma once

#include "common/types.h"

typedef enum {
    ERROR_NONE,    /* Nothing is wrong, but there is no more to do: help was printed. */
    ERROR_FAILURE, /* The values are the exit statuses. */
    ERROR_USAGE,
} ErrorKind;

typedef struct {
    ErrorKind kind;
    bool agreed;         /* Every rank already holds this error. */
    bool unknown_vertex; /* A failure that is the caller's mistake, though only the graph shows it.
                          */
    char message[1024];
} Error;

void error_set(Error *error, ErrorKind kind, const char *format, ...) PRINTF_LIKE(3, 4);

/* A failure whose message ends in ": " and the description of errno. */
void error_set_system(Error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* Puts "CONTEXT: " before the message. */
void error_prefix(Error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* Whether the cause, after any context, is that of FAIL_MEMORY. */
bool error_is_out_of_memory(const Error *error);

/* Keeps the first of the errors that a parallel loop's threads report. `shared` starts zeroed. */
void error_keep_first(Error *shared, const Error *own);

/* These are false, for `return FAIL(error, ...)`; as macros, the static analyzer can see so. */
#define FAIL(error, ...) (error_set(error, ERROR_FAILURE, __VA_ARGS__), false)
#define FAIL_USAGE(error, ...) (error_set(error, ERROR_USAGE, __VA_ARGS__), false)
#define FAIL_SYSTEM(error, ...) (error_set_system(error, __VA_ARGS__), false)
#define FAIL_WITHIN(error, ...) (error_prefix(error, __VA_ARGS__), false)
#define FAIL_MEMORY(error) FAIL(error, "out of memory")

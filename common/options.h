/* Options by name: one table serves a command line, its help, and a library call. */
#pragma once

#include "common/buffer.h"
#include "common/error.h"

/* Each kind names the type that `target` points to. */
typedef enum {
    OPTION_FLAG,    /* bool */
    OPTION_TEXT,    /* const char * */
    OPTION_COUNT,   /* uint32_t, from `min` to `max` */
    OPTION_INTEGER, /* uint64_t, `min` or more */
    OPTION_REAL,    /* double, from `min` to `max` */
    OPTION_SIZE,    /* uint64_t, from text such as 512M or 4G */
    OPTION_CHOICE,  /* uint32_t: the position of the value in `value_name`, written "a|b|c" */
    OPTION_CALL,    /* whatever `call` takes; it has a value if it has a `value_name` */
} OptionKind;

typedef struct Option {
    const char *name; /* NULL ends a table. */
    char letter;      /* 0 if it has no short form. */
    OptionKind kind;
    void *target; /* Left alone unless the option is given. */
    const char *value_name;
    const char *help; /* Ends with the default, in brackets. */
    double min;
    double max;
    bool (*call)(const struct Option *option, const char *value, Error *error);
    bool program_only; /* Left out of Syntax.given. */
} Option;

typedef struct {
    const char *usage; /* "gpart verify BUNDLE" */
    const char *about;
    const char *example;
    const Option *tables[4]; /* Commands share options by sharing a table. */
    uint32_t min_operands;
    uint32_t max_operands;
    Buffer *given; /* Optional: gets the options as options_apply takes them, of const char *. */
} Syntax;

typedef struct {
    char **values;
    uint32_t count;
} Operands;

/*
 * Parses a subcommand's arguments; argv[0] is its name. Every subcommand also gets --quiet, and
 * --help, which prints the help and returns false with ERROR_NONE.
 */
bool options_parse(const Syntax *syntax, int argc, char **argv, Operands *operands,
                   Error *error) MUST_CHECK;

/*
 * Sets options from `given`: NULL, or names and values in turn, ended by NULL. A flag's value is
 * "true" or "false"; the second sets its opposite, if there is one: no-header for header, and
 * undirected for directed. `tables` ends with NULL, and the first that has a name wins.
 */
bool options_apply(const Option *const *tables, const char *const *given, Error *error) MUST_CHECK;

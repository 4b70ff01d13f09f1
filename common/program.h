/* What both programs' main does: pick the subcommand, run it, and report how it ended, once. */
#pragma once

#include "common/error.h"

typedef struct {
    const char *name;
    const char *summary;
    bool (*run)(int argc, char **argv, Error *error); /* argv[0] is the subcommand's name. */
    bool on_every_rank;                               /* Else, under a launcher, on the first. */
} Command;

typedef struct {
    const char *name;
    const char *about;
    const Command *commands;
    size_t command_count;
} Program;

/* Returns the exit status. */
int program_run(const Program *program, int argc, char **argv);

/* gengine's subcommands. */
#pragma once

#include "common/error.h"

bool command_run(int argc, char **argv, Error *error);
bool command_list(int argc, char **argv, Error *error);
bool command_files(int argc, char **argv, Error *error);
bool command_serve(int argc, char **argv, Error *error);
bool command_status(int argc, char **argv, Error *error);
bool command_stop(int argc, char **argv, Error *error);

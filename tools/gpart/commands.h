/* gpart's subcommands, one file each. */
#pragma once

#include "common/error.h"

bool command_partition(int argc, char **argv, Error *error);
bool command_update(int argc, char **argv, Error *error);
bool command_report(int argc, char **argv, Error *error);
bool command_compare(int argc, char **argv, Error *error);
bool command_verify(int argc, char **argv, Error *error);
bool command_export(int argc, char **argv, Error *error);
bool command_generate(int argc, char **argv, Error *error);

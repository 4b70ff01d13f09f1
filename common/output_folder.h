/* A folder of results, which appears whole or not at all. */
#pragma once

#include "common/output.h"

typedef struct {
    const char *name; /* The destination as the user wrote it. */
    char *draft;      /* A hidden folder beside it. */
    char *file_path;  /* Of the file that was added last. */
} OutputFolder;

/* The destination must be absent or an empty folder. Close it whether or not this succeeds. */
bool output_folder_open(OutputFolder *folder, const char *name, Error *error) MUST_CHECK;

/* Opens a file in the folder. Close it before adding another. */
bool output_folder_add(OutputFolder *folder, const char *file, Output *output,
                       Error *error) MUST_CHECK;

/* Publishes the folder if `ok`, else discards it and leaves `error` alone. True if published. */
bool output_folder_close(OutputFolder *folder, bool ok, Error *error) MUST_CHECK;

/*
 * Unfinished files that must not outlive a program, whether it exits or a signal ends it. Only
 * cleanup_start turns the register on: in the libraries, every call removes its own files.
 */
#pragma once

#include "common/error.h"

#include <sys/types.h>

/*
 * Has SIGINT, SIGTERM and SIGHUP remove the registered paths, say so, and end the process. A closed
 * pipe or a file size limit becomes a write error in place of a signal. A NULL program says
 * nothing.
 */
void cleanup_start(const char *program);

/* Registers a file, or a directory of files. */
bool cleanup_add(const char *path, Error *error) MUST_CHECK;

/*
 * Creates and registers a file, as file_create_unique does, so that no signal comes between
 * the two. Returns its descriptor, or -1 with the cause in errno.
 */
int cleanup_create(char *pattern, size_t suffix_length, mode_t mode) MUST_CHECK;

/* Creates a file in `folder` that goes when it is closed. Returns as cleanup_create does. */
int cleanup_create_nameless(const char *folder) MUST_CHECK;

/* Unregisters a path, which is finished or has been renamed. */
void cleanup_keep(const char *path);

/* Removes a file, or a directory of files, now; it need not be registered. */
void cleanup_remove(const char *path);

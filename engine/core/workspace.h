/*
 * Memory that outlives a run. The first touch of a page costs more than a quick algorithm's whole
 * use of it, above all in a virtual machine; so the engine keeps what runs have used, and each
 * run only clears its share.
 */
#pragma once

#include "common/buffer.h"

#include <stdatomic.h>

/* Ready for use when zeroed. */
typedef struct {
    char *block;
    size_t size;
    atomic_size_t used;
    size_t written; /* By earlier runs; the rest is still zero, and is mapped as it is touched. */
} Workspace;

/* Takes back everything, and grows to `bytes` if it can: a run manages with any size. */
void workspace_reset(Workspace *workspace, size_t bytes);

/* From any thread. Zeroed room, or NULL if too little is left. */
void *workspace_take(Workspace *workspace, size_t count, size_t size);

/* Moves a buffer, with its contents, to room for `bytes`, if that much is left. */
void workspace_lend(Workspace *workspace, Buffer *buffer, size_t bytes);

/* What taking or lending `bytes` uses up. */
size_t workspace_cost(size_t bytes);

void workspace_free(Workspace *workspace);

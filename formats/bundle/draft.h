/* A hidden directory beside a bundle's destination, which becomes the bundle in one step. */
#pragma once

#include "common/arena.h"
#include "common/error.h"

typedef struct {
    const char *name; /* The destination as the user wrote it, for messages. */
    char *destination;
    char *parent;
    char *path;
    char *lock_path;
    char *aside_path;
    int lock; /* Held from before `path` exists until it is gone; -1 if there is no draft. */
    bool replace;
} Draft;

/* Checks the destination, clears away dead runs' drafts, and makes a new one. */
bool draft_create(Draft *draft, const char *name, bool replace, Arena *arena,
                  Error *error) MUST_CHECK;

/* Moves the draft, whose files are already synced, to its destination. */
bool draft_publish(const Draft *draft, Error *error) MUST_CHECK;

/* Removes what is left: an unpublished draft, or the bundle that it replaced. */
void draft_close(Draft *draft);

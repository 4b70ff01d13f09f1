/* The error for a mistyped name: a command, option, method or algorithm. */
#pragma once

#include "common/error.h"

/* Start as {.typed = word}, offer every valid name, then fail with suggest_error. */
typedef struct {
    const char *typed;
    const char *nearest;
    size_t distance;
    char choices[512];
} Suggestion;

void suggest_offer(Suggestion *suggestion, const char *name);

/* Sets a usage error, "unknown KIND 'typed'", with the nearest name or else all of them. */
void suggest_error(const Suggestion *suggestion, const char *kind, Error *error);

/* The algorithms that this process can run: the built-in ones, and those of its plug-ins. */
#pragma once

#include "common/buffer.h"
#include "common/error.h"
#include "gengine.h"

#include <jansson.h>

enum { MAX_ALGORITHM_OPTIONS = 64 };

/* When zeroed, it holds the built-in algorithms. */
typedef struct {
    Buffer added;   /* Of const GeAlgorithm *. */
    Buffer plugins; /* Of dlopen's handles. */
} Catalog;

/* Adds a plug-in's algorithms, having checked all that the engine relies on. */
bool catalog_load(Catalog *catalog, const char *path, Error *error) MUST_CHECK;
void catalog_free(Catalog *catalog);

/* NULL, with a usage error that suggests a name, if there is no such algorithm. */
const GeAlgorithm *catalog_find(const Catalog *catalog, const char *name, Error *error) MUST_CHECK;

uint32_t catalog_option_count(const GeAlgorithm *algorithm);

/*
 * Every algorithm's name, help and options, as docs/daemon.md describes them; NULL if memory is
 * short. Command lines are parsed from this, so a client needs no copy of a daemon's plug-ins.
 */
json_t *catalog_describe(const Catalog *catalog) MUST_CHECK;

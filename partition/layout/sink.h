/* Where laid-out parts go: to a bundle, or to whatever measures them. */
#pragma once

#include "formats/bundle/manifest.h"

/* Gets each of this rank's parts, from several threads at once. A part lasts only for the call. */
typedef struct {
    void *context;
    bool (*take)(void *context, Manifest *manifest, const Part *part, Error *error);
} PartSink;

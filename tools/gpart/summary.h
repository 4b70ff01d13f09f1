/* What `gpart partition` says when it has finished. */
#pragma once

#include "partition/pipeline/pipeline.h"

typedef struct {
    const char *bundle;
    const Method *method;
    const Settings *settings;
    GraphFacts facts;
    Outcome outcome; /* With a finished manifest. */
    double read_seconds;
    double write_seconds;
    uint64_t peak_bytes; /* Of the largest rank. */
    uint64_t spilled_bytes;
} Summary;

/* Notes and warnings on standard error, and if `json` an object on standard output. */
bool summary_print(const Summary *summary, bool json, Error *error) MUST_CHECK;

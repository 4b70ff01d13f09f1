/* What `gpart partition` says when it has finished. */
#pragma once

#include "common/json.h"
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

/* Logs notes and warnings, and returns the figures; NULL if memory is short. */
json_t *summary_report(const Summary *summary) MUST_CHECK;

/* What every worker, a thread of a rank, did in every superstep. */
#pragma once

#include "common/ranks.h"
#include "engine/core/run.h"

#include <jansson.h>

typedef struct {
    Buffer intervals;
    double delta_c_seconds; /* The busiest worker's time less the idlest's, over all supersteps. */
} Timeline;

/* Collective. `timeline` starts zeroed; free its buffer even on failure. */
bool timeline_gather(Timeline *timeline, const RunResult *result, Error *error) MUST_CHECK;

/* As an array of entries, and as a trace in Chrome's event format. NULL if memory is short. */
json_t *timeline_describe(const Timeline *timeline) MUST_CHECK;
json_t *timeline_trace(const Timeline *timeline) MUST_CHECK;

void timeline_add_work(WorkCounts *total, const WorkCounts *work);

/* Adds the work's members to an object, as document_set does. */
void timeline_describe_work(json_t **object, const WorkCounts *work);

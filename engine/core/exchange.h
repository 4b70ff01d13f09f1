/* The step between two parallel ones: every outbox is delivered to the inboxes, on any rank. */
#pragma once

#include "engine/core/state.h"

/*
 * Collective. Delivers Aggregate, with a fused Disseminate, and settles the reductions and the
 * request for a stage. `busy` says whether anywhere a task is due or a message was sent.
 *
 * Between the two halves, the values for other ranks are under way, and the tasks may compute. A
 * start that succeeds must be finished, even if they fail.
 */
bool exchange_start_aggregate(Run *run, Error *error) MUST_CHECK;
bool exchange_finish_aggregate(Run *run, bool *busy, Error *error) MUST_CHECK;

/* From any thread, between two pieces of work: keeps such values moving. */
void exchange_advance(const Run *run);

/* Collective. Delivers a Disseminate that is not fused. */
bool exchange_disseminate(Run *run, Error *error) MUST_CHECK;

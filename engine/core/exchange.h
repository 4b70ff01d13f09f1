/* The step between two parallel ones: every outbox is delivered to the inboxes, on any rank. */
#pragma once

#include "engine/core/state.h"

/*
 * Collective. Delivers Aggregate, with a fused Disseminate, and settles the reductions and the
 * request for a stage. `busy` says whether anywhere a task is due or a message was sent.
 */
bool exchange_aggregate(Run *run, bool *busy, Error *error) MUST_CHECK;

/* Collective. Delivers a Disseminate that is not fused. */
bool exchange_disseminate(Run *run, Error *error) MUST_CHECK;

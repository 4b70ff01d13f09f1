/*
 * One field's messages along all the routes of a channel, as one message that has each vertex once:
 * a bit per slot, then the values of the slots whose bits are set.
 */
#pragma once

#include "engine/core/message.h"

/* Whether merging such messages, and expanding them again, leaves every result as it was. */
bool merge_is_exact(const GePlan *plan, const Message *message);

/*
 * Appends to `out` either the merged message or, if that saves nothing, the messages as they are.
 * They are of one field and phase, by ascending mirror part. If memory is short a buffer fails.
 */
void merge_messages(const GePlan *plan, const Channel *channel, const Message *const *messages,
                    size_t count, Buffer *scratch, Buffer *out);

/* Appends to `out` a message for each route. False if the two ends do not have the same channel. */
bool merge_expand(const GePlan *plan, const Channel *channel, const Message *merged,
                  Buffer *scratch, Buffer *out) MUST_CHECK;

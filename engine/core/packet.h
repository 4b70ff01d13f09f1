/* Messages on their way to and from other ranks. Where the engine has channels, they travel merged.
 */
#pragma once

#include "engine/core/message.h"

/* Adds a message to its rank's packet, now or in packets_finish. False if memory is short. */
bool packets_add(Run *run, const Message *message) MUST_CHECK;
bool packets_finish(Run *run) MUST_CHECK;

/* Collective. The two halves of moving `to_ranks` into `from_ranks`; over a network, bit-packed. */
bool packets_send(Run *run, Error *error) MUST_CHECK;
bool packets_receive(Run *run, Error *error) MUST_CHECK;

/* Notes a merged message that has arrived; packets_expand then expands all those noted. */
bool packets_note_merged(Run *run, const Message *message) MUST_CHECK;
bool packets_expand(Run *run, Error *error) MUST_CHECK;

/* The messages that the `n`th of them stands for. They last until the next exchange. */
const Buffer *packets_expansion(const Run *run, size_t n);

void packets_free(Run *run);

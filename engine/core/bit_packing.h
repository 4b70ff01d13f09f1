/*
 * Compression for packets that cross a network. It knows nothing of messages: a packet is mostly
 * arrays of 4-byte or 8-byte numbers, and neighbours in those are alike. So each block keeps its
 * least number, and of every number's excess over that, only the bits that vary in the block.
 */
#pragma once

#include "common/buffer.h"

/* Each replaces the contents of `out`, on all threads. If memory is short, that buffer fails. */
void bit_pack(const Buffer *plain, Buffer *out);
void bit_unpack(const Buffer *packed, Buffer *out);

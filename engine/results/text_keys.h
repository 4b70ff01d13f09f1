/* Numbers for a column's distinct texts, in bytewise order and the same on every rank. */
#pragma once

#include "common/buffer.h"
#include "common/error.h"
#include "gengine.h"

/* Ready for use when zeroed. */
typedef struct {
    Buffer texts;    /* Of GeBytes. */
    Buffer gathered; /* What those point into, once the ranks have agreed. */
} TextKeys;

void text_keys_add(TextKeys *keys, GeBytes text);

/* Collective; after the last addition. Every rank then holds all the distinct texts. */
bool text_keys_agree(TextKeys *keys, Error *error) MUST_CHECK;

/* The number of a text that was added. */
uint64_t text_keys_find(const TextKeys *keys, GeBytes text);

void text_keys_free(TextKeys *keys);

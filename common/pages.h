/*
 * Zeroed memory on huge pages, where the kernel allows them. A fault on a small page costs more
 * than most uses of that page, and in a virtual machine up to forty times as much per byte.
 */
#pragma once

#include "common/types.h"

enum { CACHE_LINE = 64, SMALL_PAGE = 4 << 10, HUGE_PAGE = 2 << 20 };

/* The length that is taken for `bytes`: a share of one huge page, or else whole ones. */
size_t pages_length(size_t bytes);

/* From any thread. `length` comes from pages_length. NULL if memory is short. */
void *pages_take(size_t length) MUST_CHECK;

/* Only between lengths of whole huge pages. It copies nothing; on failure it returns NULL. */
void *pages_resize(void *start, size_t length, size_t new_length) MUST_CHECK;

void pages_give_back(void *start, size_t length);

/* A small labelled graph from an algorithm's options. A set of its vertices is a word of bits. */
#pragma once

#include "gengine.h"

enum { PATTERN_LIMIT = 64 };

/* Vertices are numbered in the order of their ids: by value if all are integers, else bytewise. */
typedef struct {
    uint32_t count;
    const char *ids[PATTERN_LIMIT];
    const char *labels[PATTERN_LIMIT];
    uint64_t children[PATTERN_LIMIT];
} Pattern;

/* Fills a zeroed pattern from the options `pattern` and `pattern-labels`, or refuses the run. */
bool pattern_read(GePlan *plan, Pattern *pattern);

/* The pattern vertices that have this label. */
uint64_t pattern_labelled(const Pattern *pattern, const char *label);

/* Writes a set's ids with commas between, unless `text` is NULL, and returns their length. */
size_t pattern_format(const Pattern *pattern, uint64_t set, char *text);

/* A report's headline figures in words, which the terminal and the web page both show. */
#pragma once

#include "partition/report/report.h"

/* A short text that can be passed straight to a printf. */
typedef struct {
    char text[48];
} Phrase;

Phrase phrase_count(uint64_t count);                /* 1,234,567 */
Phrase phrase_range(uint64_t first, uint64_t last); /* 4-7, or 4 */

/* The parts in one row of a traffic matrix. */
Phrase phrase_block(const Report *report, const Traffic *traffic, PartId row);

typedef struct {
    const char *topic; /* Headlines on one topic are consecutive. */
    const char *name;
    char value[128];
} Headline;

typedef struct {
    Headline items[32];
    uint32_t count;
} Headlines;

void headlines_gather(Headlines *facts, const Report *report);

/* How many vertices fall in each of some consecutive ranges. */
typedef struct {
    uint32_t size;
    uint64_t firsts[DEGREE_CLASSES];
    Phrase ranges[DEGREE_CLASSES];
    uint64_t counts[DEGREE_CLASSES];
} VertexHistogram;

void histogram_of_replicas(VertexHistogram *histogram, const Report *report);
void histogram_of_degrees(VertexHistogram *histogram, const Report *report);

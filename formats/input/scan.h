/* Takes the bodies of files through their readers, in parallel, and delivers them in order. */
#pragma once

#include "formats/input/chunker.h"

/* An id and where it is, for a message. */
typedef struct {
    char place[PLACE_ROOM]; /* Empty if there is none. */
    char text[64];
} IdExample;

/* The largest source and target, and how many edges lead to a smaller id and to a larger. */
typedef struct {
    SidesSign sign; /* The strongest that a file has shown. */
    uint64_t edges;
    uint64_t largest[2];
    uint64_t downward;
    uint64_t upward;
} EndRanges;

/* What is known of the ids so far. Ranks exchange it as plain bytes. */
typedef struct {
    uint64_t ids;
    uint64_t strings;
    uint64_t skipped;
    IdExample first[ID_STRING + 1];
    IdExample missing;
    EndRanges ranges;     /* Of the files that may have two sides. */
    char first_edge[200]; /* For the summary. */
} IdCounts;

/* Set the first four fields, and zero the rest. */
typedef struct {
    const InputOptions *options;
    const InputSink *sink;
    InputSummary *summary;
    bool may_look_ahead; /* The input can be read twice. */

    IdCounts counts;
    void *block; /* Holds the chunks. */
    InputChunk *chunks;
    EdgeBatch *batches;
    size_t chunk_count;
} Scanner;

bool scan_file(Scanner *scanner, InputFile *file, ByteRange range, Error *error) MUST_CHECK;
void scan_end(Scanner *scanner);

/* Fails if an id such as 12.0 was taken for an integer, though ids turned out to be strings. */
bool scan_check_spelling(const IdCounts *counts, Error *error) MUST_CHECK;

/* An extra pass over all the input, by this rank alone, with no messages or progress. */
bool scan_prepass(InputOptions options, const InputSink *sink, bool *named,
                  Error *error) MUST_CHECK;

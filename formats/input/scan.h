/* Takes the bodies of files through their readers, in parallel, and delivers them in order. */
#pragma once

#include "formats/input/cutter.h"

/* An id and where it is, for a message. */
typedef struct {
    char place[320]; /* Empty if there is none. */
    char text[64];
} Example;

/* What is known of the ids so far. Ranks exchange it as plain bytes. */
typedef struct {
    uint64_t ids;
    uint64_t strings;
    uint64_t skipped;
    Example first[ID_STRING + 1];
} Census;

/* Set the first four fields, and zero the rest. */
typedef struct {
    const InputOptions *options;
    const InputSink *sink;
    InputSummary *summary;
    bool may_look_ahead; /* The input can be read twice. */

    Census census;
    void *block; /* Holds the chunks. */
    Chunk *chunks;
    EdgeBatch *batches;
    size_t chunk_count;
} Scanner;

bool scan_file(Scanner *scanner, InputFile *file, ByteRange range, Error *error) MUST_CHECK;
void scan_end(Scanner *scanner);

/* Fails if an id such as 12.0 was taken for an integer, though ids turned out to be strings. */
bool scan_check_spelling(const Census *census, Error *error) MUST_CHECK;

/* An extra pass over the input, alone and without a word, by a reader that must know its end. */
bool scan_trial(InputOptions options, const InputSink *sink, bool *named, Error *error) MUST_CHECK;

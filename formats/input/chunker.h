/* Cuts a file's body into chunks of whole records. */
#pragma once

#include "formats/input/reader.h"

typedef struct {
    InputFile *file;
    int fd; /* For reading at offsets; -1 if the file is read as a stream. */
    uint64_t size;
    uint64_t first;
    uint64_t next;
    uint64_t stop;
    uint64_t header_lines;
    uint64_t header_bytes;
    bool done;
} Chunker;

/* Whether a range other than the whole file can be read. */
bool chunker_can_split(const InputFile *file);

/* Takes over the file's head. */
bool chunker_start(Chunker *chunker, InputFile *file, ByteRange range, Error *error) MUST_CHECK;

/* Gives `chunk` the next records, while not `done`. One thread at a time. */
bool chunker_cut(Chunker *chunker, InputChunk *chunk, Error *error) MUST_CHECK;

/* Reads what chunker_cut left unread. Any number of threads at once. */
bool chunker_load(const Chunker *chunker, InputChunk *chunk, Error *error) MUST_CHECK;

/* The lines before the range. This may read all of them, so it is for messages only. */
uint64_t chunker_lines_before(const Chunker *chunker);

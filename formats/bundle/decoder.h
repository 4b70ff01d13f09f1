/* Reading a part file's sections, a frame at a time on each thread. */
#pragma once

#include "common/buffer.h"
#include "formats/bundle/format.h"
#include "formats/bundle/manifest.h"

#include <zstd.h>

enum { BATCH_ITEMS = 1024 }; /* Stays in the first-level cache; divides FRAME_ITEMS. */

constexpr uint64_t ANY_COUNT = UINT64_MAX;

#define FAIL_DAMAGED(error, ...) \
    (error_set(error, ERROR_FAILURE, __VA_ARGS__), decoder_call_damaged(error), false)

/* One frame of a section, and the thread's means to decode it. */
typedef struct {
    ZSTD_DCtx *zstd;
    Buffer stored; /* As in the file. */
    Buffer plain;
    BlockHeader block;
    uint64_t end; /* The section's first item after this frame. */

    /* The latest batch: the section's numbers from `first` on. */
    uint64_t first;
    size_t count;
    uint64_t numbers[BATCH_ITEMS];
} Frame;

typedef struct {
    int fd;
    Error *error;
    PartHeader header;
    Section table[MAX_SECTIONS];
    Frame **frames; /* One per thread, made when first needed. */
    uint32_t threads;

    const Section *section; /* The open one. */
    uint64_t offset;        /* In the file, of its first byte not yet in `window`. */
    uint64_t end;
    uint32_t checksum;
    Buffer window;
    size_t consumed; /* Of `window`. */
} Decoder;

/*
 * Reads the header and table, and checks them against the file's size and the manifest. This and
 * every later call reports to `error`. Call decoder_stop whatever the result.
 */
bool decoder_start(Decoder *decoder, int fd, const Manifest *manifest, PartId number,
                   uint32_t threads, Error *error) MUST_CHECK;
void decoder_stop(Decoder *decoder);

/*
 * Opens a section that must be there, with `count` items or ANY_COUNT. After this, the file is
 * known to be large enough for `section->count`.
 */
bool decoder_open(Decoder *decoder, SectionType type, uint64_t count) MUST_CHECK;

/* Takes a frame's numbers, by calling frame_next. Returns whether they are sound. */
typedef bool FrameReader(void *argument, Frame *frame);

/*
 * Gives every frame of an open section of numbers to `read`, on any thread and in any order. If one
 * is not sound, the file counts as damaged by `fault`.
 */
bool decoder_read(Decoder *decoder, FrameReader *read, void *argument,
                  const char *fault) MUST_CHECK;

/* Decodes the frame's next batch, or returns false at its end. */
bool frame_next(Frame *frame) MUST_CHECK;

/* Decodes all of an open section of text. */
bool decoder_read_text(Decoder *decoder, char *text) MUST_CHECK;

/* Checks the checksums of the sections that this release does not know. */
bool decoder_check_unknown(Decoder *decoder) MUST_CHECK;

/* Rewords an error as the reason why a file counts as damaged, and adds the remedy. */
void decoder_call_damaged(Error *error);

/* Writing a part file's sections, a frame at a time. Failure is sticky until encoder_finish. */
#pragma once

#include "common/buffer.h"
#include "common/error.h"
#include "common/texts.h"
#include "formats/bundle/format.h"

#include <zstd.h>

typedef struct {
    int fd;
    uint64_t written; /* Where `pending` goes in the file. */
    Buffer pending;
    ZSTD_CCtx *zstd;
    uint64_t *numbers; /* The open section's next frame. */
    uint32_t held;
    uint32_t room;
    uint8_t *plane;
    Section table[SECTION_TYPE_LIMIT];
    uint32_t section_count;
    Error failure;
} Encoder;

/* Prepares for exactly `sections` sections, none with more than `longest` numbers. */
bool encoder_start(Encoder *encoder, int fd, uint32_t sections, uint64_t longest,
                   Error *error) MUST_CHECK;

/* Ends the open section and opens another. */
void encoder_open(Encoder *encoder, SectionType type, Encoding encoding);

/* A whole section of text. */
void encoder_put_texts(Encoder *encoder, SectionType type, const Texts *texts);

/* Writes the held numbers as a frame. */
void encoder_flush(Encoder *encoder);

static inline void encoder_put(Encoder *encoder, uint64_t number)
{
    encoder->numbers[encoder->held++] = number;
    if (encoder->held == encoder->room)
        encoder_flush(encoder);
}

/* Completes `header`, writes it and the table, and frees the encoder. Sets `written`. */
bool encoder_finish(Encoder *encoder, PartHeader *header, Error *error) MUST_CHECK;

/*
 * A piece of a file, and what one thread parsed from it. A chunk does not know where it stands in
 * its file: it counts lines from its own start, and they are placed when it is delivered.
 */
#pragma once

#include "common/buffer.h"
#include "formats/input/fields.h"
#include "formats/input/names.h"
#include "formats/input/values.h"

/* The first id of some kind. */
typedef struct {
    Span text; /* Empty if there is none. */
    uint64_t line;
} Occurrence;

/* What a parse counted and noticed. */
typedef struct {
    uint64_t lines;   /* Whole lines, and so the line being parsed, from 0. */
    uint64_t rows;    /* For a reader that numbers its rows. */
    uint64_t skipped; /* Comments and repeated headers. */
    uint64_t strings; /* Ids that are not integers. */
    Occurrence first[ID_STRING + 1];
    Occurrence missing; /* An id such as NA, which may stand for no value. */
    bool failed;        /* At line `lines`. */
} ChunkStats;

typedef struct {
    alignas(CACHE_LINE) Buffer text;
    /* Where the text is in a plain file, and its size, until it is read; or a decoder's rows. */
    uint64_t offset;
    size_t unread;
    bool unreadable; /* `error` says why. */

    /*
     * Whether ids are strings. If not, a parse stops at the first string id. If so, `ends` and
     * `vertices` hold positions in `names` until those are numbered.
     */
    bool named;
    Buffer ends;           /* uint64_t */
    Buffer weights;        /* double */
    Buffer vertices;       /* uint64_t */
    Buffer vertex_weights; /* double, equally many for each vertex */
    Buffer names;          /* NameQuery */
    Buffer labels;         /* NameQuery, one per vertex, or none at all */
    Buffer label_numbers;
    Buffer unescaped; /* As large as `text`, so that it never moves. */
    Buffer prefixed;  /* Under --bipartite, the ids with their sides. */
    ChunkStats found;
    Error error;
} InputChunk;

/* Forgets what was parsed, and keeps the text and the room. */
void chunk_reset(InputChunk *chunk);
void chunk_free(InputChunk *chunk);
bool chunk_is_out_of_memory(const InputChunk *chunk);

/* These are false if the parse must stop. */
bool chunk_id(InputChunk *chunk, TableField field, uint64_t *id) MUST_CHECK;
bool chunk_label(InputChunk *chunk, TableField field) MUST_CHECK;
bool chunk_weight(InputChunk *chunk, Span text, Notation notation, double *weight) MUST_CHECK;

/* Turns each id into a name that starts with its side. Lone vertices are on `side`, 0 or 1. */
void chunk_mark_sides(InputChunk *chunk, uint32_t side);

extern const char *const side_prefixes[2];

/* For edges whose copies are summed: to count the copies, and to count two listings as one. */
bool chunk_weigh_as_one(InputChunk *chunk) MUST_CHECK;
void chunk_halve_weights(InputChunk *chunk);

/* Writes the first edge as the summary shows it, before its names are numbered. */
void chunk_describe_edge(const InputChunk *chunk, bool directed, char *text, size_t room);

/* An id in a format that numbers its vertices from 1 to `count`. */
bool chunk_numbered_id(InputChunk *chunk, Span text, uint64_t count, uint64_t *id) MUST_CHECK;

#define CHUNK_FAIL(chunk, ...) ((chunk)->found.failed = true, FAIL(&(chunk)->error, __VA_ARGS__))

static inline Span chunk_text(const InputChunk *chunk)
{
    return (Span){chunk->text.data, chunk->text.size};
}

static inline void chunk_add_edge(InputChunk *chunk, uint64_t source, uint64_t target)
{
    buffer_append(&chunk->ends, (uint64_t[]){source, target}, 2 * sizeof source);
}

static inline size_t chunk_edges(const InputChunk *chunk)
{
    return BUFFER_COUNT(&chunk->ends, uint64_t) / 2;
}

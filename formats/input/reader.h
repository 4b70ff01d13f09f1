/*
 * What a format implements. Its reader looks at the head of a file to claim it and to read its
 * header; then threads give it the body, a chunk at a time. A new format is a file in readers/ and
 * a line in the table in reader.c.
 */
#pragma once

#include "formats/input/chunk.h"
#include "formats/input/input.h"
#include "formats/input/text.h"

enum { LONGEST_ROW = 16 << 20, LONGEST_LIST = 1 << 30, NOTE_ROOM = 400 };

#define NO_COLUMN UINT32_MAX

typedef enum { DIRECTION_UNSTATED, DIRECTION_DIRECTED, DIRECTION_UNDIRECTED } Direction;

/* Positions from 0. A vertex file has its id in `source` and its label in `target`. */
typedef struct {
    uint32_t source;
    uint32_t target;
    uint32_t weight;
    uint32_t count;
} Columns;

/* How the rows of a format with one record per row are laid out. */
typedef struct {
    Dialect dialect;
    Notation notation;
    Columns columns;
    uint32_t least_fields;
    uint32_t most_fields;
    bool or_blanks;   /* A row without the delimiter is split at blanks. */
    bool broken_rows; /* The head has a field that holds a line break. */
    bool has_header;
    char header[256];     /* Its line, if short enough, to know it again in joined files. */
    const char *comments; /* The characters that start one. */
    bool marked_ids;      /* A full row that starts like "#tag" is a record, not a comment. */
    char tag;             /* The letter in the first column of every record, or 0. */
    bool numbered;        /* Ids run from 1 to these two counts: */
    uint64_t sources;
    uint64_t targets;
    uint64_t target_shift; /* Added to targets, to set the two sides of a bipartite graph apart. */
} RowLayout;

/* The counts that a header gives. */
typedef struct {
    uint64_t vertices;        /* Ids from 1 to this exist. */
    uint64_t stated_vertices; /* How many there are, whatever their ids. */
    uint64_t records;
    uint64_t line; /* Where it gives `records`; 0 if it does not. */
    bool binding;  /* A body that disagrees is an error, not a warning. */
} Declared;

typedef struct Reader Reader;

typedef struct {
    const InputOptions *options;
    const char *path;
    const char *name; /* For messages. */
    size_t position;  /* Among the files of its kind. */
    bool is_pipe;
    bool prepass; /* This is an extra pass over the file, with no messages or progress. */
    Text text;
    Span head; /* Its first lines, until the body is read. */
    bool head_is_all;
    const Reader *reader;

    /* The reader's `prepare` sets these. */
    const char *body; /* In the head. */
    bool empty;       /* It has no record, and so says nothing about weights. */
    bool weighted;
    uint32_t vertex_weight_count;
    Direction direction;
    RowLayout layout;
    Declared declared;
    char reading[NOTE_ROOM];
    char warning[NOTE_ROOM];

    /* Totals of the chunks delivered so far. */
    uint64_t records;
    uint64_t rows;
    uint64_t loops; /* These two are for a reader's `place` to keep. */
    uint64_t checksum;
} InputFile;

struct Reader {
    const char *name;
    const char *extensions;
    size_t record_bytes; /* For a binary format; 0 for text. */
    bool long_lines;     /* A line may hold a whole adjacency list. */

    /* Whether the head is in this format. `named` tells that the file has one of `extensions`. */
    bool (*claims)(const InputFile *file, bool named);
    bool (*prepare)(InputFile *file, Error *error);
    void (*parse)(const InputFile *file, InputChunk *chunk);

    /* Optional, for records that depend on those before them. Such a file is never split. */
    void (*place)(InputFile *file, InputChunk *chunk);
    bool (*finish)(InputFile *file, Error *error);
};

extern const Reader adjacency_reader, bin32_reader, bin64_reader, dimacs_reader, edges_reader,
    konect_reader, metis_reader, mtx_reader, vertices_reader;

/* Opens `path`, finds its reader unless `reader` is set, and reads its header. Always close it. */
bool reader_open(InputFile *file, Error *error) MUST_CHECK;
void reader_close(InputFile *file);

static inline const char *reader_name(const char *path)
{
    return strcmp(path, "-") == 0 ? "standard input" : path;
}

/* Whether the path ends with one of `extensions`, before any .gz or .zst. */
bool reader_path_is(const char *path, const char *extensions);

/* The line, from 1, of a place in the head. */
uint64_t reader_line(const InputFile *file, const char *at);

/* Adds to the account of how the file is read. */
void reader_describe(InputFile *file, const char *format, ...) PRINTF_LIKE(2, 3);
void reader_warn(InputFile *file, const char *format, ...) PRINTF_LIKE(2, 3);

/* Records the counts that the header gives at `at`, if the vertices are within the limit. */
bool reader_declare(InputFile *file, const char *at, Declared declared, Error *error) MUST_CHECK;

/* Reads a line of at most `room` counts, and returns how many; 0 if it holds anything else. */
size_t reader_counts(Span line, uint64_t *counts, size_t room);

/* Puts "NAME:LINE: " before the error, and is false. */
bool reader_fail_at(const InputFile *file, uint64_t line, Error *error);

#define FAIL_IN_HEAD(file, at, error, ...)         \
    (error_set(error, ERROR_FAILURE, __VA_ARGS__), \
     reader_fail_at(file, reader_line(file, at), error), false)

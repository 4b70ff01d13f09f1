/*
 * What a format implements. Its reader looks at the head of a file to claim it and to read its
 * header; then threads give it the body, a chunk at a time. A body of lines or of fixed-size
 * records is cut into chunks for the reader; any other, the reader decodes into chunks itself. A
 * new format is a file in readers/ and a line in the table in reader.c.
 */
#pragma once

#include "formats/input/chunk.h"
#include "formats/input/file_names.h"
#include "formats/input/input.h"
#include "formats/input/text.h"

enum { LONGEST_ROW = 16 << 20, LONGEST_LIST = 1 << 30, NOTE_ROOM = 640 };

constexpr uint32_t NO_COLUMN = UINT32_MAX;

typedef enum { DIRECTION_UNSTATED, DIRECTION_DIRECTED, DIRECTION_UNDIRECTED } Direction;

/* The records that start at an offset from `from` up to, but not including, `to`. */
typedef struct {
    uint64_t from;
    uint64_t to;
} ByteRange;

#define WHOLE_FILE ((ByteRange){0, UINT64_MAX})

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
    bool bracketed;   /* Each row is inside brackets, as in "(1,2)". */
    bool n_triples;   /* A row whose target is in quotes gives a literal, and is no edge. */
    bool removals;    /* A negative weight removes the edge, which is refused. */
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
    uint64_t line;  /* Where it gives `records`; 0 if it does not. */
    bool binding;   /* A body that disagrees is an error, not a warning. */
    bool two_sided; /* Under --bipartite, these exist in place of `vertices`: */
    uint64_t sides[2];

    /* A first row that may be no edge but counts: its line, or 0, and what the others may number.
     */
    uint64_t suspect_line;
    uint64_t suspect_rows[3];
} Declared;

/* What a table's header shows it to hold. */
typedef enum { TABLE_UNKNOWN, TABLE_OF_EDGES, TABLE_OF_VERTICES } TableKind;

/* How strongly a table's head suggests users and items that are each numbered on their own. */
typedef enum {
    SIDES_NO_SIGN,
    SIDES_POSSIBLE,
    SIDES_STARS,            /* Its weights could be 1 to 5 stars, and average over 3. */
    SIDES_GENEROUS_RATINGS, /* They are ratings that lean to the top. */
} SidesSign;

/* The chunks that threads parse at one time. */
typedef struct {
    ByteRange range; /* The part of the file to read, the same in every round. */
    InputChunk *chunks;
    size_t room;
    size_t count;
    bool last;
} InputRound;

typedef struct Reader Reader;
typedef struct Grammar Grammar;

typedef struct {
    const InputOptions *options;
    const InputSink *sink;
    Archive **last_archive; /* See stream_open; may be NULL. */
    const char *path;
    const char *name; /* For messages. */
    size_t position;  /* Among the files of its kind. */
    bool is_pipe;
    bool prepass; /* This is an extra pass over the file, with no messages or progress. */
    Text text;
    uint64_t skipped_lines; /* By --skip-rows; they are no longer in `text`. */
    uint64_t skipped_bytes;
    Span head; /* Its first lines, until the body is read. */
    bool head_is_all;
    const Reader *reader;

    /* The reader's `prepare` sets these. */
    const char *body; /* In the head. */
    bool empty;       /* It has no record, and so says nothing about weights. */
    bool weighted;
    bool listed_twice;   /* Each edge is listed from both its ends. */
    size_t record_bytes; /* If the body is records of one size. */
    void *decoder;       /* The state of the reader's `decode`. */
    bool splittable;     /* `decode` heeds its range. */
    TableKind table_kind;
    SidesSign sides_sign;
    uint64_t end_names; /* A hash of the names of the columns taken as ends by position, or 0. */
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

/* What a reader needs of the head. Files are offered to readers in this order. */
typedef enum {
    HEAD_OF_BYTES,
    HEAD_OF_TEXT,  /* UTF-8, which may stop anywhere. */
    HEAD_OF_LINES, /* Whole lines of it, and at least a few. */
} HeadKind;

struct Reader {
    const char *name;
    const char *extensions;
    HeadKind head;
    bool long_lines;        /* A line may hold a whole adjacency list. */
    bool one_id_space;      /* The format lists its vertices, so --bipartite cannot apply. */
    const Grammar *grammar; /* For markup; see markup/document.h. */

    /* Whether the head is in this format. `named` tells that the file has one of `extensions`. */
    bool (*claims)(const InputFile *file, bool named);
    bool (*prepare)(InputFile *file, Error *error);

    /*
     * Used if `prepare` has set the file's `decoder`. Fills the round's chunks, which are empty,
     * with whatever `parse` takes; without `parse`, with edges. `parse` then counts lines or rows
     * from the start of the file. `close` frees the decoder.
     */
    bool (*decode)(InputFile *file, InputRound *round, Error *error);
    void (*close)(void *decoder);

    /* Threads call this at once, and perhaps twice for a chunk. */
    void (*parse)(const InputFile *file, InputChunk *chunk);

    /* Optional, for records that depend on those before them. Such a file is never split. */
    void (*place)(InputFile *file, InputChunk *chunk);
    bool (*finish)(InputFile *file, Error *error);
};

extern const Reader adjacency_reader, bin32_reader, bin64_reader, dimacs_reader, edges_reader,
    gexf_reader, gml_reader, graphml_reader, konect_reader, metis_reader, mtx_reader, npy_reader,
    pajek_reader, parquet_reader, transposed_reader, vertices_reader, webgraph_reader;

/* Whether a file that another reader has claimed could be transposed; if so, adds that doubt. */
bool transposed_is_possible(InputFile *file);

/* Opens `path`, finds its reader unless `reader` is set, and reads its header. Always close it. */
bool reader_open(InputFile *file, Error *error) MUST_CHECK;
void reader_close(InputFile *file);

static inline const char *reader_name(const char *path)
{
    return strcmp(path, "-") == 0 ? "standard input" : path;
}

/* The line, from 1, of a place in the head. */
uint64_t reader_line(const InputFile *file, const char *at);

/* Asks the sink for room to use `bytes` more memory. Only the reading thread may call this. */
bool reader_reserve(const InputFile *file, uint64_t bytes, Error *error) MUST_CHECK;

/* For a decoder: reports as progress what it has read since `consumed`, which starts at 0. */
void reader_advance(const InputFile *file, uint64_t *consumed);

/* These add to the account of how the file is read, and to the doubts about that. */
void reader_describe(InputFile *file, const char *format, ...) PRINTF_LIKE(2, 3);
void reader_warn(InputFile *file, const char *format, ...) PRINTF_LIKE(2, 3);

/* Records the counts that the header gives at `at`, if the vertices are within the limit. */
bool reader_declare(InputFile *file, const char *at, Declared declared, Error *error) MUST_CHECK;

/* Makes sources run from 1 to `sources`, and targets, which are other vertices, to `targets`. */
void reader_set_sides(InputFile *file, uint64_t sources, uint64_t targets);

/* Reads a line of at most `room` counts, and returns how many; 0 if it holds anything else. */
size_t reader_counts(Span line, uint64_t *counts, size_t room);

enum { PLACE_ROOM = 320 };

/* "NAME:LINE", or for a binary file "NAME, row ROW"; just the name if `line` is 0. */
const char *reader_place(const InputFile *file, uint64_t line, char place[PLACE_ROOM]);

/* Puts the place before the error, and is false. */
bool reader_fail_at(const InputFile *file, uint64_t line, Error *error);

#define FAIL_IN_HEAD(file, at, error, ...)         \
    (error_set(error, ERROR_FAILURE, __VA_ARGS__), \
     reader_fail_at(file, reader_line(file, at), error), false)

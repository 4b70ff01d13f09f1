/* What the files of one input, and the ranks that share them, must settle together. */
#pragma once

#include "formats/input/files.h"
#include "formats/input/scan.h"

/* What every file must agree on. Ranks exchange it as plain bytes. */
typedef struct {
    bool known;
    size_t position; /* Of the file that they are taken from, among all. */
    bool weighted;
    uint32_t vertex_weight_count;
    Direction direction;
    Columns columns;
    TableKind table_kind;
    uint64_t end_names;
    char format[16];
    uint64_t all_bytes; /* Of all files, to see that ranks have the same ones. */
    char name[256];
    char reading[NOTE_ROOM];
} Traits;

/* What ranks tell each other at the end. */
typedef struct {
    IdCounts counts;
    uint64_t declared_vertices;
    uint64_t stated_vertices;
    uint64_t records;
    uint64_t ids_in_edge_files;
    bool named;
    bool labelled;
} InputTotals;

typedef struct {
    Scanner scanner;
    bool prepass;
    FileSet files;
    bool agreed;
    Traits traits;
    Archive *last_archive;
    uint32_t warnings;
    char last_warning[NOTE_ROOM];
    uint64_t ids_in_edge_files;
    uint64_t *records;  /* Per edge file. */
    Declared *declared; /* Per edge file whose start is in this share. */
    char vertex_reading[NOTE_ROOM];
} InputState;

/* Collective. `file` is the share's first that has an edge, or NULL if it has none. */
bool agree_on_traits(InputState *state, const InputFile *file, Error *error) MUST_CHECK;

/* Fails, or adds to the file's doubts, if it is unlike the first. */
bool agree_with_traits(const InputState *state, InputFile *file, Error *error) MUST_CHECK;

/* Fails if edge file `index` declares far more vertices than so many records could name. */
bool check_vertex_limit(const InputState *state, size_t index, uint64_t records,
                        Error *error) MUST_CHECK;

/* Collective. Checks the declared counts, and sums up all shares in a zeroed `totals`. */
bool agree_on_totals(InputState *state, InputTotals *totals, Error *error) MUST_CHECK;

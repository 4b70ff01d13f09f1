/*
 * The benchmarks' reference. It gives every system the same simple undirected graph, works out the
 * right answers by textbook methods, and checks results against them. It shares no reader, layout
 * or algorithm with the programs that it checks.
 */
#pragma once

#include "common/arena.h"
#include "common/error.h"

/* Vertices are 0 .. count - 1, each with an edge. An edge is in both its ends' sorted rows. */
typedef struct {
    VertexId count;
    EdgeId *starts;
    VertexId *neighbours;
} PlainGraph;

enum { MAX_WEIGHT = 255 };

/* From 1 to MAX_WEIGHT, by a hash of the unordered pair. */
uint32_t plain_weight(VertexId u, VertexId v);

/* Reads `source target` lines, drops loops and repeats, and numbers the ids in ascending order. */
bool plain_parse(const char *path, Arena *arena, PlainGraph *graph, Error *error) MUST_CHECK;

/* Writes each edge once, in ascending order. */
bool plain_print(const PlainGraph *graph, bool weighted, const char *path, Error *error) MUST_CHECK;

/* The same edges, as columns `src` and `dst`. */
bool plain_write_parquet(const PlainGraph *graph, const char *path, Arena *arena,
                         Error *error) MUST_CHECK;

/* The graph as an array of bytes, which loads much faster than its text. */
bool plain_save(const PlainGraph *graph, const char *path, Error *error) MUST_CHECK;
bool plain_load(const char *path, Arena *arena, PlainGraph *graph, Error *error) MUST_CHECK;

/* A whole file, followed by a NUL. */
void *plain_read_file(const char *path, Arena *arena, size_t *size, Error *error);

/* One value per vertex, as gengine defines it; PageRank and CDLP run ten rounds. */
double *plain_solve(const PlainGraph *graph, const char *algorithm, VertexId source, Arena *arena,
                    Error *error);

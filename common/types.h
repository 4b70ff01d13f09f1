/* The project's vocabulary as types, and the few macros that every file wants. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define PROJECT_VERSION "1.0.0"

/*
 * Names a vertex across the whole graph, and orders vertices as their ids do: an integer id is its
 * own key, and a string id's key is its position among all ids in bytewise order.
 */
typedef uint64_t VertexKey;

/* A vertex's position in ascending key order among those that one gpart process holds. */
typedef uint32_t VertexId;

/* A replica's number inside one part. */
typedef uint32_t LocalVertex;

/* An edge's position inside one part. */
typedef uint32_t LocalEdge;

/* A position among, or a number of, the whole graph's edges. */
typedef uint64_t EdgeId;

/* A part's number, or a number of parts. */
typedef uint32_t PartId;

/* A PartId where one is stored per edge or per vertex. */
typedef uint16_t PartTag;

constexpr LocalVertex NO_VERTEX = UINT32_MAX;
#define NO_PART UINT16_MAX
#define MAX_PARTS 32768U
#define MAX_VERTEX_WEIGHTS 32   /* For each vertex. */
#define MAX_VERTEX_WEIGHT 1e290 /* So that sums stay finite. */

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

/* For a hot loop's one body, from which constant arguments make the variants. */
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define MUST_CHECK __attribute__((warn_unused_result))
#define PRINTF_LIKE(text, first) __attribute__((format(printf, text, first)))

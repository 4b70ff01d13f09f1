/* The string ids of vertices whose masters may be on any rank. */
#pragma once

#include "common/buffer.h"
#include "engine/results/index.h"

/* Stands in a list of keys where no name is wanted. */
constexpr uint64_t NO_KEY = UINT64_MAX;

/*
 * Collective. Sets names[i] to the id of the vertex with keys[i], and fails if there is none. `out`
 * and `in` are as for ranks_exchange; the names last until `in` is next used.
 */
bool lookup_names(VertexIndex *index, const VertexKey *keys, size_t count, const char **names,
                  Buffer *out, Buffer *in, Error *error) MUST_CHECK;

/* Writes a synthetic graph as an edge list, in memory that does not grow with the graph. */
#pragma once

#include "partition/generate/family.h"

/*
 * Collective. One rank writes the file `path` (NULL: standard output); several write a shard each
 * into the folder `path`. A path that ends in .gz or .zst asks for that compression.
 */
bool generate_graph(const Recipe *recipe, const char *path, Error *error) MUST_CHECK;

/* A bundle as text. Each takes a bundle that is open, but not yet loaded. */
#pragma once

#include "common/output.h"
#include "formats/bundle/whole.h"

/* Lines of source, target, part and any weight, part by part. */
bool export_edges(Bundle *bundle, Output *output, Error *error) MUST_CHECK;

/* Lines of id, master's part and number of replicas, by ascending id. */
bool export_vertices(Bundle *bundle, Output *output, Error *error) MUST_CHECK;

/* The simple undirected graph in METIS's format, with vertices in that same order. */
bool export_metis(Bundle *bundle, Output *output, Error *error) MUST_CHECK;

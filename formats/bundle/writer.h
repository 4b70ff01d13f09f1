/*
 * Writing a bundle, whole or not at all. Parts go into a hidden draft beside the destination, from
 * any thread of any rank; publishing seals and syncs them, adds the manifest, and renames the
 * draft.
 */
#pragma once

#include "formats/bundle/manifest.h"

typedef struct BundleWriter BundleWriter;

/*
 * Collective. Fails at once if `path` exists, unless `replace` is set and it is a bundle. Removes
 * the drafts that killed runs have left for the same path.
 */
BundleWriter *bundle_create(const char *path, bool replace, Error *error) MUST_CHECK;

/* Writes one part of the graph that `manifest`'s flags describe, and its summary there. */
bool bundle_write_part(BundleWriter *writer, Manifest *manifest, const Part *part,
                       Error *error) MUST_CHECK;

/* The same into an open, empty file. The header gets `manifest->id` as it stands. */
bool part_write_file(int fd, Manifest *manifest, const Part *part, Error *error) MUST_CHECK;

/* Collective. Shares the ranks' part summaries, finishes `manifest`, and publishes the bundle. An
 * empty graph replaces only another empty one. */
bool bundle_publish(BundleWriter *writer, Manifest *manifest, Error *error) MUST_CHECK;

/* Removes the draft, unless it was published. Accepts NULL. */
void bundle_close(BundleWriter *writer);

/* Reading a bundle's parts. Nothing in a file is trusted. */
#pragma once

#include "formats/bundle/manifest.h"

enum { PART_NAME_ROOM = 32 };

/* The name of a part's file inside its bundle. */
void part_file_name(PartId number, char name[PART_NAME_ROOM]);

/* Whether `path` is a folder with a manifest and a first part, sound or not. */
bool bundle_is_at(const char *path);

/* About the most memory that reading such a part takes. Its names count as four times its file. */
uint64_t part_read_bytes(const Manifest *manifest, const PartSummary *part);

/*
 * Reads the chosen PartContents of one part, as far as the bundle has them, and checks everything
 * that part.h says of them. Edges and weights go in `edge_arena`, since a caller may want them only
 * to build something else; the rest goes in `arena`. Threads may read different parts at once.
 */
bool part_read(Part *part, const char *directory, const Manifest *manifest, PartId number,
               uint32_t contents, Arena *arena, Arena *edge_arena, Error *error) MUST_CHECK;

/* The same from an open file, whose name the error leaves out. */
bool part_read_file(Part *part, int fd, const Manifest *manifest, PartId number, uint32_t contents,
                    Arena *arena, Arena *edge_arena, Error *error) MUST_CHECK;

/*
 * A hash of the routes into this part's masters, less that of the routes from its mirrors, over
 * their peers, sizes and keys. The wrapping sum over all parts is 0 when both sides of every route
 * agree. Needs PART_KEYS and PART_ROUTES.
 */
uint64_t part_route_balance(const Part *part);

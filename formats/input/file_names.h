/* What the name of a file says about it. */
#pragma once

#include "common/types.h"

#define COMPRESSED_EXTENSIONS "gz zst xz bz2 lz4"

/* Whether the path ends with one of `extensions`, before any of COMPRESSED_EXTENSIONS. */
bool path_has_extension(const char *path, const char *extensions);

/* What follows the last slash. */
const char *path_base(const char *path);

/* Whether a file in a folder, or a member of an archive, is a note or an index beside the data. */
bool name_is_auxiliary(const char *name);
bool member_is_auxiliary(const char *path);

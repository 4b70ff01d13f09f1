/* The reader's last step: checks that span sections, each of which is already sound alone. */
#pragma once

#include "formats/bundle/manifest.h"

/* Checks as much as `contents`, the PartContents that were read, allows. */
bool part_check(const Part *part, const Manifest *manifest, uint32_t contents,
                Error *error) MUST_CHECK;

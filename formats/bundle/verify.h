/* Checking everything that docs/format.md requires of a bundle. */
#pragma once

#include "formats/bundle/whole.h"

/* For a bundle that is open, but not yet loaded. */
bool bundle_verify(Bundle *bundle, Error *error) MUST_CHECK;

/* Works out a table's Layout from its head and the options, or says which flag would settle it. */
#pragma once

#include "formats/input/reader.h"

bool table_prepare_edges(InputFile *file, Error *error) MUST_CHECK;
bool table_prepare_vertices(InputFile *file, Error *error) MUST_CHECK;

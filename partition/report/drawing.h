/* A picture of a meta-graph. */
#pragma once

#include "partition/report/meta_graph.h"

/* Appends a figure of the largest pieces and their strongest joins. */
void drawing_put(Buffer *page, const MetaGraph *meta, PartId parts);

/* The options of an export, for the command line and the library alike. */
#pragma once

#include "common/options.h"
#include "formats/bundle/export.h"

typedef struct {
    DglOptions dgl;
    uint32_t threads;
    Option table[5];
} ExportRequest;

/* Sets the defaults, and fills in the table, which points into `request`. */
void export_request_start(ExportRequest *request);

/* What the fuzzers share: a scratch folder, small bundles, and a way to run a job on one. */
#pragma once

#include "engine/job/execute.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Stops the fuzzer, which then saves the input. */
#define REQUIRE(condition) \
    ((condition) ? (void)0 \
                 : (fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition), abort()))

enum { SAMPLE_COUNT = 4, SAMPLE_PARTS = 3 };

/* Each fuzzer defines this. By then the log is muted, and there is a folder, removed at exit. */
void fuzzer_start(void);

/* Names are of files in that folder. */
char *support_path(const char *name, char path[PATH_MAX]);
void support_save(const char *name, const void *data, size_t bytes);
void support_load(const char *name, Buffer *bytes);

/* Partitions one of the sample graphs, which between them have every kind of section. */
void support_make_bundle(size_t sample, const char *name);

/* Runs a job for a few supersteps at most, and drops its rows. */
bool support_run(Engine *engine, Job *job, Error *error);

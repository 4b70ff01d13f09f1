/* What a program says on standard error. Control characters in users' text are shown escaped. */
#pragma once

#include "common/types.h"

/* Names the program in messages. A muted process, as every rank but the first is, says nothing. */
void log_start(const char *program, bool muted);

/* Leaves only warnings and errors. */
void log_set_quiet(bool quiet);

void log_note(const char *format, ...) PRINTF_LIKE(1, 2);
void log_warning(const char *format, ...) PRINTF_LIKE(1, 2);
void log_error(const char *format, ...) PRINTF_LIKE(1, 2);

/*
 * One long step at a time, as a bar with the time left; only on a terminal, and only once the step
 * has lasted a moment. `total` is 0 if unknown. Any thread may advance it.
 */
void progress_start(const char *step, uint64_t total);
void progress_advance(uint64_t amount);
void progress_end(void);

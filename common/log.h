/* Messages and progress, for the current context's listener. Any of its threads may call these. */
#pragma once

#include "common/types.h"

void log_note(const char *format, ...) PRINTF_LIKE(1, 2);
void log_warning(const char *format, ...) PRINTF_LIKE(1, 2);
void log_error(const char *format, ...) PRINTF_LIKE(1, 2);

/* One long step at a time. `step` must outlive it, and `total` is 0 if unknown. */
void progress_start(const char *step, uint64_t total);
void progress_advance(uint64_t amount);
void progress_end(void);

/* How much of the step is done, from 0 to 1; 0 if that is unknown. */
double progress_share(void);

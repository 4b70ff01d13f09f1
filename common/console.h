/*
 * The programs' listener, which writes to standard error. Control characters in users' text are
 * shown escaped. Progress is a bar with the time left: only on a terminal, and only once a step has
 * lasted a moment.
 */
#pragma once

#include "common/context.h"

typedef struct {
    const char *program; /* Names it in warnings and errors. */
    double step_started;
    double next_draw;
    bool bar_drawn;
} Console;

/* `console` must outlive the listener. */
Listener console_listener(Console *console, const char *program);

#include "common/console.h"

#include "common/system.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

enum { SHOWN_ROOM = 8192, BAR_WIDTH = 24 };

constexpr double FIRST_DRAW_SECONDS = 0.5;
constexpr double REDRAW_SECONDS = 0.1;

static void erase_bar(Console *console)
{
    if (console->bar_drawn)
        fputs("\r\033[K", stderr);
    console->bar_drawn = false;
}

static void show_message(void *user, LogLevel level, const char *text)
{
    Console *console = user;
    char shown[SHOWN_ROOM];
    char *end = shown;
    for (const char *c = text; *c && end + sizeof "\\xff" < shown + sizeof shown; c++) {
        const unsigned char byte = (unsigned char)*c;
        if ((byte < ' ' && byte != '\t') || byte == 0x7f)
            end += snprintf(end, sizeof "\\xff", "\\x%02x", byte);
        else
            *end++ = *c;
    }
    *end = '\0';
    erase_bar(console);
    if (level == LOG_NOTE)
        fprintf(stderr, "%s\n", shown);
    else
        fprintf(stderr, "%s: %s: %s\n", console->program,
                level == LOG_WARNING ? "warning" : "error", shown);
}

static void show_progress(void *user, const char *step, uint64_t done, uint64_t total)
{
    Console *console = user;
    const double now = system_seconds();
    if (!step || !done) {
        erase_bar(console);
        console->step_started = now;
        console->next_draw = now + FIRST_DRAW_SECONDS;
        return;
    }
    if (now < console->next_draw)
        return;
    const double elapsed = now - console->step_started;
    if (total) {
        const double share = MIN((double)done / (double)total, 1.0);
        fprintf(stderr, "\r%s [%-*.*s] %3.0f%%, %.0f s left\033[K", step, BAR_WIDTH,
                (int)(share * BAR_WIDTH), "########################", 100 * share,
                elapsed / share - elapsed);
    } else {
        fprintf(stderr, "\r%s: %" PRIu64 " after %.0f s\033[K", step, done, elapsed);
    }
    console->bar_drawn = true;
    console->next_draw = now + REDRAW_SECONDS;
}

Listener console_listener(Console *console, const char *program)
{
    *console = (Console){.program = program};
    return (Listener){show_message, isatty(STDERR_FILENO) ? show_progress : NULL, console};
}

#include "common/log.h"

#include "common/system.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

enum { LINE_ROOM = 2048, BAR_WIDTH = 24 };

#define FIRST_DRAW_SECONDS 0.5
#define REDRAW_SECONDS 0.1

static struct {
    const char *program;
    bool muted;
    bool quiet;
} voice = {.program = "gpart"};

static struct {
    pthread_mutex_t lock;
    const char *step; /* NULL when there is nothing to show. */
    uint64_t total;
    uint64_t done;
    double started;
    double next_draw;
    bool drawn;
} bar = {.lock = PTHREAD_MUTEX_INITIALIZER};

void log_start(const char *program, bool muted)
{
    voice.program = program;
    voice.muted = muted;
}

void log_set_quiet(bool quiet)
{
    voice.quiet = quiet;
}

static void erase_bar(void)
{
    if (bar.drawn)
        fputs("\r\033[K", stderr);
    bar.drawn = false;
}

static PRINTF_LIKE(2, 0) void say(const char *severity, const char *format, va_list arguments)
{
    if (voice.muted)
        return;
    char text[LINE_ROOM];
    vsnprintf(text, sizeof text, format, arguments);
    char shown[4 * LINE_ROOM];
    char *end = shown;
    for (const char *c = text; *c; c++) {
        const unsigned char byte = (unsigned char)*c;
        if ((byte < ' ' && byte != '\t') || byte == 0x7f)
            end += snprintf(end, sizeof "\\xff", "\\x%02x", byte);
        else
            *end++ = *c;
    }
    *end = '\0';
    pthread_mutex_lock(&bar.lock);
    erase_bar();
    if (severity)
        fprintf(stderr, "%s: %s: %s\n", voice.program, severity, shown);
    else
        fprintf(stderr, "%s\n", shown);
    pthread_mutex_unlock(&bar.lock);
}

void log_note(const char *format, ...)
{
    if (voice.quiet)
        return;
    va_list arguments;
    va_start(arguments, format);
    say(NULL, format, arguments);
    va_end(arguments);
}

void log_warning(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say("warning", format, arguments);
    va_end(arguments);
}

void log_error(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say("error", format, arguments);
    va_end(arguments);
}

static void draw_bar(double now)
{
    const double elapsed = now - bar.started;
    if (bar.total && bar.done) {
        const double share = MIN((double)bar.done / (double)bar.total, 1.0);
        fprintf(stderr, "\r%s [%-*.*s] %3.0f%%, %.0f s left\033[K", bar.step, BAR_WIDTH,
                (int)(share * BAR_WIDTH), "########################", 100 * share,
                elapsed / share - elapsed);
    } else {
        fprintf(stderr, "\r%s: %" PRIu64 " after %.0f s\033[K", bar.step, bar.done, elapsed);
    }
    bar.drawn = true;
    bar.next_draw = now + REDRAW_SECONDS;
}

void progress_start(const char *step, uint64_t total)
{
    progress_end();
    if (voice.muted || voice.quiet || !isatty(STDERR_FILENO))
        return;
    pthread_mutex_lock(&bar.lock);
    bar.step = step;
    bar.total = total;
    bar.done = 0;
    bar.started = system_seconds();
    bar.next_draw = bar.started + FIRST_DRAW_SECONDS;
    pthread_mutex_unlock(&bar.lock);
}

void progress_advance(uint64_t amount)
{
    pthread_mutex_lock(&bar.lock);
    if (bar.step) {
        bar.done += amount;
        const double now = system_seconds();
        if (now >= bar.next_draw)
            draw_bar(now);
    }
    pthread_mutex_unlock(&bar.lock);
}

void progress_end(void)
{
    pthread_mutex_lock(&bar.lock);
    erase_bar();
    bar.step = NULL;
    pthread_mutex_unlock(&bar.lock);
}

#include "common/log.h"

#include "common/context.h"

#include <stdarg.h>
#include <stdio.h>

enum { LINE_ROOM = 2048 };

static PRINTF_LIKE(2, 0) void say(LogLevel level, const char *format, va_list arguments)
{
    Context *context = context_current();
    if (!context->listener.log || (context->quiet && level == LOG_NOTE))
        return;
    char text[LINE_ROOM];
    vsnprintf(text, sizeof text, format, arguments);
    pthread_mutex_lock(&context->listener_lock);
    context->listener.log(context->listener.user, level, text);
    pthread_mutex_unlock(&context->listener_lock);
}

void log_note(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say(LOG_NOTE, format, arguments);
    va_end(arguments);
}

void log_warning(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say(LOG_WARNING, format, arguments);
    va_end(arguments);
}

void log_error(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say(LOG_ERROR, format, arguments);
    va_end(arguments);
}

/* Under the listener's lock. */
static void report_progress(const Context *context)
{
    if (context->listener.progress && !context->quiet)
        context->listener.progress(context->listener.user, context->progress.step,
                                   context->progress.done, context->progress.total);
}

void progress_start(const char *step, uint64_t total)
{
    progress_end();
    Context *context = context_current();
    pthread_mutex_lock(&context->listener_lock);
    context->progress.step = step;
    context->progress.done = 0;
    context->progress.total = total;
    if (step)
        report_progress(context);
    pthread_mutex_unlock(&context->listener_lock);
}

void progress_advance(uint64_t amount)
{
    Context *context = context_current();
    pthread_mutex_lock(&context->listener_lock);
    context->progress.done += amount;
    if (context->progress.step && amount)
        report_progress(context);
    pthread_mutex_unlock(&context->listener_lock);
}

void progress_end(void)
{
    Context *context = context_current();
    pthread_mutex_lock(&context->listener_lock);
    if (context->progress.step) {
        context->progress.step = NULL;
        report_progress(context);
    }
    pthread_mutex_unlock(&context->listener_lock);
}

double progress_share(void)
{
    Context *context = context_current();
    pthread_mutex_lock(&context->listener_lock);
    const uint64_t done = context->progress.done;
    const uint64_t total = context->progress.step ? context->progress.total : 0;
    pthread_mutex_unlock(&context->listener_lock);
    return total ? MIN((double)done / (double)total, 1) : 0;
}

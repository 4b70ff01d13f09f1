#include "common/context.h"

#include "common/parallel.h"

#include <locale.h>

#define FRESH_CONTEXT {.threads = 1, .listener_lock = PTHREAD_MUTEX_INITIALIZER}

static thread_local Context *entered;

void context_init(Context *context)
{
    *context = (Context)FRESH_CONTEXT;
}

void context_destroy(Context *context)
{
    thread_pool_free(context->thread_pool);
    context->thread_pool = NULL;
    pthread_mutex_destroy(&context->listener_lock);
}

Context *context_enter(Context *context)
{
    Context *previous = entered;
    entered = context;
    /* This locale is built in, so making it neither allocates nor fails. */
    uselocale(context ? newlocale(LC_ALL_MASK, "C", (locale_t)0) : LC_GLOBAL_LOCALE);
    return previous;
}

Context *context_current(void)
{
    static thread_local Context own = FRESH_CONTEXT;
    return entered ? entered : &own;
}

bool context_check(Error *error)
{
    return !atomic_load_explicit(&context_current()->cancelled, memory_order_relaxed) ||
           FAIL(error, "interrupted");
}

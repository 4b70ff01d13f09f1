#include "common/client.h"

#include "common/handle.h"

void client_log(void *context, int level, const char *text)
{
    const Context *own = context;
    if (own->listener.log && !(own->quiet && level == LOG_NOTE))
        own->listener.log(own->listener.user, (LogLevel)level, text);
}

void client_progress(void *context, const char *step, uint64_t done, uint64_t total)
{
    const Context *own = context;
    if (own->listener.progress && !own->quiet)
        own->listener.progress(own->listener.user, step, done, total);
}

bool client_check(unsigned status, const char *message, Error *error)
{
    if (status != STATUS_OK)
        error_set(error, status == STATUS_USAGE ? ERROR_USAGE : ERROR_FAILURE, "%s", message);
    return status == STATUS_OK;
}

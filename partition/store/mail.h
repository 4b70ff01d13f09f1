/* The buffers that ranks_exchange takes: one to each rank, and one from each. */
#pragma once

#include "common/memory.h"
#include "common/ranks.h"

typedef struct {
    Buffer *out;
    Buffer *in;
} Mail;

/* Close it whether or not this succeeds. */
static inline bool mail_open(Mail *mail, Error *error)
{
    mail->out = NEW(Buffer, 2 * (size_t)ranks_count());
    mail->in = mail->out ? mail->out + ranks_count() : NULL;
    return mail->out || FAIL_MEMORY(error);
}

static inline void mail_close(Mail *mail)
{
    for (size_t i = 0; mail->out && i < 2 * (size_t)ranks_count(); i++)
        buffer_free(&mail->out[i]);
    memory_free(mail->out);
}

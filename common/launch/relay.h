/* Messages that cannot corrupt the results which Open MPI 5's launcher is relaying. */
#pragma once

#include "common/context.h"

/* Passes messages on to `listener`, which must outlive the result. */
Listener relay_listener(Listener *listener);

/* A lock for turns that are too short to sleep for. It is open when zeroed. */
#pragma once

#include <sched.h>
#include <stdatomic.h>

static inline void spin_lock(atomic_bool *locked)
{
    while (atomic_exchange_explicit(locked, true, memory_order_acquire))
        sched_yield();
}

static inline void spin_unlock(atomic_bool *locked)
{
    atomic_store_explicit(locked, false, memory_order_release);
}

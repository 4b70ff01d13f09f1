/* For arrays that the ranges of a loop share. The loop's end orders these with what follows it. */
#pragma once

#define LOAD_SHARED(place) __atomic_load_n(place, __ATOMIC_RELAXED)
#define STORE_SHARED(place, value) __atomic_store_n(place, value, __ATOMIC_RELAXED)
#define ADD_SHARED(place, amount) __atomic_fetch_add(place, amount, __ATOMIC_RELAXED)

/* Stores `value` if `*place` is still `*expected`; else tells what it is, and returns false. */
#define REPLACE_SHARED(place, expected, value) \
    __atomic_compare_exchange_n(place, expected, value, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED)

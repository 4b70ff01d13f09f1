#include "test/unit/unit.h"

#include "common/context.h"
#include "common/loop_profile.h"
#include "common/parallel.h"

#include <sched.h>

enum { ITEMS = 10007, GRAIN = 13 };

typedef struct {
    uint32_t visits[ITEMS];
    size_t next_first;
    atomic_bool out_of_order;
    atomic_bool beyond_limit;
} Visits;

static void visit_inner(void *context, size_t first, size_t end)
{
    for (size_t i = first; i < end; i++)
        ((uint32_t *)context)[i]++;
}

/* Every third range has no ordered section, and must not hold up the others. */
static void visit_outer(void *context, size_t first, size_t end)
{
    Visits *visits = context;
    visits->beyond_limit |= parallel_thread() >= 3;
    parallel_for(end - first, 2, visit_inner, visits->visits + first);
    if (first / GRAIN % 3 == 0)
        return;
    parallel_ordered_begin();
    visits->out_of_order |= first < visits->next_first;
    visits->next_first = end;
    parallel_ordered_end();
}

START_TEST(loops_visit_each_item_once_and_keep_order)
{
    parallel_set_threads(5);
    LoopProfile profile = {0};
    for (int variant = 0; variant < 4; variant++) {
        const bool profiled = variant == 1;
        static Visits visits;
        visits = (Visits){0};
        context_current()->profile = profiled ? &profile : NULL;
        parallel_run((Loop){ITEMS, GRAIN, 3, true, .nests = variant > 1}, visit_outer, &visits);
        for (size_t i = 0; i < ITEMS; i++)
            ck_assert_uint_eq(visits.visits[i], 1);
        ck_assert(!visits.out_of_order && !visits.beyond_limit);
    }
    context_current()->profile = NULL;
    ck_assert(profile.in_order > 0 && profile.on_many_cores * 3.001 >= profile.in_loops);
}
END_TEST

START_TEST(spread_loops_visit_each_item_once)
{
    static uint32_t visits[ITEMS];
    const uint32_t threads[] = {1, 2, 5, 40};
    for (size_t round = 0; round < COUNT_OF(threads); round++) {
        parallel_set_threads(threads[round]);
        parallel_run((Loop){ITEMS, GRAIN, .spread = true}, visit_inner, visits);
        for (size_t i = 0; i < ITEMS; i++)
            ck_assert_uint_eq(visits[i], round + 1);
    }
}
END_TEST

/* Whichever thread comes first waits for the other, so that each notes its own first item. */
static void note_start(void *argument, size_t first, size_t end)
{
    (void)end;
    atomic_size_t *starts = argument;
    if (starts[parallel_thread()] == SIZE_MAX)
        starts[parallel_thread()] = first;
    while (starts[!parallel_thread()] == SIZE_MAX)
        sched_yield();
}

START_TEST(threads_start_far_apart_in_a_spread_loop)
{
    parallel_set_threads(2);
    atomic_size_t starts[] = {SIZE_MAX, SIZE_MAX};
    parallel_run((Loop){100, .spread = true}, note_start, starts);
    ck_assert_uint_eq(starts[0], 0);
    ck_assert_uint_eq(starts[1], 50);
}
END_TEST

enum { MEETING = 4 };

/* Ends only once as many threads as there are ranges have come. */
static void meet(void *argument, size_t first, size_t end)
{
    (void)first, (void)end;
    _Atomic uint32_t *present = argument;
    *present |= 1U << parallel_worker() | 1U << (MEETING + parallel_thread());
    while (*present != (1U << 2 * MEETING) - 1)
        sched_yield();
}

static void call_meeting(void *argument, size_t first, size_t end)
{
    (void)end;
    _Atomic uint32_t present = 0;
    if (first == *(const size_t *)argument)
        parallel_for(MEETING, 1, meet, &present);
}

START_TEST(idle_threads_join_an_inner_loop)
{
    parallel_set_threads(MEETING);
    for (size_t round = 0; round < 6; round++)
        parallel_run((Loop){2, .nests = true}, call_meeting, &(size_t){round % 2});
}
END_TEST

START_TEST(the_model_shares_inner_loops)
{
    LoopTimes inner = {.threads = 64};
    for (int range = 0; range < 32; range++)
        loop_times_add(&inner, 1);
    LoopTimes outer = {.threads = 2};
    for (int range = 0; range < 2; range++) {
        loop_times_add_inner(&outer, &inner);
        loop_times_add(&outer, 33);
    }
    LoopProfile profile = {0};
    loop_profile_add(&profile, &outer);
    ck_assert_double_eq(profile.critical_path, 2);
    ck_assert_double_eq(profile.on_few_cores, 6);
    ck_assert_double_eq(profile.on_many_cores, 3);
}
END_TEST

START_TEST(the_model_deals_ranges_to_idle_cores)
{
    LoopTimes times = {.threads = 64};
    for (int range = 0; range < 32; range++)
        loop_times_add(&times, range == 31 ? 5 : 1);
    LoopProfile profile = {0};
    loop_profile_add(&profile, &times);
    ck_assert_double_eq(profile.in_loops, 36);
    ck_assert_double_eq(profile.on_few_cores, 6);
    ck_assert_double_eq(profile.on_many_cores, 5);
    times.in_order = 20;
    profile = (LoopProfile){0};
    loop_profile_add(&profile, &times);
    ck_assert_double_eq(profile.critical_path, 20);
}
END_TEST

SUITE(parallel, loops_visit_each_item_once_and_keep_order, spread_loops_visit_each_item_once,
      threads_start_far_apart_in_a_spread_loop, idle_threads_join_an_inner_loop,
      the_model_shares_inner_loops, the_model_deals_ranges_to_idle_cores)

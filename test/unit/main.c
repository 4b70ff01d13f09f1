#include "common/context.h"
#include "common/parallel.h"
#include "test/unit/unit.h"

enum { TIMEOUT_SECONDS = 300 };

static SRunner *runner;

void unit_register(const char *name, const TTest *const *tests, size_t count)
{
    TCase *cases = tcase_create(name);
    tcase_set_timeout(cases, TIMEOUT_SECONDS);
    for (size_t i = 0; i < count; i++)
        tcase_add_test(cases, tests[i]);
    Suite *suite = suite_create(name);
    suite_add_tcase(suite, cases);
    if (runner)
        srunner_add_suite(runner, suite);
    else
        runner = srunner_create(suite);
}

int main(void)
{
    Context context;
    context_init(&context);
    context_enter(&context);
    parallel_set_threads(0);
    srunner_run_all(runner, CK_ENV);
    const bool passed = srunner_ntests_run(runner) > 0 && srunner_ntests_failed(runner) == 0;
    srunner_free(runner);
    context_enter(NULL);
    context_destroy(&context);
    return passed ? 0 : 1;
}

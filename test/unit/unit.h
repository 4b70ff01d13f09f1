/* Each file under test/unit ends with SUITE(name, test, ...). CK_RUN_SUITE=name runs one alone. */
#pragma once

#include "common/error.h"

#include <check.h>

void unit_register(const char *name, const TTest *const *tests, size_t count);

#define SUITE(name, ...)                                             \
    __attribute__((constructor)) static void register_##name(void)   \
    {                                                                \
        const TTest *const tests[] = {__VA_ARGS__};                  \
        unit_register(#name, tests, sizeof tests / sizeof(TTest *)); \
    }

/* Asserts that a call succeeds, and shows its Error if not. */
#define ASSERT_OK(call, error) ck_assert_msg(call, "%s", (error).message)

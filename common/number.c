#include "common/number.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

char *number_format_integer(char *out, uint64_t value)
{
    return out + snprintf(out, NUMBER_ROOM, "%" PRIu64, value);
}

char *number_format_real(char *out, double value)
{
    for (int digits = 15;; digits++) {
        const int length = snprintf(out, NUMBER_ROOM, "%.*g", digits, value);
        if (digits == 17 || strtod(out, NULL) == value)
            return out + length;
    }
}

bool number_parse_integer(const char *text, uint64_t *value)
{
    uint64_t sum = 0;
    for (const char *c = text; *c; c++) {
        if (*c < '0' || *c > '9' || __builtin_mul_overflow(sum, 10, &sum) ||
            __builtin_add_overflow(sum, *c - '0', &sum))
            return false;
    }
    *value = sum;
    return *text != '\0';
}

bool number_parse_real(const char *text, double *value)
{
    char *end;
    *value = strtod(text, &end);
    return end != text && *end == '\0' && !isspace((unsigned char)*text) && isfinite(*value);
}

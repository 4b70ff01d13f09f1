/* Numbers to text and back. Formatting returns the end of what it wrote, and adds no NUL. */
#pragma once

#include "common/types.h"

enum { NUMBER_ROOM = 32 }; /* Bytes that formatting one number may touch. */

char *number_format_integer(char *out, uint64_t value);

/* The shortest text that reads back to the same double: 3, 0.25, 1.5e-07, inf. */
char *number_format_real(char *out, double value);

/* The whole of `text` must be the number: decimal digits, or a finite real. */
bool number_parse_integer(const char *text, uint64_t *value);
bool number_parse_real(const char *text, double *value);

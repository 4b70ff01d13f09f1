#include "common/suggest.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum { LONGEST = 40 };

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Insertions, deletions, substitutions and swaps of neighbours that turn `a` into `b`. */
static size_t edit_distance(const char *a, const char *b)
{
    const size_t rows = strnlen(a, LONGEST);
    const size_t columns = strnlen(b, LONGEST);
    size_t cost[LONGEST + 1][LONGEST + 1];
    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= columns; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            size_t best = cost[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]);
            best = MIN(best, MIN(cost[i - 1][j], cost[i][j - 1]) + 1);
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1]))
                best = MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    }
    return cost[rows][columns];
}

void suggest_offer(Suggestion *suggestion, const char *name)
{
    const size_t used = strlen(suggestion->choices);
    snprintf(suggestion->choices + used, sizeof suggestion->choices - used, "%s%s",
             used ? ", " : "", name);

    const size_t length = strlen(suggestion->typed);
    const bool shortened = length >= 3 && strncmp(suggestion->typed, name, length) == 0;
    const size_t distance = shortened ? 1 : edit_distance(suggestion->typed, name);
    if (distance <= 1 + length / 4 && (!suggestion->nearest || distance < suggestion->distance)) {
        suggestion->nearest = name;
        suggestion->distance = distance;
    }
}

void suggest_error(const Suggestion *suggestion, const char *kind, Error *error)
{
    error_set(error, ERROR_USAGE, "unknown %s '%.100s'; %s%s%s", kind, suggestion->typed,
              suggestion->nearest ? "did you mean '" : "the choices are: ",
              suggestion->nearest ? suggestion->nearest : suggestion->choices,
              suggestion->nearest ? "'?" : "");
}

#include "partition/pipeline/exact_sum.h"

#include <math.h>

/* What rounding took from a + b to give `rounded`. */
static double rounding_error(double a, double b, double rounded)
{
    return fabs(a) >= fabs(b) ? b - (rounded - a) : a - (rounded - b);
}

void exact_sum_add(ExactSum *sum, double value)
{
    size_t kept = 0;
    for (size_t i = 0; i < sum->count; i++) {
        const double term = sum->terms[i], rounded = value + term;
        const double lost = rounding_error(value, term, rounded);
        if (lost != 0 && isfinite(rounded))
            sum->terms[kept++] = lost;
        value = rounded;
    }
    sum->terms[kept] = value;
    sum->count = kept + 1;
}

double exact_sum_value(const ExactSum *sum)
{
    double total = 0;
    for (size_t i = sum->count; i-- > 0 && isfinite(total);) {
        const double rounded = total + sum->terms[i];
        const double lost = rounding_error(total, sum->terms[i], rounded);
        total = rounded;
        if (lost == 0 || !isfinite(total))
            continue;
        /* If `lost` is just half a unit, the tie was no tie: the next term breaks it. */
        const double other = total + 2 * lost;
        const bool beyond_tie =
            i && (sum->terms[i - 1] < 0) == (lost < 0) && other - total == 2 * lost;
        return beyond_tie ? other : total;
    }
    return total;
}

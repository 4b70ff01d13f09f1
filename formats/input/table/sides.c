/*
 * Users and items are often numbered each on their own, and then user 1 and item 1 are wrongly one
 * vertex. A header may name the two kinds. Without one, the sample only raises the question, and
 * the ids of all rows answer it (see check_sides in input.c).
 */
#include "formats/input/table/table.h"

#include <math.h>

/* As from 1 to 5 stars, perhaps in halves. Counts and lengths are mostly small, and ratings not. */
static bool are_ratings(const ColumnProfile *weights)
{
    return weights->numbers && weights->least >= 0.5 && weights->largest <= 10 &&
           weights->distinct >= 3 && (double)weights->distinct <= 2 * weights->largest &&
           2 * weights->sum >= weights->largest * (double)weights->rows;
}

/* People give good marks more often than poor ones: here, by three standard errors. */
static bool are_generous(const ColumnProfile *ratings)
{
    const double rows = (double)ratings->rows, top = ratings->largest;
    const double deviation = top / sqrt(12); /* Of marks that are drawn evenly. */
    return (top == 5 || top == 10) &&
           ratings->sum - rows * (1 + top) / 2 > 3 * deviation * sqrt(rows);
}

/* Whether one end is drawn from far fewer ids, and not just because the rows are sorted by it. */
static bool has_unequal_ends(const ColumnProfile *a, const ColumnProfile *b)
{
    const ColumnProfile *fewer = a->largest < b->largest ? a : b;
    return 4 * fewer->largest <= MAX(a->largest, b->largest) && 2 * fewer->runs > fewer->rows &&
           2 * (double)fewer->distinct > fewer->largest;
}

static SidesSign find_sign(Table *table, Span source_name)
{
    const ColumnProfile *a = &table->profiles[0], *b = &table->profiles[1];
    const bool named = table->header.present && !header_name_is_position(source_name);
    if (named || table->ends_judged || !a->integers || !b->integers)
        return SIDES_NO_SIGN;
    ColumnProfile *weights = &table->profiles[2];
    if (table->file->weighted) {
        profile_column(&table->sample, table->header.first, table->file->layout.columns.weight,
                       weights);
        const bool stars = weights->largest <= 5 && weights->sum > 3 * (double)weights->rows;
        if (are_ratings(weights))
            return are_generous(weights) ? SIDES_GENEROUS_RATINGS
                   : stars               ? SIDES_STARS
                                         : SIDES_POSSIBLE;
    }
    return has_unequal_ends(a, b) ? SIDES_POSSIBLE : SIDES_NO_SIGN;
}

void table_judge_sides(Table *table)
{
    const Columns columns = table->file->layout.columns;
    const Span source = table_column_name(table, columns.source),
               target = table_column_name(table, columns.target);
    const ColumnProfile *a = &table->profiles[0], *b = &table->profiles[1];
    table->file->sides_sign = find_sign(table, source);
    const bool may_meet =
        profile_shared(a, b) ||
        (a->integers && b->integers && !table_has_all_rows(table) && a->least <= b->largest);
    if (may_meet && header_names_differ_in_kind(source, target))
        reader_warn(
            table->file,
            "'%.*s' and '%.*s' look like two kinds of vertex, but equal ids are read as one "
            "vertex; pass --bipartite to keep them apart, or --no-bipartite",
            SHOWN(source), SHOWN(target));
}

/* A third column of numbers is the weight by custom, but may be a time or the code of a relation.
 */
#include "formats/input/table/table.h"

#include <inttypes.h>

enum { SOME_ROWS = 5, MANY_ROWS = 50 };

/*
 * Edges that are sorted by weight rise too, so a log needs another sign: pairs that meet again, a
 * steady tick, a clock that starts at 0, or one that has long been running.
 */
static bool is_log(const Table *table, const ColumnProfile *times)
{
    const Columns columns = table->file->layout.columns;
    const PairProfile pairs =
        profile_pair(&table->sample, table->header.first, columns.source, columns.target);
    const double rows = (double)times->rows, span = times->largest - times->least;
    const bool ticks = span >= 2 * rows && 2 * times->sum == rows * (times->least + times->largest);
    return pairs.repeats || ticks || (times->least == 0 && span >= 10 * rows) ||
           times->least >= 10 * span;
}

static bool may_be_times(Table *table, const ColumnProfile *weights, Span name)
{
    const bool named = header_name_is_time(name);
    if (weights->rows < SOME_ROWS || (name.length && !named))
        return false;
    ColumnProfile *sources = &table->profiles[0];
    profile_column(&table->sample, table->header.first, table->file->layout.columns.source,
                   sources);
    if (profile_has_years(weights))
        return !profile_has_years(sources);
    return weights->integers && weights->rises && weights->distinct > weights->rows / 10 + 1 &&
           (named || (weights->rows >= MANY_ROWS && !sources->rises && is_log(table, weights)));
}

/* Programs number relations as they meet them. Five weights are in that order once in 120 times. */
static bool may_be_relations(const ColumnProfile *weights, Span name)
{
    enum { FEWEST_KINDS = 5 };
    return !name.length && weights->codes && !weights->rises && weights->distinct >= FEWEST_KINDS;
}

void table_judge_weights(Table *table, uint32_t column, const ColumnProfile *weights)
{
    const Span source = table_column_name(table, table->file->layout.columns.source);
    const Span name =
        header_name_is_position(source) ? span_of("") : table_column_name(table, column);
    const bool times = weights->times || may_be_times(table, weights, name);
    if (times || may_be_relations(weights, name))
        reader_warn(table->file,
                    "column %" PRIu32
                    " is read as the weight, but looks like %s; pass --no-weights "
                    "if it is, or --weight-column %" PRIu32 " if not",
                    column + 1, times ? "a time" : "the number of a relation", column + 1);
}

/*
 * Where neither a flag nor a name picks the ends of the edges, they are the first two columns,
 * unless the values speak against that. The two ends of a graph's edges draw on the same ids. So a
 * column is suspect if it is unlike its neighbour while two others are alike: a relation between
 * subject and object, or a relation, a time or a row number in front.
 */
#include "formats/input/table/table.h"

#include <inttypes.h>
#include <stdio.h>

typedef enum { EVIDENCE_NONE, EVIDENCE_DOUBTFUL, EVIDENCE_DECISIVE } Evidence;

enum {
    MANY_ROWS = 50, /* Enough to judge a column by its spread, */
    SOME_ROWS = 8,  /* and two by their having no self-loop. */
};

/* Three neighbouring columns, of which each two could be the ends. */
typedef struct {
    const Table *table;
    uint32_t first;
    const ColumnProfile *columns;
    PairProfile front; /* The first and the second: the reading in question. */
    PairProfile outer;
    PairProfile back;
} Candidates;

static bool same_type(const ColumnProfile *a, const ColumnProfile *b)
{
    return ((a->whole && b->whole) || (!a->numbers && !b->numbers)) && a->times == b->times;
}

/* Whether the two have at least one in `one_in` of their values in common. */
static bool overlap(const ColumnProfile *a, const ColumnProfile *b, size_t one_in)
{
    const size_t shared = profile_shared(a, b);
    return shared && shared * one_in >= MAX(a->distinct, b->distinct);
}

/* Among many ids a sample has few in common, but its columns still span the same range. */
static bool same_range(const ColumnProfile *a, const ColumnProfile *b)
{
    return a->whole && b->whole && a->largest <= 2 * b->largest && b->largest <= 2 * a->largest;
}

/* A weight that spans the ids would equal the id beside it now and then. */
static bool avoids_loops(const PairProfile *pair)
{
    return pair->loops <= pair->rows / 200;
}

/* Whether the reading repeats edges only because column `odd` has a handful of values. */
static bool explains_repeats(const Candidates *three, uint32_t odd)
{
    const ColumnProfile *a = &three->columns[!odd], *b = &three->columns[2];
    const PairProfile *other = odd ? &three->outer : &three->back;
    return !three->table->file->options->duplicates && other->rows >= SOME_ROWS &&
           three->front.repeats > MAX(2 * other->repeats, other->rows / 50) &&
           avoids_loops(other) &&
           2 * three->columns[odd].distinct <= MIN(a->distinct, b->distinct) &&
           (overlap(a, b, 2) || (a->distinct >= MANY_ROWS && same_range(a, b)));
}

static Span first_value(const Table *table, uint32_t column)
{
    return sample_field(&table->sample, &table->sample.rows[table->header.first], column);
}

static bool is_arrow(const Table *table, const ColumnProfile *profile, uint32_t column)
{
    return profile->distinct == 1 &&
           span_among(first_value(table, column), "-> --> => > - -- <-> <- \xe2\x86\x92");
}

static bool is_n_triples(const Table *table)
{
    Span rest = table->sample.rows[0].text, line = {0};
    span_take_line(&rest, &line);
    return !table->header.present && table->sample.dialect.delimiter == ' ' &&
           span_ends(line, ".") && span_starts(first_value(table, 1), "<") &&
           span_ends(first_value(table, 1), ">");
}

static Evidence middle_is_relation(const Candidates *three)
{
    const Table *table = three->table;
    const ColumnProfile *c = three->columns;
    if (is_arrow(table, &c[1], three->first + 1) || table->file->layout.n_triples)
        return EVIDENCE_DECISIVE;
    if (!same_type(&c[0], &c[2]))
        return EVIDENCE_NONE;
    if (header_name_has(table_column_name(table, three->first + 1), ROLE_NOT_WEIGHT) &&
        header_names_are_paired(table_column_name(table, three->first),
                                table_column_name(table, three->first + 2)))
        return EVIDENCE_DECISIVE;
    const size_t rows = c[1].rows, fewest_ends = MIN(c[0].distinct, c[2].distinct);
    const bool apart = !profile_shared(&c[1], &c[0]) && !profile_shared(&c[1], &c[2]);
    const bool repeats = 2 * c[1].distinct <= rows;
    if (c[1].words && apart) {
        if (repeats && fewest_ends >= MANY_ROWS && same_range(&c[0], &c[2]) &&
            overlap(&c[0], &c[2], 200))
            return EVIDENCE_DECISIVE;
        /* Small numbers meet by chance: users 1 to 5 and ratings 1 to 5. */
        if (repeats && overlap(&c[0], &c[2], c[0].numbers ? 2 : 20) &&
            (!c[0].numbers || c[1].distinct < fewest_ends))
            return !c[0].numbers || c[2].largest > 10 ? EVIDENCE_DECISIVE : EVIDENCE_DOUBTFUL;
        return overlap(&c[0], &c[2], 2) || (!c[0].numbers && profile_shared(&c[0], &c[2])) ||
                       (repeats && 2 * c[1].distinct <= c[2].distinct) ||
                       (repeats && !c[0].numbers && c[1].distinct < fewest_ends)
                   ? EVIDENCE_DOUBTFUL
                   : EVIDENCE_NONE;
    }
    /* A list that is sorted by target has few targets too, but each in one run. */
    const bool handful = rows >= MANY_ROWS && 4 * c[1].distinct <= fewest_ends &&
                         c[1].runs > 2 * c[1].distinct && same_range(&c[0], &c[2]) &&
                         4 * c[1].largest <= c[2].largest;
    const bool odd_one = apart && rows >= 3 && overlap(&c[0], &c[2], c[1].distinct > 1 ? 2 : 1) &&
                         2 * c[1].distinct <= fewest_ends;
    const bool weight =
        c[1].numbers && !c[1].whole && !c[1].times && c[1].least >= 0 && c[0].integers;
    const bool time = c[1].times && !c[0].times && c[1].distinct > 1 &&
                      (overlap(&c[0], &c[2], 4) || same_range(&c[0], &c[2]));
    return handful || odd_one || weight || time || explains_repeats(three, 1) ? EVIDENCE_DOUBTFUL
                                                                              : EVIDENCE_NONE;
}

static Evidence first_is_time(const Candidates *three)
{
    const Table *table = three->table;
    const ColumnProfile *c = three->columns;
    const uint32_t first = three->first;
    if (!same_type(&c[1], &c[2]) || c[1].times)
        return EVIDENCE_NONE;
    const bool alike =
        overlap(&c[1], &c[2], 8) || header_names_are_paired(table_column_name(table, first + 1),
                                                            table_column_name(table, first + 2));
    if (c[0].dates || (c[0].numbers && header_name_is_time(table_column_name(table, first))))
        return alike && (c[0].times ||
                         header_name_has(table_column_name(table, first), ROLE_NOT_WEIGHT))
                   ? EVIDENCE_DECISIVE
                   : EVIDENCE_DOUBTFUL;
    if (c[0].times && (alike || same_range(&c[1], &c[2]) || !c[1].numbers))
        return EVIDENCE_DOUBTFUL;
    if (profile_has_years(&c[0]) && !profile_has_years(&c[1]) && overlap(&c[1], &c[2], 2))
        return EVIDENCE_DOUBTFUL;
    if (c[0].rises && c[0].distinct > 1 && explains_repeats(three, 0))
        return EVIDENCE_DOUBTFUL;
    const bool unlike = 4 * profile_shared(&c[0], &c[1]) <= MIN(c[0].distinct, c[1].distinct);
    const bool beyond =
        !c[1].numbers || !c[0].integers || c[0].largest > MAX(c[1].largest, c[2].largest);
    return c[0].rises && c[0].distinct > 1 && c[1].distinct > 1 && c[0].rows >= 3 && unlike &&
                   beyond && overlap(&c[1], &c[2], 4)
               ? EVIDENCE_DOUBTFUL
               : EVIDENCE_NONE;
}

/*
 * A weighted path, ring or tree has a row for each vertex too. But it joins each to the next, or to
 * an earlier one, and its weights are seldom like its ids.
 */
static Evidence first_is_row_number(const Candidates *three)
{
    const ColumnProfile *c = three->columns;
    const size_t rows = c[0].rows;
    if (!c[0].integers || !c[0].rises || c[0].distinct < rows || rows < 3 ||
        !same_type(&c[1], &c[2]))
        return EVIDENCE_NONE;
    const bool apart = !profile_shared(&c[0], &c[1]) && overlap(&c[1], &c[2], 4);
    const bool path = (c[1].rises && c[1].distinct == rows) || three->front.adjacent + 1 >= rows;
    const bool tree = !three->front.upward && c[1].integers;
    const bool spread =
        rows >= MANY_ROWS && !path && (!tree || c[1].rises) &&
        (c[1].distinct > 1 || !c[1].numbers) &&
        (!c[1].numbers || (c[2].distinct >= MANY_ROWS / 3 && c[2].largest >= 0.75 * c[1].largest &&
                           (c[1].rises || same_range(&c[1], &c[2]))));
    const bool outruns = rows >= SOME_ROWS && !path && !tree && overlap(&c[1], &c[2], 2) &&
                         avoids_loops(&three->back) &&
                         c[0].largest > 1.2 * MAX(c[1].largest, c[2].largest);
    return (c[0].counts_rows && (apart || spread)) || outruns ? EVIDENCE_DOUBTFUL : EVIDENCE_NONE;
}

/* As in "0.5 1 2". */
static Evidence first_is_weight(const ColumnProfile *c)
{
    return c[0].numbers && !c[0].whole && !c[0].times && !c[0].rises && same_type(&c[1], &c[2]) &&
                   !c[1].times
               ? EVIDENCE_DOUBTFUL
               : EVIDENCE_NONE;
}

/* As in "e1 a b": a different value in each row, and none of them an id. */
static Evidence first_is_key(const Candidates *three)
{
    const ColumnProfile *c = three->columns;
    if (c[0].distinct < c[0].rows || c[0].rows < 3 || !same_type(&c[1], &c[2]) ||
        profile_shared(&c[0], &c[1]) || profile_shared(&c[0], &c[2]) || !avoids_loops(&three->back))
        return EVIDENCE_NONE;
    const bool many = c[0].words &&
                      MIN(c[1].distinct, c[2].distinct) >= MAX(MANY_ROWS, c[0].rows / 2) &&
                      same_range(&c[1], &c[2]);
    return many || (overlap(&c[1], &c[2], 2) && (c[0].words || c[0].rows >= SOME_ROWS))
               ? EVIDENCE_DOUBTFUL
               : EVIDENCE_NONE;
}

/* As in "likes a b", or the "e" that starts each edge in some formats. */
static Evidence first_is_relation(const Candidates *three)
{
    const ColumnProfile *c = three->columns;
    if (same_type(&c[1], &c[2]) && explains_repeats(three, 0))
        return EVIDENCE_DOUBTFUL;
    const size_t fewest_ends = MIN(c[1].distinct, c[2].distinct);
    if (!c[0].words || c[0].dates || !same_type(&c[1], &c[2]) || 2 * c[0].distinct > fewest_ends ||
        profile_shared(&c[0], &c[1]) || profile_shared(&c[0], &c[2]))
        return EVIDENCE_NONE;
    const bool many = fewest_ends >= MANY_ROWS &&
                      (same_range(&c[1], &c[2]) || (!c[1].numbers && profile_shared(&c[1], &c[2])));
    return many || overlap(&c[1], &c[2], 2) ? EVIDENCE_DOUBTFUL : EVIDENCE_NONE;
}

/*
 * As in "vertex neighbour neighbour": no vertex has two rows, and the third column holds ids that
 * differ from the other two in their row. A path, ring or tree with weights has a row for each
 * vertex too, so there the third column must also follow a rule.
 */
static bool may_list_neighbours(const Candidates *three)
{
    enum { FEWEST_ROWS = 4 };
    const Table *table = three->table;
    const InputOptions *options = table->file->options;
    const ColumnProfile *c = three->columns;
    const size_t rows = c[0].rows;
    if (table->header.present || table->width != 3 || options->no_weights || options->format ||
        rows < FEWEST_ROWS || c[0].distinct < rows || c[2].rows < rows ||
        !same_type(&c[0], &c[1]) || !same_type(&c[0], &c[2]) ||
        three->back.loops > rows / MANY_ROWS)
        return false;
    if (three->back.adjacent == rows && three->back.upward == rows && !profile_shared(&c[1], &c[2]))
        return true; /* The children in a binary tree. */
    const bool whole = table_has_all_rows(table);
    const bool ids =
        whole ? 10 * profile_shared(&c[0], &c[2]) >= 9 * c[2].distinct &&
                    c[2].largest >= 0.7 * c[0].largest
              : same_range(&c[1], &c[2]) && c[2].largest >= 0.7 * MAX(c[0].largest, c[1].largest);
    const bool path = three->front.adjacent + 2 >= rows,
               tree = c[1].integers && !three->front.upward,
               rule = c[2].distinct == rows || three->outer.adjacent + 2 >= rows;
    return ids && three->outer.loops <= rows / MANY_ROWS &&
           (path || tree ? rule : 2 * c[2].distinct >= c[1].distinct && 4 * c[2].distinct > rows);
}

typedef struct {
    Evidence evidence;
    bool in_front; /* The first column is no end; else the second is not. */
    bool is_weight;
    const char *kind; /* What it is instead. */
} Suspicion;

/* The strongest, and of those the first. */
static Suspicion suspect(const Candidates *three)
{
    const ColumnProfile *c = three->columns;
    const bool reals = c[1].numbers && !c[1].integers && !c[1].times;
    const Suspicion all[] = {
        {first_is_row_number(three), true, false, "a row number"},
        {first_is_time(three), true, false, "a time"},
        {first_is_weight(c), true, true, "a weight"},
        {first_is_relation(three), true, false, "a relation"},
        {first_is_key(three), true, false, "the edge's own id or time"},
        {middle_is_relation(three), false, reals,
         c[1].times ? "a time"
         : reals    ? "a weight"
                    : "a relation"},
    };
    Suspicion strongest = all[0];
    for (size_t i = 1; i < COUNT_OF(all); i++)
        strongest = all[i].evidence > strongest.evidence ? all[i] : strongest;
    return strongest;
}

/* The column after the three, or after a colon there, if it could be a weight. */
static uint32_t later_weight(Table *table, uint32_t first)
{
    const uint32_t column = first + 3 + span_is(first_value(table, first + 3), ":");
    if (column >= table->width || table->file->options->no_weights ||
        table->file->layout.columns.weight != NO_COLUMN)
        return NO_COLUMN;
    ColumnProfile *profile = &table->profiles[3];
    profile_column(&table->sample, table->header.first, column, profile);
    return profile->numbers && !profile->times &&
                   !header_name_has(table_column_name(table, column), ROLE_NOT_WEIGHT)
               ? column
               : NO_COLUMN;
}

static void follow_arrow(Table *table, uint32_t first)
{
    Columns *columns = &table->file->layout.columns;
    const Span arrow = first_value(table, first + 1);
    if (span_among(arrow, "-- <->"))
        table->file->direction = DIRECTION_UNDIRECTED;
    if (span_is(arrow, "<-")) {
        columns->source = first + 2;
        columns->target = first;
    }
}

/* The three columns start at `first`; the source would be `read_source`. */
static void follow_suspicion(Table *table, Suspicion odd, uint32_t first, uint32_t read_source)
{
    InputFile *file = table->file;
    Columns *columns = &file->layout.columns;
    const bool in_front = odd.in_front, arrow = is_arrow(table, &table->profiles[1], first + 1);
    const uint32_t source = first + in_front, target = first + 2;
    uint32_t weight = in_front || arrow ? later_weight(table, first) : NO_COLUMN;
    table->ends_judged = true;
    if (odd.evidence == EVIDENCE_DECISIVE) {
        *columns = (Columns){source, target, MIN(weight, columns->weight), 0};
        if (file->layout.n_triples)
            reader_describe(file, "N-Triples without their literals");
        if (arrow)
            follow_arrow(table, first);
        return;
    }
    if (odd.is_weight && !file->options->no_weights)
        weight = first + !in_front;
    char weight_flag[32] = "";
    if (weight != NO_COLUMN)
        snprintf(weight_flag, sizeof weight_flag, " --weight-column %" PRIu32, weight + 1);
    reader_warn(file,
                "column %" PRIu32
                " is read as the %s, but looks like %s; pass --source-column %" PRIu32
                " --target-column %" PRIu32 "%s if it is, or --source-column %" PRIu32 " if not",
                read_source + 2 - in_front, in_front ? "source" : "target", odd.kind, source + 1,
                target + 1, weight_flag, read_source + 1);
}

void table_judge_ends(Table *table, uint32_t first)
{
    InputFile *file = table->file;
    const Columns *columns = &file->layout.columns;
    ColumnProfile *c = table->profiles;
    if (first + 3 > table->width || table->header.first == table->sample.count ||
        columns->weight < first + 3)
        return;
    for (uint32_t i = 0; i < 3; i++)
        profile_column(&table->sample, table->header.first, first + i, &c[i]);
    file->layout.n_triples = is_n_triples(table);
    /* Blanks split a date from its time of day. */
    const uint32_t read_source = first;
    if (c[0].dates && c[1].dates && first + 4 <= table->width) {
        first++;
        for (uint32_t i = 1; i < 3; i++)
            profile_column(&table->sample, table->header.first, first + i, &c[i]);
    }
    const TableSample *sample = &table->sample;
    const size_t top = table->header.first;
    const Candidates three = {table,
                              first,
                              c,
                              profile_pair(sample, top, first, first + 1),
                              profile_pair(sample, top, first, first + 2),
                              profile_pair(sample, top, first + 1, first + 2)};
    const Suspicion odd = suspect(&three);
    if (odd.evidence != EVIDENCE_DECISIVE && may_list_neighbours(&three)) {
        table->ends_judged = true;
        reader_warn(file,
                    "each row is read as one edge, but looks like a vertex and two neighbours; "
                    "pass --format adjacency if it is, or --source-column 1 if not");
    }
    if (odd.evidence)
        follow_suspicion(table, odd, first, read_source);
}

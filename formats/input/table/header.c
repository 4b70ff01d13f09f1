/*
 * A row is a header if it has the usual names, or if it is text above numbers; and never if its
 * words return as ids further down. Rows above the header are a title.
 */
#include "formats/input/table/header.h"

#include <ctype.h>

enum {
    NAME_ROOM = 48,
    TESTED_COLUMNS = 16,

    /* How surely a name has a role; less is surer. */
    RANK_EXACT = 0,
    RANK_AFFIXED = 100,
    RANK_WEAK = 200,
    RANK_NONE = 1000,
};

/* Lower case, without punctuation, and surest first. */
static const struct {
    const char *usual;
    const char *weak;
} vocabulary[] = {
    [ROLE_SOURCE] = {"source src startid from sourceid node1 id1 vertex1 nodea origin",
                     "start u v1 n1 head subject parent sender follower citing"},
    [ROLE_TARGET] =
        {"target dst endid to targetid node2 id2 vertex2 nodeb destination dest tgt trg",
         "end v v2 n2 tail object child receiver recipient followee cited sink"},
    [ROLE_WEIGHT] = {"weight weights cost distance length", "dist w"},
    [ROLE_ID] = {"id nodeid vertexid node vertex vid", "name key"},
    [ROLE_LABEL] = {"label labels", "class category type group community"},
    [ROLE_INDEX] = {"unnamed0 index", ""},
    [ROLE_NOT_WEIGHT] =
        {"id key index type label class relation time timestamp ts unixts unixtime epoch date "
         "datetime year createdat",
         ""},
};

static const char *const affixes[] = {"id", "node", "vertex", "name", "index", "idx", "edge"};

/* Also drops what Neo4j and GraphX add: "cost:float", ":START_ID(Person)", "who:END_ID". */
static Span normalise(Span name, char room[NAME_ROOM])
{
    const char *bracket = name.length ? memchr(name.at, '(', name.length) : NULL;
    name = bracket ? span_between(name.at, bracket) : name;
    const char *colon = name.length ? memrchr(name.at, ':', name.length) : NULL;
    if (colon) {
        const Span after = span_between(colon + 1, span_end(name));
        if (span_among(after, "start_id end_id id label type"))
            name = after;
        else if (span_among(after, "int long float double short byte string"))
            name = span_between(name.at, colon);
    }
    size_t length = 0;
    for (size_t i = 0; i < name.length && length < NAME_ROOM; i++) {
        const unsigned char c = (unsigned char)name.at[i];
        if (isalnum(c) || c > '~')
            room[length++] = (char)tolower(c);
    }
    return (Span){room, length};
}

static uint32_t position_among(Span word, const char *list)
{
    Span rest = span_of(list);
    for (uint32_t i = 0; rest.length; i++) {
        if (span_equal(span_take_word(&rest), word))
            return i;
    }
    return RANK_NONE;
}

static Span without_affix(Span word)
{
    for (size_t i = 0; i < COUNT_OF(affixes); i++) {
        const size_t length = strlen(affixes[i]);
        if (word.length > length && span_is(span_after(word, word.length - length), affixes[i]))
            return (Span){word.at, word.length - length};
        if (word.length > length && span_starts(word, affixes[i]))
            return span_after(word, length);
    }
    return (Span){word.at, 0};
}

static uint32_t rank_name(Span name, Role role)
{
    char room[NAME_ROOM];
    uint32_t best = RANK_NONE, base = RANK_EXACT;
    for (Span word = normalise(name, room); word.length; word = without_affix(word)) {
        const uint32_t usual = base + position_among(word, vocabulary[role].usual);
        const uint32_t weak = RANK_WEAK + base + position_among(word, vocabulary[role].weak);
        best = MIN(best, MIN(usual, weak));
        base = RANK_AFFIXED;
    }
    return best;
}

bool header_name_has(Span name, Role role)
{
    return role == ROLE_INDEX ? !name.length || rank_name(name, role) < RANK_AFFIXED
                              : rank_name(name, role) < RANK_NONE;
}

NameMatch header_match(const TableSample *sample, const SampleRow *row, Role role)
{
    NameMatch match = {NO_COLUMN, NO_COLUMN, false};
    uint32_t best = RANK_NONE;
    Fields fields = {.rest = row->text, .dialect = sample->dialect};
    for (TableField field; fields_next(&fields, &field);) {
        const uint32_t rank = rank_name(field.text, role);
        if (rank < best)
            match = (NameMatch){fields.count - 1, NO_COLUMN, rank >= RANK_WEAK};
        else if (rank == best && rank < RANK_NONE)
            match.rival = fields.count - 1;
        best = MIN(best, rank);
    }
    return match;
}

uint32_t header_column(const TableSample *sample, const SampleRow *row, const char *name)
{
    uint32_t similar = NO_COLUMN;
    Fields fields = {.rest = row->text, .dialect = sample->dialect};
    for (TableField field; fields_next(&fields, &field);) {
        if (span_equal(field.text, span_of(name)))
            return fields.count - 1;
        if (similar == NO_COLUMN && span_is(field.text, name))
            similar = fields.count - 1;
    }
    return similar;
}

/* Whether one of the row's fields in columns `a` and `b` is in another row, which is no copy. */
static bool recurs(const TableSample *sample, size_t index, uint32_t a, uint32_t b)
{
    const Span first = sample_field(sample, &sample->rows[index], a);
    const Span second = sample_field(sample, &sample->rows[index], b);
    for (size_t i = 0; i < sample->count; i++) {
        const Span u = sample_field(sample, &sample->rows[i], a);
        const Span v = sample_field(sample, &sample->rows[i], b);
        if (span_equal(u, first) && span_equal(v, second))
            continue;
        if (span_equal(u, first) || span_equal(u, second) || span_equal(v, first) ||
            span_equal(v, second))
            return true;
    }
    return false;
}

static bool is_numeric_below(const TableSample *sample, size_t index, uint32_t column)
{
    size_t filled;
    const size_t numbers = sample_numbers(sample, index + 1, column, &filled);
    return numbers && numbers >= filled - filled / 10;
}

static bool has_no_number(const TableSample *sample, const SampleRow *row)
{
    Fields fields = {.rest = row->text, .dialect = sample->dialect};
    for (TableField field; fields_next(&fields, &field);) {
        if (sample_is_number(field.text))
            return false;
    }
    return true;
}

/* Whether every row above `index` is too unlike it to be an edge. */
static bool is_under_title(const TableSample *sample, size_t index)
{
    for (size_t i = 0; i < index; i++) {
        if (sample->rows[i].filled == sample->rows[index].filled)
            return false;
    }
    return true;
}

static bool has_given_name(const TableSample *sample, const SampleRow *row,
                           const InputOptions *options)
{
    const char *const given[] = {options->source_column, options->target_column,
                                 options->weight_column};
    for (size_t i = 0; i < COUNT_OF(given); i++) {
        uint64_t number;
        if (given[i] && !value_count(span_of(given[i]), &number) &&
            header_column(sample, row, given[i]) != NO_COLUMN)
            return true;
    }
    return false;
}

static bool has_usual_names(const TableSample *sample, size_t index)
{
    const NameMatch source = header_match(sample, &sample->rows[index], ROLE_SOURCE);
    const NameMatch target = header_match(sample, &sample->rows[index], ROLE_TARGET);
    if (source.column == NO_COLUMN || target.column == NO_COLUMN)
        return false;
    if (is_numeric_below(sample, index, source.column) &&
        is_numeric_below(sample, index, target.column))
        return true;
    const bool weak = source.weak || target.weak;
    if (weak && (index || sample->dialect.delimiter == ' '))
        return false;
    const Span name = sample_field(sample, &sample->rows[index], source.column);
    const bool blanks = sample->dialect.delimiter == ' ';
    const bool plain = blanks && span_among(name, "source from");
    return (!blanks || is_under_title(sample, index)) &&
           !((weak || plain) && recurs(sample, index, source.column, target.column));
}

/* pandas leaves its index unnamed, and numbers any columns that have no names. */
static bool has_unnamed_index(const TableSample *sample, const SampleRow *row)
{
    return row->filled >= 3 && !sample_field(sample, row, 0).length &&
           (has_no_number(sample, row) || (span_is(sample_field(sample, row, 1), "0") &&
                                           span_is(sample_field(sample, row, 2), "1")));
}

static bool is_text_above_numbers(const TableSample *sample, size_t index)
{
    const SampleRow *row = &sample->rows[index];
    size_t rows;
    const uint32_t width = sample_width(sample, index + 1, &rows);
    if (row->filled < 2 || (row->fields != width && row->fields + 1 != width) ||
        !has_no_number(sample, row) || !is_under_title(sample, index) ||
        recurs(sample, index, 0, 1))
        return false;
    const bool source = is_numeric_below(sample, index, 0);
    const bool target = is_numeric_below(sample, index, 1);
    if (source && target)
        return index + 1 < sample->count && (sample->rows[index + 1].numbers || row->fields > 2);
    /* An id that is text above ids that are numbers proves little in a few rows. */
    const bool named = header_match(sample, row, ROLE_WEIGHT).column < 2;
    bool numeric = (source || target) && (rows >= 3 || named);
    for (uint32_t column = 2; !numeric && column < MIN(width, TESTED_COLUMNS); column++)
        numeric = is_numeric_below(sample, index, column);
    return numeric && row->fields == width && (!index || sample->dialect.delimiter != ' ');
}

static TableHeader header_at(const TableSample *sample, size_t index)
{
    return (TableHeader){.present = true, .row = sample->rows[index], .first = index + 1};
}

static TableHeader header_in_comment(TableSample *sample)
{
    TableHeader header = {.first = sample->title_rows, .in_comment = true};
    if (!sample->comment.length ||
        (header.first && (header.first == sample->count || !sample->rows[header.first].numbers ||
                          !is_under_title(sample, header.first))))
        return (TableHeader){0};
    sample_measure(sample, sample->comment, &header.row);
    size_t rows;
    const NameMatch source = header_match(sample, &header.row, ROLE_SOURCE);
    const NameMatch target = header_match(sample, &header.row, ROLE_TARGET);
    /* A sentence may have "from" and "to" in it, but not side by side. */
    const bool adjacent = source.column + 1 == target.column || target.column + 1 == source.column;
    header.present = header.row.fields == sample_width(sample, header.first, &rows) &&
                     source.column != NO_COLUMN && target.column != NO_COLUMN && !source.weak &&
                     !target.weak && adjacent &&
                     (sample->dialect.delimiter != ' ' || MIN(source.column, target.column) == 0);
    return header.present ? header : (TableHeader){0};
}

TableHeader header_of_edges(TableSample *sample, const InputOptions *options)
{
    if (options->no_header || !sample->count)
        return (TableHeader){0};
    size_t candidates = 1;
    while (candidates < MIN(sample->count, TITLE_ROWS) &&
           !(sample->rows[candidates - 1].numbers && sample->rows[candidates - 1].filled > 1))
        candidates++;
    for (size_t i = 0; i < candidates; i++) {
        const SampleRow *row = &sample->rows[i];
        if (has_given_name(sample, row, options) || has_usual_names(sample, i) ||
            (has_unnamed_index(sample, row) && is_under_title(sample, i))) {
            TableHeader header = header_at(sample, i);
            header.doubtful = !options->header && !is_under_title(sample, i);
            return header;
        }
    }
    for (size_t i = 0; i < candidates; i++) {
        if (is_text_above_numbers(sample, i)) {
            TableHeader header = header_at(sample, i);
            header.doubtful = !options->header && sample->dialect.delimiter == ' ';
            return header;
        }
    }
    TableHeader header = header_in_comment(sample);
    if (options->header && !header.present)
        return header_at(sample, 0);
    const bool likely = sample->dialect.delimiter != ' ' ||
                        header_match(sample, &sample->rows[0], ROLE_SOURCE).column != NO_COLUMN;
    header.doubtful = !header.present && likely && sample->count > 1 &&
                      has_no_number(sample, &sample->rows[0]) && !recurs(sample, 0, 0, 1);
    return header;
}

TableHeader header_of_vertices(const TableSample *sample)
{
    for (size_t i = 0; i < MIN(sample->count, TITLE_ROWS); i++) {
        const SampleRow *row = &sample->rows[i];
        const NameMatch id = header_match(sample, row, ROLE_ID);
        const NameMatch label = header_match(sample, row, ROLE_LABEL);
        const bool numeric = is_numeric_below(sample, i, id.column == NO_COLUMN ? 0 : id.column);
        const bool has_id =
            id.column != NO_COLUMN && (!id.weak || (!i && !id.column) || label.column != NO_COLUMN);
        const bool has_label = label.column != NO_COLUMN && label.column && !label.weak;
        const bool unnamed_index = row->filled > 1 && !sample_field(sample, row, 0).length;
        const bool above_numbers =
            numeric && sample_is_number(sample_field(sample, &sample->rows[i + 1], 0));
        if (sample_is_number(sample_field(sample, row, 0)))
            break;
        if ((has_id || has_label || unnamed_index || above_numbers) &&
            (numeric || is_under_title(sample, i)) &&
            (has_no_number(sample, row) || unnamed_index) &&
            (!i || has_id || is_under_title(sample, i)))
            return header_at(sample, i);
    }
    return (TableHeader){0};
}

/*
 * Only the first columns are judged by their values, and only if their names leave a choice. Any
 * other column, and one that cannot be decoded, is shown by a placeholder of its type. If such a
 * column is chosen, reading it reports the fault.
 */
#include "formats/input/parquet/sample.h"

#include "formats/input/parquet/edges.h"
#include "formats/input/table/header.h"

enum { SAMPLED_COLUMNS = 4, MOST_FIELDS = 1 << 16, LONGEST_FIELD = 256 };

static bool has_role(const ParquetFooter *footer, Role role)
{
    for (size_t i = 0; i < BUFFER_COUNT(&footer->columns, ParquetColumn); i++) {
        if (header_name_has(BUFFER_ITEMS(&footer->columns, ParquetColumn)[i].name, role))
            return true;
    }
    return false;
}

static void append_field(Buffer *text, Span field, const char *if_empty)
{
    if (!span_trim(field).length)
        field = span_of(if_empty);
    for (size_t i = 0; i < field.length; i++) {
        const bool special = (uint8_t)field.at[i] < ' ' || field.at[i] == '"';
        buffer_append(text, special ? "_" : field.at + i, 1);
    }
}

/* Writes the column's first values, one to a line, and lowers `rows` if there are fewer. */
static void sample_column(PageWindow *window, const ParquetFooter *footer, uint64_t *rows,
                          Buffer *lines)
{
    ByteReader groups = footer->groups;
    RowGroup group = {0};
    for (size_t i = 0; i < footer->group_count && !group.rows; i++) {
        if (!parquet_read_group(footer, &groups, window->columns, 1, group.chunks, &group.rows))
            return;
    }
    uint64_t end = MIN(*rows, group.rows);
    Error ignored = {0};
    if (!end || !pages_add_group(window, &group, &ignored) ||
        !pages_advance(window, 0, &end, &ignored))
        return;
    *rows = end;
    for (uint64_t row = 0; row < end; row++) {
        char room[SPELLING_ROOM];
        const Span value = parquet_spell(window, 0, row, room);
        append_field(lines, (Span){value.at, MIN(value.length, LONGEST_FIELD)}, "_");
        buffer_append(lines, "\n", 1);
    }
}

/* Unlike that of any other column. */
static void append_placeholder(Buffer *text, const ParquetColumn *column, size_t index)
{
    if (column->meaning == MEANING_TIME)
        buffer_printf(text, "2000-01-01");
    else
        buffer_printf(text, "%s%zu", column->meaning <= MEANING_DECIMAL ? "" : "x", index + 2);
}

static void append_rows(const ParquetFooter *footer, const Buffer samples[SAMPLED_COLUMNS],
                        uint64_t rows, Buffer *text)
{
    const size_t count = BUFFER_COUNT(&footer->columns, ParquetColumn);
    Span values[SAMPLED_COLUMNS], value;
    for (size_t i = 0; i < SAMPLED_COLUMNS; i++) {
        values[i] = (Span){samples[i].data, samples[i].size};
        text->failed |= samples[i].failed;
    }
    for (uint64_t row = 0; row < rows; row++) {
        for (size_t i = 0; i < count; i++) {
            if (i < SAMPLED_COLUMNS && values[i].length && span_take_line(&values[i], &value))
                buffer_append(text, value.at, value.length);
            else
                append_placeholder(text, &BUFFER_ITEMS(&footer->columns, ParquetColumn)[i], i);
            buffer_append(text, i + 1 < count ? "\t" : "\n", 1);
        }
    }
}

void parquet_write_sample(const InputFile *file, const Seekable *seekable,
                          const ParquetFooter *footer, Buffer *text)
{
    const ParquetColumn *columns = BUFFER_ITEMS(&footer->columns, ParquetColumn);
    const size_t count = BUFFER_COUNT(&footer->columns, ParquetColumn);
    for (size_t i = 0; i < count; i++) {
        append_field(text, columns[i].name, "index");
        buffer_append(text, i + 1 < count ? "\t" : "\n", 1);
    }
    const bool named = has_role(footer, ROLE_SOURCE) && has_role(footer, ROLE_TARGET) &&
                       (count == 2 || has_role(footer, ROLE_WEIGHT));
    uint64_t rows = named ? 1 : MIN(SAMPLE_ROWS - 1, MOST_FIELDS / MAX(count, 1) + 1);
    Buffer samples[SAMPLED_COLUMNS] = {0};
    for (size_t i = 0; !named && i < MIN(count, SAMPLED_COLUMNS); i++) {
        PageWindow window = {file, *seekable, {columns[i]}, .column_count = 1};
        if (columns[i].meaning < MEANING_TIME)
            sample_column(&window, footer, &rows, &samples[i]);
        pages_free(&window);
    }
    append_rows(footer, samples, MIN(rows, footer->rows), text);
    for (size_t i = 0; i < SAMPLED_COLUMNS; i++)
        buffer_free(&samples[i]);
}

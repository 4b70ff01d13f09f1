#include "formats/input/parquet/pandas.h"

#include "common/json.h"

enum { LONGEST_LIST = 4096 };

/* Only this list is parsed: the rest has an entry for each column, and may be very long. */
static bool load_index_names(Span description, json_t **names, Error *error)
{
    const Span key = span_of("\"index_columns\":");
    const char *at =
        description.length ? memmem(description.at, description.length, key.at, key.length) : NULL;
    if (!at)
        return true;
    const Span list = span_between(at + key.length, span_end(description));
    json_error_t fault;
    return json_parse(list.at, MIN(list.length, LONGEST_LIST), JSON_DISABLE_EOF_CHECK, names,
                      &fault, error);
}

bool parquet_place_index(ParquetFooter *footer, bool keep_unnamed, Error *error)
{
    ParquetColumn *columns = BUFFER_ITEMS(&footer->columns, ParquetColumn);
    const size_t count = BUFFER_COUNT(&footer->columns, ParquetColumn);
    json_t *names = NULL;
    if (!load_index_names(footer->pandas, &names, error))
        return false;
    const size_t levels = json_array_size(names);
    for (size_t level = levels; level-- > 0 && levels < count;) {
        const char *name = json_string_value(json_array_get(names, level));
        const ParquetColumn last = columns[count - 1];
        if (!name || !span_equal(last.name, span_of(name)))
            break;
        if (levels == 1 && count > 2 && span_is(last.name, "__index_level_0__")) {
            footer->columns.size -= keep_unnamed ? 0 : sizeof last;
            break;
        }
        memmove(columns + 1, columns, (count - 1) * sizeof last);
        columns[0] = last;
    }
    json_decref(names);
    return true;
}

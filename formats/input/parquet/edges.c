/*
 * Integer ids that are not negative are copied. Any other id is spelled as a table of text would
 * have it, and is then read as text is, so that one graph has the same ids in either form.
 */
#include "formats/input/parquet/edges.h"

#include "common/hash.h"
#include "common/number.h"

#include <math.h>

/* Where value `index` of a page is. */
ALWAYS_INLINE const char *value_at(const ParquetPage *page, size_t index, size_t stride)
{
    return page->indices ? page->dictionary->values + page->indices[index] * stride
                         : page->values + index * stride;
}

ALWAYS_INLINE uint64_t load_bits(const char *value, size_t width)
{
    return width == sizeof(uint64_t) ? load_word(value) : (uint32_t)load_word(value);
}

/* Writes every other word of `out`, and returns all the values ORed together. */
ALWAYS_INLINE uint64_t copy_integers(const ParquetPage *page, size_t first, size_t count,
                                     size_t width, uint64_t *out)
{
    uint64_t all = 0;
    const uint32_t *indices = page->indices ? page->indices + first : NULL;
    const char *values = indices ? page->dictionary->values : page->values + first * width;
    for (size_t i = 0; indices && i < count; i++)
        all |= out[2 * i] = load_bits(values + indices[i] * width, width);
    for (size_t i = 0; !indices && i < count; i++)
        all |= out[2 * i] = load_bits(values + i * width, width);
    return all;
}

/* False if the column has any other id. */
static bool take_integer_ids(const PageWindow *window, EdgeColumn end, const InputChunk *chunk,
                             uint64_t *ends)
{
    const ParquetColumn *column = &window->columns[end];
    if (column->meaning != MEANING_SIGNED && column->meaning != MEANING_UNSIGNED)
        return false;
    uint64_t all = 0;
    ParquetPage *const *page = pages_find(window, end, chunk->offset);
    for (size_t done = 0, count; done < chunk->unread; done += count, page++) {
        const size_t first = chunk->offset + done - (*page)->first_row;
        count = MIN((*page)->header.values - first, chunk->unread - done);
        all |= column->width == sizeof(uint64_t)
                   ? copy_integers(*page, first, count, sizeof(uint64_t), ends + 2 * done + end)
                   : copy_integers(*page, first, count, sizeof(uint32_t), ends + 2 * done + end);
    }
    return column->meaning == MEANING_UNSIGNED || !(all >> (8 * column->width - 1));
}

static Span bytes_of(const ParquetColumn *column, const char *value)
{
    Span text = {value, column->width};
    if (column->type == PHYSICAL_BYTES)
        memcpy(&text, value, sizeof text);
    return text;
}

/* IEEE 754's binary16: a sign, 5 bits of exponent and 10 of fraction. */
static double half_of(uint16_t bits)
{
    const int exponent = bits >> 10 & 0x1f, fraction = bits & 0x3ff;
    const double size = exponent == 0x1f ? (fraction ? NAN : INFINITY)
                        : exponent       ? ldexp(0x400 | fraction, exponent - 25)
                                         : ldexp(fraction, -24);
    return bits >> 15 ? -size : size;
}

static double real_of(const ParquetColumn *column, const char *value)
{
    const uint64_t bits = load_bits(value, column->width);
    const bool wide = column->width == sizeof bits;
    if (column->meaning == MEANING_UNSIGNED)
        return (double)bits;
    if (column->meaning == MEANING_SIGNED)
        return wide ? (double)(int64_t)bits : (int32_t)bits;
    if (column->width == sizeof(uint16_t))
        return half_of((uint16_t)bits);
    return wide ? (union {
                      uint64_t bits;
                      double real;
                  }){bits}
                      .real
                : (union {
                      uint32_t bits;
                      float real;
                  }){(uint32_t)bits}
                      .real;
}

/* An integer or a decimal, as two's complement. A decimal in bytes is big-endian. */
static Uint128 integer_of(const ParquetColumn *column, const char *value)
{
    if (column->type == PHYSICAL_INT32 || column->type == PHYSICAL_INT64) {
        const uint64_t bits = load_bits(value, column->width), sign = UINT64_C(1)
                                                                      << (8 * column->width - 1);
        return column->meaning == MEANING_UNSIGNED ? bits : (Uint128)(bits ^ sign) - sign;
    }
    const Span bytes = bytes_of(column, value);
    Uint128 number = bytes.length && bytes.at[0] & 0x80 ? ~(Uint128)0 : 0;
    for (size_t i = 0; i < bytes.length; i++)
        number = number << 8 | (uint8_t)bytes.at[i];
    return number;
}

static char *spell_decimal(char *out, Uint128 number, uint32_t places)
{
    if (number >> 127) {
        *out++ = '-';
        number = -number;
    }
    for (; places && number % 10 == 0; places--)
        number /= 10;
    if (!places && !(number >> 64))
        return number_format_integer(out, (uint64_t)number);
    char digits[SPELLING_ROOM];
    size_t count = 0;
    for (; number || count <= places; number /= 10)
        digits[count++] = (char)('0' + number % 10);
    while (count) {
        if (count == places)
            *out++ = '.';
        *out++ = digits[--count];
    }
    return out;
}

static char *spell_uuid(char *out, const char *bytes)
{
    for (size_t i = 0; i < 16; i++) {
        if (i >= 4 && i <= 10 && i % 2 == 0)
            *out++ = '-';
        *out++ = "0123456789abcdef"[(uint8_t)bytes[i] >> 4];
        *out++ = "0123456789abcdef"[bytes[i] & 0xf];
    }
    return out;
}

static Span spell_in(const ParquetColumn *column, const char *value, char start[SPELLING_ROOM])
{
    if (column->meaning == MEANING_TEXT)
        return bytes_of(column, value);
    char *end;
    if (column->meaning == MEANING_UUID) {
        end = spell_uuid(start, value);
    } else if (column->meaning != MEANING_REAL) {
        end = spell_decimal(start, integer_of(column, value),
                            column->meaning == MEANING_DECIMAL ? column->scale : 0);
    } else {
        const double real = real_of(column, value);
        end = real >= 0 && real < 0x1p53 && real == floor(real)
                  ? number_format_integer(start, (uint64_t)real)
                  : number_format_real(start, real);
    }
    *end = '\0';
    return span_between(start, end);
}

Span parquet_spell(const PageWindow *window, EdgeColumn which, uint64_t row,
                   char room[SPELLING_ROOM])
{
    const ParquetColumn *column = &window->columns[which];
    const ParquetPage *page = *pages_find(window, which, row);
    return spell_in(column, value_at(page, row - page->first_row, page_stride(column)), room);
}

/* A value as text, which lasts as long as the chunk's ids do. */
static Span spell(const ParquetColumn *column, const char *value, InputChunk *chunk)
{
    const Span text = spell_in(column, value, chunk->unescaped.data + chunk->unescaped.size);
    chunk->unescaped.size += column->meaning == MEANING_TEXT ? 0 : text.length + 1;
    return text;
}

static bool take_id(const ParquetColumn *column, const char *value, InputChunk *chunk, uint64_t *id)
{
    const double exact = column->width == sizeof(double)  ? 0x1p53
                         : column->width == sizeof(float) ? 0x1p24
                                                          : 0x1p11;
    if (column->meaning == MEANING_REAL && !(fabs(real_of(column, value)) < exact))
        return CHUNK_FAIL(chunk,
                          "column '%.*s': the id %g is missing, or too large to be exact as a "
                          "real; write ids as integers",
                          SHOWN(column->name), real_of(column, value));
    const Span text = spell(column, value, chunk);
    if (!text.length)
        return CHUNK_FAIL(chunk, "column '%.*s': the id is empty; fill it in, or remove the row",
                          SHOWN(column->name));
    return chunk_id(chunk, (TableField){.text = text}, id);
}

static bool take_weight(const ParquetColumn *column, const char *value, InputChunk *chunk,
                        double *weight)
{
    if (column->meaning > MEANING_REAL)
        return chunk_weight(chunk, spell(column, value, chunk), PLAIN_NOTATION, weight);
    *weight = real_of(column, value);
    return isfinite(*weight) ||
           CHUNK_FAIL(chunk,
                      "column '%.*s': the weight is not finite; correct it, or pass --no-weights",
                      SHOWN(column->name));
}

/* Takes any kind of value, a row at a time. */
static bool take_column(const PageWindow *window, EdgeColumn which, InputChunk *chunk)
{
    const ParquetColumn *column = &window->columns[which];
    const size_t stride = page_stride(column);
    ParquetPage *const *page = pages_find(window, which, chunk->offset);
    for (size_t i = 0; i < chunk->unread; i++) {
        const uint64_t row = chunk->found.lines = chunk->offset + i;
        page += row == (*page)->end_row;
        const char *value = value_at(*page, row - (*page)->first_row, stride);
        if (which == EDGE_WEIGHT
                ? !take_weight(column, value, chunk, &BUFFER_ITEMS(&chunk->weights, double)[i])
                : !take_id(column, value, chunk,
                           &BUFFER_ITEMS(&chunk->ends, uint64_t)[2 * i + which]))
            return false;
    }
    return true;
}

void parquet_take_edges(const PageWindow *window, InputChunk *chunk)
{
    const bool weighted = window->column_count > EDGE_WEIGHT;
    uint64_t *ends = buffer_extend(&chunk->ends, 2 * chunk->unread * sizeof *ends);
    if (!ends || !buffer_extend(&chunk->weights, weighted * chunk->unread * sizeof(double)))
        return;
    const bool integers = take_integer_ids(window, EDGE_SOURCE, chunk, ends) &&
                          take_integer_ids(window, EDGE_TARGET, chunk, ends);
    chunk->named &= !integers;
    size_t spelled = 0;
    for (EdgeColumn which = integers ? EDGE_WEIGHT : EDGE_SOURCE; which < window->column_count;
         which++)
        spelled += window->columns[which].meaning != MEANING_TEXT &&
                   (which != EDGE_WEIGHT || window->columns[which].meaning > MEANING_REAL);
    if (!buffer_reserve(&chunk->unescaped, (spelled * chunk->unread + 1) * SPELLING_ROOM))
        return;
    for (EdgeColumn which = integers ? EDGE_WEIGHT : EDGE_SOURCE; which < window->column_count;
         which++) {
        if (!take_column(window, which, chunk))
            return;
    }
}

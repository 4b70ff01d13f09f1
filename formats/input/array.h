/* An array in the caller's memory, of any numeric type and stride, read as ids or as weights. */
#pragma once

#include "common/error.h"

/* In the order of gpart.h's GpartType. */
typedef enum { ITEM_I32, ITEM_U32, ITEM_I64, ITEM_U64, ITEM_F32, ITEM_F64, ITEM_TEXT } ItemType;

typedef struct {
    const char *name; /* For messages; NULL if the array was not given. */
    ItemType type;
    const char *data; /* Need not be aligned. */
    size_t count;
    ptrdiff_t stride; /* Bytes from one item to the next. */
} InputArray;

/*
 * These copy `count` items from `first` on to every `step`th place of `out`. An id must be whole
 * and not negative, and a weight finite; the error names the first item that is not.
 */
bool array_read_ids(const InputArray *array, size_t first, size_t count, uint64_t *out, size_t step,
                    Error *error) MUST_CHECK;
bool array_read_weights(const InputArray *array, size_t first, size_t count, double *out,
                        size_t step, Error *error) MUST_CHECK;

/* Of an array of ITEM_TEXT. */
const char *array_text(const InputArray *array, size_t index);

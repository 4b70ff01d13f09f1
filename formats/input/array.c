#include "formats/input/array.h"

#include <math.h>
#include <string.h>

/* From these up, neighbouring integers round to one value. */
constexpr double FLOAT_EXACT_BELOW = 0x1p24;
constexpr double DOUBLE_EXACT_BELOW = 0x1p53;

typedef union {
    int32_t i32;
    uint32_t u32;
    int64_t i64;
    uint64_t u64;
    float f32;
    double f64;
    const char *text;
} Item;

ALWAYS_INLINE Item item_at(const InputArray *array, size_t index, ItemType type)
{
    const bool narrow = type == ITEM_I32 || type == ITEM_U32 || type == ITEM_F32;
    Item item;
    memcpy(&item, array->data + (ptrdiff_t)index * array->stride,
           narrow ? sizeof(uint32_t) : sizeof(uint64_t));
    return item;
}

ALWAYS_INLINE double real_at(const InputArray *array, size_t index, ItemType type)
{
    const Item item = item_at(array, index, type);
    switch (type) {
    case ITEM_I32:
        return item.i32;
    case ITEM_U32:
        return item.u32;
    case ITEM_I64:
        return (double)item.i64;
    case ITEM_U64:
        return (double)item.u64;
    case ITEM_F32:
        return item.f32;
    default:
        return item.f64;
    }
}

ALWAYS_INLINE bool id_at(const InputArray *array, size_t index, ItemType type, uint64_t *id)
{
    const Item item = item_at(array, index, type);
    if (type == ITEM_I32 || type == ITEM_U32) {
        *id = item.u32;
        return type == ITEM_U32 || item.i32 >= 0;
    }
    if (type == ITEM_I64 || type == ITEM_U64) {
        *id = item.u64;
        return type == ITEM_U64 || item.i64 >= 0;
    }
    const double real = real_at(array, index, type);
    const double limit = type == ITEM_F32 ? FLOAT_EXACT_BELOW : DOUBLE_EXACT_BELOW;
    *id = real >= 0 && real < limit ? (uint64_t)real : 0;
    return (double)*id == real;
}

/* Returns how many are good before the first that is not. */
ALWAYS_INLINE size_t copy_ids(InputArray array, size_t first, size_t count, uint64_t *out,
                              size_t step, ItemType type)
{
    size_t i = 0;
    while (i < count && id_at(&array, first + i, type, &out[i * step]))
        i++;
    return i;
}

static bool refuse_id(const InputArray *array, size_t index, Error *error)
{
    const double value = real_at(array, index, array->type);
    const char *fault = value < 0 ? "is negative"
                        : isfinite(value) && value == floor(value)
                            ? "is too large to be exact in floating point; pass integers"
                            : "is not a whole number";
    return FAIL(error, "%s[%zu] is %.17g, which %s", array->name, index, value, fault);
}

bool array_read_ids(const InputArray *array, size_t first, size_t count, uint64_t *out, size_t step,
                    Error *error)
{
    size_t good;
    if (array->type == ITEM_I64)
        good = copy_ids(*array, first, count, out, step, ITEM_I64);
    else if (array->type == ITEM_I32)
        good = copy_ids(*array, first, count, out, step, ITEM_I32);
    else
        good = copy_ids(*array, first, count, out, step, array->type);
    return good == count || refuse_id(array, first + good, error);
}

bool array_read_weights(const InputArray *array, size_t first, size_t count, double *out,
                        size_t step, Error *error)
{
    for (size_t i = 0; i < count; i++) {
        const double weight = real_at(array, first + i, array->type);
        if (!isfinite(weight))
            return FAIL(error, "%s[%zu] is %s, but a weight must be finite", array->name, first + i,
                        isnan(weight) ? "NaN" : "infinite");
        out[i * step] = weight;
    }
    return true;
}

const char *array_text(const InputArray *array, size_t index)
{
    return item_at(array, index, ITEM_TEXT).text;
}

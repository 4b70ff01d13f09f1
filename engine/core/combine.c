/* No loop here branches on a value, so the processor keeps many cache misses in flight. */
#include "engine/core/combine.h"

#include "common/bits.h"

#include <string.h>

/* With so many of a word's bits set, a vector loop over all 64 replicas beats visiting them. It
 * takes the word in halves, so that its lanes are no wider than 32 bits. */
enum { FULL_WORD = 8 };

ALWAYS_INLINE void move_sized(char *to, const char *from, const GeVertex *vertices, uint32_t count,
                              size_t size, bool gather)
{
    for (size_t i = 0; i < count; i++) {
        memcpy(to + size * (gather ? i : vertices[i]), from + size * (gather ? vertices[i] : i),
               size);
    }
}

ALWAYS_INLINE void move(void *to, const void *from, const GeVertex *vertices, uint32_t count,
                        size_t size, bool gather)
{
    if (size == 1)
        move_sized(to, from, vertices, count, 1, gather);
    else if (size == 4)
        move_sized(to, from, vertices, count, 4, gather);
    else if (size == 8)
        move_sized(to, from, vertices, count, 8, gather);
    else if (size == 16)
        move_sized(to, from, vertices, count, 16, gather);
    else
        move_sized(to, from, vertices, count, size, gather);
}

void values_gather(void *packed, const void *values, const GeVertex *vertices, uint32_t count,
                   size_t size)
{
    move(packed, values, vertices, count, size, true);
}

void values_scatter(const void *packed, void *values, const GeVertex *vertices, uint32_t count,
                    size_t size)
{
    move(values, packed, vertices, count, size, false);
}

#define COMMON(name, Type)                                                                    \
    GE_CLONED static const void *name(const Type *values, const uint64_t *bits, size_t first, \
                                      size_t end)                                             \
    {                                                                                         \
        const Type *common = NULL;                                                            \
        for (size_t word = first / 64; word < bits_words(end); word++) {                      \
            const Type *own = values + 64 * word;                                             \
            uint64_t members = bits[word] & bits_within(word, first, end);                    \
            if (!members)                                                                     \
                continue;                                                                     \
            common = common ? common : own + bits_lowest(members);                            \
            uint64_t differ = 0;                                                              \
            if (bits_count(members) >= FULL_WORD && 64 * word + 64 <= end) {                  \
                const Type value = *common;                                                   \
                uint32_t any = 0;                                                             \
                for (size_t half = 0; half < 64; half += 32)                                  \
                    for (uint32_t i = 0; i < 32; i++)                                         \
                        any |= (own[half + i] != value) & ((uint32_t)(members >> half) >> i); \
                differ = any;                                                                 \
            } else {                                                                          \
                for (; members; members &= members - 1)                                       \
                    differ |= own[bits_lowest(members)] != *common;                           \
            }                                                                                 \
            if (differ)                                                                       \
                return NULL;                                                                  \
        }                                                                                     \
        return common;                                                                        \
    }

COMMON(common_u8, uint8_t)
COMMON(common_u32, uint32_t)
COMMON(common_u64, uint64_t)

const void *values_common(const void *values, size_t size, const uint64_t *bits, size_t first,
                          size_t end)
{
    return size == 1   ? common_u8(values, bits, first, end)
           : size == 4 ? common_u32(values, bits, first, end)
                       : common_u64(values, bits, first, end);
}

typedef struct {
    const void *packed;
    void *values;
    const GeVertex *vertices;
    uint32_t count;
    GeVertex *changed;
} Operands;

typedef uint32_t Combiner(Operands operands);

/* Unlike !=, it does not take a NaN that stays for a change. */
#define DIFFER(a, b) (((a) < (b)) | ((a) > (b)))

#define EITHER(a, b) ((a) | (b))
#define FIRST(a, b) (a)
#define PLUS(a, b) ((a) + (b))

#define COMBINER(name, Type, operation, lists)                       \
    static uint32_t name(Operands operands)                          \
    {                                                                \
        typedef Type Value;                                          \
        const Value *packed = operands.packed;                       \
        Value *values = operands.values;                             \
        uint32_t changed = 0;                                        \
        for (uint32_t i = 0; i < operands.count; i++) {              \
            const GeVertex v = operands.vertices[i];                 \
            const Value old = values[v];                             \
            const Value combined = (Value)operation(packed[i], old); \
            values[v] = combined;                                    \
            if (lists) {                                             \
                operands.changed[changed] = v;                       \
                changed += DIFFER(combined, old);                    \
            }                                                        \
        }                                                            \
        return changed;                                              \
    }

typedef void Reconciler(void *values, const void *old, size_t count, uint64_t *changes);
typedef void Broadcaster(const void *value, void *values, size_t count, uint64_t *bits);

#define BROADCASTER(name, Type, operation)                                                    \
    GE_CLONED static void name(const void *value, void *values, size_t count, uint64_t *bits) \
    {                                                                                         \
        typedef Type Value;                                                                   \
        Value given;                                                                          \
        memcpy(&given, value, sizeof given);                                                  \
        for (size_t first = 0; first < count; first += 64) {                                  \
            Value *own = (Value *)values + first;                                             \
            uint64_t members = bits[first / 64];                                              \
            uint64_t changed = 0;                                                             \
            if (bits_count(members) >= FULL_WORD && first + 64 <= count) {                    \
                for (size_t half = 0; half < 64; half += 32) {                                \
                    const uint32_t chosen = (uint32_t)(members >> half);                      \
                    uint32_t differ = 0;                                                      \
                    for (uint32_t i = 0; i < 32; i++) {                                       \
                        const Value old = own[half + i];                                      \
                        const Value combined = (Value)operation(given, old);                  \
                        own[half + i] = chosen >> i & 1 ? combined : old;                     \
                        differ |= (uint32_t)DIFFER(combined, old) << i;                       \
                    }                                                                         \
                    changed |= (uint64_t)differ << half;                                      \
                }                                                                             \
                changed &= members;                                                           \
            } else {                                                                          \
                for (; members; members &= members - 1) {                                     \
                    const size_t i = bits_lowest(members);                                    \
                    const Value old = own[i];                                                 \
                    own[i] = (Value)operation(given, old);                                    \
                    changed |= (uint64_t)DIFFER(own[i], old) << i;                            \
                }                                                                             \
            }                                                                                 \
            bits[first / 64] = changed;                                                       \
        }                                                                                     \
    }

/* All forms of an operation that leaves a value as it is when combined with itself. */
#define IDEMPOTENT(name, Type, operation)                                               \
    BROADCASTER(broadcast_##name, Type, operation)                                      \
    COMBINER(name, Type, operation, true)                                               \
    GE_CLONED static void reconcile_##name(void *values, const void *old, size_t count, \
                                           uint64_t *changes)                           \
    {                                                                                   \
        typedef Type Value;                                                             \
        for (size_t first = 0; first < count; first += 64) {                            \
            Value *restrict now = (Value *)values + first;                              \
            const Value *restrict before = (const Value *)old + first;                  \
            uint64_t changed = 0;                                                       \
            for (size_t i = 0, end = MIN(count - first, 64); i < end; i++) {            \
                now[i] = (Value)operation(now[i], before[i]);                           \
                changed |= (uint64_t)DIFFER(now[i], before[i]) << i;                    \
            }                                                                           \
            changes[first / 64] = changed;                                              \
        }                                                                               \
    }

#define ORDERED_COMBINERS(suffix, Type) \
    IDEMPOTENT(min_##suffix, Type, MIN) \
    IDEMPOTENT(max_##suffix, Type, MAX)

#define UNSIGNED_COMBINERS(suffix, Type)      \
    ORDERED_COMBINERS(suffix, Type)           \
    COMBINER(sum_##suffix, Type, PLUS, false) \
    IDEMPOTENT(replace_##suffix, Type, FIRST) \
    IDEMPOTENT(or_##suffix, Type, EITHER)

UNSIGNED_COMBINERS(u8, uint8_t)
UNSIGNED_COMBINERS(u32, uint32_t)
UNSIGNED_COMBINERS(u64, uint64_t)
ORDERED_COMBINERS(i64, int64_t)
ORDERED_COMBINERS(f32, float)
ORDERED_COMBINERS(f64, double)
COMBINER(sum_f32, float, PLUS, false)
COMBINER(sum_f64, double, PLUS, false)

static Combiner *const combiners[GE_RECORD][GE_CUSTOM] = {
    [GE_U8] = {min_u8, max_u8, sum_u8, or_u8},      [GE_U32] = {min_u32, max_u32, sum_u32, or_u32},
    [GE_U64] = {min_u64, max_u64, sum_u64, or_u64}, [GE_I64] = {min_i64, max_i64, sum_u64, or_u64},
    [GE_F32] = {min_f32, max_f32, sum_f32, NULL},   [GE_F64] = {min_f64, max_f64, sum_f64, NULL},
};

typedef struct {
    Reconciler *reconcile;
    Broadcaster *broadcast;
} Idempotent;

#define FORMS(name) {reconcile_##name, broadcast_##name}

static Idempotent idempotent_of(const GeFieldSpec *spec, bool replace)
{
    static const Idempotent combining[GE_RECORD][GE_CUSTOM] = {
        [GE_U8] = {FORMS(min_u8), FORMS(max_u8), [GE_OR] = FORMS(or_u8)},
        [GE_U32] = {FORMS(min_u32), FORMS(max_u32), [GE_OR] = FORMS(or_u32)},
        [GE_U64] = {FORMS(min_u64), FORMS(max_u64), [GE_OR] = FORMS(or_u64)},
        [GE_I64] = {FORMS(min_i64), FORMS(max_i64), [GE_OR] = FORMS(or_u64)},
        [GE_F32] = {FORMS(min_f32), FORMS(max_f32)},
        [GE_F64] = {FORMS(min_f64), FORMS(max_f64)},
    };
    if (!replace)
        return combining[spec->type][spec->combiner];
    return spec->size == 1   ? (Idempotent)FORMS(replace_u8)
           : spec->size == 4 ? (Idempotent)FORMS(replace_u32)
                             : (Idempotent)FORMS(replace_u64);
}

void values_reconcile(const GeFieldSpec *spec, bool replace, void *values, const void *old,
                      size_t count, uint64_t *changes)
{
    idempotent_of(spec, replace).reconcile(values, old, count, changes);
}

void values_broadcast(const GeFieldSpec *spec, bool replace, const void *value, void *values,
                      size_t count, uint64_t *bits)
{
    idempotent_of(spec, replace).broadcast(value, values, count, bits);
}

uint32_t values_combine(const GeFieldSpec *spec, const void *shared, const void *packed,
                        void *values, const GeVertex *vertices, uint32_t count, GeVertex *changed)
{
    if (spec->combiner != GE_CUSTOM)
        return combiners[spec->type][spec->combiner](
            (Operands){packed, values, vertices, count, changed});
    uint32_t listed = 0;
    for (size_t i = 0; i < count; i++) {
        changed[listed] = vertices[i];
        listed += spec->combine((char *)values + spec->size * vertices[i],
                                (const char *)packed + spec->size * i, shared);
    }
    return listed;
}

uint32_t values_replace(size_t size, const void *packed, void *values, const GeVertex *vertices,
                        uint32_t count, GeVertex *changed)
{
    Combiner *const replace = size == 1 ? replace_u8 : size == 4 ? replace_u32 : replace_u64;
    return replace((Operands){packed, values, vertices, count, changed});
}

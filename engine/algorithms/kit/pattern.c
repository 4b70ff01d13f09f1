#include "engine/algorithms/kit/pattern.h"

#include <string.h>

static bool is_integer(const char *id)
{
    return id[strspn(id, "0123456789")] == '\0' && (id[0] != '0' || id[1] == '\0');
}

static bool precedes(const char *a, const char *b, bool integers)
{
    return integers && strlen(a) != strlen(b) ? strlen(a) < strlen(b) : strcmp(a, b) < 0;
}

static uint32_t number_of(const Pattern *pattern, const char *id)
{
    for (uint32_t u = 0; u < pattern->count; u++) {
        if (strcmp(pattern->ids[u], id) == 0)
            return u;
    }
    return GE_NONE;
}

static bool add_vertex(GePlan *plan, Pattern *pattern, GePair row, bool integers)
{
    const uint32_t known = number_of(pattern, row.first);
    if (known != GE_NONE && strcmp(pattern->labels[known], row.second) == 0)
        return true;
    if (known != GE_NONE) {
        ge_refuse(plan, "pattern vertex %s has two labels, %s and %s; keep one", row.first,
                  pattern->labels[known], row.second);
        return false;
    }
    if (pattern->count == PATTERN_LIMIT) {
        ge_refuse(plan, "the pattern has more than %d vertices; use a smaller one", PATTERN_LIMIT);
        return false;
    }
    uint32_t u = pattern->count++;
    for (; u > 0 && precedes(row.first, pattern->ids[u - 1], integers); u--) {
        pattern->ids[u] = pattern->ids[u - 1];
        pattern->labels[u] = pattern->labels[u - 1];
    }
    pattern->ids[u] = row.first;
    pattern->labels[u] = row.second;
    return true;
}

bool pattern_read(GePlan *plan, Pattern *pattern)
{
    size_t count;
    const GePair *rows = ge_option_pairs(plan, "pattern-labels", &count);
    bool integers = true;
    for (size_t i = 0; i < count; i++)
        integers = integers && is_integer(rows[i].first);
    for (size_t i = 0; i < count; i++) {
        if (!add_vertex(plan, pattern, rows[i], integers))
            return false;
    }
    rows = ge_option_pairs(plan, "pattern", &count);
    for (size_t i = 0; i < count; i++) {
        const uint32_t source = number_of(pattern, rows[i].first);
        const uint32_t target = number_of(pattern, rows[i].second);
        if (source == GE_NONE || target == GE_NONE) {
            ge_refuse(plan, "pattern vertex %s has no label; add it to --pattern-labels",
                      source == GE_NONE ? rows[i].first : rows[i].second);
            return false;
        }
        pattern->children[source] |= UINT64_C(1) << target;
    }
    if (pattern->count == 0)
        ge_refuse(plan, "the pattern is empty; give it at least one labelled vertex");
    return pattern->count > 0;
}

uint64_t pattern_labelled(const Pattern *pattern, const char *label)
{
    uint64_t set = 0;
    for (uint32_t u = 0; u < pattern->count; u++)
        set |= (uint64_t)(strcmp(pattern->labels[u], label) == 0) << u;
    return set;
}

size_t pattern_format(const Pattern *pattern, uint64_t set, char *text)
{
    size_t length = 0;
    for (; set; set &= set - 1) {
        const char *id = pattern->ids[__builtin_ctzll(set)];
        const size_t size = strlen(id);
        if (text && length)
            text[length - 1] = ',';
        for (size_t i = 0; text && i < size; i++)
            text[length + i] = id[i];
        length += size + 1;
    }
    return length ? length - 1 : 0;
}

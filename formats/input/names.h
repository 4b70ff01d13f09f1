/* Numbers strings in the order in which they first appear: string ids, and labels. */
#pragma once

#include "common/arena.h"
#include "common/error.h"
#include "common/texts.h"

typedef struct NameTable NameTable;

NameTable *names_create(void) MUST_CHECK;
void names_free(NameTable *table);

/* The number of `text`, which is added if it is new. */
bool names_add(NameTable *table, const char *text, size_t length, uint32_t *number,
               Error *error) MUST_CHECK;

/* One of many look-ups, which together overlap their cache misses. */
typedef struct {
    const char *text; /* NULL for no name, whose number stays NO_NAME. */
    uint32_t length;
    uint32_t number;
    uint64_t hash;
} NameQuery;

constexpr uint32_t NO_NAME = UINT32_MAX;

/* Sets each query's hash, and its number or NO_NAME. Threads may do so at once while none adds. */
void names_find(const NameTable *table, NameQuery *queries, size_t count);

/* Numbers the queries that names_find could not, in order. */
bool names_add_missing(NameTable *table, NameQuery *queries, size_t count, Error *error) MUST_CHECK;

uint32_t names_count(const NameTable *table);

/* The name at `cursor`, which starts at 0 and moves on through the names by number. */
NameQuery names_next(const NameTable *table, size_t *cursor);

/* Forgets every name, and keeps the memory. */
void names_clear(NameTable *table);

/* The memory that the table holds, and how much of that its names now take. */
size_t names_bytes(const NameTable *table);
size_t names_text_bytes(const NameTable *table);

/* The names in bytewise order, and in (*positions)[n] where name n stands among them. */
bool names_sort(const NameTable *table, Arena *arena, Texts *sorted, uint32_t **positions,
                Error *error) MUST_CHECK;

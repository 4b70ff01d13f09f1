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

uint32_t names_count(const NameTable *table);

/* The memory that the table holds. */
size_t names_bytes(const NameTable *table);

/* The names in bytewise order, and in (*positions)[n] where name n stands among them. */
bool names_sort(const NameTable *table, Arena *arena, Texts *sorted, uint32_t **positions,
                Error *error) MUST_CHECK;

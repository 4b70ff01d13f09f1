/* Splits a table's rows into fields, with quotes as CSV writers use them. */
#pragma once

#include "formats/input/span.h"

typedef struct {
    char delimiter; /* A space stands for any run of spaces and tabs. */
    bool multiline; /* A quoted field may hold line breaks. */
} Dialect;

typedef struct {
    Span text;    /* Without its quotes, or the spaces around it. */
    bool escaped; /* The text holds escaped quotes. */
} TableField;

/* Start as {text, dialect}. When fields_next has returned false, `rest` starts at the next row. */
typedef struct {
    Span rest;
    Dialect dialect;
    uint32_t count;  /* Fields so far. */
    uint32_t breaks; /* Line breaks inside them. */
    bool ended;
    bool unclosed; /* A quote opened a field and nothing closed it. */
} Fields;

bool fields_next(Fields *fields, TableField *field);

/* Writes the field's text with its escapes undone, and returns that. */
Span field_unescape(TableField field, char *out);

/* How many bytes at the start of `text`, which may stop anywhere, are whole rows. */
size_t fields_whole_rows(Span text, Dialect dialect);

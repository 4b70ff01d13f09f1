/* Splits a table's rows into fields, with quotes as CSV writers use them. */
#pragma once

#include "formats/input/span.h"

typedef struct {
    char delimiter; /* A space stands for any run of spaces and tabs. */
    bool multiline; /* A quoted field may hold line breaks. */
    bool tuples;    /* A delimiter inside brackets is part of the field. */
    char more[5];   /* The rest of a delimiter of several characters. */
} Dialect;

typedef struct {
    Span text;    /* Without its quotes, or the spaces around it. */
    bool escaped; /* The text holds escaped quotes. */
    bool quoted;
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

/* The bracket that closes the one at `at`, on the same line; NULL if there is none. */
const char *fields_closing_bracket(const char *at);

/* Turns into blanks the marks around rows such as "(1,2)", "Edge(1,2)", "[1, 2]," or "1 -> 2;". */
void fields_unwrap_rows(char *text, size_t length);

/* Whether that would change the line. */
bool fields_is_wrapped(Span line);

/* Finds a table's header, and the meaning of the names in it. */
#pragma once

#include "formats/input/table/sample.h"

typedef enum {
    ROLE_SOURCE,
    ROLE_TARGET,
    ROLE_WEIGHT,
    ROLE_ID,
    ROLE_LABEL,
    ROLE_INDEX,      /* Numbers the rows. */
    ROLE_NOT_WEIGHT, /* May be numeric, but is no weight: a time, a key, a class. */
} Role;

typedef struct {
    uint32_t column; /* NO_COLUMN if no name has the role. */
    uint32_t rival;  /* Another that has it as clearly, or NO_COLUMN. */
    bool weak;       /* The name could as well be an id: "u", "start". */
} NameMatch;

typedef struct {
    bool present;
    SampleRow row;
    size_t first;    /* The first row of the sample after it. */
    bool in_comment; /* As in "# FromNodeId ToNodeId". */
    bool doubtful;   /* Whether there is one or not, it might be otherwise. */
} TableHeader;

bool header_name_has(Span name, Role role);

/* Whether the name could be a time's. So could a weight's be: "travel_time". */
bool header_name_is_time(Span name);

/* Whether it is what a library calls a first column that was given no name. */
bool header_name_is_position(Span name);

/* Whether the names are of two kinds of thing, as user and item are, and not of two roles. */
bool header_names_differ_in_kind(Span source, Span target);

/* As person1 and person2 are, or user_a and user_b. */
bool header_names_are_paired(Span a, Span b);

NameMatch header_match(const TableSample *sample, const SampleRow *row, Role role);

/* The column called `name`, in any case if not exactly, or NO_COLUMN. */
uint32_t header_column(const TableSample *sample, const SampleRow *row, const char *name);

TableHeader header_of_edges(TableSample *sample, const InputOptions *options);
TableHeader header_of_vertices(const TableSample *sample);

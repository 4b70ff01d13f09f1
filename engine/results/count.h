/* For --count: the distinct values of the first column, and how many vertices have each. */
#pragma once

#include "engine/results/select.h"

/*
 * Collective. Counts the rows of `among`, or all if that is NULL. Each value is listed by one rank,
 * as a master that has it: its score is the count, and its key sorts as the value does.
 */
bool count_values(const Engine *engine, const RunResult *result, const RowList *among, Arena *arena,
                  RowList *list, Error *error) MUST_CHECK;

/* --machines, for methods that know of one level only. */
#pragma once

#include "partition/method.h"

/* Machine i gets parts i * parts / machines onwards. */
bool assign_in_two_levels(const Method *method, const Graph *graph, const Settings *settings,
                          Assignment *assignment, Error *error) MUST_CHECK;

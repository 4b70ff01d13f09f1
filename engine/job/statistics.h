/* Where a run's time and traffic went: the documents behind --stats and --trace. */
#pragma once

#include "engine/job/execute.h"

/* Collective. Adds to the first rank's report the documents that the job asks for. */
bool statistics_report(const Engine *engine, const Job *job, const RunResult *result,
                       JobReport *report, Error *error) MUST_CHECK;

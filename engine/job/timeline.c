/*
 * A search of a road network takes many thousands of supersteps. So that its statistics stay small,
 * a worker's consecutive supersteps are summed into intervals, all equally long, and as short as
 * keeps their number near MAX_INTERVALS. Totals and the imbalance are exact either way.
 */
#include "engine/job/timeline.h"

#include "common/parallel.h"
#include "engine/job/document.h"

#include <stdlib.h>

enum { MAX_INTERVALS = 8192 };

typedef struct {
    WorkerRecord sum; /* Its `superstep` and `start` are the first one's. */
    uint64_t supersteps;
    Rank rank;
} Interval;

void timeline_add_work(WorkCounts *total, const WorkCounts *work)
{
    total->values += work->values;
    total->bytes += work->bytes;
    total->active_vertices += work->active_vertices;
    total->edges += work->edges;
}

void timeline_describe_work(json_t **object, const WorkCounts *work)
{
    document_set(object, "messages", json_integer((json_int_t)work->values));
    document_set(object, "bytes", json_integer((json_int_t)work->bytes));
    document_set(object, "active_vertices", json_integer((json_int_t)work->active_vertices));
    document_set(object, "edges_processed", json_integer((json_int_t)work->edges));
}

/* In nanoseconds, the shortest time as its complement, so that one maximum finds both extremes. */
static bool measure_imbalance(const RunResult *result, double *seconds, Error *error)
{
    uint64_t *extremes = NEW(uint64_t, 2 * result->supersteps);
    if (!extremes)
        return FAIL_MEMORY(error);
    for (size_t i = 0; i < result->record_count; i++) {
        const WorkerRecord *record = &result->records[i];
        const double busy_seconds = record->compute_seconds + record->communication_seconds;
        const uint64_t busy = (uint64_t)(MAX(busy_seconds, 0) * 1e9);
        uint64_t *pair = &extremes[2 * record->superstep];
        pair[0] = MAX(pair[0], busy);
        pair[1] = MAX(pair[1], ~busy);
    }
    const bool ok = ranks_max(extremes, 2 * result->supersteps, error);
    for (uint64_t step = 0; step < result->supersteps; step++) {
        if (extremes[2 * step + 1])
            *seconds += (double)(extremes[2 * step] - ~extremes[2 * step + 1]) * 1e-9;
    }
    memory_free(extremes);
    return ok;
}

static void extend_interval(Interval *interval, const WorkerRecord *record)
{
    if (interval->supersteps++ == 0) {
        interval->sum = *record;
        interval->rank = ranks_self();
        return;
    }
    interval->sum.seconds += record->seconds;
    interval->sum.compute_seconds += record->compute_seconds;
    interval->sum.communication_seconds += record->communication_seconds;
    timeline_add_work(&interval->sum.work, &record->work);
}

static bool gather_intervals(Timeline *timeline, const RunResult *result, uint64_t length,
                             Error *error)
{
    const size_t threads = parallel_threads();
    const size_t slots = (result->supersteps / length + 1) * threads;
    Interval *intervals = NEW(Interval, slots);
    if (!intervals)
        return FAIL_MEMORY(error);
    for (size_t i = 0; i < result->record_count; i++) {
        const WorkerRecord *record = &result->records[i];
        extend_interval(&intervals[record->superstep / length * threads + record->thread], record);
    }
    size_t count = 0;
    for (size_t i = 0; i < slots; i++) {
        if (intervals[i].supersteps)
            intervals[count++] = intervals[i];
    }
    const bool ok =
        ranks_gather_all(intervals, count * sizeof *intervals, &timeline->intervals, error);
    memory_free(intervals);
    return ok;
}

static int compare_intervals(const void *first, const void *second)
{
    const Interval *a = first;
    const Interval *b = second;
    if (a->sum.superstep != b->sum.superstep)
        return a->sum.superstep < b->sum.superstep ? -1 : 1;
    return a->rank != b->rank ? (int)a->rank - (int)b->rank
                              : (int)a->sum.thread - (int)b->sum.thread;
}

bool timeline_gather(Timeline *timeline, const RunResult *result, Error *error)
{
    uint64_t records = result->record_count;
    if (!ranks_sum(&records, 1, error) ||
        !measure_imbalance(result, &timeline->delta_c_seconds, error) ||
        !gather_intervals(timeline, result, MAX((records + MAX_INTERVALS - 1) / MAX_INTERVALS, 1),
                          error))
        return false;
    qsort(timeline->intervals.data, BUFFER_COUNT(&timeline->intervals, Interval), sizeof(Interval),
          compare_intervals);
    return true;
}

static double waiting_seconds(const WorkerRecord *record)
{
    return MAX(record->seconds - record->compute_seconds - record->communication_seconds, 0);
}

static json_t *describe_interval(const Interval *interval)
{
    const WorkerRecord *sum = &interval->sum;
    json_t *entry =
        json_pack("{sI sI si si sf sf sf sf}", "superstep", (json_int_t)sum->superstep,
                  "supersteps", (json_int_t)interval->supersteps, "rank", (int)interval->rank,
                  "thread", (int)sum->thread, "start_seconds", sum->start, "compute_seconds",
                  sum->compute_seconds, "communication_seconds", sum->communication_seconds,
                  "waiting_seconds", waiting_seconds(sum));
    timeline_describe_work(&entry, &sum->work);
    return entry;
}

json_t *timeline_describe(const Timeline *timeline)
{
    json_t *entries = json_array();
    for (size_t i = 0; i < BUFFER_COUNT(&timeline->intervals, Interval); i++)
        document_append(&entries,
                        describe_interval(&BUFFER_ITEMS(&timeline->intervals, const Interval)[i]));
    return entries;
}

static json_t *trace_event(const Interval *interval, const char *name, double start, double seconds)
{
    return json_pack("{ss ss si si sf sf}", "name", name, "ph", "X", "pid", (int)interval->rank,
                     "tid", (int)interval->sum.thread, "ts", start * 1e6, "dur", seconds * 1e6);
}

/* The phases interleave within a superstep; the trace lays their sums end to end. */
static void trace_interval(json_t **events, const Interval *interval)
{
    const WorkerRecord *sum = &interval->sum;
    json_t *compute = trace_event(interval, "compute", sum->start, sum->compute_seconds);
    document_set(&compute, "args", describe_interval(interval));
    document_append(events, compute);
    const double computed = sum->start + sum->compute_seconds;
    document_append(events,
                    trace_event(interval, "communication", computed, sum->communication_seconds));
    document_append(events, trace_event(interval, "waiting", computed + sum->communication_seconds,
                                        waiting_seconds(sum)));
}

json_t *timeline_trace(const Timeline *timeline)
{
    json_t *events = json_array();
    for (Rank r = 0; r < ranks_count(); r++) {
        document_append(&events,
                        json_pack("{ss ss si s{so}}", "name", "process_name", "ph", "M", "pid",
                                  (int)r, "args", "name", json_sprintf("rank %d", (int)r)));
    }
    for (size_t i = 0; i < BUFFER_COUNT(&timeline->intervals, Interval); i++)
        trace_interval(&events, &BUFFER_ITEMS(&timeline->intervals, const Interval)[i]);
    return json_pack("{so}", "traceEvents", events);
}

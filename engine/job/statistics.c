#include "engine/job/statistics.h"

#include "common/parallel.h"
#include "common/system.h"
#include "engine/job/document.h"
#include "engine/job/timeline.h"

typedef struct {
    double load_seconds;
    uint64_t threads;
    uint64_t peak_bytes;
    uint64_t bytes_between_ranks;
    uint64_t bytes_transmitted;
} RankFacts;

typedef struct {
    Buffer ranks; /* Of RankFacts. */
    Buffer work;  /* Of WorkCounts, by part. */
    Timeline timeline;
} Gathered;

static json_t *count_of(uint64_t count)
{
    return json_integer((json_int_t)count);
}

static void describe_ranks(json_t **document, const Buffer *ranks)
{
    RankFacts all = {0};
    json_t *peaks = json_array();
    for (Rank r = 0; r < ranks_count(); r++) {
        const RankFacts *facts = &BUFFER_ITEMS(ranks, const RankFacts)[r];
        all.load_seconds = MAX(all.load_seconds, facts->load_seconds);
        all.threads = MAX(all.threads, facts->threads);
        all.peak_bytes += facts->peak_bytes;
        document_append(&peaks, count_of(facts->peak_bytes));
    }
    document_set(document, "ranks", count_of(ranks_count()));
    document_set(document, "threads", count_of(all.threads));
    document_set(document, "peak_memory_bytes", count_of(all.peak_bytes));
    document_set(document, "rank_peak_memory_bytes", peaks);
    document_set(document, "load_seconds", json_real(all.load_seconds));
}

static void describe_parts(json_t **document, const Buffer *work, double compute_seconds)
{
    const size_t count = BUFFER_COUNT(work, WorkCounts);
    WorkCounts total = {0};
    uint64_t most_values = 0;
    json_t *parts = json_array();
    for (size_t part = 0; part < count; part++) {
        const WorkCounts *own = &BUFFER_ITEMS(work, const WorkCounts)[part];
        timeline_add_work(&total, own);
        most_values = MAX(most_values, own->values);
        json_t *entry = json_pack("{sI}", "part", (json_int_t)part);
        timeline_describe_work(&entry, own);
        document_append(&parts, entry);
    }
    const double mean_values = (double)total.values / (double)count;
    timeline_describe_work(document, &total);
    document_set(document, "edges_per_second",
                 json_real(compute_seconds > 0 ? (double)total.edges / compute_seconds : 0));
    document_set(document, "message_imbalance",
                 json_real(total.values ? (double)most_values / mean_values : 1));
    document_set(document, "subgraphs", parts);
}

static void describe_traffic(json_t **document, const Gathered *gathered)
{
    uint64_t all = 0;
    uint64_t between = 0;
    uint64_t transmitted = 0;
    for (size_t part = 0; part < BUFFER_COUNT(&gathered->work, WorkCounts); part++)
        all += BUFFER_ITEMS(&gathered->work, const WorkCounts)[part].bytes;
    for (Rank r = 0; r < ranks_count(); r++) {
        const RankFacts *facts = &BUFFER_ITEMS(&gathered->ranks, const RankFacts)[r];
        between += facts->bytes_between_ranks;
        transmitted += facts->bytes_transmitted;
    }
    document_set(document, "bytes_within_ranks", count_of(all - between));
    document_set(document, "bytes_between_ranks", count_of(between));
    document_set(document, "bytes_transmitted", count_of(transmitted));
}

static json_t *describe(const Engine *engine, const Job *job, const RunResult *result,
                        const JobReport *report, const Gathered *gathered)
{
    json_t *document = json_pack("{ss}", "algorithm", job->algorithm->name);
    document_set(&document, "vertices", count_of(engine->graph.vertex_count));
    document_set(&document, "edges", count_of(engine->graph.edge_count));
    document_set(&document, "parts", count_of(engine->graph.part_count));
    describe_ranks(&document, &gathered->ranks);
    document_set(&document, "compute_seconds", json_real(result->compute_seconds));
    document_set(&document, "write_seconds", json_real(report->write_seconds));
    document_set(&document, "delta_c_seconds", json_real(gathered->timeline.delta_c_seconds));
    document_set(&document, "supersteps", count_of(result->supersteps));
    document_set(&document, "exchanges", count_of(result->exchanges));
    describe_traffic(&document, gathered);
    if (json_object_size(report->summary))
        document_set(&document, "summary", json_incref(report->summary));
    describe_parts(&document, &gathered->work, result->compute_seconds);
    document_set(&document, "timeline", timeline_describe(&gathered->timeline));
    return document;
}

bool statistics_report(const Engine *engine, const Job *job, const RunResult *result,
                       JobReport *report, Error *error)
{
    const RankFacts own = {engine->load_seconds, parallel_threads(), system_peak_bytes(),
                           result->bytes_between_ranks, result->bytes_transmitted};
    Gathered gathered = {0};
    bool ok = ranks_gather_all(&own, sizeof own, &gathered.ranks, error) &&
              ranks_gather_all(result->work, engine->subgraph_count * sizeof(WorkCounts),
                               &gathered.work, error) &&
              timeline_gather(&gathered.timeline, result, error);
    if (ok && ranks_self() == 0 && job->statistics) {
        report->statistics = describe(engine, job, result, report, &gathered);
        ok = report->statistics || FAIL_MEMORY(error);
    }
    if (ok && ranks_self() == 0 && job->trace) {
        report->trace = timeline_trace(&gathered.timeline);
        ok = report->trace || FAIL_MEMORY(error);
    }
    buffer_free(&gathered.ranks);
    buffer_free(&gathered.work);
    buffer_free(&gathered.timeline.intervals);
    return ok;
}

/* Several methods' partitions of one graph, side by side, and which of them to use. */
#pragma once

#include "partition/pipeline/pipeline.h"
#include "partition/report/report.h"

enum { MOST_TRIALS = 32 };

typedef struct {
    const Method *method;
    double replication_factor;
    double edge_imbalance;
    double vertex_imbalance;
    double seconds;     /* To assign the edges. */
    uint64_t values;    /* Sent in one PageRank superstep. */
    uint64_t cost;      /* The heaviest part's work in that superstep. */
    uint64_t mean_cost; /* The mean part's. */
} Trial;

typedef struct {
    /* The caller sets these, and zeroes the rest. */
    const char *input;   /* For the heading. */
    const char *tmp_dir; /* Where each trial's bundle lives while it is measured. */
    double read_seconds;
    bool with_charts;

    GraphFacts graph;
    PartId parts;
    Trial trials[MOST_TRIALS];
    uint32_t count;
    uint32_t best;
    Buffer reason; /* Why that is best, as a C string. */
    Buffer charts; /* The best trial's. */
    json_t *json;  /* An object per trial. */
} Comparison;

/* Partitions the graph with one more method. The `last` may use the graph up. */
bool comparison_try(Comparison *comparison, LoadedGraph *graph, const Method *method,
                    const Settings *settings, bool last, Error *error) MUST_CHECK;

/* After at least one trial: words the recommendation, and marks it in `json`. */
bool comparison_conclude(Comparison *comparison, Error *error) MUST_CHECK;
void comparison_free(Comparison *comparison);

/* These append to a buffer, and leave it failed if memory is short. */
void comparison_format_text(const Comparison *comparison, Buffer *text);
void comparison_format_html(const Comparison *comparison, Buffer *page);

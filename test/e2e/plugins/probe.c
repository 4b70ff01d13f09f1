/* Algorithms whose results and running times a test can dictate. */
#include "gengine.h"

#include <math.h>
#include <string.h>
#include <time.h>

/* ---- columns: a column of every type, each a function of the id; --first picks the first ---- */

enum { TYPE_COUNT = GE_COLUMN_TEXT + 1 };

static void plan_columns(GePlan *plan)
{
    static const char *const names[] = {"u32", "u64", "i64", "f64", "hops", "next", "a \"text\","};
    uint64_t *first = ge_shared(plan, sizeof *first);
    if (!first)
        return;
    *first = ge_option_integer(plan, "first");
    for (uint32_t c = 0; c < TYPE_COUNT; c++) {
        const uint32_t type = (c + (uint32_t)*first) % TYPE_COUNT;
        ge_declare_column(plan, c, names[type], (GeColumnType)type);
    }
}

static void set_value(void *values, GeVertex v, GeColumnType type, GeId id, GeId max_id)
{
    static const double reals[] = {0.1, -2.5, INFINITY, 0.0, -0.0, 1e300, -INFINITY, NAN};
    static const char *const texts[] = {"plain", "a,b", "say \"hi\"", "two\nlines", "=1+1", "\t"};
    switch (type) {
    case GE_COLUMN_U32:
        ((uint32_t *)values)[v] = UINT32_MAX * (id % 3 == 0);
        break;
    case GE_COLUMN_U64:
        ((uint64_t *)values)[v] = id * UINT64_C(0x9e3779b97f4a7c15);
        break;
    case GE_COLUMN_I64:
        ((int64_t *)values)[v] = id % 9 ? (int64_t)(id % 9) - 4 : INT64_MIN;
        break;
    case GE_COLUMN_F64:
        ((double *)values)[v] = reals[id % 8];
        break;
    case GE_COLUMN_HOPS:
        ((uint32_t *)values)[v] = (uint32_t)(id % 4) - 1;
        break;
    case GE_COLUMN_ID:
        ((GeId *)values)[v] = max_id - id;
        break;
    case GE_COLUMN_TEXT:
        ((GeBytes *)values)[v] = (GeBytes){texts[id % 6], strlen(texts[id % 6])};
    }
}

static void compute_columns(GeSubgraph *subgraph)
{
    const uint64_t *first = subgraph->shared;
    for (uint32_t c = 0; c < TYPE_COUNT; c++) {
        const GeColumnType type = (GeColumnType)((c + *first) % TYPE_COUNT);
        void *values = ge_alloc(subgraph, subgraph->master_count, sizeof(GeBytes));
        if (!values)
            return;
        ge_output(subgraph, c, values);
        for (GeVertex v = 0; v < subgraph->master_count; v++) {
            const GeId id = subgraph->ids[v];
            set_value(values, v, type, id, subgraph->graph->max_id);
            if (id % 11 == type)
                ge_omit_value(subgraph, c, v);
            if (id % 13 == 12)
                ge_omit_row(subgraph, v);
        }
    }
    ge_vote_to_halt(subgraph);
}

static const GeAlgorithm columns = {
    .abi_version = GE_ABI_VERSION,
    .name = "columns",
    .help = "a column of every type",
    .options = (const GeOption[]){{"first", GE_OPTION_INTEGER, "a type", "0", .max = 6}, {0}},
    .plan = plan_columns,
    .compute = compute_columns,
};

/* ---- idle: takes --supersteps, pausing in each, and sums up the pattern that it was given ---- */

typedef struct {
    uint64_t supersteps;
    uint64_t pause_microseconds;
    const GePair *pairs;
    size_t pair_count;
} Idleness;

static void plan_idle(GePlan *plan)
{
    Idleness *idleness = ge_shared(plan, sizeof *idleness);
    if (!idleness)
        return;
    idleness->supersteps = ge_option_integer(plan, "supersteps");
    idleness->pause_microseconds = ge_option_integer(plan, "pause");
    idleness->pairs = ge_option_pairs(plan, "pattern", &idleness->pair_count);
}

static void compute_idle(GeSubgraph *subgraph)
{
    const Idleness *idleness = subgraph->shared;
    if (subgraph->part == 0 && idleness->pause_microseconds)
        nanosleep(&(struct timespec){.tv_nsec = (long)idleness->pause_microseconds * 1000}, NULL);
    ge_count_work(subgraph, 1, 2);
    if (subgraph->superstep + 1 >= idleness->supersteps)
        ge_vote_to_halt(subgraph);
}

static void finish_idle(GeSubgraph *subgraph)
{
    const Idleness *idleness = subgraph->shared;
    ge_summary(subgraph, "supersteps", (double)idleness->supersteps);
    for (size_t i = 0; i < idleness->pair_count; i++)
        ge_summary(subgraph, idleness->pairs[i].first, (double)strlen(idleness->pairs[i].second));
}

static const GeAlgorithm idle = {
    .abi_version = GE_ABI_VERSION,
    .name = "idle",
    .options =
        (const GeOption[]){
            {"supersteps", GE_OPTION_INTEGER, "how many", .fallback = "1000000000"},
            {"pause", GE_OPTION_INTEGER, "microseconds", "2000", .max = 999999},
            {.name = "pattern", .type = GE_OPTION_EDGES},
            {0},
        },
    .plan = plan_idle,
    .compute = compute_idle,
    .finish = finish_idle,
};

GE_PLUGIN(&columns, &idle);

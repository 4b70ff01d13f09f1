/* What to run when the user has not said, and whether what the user has said can run. */
#include "common/budget.h"
#include "common/log.h"
#include "partition/pipeline/steps.h"

#include <inttypes.h>
#include <stdio.h>

/* Parts just small enough to keep their values in the cache: more would only add replicas. */
PartId pipeline_default_parts(const GraphFacts *facts, PartId machines)
{
    enum { PART_EDGES_AIM = 1 << 22, PART_VERTICES_AIM = 1 << 18, TINY = 1 << 12, MOST = 4096 };
    const uint64_t wanted = MAX(facts->edges / PART_EDGES_AIM, facts->vertices / PART_VERTICES_AIM);
    PartId parts = facts->edges < TINY ? 1 : 4;
    while (parts < MOST && parts + parts / 2 <= wanted)
        parts *= 2;
    return (parts + machines - 1) / machines * machines;
}

typedef struct {
    char text[128];
} MethodNames;

static void add_name(MethodNames *names, const Method *method)
{
    const size_t used = strlen(names->text);
    snprintf(names->text + used, sizeof names->text - used, "%s%s", used ? ", " : "", method->name);
}

bool pipeline_check(const Method *method, const Settings *settings, Error *error)
{
    if (settings->parts % settings->machines != 0)
        return FAIL_USAGE(error, "--parts %" PRIu32 " is not a multiple of --machines %" PRIu32,
                          settings->parts, settings->machines);
    if (settings->order == ORDER_INPUT && settings->machines > 1)
        return FAIL_USAGE(error, "--order input does not work with --machines; leave one out");
    if (settings->vertex_weights && settings->balance == BALANCE_EDGES)
        return FAIL_USAGE(error,
                          "--balance edges would ignore --vertex-weights; use --balance both");
    if (settings->connected && ranks_count() > 1)
        return FAIL_USAGE(error, "--connected works in one process only; leave out -n");
    if (!settings_parse_shares(settings, NULL, error) ||
        (method && !method_accepts(method, settings, error)))
        return false;
    if (ranks_count() > MAX_BINS)
        return FAIL_USAGE(error, "a graph can be partitioned by at most %d ranks", MAX_BINS);
    if (!method || driver_can_run(method))
        return true;
    MethodNames names = {{0}};
    for (const Method *const *other = method_list(); *other; other++) {
        if (driver_can_run(*other))
            add_name(&names, *other);
    }
    return FAIL_USAGE(error, "%s runs in one process; these methods run on several ranks: %s",
                      method->name, names.text);
}

static uint64_t needs(const LoadedGraph *graph, const Method *method, const Settings *settings)
{
    return pool_needs(&graph->pool, driver_bytes(method, &graph->stored, settings),
                      settings->parts);
}

const Method *pipeline_choose_method(const LoadedGraph *graph, const Method *wanted,
                                     const Settings *settings, Error *error)
{
    /* No lesser method may stand in where the parts' sizes or shapes are prescribed. */
    if (!wanted && (settings->share_list || settings->connected))
        wanted = method_list()[0];
    if (wanted && !pipeline_check(wanted, settings, error))
        return NULL;
    if (!wanted && ranks_count() > 1) {
        log_note("using cdbh, since %s runs in one process", method_list()[0]->name);
        return &method_cdbh;
    }
    const Method *first = wanted ? wanted : method_list()[0];
    const uint64_t budget = graph->pool.budget;
    const uint64_t needed = needs(graph, first, settings);
    if (first->rule || needed <= budget)
        return first;
    const SizeText enough = size_text(needed + needed / 16);
    MethodNames names = {{0}};
    for (const Method *const *other = method_list(); *other; other++) {
        Error refusal;
        if (!method_accepts(*other, settings, &refusal))
            continue;
        if (!(*other)->rule && needs(graph, *other, settings) > budget)
            continue;
        if (!wanted) {
            log_warning("using %s, since %s needs --memory %s and the budget is %s", (*other)->name,
                        first->name, enough.text, size_text(budget).text);
            return *other;
        }
        add_name(&names, *other);
    }
    (void)FAIL(error,
               "%s needs --memory %s for this graph, and the budget is %s; these methods "
               "would fit: %s",
               first->name, enough.text, size_text(budget).text,
               names.text[0] ? names.text : "none that takes these options");
    return NULL;
}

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

/* Ranks may differ in both, so these are of the rank that is shortest of memory. */
typedef struct {
    uint64_t needed;
    uint64_t budget;
} MemoryFit;

static bool find_fit(const LoadedGraph *graph, const Method *method, const Settings *settings,
                     MemoryFit *fit, Error *error)
{
    const uint64_t bytes = driver_bytes(method, &graph->stored, settings);
    *fit = (MemoryFit){pool_needs(&graph->pool, bytes, settings->parts), graph->pool.budget};
    Buffer all = {0};
    const bool ok = ranks_gather_all(fit, sizeof *fit, &all, error);
    const MemoryFit *fits = BUFFER_ITEMS(&all, MemoryFit);
    for (Rank rank = 0; ok && rank < ranks_count(); rank++) {
        if (rank == 0 || fits[rank].needed + fit->budget > fit->needed + fits[rank].budget)
            *fit = fits[rank];
    }
    buffer_free(&all);
    return ok;
}

/* Lists the methods that would fit. `*best` is the first that is no rule, or else the fallback. */
static bool find_fitting(const LoadedGraph *graph, const Settings *settings, MethodNames *names,
                         const Method **best, Error *error)
{
    for (const Method *const *method = method_list(); *method; method++) {
        Error refusal;
        MemoryFit fit;
        if (!driver_can_run(*method) || !method_accepts(*method, settings, &refusal))
            continue;
        if (!find_fit(graph, *method, settings, &fit, error))
            return false;
        if (!(*method)->rule && fit.needed > fit.budget)
            continue;
        if (!*best && (!(*method)->rule || (*method)->fallback))
            *best = *method;
        add_name(names, *method);
    }
    return true;
}

const Method *pipeline_choose_method(const LoadedGraph *graph, const Method *wanted,
                                     const Settings *settings, Error *error)
{
    /* No lesser method may stand in where the parts' sizes or shapes are prescribed. */
    if (!wanted && (settings->share_list || settings->connected))
        wanted = method_list()[0];
    const Method *first = wanted ? wanted : method_list()[0];
    MemoryFit fit;
    if (!pipeline_check(first, settings, error) || !find_fit(graph, first, settings, &fit, error))
        return NULL;
    if (first->rule || fit.needed <= fit.budget)
        return first;
    MethodNames names = {{0}};
    const Method *best = NULL;
    if (!find_fitting(graph, settings, &names, &best, error))
        return NULL;
    const SizeText enough = size_text(fit.needed + fit.needed / 16), budget = size_text(fit.budget);
    if (!wanted && best) {
        log_warning("using %s, since %s needs --memory %s and the budget is %s", best->name,
                    first->name, enough.text, budget.text);
        return best;
    }
    (void)FAIL(error,
               "%s needs --memory %s for this graph, and the budget is %s; these methods "
               "would fit: %s",
               first->name, enough.text, budget.text,
               names.text[0] ? names.text : "none that takes these options");
    return NULL;
}

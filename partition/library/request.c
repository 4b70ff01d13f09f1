/* From a call's options to the method and settings that it runs. */
#include "common/log.h"
#include "common/system.h"
#include "partition/library/library.h"

static bool check_method(PartitionRequest *request, const Method *usual, Error *error)
{
    const Settings *settings = &request->graph.settings;
    if (request->method && settings->assignment)
        return FAIL_USAGE(error, "--assignment takes the place of -m; give only one of them");
    if (settings->assignment)
        request->method = &method_assignment;
    if (!request->method)
        request->method = settings->vertex_weights ? &method_metis : usual;
    if (request->method)
        graph_options_expect(&request->graph, request->method);
    return pipeline_check(request->method, settings, error);
}

bool library_has_input(const GpartContext *context)
{
    return context && (context->paths.size > 0 || context->has_arrays);
}

void library_use_input(const GpartContext *context, InputOptions *input)
{
    input->paths = context ? BUFFER_ITEMS(&context->paths, char *) : NULL;
    input->path_count = context ? (uint32_t)BUFFER_COUNT(&context->paths, char *) : 0;
    input->arrays = context && context->has_arrays ? &context->arrays : NULL;
}

bool library_apply_options(const GpartContext *context, const char *const *options,
                           const Option *table, const Option *other, GraphOptions *graph,
                           Error *error)
{
    bool whole_process = false;
    const Option own[] = {{"whole-process", 0, OPTION_FLAG, &whole_process, .help = ""}, {0}};
    const Option *const tables[] = {table, graph->input_table, own, other, NULL};
    if (!options_apply(tables, options, error))
        return false;
    graph_options_finish(graph, &(Operands){0});
    library_use_input(context, &graph->load.input);
    if (graph->memory && !whole_process)
        context_current()->memory_excluded = system_resident_bytes();
    return true;
}

bool library_start(const GpartContext *context, const char *const *options, const Method *usual,
                   PartitionRequest *request, Error *error)
{
    partition_request_start(request);
    GraphOptions *graph = &request->graph;
    if (!library_apply_options(context, options, request->table, graph->method_table, graph, error))
        return false;
    if (!library_has_input(context))
        return FAIL_USAGE(error, "there is no input; add a file, or set arrays");
    if (context->arrays.vertex_weight_count > 0) {
        if (graph->settings.vertex_weights)
            return FAIL_USAGE(error, "vertex weights are given both as a file and as arrays");
        graph->settings.vertex_weights = "arrays"; /* Only LoadOptions' copy is read as a path. */
    }
    return check_method(request, usual, error);
}

/* A setting that was changed to no effect is more likely a mistake than not. */
static void warn_of_idle_settings(const Method *method, const Settings *given)
{
    const Settings usual = settings_default();
    const struct {
        const char *name;
        bool changed;
        Heeds heeds;
    } settings[] = {
        {"imbalance", given->imbalance != usual.imbalance, HEEDS_IMBALANCE},
        {"effort", given->effort != usual.effort, HEEDS_EFFORT},
        {"alpha", given->alpha != usual.alpha, HEEDS_EBG},
        {"beta", given->beta != usual.beta, HEEDS_EBG},
        {"order", given->order != usual.order, HEEDS_EBG},
        {"threshold", given->threshold != usual.threshold, HEEDS_HYBRID},
        {"direction", given->direction != usual.direction, HEEDS_HYBRID},
        {"balance", given->balance != usual.balance, HEEDS_BALANCE},
        {"use-weights", given->use_weights, HEEDS_BALANCE},
    };
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        if (settings[i].changed && !(method->heeds & settings[i].heeds))
            log_warning("--%s has no effect on %s", settings[i].name, method->name);
    }
}

bool library_choose(PartitionRequest *request, const LoadedGraph *graph, Error *error)
{
    const GraphFacts *facts = pipeline_facts(graph);
    Settings *settings = &request->graph.settings;
    if (!settings->parts && !settings->assignment)
        settings->parts = pipeline_default_parts(facts, settings->machines);
    request->method = pipeline_choose_method(graph, request->method, settings, error);
    if (!request->method)
        return false;
    warn_of_idle_settings(request->method, settings);
    if (request->method->reads_labels && !facts->labelled && !facts->named)
        log_warning("there are no labels or URL ids to group by, so each vertex is its own group");
    return true;
}

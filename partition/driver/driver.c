/* Every kind of method turns the stored edges into edges binned by part; the rest is common. */
#include "partition/driver/kinds.h"

static bool run_stored(const Method *method, const StoredGraph *graph, const Settings *settings,
                       BinnedEdges *result, Error *error)
{
    return method->stored->run(graph, settings, result, error);
}

static uint64_t stored_bytes(const Method *method, const StoredGraph *graph,
                             const Settings *settings)
{
    return method->stored->memory(graph, settings);
}

static const MethodKind stored_kind = {run_stored, stored_bytes, .on_ranks = true};

bool needs_two_levels(const Method *method, const Settings *settings)
{
    return settings->machines > 1 && settings->machines != settings->parts && !method->rule &&
           !method->stored && !method->heeds_machines;
}

const MethodKind *method_kind(const Method *method, const Settings *settings)
{
    if (method->whole || needs_two_levels(method, settings) || needs_connecting(method, settings))
        return &whole_kind;
    if (method->stream)
        return &stream_kind;
    return method->rule ? &rule_kind : &stored_kind;
}

bool driver_can_run(const Method *method)
{
    const Settings flat = settings_default();
    return ranks_count() == 1 || method_kind(method, &flat)->on_ranks;
}

uint64_t driver_bytes(const Method *method, const StoredGraph *graph, const Settings *settings)
{
    return method_kind(method, settings)->bytes(method, graph, settings);
}

bool driver_run(const Method *method, const StoredGraph *graph, const Settings *settings,
                Placement *placement, Error *error)
{
    BinnedEdges result = {.edges.shape = KEYS_PAIRED};
    const bool ok = method_kind(method, settings)->run(method, graph, settings, &result, error) &&
                    move_to_parts(graph, &result, placement, error);
    store_close(result.edges.store);
    memory_free(result.owners);
    return ok;
}

/*
 * A sample is found by radix selection on priorities, one bit in each superstep, so it is the same
 * on any bundle. Numbering is a prefix sum over the parts, as many at a time as there are
 * reductions.
 */
#include "engine/algorithms/kit/sources.h"

#include "engine/algorithms/kit/priority.h"

enum { PRIORITY_BITS = 64 };

void sources_declare(GePlan *plan)
{
    for (uint32_t slot = 0; slot < SOURCE_REDUCTIONS; slot++)
        ge_declare_reduction(plan, slot, GE_U64, GE_SUM);
}

SourceRequest sources_request(GePlan *plan)
{
    size_t count;
    const GeId *named = ge_option_vertices(plan, "source", &count);
    const bool sampled = ge_option_given(plan, "samples");
    if (count && sampled)
        ge_refuse(plan, "--source and --samples both choose the sources; give only one");
    if (count)
        return (SourceRequest){.named = named, .count = count};
    const uint64_t all = ge_graph(plan)->vertex_count;
    const uint64_t samples = sampled ? ge_option_integer(plan, "samples") : all;
    return (SourceRequest){NULL, samples < all ? samples : all, ge_option_integer(plan, "seed")};
}

static bool is_sample(const GeSubgraph *subgraph, const SourceRequest *request)
{
    return !request->named && request->count < subgraph->graph->vertex_count;
}

static bool start(GeSubgraph *subgraph, const SourceRequest *request, Sources *sources)
{
    const size_t most = request->named ? request->count : subgraph->master_count;
    sources->masters = ge_alloc(subgraph, most, sizeof *sources->masters);
    if (!sources->masters)
        return false;
    uint32_t count = 0;
    for (size_t i = 0; i < most; i++) {
        const GeVertex v = request->named ? ge_find(subgraph, request->named[i]) : (GeVertex)i;
        sources->masters[count] = v;
        count += v < subgraph->master_count;
    }
    *(is_sample(subgraph, request) ? &sources->candidates : &sources->count) = count;
    sources->missing = request->count;
    return true;
}

/* Moves the candidates whose next bit is 0 to the front, and has them counted. */
static void split(GeSubgraph *subgraph, uint64_t seed, Sources *sources)
{
    GeVertex *candidates = sources->masters + sources->count;
    const uint64_t bit = UINT64_C(1) << (PRIORITY_BITS - 1 - subgraph->superstep);
    sources->zeros = 0;
    for (uint32_t i = 0; i < sources->candidates; i++) {
        const GeVertex v = candidates[i];
        candidates[i] = candidates[sources->zeros];
        candidates[sources->zeros] = v;
        sources->zeros += !(priority_of(subgraph->ids[v], seed) & bit);
    }
    ge_reduce_u64(subgraph, 0, sources->zeros);
}

/* If those with a 0 bit all fit in the sample, takes them; else only they stay candidates. */
static void narrow(Sources *sources, uint64_t zeros_everywhere)
{
    if (zeros_everywhere > sources->missing) {
        sources->candidates = sources->zeros;
        return;
    }
    sources->missing -= zeros_everywhere;
    sources->count += sources->zeros;
    sources->candidates -= sources->zeros;
}

bool sources_compute(GeSubgraph *subgraph, const SourceRequest *request, Sources *sources)
{
    uint64_t step = subgraph->superstep;
    if (step == 0 && !start(subgraph, request, sources))
        return false;
    if (is_sample(subgraph, request)) {
        if (step > 0 && step <= PRIORITY_BITS)
            narrow(sources, ge_reduced_u64(subgraph, 0));
        if (step < PRIORITY_BITS) {
            split(subgraph, request->seed, sources);
            return false;
        }
        step -= PRIORITY_BITS;
    }
    const uint64_t turn = subgraph->part / SOURCE_REDUCTIONS;
    const uint32_t own_slot = subgraph->part % SOURCE_REDUCTIONS;
    for (uint32_t slot = 0; step > 0 && slot < (step > turn ? own_slot : SOURCE_REDUCTIONS); slot++)
        sources->first += ge_reduced_u64(subgraph, slot);
    if (step == turn)
        ge_reduce_u64(subgraph, own_slot, sources->count);
    if (step > turn)
        ge_vote_to_halt(subgraph);
    return step > turn;
}

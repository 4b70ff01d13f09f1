/*
 * Sends random values in a field of every type and combiner, ever more sparsely. Each replica's
 * next value follows from all that it has received, so any difference in delivery shows in the
 * digests. With --alike, all the replicas of a few neighbouring parts, or of all, send one value.
 */
#include "gengine.h"

#include <math.h>
#include <string.h>

enum { SUPERSTEPS = 6, COMBINERS = GE_OR + 1, FIELDS = 3 * COMBINERS };

static const size_t sizes[] = {[GE_U8] = 1,  [GE_U32] = 4, [GE_U64] = 8,
                               [GE_I64] = 8, [GE_F32] = 4, [GE_F64] = 8};

static uint64_t mix(uint64_t hash, uint64_t value)
{
    hash = (hash ^ value) * 0x9e3779b97f4a7c15;
    return hash ^ hash >> 29;
}

typedef struct {
    GeType types[FIELDS];
    bool alike;
} Settings;

static void plan(GePlan *plan)
{
    Settings *settings = ge_shared(plan, sizeof *settings);
    if (!settings)
        return;
    settings->alike = ge_option_given(plan, "alike");
    GeType *types = settings->types;
    for (uint32_t f = 0; f < FIELDS; f++) {
        types[f] = (GeType)(f / COMBINERS + (ge_option_given(plan, "signed") ? GE_I64 : GE_U8));
        const bool real = types[f] == GE_F32 || types[f] == GE_F64;
        const GeCombiner combiner = (GeCombiner)(f % (real ? GE_OR : COMBINERS));
        ge_declare_field(plan, f, &(GeFieldSpec){types[f], combiner, .flow = (GeFlow)(f / 2 % 3)});
    }
    ge_declare_column(plan, 0, "digest", GE_COLUMN_U64);
}

static void init(GeSubgraph *subgraph)
{
    *(uint64_t **)subgraph->state = ge_alloc(subgraph, subgraph->vertex_count, sizeof(uint64_t));
}

static uint64_t *digest_updates(GeSubgraph *subgraph)
{
    const GeType *types = ((const Settings *)subgraph->shared)->types;
    uint64_t *digests = *(uint64_t **)subgraph->state;
    for (uint32_t f = 0; f < FIELDS; f++) {
        const GeVertices updated = ge_updated(subgraph, f);
        for (uint32_t i = 0; i < updated.count; i++) {
            const GeVertex v = updated.vertices[i];
            uint64_t bits = 0;
            memcpy(&bits, (char *)ge_values(subgraph, f) + v * sizes[types[f]], sizes[types[f]]);
            digests[v] = mix(digests[v], bits + f);
        }
    }
    return digests;
}

static void set_value(void *value, GeType type, bool odd_reals, uint64_t hash)
{
    static const double odd[] = {0.0, -0.0, NAN, INFINITY, -INFINITY};
    const double real = odd_reals && hash % 8 < 5 ? odd[hash % 8] : (double)(int64_t)hash / 3;
    if (type == GE_F32)
        *(float *)value = (float)real;
    else if (type == GE_F64)
        *(double *)value = real;
    else
        memcpy(value, &hash, sizes[type]);
}

static void compute(GeSubgraph *subgraph)
{
    const Settings *settings = subgraph->shared;
    const GeType *types = settings->types;
    const uint64_t group = subgraph->superstep % 2 ? 0 : subgraph->part / 2;
    const uint64_t *digests = digest_updates(subgraph);
    for (uint32_t f = 0; subgraph->superstep < SUPERSTEPS && f < FIELDS; f++) {
        for (GeVertex v = 0; v < subgraph->vertex_count; v++) {
            const uint64_t place = mix(subgraph->ids[v], subgraph->part);
            const uint64_t hash = mix(mix(place, digests[v]), subgraph->superstep * FIELDS + f);
            if (hash >> 32 & ((1U << subgraph->superstep) - 1))
                continue;
            set_value((char *)ge_values(subgraph, f) + v * sizes[types[f]], types[f],
                      f % COMBINERS != GE_SUM,
                      settings->alike ? mix(group + 1, subgraph->superstep * FIELDS + f) : hash);
            ge_mark(ge_field(subgraph, f), v);
        }
    }
    ge_output(subgraph, 0, digests);
    if (subgraph->superstep >= SUPERSTEPS)
        ge_vote_to_halt(subgraph);
}

static const GeAlgorithm combiners = {
    .abi_version = GE_ABI_VERSION,
    .name = "combiners",
    .options = (const GeOption[]){{.name = "signed", .type = GE_OPTION_FLAG},
                                  {.name = "alike", .type = GE_OPTION_FLAG},
                                  {0}},
    .state_size = sizeof(uint64_t *),
    .plan = plan,
    .init = init,
    .compute = compute,
};

GE_PLUGIN(&combiners);

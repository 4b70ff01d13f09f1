/* How far a bundle's parts are from the sizes that they were meant to have. */
#include "formats/bundle/manifest.h"

#include <math.h>

typedef double PartAmount(const Manifest *manifest, PartId part, uint32_t column);

static double imbalance(const Manifest *manifest, PartAmount *amount, uint32_t column)
{
    double total = 0;
    for (PartId part = 0; part < manifest->part_count; part++)
        total += amount(manifest, part, column);
    double most = total > 0 ? 0 : 1;
    for (PartId part = 0; total > 0 && part < manifest->part_count; part++) {
        const double own = amount(manifest, part, column);
        most = fmax(most, manifest->shares ? own / total / manifest->shares[part]
                                           : own * manifest->part_count / total);
    }
    return most;
}

static double edges(const Manifest *manifest, PartId part, uint32_t column)
{
    (void)column;
    return (double)manifest->parts[part].edges;
}

static double vertices(const Manifest *manifest, PartId part, uint32_t column)
{
    (void)column;
    return (double)manifest->parts[part].vertices;
}

static double weight(const Manifest *manifest, PartId part, uint32_t column)
{
    return manifest->vertex_weights[(size_t)part * manifest->vertex_weight_count + column];
}

double manifest_edge_imbalance(const Manifest *manifest)
{
    return imbalance(manifest, edges, 0);
}

double manifest_vertex_imbalance(const Manifest *manifest)
{
    return imbalance(manifest, vertices, 0);
}

double manifest_weight_imbalance(const Manifest *manifest, uint32_t column)
{
    return imbalance(manifest, weight, column);
}

bool manifest_describe_balance(const Manifest *manifest, json_t *object)
{
    int failed = 0;
    if (manifest->shares)
        failed |= json_object_set_new(object, "shares",
                                      json_from_reals(manifest->shares, manifest->part_count));
    double imbalances[MAX_VERTEX_WEIGHTS];
    for (uint32_t i = 0; i < manifest->vertex_weight_count; i++)
        imbalances[i] = manifest_weight_imbalance(manifest, i);
    if (manifest->vertex_weight_count)
        failed |= json_object_set_new(object, "vertex_weight_imbalance",
                                      json_from_reals(imbalances, manifest->vertex_weight_count));
    return !failed;
}

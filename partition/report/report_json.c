/* A report as JSON. json_pack releases what it is given and fails if any of it is NULL. */
#include "common/json.h"
#include "partition/report/report.h"

enum { MOST_TRAFFIC_ROWS = 1024 };

/* Appends an item, or else releases both and returns NULL. */
static json_t *extend(json_t *array, json_t *item)
{
    if (json_array_append_new(array, item) == 0)
        return array;
    json_decref(array);
    return NULL;
}

static json_t *counts_to_json(const uint64_t *counts, size_t length)
{
    json_t *array = json_array();
    for (size_t i = 0; i < length; i++)
        array = extend(array, json_integer((json_int_t)counts[i]));
    return array;
}

static json_t *bounds_to_json(Bounds bounds)
{
    return json_pack("{sI sI}", "min", (json_int_t)bounds.least, "max", (json_int_t)bounds.most);
}

static json_t *meta_graph_to_json(const MetaGraph *meta)
{
    const Bounds diameter = meta->distances.diameter;
    return json_pack("{sI sI sb sI sb sI sf sI}",                       //
                     "vertices", (json_int_t)meta->links.count,         //
                     "edges", (json_int_t)meta->edges.count,            //
                     "edges_exact", meta->edges.exact,                  //
                     "diameter", (json_int_t)diameter.least,            //
                     "diameter_exact", diameter.least == diameter.most, //
                     "diameter_at_most", (json_int_t)diameter.most,     //
                     "largest_share", meta->largest_share,              //
                     "components", (json_int_t)meta->distances.components);
}

static json_t *predictions_to_json(const Report *report)
{
    return json_pack("{sI sf sI sI so so}",                                         //
                     "pagerank_values", (json_int_t)report->total.sent,             //
                     "message_imbalance", report->message_imbalance,                //
                     "heaviest_part_work", (json_int_t)report->most.work,           //
                     "heaviest_piece_work", (json_int_t)report->meta.heaviest_work, //
                     "bfs_supersteps", bounds_to_json(report->bfs_supersteps),      //
                     "wcc_supersteps", bounds_to_json(report->wcc_supersteps));
}

static json_t *parts_to_json(const Report *report)
{
    json_t *array = json_array();
    for (PartId p = 0; p < report->bundle.manifest.part_count; p++) {
        const PartFigures *part = &report->parts[p];
        array = extend(array, json_pack("{sI sI sI sI sI sI sI sI sI sI sI}",                    //
                                        "part", (json_int_t)p,                                   //
                                        "edges", (json_int_t)part->edges,                        //
                                        "vertices", (json_int_t)part->vertices,                  //
                                        "masters", (json_int_t)part->masters,                    //
                                        "mirrors", (json_int_t)(part->vertices - part->masters), //
                                        "frontier", (json_int_t)part->boundary,                  //
                                        "pieces", (json_int_t)part->pieces,                      //
                                        "sent", (json_int_t)part->sent,                          //
                                        "received", (json_int_t)part->received,                  //
                                        "work", (json_int_t)part->work,                          //
                                        "bytes", (json_int_t)part->bytes));
    }
    return array;
}

static json_t *traffic_to_json(const Report *report)
{
    const Traffic traffic = report_traffic(report, MOST_TRAFFIC_ROWS);
    json_t *rows = traffic.values ? json_array() : NULL;
    for (size_t i = 0; rows && i < traffic.size; i++)
        rows = extend(rows, counts_to_json(traffic.values + i * traffic.size, traffic.size));
    memory_free(traffic.values);
    return json_pack("{sI so}", "parts_per_row", (json_int_t)traffic.block, "values", rows);
}

static json_t *summary_to_json(const Report *report)
{
    const Manifest *manifest = &report->bundle.manifest;
    return json_pack("{sI sI sb sb sI so so sf sf sf sf sI}",          //
                     "vertices", (json_int_t)report->total.masters,    //
                     "edges", (json_int_t)report->total.edges,         //
                     "directed", manifest->directed,                   //
                     "weighted", manifest->weighted,                   //
                     "parts", (json_int_t)manifest->part_count,        //
                     "method", json_from_bytes(manifest->method),      //
                     "settings", json_from_bytes(manifest->settings),  //
                     "replication_factor", report->replication_factor, //
                     "edge_imbalance", report->edge_imbalance,         //
                     "vertex_imbalance", report->vertex_imbalance,     //
                     "frontier_share", report->boundary_share,         //
                     "bundle_bytes", (json_int_t)report->bundle_bytes);
}

static json_t *machines_to_json(const Report *report)
{
    const uint64_t between = report->values_between_machines;
    return json_pack("{sI sI sI}", "count", (json_int_t)report->bundle.manifest.machines, //
                     "values_within", (json_int_t)(report->total.sent - between),         //
                     "values_between", (json_int_t)between);
}

json_t *report_to_json(const Report *report, bool detailed)
{
    const Manifest *manifest = &report->bundle.manifest;
    json_t *root = summary_to_json(report);
    int failed = 0;
    if (manifest->edge_cut)
        failed |= json_object_set_new(root, "edge_cut", json_integer((json_int_t)report->edge_cut));
    if (manifest->machines > 1)
        failed |= json_object_set_new(root, "machines", machines_to_json(report));
    failed |= !manifest_describe_balance(manifest, root);
    failed |= json_object_set_new(root, "meta_graph", meta_graph_to_json(&report->meta));
    failed |= json_object_set_new(root, "predictions", predictions_to_json(report));
    if (detailed) {
        failed |=
            json_object_set_new(root, "replica_counts",
                                counts_to_json(report->with_replicas + 1, report->most_replicas));
        failed |= json_object_set_new(root, "degree_counts",
                                      counts_to_json(report->with_degree, report->degree_classes));
        failed |= json_object_set_new(root, "per_part", parts_to_json(report));
        failed |= json_object_set_new(root, "traffic", traffic_to_json(report));
    }
    if (!failed)
        return root;
    json_decref(root);
    return NULL;
}

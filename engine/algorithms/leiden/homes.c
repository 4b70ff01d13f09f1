#include "engine/algorithms/leiden/homes.h"

#include "engine/algorithms/kit/priority.h"
#include "engine/algorithms/kit/sides.h"

/* The highest wins. Ties go to a part that depends on the vertex, so that none gets them all. */
static uint64_t claim_of(const GeSubgraph *subgraph, const Sides *sides, GeVertex v)
{
    const uint64_t arcs = sides_arcs(sides, v, v + 1);
    return (arcs < UINT32_MAX ? arcs : UINT32_MAX) << 32 |
           (uint32_t)(priority_of(subgraph->ids[v], 0) ^ subgraph->part);
}

void homes_claim(GeSubgraph *subgraph, uint32_t field)
{
    const Sides sides = sides_of(subgraph);
    uint64_t *claims = ge_values(subgraph, field);
    for (GeVertex v = subgraph->inner_count; v < subgraph->vertex_count; v++)
        claims[v] = claim_of(subgraph, &sides, v);
    ge_mark_all(subgraph, field);
}

void homes_number(GeSubgraph *subgraph, uint32_t field, LeidenLevel *level)
{
    const Sides sides = sides_of(subgraph);
    uint64_t *values = ge_values(subgraph, field);
    for (GeVertex v = 0; v < subgraph->vertex_count; v++) {
        const bool home = v < subgraph->inner_count || values[v] == claim_of(subgraph, &sides, v);
        values[v] = home ? node_id(subgraph->part, level->count) : 0;
        level->count += home;
    }
    ge_mark_all(subgraph, field);
}

static bool is_home(const GeSubgraph *subgraph, NodeId node)
{
    return node_owner(node) == subgraph->part;
}

/* The replicas that are not at home, sorted by their homes, in ge_scratch's block. */
static const GeVertex *list_by_home(GeSubgraph *subgraph, const NodeId *nodes, uint32_t *count)
{
    const size_t parts = subgraph->graph->part_count;
    const GeVertex first = subgraph->inner_count;
    uint32_t *starts =
        ge_scratch(subgraph, parts + 1 + (subgraph->vertex_count - first), sizeof *starts);
    *count = 0;
    if (!starts)
        return NULL;
    memset(starts, 0, (parts + 1) * sizeof *starts);
    for (GeVertex v = first; v < subgraph->vertex_count; v++)
        starts[node_owner(nodes[v]) + 1] += !is_home(subgraph, nodes[v]);
    for (size_t part = 0; part < parts; part++)
        starts[part + 1] += starts[part];
    *count = starts[parts];
    GeVertex *list = starts + parts + 1;
    for (GeVertex v = first; v < subgraph->vertex_count; v++) {
        if (!is_home(subgraph, nodes[v]))
            list[starts[node_owner(nodes[v])]++] = v;
    }
    return list;
}

void homes_send_rows(GeSubgraph *subgraph, uint32_t field, double scale)
{
    const NodeId *nodes = ge_values(subgraph, field);
    const bool weighted = scale > 0;
    const Sides sides = sides_of(subgraph);
    RowSender sender = {subgraph, .weighted = weighted};
    uint32_t count;
    const GeVertex *away = list_by_home(subgraph, nodes, &count);
    for (uint32_t k = 0; k < count; k++) {
        const GeVertex v = away[k];
        for (uint32_t side = 0; side < sides.count; side++) {
            const GeEdges *edges = &sides.edges[side];
            const GeEdge first = edges->offsets[v];
            const uint32_t degree = ge_local_degree(edges, v);
            const RowRoom row = degree ? rows_add(&sender, nodes[v], degree) : (RowRoom){0};
            for (uint32_t i = 0; row.targets && i < degree; i++)
                row.targets[i] = nodes[edges->vertices[first + i]];
            for (uint32_t i = 0; row.targets && weighted && i < degree; i++)
                row.weights[i] = (float)(ge_weight(edges, first + i) * scale);
        }
    }
    rows_finish(&sender);
}

static bool copy_own_rows(GeSubgraph *subgraph, LeidenLevel *level, const NodeId *nodes,
                          double scale)
{
    const Sides sides = sides_of(subgraph);
    NodeSlot *slots = ge_scratch(subgraph, subgraph->vertex_count, sizeof *slots);
    if (!slots)
        return false;
    halo_slots(&level->halo, nodes, subgraph->vertex_count, slots);
    for (GeVertex v = 0; v < subgraph->vertex_count; v++) {
        for (uint32_t side = 0; side < sides.count && slots[v] < level->count; side++) {
            const GeEdges *edges = &sides.edges[side];
            const GeVertex *row = edges->vertices + edges->offsets[v];
            const uint32_t degree = ge_local_degree(edges, v);
            const size_t at = level->offsets[slots[v] + 1];
            level->offsets[slots[v] + 1] += degree;
            NodeSlot *restrict targets = level->targets + at;
            for (size_t i = 0; i < degree; i++)
                targets[i] = slots[row[i]];
            for (uint32_t i = 0; level->arc_weights && i < degree; i++)
                level->arc_weights[at + i] =
                    (float)(ge_weight(edges, edges->offsets[v] + i) * scale);
        }
    }
    return true;
}

/* Of two opposite arcs, keeps one with the smaller weight, as an undirected bundle would. */
static bool merge_opposites(GeSubgraph *subgraph, LeidenLevel *level)
{
    /* Per slot: 1 + where it last was among the kept arcs. */
    size_t *places = zeroed_block(subgraph, halo_slot_count(&level->halo) + 1, sizeof *places);
    if (!places)
        return false;
    size_t kept = 0;
    for (size_t v = 0, e = 0; v < level->count; level->offsets[++v] = kept) {
        for (const size_t start = kept, end = level->offsets[v + 1]; e < end; e++) {
            size_t *place = &places[level->targets[e]];
            const bool repeated = *place > start;
            if (!repeated) {
                level->targets[kept] = level->targets[e];
                *place = ++kept;
            }
            if (level->arc_weights &&
                (!repeated || level->arc_weights[e] < level->arc_weights[*place - 1]))
                level->arc_weights[*place - 1] = level->arc_weights[e];
        }
    }
    ge_release(subgraph, places);
    return true;
}

static bool has_target(const LeidenLevel *level, size_t first, size_t end, NodeSlot target)
{
    uint32_t found = 0;
    for (size_t e = first; e < end; e++)
        found |= level->targets[e] == target;
    return found;
}

/* Sums each row, in which a loop counts twice, and drops the loops and the arcs of no weight. */
static void weigh_nodes(LeidenLevel *level)
{
    size_t kept = 0;
    for (size_t v = 0, e = 0; v < level->count; level->offsets[++v] = kept) {
        double degree = 0;
        if (!level->arc_weights && !has_target(level, e, level->offsets[v + 1], (NodeSlot)v)) {
            const size_t count = level->offsets[v + 1] - e;
            if (kept < e)
                memmove(level->targets + kept, level->targets + e, count * sizeof(NodeSlot));
            degree = (double)count;
            kept += count;
            e += count;
        }
        for (const size_t end = level->offsets[v + 1]; e < end; e++) {
            const NodeSlot target = level->targets[kept] = level->targets[e];
            const float weight = level_arc_weight(level, e);
            if (level->arc_weights)
                level->arc_weights[kept] = weight;
            degree += target == v ? 2 * weight : weight;
            kept += target != v && weight > 0;
        }
        level->weights[v] = degree;
    }
}

void homes_receive_rows(GeSubgraph *subgraph, uint32_t field, double scale, LeidenLevel *level)
{
    const NodeId *nodes = ge_values(subgraph, field);
    const Sides sides = sides_of(subgraph);
    level->weights = ge_resize(subgraph, NULL, level->count, sizeof *level->weights);
    level->representatives = ge_resize(subgraph, NULL, level->count, sizeof(Representative));
    level->offsets = zeroed_block(subgraph, (size_t)level->count + 2, sizeof *level->offsets);
    if (!level->weights || !level->representatives || !level->offsets)
        return;
    for (size_t v = 0, own = 0; v < subgraph->vertex_count; v++) {
        if (!is_home(subgraph, nodes[v]))
            continue;
        level->representatives[own] = (Representative){subgraph->ids[v], nodes[v]};
        level->offsets[own++ + 2] = sides_arcs(&sides, (GeVertex)v, (GeVertex)v + 1);
    }
    if (!leiden_level_allocate(subgraph, level, scale > 0) ||
        !copy_own_rows(subgraph, level, nodes, scale))
        return;
    leiden_level_fill(subgraph, level);
    if (!subgraph->graph->directed || merge_opposites(subgraph, level))
        weigh_nodes(level);
}

void homes_publish(GeSubgraph *subgraph, uint32_t field, const uint64_t *values)
{
    uint64_t *nodes = ge_values(subgraph, field);
    for (GeVertex v = 0; v < subgraph->vertex_count; v++)
        nodes[v] = is_home(subgraph, nodes[v]) ? *values++ : 0;
    ge_mark_all(subgraph, field);
}

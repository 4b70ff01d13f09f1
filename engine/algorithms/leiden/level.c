/* A message of rows is 64-bit words: for each row a header, its targets, and any weights. */
#include "engine/algorithms/leiden/level.h"

#include "engine/algorithms/kit/sides.h"

enum { MESSAGE_WORDS = 1 << 13 }; /* So that a message is gathered in the cache. */

typedef struct {
    uint32_t node;
    uint32_t degree;
} RowHeader;

static size_t row_words(uint32_t degree, bool weighted)
{
    return 1 + (size_t)degree + (weighted ? ((size_t)degree + 1) / 2 : 0);
}

static void flush(RowSender *sender)
{
    const size_t bytes = sender->words.count * sizeof(uint64_t);
    void *message = bytes ? ge_send(sender->subgraph, sender->part, bytes) : NULL;
    if (message)
        memcpy(message, sender->words.items, bytes);
    sender->words.count = 0;
}

RowRoom rows_add(RowSender *sender, NodeId node, uint32_t degree)
{
    if (node_owner(node) != sender->part || sender->words.count >= MESSAGE_WORDS)
        flush(sender);
    sender->part = node_owner(node);
    const size_t count = row_words(degree, sender->weighted);
    uint64_t *words = vector_reserve(sender->subgraph, &sender->words, count, sizeof *words);
    if (!words)
        return (RowRoom){0};
    sender->words.count += count;
    memset(words + count - 1, 0, sizeof *words);
    memcpy(words, &(RowHeader){(uint32_t)node, degree}, sizeof *words);
    return (RowRoom){words + 1, (float *)(words + 1 + degree)};
}

void rows_finish(RowSender *sender)
{
    flush(sender);
    vector_free(sender->subgraph, &sender->words);
}

/* Counts the rows' lengths two places up in `offsets`, or else fills them in, one place up. */
static void read_rows(GeMessages messages, LeidenLevel *level, bool weighted, bool filling)
{
    for (size_t m = 0; m < messages.count; m++) {
        const uint64_t *words = messages.items[m].data;
        const uint64_t *end = words + messages.items[m].size / sizeof *words;
        for (RowHeader row; words < end; words += row_words(row.degree, weighted)) {
            memcpy(&row, words, sizeof row);
            size_t *cursor = &level->offsets[(size_t)row.node + (filling ? 1 : 2)];
            const size_t at = *cursor;
            *cursor += row.degree;
            if (filling)
                halo_slots(&level->halo, words + 1, row.degree, level->targets + at);
            if (filling && weighted)
                memcpy(level->arc_weights + at, words + 1 + row.degree, row.degree * sizeof(float));
        }
    }
}

/* Makes room for the rows received, and for the masters' in `own` unless it is NULL. */
static bool allocate_rows(GeSubgraph *subgraph, LeidenLevel *level, const Sides *own, bool weighted)
{
    const GeMessages messages = ge_received(subgraph);
    halo_reset(&level->halo, subgraph, level->count);
    level->offsets = zeroed_block(subgraph, (size_t)level->count + 2, sizeof *level->offsets);
    if (!level->offsets)
        return false;
    read_rows(messages, level, weighted, false);
    for (GeVertex v = 0; v < level->count; v++)
        level->offsets[v + 2] += level->offsets[v + 1] + (own ? sides_arcs(own, v, v + 1) : 0);
    const size_t arcs = level->offsets[(size_t)level->count + 1];
    level->targets = ge_resize(subgraph, NULL, arcs, sizeof *level->targets);
    level->arc_weights = weighted ? ge_resize(subgraph, NULL, arcs, sizeof(float)) : NULL;
    return level->targets && (!weighted || level->arc_weights);
}

void leiden_level_receive_rows(GeSubgraph *subgraph, LeidenLevel *level)
{
    if (allocate_rows(subgraph, level, NULL, true))
        read_rows(ge_received(subgraph), level, true, true);
}

void leiden_level_send_replicas(GeSubgraph *subgraph, const NodeId *nodes, double scale)
{
    const bool weighted = scale > 0;
    const Sides sides = sides_of(subgraph);
    RowSender sender = {subgraph, .weighted = weighted};
    for (GeVertex v = subgraph->master_count; v < subgraph->vertex_count; v++) {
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

static bool copy_masters_rows(GeSubgraph *subgraph, LeidenLevel *level, const NodeId *nodes,
                              double scale)
{
    const Sides sides = sides_of(subgraph);
    NodeSlot *slots = ge_scratch(subgraph, subgraph->vertex_count, sizeof *slots);
    if (!slots)
        return false;
    halo_slots(&level->halo, nodes, subgraph->vertex_count, slots);
    for (GeVertex v = 0; v < level->count; v++) {
        for (uint32_t side = 0; side < sides.count; side++) {
            const GeEdges *edges = &sides.edges[side];
            const GeEdge first = edges->offsets[v];
            const uint32_t degree = ge_local_degree(edges, v);
            const size_t at = level->offsets[v + 1];
            level->offsets[v + 1] += degree;
            for (size_t i = 0; i < degree; i++)
                level->targets[at + i] = slots[edges->vertices[first + i]];
            for (uint32_t i = 0; level->arc_weights && i < degree; i++)
                level->arc_weights[at + i] = (float)(ge_weight(edges, first + i) * scale);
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

void leiden_level_receive_replicas(GeSubgraph *subgraph, LeidenLevel *level, const NodeId *nodes,
                                   double scale)
{
    const Sides sides = sides_of(subgraph);
    level->count = subgraph->master_count;
    level->weights = ge_resize(subgraph, NULL, level->count, sizeof *level->weights);
    level->representatives = ge_resize(subgraph, NULL, level->count, sizeof(Representative));
    if (!level->weights || !level->representatives ||
        !allocate_rows(subgraph, level, &sides, scale > 0) ||
        !copy_masters_rows(subgraph, level, nodes, scale))
        return;
    read_rows(ge_received(subgraph), level, scale > 0, true);
    if (subgraph->graph->directed && !merge_opposites(subgraph, level))
        return;
    weigh_nodes(level);
    for (GeVertex v = 0; v < level->count; v++)
        level->representatives[v] = (Representative){subgraph->ids[v], node_id(subgraph->part, v)};
}

void leiden_level_free(GeSubgraph *subgraph, LeidenLevel *level)
{
    ge_release(subgraph, level->weights);
    ge_release(subgraph, level->representatives);
    ge_release(subgraph, level->offsets);
    ge_release(subgraph, level->targets);
    ge_release(subgraph, level->arc_weights);
    halo_free(&level->halo);
    *level = (LeidenLevel){0};
}

#include "engine/algorithms/leiden/contraction.h"

typedef struct {
    NodeId community;
    double weight;
    Representative representative;
} ClusterRecord;

typedef struct {
    uint32_t part;
    uint32_t first; /* The number that its first cluster got. */
    uint32_t count;
} ClusterSender;

static uint32_t destination(const NodeId *labels, NodeSlot v, bool gather)
{
    return gather ? 0 : node_owner(labels[v]);
}

/* Numbers the clusters by destination, leaving each part's end in `ends`, and lists their members.
 */
static bool list_members(Contraction *contraction, const LeidenLevel *level, const NodeId *labels,
                         NodeSlot *clusters, bool gather, uint32_t *ends)
{
    GeSubgraph *subgraph = level->halo.subgraph;
    for (NodeSlot v = 0; v < level->count; v++)
        ends[destination(labels, v, gather)] += clusters[v] == v;
    for (uint32_t part = 0; part < subgraph->graph->part_count; part++) {
        const uint32_t count = ends[part];
        ends[part] = contraction->count;
        contraction->count += count;
    }
    uint32_t *numbers = contraction->members =
        ge_resize(subgraph, NULL, level->count, sizeof *numbers);
    uint32_t *starts = contraction->starts =
        zeroed_block(subgraph, (size_t)contraction->count + 2, sizeof *starts);
    if (!numbers || !starts)
        return false;
    for (NodeSlot v = 0; v < level->count; v++) {
        if (clusters[v] == v)
            numbers[v] = ends[destination(labels, v, gather)]++;
    }
    for (NodeSlot v = 0; v < level->count; v++)
        starts[(size_t)(clusters[v] = numbers[clusters[v]]) + 2]++;
    for (size_t c = 0; c < contraction->count; c++)
        starts[c + 2] += starts[c + 1];
    for (NodeSlot v = 0; v < level->count; v++)
        contraction->members[starts[clusters[v] + 1]++] = v;
    return true;
}

static ClusterRecord describe(const Contraction *contraction, const LeidenLevel *level,
                              const NodeId *labels, uint32_t cluster)
{
    const NodeSlot first = contraction->members[contraction->starts[cluster]];
    ClusterRecord record = {labels[first], 0, level->representatives[first]};
    for (uint32_t i = contraction->starts[cluster]; i < contraction->starts[cluster + 1]; i++) {
        const NodeSlot v = contraction->members[i];
        record.weight += level->weights[v];
        if (level->representatives[v].id < record.representative.id)
            record.representative = level->representatives[v];
    }
    return record;
}

void contraction_send_clusters(Contraction *contraction, const LeidenLevel *level,
                               const NodeId *labels, NodeSlot *clusters, bool gather)
{
    GeSubgraph *subgraph = level->halo.subgraph;
    const uint32_t parts = subgraph->graph->part_count;
    uint32_t *ends = level->count ? zeroed_block(subgraph, parts, sizeof *ends) : NULL;
    if (!ends || !list_members(contraction, level, labels, clusters, gather, ends))
        return;
    for (uint32_t part = 0, first = 0; part < parts; first = ends[part++]) {
        const uint32_t count = ends[part] - first;
        ClusterRecord *records = count ? ge_send(subgraph, part, count * sizeof *records) : NULL;
        for (uint32_t i = 0; records && i < count; i++)
            records[i] = describe(contraction, level, labels, first + i);
    }
    ge_release(subgraph, ends);
}

/* A community is named after the first of its clusters to arrive. */
static void name_communities(Contraction *contraction, GeSubgraph *subgraph)
{
    Halo old = {0};
    halo_reset(&old, subgraph, 0);
    uint32_t *firsts = ge_scratch(subgraph, contraction->next.count, sizeof *firsts);
    for (uint32_t v = 0; firsts && v < contraction->next.count; v++) {
        const size_t known = old.ghosts.count;
        const NodeSlot community = halo_slot(&old, contraction->labels[v]);
        if (community == known)
            firsts[community] = v;
        contraction->labels[v] = node_id(subgraph->part, firsts[community]);
    }
    halo_free(&old);
}

void contraction_receive_clusters(Contraction *contraction, GeSubgraph *subgraph)
{
    const GeMessages messages = ge_received(subgraph);
    size_t count = 0;
    for (size_t m = 0; m < messages.count; m++)
        count += messages.items[m].size / sizeof(ClusterRecord);
    if (count >= GE_NONE) {
        ge_fail(subgraph, "the communities of part %u have too many clusters", subgraph->part);
        return;
    }
    LeidenLevel *next = &contraction->next;
    next->weights = ge_resize(subgraph, NULL, count, sizeof *next->weights);
    next->representatives = ge_resize(subgraph, NULL, count, sizeof *next->representatives);
    contraction->labels = ge_resize(subgraph, NULL, count, sizeof *contraction->labels);
    ClusterSender *senders =
        vector_reserve(subgraph, &contraction->senders, messages.count, sizeof *senders);
    if (!next->weights || !next->representatives || !contraction->labels || !senders)
        return;
    contraction->senders.count = messages.count;
    for (size_t m = 0; m < messages.count; m++) {
        const ClusterRecord *records = messages.items[m].data;
        senders[m] = (ClusterSender){messages.items[m].from, next->count,
                                     (uint32_t)(messages.items[m].size / sizeof *records)};
        for (uint32_t i = 0; i < senders[m].count; i++, next->count++) {
            next->weights[next->count] = records[i].weight;
            next->representatives[next->count] = records[i].representative;
            contraction->labels[next->count] = records[i].community;
        }
    }
    name_communities(contraction, subgraph);
}

void contraction_send_numbers(const Contraction *contraction, GeSubgraph *subgraph)
{
    const ClusterSender *senders = contraction->senders.items;
    for (size_t i = 0; i < contraction->senders.count; i++) {
        ClusterSender *reply = ge_send(subgraph, senders[i].part, sizeof *reply);
        if (reply)
            *reply = senders[i];
    }
}

void contraction_receive_numbers(Contraction *contraction, const LeidenLevel *level)
{
    GeSubgraph *subgraph = level->halo.subgraph;
    const GeMessages messages = ge_received(subgraph);
    NodeId *parents = contraction->parents =
        ge_resize(subgraph, NULL, halo_slot_count(&level->halo), sizeof *parents);
    for (size_t m = 0, cluster = 0; parents && m < messages.count; m++) {
        const ClusterSender *reply = messages.items[m].data;
        for (uint32_t k = 0; k < reply->count; k++, cluster++) {
            for (uint32_t i = contraction->starts[cluster]; i < contraction->starts[cluster + 1];
                 i++)
                parents[contraction->members[i]] =
                    node_id(messages.items[m].from, reply->first + k);
        }
    }
}

/* Sums one cluster's arcs by the cluster at their far end. */
typedef struct {
    Halo clusters;     /* Numbers all that are next to this part. */
    NodeSlot *numbers; /* Per node slot: its cluster's. */
    double *sums;      /* Per cluster. */
    NodeSlot *linked;  /* The clusters that have a sum. */
    NodeSlot *far;     /* Per arc of one member: the cluster at its far end. */
} RowSums;

static void send_row(const Contraction *contraction, const LeidenLevel *level, uint32_t cluster,
                     const RowSums *row, RowSender *sender)
{
    const NodeSlot first = contraction->members[contraction->starts[cluster]];
    const NodeSlot *numbers = row->numbers;
    double *sums = row->sums;
    NodeSlot *far = row->far;
    uint32_t degree = 0;
    /* A sum that is not 0 keeps the cluster off its own list. */
    sums[numbers[first]] = 1;
    for (uint32_t i = contraction->starts[cluster]; i < contraction->starts[cluster + 1]; i++) {
        const NodeSlot v = contraction->members[i];
        const size_t start = level->offsets[v];
        const size_t count = level->offsets[v + 1] - start;
        if (i + 2 < level->count) {
            __builtin_prefetch(&level->offsets[contraction->members[i + 2]]);
            __builtin_prefetch(&level->targets[level->offsets[contraction->members[i + 1]]]);
        }
        /* First only loads, so that their cache misses overlap. */
        for (size_t k = 0; k < count; k++)
            __builtin_prefetch(&sums[far[k] = numbers[level->targets[start + k]]]);
        for (size_t k = 0; k < count; k++) {
            row->linked[degree] = far[k];
            degree += sums[far[k]] == 0;
            sums[far[k]] += level_arc_weight(level, start + k);
        }
    }
    sums[numbers[first]] = 0;
    const RowRoom room =
        degree ? rows_add(sender, contraction->parents[first], degree) : (RowRoom){0};
    for (uint32_t i = 0; room.targets && i < degree; i++) {
        room.targets[i] = halo_node(&row->clusters, row->linked[i]);
        room.weights[i] = (float)sums[row->linked[i]];
        sums[row->linked[i]] = 0;
    }
}

void contraction_send_rows(const Contraction *contraction, const LeidenLevel *level)
{
    GeSubgraph *subgraph = level->halo.subgraph;
    const size_t slots = halo_slot_count(&level->halo);
    RowSums row = {.numbers = ge_resize(subgraph, NULL, slots, sizeof *row.numbers)};
    halo_reset(&row.clusters, subgraph, contraction->next.count);
    if (row.numbers)
        halo_slots(&row.clusters, contraction->parents, slots, row.numbers);
    const size_t count = halo_slot_count(&row.clusters) + 1;
    row.sums = ge_scratch(
        subgraph, 1, count * (sizeof *row.sums + sizeof *row.linked) + slots * sizeof *row.far);
    if (!row.numbers || !row.sums)
        return;
    memset(row.sums, 0, count * sizeof *row.sums);
    row.linked = (NodeSlot *)(row.sums + count);
    row.far = row.linked + count;
    RowSender sender = {subgraph, .weighted = true};
    for (uint32_t cluster = 0; cluster < contraction->count; cluster++)
        send_row(contraction, level, cluster, &row, &sender);
    rows_finish(&sender);
    ge_count_work(subgraph, level->count, level->offsets[level->count]);
    ge_release(subgraph, row.numbers);
    halo_free(&row.clusters);
}

void contraction_free(Contraction *contraction, GeSubgraph *subgraph)
{
    ge_release(subgraph, contraction->starts);
    ge_release(subgraph, contraction->members);
    vector_free(subgraph, &contraction->senders);
    *contraction = (Contraction){0};
}

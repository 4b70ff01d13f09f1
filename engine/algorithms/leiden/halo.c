#include "engine/algorithms/leiden/halo.h"

#include "engine/algorithms/kit/ids.h"

enum { LEAST_TABLE_BITS = 6, LOOKUP_BATCH = 64 };

typedef struct HaloEntry {
    NodeId node;
    uint32_t ghost; /* Plus 1; 0 in an empty entry. */
} HaloEntry;

typedef struct {
    uint32_t part;
    uint32_t count;
} HaloRun;

static inline HaloEntry *find_entry(const Halo *halo, NodeId node)
{
    size_t at = id_hash(node, 64 - halo->table_bits);
    while (halo->table[at].ghost && halo->table[at].node != node)
        at = (at + 1) & (((size_t)1 << halo->table_bits) - 1);
    return &halo->table[at];
}

/* Makes a table for the present ghosts that so many fill at most half. */
static bool rebuild_table(Halo *halo, size_t room)
{
    uint32_t bits = LEAST_TABLE_BITS;
    while ((size_t)1 << bits < 2 * room)
        bits++;
    HaloEntry *table = ge_resize(halo->subgraph, halo->table, (size_t)1 << bits, sizeof *table);
    if (!table)
        return false;
    halo->table = memset(table, 0, sizeof *table << bits);
    halo->table_bits = bits;
    const NodeId *ghosts = halo->ghosts.items;
    for (uint32_t i = 0; i < halo->ghosts.count; i++) {
        if (i + LOOKUP_BATCH / 4 < halo->ghosts.count)
            __builtin_prefetch(&table[id_hash(ghosts[i + LOOKUP_BATCH / 4], 64 - bits)]);
        *find_entry(halo, ghosts[i]) = (HaloEntry){ghosts[i], i + 1};
    }
    return true;
}

void halo_reset(Halo *halo, GeSubgraph *subgraph, uint32_t own_count)
{
    const size_t expected = halo->ghosts.count;
    halo->subgraph = subgraph;
    halo->own_count = own_count;
    halo->ghosts.count = 0;
    rebuild_table(halo, expected);
}

void halo_free(Halo *halo)
{
    Vector *vectors[] = {&halo->ghosts, &halo->imports.slots, &halo->imports.runs,
                         &halo->exports.slots, &halo->exports.runs};
    for (size_t i = 0; i < sizeof vectors / sizeof(Vector *); i++)
        vector_free(halo->subgraph, vectors[i]);
    ge_release(halo->subgraph, halo->table);
    *halo = (Halo){0};
}

/* After a failure, slot 0 stands in until the callback returns. */
NodeSlot halo_ghost_slot(Halo *halo, NodeId node)
{
    const HaloEntry *entry = halo->table ? find_entry(halo, node) : NULL;
    if (entry && entry->ghost)
        return halo->own_count + entry->ghost - 1;
    if (halo_slot_count(halo) >= GE_NONE) {
        ge_fail(halo->subgraph, "part %u is next to too many vertices; use more parts",
                halo->subgraph->part);
        return 0;
    }
    const bool full = !entry || 2 * halo->ghosts.count >= (size_t)1 << halo->table_bits;
    NodeId *ghost = vector_reserve(halo->subgraph, &halo->ghosts, 1, sizeof *ghost);
    if (!ghost || (full && !rebuild_table(halo, 2 * halo->ghosts.count)))
        return 0;
    *ghost = node;
    *find_entry(halo, node) = (HaloEntry){node, (uint32_t)++halo->ghosts.count};
    return (NodeSlot)halo_slot_count(halo) - 1;
}

void halo_slots(Halo *halo, const NodeId *nodes, size_t count, NodeSlot *slots)
{
    const NodeId first = node_id(halo->subgraph->part, 0);
    for (size_t start = 0; start < count; start += LOOKUP_BATCH) {
        const size_t size = count - start < LOOKUP_BATCH ? count - start : LOOKUP_BATCH;
        size_t foreign[LOOKUP_BATCH];
        size_t foreign_count = 0;
        for (size_t i = start; i < start + size; i++) {
            slots[i] = (NodeSlot)nodes[i];
            foreign[foreign_count] = i;
            foreign_count += nodes[i] - first >= halo->own_count;
        }
        for (size_t i = 0; halo->table && i < foreign_count; i++)
            __builtin_prefetch(&halo->table[id_hash(nodes[foreign[i]], 64 - halo->table_bits)]);
        for (size_t i = 0; i < foreign_count; i++)
            slots[foreign[i]] = halo_ghost_slot(halo, nodes[foreign[i]]);
    }
}

static NodeSlot *add_run(GeSubgraph *subgraph, HaloSide *side, uint32_t part, uint32_t count)
{
    HaloRun *run = vector_reserve(subgraph, &side->runs, 1, sizeof *run);
    NodeSlot *slots = vector_reserve(subgraph, &side->slots, count, sizeof *slots);
    if (!run || !slots)
        return NULL;
    *run = (HaloRun){part, count};
    side->runs.count++;
    side->slots.count += count;
    return slots;
}

void halo_subscribe(Halo *halo)
{
    GeSubgraph *subgraph = halo->subgraph;
    const NodeId *ghosts = halo->ghosts.items;
    const uint32_t parts = halo->ghosts.count ? subgraph->graph->part_count : 0;
    HaloSide *imports = &halo->imports;
    imports->slots.count = imports->runs.count = 0;
    uint32_t *starts = ge_scratch(subgraph, parts, sizeof *starts);
    if (!starts)
        return;
    memset(starts, 0, parts * sizeof *starts);
    for (size_t i = 0; i < halo->ghosts.count; i++)
        starts[node_owner(ghosts[i])]++;
    for (uint32_t part = 0; part < parts; part++) {
        const uint32_t count = starts[part];
        starts[part] = (uint32_t)imports->slots.count;
        if (count && !add_run(subgraph, imports, part, count))
            return;
    }
    NodeSlot *slots = imports->slots.items;
    for (uint32_t i = 0; i < halo->ghosts.count; i++)
        slots[starts[node_owner(ghosts[i])]++] = halo->own_count + i;
    const HaloRun *runs = imports->runs.items;
    for (size_t r = 0; r < imports->runs.count; slots += runs[r++].count) {
        uint32_t *numbers = ge_send(subgraph, runs[r].part, runs[r].count * sizeof *numbers);
        for (uint32_t i = 0; numbers && i < runs[r].count; i++)
            numbers[i] = (uint32_t)ghosts[slots[i] - halo->own_count];
    }
}

void halo_accept(Halo *halo)
{
    const GeMessages messages = ge_received(halo->subgraph);
    halo->exports.slots.count = halo->exports.runs.count = 0;
    for (size_t m = 0; m < messages.count; m++) {
        const GeMessage message = messages.items[m];
        const uint32_t count = (uint32_t)(message.size / sizeof(NodeSlot));
        NodeSlot *slots = add_run(halo->subgraph, &halo->exports, message.from, count);
        if (slots)
            memcpy(slots, message.data, message.size);
    }
}

GE_INLINE void send_runs(GeSubgraph *subgraph, const HaloSide *side, const char *values,
                         size_t size)
{
    const NodeSlot *slots = side->slots.items;
    const HaloRun *runs = side->runs.items;
    for (size_t r = 0; r < side->runs.count; slots += runs[r++].count) {
        const size_t count = runs[r].count;
        char *packed = ge_send(subgraph, runs[r].part, count * size);
        for (size_t i = 0; packed && i < count; i++)
            memcpy(packed + i * size, values + slots[i] * size, size);
    }
}

static void send_side(GeSubgraph *subgraph, const HaloSide *side, const void *values, size_t size)
{
    if (size == sizeof(bool))
        send_runs(subgraph, side, values, sizeof(bool));
    else if (size == sizeof(uint64_t))
        send_runs(subgraph, side, values, sizeof(uint64_t));
    else
        send_runs(subgraph, side, values, size);
}

void halo_send_to_ghosts(const Halo *halo, const void *values, size_t size)
{
    send_side(halo->subgraph, &halo->exports, values, size);
}

void halo_send_to_owners(const Halo *halo, const void *values, size_t size)
{
    send_side(halo->subgraph, &halo->imports, values, size);
}

typedef void Combine(void *into, const void *value, size_t size);

/* Messages come in part order, as the runs do, so their values are in the order of the slots. */
GE_INLINE void receive_side(const Halo *halo, const HaloSide *side, char *values, size_t size,
                            Combine *combine)
{
    const GeMessages messages = ge_received(halo->subgraph);
    const NodeSlot *slot = side->slots.items;
    for (size_t m = 0; m < messages.count; m++) {
        const char *packed = messages.items[m].data;
        for (const char *end = packed + messages.items[m].size; packed < end; packed += size)
            combine(values + *slot++ * size, packed, size);
    }
}

static inline void copy_value(void *into, const void *value, size_t size)
{
    memcpy(into, value, size);
}

static inline void add_double(void *into, const void *value, size_t size)
{
    (void)size;
    *(double *)into += *(const double *)value;
}

static inline void raise_flag(void *into, const void *value, size_t size)
{
    (void)size;
    *(bool *)into |= *(const bool *)value;
}

void halo_receive_at_ghosts(const Halo *halo, void *values, size_t size)
{
    if (size == sizeof(uint64_t))
        receive_side(halo, &halo->imports, values, sizeof(uint64_t), copy_value);
    else
        receive_side(halo, &halo->imports, values, size, copy_value);
}

/* A message is the changed values, then their positions in the run. */
void halo_send_changes(const Halo *halo, const NodeId *values, const bool *changed)
{
    const NodeSlot *slots = halo->exports.slots.items;
    const HaloRun *runs = halo->exports.runs.items;
    uint32_t *positions = ge_scratch(halo->subgraph, halo->own_count, sizeof *positions);
    for (size_t r = 0; positions && r < halo->exports.runs.count; slots += runs[r++].count) {
        size_t count = 0;
        for (uint32_t i = 0, end = runs[r].count; i < end; i++) {
            positions[count] = i;
            count += changed[slots[i]];
        }
        NodeId *packed =
            ge_send(halo->subgraph, runs[r].part, count * (sizeof *packed + sizeof *positions));
        if (!packed)
            return;
        for (size_t i = 0; i < count; i++)
            packed[i] = values[slots[positions[i]]];
        memcpy(packed + count, positions, count * sizeof *positions);
    }
}

void halo_receive_changes(const Halo *halo, Halo *numbering, NodeSlot *values)
{
    const GeMessages messages = ge_received(halo->subgraph);
    const NodeSlot *slots = halo->imports.slots.items;
    const HaloRun *runs = halo->imports.runs.items;
    NodeSlot *found = ge_scratch(halo->subgraph, halo->ghosts.count, sizeof *found);
    for (size_t m = 0; found && m < messages.count; slots += runs[m++].count) {
        const NodeId *packed = messages.items[m].data;
        const size_t count = messages.items[m].size / (sizeof *packed + sizeof(uint32_t));
        const uint32_t *positions = (const uint32_t *)(packed + count);
        halo_slots(numbering, packed, count, found);
        for (size_t i = 0; i < count; i++)
            values[slots[positions[i]]] = found[i];
    }
}

void halo_sum_at_owners(const Halo *halo, double *values)
{
    receive_side(halo, &halo->exports, (char *)values, sizeof *values, add_double);
}

void halo_flag_at_owners(const Halo *halo, bool *values)
{
    receive_side(halo, &halo->exports, (char *)values, sizeof *values, raise_flag);
}

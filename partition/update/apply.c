/*
 * Reads the old parts, one to a thread at a time, and keeps each edge that stays in its part's bin.
 * Degrees are counted afresh. An edge that is added but already there keeps its place.
 */
#include "common/context.h"
#include "common/log.h"
#include "common/spin.h"
#include "formats/bundle/reader.h"
#include "partition/store/bin_loop.h"
#include "partition/update/steps.h"

#include <inttypes.h>
#include <math.h>

enum { LOOK_AHEAD = 24 };

typedef struct {
    Update *update;
    atomic_bool locked; /* For what is known of the vertices. */
    atomic_bool overflowed;
} PartReader;

/* Per replica, in one part. A self-loop is in all three. */
typedef struct {
    uint32_t out;
    uint32_t in;
    bool loop;
} ArcCount;

static uint32_t count_edges(ArcCount arcs)
{
    return arcs.out + arcs.in - arcs.loop;
}

static void count_up_to_255(uint8_t *count)
{
    *count = (uint8_t)(*count + (*count < UINT8_MAX));
}

static void add_degrees(const Vertices *held, VertexId v, ArcCount arcs)
{
    held->facts[FACT_DEGREE][v] += count_edges(arcs);
    if (held->facts[FACT_OUT_DEGREE]) {
        held->facts[FACT_OUT_DEGREE][v] += arcs.out;
        held->facts[FACT_IN_DEGREE][v] += arcs.in;
    }
}

static double new_weight(PartReader *reader, Change *change, double old)
{
    const double given = weight_of_word(change->weight);
    const DuplicateRule rule = reader->update->duplicates;
    if (change->remove)
        return given;
    if (rule == DUPLICATES_MIN || rule == DUPLICATES_MAX) {
        change->ignored = rule == DUPLICATES_MIN ? given > old : given < old;
        return change->ignored ? old : given;
    }
    if (!isfinite(old + given))
        reader->overflowed = true;
    return old + given;
}

/* Fills the chunk with edges from `first` on, and its spare room with their rows. */
static void unpack_rows(const Part *part, bool directed, size_t first, LocalVertex *row,
                        ArcCount *arcs, const Chunk *chunk)
{
    const VertexKey *vertices = part->keys;
    const LocalVertex *targets = part->targets + first;
    const LocalEdge *ends = part->offsets + 1;
    uint64_t *pairs = chunk->columns[0];
    uint64_t *rows = chunk->spare;
    const size_t count = chunk->count;
    LocalVertex source = *row;
    for (size_t i = 0; i < count; i++) {
        while (ends[source] <= first + i)
            source++;
        rows[i] = source;
    }
    *row = source;
    for (size_t i = 0; i < count; i++) {
        const LocalVertex soon = targets[MIN(i + LOOK_AHEAD, count - 1)];
        __builtin_prefetch(&vertices[soon]);
        __builtin_prefetch(&arcs[soon], 1);
        const uint64_t forward = pair_of(vertices[rows[i]], vertices[targets[i]]);
        const uint64_t backward = directed ? forward : forward << 32 | forward >> 32;
        pairs[i] = MIN(forward, backward);
        arcs[rows[i]].out++;
        arcs[targets[i]].in++;
        if (targets[i] == rows[i])
            arcs[rows[i]].loop = true;
    }
    for (size_t i = 0; part->weights && i < count; i++)
        chunk->columns[1][i] = word_of_weight(part->weights[first + i]);
}

/* Drops the removed edges from such a chunk, and gives those that are added again their weights. */
static void change_edges(PartReader *reader, const LocalVertex *targets, ArcCount *arcs,
                         Chunk *chunk)
{
    const ChangeTable *table = &reader->update->table;
    uint64_t *pairs = chunk->columns[0];
    uint64_t *weights = reader->update->old.weighted ? chunk->columns[1] : NULL;
    uint64_t *found = chunk->spare + CHUNK;
    /* From the back, so that the last edge, which fills a gap, has been dealt with. */
    for (size_t left = find_changes(table, pairs, chunk->count, found); left-- > 0;) {
        const size_t i = pair_first(found[left]);
        Change *change = &table->changes[pair_second(found[left])];
        change->found = true;
        if (change->add) {
            if (weights)
                weights[i] = word_of_weight(new_weight(reader, change, weight_of_word(weights[i])));
            continue;
        }
        ArcCount *source = &arcs[chunk->spare[i]];
        source->out--;
        arcs[targets[i]].in--;
        source->loop = source->loop && source != &arcs[targets[i]];
        pairs[i] = pairs[--chunk->count];
        if (weights)
            weights[i] = weights[chunk->count];
    }
}

static void keep_edges(PartReader *reader, const Part *part, ArcCount *arcs)
{
    Update *update = reader->update;
    Chunk chunk = chunk_of_thread(&update->pool);
    LocalVertex row = 0;
    for (size_t first = 0; first < part->edge_count; first += CHUNK) {
        chunk.count = MIN(part->edge_count - first, CHUNK);
        unpack_rows(part, update->old.directed, first, &row, arcs, &chunk);
        change_edges(reader, part->targets + first, arcs, &chunk);
        store_append(update->fixed, part->number, &chunk);
    }
}

static void keep_replicas(Update *update, const Part *part, const ArcCount *arcs)
{
    Chunk chunk = chunk_of_thread(&update->pool);
    for (size_t first = 0; first < part->vertex_count; first += CHUNK) {
        chunk.count = 0;
        for (size_t i = first; i < MIN(first + CHUNK, part->vertex_count); i++) {
            chunk.columns[0][chunk.count] = pair_of(part->keys[i], count_edges(arcs[i]));
            chunk.count += count_edges(arcs[i]) > 0;
        }
        store_append(update->replicas, part->number, &chunk);
    }
}

static bool note_label(Update *update, const Part *part, LocalVertex master, Error *error)
{
    const VertexKey v = part->keys[master];
    const uint32_t label = part->labels[master];
    uint32_t *number = &update->held.facts[FACT_LABEL][v];
    update->declared[v] |= label != NO_LABEL;
    return label == NO_LABEL || *number != NO_LABEL ||
           names_add(update->labels, texts_get(&part->label_names, label),
                     texts_length(&part->label_names, label), number, error);
}

/* Under the lock. */
static bool note_vertices(Update *update, const Part *part, const ArcCount *arcs, Error *error)
{
    for (LocalVertex i = 0; i < part->vertex_count; i++) {
        __builtin_prefetch(
            &update->held
                 .facts[FACT_DEGREE][part->keys[MIN(i + LOOK_AHEAD, part->vertex_count - 1)]],
            1);
        add_degrees(&update->held, (VertexId)part->keys[i], arcs[i]);
    }
    for (LocalVertex i = 0; i < part->master_count; i++) {
        if (part->out_degrees[i] == 0 && part->in_degrees[i] == 0)
            update->declared[part->keys[i]] = true;
        if (update->owners)
            update->owners[part->keys[i]] = (PartTag)part->number;
        if (part->labels && !note_label(update, part, i, error))
            return false;
    }
    return true;
}

static bool read_part(PartReader *reader, PartId number, Arena *arena, Error *error)
{
    Update *update = reader->update;
    const char *bundle = update->options->bundle;
    const uint32_t contents = PART_KEYS | PART_EDGES | PART_WEIGHTS | PART_DEGREES | PART_LABELS;
    Part part;
    if (!context_check(error) ||
        !part_read(&part, bundle, &update->old, number, contents, arena, arena, error))
        return false;
    if (!find_vertices(update, part.keys, part.vertex_count))
        return FAIL(error, "%s is damaged: a vertex has no master", bundle);
    ArcCount *arcs = ARENA_NEW(arena, ArcCount, part.vertex_count);
    if (!arcs)
        return FAIL_MEMORY(error);
    keep_edges(reader, &part, arcs);
    if (!update->owners)
        keep_replicas(update, &part, arcs);
    spin_lock(&reader->locked);
    const bool ok = note_vertices(update, &part, arcs, error);
    spin_unlock(&reader->locked);
    progress_advance(part.edge_count);
    return ok;
}

static void apply_to_part(void *state, PartId number)
{
    PartReader *reader = state;
    Arena arena = {0};
    Error error;
    if (!read_part(reader, number, &arena, &error))
        pool_fail(&reader->update->pool, &error);
    arena_free(&arena);
}

static void add_new_edge(Update *update, Edge edge, uint64_t weight)
{
    const bool loop = edge.source == edge.target;
    add_degrees(&update->held, edge.source, (ArcCount){1, loop, loop});
    if (!loop)
        add_degrees(&update->held, edge.target, (ArcCount){0, 1, false});
    buffer_append(&update->loose, &(LooseEdge){edge, weight, NO_PART, NO_PART}, sizeof(LooseEdge));
}

static bool settle_changes(Update *update, Error *error)
{
    UpdateResult *result = update->result;
    const ChangeTable *table = &update->table;
    size_t fresh = 0;
    for (size_t i = 0; i < table->count; i++)
        fresh += table->changes[i].add && !table->changes[i].found;
    if (!pool_make_room(&update->pool, fresh * sizeof(LooseEdge), 0, "hold the changes", error))
        return false;
    if (!buffer_reserve(&update->loose, fresh * sizeof(LooseEdge)))
        return FAIL_MEMORY(error);
    EdgeId ignored = 0;
    for (const Change *change = table->changes; change < table->changes + table->count; change++) {
        const Edge edge = {pair_first(change->pair), pair_second(change->pair)};
        const bool present = change->found && !change->remove;
        result->removed += change->remove && change->found;
        result->absent += change->remove && !change->found;
        result->added += change->add && !present;
        result->facts.duplicates += change->add && present;
        ignored += change->ignored;
        if (change->add && !change->found)
            add_new_edge(update, edge, change->weight);
        if (change->add != change->found) {
            count_up_to_255(&update->changes[edge.source]);
            count_up_to_255(&update->changes[edge.target]);
        }
    }
    const InputOptions *options = &update->options->added.input;
    return (!result->absent ||
            input_doubt(options, error, "%" PRIu64 " of the edges to remove %s not in the graph",
                        result->absent, result->absent == 1 ? "is" : "are")) &&
           (!ignored || options->duplicates ||
            input_doubt(options, error,
                        "%" PRIu64
                        " of the edges to add %s in the graph with a smaller weight, which "
                        "stays; to replace a weight, --remove the edge too",
                        ignored, ignored == 1 ? "is" : "are"));
}

bool apply_changes(Update *update, Error *error)
{
    const Manifest *old = &update->old;
    PartReader reader = {.update = update};
    BinLoop loop = {.end = old->part_count,
                    .step = "reading edges",
                    .total = old->total.edges,
                    .purpose = "read the bundle's largest part",
                    .context = &reader,
                    .work = apply_to_part};
    for (PartId p = 0; p < old->part_count; p++) {
        const PartSummary *part = &old->parts[p];
        loop.bytes =
            MAX(loop.bytes, part_read_bytes(old, part) + part->vertices * sizeof(ArcCount));
    }
    update->fixed =
        store_open(&update->pool, 1 + update->result->facts.weighted, old->part_count, error);
    update->replicas = store_open(&update->pool, 1, old->part_count, error);
    const bool ok =
        update->fixed && update->replicas && for_each_bin(&update->pool, &loop, error) &&
        (!reader.overflowed || FAIL(error, "the sum of an edge's weights is not finite")) &&
        settle_changes(update, error);
    arena_free(&update->table.arena);
    numbering_free(&update->numbering);
    return ok;
}

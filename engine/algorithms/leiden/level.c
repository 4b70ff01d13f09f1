/* A message of rows is 64-bit words: for each row a header, its targets, and any weights. */
#include "engine/algorithms/leiden/level.h"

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
        const size_t count = messages.items[m].size / sizeof *words;
        const uint64_t *end = words + count;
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

bool leiden_level_allocate(GeSubgraph *subgraph, LeidenLevel *level, bool weighted)
{
    halo_reset(&level->halo, subgraph, level->count);
    read_rows(ge_received(subgraph), level, weighted, false);
    for (NodeSlot v = 0; v < level->count; v++)
        level->offsets[v + 2] += level->offsets[v + 1];
    const size_t arcs = level->offsets[(size_t)level->count + 1];
    level->targets = ge_resize(subgraph, NULL, arcs + LEVEL_PADDING, sizeof *level->targets);
    level->arc_weights = weighted ? ge_resize(subgraph, NULL, arcs, sizeof(float)) : NULL;
    if (!level->targets || (weighted && !level->arc_weights))
        return false;
    memset(level->targets + arcs, 0, LEVEL_PADDING * sizeof *level->targets);
    return true;
}

void leiden_level_fill(GeSubgraph *subgraph, LeidenLevel *level)
{
    read_rows(ge_received(subgraph), level, level->arc_weights != NULL, true);
}

void leiden_level_receive_rows(GeSubgraph *subgraph, LeidenLevel *level)
{
    level->offsets = zeroed_block(subgraph, (size_t)level->count + 2, sizeof *level->offsets);
    if (level->offsets && leiden_level_allocate(subgraph, level, true))
        leiden_level_fill(subgraph, level);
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

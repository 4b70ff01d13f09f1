/* Small tables are read as graphs are, and their ids turned back into text. */
#include "formats/input/input.h"

#include "common/buffer.h"
#include "common/number.h"

typedef enum { ITEM_INTEGER, ITEM_NAME, ITEM_LABEL } ItemKind;

typedef struct {
    ItemKind kind;
    uint64_t value;
} PairItem;

typedef struct {
    const char *path;
    Buffer items;
} Collector;

/* A name table's texts by number. */
typedef struct {
    Texts sorted;
    uint32_t *positions;
} NameLookup;

static bool add_item(Collector *collector, ItemKind kind, uint64_t value, Error *error)
{
    buffer_append(&collector->items, &(PairItem){kind, value}, sizeof(PairItem));
    return !collector->items.failed || FAIL_MEMORY(error);
}

static bool collect_edges(void *context, const EdgeBatch *batches, size_t count, Error *error)
{
    for (const EdgeBatch *batch = batches; batch < batches + count; batch++) {
        for (size_t i = 0; i < 2 * batch->count; i++) {
            if (!add_item(context, batch->named ? ITEM_NAME : ITEM_INTEGER, batch->ends[i], error))
                return false;
        }
    }
    return true;
}

static bool collect_labels(void *context, const VertexBatch *batch, Error *error)
{
    Collector *collector = context;
    for (size_t i = 0; i < batch->count; i++) {
        if (!batch->labels || batch->labels[i] == NO_NAME)
            return FAIL(error,
                        "%s: vertex number %zu in it has no label; each row needs 'id label'",
                        collector->path, BUFFER_COUNT(&collector->items, PairItem) / 2 + 1);
        if (!add_item(collector, batch->named ? ITEM_NAME : ITEM_INTEGER, batch->ids[i], error) ||
            !add_item(collector, ITEM_LABEL, batch->labels[i], error))
            return false;
    }
    return true;
}

static bool prepare_lookup(const NameTable *table, Arena *arena, NameLookup *lookup, Error *error)
{
    return !table || names_sort(table, arena, &lookup->sorted, &lookup->positions, error);
}

static void append_item(Buffer *bytes, PairItem item, const NameLookup *lookup)
{
    if (lookup->positions) {
        const uint32_t position = lookup->positions[item.value];
        buffer_append(bytes, texts_get(&lookup->sorted, position),
                      texts_length(&lookup->sorted, position));
    } else {
        char digits[NUMBER_ROOM];
        buffer_append(bytes, digits, (size_t)(number_format_integer(digits, item.value) - digits));
    }
    buffer_append(bytes, "", 1);
}

static bool spell_items(const Buffer *items, const InputSummary *summary, Arena *arena,
                        Texts *pairs, Error *error)
{
    const size_t count = BUFFER_COUNT(items, PairItem);
    if (count >= UINT32_MAX)
        return FAIL(error, "a table of %zu rows is too large to hold as text", count / 2);
    NameLookup lookups[ITEM_LABEL + 1] = {0};
    if (!prepare_lookup(summary->names, arena, &lookups[ITEM_NAME], error) ||
        !prepare_lookup(summary->labels, arena, &lookups[ITEM_LABEL], error))
        return false;
    *pairs = (Texts){(uint32_t)count, ARENA_NEW(arena, uint64_t, count + 1), NULL};
    if (!pairs->starts)
        return FAIL_MEMORY(error);
    Buffer bytes = {0};
    for (size_t i = 0; i < count; i++) {
        const PairItem item = BUFFER_ITEMS(items, PairItem)[i];
        append_item(&bytes, item, &lookups[item.kind]);
        pairs->starts[i + 1] = bytes.size;
    }
    pairs->bytes = bytes.failed ? NULL : ARENA_NEW(arena, char, bytes.size);
    if (pairs->bytes && bytes.size)
        memcpy(pairs->bytes, bytes.data, bytes.size);
    buffer_free(&bytes);
    return pairs->bytes || FAIL_MEMORY(error);
}

bool input_read_pairs(const char *path, PairsKind kind, const char *encoding, Arena *arena,
                      Texts *pairs, Error *error)
{
    char *copy = arena_copy_text(arena, path);
    if (!copy)
        return FAIL_MEMORY(error);
    const bool edges = kind == PAIRS_EDGES;
    const InputOptions options = {.paths = &copy,
                                  .path_count = edges,
                                  .vertices = edges ? NULL : path,
                                  .encoding = encoding,
                                  .no_weights = true};
    Collector collector = {.path = path};
    const InputSink sink = {
        .context = &collector, .edges = collect_edges, .vertices = edges ? NULL : collect_labels};
    InputSummary summary;
    const bool ok = input_read(&options, &sink, &summary, error) &&
                    spell_items(&collector.items, &summary, arena, pairs, error);
    input_summary_free(&summary);
    buffer_free(&collector.items);
    return ok;
}

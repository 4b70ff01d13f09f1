/*
 * Only a vertex's master knows its name, and nothing says where the master of an arbitrary key is.
 * So a rank asks all the others for the names that it lacks, and the one that has each answers.
 */
#include "engine/results/lookup.h"

#include "common/parallel.h"
#include "common/ranks.h"

#include <inttypes.h>

enum { KEYS_PER_RANGE = 1 << 11 };

/* An answer is the query's `slot`, then the name and a NUL. */
typedef struct {
    VertexKey key;
    uint64_t slot;
} NameQuery;

static const char *own_name(const VertexIndex *index, VertexKey key)
{
    const size_t at = index_find_key(index, key);
    return at == NOT_INDEXED ? NULL : master_name(index->engine, index->masters[at]);
}

typedef struct {
    const VertexIndex *index;
    const VertexKey *keys;
    const char **names;
    const Buffer *in;
    Buffer *out;
} NameLookup;

static void find_own_names(void *argument, size_t first, size_t end)
{
    const NameLookup *lookup = argument;
    for (size_t i = first; i < end; i++)
        lookup->names[i] =
            lookup->keys[i] == NO_KEY ? "" : own_name(lookup->index, lookup->keys[i]);
}

static void answer(const VertexIndex *index, const Buffer *asked, Buffer *answers)
{
    const NameQuery *queries = BUFFER_ITEMS(asked, const NameQuery);
    for (size_t i = 0; i < BUFFER_COUNT(asked, NameQuery); i++) {
        const char *name = own_name(index, queries[i].key);
        if (name) {
            buffer_append(answers, &queries[i].slot, sizeof queries[i].slot);
            buffer_append(answers, name, strlen(name) + 1);
        }
    }
}

static void answer_ranks(void *argument, size_t first, size_t end)
{
    const NameLookup *lookup = argument;
    for (size_t r = first; r < end; r++)
        answer(lookup->index, &lookup->in[r], &lookup->out[r]);
}

static void take_answers(const Buffer *answers, const char **names)
{
    for (size_t at = 0; at < answers->size;) {
        uint64_t slot;
        memcpy(&slot, answers->data + at, sizeof slot);
        names[slot] = answers->data + at + sizeof slot;
        at += sizeof slot + strlen(names[slot]) + 1;
    }
}

bool lookup_names(VertexIndex *index, const VertexKey *keys, size_t count, const char **names,
                  Buffer *out, Buffer *in, Error *error)
{
    if (!index_require(index, error))
        return false;
    NameLookup lookup = {index, keys, names, in, out};
    parallel_for(count, KEYS_PER_RANGE, find_own_names, &lookup);

    const Rank self = ranks_self();
    const Rank ranks = ranks_count();
    for (size_t i = 0; i < count; i++) {
        for (Rank r = 0; !names[i] && r < ranks; r++) {
            if (r != self)
                buffer_append(&out[r], &(NameQuery){keys[i], i}, sizeof(NameQuery));
        }
    }
    if (!ranks_exchange(out, in, error))
        return false;
    parallel_for(ranks, count > KEYS_PER_RANGE ? 1 : ranks, answer_ranks, &lookup);
    if (!ranks_exchange(out, in, error))
        return false;
    for (Rank r = 0; r < ranks; r++)
        take_answers(&in[r], names);

    for (size_t i = 0; i < count; i++) {
        if (!names[i])
            return FAIL(error, "the algorithm gave %" PRIu64 " as an id, but no vertex has it",
                        keys[i]);
    }
    return true;
}

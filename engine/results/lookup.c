/*
 * Only a vertex's master knows its name, and nothing says where the master of an arbitrary key is.
 * So a rank asks all the others for the names that it lacks, and the one that has each answers.
 */
#include "engine/results/lookup.h"

#include "common/ranks.h"

#include <inttypes.h>

enum { PARALLEL_FROM = 1 << 12 };

/* An answer is the question's `slot`, then the name and a NUL. */
typedef struct {
    VertexKey key;
    uint64_t slot;
} Question;

static const char *own_name(const VertexIndex *index, VertexKey key)
{
    const size_t at = index_find_key(index, key);
    return at == NOT_INDEXED ? NULL : home_name(index->engine, index->homes[at]);
}

static void answer(const VertexIndex *index, const Buffer *asked, Buffer *answers)
{
    const Question *questions = BUFFER_ITEMS(asked, const Question);
    for (size_t i = 0; i < BUFFER_COUNT(asked, Question); i++) {
        const char *name = own_name(index, questions[i].key);
        if (name) {
            buffer_append(answers, &questions[i].slot, sizeof questions[i].slot);
            buffer_append(answers, name, strlen(name) + 1);
        }
    }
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
#pragma omp parallel for if (count >= PARALLEL_FROM)
    for (size_t i = 0; i < count; i++)
        names[i] = keys[i] == NO_KEY ? "" : own_name(index, keys[i]);

    const Rank self = ranks_self();
    const Rank ranks = ranks_count();
    for (size_t i = 0; i < count; i++) {
        for (Rank r = 0; !names[i] && r < ranks; r++) {
            if (r != self)
                buffer_append(&out[r], &(Question){keys[i], i}, sizeof(Question));
        }
    }
    if (!ranks_exchange(out, in, error))
        return false;
#pragma omp parallel for if (count >= PARALLEL_FROM)
    for (Rank r = 0; r < ranks; r++)
        answer(index, &in[r], &out[r]);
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

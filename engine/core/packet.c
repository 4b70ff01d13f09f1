#include "engine/core/packet.h"

#include "common/parallel.h"
#include "engine/core/bit_packing.h"
#include "engine/core/merge.h"

#include <stdlib.h>

/* An exchange that sends less than this share of what the channels hold is not worth sorting. */
enum { SORT_SHARE = 64 };

/* One merged message, coming or going: a run of `run->held`, and what is made of it. */
typedef struct {
    size_t first;
    size_t count;
    Buffer made;
    bool damaged;
} MergeGroup;

static const Message **held_messages(const Run *run)
{
    return BUFFER_ITEMS(&run->held, const Message *);
}

static size_t held_count(const Run *run)
{
    return BUFFER_COUNT(&run->held, const Message *);
}

static MergeGroup *group_at(const Run *run, size_t n)
{
    return &BUFFER_ITEMS(&run->groups, MergeGroup)[n];
}

/* Groups keep their buffers from one exchange to the next. */
static bool start_group(Run *run, size_t n, size_t first)
{
    if (n == BUFFER_COUNT(&run->groups, MergeGroup))
        buffer_append(&run->groups, &(MergeGroup){0}, sizeof(MergeGroup));
    if (run->groups.failed)
        return false;
    MergeGroup *group = group_at(run, n);
    *group = (MergeGroup){.first = first, .made = group->made};
    group->made.size = 0;
    return true;
}

static Buffer *packet_of(const Run *run, const Message *message)
{
    return &run->to_ranks[ranks_part_owner(message->to, ranks_count(),
                                           run->engine->graph.part_count)];
}

static const Channel *channel_of(const Run *run, const Message *message)
{
    return channel_find(&run->engine->channels, message_master_part(message),
                        message_mirror_part(message));
}

static bool hold(Run *run, const Message *message)
{
    buffer_append(&run->held, &message, sizeof(const Message *));
    return !run->held.failed;
}

bool packets_add(Run *run, const Message *message)
{
    const size_t positions =
        message->count < message->range ? message->count * sizeof(uint32_t) : 0;
    run->result.bytes_between_ranks += message->bytes - message_position_bytes(message) + positions;
    if (run->engine->channels.count && merge_is_exact(&run->plan, message))
        return hold(run, message);
    return message_copy(message, packet_of(run, message));
}

static uint64_t sort_key(const Message *message)
{
    return (uint64_t)message->phase << 48 | (uint64_t)message->field << 32 |
           message_master_part(message) << 16 | message_mirror_part(message);
}

static int compare_messages(const void *first, const void *second)
{
    const uint64_t a = sort_key(*(const Message *const *)first);
    const uint64_t b = sort_key(*(const Message *const *)second);
    return (a > b) - (a < b);
}

/* Whether two messages are of one phase, field and channel. */
static bool belong_together(const Run *run, const Message *a, const Message *b)
{
    return sort_key(a) >> 16 == sort_key(b) >> 16 && packet_of(run, a) == packet_of(run, b);
}

static void merge_groups(void *argument, size_t first, size_t end)
{
    Run *run = argument;
    for (MergeGroup *group = group_at(run, first); group < group_at(run, end); group++) {
        const Message *const *messages = held_messages(run) + group->first;
        merge_messages(&run->plan, channel_of(run, messages[0]), messages, group->count,
                       &run->workers[parallel_thread()].lists[2], &group->made);
    }
}

static bool send_merged(Run *run)
{
    const Message **held = held_messages(run);
    qsort(held, held_count(run), sizeof(const Message *), compare_messages);
    size_t groups = 0;
    for (size_t i = 0; i < held_count(run); i++) {
        if ((i == 0 || !belong_together(run, held[i - 1], held[i])) &&
            !start_group(run, groups++, i))
            return false;
        group_at(run, groups - 1)->count++;
    }
    parallel_run((Loop){groups, .threads = run->worker_count}, merge_groups, run);
    for (const MergeGroup *group = group_at(run, 0); group < group_at(run, groups); group++) {
        if (group->made.failed)
            return false;
        buffer_append(packet_of(run, held[group->first]), group->made.data, group->made.size);
    }
    return true;
}

bool packets_finish(Run *run)
{
    size_t values = 0;
    for (size_t i = 0; i < held_count(run); i++)
        values += held_messages(run)[i]->count;
    bool ok = true;
    if (values > run->engine->channels.position_count / SORT_SHARE) {
        ok = send_merged(run);
    } else {
        for (size_t i = 0; ok && i < held_count(run); i++)
            ok = message_copy(held_messages(run)[i], packet_of(run, held_messages(run)[i]));
    }
    run->held.size = 0;
    return ok;
}

static void swap_buffers(Buffer *a, Buffer *b)
{
    const Buffer first = *a;
    *a = *b;
    *b = first;
}

/* What was last received has been read by now, so its room serves for packing. */
bool packets_send(Run *run, Error *error)
{
    for (Rank rank = 0; rank < ranks_count(); rank++) {
        if (rank == ranks_self())
            continue;
        if (run->engine->networked) {
            bit_pack(&run->to_ranks[rank], &run->from_ranks[rank]);
            swap_buffers(&run->to_ranks[rank], &run->from_ranks[rank]);
        }
        run->result.bytes_transmitted += run->to_ranks[rank].size;
    }
    return ranks_exchange_start(run->to_ranks, run->from_ranks, error);
}

bool packets_receive(Run *run, Error *error)
{
    ranks_exchange_finish(run->to_ranks, run->from_ranks);
    for (Rank rank = 0; run->engine->networked && rank < ranks_count(); rank++) {
        if (rank == ranks_self())
            continue;
        bit_unpack(&run->from_ranks[rank], &run->to_ranks[rank]);
        swap_buffers(&run->to_ranks[rank], &run->from_ranks[rank]);
        run->to_ranks[rank].size = 0;
        if (run->from_ranks[rank].failed)
            return FAIL_MEMORY(error);
    }
    return true;
}

bool packets_note_merged(Run *run, const Message *message)
{
    return start_group(run, held_count(run), held_count(run)) && hold(run, message);
}

static void expand_groups(void *argument, size_t first, size_t end)
{
    Run *run = argument;
    for (MergeGroup *group = group_at(run, first); group < group_at(run, end); group++) {
        const Message *merged = held_messages(run)[group->first];
        group->damaged = !merge_expand(&run->plan, channel_of(run, merged), merged,
                                       &run->workers[parallel_thread()].lists[2], &group->made);
    }
}

bool packets_expand(Run *run, Error *error)
{
    const size_t groups = held_count(run);
    parallel_run((Loop){groups, .threads = run->worker_count}, expand_groups, run);
    run->held.size = 0;
    for (size_t n = 0; n < groups; n++) {
        if (group_at(run, n)->damaged)
            return FAIL(error, "%s: the parts' routes do not agree; the bundle is damaged",
                        run->engine->directory);
        if (group_at(run, n)->made.failed)
            return FAIL_MEMORY(error);
    }
    return true;
}

const Buffer *packets_expansion(const Run *run, size_t n)
{
    return &group_at(run, n)->made;
}

void packets_free(Run *run)
{
    for (size_t n = 0; n < BUFFER_COUNT(&run->groups, MergeGroup); n++)
        buffer_free(&group_at(run, n)->made);
    buffer_free(&run->groups);
    buffer_free(&run->held);
}

#include "engine/core/channel.h"

#include "common/bits.h"
#include "common/hash.h"
#include "common/parallel.h"

#include <stdlib.h>

typedef struct {
    VertexKey key;
    uint32_t slot_plus_one; /* 0 if the entry is empty. */
} SlotEntry;

typedef struct {
    const ChannelList *list;
    Arena *arena;
    atomic_bool failed;
} SlotLoop;

/* Appends a subgraph's routes to other ranks, from its masters or from its mirrors. */
static void list_routes(const Subgraph *subgraph, bool from_masters, PartId parts, Buffer *routes)
{
    const Part *part = &subgraph->part;
    const RouteList *list = from_masters ? &part->to_mirrors : &part->to_masters;
    const uint32_t *starts = from_masters ? subgraph->master_starts : subgraph->mirror_starts;
    for (uint32_t i = 0; i < list->count; i++) {
        const PartId peer = list->routes[i].peer;
        const ChannelRoute route = {.master_part = from_masters ? part->number : peer,
                                    .mirror_part = from_masters ? peer : part->number,
                                    .route = &list->routes[i],
                                    .subgraph = subgraph,
                                    .start = starts[i]};
        if (ranks_part_owner(peer, ranks_count(), parts) != ranks_self())
            buffer_append(routes, &route, sizeof route);
    }
}

static int compare_routes(const void *first, const void *second)
{
    const ChannelRoute *a = first;
    const ChannelRoute *b = second;
    return a->master_part != b->master_part ? (int)a->master_part - (int)b->master_part
                                            : (int)a->mirror_part - (int)b->mirror_part;
}

static bool number_slots(Channel *channel)
{
    const size_t mask = ((size_t)2 << bits_width(channel->position_count)) - 1;
    SlotEntry *table = NEW(SlotEntry, mask + 1);
    if (!table)
        return false;
    uint32_t slot_count = 0;
    for (uint32_t r = 0; r < channel->route_count; r++) {
        ChannelRoute *route = &channel->routes[r];
        route->first_slot = slot_count;
        const Part *part = &route->subgraph->part;
        const bool from_masters = part->number == route->master_part;
        for (uint32_t i = 0; i < route_size(route->route); i++) {
            const uint32_t position = route->start + i;
            const VertexKey key =
                part->keys[from_masters ? part->shared_masters[position] : position];
            size_t at = hash_mix(key) & mask;
            while (table[at].slot_plus_one && table[at].key != key)
                at = (at + 1) & mask;
            if (!table[at].slot_plus_one)
                table[at] = (SlotEntry){key, ++slot_count};
            route->slots[i] = table[at].slot_plus_one - 1;
        }
        route->end_slot = slot_count;
    }
    channel->slot_count = slot_count;
    memory_free(table);
    return true;
}

static bool list_first_positions(Channel *channel, Arena *arena)
{
    channel->first_positions = ARENA_NEW(arena, uint32_t, channel->slot_count);
    for (uint32_t r = 0; channel->first_positions && r < channel->route_count; r++) {
        const ChannelRoute *route = &channel->routes[r];
        for (uint32_t i = 0; i < route_size(route->route); i++) {
            if (route->slots[i] >= route->first_slot)
                channel->first_positions[route->slots[i]] = i;
        }
    }
    return channel->first_positions != NULL;
}

static void number_channels(void *argument, size_t first, size_t end)
{
    SlotLoop *loop = argument;
    for (size_t i = first; i < end; i++) {
        Channel *channel = &loop->list->channels[i];
        if (!number_slots(channel) || !list_first_positions(channel, loop->arena))
            loop->failed = true;
    }
}

static bool group_routes(ChannelList *list, const Buffer *sorted, Arena *arena)
{
    const size_t count = BUFFER_COUNT(sorted, ChannelRoute);
    ChannelRoute *routes = ARENA_NEW(arena, ChannelRoute, count);
    list->channels = ARENA_NEW(arena, Channel, count);
    Channel *channel = NULL;
    for (size_t i = 0; i < count && !arena->failed; i++) {
        ChannelRoute *route = &routes[i];
        *route = BUFFER_ITEMS(sorted, ChannelRoute)[i];
        route->slots = ARENA_NEW(arena, uint32_t, route_size(route->route));
        const Rank rank = ranks_part_owner(route->mirror_part, ranks_count(), list->part_count);
        if (!channel || channel->master_part != route->master_part ||
            channel->mirror_rank != rank) {
            channel = &list->channels[list->count++];
            *channel = (Channel){route->master_part, rank, .routes = route};
        }
        channel->route_count++;
        channel->position_count += route_size(route->route);
        list->position_count += route_size(route->route);
    }
    return !arena->failed;
}

bool channels_build(ChannelList *list, const Subgraph *subgraphs, PartId count, PartId parts,
                    Arena *arena, Error *error)
{
    *list = (ChannelList){.part_count = parts};
    Buffer routes = {0};
    for (PartId i = 0; i < count; i++) {
        list_routes(&subgraphs[i], true, parts, &routes);
        list_routes(&subgraphs[i], false, parts, &routes);
    }
    if (routes.size)
        qsort(routes.data, BUFFER_COUNT(&routes, ChannelRoute), sizeof(ChannelRoute),
              compare_routes);
    SlotLoop loop = {list, arena, routes.failed || !group_routes(list, &routes, arena)};
    buffer_free(&routes);
    if (!loop.failed)
        parallel_for(list->count, 1, number_channels, &loop);
    return !loop.failed || FAIL_MEMORY(error);
}

static int compare_channels(const void *first, const void *second)
{
    const Channel *a = first;
    const Channel *b = second;
    return a->master_part != b->master_part ? (int)a->master_part - (int)b->master_part
                                            : (int)a->mirror_rank - (int)b->mirror_rank;
}

const Channel *channel_find(const ChannelList *list, PartId master_part, PartId mirror_part)
{
    const Channel wanted = {.master_part = master_part,
                            .mirror_rank =
                                ranks_part_owner(mirror_part, ranks_count(), list->part_count)};
    return list->count
               ? bsearch(&wanted, list->channels, list->count, sizeof wanted, compare_channels)
               : NULL;
}

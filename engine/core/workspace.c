#include "engine/core/workspace.h"

#include "common/memory.h"

#include <stdckdint.h>

void workspace_reset(Workspace *workspace, size_t bytes)
{
    workspace->written = MAX(workspace->written, workspace->used);
    workspace->used = 0;
    if (bytes <= workspace->size || MEMORY_GUARDED)
        return;
    workspace_free(workspace);
    workspace->block = NEW(char, bytes);
    workspace->size = workspace->block ? bytes : 0;
}

size_t workspace_cost(size_t bytes)
{
    return (bytes / CACHE_LINE + 2) * CACHE_LINE;
}

static char *claim(Workspace *workspace, size_t bytes)
{
    if (bytes >= workspace->size)
        return NULL;
    const size_t cost = workspace_cost(bytes);
    size_t used = workspace->used;
    do {
        if (cost > workspace->size - used)
            return NULL;
    } while (!atomic_compare_exchange_weak(&workspace->used, &used, used + cost));
    return workspace->block + used;
}

void *workspace_take(Workspace *workspace, size_t count, size_t size)
{
    size_t bytes;
    char *room = ckd_mul(&bytes, count, size) ? NULL : claim(workspace, bytes);
    if (room && room < workspace->block + workspace->written)
        memset(room, 0, bytes);
    return room;
}

void workspace_lend(Workspace *workspace, Buffer *buffer, size_t bytes)
{
    char *room = claim(workspace, bytes);
    if (!room)
        return;
    char *data = memory_adopt(room, bytes);
    if (buffer->size)
        memcpy(data, buffer->data, buffer->size);
    memory_free(buffer->data);
    buffer->data = data;
    buffer->capacity = bytes;
}

void workspace_free(Workspace *workspace)
{
    memory_free(workspace->block);
    *workspace = (Workspace){0};
}

#include "common/budget.h"

#include "common/cgroup.h"
#include "common/file.h"
#include "common/ranks.h"
#include "common/system.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/resource.h>
#include <unistd.h>

static uint64_t meminfo_bytes(const char *field, uint64_t otherwise)
{
    return file_read_number("/proc", "meminfo", field, otherwise >> 10) << 10;
}

/* Lowers the room to a resource limit, whose use is a field of the process's status. */
static void apply_limit(MemoryRoom *room, int resource, const char *field)
{
    struct rlimit limit;
    if (getrlimit((unsigned)resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
        return;
    const uint64_t used = file_read_number("/proc/self", "status", field, 0) << 10;
    room->in_process = MIN(room->in_process, limit.rlim_cur - MIN(limit.rlim_cur, used));
    room->process_limit = MIN(room->process_limit, limit.rlim_cur);
}

MemoryRoom budget_room(void)
{
    const uint64_t installed = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)getpagesize();
    const uint64_t available = meminfo_bytes("MemAvailable:", installed);
    const uint64_t in_groups = cgroup_free_bytes(OWN_CGROUPS);
    const uint64_t swap = meminfo_bytes("SwapFree:", 0);
    MemoryRoom room = {MIN(available, in_groups), MIN(installed, in_groups) + swap, UINT64_MAX,
                       UINT64_MAX};
    apply_limit(&room, RLIMIT_AS, "VmSize:");
    apply_limit(&room, RLIMIT_DATA, "VmData:");
    return room;
}

uint64_t budget_available(void)
{
    /* A tenth is left for the page cache, through which the input and the spill file pass. */
    uint64_t bytes = budget_room().without_swapping / 10 * 9 / ranks_on_host();

    /* Stacks, libraries and untouched room take address space without being resident. */
    struct rlimit address_space;
    if (getrlimit(RLIMIT_AS, &address_space) == 0)
        bytes = MIN(bytes, address_space.rlim_cur / 2);
    return bytes + system_resident_bytes();
}

SizeText size_text(uint64_t bytes)
{
    const uint32_t shift = bytes > UINT64_C(10) << 30 || bytes % (1U << 30) == 0 ? 30 : 20;
    SizeText size;
    snprintf(size.text, sizeof size.text, "%" PRIu64 "%c", ((bytes - 1) >> shift) + 1,
             shift == 30 ? 'G' : 'M');
    return size;
}

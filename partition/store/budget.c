/*
 * The default budget is the least of what the kernel calls available, the headroom in each control
 * group above this process (version 1 or 2), and the address-space limit. A group's usage counts
 * the page cache, which the kernel gives up on demand, so only its anonymous memory is taken off.
 */
#include "partition/store/budget.h"

#include "common/ranks.h"
#include "common/system.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

typedef struct {
    const char *folder;
    const char *limit_file;
    const char *anonymous_field;
} Hierarchy;

/* The number on the first line that starts with `field`, or `otherwise`. */
static uint64_t read_field(const char *folder, const char *name, const char *field,
                           uint64_t otherwise)
{
    char text[2 * PATH_MAX];
    snprintf(text, sizeof text, "%s/%s", folder, name);
    FILE *file = fopen(text, "re");
    if (!file)
        return otherwise;
    uint64_t value = otherwise;
    while (fgets(text, sizeof text, file)) {
        if (strncmp(text, field, strlen(field)) != 0)
            continue;
        char *end;
        const uint64_t number = strtoull(text + strlen(field), &end, 10);
        value = end == text + strlen(field) ? otherwise : number;
        break;
    }
    fclose(file);
    return value;
}

static uint64_t headroom_up_from(const char *mount, const Hierarchy *hierarchy, const char *group)
{
    char folder[PATH_MAX];
    const size_t root = strlen(mount) + strlen(hierarchy->folder);
    snprintf(folder, sizeof folder, "%s%s%s", mount, hierarchy->folder, group);
    uint64_t least = UINT64_MAX;
    for (;;) {
        const uint64_t limit = read_field(folder, hierarchy->limit_file, "", UINT64_MAX);
        const uint64_t used = read_field(folder, "memory.stat", hierarchy->anonymous_field, 0);
        if (limit != UINT64_MAX)
            least = MIN(least, limit - MIN(limit, used));
        char *slash = strrchr(folder + root, '/');
        if (!slash)
            return least;
        *slash = '\0';
    }
}

uint64_t budget_in_cgroups(const char *membership, const char *mount)
{
    static const Hierarchy first = {"/memory", "memory.limit_in_bytes", "total_rss "};
    static const Hierarchy second = {"", "memory.max", "anon "};
    FILE *file = fopen(membership, "re");
    if (!file)
        return UINT64_MAX;
    uint64_t least = UINT64_MAX;
    char line[PATH_MAX];
    while (fgets(line, sizeof line, file)) {
        line[strcspn(line, "\n")] = '\0';
        const bool unified = strncmp(line, "0::", 3) == 0;
        const char *group = strchr(line, '/');
        if (!group || !(unified || strstr(line, ":memory:")))
            continue;
        const uint64_t headroom = headroom_up_from(mount, unified ? &second : &first, group);
        least = MIN(least, headroom);
    }
    fclose(file);
    return least;
}

uint64_t budget_available(void)
{
    const uint64_t installed = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)getpagesize();
    const uint64_t on_host = read_field("/proc", "meminfo", "MemAvailable:", installed >> 10) << 10;
    const uint64_t in_groups = budget_in_cgroups("/proc/self/cgroup", "/sys/fs/cgroup");
    /* A tenth is left for the page cache, through which the input and the spill file pass. */
    uint64_t bytes = MIN(on_host, in_groups) / 10 * 9 / ranks_on_host();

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

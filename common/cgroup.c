#include "common/cgroup.h"

#include "common/file.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* One group's limit, from the files in its folder; UINT64_MAX for none. */
typedef uint64_t LimitReader(const char *folder, bool unified);

static uint64_t read_free_bytes(const char *folder, bool unified)
{
    const uint64_t limit =
        file_read_number(folder, unified ? "memory.max" : "memory.limit_in_bytes", "", UINT64_MAX);
    if (limit == UINT64_MAX)
        return limit;
    const uint64_t used =
        file_read_number(folder, "memory.stat", unified ? "anon " : "total_rss ", 0);
    return limit - MIN(limit, used);
}

static uint64_t read_millicores(const char *folder, bool unified)
{
    /* "max" and -1 both mean no quota. In cpu.max the period follows it, after a space. */
    const uint64_t quota =
        file_read_number(folder, unified ? "cpu.max" : "cpu.cfs_quota_us", "", UINT64_MAX);
    if (quota >= UINT64_MAX / 1000)
        return UINT64_MAX;
    char before[sizeof "18446744073709551615 "];
    snprintf(before, sizeof before, "%" PRIu64 " ", quota);
    const uint64_t period = unified ? file_read_number(folder, "cpu.max", before, 0)
                                    : file_read_number(folder, "cpu.cfs_period_us", "", 0);
    return period ? 1000 * quota / period : UINT64_MAX;
}

/* A container sees its own group at the root, and not under the name that it is listed by. */
static uint64_t least_up_from(const char *root, const char *group, bool unified, LimitReader *read)
{
    char folder[2 * PATH_MAX];
    snprintf(folder, sizeof folder, "%s%s", root, group);
    uint64_t least = UINT64_MAX;
    for (;;) {
        const uint64_t limit = read(folder, unified);
        least = MIN(least, limit);
        char *slash = strrchr(folder + strlen(root), '/');
        if (!slash)
            return least;
        *slash = '\0';
    }
}

/* Whether a line's start, such as "3:cpu,cpuacct:", names the controller. */
static bool has_controller(const char *line, const char *controller)
{
    for (const char *at = line; (at = strpbrk(at, ":,/")) && *at++ != '/';) {
        if (strcspn(at, ":,") == strlen(controller) &&
            strncmp(at, controller, strlen(controller)) == 0)
            return true;
    }
    return false;
}

static uint64_t least_limit(Cgroups groups, const char *controller, LimitReader *read)
{
    FILE *file = fopen(groups.membership, "re");
    if (!file)
        return UINT64_MAX;
    uint64_t least = UINT64_MAX;
    char line[PATH_MAX];
    while (fgets(line, sizeof line, file)) {
        line[strcspn(line, "\n")] = '\0';
        const bool unified = strncmp(line, "0::", 3) == 0;
        const char *group = strchr(line, '/');
        if (!group || !(unified || has_controller(line, controller)))
            continue;
        char root[PATH_MAX];
        snprintf(root, sizeof root, "%s/%s", groups.mount, unified ? "." : controller);
        const uint64_t limit = least_up_from(root, group[1] ? group : "", unified, read);
        least = MIN(least, limit);
    }
    fclose(file);
    return least;
}

uint64_t cgroup_free_bytes(Cgroups groups)
{
    return least_limit(groups, "memory", read_free_bytes);
}

uint64_t cgroup_millicores(Cgroups groups)
{
    return least_limit(groups, "cpu", read_millicores);
}
